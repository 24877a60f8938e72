"""The ways in which people write their scenarios: drivers who drift or react slowly, rerouting, places left to SUMO."""

import random
import re

import districts
import habits
import libsumo
import pytest
from scenes import assert_clean, both_ways, flows, records, roads, star, stream, trip

import intersection_manager as im
from intersection_manager.dispatch import dispatcher
from intersection_manager.dispatch.lane_changes import LaneChanges
from intersection_manager.sumo_io.formats.scenarios import Star

SIGNAL = 'type="traffic_light"'
ARMS = {"C": (0, 0, SIGNAL), "E": (90, 0), "N": (0, 90), "S": (0, -90)}


def assert_no_breach(summary):
    assert_clean(summary)
    assert summary["incidents"]["invariants"] == []


def test_drivers_who_wobble_are_covered_and_wobble_again_when_they_are_handed_back(tmp_path):
    routes = '<vType id="own" lcSigma="0.5"/>' + flows("WC-CE WC-CN SC-CN", 400, 30, "own", 'departLane="0"')
    config = star(tmp_path, routes, Star(lanes=2, length=400))
    options = ["--fcd-output", tmp_path / "fcd.xml", "--fcd-output.attributes", "lane,pos,posLat"]
    assert_no_breach(im.run(config, sumo_options=options).summary)
    beyond = [each for each in records(tmp_path / "fcd.xml", "vehicle") if each["lane"] == "CE_0"]
    offsets = {each["posLat"] for each in beyond if each["id"] == beyond[0]["id"] and float(each["pos"]) > 100}
    assert len(offsets) > 10


def test_motorcycles_and_cars_that_come_to_a_gate_on_their_way_across_sublanes(tmp_path):
    routes = '<vType id="own" lcSigma="0.25" lcStrategic="0"/>'
    routes += '<vType id="two" vClass="motorcycle" latAlignment="compact" lcStrategic="0" lcPushy="1" lcSigma="0.5"/>'
    anywhere = 'departLane="random" departSpeed="max"'
    routes += flows("WC-CN WC-CS", 500, 50, "own", anywhere) + flows("WC-CN WC-CS", 500, 50, "two", anywhere)
    summary = im.run(star(tmp_path, routes, Star(lanes=3, length=250), lateral_resolution=0.8)).summary
    assert (summary["collisions"], summary["invariants"]["cover"], summary["incidents"]["teleports"]) == (0, 0, [])
    assert summary["vehicles"]["arrived"] == summary["vehicles"]["loaded"]


def test_a_driver_who_acts_once_a_second_changes_lane_on_a_short_road_without_a_jolt(tmp_path):
    nodes = {"V": (-150, 0), "W": (-14, 0), **ARMS}
    edges = {"VW": "", "WC": 'numLanes="2"'} | both_ways("CE CN CS")
    joins = '<connection from="VW" to="WC" fromLane="0" toLane="0"/>'
    routes = '<vType id="own" actionStepLength="1"/>' + stream("VW-CN", 4.3, 40, "own")
    run = im.run(roads(tmp_path, nodes, edges, routes, joins), out=tmp_path / "out")
    assert_no_breach(run.summary)
    assert {each["vType"] for each in records(tmp_path / "out/tripinfo.xml", "tripinfo")} == {"own"}


def test_a_vehicle_whose_route_is_disconnected_brakes_for_the_end_of_its_road(tmp_path):
    routes = '<vehicle id="lost" type="car" depart="0"><route edges="WC EC"/></vehicle>'
    summary = im.run(star(tmp_path, routes, ignore_route_errors="true", end=40)).summary
    assert_clean(summary, everyone=False)


