"""The paper's time-grid MILP as a policy, and its nominal safety."""

import json
from itertools import product

import pytest
from scenes import assert_clean, every_turn, flows, star

import intersection_manager as im
from intersection_manager.timetable.receding import Budget


def test_windows_keep_the_limits_of_turns_and_the_headways_of_a_queue(tmp_path):
    summary = im.run(star(tmp_path, flows(every_turn(), 200, 25)), policy="grid", safety="nominal").summary
    assert_clean(summary)
    assert summary["planning"]["optimal"] + summary["planning"]["limited"] > summary["planning"]["fallback"]


def test_a_vehicle_that_the_interlocking_slows_is_planned_again(tmp_path):
    summary = im.run(star(tmp_path, flows(every_turn(), 200, 25)), policy="grid").summary
    assert_clean(summary)
    assert summary["planning"]["replans"] > 0


def test_nominal_safety_loses_less_in_a_whole_network(tmp_path):
    config = star(tmp_path, flows(every_turn(), 300, 40))
    delays = {"brake-safe": 0.0, "nominal": 0.0}
    for safety, seed in product(delays, (1, 2, 3, 4)):
        summary = im.run(config, all_junctions=True, safety=safety, seed=seed).summary
        assert_clean(summary)
        delays[safety] += summary["delay"]["mean"]
    assert delays["nominal"] < delays["brake-safe"]


@pytest.mark.parametrize(("safety", "breaks"), [("brake-safe", False), ("nominal", True)])
def test_only_nominal_safety_counts_on_a_leader_to_go_on(tmp_path, safety, breaks):
    faults = tmp_path / "faults.json"
    faults.write_text(json.dumps({"faults": [{"kind": "brake", "rate": 60, "where": "inside"}]}))
    summary = im.run(star(tmp_path, flows(every_turn(), 400, 60)), safety=safety, faults=faults).summary
    assert summary["faults"]["injected"]["brake"] > 3
    assert (summary["invariants"]["separation"] > 0) == breaks


def test_work_comes_back_with_time_but_is_not_hoarded():
    budget = Budget()
    budget.earn(100.0)
    assert not budget.pay(10**4)
    spent = budget.share
    budget.earn(101.0)
    assert spent < budget.share < 1
    budget.earn(10**6)
    assert budget.share == 1
