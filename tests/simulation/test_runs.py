import json

import numpy as np
import pytest
from scenes import assert_clean, both_ways, every_turn, flows, records, roads, star, trip

import intersection_manager as im
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import Star
from intersection_manager.timetable import receding


@pytest.mark.parametrize("policy", ["event", "fcfs"])
@pytest.mark.parametrize("safety", ["brake-safe", "nominal"])
def test_policies_are_clean_and_beat_the_signal(cross, policy, safety):
    summary = im.run(cross, policy=policy, safety=safety).summary
    assert_clean(summary)
    assert summary["delay"]["mean"] < im.run(cross, policy="sumo").summary["delay"]["mean"] / 2
    assert (summary["planning"]["optimal"] > 0) == (policy == "event")


@pytest.mark.parametrize(("safety", "solver"), [("nominal", "highs"), ("brake-safe", "highs"), ("nominal", "gurobi")])
def test_the_grid_milp_plans_windows(tmp_path, safety, solver):
    routes = "".join(trip(f"{way}{k}", way, 12 * k) for k in range(5) for way in ("WC-CE", "SC-CN"))
    summary = im.run(star(tmp_path, routes), policy="grid", safety=safety, solver=solver).summary
    assert_clean(summary)
    assert summary["planning"]["optimal"] >= 5
    assert summary["planning"]["fallback"] == 0
    if safety == "nominal":
        assert summary["planning"]["max_deviation"] < 0.1


def test_a_window_beyond_the_budget_falls_back_and_is_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(receding, "_LARGEST", 0)
    summary = im.run(star(tmp_path, trip("a", "WC-CE") + trip("b", "SC-CN")), policy="grid", safety="nominal").summary
    assert_clean(summary)
    assert summary["planning"]["fallback"] > 0


def test_the_event_milp_runs_on_gurobi(cross):
    summary = im.run(cross, solver="gurobi").summary
    assert_clean(summary)
    assert summary["planning"]["optimal"] > 0


def test_a_seed_fixes_the_run_and_the_summary_matches_tripinfo(cross, tmp_path):
    results = [im.run(cross, seed=seed, out=tmp_path / name) for name, seed in (("a", 3), ("b", 3), ("c", 4))]
    same, again, other = ((result.out / "tripinfo.xml").read_bytes() for result in results)
    assert same == again != other
    delays = [
        float(each["timeLoss"]) + float(each["departDelay"])
        for each in records(tmp_path / "a/tripinfo.xml", "tripinfo")
    ]
    summary = json.loads((tmp_path / "a/summary.json").read_text())
    assert summary["delay"]["mean"] == pytest.approx(np.mean(delays), abs=0.005)  # SUMO rounds each to 0.01
    assert (summary["seed"], summary["junctions"]) == (3, ["C"])


def test_unfinished_and_uninserted_vehicles_count_but_stay_out_of_a_users_own_tripinfo(tmp_path):
    config = star(tmp_path, "".join(trip(f"v{k}", "WC-CE") for k in range(30)), end=30, tripinfo_output="own.xml")
    vehicles = im.run(config, out=tmp_path / "out").summary["vehicles"]
    assert vehicles["loaded"] == len(records(tmp_path / "out/tripinfo.xml", "tripinfo")) == 30
    assert 0 < vehicles["arrived"] == len(records(tmp_path / "own.xml", "tripinfo")) < vehicles["managed"] < 30


def test_policy_sumo_leaves_the_run_untouched(cross, tmp_path):
    options = [
        "--step-length",
        "0.1",
        "--step-method.ballistic",
        "--seed",
        "1",
        "--tripinfo-output",
        str(tmp_path / "plain.xml"),
    ]
    programs.call("sumo", ["-c", str(cross), *options], cross)
    im.run(cross, policy="sumo", out=tmp_path)
    assert records(tmp_path / "tripinfo.xml", "tripinfo") == records(tmp_path / "plain.xml", "tripinfo")