def test_a_faster_route_that_comes_within_a_grant_is_refused(tmp_path, monkeypatch):
    """Each vehicle is told of a way round the block just before it has to turn off for that."""
    nodes = {"W": (-150, 0), **ARMS, "F": (180, 0), "M": (90, 90)}
    routes = flows("WC-EF", 300, 60) + flows("SC-CN NC-CS", 500, 60)
    config = roads(tmp_path, nodes, both_ways("WC CE EF CN CS NM ME"), routes, **{"device.rerouting.probability": 1})
    decide = dispatcher.Dispatcher.decide
    told = set()

    def tell_late(self, now):
        commands = decide(self, now)
        for state in now.vehicles.values():
            if state.lane.id == "WC_0" and state.lane.length - state.position < 4 and state.id not in told:
                told.add(state.id)
                libsumo.vehicle.setRoute(
                    state.id, ["WC", "CN", "NM", "ME", "EF"] if state.speed > 5 else ["WC", "CE", "EF"]
                )
        return commands

    monkeypatch.setattr(dispatcher.Dispatcher, "decide", tell_late)
    summary = im.run(config).summary
    assert_no_breach(summary)
    assert told
    assert "route" not in summary["recoveries"]


def test_a_vehicle_whose_position_sumo_chooses_waits_while_others_cross_its_lane(tmp_path):
    """The road from U is drawn over the first 20 m of the one on which they depart."""
    nodes = {"W": (-25, 0), **ARMS, "U": (-120, -12), "X": (-5, 30)}
    edges = {"WC": "", "UX": 'shape="-120,-12 -30,-1 -14,1 -5,30"'} | both_ways("CE CN CS")
    routes = stream("UX-UX", 7, 70) + "".join(
        trip(k, "WC-CE", 9 + 2.3 * k, extra='departPos="random"') for k in range(25)
    )
    summary = im.run(roads(tmp_path, nodes, edges, routes), all_junctions=True).summary
    assert_no_breach(summary)


@pytest.mark.real
@pytest.mark.parametrize("seed", [7, 14, 18, 20, 37, 40])
def test_a_district_with_habits_is_clean(tmp_path, seed):
    config = districts.build(tmp_path, seed)
    habits.take_up(config, random.Random(-seed))
    assert districts.faults(im.run(config, seed=1).summary, everyone=False) == {}


def test_a_vehicle_on_an_exit_stays_behind_one_of_sumos_that_stands_astride_two_lanes(tmp_path):
    stop = '<stop lane="CE_0" endPos="25.5" posLat="1.45" duration="25"/>'
    routes = trip("bus", "CE-CE", 0, "bus", 'departLane="0" departPos="25" departPosLat="1.45"', stop)
    routes += '<vType id="own" lcKeepRight="0"/>' + trip("car", "WC-CE", 0, "own", 'departLane="1" departSpeed="max"')
    assert_no_breach(im.run(star(tmp_path, routes, Star(lanes=2, length=200), lateral_resolution=0.8)).summary)


def test_a_vehicle_that_parks_short_of_the_end_of_an_area_is_no_fault(tmp_path):
    """A road is drawn over part of the area, so that not all of the way to its end is refuge."""
    nodes = {"W": (-200, 0), **ARMS, "U": (-190, -12), "X": (-25, 30)}
    edges = {"WC": "", "UX": 'shape="-190,-12 -150,-1 -40,1 -25,30"'} | both_ways("CE CN CS")
    area = '<parkingArea id="p" lane="WC_0" startPos="100" endPos="190" roadsideCapacity="15"/>'
    cars = "".join(trip(k, "WC-CE", 5 * k, inside='<stop parkingArea="p" duration="5"/>') for k in range(6))
    config = roads(tmp_path, nodes, edges, stream("UX-UX", 3, 30) + cars, additional=area)
    summary = im.run(config, all_junctions=True).summary
    assert_no_breach(summary)
    assert summary["recoveries"] == {}


def test_the_next_of_a_flow_does_not_pass_those_who_are_put_off(tmp_path):
    """A van stands on a road that is drawn over their place, where SUMO does not see it."""
    nodes = {"W": (-25, 0), **ARMS, "U": (-120, -12), "X": (-5, 30)}
    edges = {"WC": "", "UX": 'shape="-120,-12 -30,-1 -14,1 -5,30"'} | both_ways("CE CN CS")
    routes = trip("van", "UX-UX", 0, extra='departPos="96"', inside='<stop lane="UX_0" endPos="100" duration="20"/>')
    routes += trip("first", "WC-CE", 2) + '<flow id="f" type="car" from="WC" to="CE" begin="5" period="3" number="4"/>'
    run = im.run(roads(tmp_path, nodes, edges, routes), all_junctions=True, out=tmp_path / "out")
    assert_no_breach(run.summary)
    departures = {each["id"]: float(each["depart"]) for each in records(tmp_path / "out/tripinfo.xml", "tripinfo")}
    assert 20 < departures["first"] < departures["f.0"] < departures["f.3"]


