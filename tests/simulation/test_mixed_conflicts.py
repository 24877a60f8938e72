"""Where drivers and automated vehicles meet awkwardly, in real SUMO."""

import random

import pytest
import random_scenarios
from make_scenarios import write_scenario
from scenes import assert_clean, both_ways, flows, records, roads, star, stream, trip

import intersection_manager as im
from intersection_manager.simulation.runs import Run, simulate
from intersection_manager.simulation.settings import Settings
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star

HUMAN = '<vType id="human" sigma="0" speedDev="0"/>'


def untidy_district(folder, seed, end):
    """Return the summary of a run at the share that `random_scenarios.py --mixed` draws."""
    config, share = random_scenarios.build(folder, seed, "ugly"), random.Random(-seed).random()
    return im.run(config, automated=share, sumo_options=["--end", end]).summary


def test_a_vehicle_that_is_nearly_overdue_takes_a_gap_in_which_drivers_can_brake(tmp_path):
    nodes = {"W": (-200, 0), "C": (0, 0, 'type="priority"'), "E": (200, 0), "S": (0, -100), "N": (0, 100)}
    edges = {"WC": 'priority="9"', "CE": 'priority="9"', "SC": "", "CN": ""}
    slow = '<vType id="slow" accel="0.8" maxSpeed="5" sigma="0"/>'
    demand = HUMAN + slow + stream("WC-CE", 5.3, 120, "human") + trip("auto", "SC-CN", 0, "slow")
    summary = im.run(roads(tmp_path, nodes, edges, demand), human_types=["human"], max_wait=40).summary
    assert_clean(summary)
    assert 15 < summary["groups"]["automated"]["max_wait"] < 40


def test_a_green_further_on_frees_no_driver_from_giving_way_before_it(tmp_path):
    nodes = {"W": (-150, 0), "C": (0, 0, 'type="priority"'), "E": (150, 0), "S": (0, -80)}
    nodes |= {"A": (0, 30, 'type="traffic_light"'), "N": (0, 130), "L": (-90, 30), "R": (90, 30)}
    edges = {"WC": 'priority="9"', "CE": 'priority="9"'} | dict.fromkeys(["SC", "CA", "AN", "LA", "AR"], "")
    demand = HUMAN + stream("WC-CE", 2.2, 30) + trip("driver", "SC-AN", 8, "human")
    summary = im.run(roads(tmp_path, nodes, edges, demand), human_types=["human"]).summary
    assert_clean(summary)
    assert summary["humans"]["evasions"] == 0
    assert summary["groups"]["automated"]["delay"]["max"] < 3


def test_a_driver_who_has_just_departed_is_not_taken_to_go_straight_on(tmp_path):
    """SUMO sets the indicator only in the next step."""
    config = read_configuration(star(tmp_path, HUMAN + trip("driver", "WC-CN", 0, "human"), Star(length=60)), [])
    exits = []

    def watch(session, _):
        for seats in session.control.signalling.drivers.seats.values():
            exits.extend({lane.edge.id for lane in seat.origins} & {"CN", "CE", "CS"} for seat in seats.values())

    simulate(Run(config, read_network(config.network), Settings(human_types=("human",)), watch=watch))
    assert (exits[0], exits[10]) == ({"CN", "CE", "CS"}, {"CN"})


def test_a_turn_with_its_own_lane_goes_in_the_gaps_of_oncoming_drivers(tmp_path):
    demand = HUMAN + stream("EC-CW", 2.5, 20, "human") + trip("turn", "WC-CN", 6, "human", 'departLane="best"')
    record = '<timedEvent type="SaveTLSStates" source="C" dest="lights.xml"/>'
    config = star(tmp_path, demand, Star(lanes=3, length=150), additional=record)
    assert im.run(config, human_types=["human"]).safe
    links = read_network(tmp_path / "net.xml").junctions["C"].links
    index = {link.source.edge.id + link.target.edge.id: link.signal[1] for link in links}
    states = (each["state"] for each in records(tmp_path / "lights.xml", "tlsState"))
    shown = {state[index["WCCN"]] + state[index["ECCW"]] for state in states}
    assert "gG" in shown
    assert "GG" not in shown


@pytest.mark.long
def test_a_protected_turn_is_ended_for_an_overdue_driver_and_not_made_to_give_way(tmp_path):
    config = write_scenario(tmp_path / "cross", Star(lanes=3), 600, 900)
    summary = im.run(config, automated=0, seed=1, sumo_options=["--end", 400]).summary
    assert summary["collisions"] == 0
    assert [each for each in summary["incidents"]["emergency_brakings"] if each["decel"] > 3.2] == []


def test_a_vehicle_whose_model_brakes_late_still_stops_behind_a_queue(tmp_path):
    late = '<vType id="late" carFollowModel="EIDM" accel="4" decel="3" speedFactor="1.6" speedDev="0"/>'
    stop = '<stop lane="WC_0" endPos="{}" duration="30"/>'
    demand = (
        HUMAN + late + trip("driver", "WC-CE", 0, "human", inside=stop.format(209)) + trip("auto", "WC-CE", 6, "late")
    )
    summary = im.run(star(tmp_path, demand, Star(length=300)), human_types=["human"]).summary
    assert (summary["collisions"], summary["teleports"], summary["vehicles"]["arrived"]) == (0, 0, 2)
    assert summary["smallest_gap"] > 1


def test_nobody_drives_onto_a_road_that_a_driver_will_come_down(tmp_path):
    """Two roads run over one another far behind the junction that the driver has yet to cross."""
    nodes = {"S": (0, -100), "C": (0, 0, 'type="traffic_light"'), "A": (0, 100, 'type="priority"'), "N": (0, 200)}
    nodes |= {"W": (-100, 0), "E": (100, 0), "T": (60, 100), "U": (-60, 35, 'type="priority"'), "V": (-160, 35)}
    edges = both_ways("WC EC") | dict.fromkeys(["SC", "CA", "AN", "TA", "UV"], "")
    edges |= {"AU": 'shape="0,100 3.2,90 3.2,40 -60,35"', "XU": 'priority="9"'}
    demand = HUMAN + flows("SC-AN", 400, 100, "human") + flows("TA-UV", 400, 100)
    summary = im.run(roads(tmp_path, nodes | {"X": (-60, 130)}, edges, demand), human_types=["human"]).summary
    assert (summary["collisions"], summary["stopped"]) == (0, None)
    assert summary["vehicles"]["arrived"] == summary["vehicles"]["loaded"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "end"),
    [
        pytest.param(40004, 65, id="a crossing before a change to the same lane"),
        pytest.param(40008, 130, id="a turn that drivers heed only behind its waiting line"),
        pytest.param(40049, 70, id="a departure beside one who has turned round"),
        pytest.param(40063, 85, id="a departure on a stub"),
        pytest.param(40067, 155, id="roads that overlap head-on"),
    ],
)
def test_no_driver_touches_an_automated_vehicle_in_untidy_districts(tmp_path, seed, end):
    summary = untidy_district(tmp_path, seed, end)
    assert (summary["groups"]["automated"]["collisions"], summary["planning"]["failures"]) == (0, {})


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "end"),
    [
        pytest.param(41004, 280, id="a driver waits for people who wait for the vehicle behind"),
        pytest.param(41017, 240, id="a vehicle that turns round is ordered after the queue behind it"),
    ],
)
def test_a_cycle_of_waiting_through_drivers_is_set_moving(tmp_path, seed, end):
    summary = untidy_district(tmp_path, seed, end)
    assert (summary["stopped"], summary["teleports"]) == (None, 0)
    assert summary["max_wait"] < 120