def test_wrong_lanes_mixed_sizes_and_u_turns(tmp_path):
    ways = every_turn() + " NC-CN WC-CW"
    routes = flows(ways, 150, kind="plain", extra='departLane="random"') + flows(ways, 25, kind="bus", extra="")
    nodes = {"C": (0, 0, 'type="traffic_light"'), "N": (10, 70), "E": (80, 10), "S": (0, -60), "W": (-90, 0)}
    config = roads(
        tmp_path,
        nodes,
        both_ways("NC EC SC WC", 'numLanes="2"'),
        routes,
        netconvert=["--no-turnarounds.except-deadend", "false"],
        connections="".join(f'<connection from="{w[:2]}" to="{w[-2:]}"/>' for w in ways.split()),
    )
    assert_clean(im.run(config).summary)


def test_an_approach_shorter_than_a_braking_distance_joins_the_junction_before_it(tmp_path):
    nodes = {
        "W": (-150, 0),
        "A": (-25, 0),
        "C": (0, 0, 'type="traffic_light"'),
        "E": (150, 0),
        "N": (0, 150),
        "S": (0, -150),
        "B": (-25, -150),
    }
    routes = flows("WA-CE WA-CN BA-CN BA-AW NC-CS SC-AW EC-AW EC-AB", 250, kind="plain")
    summary = im.run(roads(tmp_path, nodes, both_ways("WA AC CE CN CS BA"), routes)).summary
    assert_clean(summary)
    assert (summary["junctions"], summary["joined_junctions"]) == (["C"], ["A"])


def test_a_departure_that_can_neither_stop_nor_go_first_is_slowed_in_every_output(tmp_path):
    late = trip("late", "SC-CN", 8.0, extra='departSpeed="15" departPos="125"')
    config = star(tmp_path, trip("early", "WC-CE") + late, fcd_output="fcd.xml")
    summary = im.run(config).summary
    assert_clean(summary)
    assert summary["vehicles"]["slowed_entries"] == 1
    speeds = [float(each["speed"]) for each in records(tmp_path / "fcd.xml", "vehicle") if each["id"] == "late"]
    assert speeds[0] < 15
    assert np.diff(speeds).min() >= -0.311


def test_a_red_light_shows_as_the_longest_wait(tmp_path):
    program = '<tlLogic id="C" programID="x" type="static">'
    program += '<phase duration="40" state="{}"/><phase duration="99" state="{}"/></tlLogic>'
    config = star(tmp_path, trip("a", "WC-CE"), additional=program.format("r" * 12, "G" * 12))
    # It would have reached the line after (142.8 - 5.1) / 15 s, and enters about 0.7 s after green.
    assert im.run(config, policy="sumo").summary["max_wait"] == pytest.approx(40.7 - 9.2, abs=0.4)


def test_a_users_policy_orders_and_cannot_make_it_unsafe(cross):
    class LastFirst:
        def order(self, vehicles):
            return [vehicle.id for vehicle in sorted(vehicles, key=lambda vehicle: -vehicle.distance)]

    summary = im.run(cross, policy=LastFirst()).summary
    assert_clean(summary)
    assert summary["policy"] == "LastFirst"
    assert summary["delay"]["mean"] > im.run(cross).summary["delay"]["mean"]


@pytest.mark.parametrize("name", ["cross", "cross3", "t_junction"])
def test_the_bundled_scenarios_run_clean(name, request):
    config = request.config.rootpath / "sumo_configs" / name / f"{name}.sumocfg"
    assert_clean(im.run(config, sumo_options=["--end", "90"]).summary, everyone=False)


def test_three_lanes_keep_each_turn_on_its_own(tmp_path):
    star(tmp_path, "", Star(lanes=3))
    turns = {(each["fromLane"], each["dir"]) for each in records(tmp_path / "net.xml", "connection") if "tl" in each}
    assert turns == {("0", "r"), ("1", "s"), ("2", "l")}


def test_a_result_is_a_table_and_records_what_repeats_it(cross):
    result = im.run(cross, seed=5, period=2, priority={"car": 2}, sumo_options=["--end", 30])
    frame, summary = result.to_dataframe(), result.summary
    assert frame["delay"].mean() == pytest.approx(summary["delay"]["mean"], abs=1e-3)
    assert summary["vehicles"]["unfinished"] == frame["arrival"].isna().sum() > 0
    assert summary["versions"]["eclipse-sumo"].startswith("1.28")
    again = im.run(cross, seed=summary["seed"], sumo_options=summary["scenario"]["sumo_options"], **summary["settings"])
    assert again.to_dataframe().equals(frame)
    assert f"{summary['vehicles']['unfinished']} are in that mean" in result._repr_html_()
