"""Runs that something outside ends: a full disk, or a SUMO that dies."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scenes import every_turn, flows, records, star

PROGRAM = [sys.executable, "-m", "intersection_manager"]


def descendants(pid):
    children = [int(each) for file in Path(f"/proc/{pid}/task").glob("*/children") for each in file.read_text().split()]
    return children + [each for child in children for each in descendants(child)]


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs a virtual screen")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_gui_that_is_closed_or_dies_leaves_valid_files_and_no_process(tmp_path, number):
    config, out = star(tmp_path, flows(every_turn(), 100, 10**6)), tmp_path / "out"
    arguments = ["xvfb-run", "-a", *PROGRAM, "run", config, "--gui", "--out", out, "--", "--delay", "0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        while process.poll() is None and not (out / "summary.json").exists():
            time.sleep(0.05)
        (gui,) = (pid for pid in descendants(process.pid) if Path(f"/proc/{pid}/comm").read_text() == "sumo-gui\n")
        os.kill(gui, number)
        output = process.communicate(timeout=60)[0]
    assert (process.returncode, "Traceback" in output) == (3, False), output
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["complete"], "closed or died" in summary["stopped"]) == (False, True)
    assert len(records(out / "tripinfo.xml", "tripinfo")) == summary["vehicles"]["loaded"]
    assert not Path(f"/proc/{gui}").exists()


def test_a_disk_without_room_gets_one_message_and_no_half_file(cross, tmp_path):
    ended = subprocess.run(
        [*PROGRAM, "run", cross, "--out", tmp_path / "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, 15_000)),
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1), ended.stderr
    assert "Free space" in ended.stderr
    whole = {"summary.json", "tripinfo.xml", "vehicles.csv", "sumo.log"}
    assert {path.name for path in (tmp_path / "out").iterdir()} <= whole
