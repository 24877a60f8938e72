"""What each release in `releases/` promised still holds. scripts/record_release.py records one."""

import csv
import json
import runpy
import shutil
from pathlib import Path

import pytest
from scenes import star, trip

import intersection_manager as im

RECORDER = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "record_release.py"))
DROPPED = ("/vehicles/shifted_entries", "/pedestrians/stepped_back")  # the changelog names each


@pytest.fixture(params=sorted(Path(__file__).with_name("releases").iterdir()), ids=lambda path: path.name)
def release(request):
    return request.param


def load(path):
    return (
        json.loads(path.read_text()) if path.suffix == ".json" else list(csv.DictReader(path.read_text().splitlines()))
    )


def keys(value, prefix=""):
    """Return the paths to all values, with the type of each."""
    if isinstance(value, dict):
        return {path for key, own in value.items() for path in keys(own, f"{prefix}/{key}")} | {prefix}
    if isinstance(value, list):
        return {path for own in value for path in keys(own, f"{prefix}[]")} | {prefix}
    return {f"{prefix}: {'number' if type(value) in (int, float) else type(value).__name__}"}


def test_every_call_and_flag_is_still_understood_alike(release):
    then, now = load(release / "interface.json"), RECORDER["public_interface"]()
    assert then["flags"].items() <= now["flags"].items()
    for name, old in then["names"].items():
        new = now["names"][name]
        positional = [each for each in old if each[1] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        assert all(each in new for each in old), name
        assert all(each in old or each[2] is not None for each in new), name


def test_its_inputs_give_results_with_all_of_its_keys(release, tmp_path):
    RECORDER["write_results"](tmp_path, release)
    for path in tmp_path.iterdir():
        promised = {key for key in keys(load(release / path.name)) if not key.startswith(DROPPED)}
        assert promised <= keys(load(path)), path.name
    assert len(list(tmp_path.iterdir())) == 6
    assert load(tmp_path / "plan.json")["mean_sojourn"] == pytest.approx(load(release / "plan.json")["mean_sojourn"])


def test_its_results_open_whole(release, tmp_path):
    assert im.read_plan(release / "plan.json").as_json().items() >= load(release / "plan.json").items()
    assert str(im.RunResult(load(release / "summary.json"))).startswith("Safe")
    shutil.copytree(release, tmp_path / "old")
    assert len(im.experiment(release / "spec.toml", tmp_path / "old", workers=1).rows) == 2


def test_the_exit_codes_keep_their_meaning(command, release, tmp_path):
    config = star(tmp_path, trip("a", "WC-CE") + trip("b", "SC-CN"), kind="unregulated")
    instance = release / "three_vehicles.json"
    runs = ["run", config], ["run", config, "--policy", "sumo"], ["run", "missing.sumocfg"]
    assert [command(*each)[0] for each in runs] == [0, 1, 2]
    assert [command("solve", instance, *each)[0] for each in ([], ["--method", "grid", "--horizon", "2"])] == [0, 3]


def test_keys_that_were_always_zero_are_gone_and_the_changelog_says_so(tmp_path):
    summary = im.run(star(tmp_path, trip("a", "WC-CE"))).summary
    changelog = (Path(__file__).parents[1] / "CHANGELOG.md").read_text()
    for path in DROPPED:
        _, group, key = path.split("/")
        assert key not in summary[group]
        assert key in changelog
