import json
import os
import shutil
import subprocess
import sys

import pytest
from scenes import roads, star, trip

PROGRAM = [sys.executable, "-m", "intersection_manager"]


def assert_refused(ended, *words):
    code, _, errors = ended
    assert code == 2
    assert errors.count("\n") == 1, errors
    assert all(word in errors for word in words), errors


def test_the_demo_writes_its_results_and_never_replaces_them_unasked(command, tmp_path):
    code, output, _ = command("run", "--", "--end", "40")
    assert code == 0
    assert "Safe" in output
    assert {path.name for path in (tmp_path / "results/demo").iterdir()} >= {
        "summary.json",
        "tripinfo.xml",
        "report.html",
    }
    assert command("run", "--", "--end", "5")[0] == 0
    assert_refused(command("run", "--out", "results/demo"), "--overwrite")
    assert json.loads((tmp_path / "results/demo/summary.json").read_text())["end"] == 40
    assert command("run", "--out", "results/demo", "--overwrite", "--", "--end", "5")[0] == 0


def test_a_collision_gives_exit_code_1_in_run_and_verify(command, tmp_path):
    config = star(tmp_path, trip("[red]a", "WC-CE") + trip("b", "SC-CN"), kind="unregulated")
    code, output, _ = command("run", config, "--policy", "sumo", "--", "--fcd-output", "fcd.xml")
    assert (code, "[red]a" in output) == (1, True)
    assert command("verify", "fcd.xml", "--config", config, "--out", "found.json")[0] == 1
    assert json.loads((tmp_path / "found.json").read_text())["collisions"][0]["pair"] == ["[red]a", "b"]
    assert command("verify", "fcd.xml", "--config", config, "--junction", "N")[0] == 0
    assert_refused(command("verify", "fcd.xml", "--config", config, "--out", "fcd.xml"), "inputs")


@pytest.mark.parametrize("name", ["s.sumocfg", "net.xml", "routes.xml"])
def test_a_missing_or_broken_file_is_named(command, tmp_path, name):
    config = star(tmp_path, trip("a", "WC-CE"))
    (tmp_path / name).write_text((tmp_path / name).read_text()[:-20])
    assert_refused(command("run", config), name)
    (tmp_path / name).unlink()
    assert_refused(command("run", config), name)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--junction", "X"], ["no junction 'X'"]),
        (["--policy", "best"], ["'best'", "event"]),
        (["--period", "nan"], ["period"]),
        (["--", "--no-such-option"], ["no-such-option"]),
        (["--", "--step-length", "2"], ["too coarse"]),
    ],
)
def test_bad_arguments_get_one_message(command, cross, arguments, words):
    assert_refused(command("run", cross, *arguments), *words)


@pytest.mark.skipif(sys.platform != "linux", reason="uses the Linux loader")
def test_a_refused_run_leaves_no_folder_and_says_where_sumos_options_go(command, cross, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert_refused(command("run", cross, "--gui", "--out", "new"), "display")
    assert not (tmp_path / "new").exists()
    assert_refused(command("run", cross, "--end", "60"), "--end", "after a lone --")


def test_a_system_library_that_does_not_load_is_named(tmp_path):
    (tmp_path / "libGL.so.1").touch()
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    done = subprocess.run([*PROGRAM, "run"], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert_refused((done.returncode, done.stdout, done.stderr), "libGL.so.1", "apt-get install")


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs a virtual screen")
def test_the_gui_runs(cross, tmp_path):
    arguments = ["run", str(cross), "--gui", "--out", "out", "--", "--delay", "0", "--end", "25"]
    subprocess.run(["xvfb-run", "-a", *PROGRAM, *arguments], cwd=tmp_path, check=True, timeout=120)
    assert json.loads((tmp_path / "out/summary.json").read_text())["vehicles"]["managed"] > 0


def test_inspect_lists_movements_and_plots(command, cross, tmp_path):
    code, output, _ = command("inspect", cross.with_suffix(".net.xml"), "--plot", "pair.png")
    assert code == 0
    assert "12 movements" in output
    assert "WC_0 → CE_0" in output
    assert (tmp_path / "pair.png").read_bytes().startswith(b"\x89PNG")
    assert_refused(command("inspect", cross, "--plot", "pair.txt"), ".png")


@pytest.mark.parametrize("name", ["", "run", "inspect", "verify", "solve", "experiment", "compare", "import", "video"])
def test_help_gives_flags_no_value(command, name):
    code, output, _ = command(*name.split(), "--help")
    assert (code, "--help" in output, "bool" in output) == (0, True, False)


def test_the_verdict_mentions_collisions_elsewhere(command, tmp_path):
    nodes = {"W": (-150, 0), "C": (0, 0, 'type="unregulated"'), "E": (150, 0), "S": (0, -150), "N": (0, 150)}
    nodes |= {"X": (0, 400), "Y": (150, 400, 'type="traffic_light"'), "Z": (300, 400)}
    edges = dict.fromkeys(["WC", "CE", "SC", "CN", "XY", "YZ"], "")
    code, output, _ = command("run", roads(tmp_path, nodes, edges, trip("a", "WC-CE") + trip("b", "SC-CN")))
    assert (code, "Safe" in output, "Elsewhere, where SUMO drives, 1 pair collided" in output) == (0, False, True)


def test_an_unexpected_error_is_one_line_and_never_passes_for_a_collision(command, cross, monkeypatch):
    monkeypatch.setattr("intersection_manager.api.running.read_network", lambda _: 1 / 0)
    code, _, errors = command("run", cross)
    assert (code, errors.count("\n"), "ZeroDivisionError" in errors) == (3, 1, True)


def test_an_old_sumo_on_the_python_path_is_named(tmp_path):
    (tmp_path / "tools/traci").mkdir(parents=True)
    (tmp_path / "tools/traci/__init__.py").touch()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "tools"), *sys.path])}
    done = subprocess.run([*PROGRAM, "run"], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert_refused((done.returncode, done.stdout, done.stderr), str(tmp_path / "tools"), "PYTHONPATH")


def test_sumos_options_are_refused_where_no_sumo_would_get_them(command, cross):
    assert_refused(command("inspect", cross, "--", "--end", 5), "--end 5 would be ignored")
