"""The small scenarios in `tests/cases`, each of which stands for a kind of fault on real networks."""

import shutil
from pathlib import Path

import pytest
from scenes import assert_clean, records

import intersection_manager as im

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def case(tmp_path):
    def run(name, *options, **settings):
        folder = shutil.copytree(CASES / name, tmp_path / name, dirs_exist_ok=True)
        return im.run(next(folder.glob("*.sumocfg")), sumo_options=options, **{"seed": 1} | settings).summary

    return run


def test_a_shallow_fork_has_no_collision_before_or_after_release(case):
    summary = case("shallow_fork")
    assert_clean(summary)
    assert summary["elsewhere"]["collisions"] == 0


def test_nobody_waits_for_traffic_on_a_bridge_without_a_height(case):
    summary = case("bridge")
    assert_clean(summary)
    assert summary["delay"]["mean"] < 2.5
    assert summary["bridge_passes"] > 0


def test_a_breakdown_costs_less_than_at_the_signals(case):
    summary = case("breakdown_on_approach")
    assert_clean(summary)
    assert summary["delay"]["mean"] < 18.6


def test_cars_on_the_wrong_lane_start_at_their_place_and_slow_down_to_change(case, tmp_path):
    assert_clean(case("wrong_lane", out=tmp_path / "out"))
    trips = [each for each in records(tmp_path / "out/tripinfo.xml", "tripinfo") if each["id"].startswith("w.")]
    assert len(trips) == 12
    assert {(each["departLane"], each["departPos"]) for each in trips} == {("NC_0", "241.40")}


@pytest.mark.parametrize("name", ["idm", "weaving"])
@pytest.mark.real
def test_sluggish_followers_keep_their_limits(case, name):
    assert_clean(case(name, "--end", 100), everyone=False)


@pytest.mark.real
def test_motorcycles_abreast_keep_their_lateral_places_and_beat_the_signals(case, tmp_path):
    options = "--fcd-output", tmp_path / "fcd.xml", "--fcd-output.attributes", "lane,posLat", "--device.fcd.period", 2
    summary = case("motorcycle_swarm", *options)
    assert_clean(summary)
    assert summary["delay"]["mean"] < 41
    crossing = (k for k in records(tmp_path / "fcd.xml", "vehicle") if k["lane"][0] == ":" and k["id"][:4] == "moto")
    aside = [abs(float(each["posLat"])) > 0.3 for each in crossing]
    assert sum(aside) > len(aside) / 2


@pytest.mark.real
@pytest.mark.parametrize("seed", [2, 3])
def test_motorcycles_that_come_to_a_gate_between_two_lanes_all_arrive(case, seed):
    summary = case("motorcycle_swarm", seed=seed)
    assert (summary["stopped"], summary["vehicles"]["arrived"]) == (None, summary["vehicles"]["loaded"])


@pytest.mark.parametrize(("seed", "step"), [(4, 1), pytest.param(5, 0.5, marks=pytest.mark.real)])
def test_turning_lorries_keep_clear_of_the_next_lane_at_a_long_step(case, seed, step):
    assert_clean(case("lorries", "--step-length", step, seed=seed))


@pytest.mark.parametrize("policy", ["event", "sumo"])
def test_a_tram_bends_and_so_passes_a_car_on_the_opposite_lane(case, tmp_path, policy):
    summary = case("tram_tail", "--fcd-output", tmp_path / "fcd.xml", "--end", 60, policy=policy)
    assert (summary["collisions"], summary["elsewhere"]["collisions"], summary["vehicles"]["arrived"]) == (0, 0, 1)
    assert summary["max_wait"] < 5 or policy == "sumo"
    assert im.verify(tmp_path / "fcd.xml", tmp_path / "tram_tail/map.sumocfg")["safe"]


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.real)])
def test_everyone_arrives_although_messages_are_a_whole_step_late(case, seed):
    assert_clean(case("late_messages", "--step-length", 1, latency=0.5, seed=seed))
