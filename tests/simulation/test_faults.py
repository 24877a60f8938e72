import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter

import pytest
from scenes import assert_clean, every_turn, flows, records, star, trip

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star


def faults(folder, *entries):
    (folder / "faults.json").write_text(json.dumps({"format": 1, "faults": entries}))
    return folder / "faults.json"


def test_faults_within_the_promise_cause_no_collision(tmp_path):
    config = star(tmp_path, flows(every_turn(), 200, 90), **{"collision.action": "warn"})
    kinds = {"brake": 3, "stall": 1, "weak": 2, "silent": 4}
    file = faults(tmp_path, *({"kind": kind, "rate": rate, "duration": 1.5} for kind, rate in kinds.items()))
    summary = im.run(config, faults=file).summary
    assert_clean(summary)
    assert summary["faults"]["injected"].keys() == kinds.keys()
    assert summary["faults"]["beyond_promise"] == {}
    assert im.run(config, faults=file).summary["delay"] == summary["delay"]


@pytest.mark.parametrize(("where", "lane"), [("before", "WC_0"), ("inside", ":C"), ("after", "CE_0")])
def test_a_stall_happens_where_asked_and_everyone_resumes(tmp_path, where, lane):
    config = star(tmp_path, flows(every_turn(), 150, 30) + trip("a", "WC-CE", 5), fcd_output="fcd.xml")
    assert_clean(
        im.run(
            config, faults=faults(tmp_path, {"kind": "stall", "vehicle": "a", "where": where, "duration": 20})
        ).summary
    )
    standing = [
        each["lane"]
        for each in records(tmp_path / "fcd.xml", "vehicle")
        if (each["id"], each["speed"]) == ("a", "0.00")
    ]
    assert sum(each.startswith(lane) for each in standing) >= 200


@pytest.mark.real
def test_movements_that_do_not_touch_a_stalled_vehicle_keep_flowing(tmp_path):
    config = star(
        tmp_path,
        flows(every_turn(), 400, 120) + trip("a", "WC-CE", 20, extra='departLane="1"'),
        Star(lanes=3, length=150),
        end=150,
    )
    arrivals = []
    for name, file in (
        ("free", None),
        ("stalled", faults(tmp_path, {"kind": "stall", "vehicle": "a", "where": "inside"})),
    ):
        assert im.run(config, faults=file, out=tmp_path / name).safe
        trips = records(tmp_path / name / "tripinfo.xml", "tripinfo")
        arrivals.append(Counter(each["id"][3:8] for each in trips if float(each["arrival"]) > 0))
    for movement in ("EC-CW", "EC-CN", "NC-CW", "SC-CE", "SC-CN"):
        assert arrivals[1][movement] >= 0.8 * arrivals[0][movement] > 0


def test_nobody_is_stranded_inside_behind_a_stalled_vehicle_from_another_road(tmp_path):
    routes = trip("a", "WC-CN", extra='departSpeed="max" departLane="2"') + "".join(
        trip(arm, f"{arm}C-C{to}", 0.1, extra='departSpeed="max" departLane="2"') for arm, to in ("SW", "NE")
    )
    config = star(tmp_path, routes, Star(lanes=3, length=150), end=60, fcd_output="fcd.xml")
    for stalled in "aSN":
        assert im.run(config, faults=faults(tmp_path, {"kind": "stall", "vehicle": stalled, "where": "inside"})).safe
        last = {each["id"]: each for each in records(tmp_path / "fcd.xml", "vehicle")}
        deep = [name for name, each in last.items() if each["lane"].startswith(":") and float(each["pos"]) > 3.2]
        assert set(deep) <= {stalled}
        assert last[stalled]["lane"].startswith(":")


def test_a_gridlock_is_named_and_not_waited_out(tmp_path):
    config = star(tmp_path, trip("a", "WC-CE") + trip("b", "WC-CE", 3))
    result = im.run(config, faults=faults(tmp_path, {"kind": "stall", "vehicle": "a", "time": "0:0:05"}))
    assert (result.complete, result.summary["gridlock"]) == (False, ["a", "b"])
    assert result.summary["end"] < 160


@pytest.mark.parametrize(
    ("fault", "how"),
    [({"kind": "slam", "time": 8.0}, "harder"), ({"kind": "runaway", "time": 3, "duration": 8}, "slow")],
)
def test_a_fault_beyond_the_promise_is_answered_and_reported(tmp_path, fault, how):
    routes = trip("a", "WC-CE") + trip("b", "SC-CN", 0.1) + trip("c", "WC-CE", 1.6)
    summary = im.run(
        star(tmp_path, routes), faults=faults(tmp_path, fault | {"vehicle": "a" if how == "harder" else "b"})
    ).summary
    assert summary["collisions"] == 0
    assert how in summary["faults"]["beyond_promise"]["a" if how == "harder" else "b"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"kind": "brak", "rate": 1}, "Did you mean 'brake'"),
        ({"kind": "brake"}, "vehicle and rate"),
        ({"kind": "weak", "rate": -1}, "rate is -1"),
        ({"kind": "weak", "rat": 1}, "'rate'"),
        (3, "object"),
    ],
)
def test_a_wrong_faults_file_is_refused(cross, tmp_path, entry, message):
    with pytest.raises(im.InputError, match=rf"faults.json: faults\[0\].*{message}"):
        im.run(cross, faults=faults(tmp_path, entry))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_run_cut_short_leaves_valid_files_marked_incomplete(tmp_path, number):
    config = star(tmp_path, flows(every_turn(), 100, 10**6))
    arguments = [sys.executable, "-m", "intersection_manager", "run", config, "--out", tmp_path / "out"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        while process.poll() is None and not (tmp_path / "out/summary.json").exists():
            time.sleep(0.05)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == (-9 if number == signal.SIGKILL else 3)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["complete"] is False
    assert len(records(tmp_path / "out/tripinfo.xml", "tripinfo")) == summary["vehicles"]["loaded"]


def test_a_licence_that_refuses_the_model_costs_neither_safety_nor_progress(tmp_path):
    config = star(tmp_path, flows(every_turn(), 900, 8, extra='departSpeed="0"'), Star(length=150, speed=4))
    summary = im.run(config, policy="grid", solver="gurobi").summary
    assert any("licen" in text for text in summary["planning"]["failures"]), summary["planning"]
    assert (summary["collisions"], summary["vehicles"]["arrived"]) == (0, summary["vehicles"]["loaded"])
