"""Untidy districts, each of which has a kind of fault that the small scenarios lack."""

import districts
import libsumo
import pytest

import intersection_manager as im
from intersection_manager.dispatch.walks import Walks

LONG = pytest.mark.long


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(1020, id="a leap to a narrower sidewalk"),
        pytest.param(1060, id="a road that is walked there and back"),
        pytest.param(1113, id="two sidewalks that meet at both ends"),
        pytest.param(1341, id="two routes that are about as short"),
        pytest.param(5041, id="a shorter way that SUMO's router shuns"),
        pytest.param(2101, id="a step that ends on the kink of a corner"),
        pytest.param(7071, id="crossings that SUMO's router charges for, and others"),
        pytest.param(7020, id="two crossings that meet in one point"),
        pytest.param(41360, id="a way over many crossings with signals", marks=pytest.mark.real),
    ],
)
def test_people_walk_where_they_have_asked_to(tmp_path, monkeypatch, seed):
    unasked = []
    set_out = Walks._set_out

    def note(walks, person, now, cause):
        old = walks._walks.get(person.id)
        if not (old and old.forks and old.course[old.forks[0]].lane is person.lane):
            unasked.append(person.id)
        set_out(walks, person, now, cause)

    monkeypatch.setattr(Walks, "_set_out", note)
    config = districts.build(tmp_path, seed, vehicles=False)
    summary = im.run(config, all_junctions=True, sumo_options=["--end", 110, "--step-length", 0.2]).summary
    assert summary["pedestrians"]["count"] > 10
    assert (unasked, summary["incidents"]["invariants"]) == ([], [])


def test_someone_whom_sumo_puts_on_the_far_end_of_a_road_gets_a_new_path(tmp_path):
    config = districts.build(tmp_path, 5111, vehicles=False)
    summary = im.run(config, all_junctions=True, sumo_options=["--end", 110, "--step-length", 0.2]).summary
    assert (summary["incidents"]["invariants"], summary["recoveries"]) == ([], {})


@pytest.mark.real
def test_someone_who_turns_the_other_way_at_a_fork_takes_no_ground_from_a_vehicle(tmp_path):
    config = districts.build(tmp_path, 41451)
    summary = im.run(config, seed=1, all_junctions=True, sumo_options=["--end", 56]).summary
    assert (summary["incidents"]["invariants"], summary["recoveries"]) == ([], {})


@pytest.mark.real
def test_nobody_holds_short_of_their_grant_for_one_who_waits_for_them_round_a_dead_end(tmp_path):
    summary = im.run(districts.build(tmp_path, 50111), seed=1).summary
    assert districts.faults(summary, everyone=True) == {}


def test_nobody_waits_for_a_departure_on_one_lane_that_waits_for_them_on_the_other(tmp_path):
    summary = im.run(districts.build(tmp_path, 7023), seed=1, all_junctions=True).summary
    assert districts.faults(summary, everyone=True) == {}


@pytest.mark.parametrize(
    ("seed", "delay"),
    [
        pytest.param(1003, 90, id="long grants of people", marks=pytest.mark.real),
        pytest.param(1034, 120, id="queues that turn round at the fringe", marks=pytest.mark.real),
        pytest.param(1324, 40, id="a tight ring beyond an exit", marks=pytest.mark.real),
        pytest.param(60092, 150, id="a proof that begins with a long walk", marks=pytest.mark.real),
        pytest.param(2101, 200, id="a vehicle that stands over a crossing", marks=LONG),
        pytest.param(1000, 200, id="hardly any refuge", marks=LONG),
        pytest.param(1073, 300, id="a loop that is shorter than a lorry", marks=LONG),
        pytest.param(1186, 100, id="bodies that swing round within a step", marks=LONG),
        pytest.param(1215, 100, id="a departure just before an exit", marks=LONG),
    ],
)
def test_a_district_is_clean(tmp_path, seed, delay):
    summary = im.run(districts.build(tmp_path, seed), seed=1).summary
    assert districts.faults(summary, everyone=False) == {}
    assert summary["delay"]["mean"] < delay


@pytest.mark.real
@pytest.mark.parametrize(
    "settings", [{"latency": 0.5, "loss": 0.3, "noise": 1}, {"safety": "nominal"}], ids=["radio", "nominal"]
)
def test_a_whole_district_is_clean_with(tmp_path, settings):
    summary = im.run(districts.build(tmp_path, 1022), all_junctions=True, **settings).summary
    assert districts.faults(summary, everyone=True) == {}


@pytest.mark.real
def test_a_script_that_attaches_gets_the_same_clean_district(tmp_path, started):
    config = districts.build(tmp_path, 1025)
    started(libsumo, config)
    manager = im.attach(libsumo)
    libsumo.simulationStep(300.0)
    assert districts.faults(manager.summary(), everyone=True) == {}
    assert manager.summary()["recoveries"] == {}
