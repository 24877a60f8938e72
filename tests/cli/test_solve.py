import json
from dataclasses import replace

import pytest
from instances import PATHS, crossing, robot

import intersection_manager as im


def test_a_plan_is_written_plotted_exported_and_read_back(command, tmp_path):
    crossing().write(tmp_path / "i.json")
    code, output, _ = command("solve", "i.json", "--out", "p.json", "--plot", "p.svg", "--export", "m.lp")
    assert (code, "optimal" in output) == (0, True)
    assert im.read_plan(tmp_path / "p.json").robots == im.solve(crossing()).robots
    assert (tmp_path / "p.svg").stat().st_size > 0 < (tmp_path / "m.lp").stat().st_size


def test_exit_codes(command, tmp_path):
    im.Instance(PATHS, [robot("a", "east", entry_speed=0, entry_time=3)]).write(tmp_path / "i.json")
    assert command("solve", "i.json", "--method", "grid-literal")[0] == 1
    assert command("solve", "i.json", "--out", "i.json")[0] == 2
    assert command("solve", "i.json", "--method", "grid-conic", "--solver", "highs")[0] == 2
    assert command("solve", "i.json", "--method", "grid", "--horizon", "5", "--out", "p.json")[0] == 3
    assert json.loads((tmp_path / "p.json").read_text())["status"] == "unknown"


def test_a_plan_for_sumo_paths_replays_in_sumo(command, cross, tmp_path):
    assert command("inspect", cross, "--paths", "paths.json")[0] == 0
    paths = json.loads((tmp_path / "paths.json").read_text(encoding="utf-8"))["paths"]
    robots = [robot(name, name, entry_time=2.0 * (index % 3)) for index, name in enumerate(paths)]
    instance = im.Instance(paths, robots, 1)
    plan = im.solve(instance)
    found = im.replay(instance, plan, cross)
    assert found["safe"]
    assert found["max_deviation"] < 0.05
    assert found["smallest_gap"] < 1

    alone = {each.id: im.solve(replace(instance, robots=[each])).robots[each.id] for each in robots}
    assert not im.replay(instance, replace(plan, robots=alone), cross)["safe"]
    with pytest.raises(im.InputError, match="no lanes run along"):
        im.replay(crossing(), im.solve(crossing()), cross)
