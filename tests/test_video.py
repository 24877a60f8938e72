import av
import numpy as np
import pytest
from PIL import Image
from scenes import star, trip

import intersection_manager as im


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """One car, which passes the middle at 9.7 s under our control, and waits at a red light under the other."""
    folder = tmp_path_factory.mktemp("films")
    config = star(folder, trip("a", "WC-CE"))
    return [
        im.run(config, policy=each, out=folder / each, sumo_options=["--end", 20]).out for each in ("event", "sumo")
    ]


def car(picture):
    """Return the column of the blue pixels' middle, in each square of a picture."""
    pixels = np.asarray(picture.convert("RGB")).astype(int)
    squares = np.hsplit(pixels[..., 2] - pixels[..., 0] > 50, picture.width // picture.height)
    return [np.nonzero(each)[1].mean() / picture.height for each in squares]


def test_two_runs_are_shown_at_one_time_and_scale(runs, command, tmp_path):
    assert command("video", *runs, "--out", "a.gif", "--start", 12, "--seconds", 1, "--speed", 1)[0] == 0
    with Image.open(tmp_path / "a.gif") as film:
        (ours, theirs), count = car(film), film.n_frames
        film.seek(count - 1)
        assert (count, car(film)[0] - ours) == (13, pytest.approx(15 * 0.96 / 130, abs=0.01))
    assert theirs < 0.5 < ours


def test_an_mp4_goes_into_the_runs_folder(runs):
    with av.open(im.video(runs[0], start=9, seconds=2)) as film:
        pictures = [each.to_image() for each in film.decode(video=0)]
    assert (runs[0] / "video.mp4").exists()
    assert len(pictures) == 17
    assert car(pictures[0])[0] < 0.5 < car(pictures[-1])[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "a.avi"], ".mp4 or .gif"),
        (["--start", 99], "lasts from"),
        (["--speed", 0], "--speed"),
        (["."], "no summary"),
    ],
)
def test_bad_requests_are_named(runs, command, arguments, message):
    code, _, errors = command("video", runs[0], *arguments)
    assert (code, message in errors) == (2, True)
