"""Without --overwrite, a command replaces nothing but its own results of the same inputs."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scenes import every_turn, flows, star, trip

import intersection_manager as im
from intersection_manager.outputs import Outputs

ROOT = Path(__file__).parents[2]
ROBOTS = ROOT / "examples/three_vehicles.json"
MINE = "a week of work"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A folder with a scenario, its FCD file and the results of a run."""
    folder = tmp_path_factory.mktemp("recorded")
    options = ["--fcd-output", folder / "fcd.xml", "--end", 3]
    im.run(star(folder, trip("a", "WC-CE")), out=folder / "run", sumo_options=options)
    (folder / "spec.toml").write_text('config = "s.sumocfg"\npolicies = ["own"]\nseeds = 1\ndemand.scales = 1')
    return folder


def words(line, recorded):
    return [word.format(recorded, robots=ROBOTS) for word in line.split()]


FILES = {
    "video {0}/run --seconds 1 --out mine.gif": "mine.gif",
    "verify {0}/fcd.xml --config {0}/s.sumocfg --out mine.json": "mine.json",
    "inspect {0}/s.sumocfg --plot mine.png": "mine.png",
    "solve {robots} --out mine.json": "mine.json",
    "solve {robots} --export mine.lp": "mine.lp",
}
FOLDERS = [
    *(("compare {0}/s.sumocfg --out .", name) for name in ("table.tex", "delay.png", "delay.pdf", "report.html")),
    *(("experiment {0}/spec.toml --out .", name) for name in ("throughput.svg", "results.csv")),
    *(("run {0}/s.sumocfg --out .", name) for name in ("vehicles.csv", "report.html", "sumo.log")),
    *(("import {0}/net.xml --out .", name) for name in ("map.png", "turns.csv")),
]


@pytest.mark.parametrize(("line", "name"), [*FILES.items(), *FOLDERS, ("solve {robots} --plot mine.png", "mine.png")])
def test_a_users_file_stays_and_nothing_is_written_beside_it(command, recorded, tmp_path, line, name):
    Path(name).write_text(MINE)
    code, _, errors = command(*words(line, recorded))
    assert (code, name in errors, "--overwrite" in errors) == (2, True, True), errors
    assert (Path(name).read_text(), os.listdir(tmp_path)) == (MINE, [name])


@pytest.mark.parametrize(("line", "name"), FILES.items())
def test_a_file_is_replaced_if_asked_and_then_by_the_same_command(command, recorded, line, name):
    Path(name).write_text(MINE)
    assert command(*words(line, recorded), "--overwrite")[0] == 0
    assert Path(name).read_bytes() != MINE.encode()
    assert command(*words(line, recorded))[0] == 0


def test_another_scenario_of_the_same_name_does_not_replace_a_comparison(command, tmp_path):
    for name, way in (("one", "WC-CE"), ("other", "SC-CN")):
        Path(name).mkdir()
        star(tmp_path / name, trip("a", way))
        Path(name, "spec.toml").write_text('config = "s.sumocfg"\npolicies = ["own"]\nseeds = 1\ndemand.scales = 1')
    assert command("experiment", "one/spec.toml", "--workers", 1)[0] == 0
    before = Path("results/spec/table.csv").read_text()
    code, _, errors = command("experiment", "other/spec.toml", "--workers", 1)
    assert (code, "other inputs" in errors, Path("results/spec/table.csv").read_text()) == (2, True, before)


def test_a_result_that_was_edited_is_the_users(tmp_path):
    def claim():
        return Outputs(tmp_path, ["table.tex"], (), overwrite=False, receipt=tmp_path / "receipt.json", inputs=["a"])

    claim().write_text("table.tex", "ours")
    claim().write_text("table.tex", "ours again")
    (tmp_path / "table.tex").write_text(MINE)
    with pytest.raises(im.InputError, match="--overwrite"):
        claim()


def test_an_input_is_never_replaced(command, recorded):
    code, _, errors = command(
        *words("verify {0}/fcd.xml --config {0}/s.sumocfg --out {0}/fcd.xml --overwrite", recorded)
    )
    assert (code, "inputs" in errors) == (2, True)


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ("compare s.sumocfg --out out", signal.SIGTERM),
        pytest.param("compare s.sumocfg --out out", signal.SIGINT, marks=pytest.mark.real),
        pytest.param("import net.xml --rate 90000 --seconds 36000 --out out", signal.SIGTERM, marks=pytest.mark.real),
        ("video {0}/run --speed 0.01 --out film.mp4", signal.SIGINT),
    ],
)
def test_an_interrupt_leaves_no_temporary_file_and_exits_with_3(recorded, tmp_path, line, number):
    def files():
        return {Path(folder, name) for folder, folders, names in os.walk(tmp_path) for name in folders + names}

    star(tmp_path, flows(every_turn(), 100, 10**6))
    (tmp_path / "scratch").mkdir()
    before = files()
    arguments = [sys.executable, "-m", "intersection_manager", *words(line, recorded)]
    environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    with subprocess.Popen(arguments, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(path.suffix for path in files() - before):
            time.sleep(0.05)
        process.send_signal(number)
        try:
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in errors, files() - before) == (3, False, set()), errors


def test_an_interrupt_that_strikes_in_a_finaliser_still_ends_the_command(command, monkeypatch):
    class Struck:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def long_work(*_, **__):
        Struck()
        time.sleep(10)

    monkeypatch.setattr("intersection_manager.maps.importing.import_map", long_work)
    assert command("import", "map.osm")[::2] == (3, "Interrupted.\n")


def test_an_interrupt_that_strikes_in_generated_code_exits_with_3(tmp_path):
    (tmp_path / "struck.py").write_text(
        "from intersection_manager import cli\n"
        "from intersection_manager.maps import importing\n"
        "importing.import_map = lambda *_, **__: exec('raise KeyboardInterrupt')\n"
        "cli.main(['import', 'map.osm'])\n"
    )
    done = subprocess.run([sys.executable, "-m", "struck"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (3, "Interrupted.\n")