@pytest.mark.parametrize("all_junctions", [False, True])
def test_nobody_heads_for_a_lane_that_a_solid_line_cuts_off_from_their_route(tmp_path, all_junctions):
    """SUMO would stop them dead before it. Of the two links from the left lane of WA, it takes the one that serves."""
    nodes = {"W": (-200, 0), "A": (-70, 0), "B": (-50, 0)} | ARMS
    edges = {"WA": 'numLanes="2"', "AB": 'numLanes="3" length="2"', "BC": 'numLanes="3"', "CE": 'numLanes="2"'}
    edges |= {"SC": "", "CN": ""}
    ways = ("WA AB 0 0", "WA AB 1 1", "WA AB 1 2", "BC CE 0 0", "BC CE 1 1", "BC CN 2 0")
    links = "".join('<connection from="{}" to="{}" fromLane="{}" toLane="{}"/>'.format(*way.split()) for way in ways)
    config = roads(tmp_path, nodes, edges, trip("a", "WA-CN", kind="plain"), links, end=60)
    net = tmp_path / "net.xml"
    net.write_text(
        re.sub(r'<lane id="(AB|BC)_\d"', r'\g<0> changeLeft="emergency" changeRight="emergency"', net.read_text())
    )
    assert_no_breach(im.run(config, all_junctions=all_junctions).summary)


def test_a_bus_stop_on_the_border_of_two_boxes_alarms_nobody_behind(tmp_path):
    kind = '<vType id="slow" vClass="bus" accel="1" decel="3" minGap="2" speedDev="0"/>'
    halt = '<stop lane="WC_0" endPos="{}" duration="3"/>'
    buses = "".join(
        trip(f"first{k}", "WC-CE", 30 * k, "slow", inside=halt.format(90 + k))
        + trip(f"second{k}", "WC-CE", 30 * k + 1, "slow")
        for k in range(4)
    )
    nodes = {"W": (-104, 0)} | ARMS
    config = roads(tmp_path, nodes, {"WC": 'length="100"', "SC": "", "CE": "", "CN": ""}, kind + buses)
    assert_no_breach(im.run(config).summary)


def test_a_vehicle_that_waits_for_a_gap_at_the_very_end_of_its_lane_stays_on_it(tmp_path, monkeypatch):
    """It has to change between its two stops, since a solid line cuts the second off from its first lane."""
    monkeypatch.setattr(LaneChanges, "_cuts_in", lambda _self, _state, _lane, now: now.time < 20)
    edges = {"WC": 'numLanes="2" length="100"', "SC": "", "CE": "", "CN": 'numLanes="2"'}
    links = "".join(f'<connection from="WC" to="CN" fromLane="{k}" toLane="{k}"/>' for k in range(2))
    halts = '<stop lane="WC_0" endPos="99.8" duration="1"/><stop lane="CN_1" endPos="6" duration="1"/>'
    routes = '<vType id="weak" accel="0.5" sigma="0"/>' + trip("a", "WC-CN", kind="weak", inside=halts)
    config = roads(tmp_path, {"W": (-104, 0)} | ARMS, edges, routes, links)
    net = tmp_path / "net.xml"
    net.write_text(net.read_text().replace('<lane id="CN_0"', '<lane id="CN_0" changeLeft="emergency"'))
    assert_no_breach(im.run(config, sumo_options=["--fcd-output", tmp_path / "fcd.xml", "--precision", 4]).summary)
    waiting = [float(each["pos"]) for each in records(tmp_path / "fcd.xml", "vehicle") if each["lane"] == "WC_0"]
    assert 99.9 < max(waiting) < 100
