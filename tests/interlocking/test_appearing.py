"""Those who come onto the road: out of a parking place, at a speed of their own, through a gate, or on foot."""

import pytest
from scenes import assert_clean, both_ways, every_turn, flows, records, roads, star, stream, trip

import intersection_manager as im
from intersection_manager.dispatch.walks import Walks
from intersection_manager.sumo_io.formats.scenarios import Star

SIGNAL = 'type="traffic_light"'
SIDEWALKS = ["--sidewalks.guess", "--sidewalks.guess.max-speed", "20", "--crossings.guess"]


def assert_by_the_rules(summary):
    assert_clean(summary)
    assert (summary["recoveries"], summary["incidents"]["invariants"]) == ({}, [])


@pytest.mark.parametrize(
    "stop",
    ['parkingArea="near"', 'parkingArea="far"', 'lane="CN_0" endPos="6" parking="true"'],
    ids=["before the junction", "with a way out of its own", "in the junction's mouth"],
)
def test_a_vehicle_stays_parked_until_it_has_a_grant(tmp_path, stop):
    areas = '<parkingArea id="near" lane="WC_0" startPos="-40" endPos="-3" roadsideCapacity="5"/>'
    areas += '<parkingArea id="far" lane="WC_0" startPos="60" endPos="100" departPos="120" roadsideCapacity="5"/>'
    cars = "".join(trip(f"p{k}", "WC-CN", 6 * k, inside=f'<stop {stop} duration="{5 + k}"/>') for k in range(5))
    config = star(tmp_path, flows("WC-CE SC-CN EC-CN", 500, 50) + cars, additional=areas, stop_output="stops.xml")
    assert_by_the_rules(im.run(config).summary)
    stays = {
        each["id"]: float(each["ended"]) - float(each["started"])
        for each in records(tmp_path / "stops.xml", "stopinfo")
    }
    assert all(stays[f"p{k}"] > 4.9 + k for k in range(5))


def test_nobody_waits_for_a_departure_that_they_themselves_keep_from_its_place(tmp_path):
    """SUMO inserts in the order of the times, and the second finds the first in its way. The third holds a place."""
    nodes = {"V": (-100, 0), "W": (-40, 0), "C": (0, 0, SIGNAL), "E": (90, 0), "N": (0, 90), "S": (0, -90)}
    starts = (0, 20, 0), (0.5, 18, 0), (1, 30, 9)
    cars = "".join(trip(f"a{at}", "WC-CE", time, extra=f'departPos="{at}" departSpeed="{v}"') for time, at, v in starts)
    summary = im.run(roads(tmp_path, nodes, both_ways("VW WC CE CN CS"), cars, end=100)).summary
    assert_clean(summary)


def test_those_who_can_pass_a_place_before_its_departure_is_due_do(tmp_path):
    nodes = {"V": (-150, 0), "W": (-40, 0), "C": (0, 0, SIGNAL), "E": (90, 0), "N": (0, 90), "S": (0, -90)}
    cars = trip("first", "VW-CE", 0.5) + trip("late", "WC-CE", 14, extra='departPos="20" departSpeed="10"')
    run = im.run(roads(tmp_path, nodes, both_ways("VW WC CE CN CS"), cars), all_junctions=True)
    assert_by_the_rules(run.summary)
    assert run.summary["delay"]["max"] < 1


def test_vehicles_come_abreast_through_a_gate_right_behind_a_junction(tmp_path):
    """The back of each could lie on the side road, for all that its lane and position tell."""
    nodes = {"V": (-250, 0), "W": (-110, 0), "C": (0, 0, SIGNAL), "E": (90, 0), "N": (0, 90), "S": (-110, -90)}
    edges = dict.fromkeys(["VW", "WC", "CE"], 'numLanes="3"') | both_ways("CN") | {"SW": ""}
    side = "".join(f'<connection from="SW" to="WC" fromLane="0" toLane="{lane}"/>' for lane in range(3))
    rows = "".join(
        trip(f"{lane}.{k}", "VW-CE", 3 * k, extra=f'departLane="{lane}" departSpeed="max"')
        for k in range(5)
        for lane in range(3)
    )
    assert_by_the_rules(im.run(roads(tmp_path, nodes, edges, rows, side)).summary)


def test_a_flow_may_begin_where_others_change_lane(tmp_path):
    nodes = {"V": (-200, 0), "W": (-100, 0), "C": (0, 0, SIGNAL), "E": (90, 0), "N": (0, 90), "S": (0, -90)}
    edges = {"VW": "", "WC": 'numLanes="2"'} | both_ways("CE CN CS")
    joins = '<connection from="VW" to="WC" fromLane="0" toLane="0"/>'
    routes = stream("VW-CN", 3, 90) + flows("WC-CN", 700, 90, extra='departLane="1" departPos="8" departSpeed="0"')
    summary = im.run(roads(tmp_path, nodes, edges, routes, joins), all_junctions=True).summary
    assert_clean(summary)
    assert summary["invariants"]["separation"] == 0


@pytest.mark.parametrize("step", [0.1, 1])
def test_someone_whose_walk_is_much_faster_than_their_type_gets_across(tmp_path, step):
    runner = '<person id="p" depart="1" departPos="-25"><walk from="WC" to="CE" arrivalPos="10" speed="3.4"/></person>'
    config = star(tmp_path, flows(every_turn(), 150, 25) + runner, Star(length=150), netconvert=SIDEWALKS, end=120)
    summary = im.run(config, sumo_options=["--step-length", step, "--step-method.ballistic"]).summary
    assert_clean(summary)
    assert summary["pedestrians"]["mean_wait"] < 30


def test_a_bus_that_waits_for_room_at_a_stop_lets_the_parked_one_out(tmp_path):
    stop = '<busStop id="s" lane="WC_0" startPos="100" endPos="113"/>'
    halt = '<stop busStop="s" duration="15" parking="true"/>'
    buses = "".join(trip(f"bus{k}", "WC-CN", 3 * k, "bus", inside=halt) for k in range(3))
    assert_clean(im.run(star(tmp_path, flows("SC-CN", 300, 30) + buses, additional=stop, end=150)).summary)


def test_a_bus_is_not_swept_from_its_parking_place_across_the_lanes_to_its_own(tmp_path):
    bus = trip(
        "bus", "WC-CN", 0, "bus", 'departLane="2"', '<stop lane="WC_2" endPos="100" duration="9" parking="true"/>'
    )
    queue = trip("van", "WC-CS", 0, extra='departLane="0"', inside='<stop lane="WC_0" endPos="97" duration="30"/>')
    assert_clean(im.run(star(tmp_path, bus + queue, Star(length=150, lanes=3))).summary)


@pytest.mark.parametrize(
    "plan",
    [
        '<walk edges="WC CE" busStop="near"/><ride busStop="far" lines="line"/><stop busStop="far" duration="7"/>',
        '<personTrip from="WC" to="CE" arrivalPos="790" modes="public"/>',
    ],
    ids=["stages", "trip"],
)
def test_someone_with_a_ride_to_come_waits_beside_the_road_and_keeps_their_plan(tmp_path, plan):
    """They set out where a lorry that stands there overhangs the sidewalk."""
    stops = '<busStop id="near" lane="CE_1" startPos="10" endPos="30"/>'
    stops += '<busStop id="far" lane="CE_1" startPos="760" endPos="780"/>'
    halts = '<stop busStop="near" until="90"/><stop busStop="far" until="160"/>'
    routes = '<vType id="wide" vClass="truck" width="5.5"/>'
    routes += trip("lorry", "WC-CN", 0, "wide", 'departPos="-40"', '<stop lane="WC_1" endPos="-20" until="25"/>')
    routes += f'<vehicle id="bus" type="bus" line="line" depart="0"><route edges="SC CE"/>{halts}</vehicle>'
    routes += f'<person id="p" depart="12" departPos="-23">{plan}</person>'
    config = star(tmp_path, routes, Star(length=800), netconvert=SIDEWALKS, additional=stops)
    assert_by_the_rules(im.run(config, out=tmp_path / "out").summary)
    trips = tmp_path / "out/tripinfo.xml"
    assert float(records(trips, "walk")[0]["depart"]) > 25
    assert [each["vehicle"] for each in records(trips, "ride")] == ["bus"]
    assert float(records(trips, "personinfo")[0]["duration"]) > 100


def test_the_people_of_a_flow_wait_beside_the_road_like_any_others(tmp_path):
    routes = '<vType id="wide" vClass="truck" width="5.5"/>'
    routes += trip("lorry", "WC-CN", 0, "wide", 'departPos="-40"', '<stop lane="WC_1" endPos="-20" until="25"/>')
    routes += (
        '<personFlow id="p" begin="12" number="3" period="4" departPos="-23"><walk from="WC" to="CE"/></personFlow>'
    )
    assert_by_the_rules(im.run(star(tmp_path, routes, netconvert=SIDEWALKS), out=tmp_path / "out").summary)
    assert [float(each["depart"]) > 25 for each in records(tmp_path / "out/tripinfo.xml", "walk")] == [True] * 3


def test_vehicles_keep_off_the_place_at_which_people_set_out_who_cannot_be_kept_back(tmp_path):
    walk = '<walk from="WC" to="CS" speed="1.3"/>'
    people = f'<personFlow id="p" begin="9" end="80" period="9" departPos="-1">{walk}</personFlow>'
    config = star(tmp_path, flows("WC-CS WC-CE", 250, 70, "bus") + people, netconvert=SIDEWALKS, end=300)
    summary = im.run(config).summary
    assert_clean(summary)
    assert (summary["pedestrians"]["count"], summary["invariants"]["progress"]) == (8, 0)


def test_a_fast_departure_close_to_a_junction_that_is_never_empty_gets_in(tmp_path):
    start = 'departPos="-9" departSpeed="7" insertionChecks="collision leaderGap followerGap"'
    streams = "".join(stream(way, 1.6, 90) for way in ("NC-CS", "SC-CN"))
    run = im.run(star(tmp_path, streams + trip("late", "WC-CE", 30, extra=start)), out=tmp_path / "out")
    assert_clean(run.summary)
    (late,) = (each for each in records(tmp_path / "out/tripinfo.xml", "tripinfo") if each["id"] == "late")
    assert float(late["departDelay"]) < 3


@pytest.mark.parametrize(
    ("speed", "due"), [("3", 0.5), ("max", 1), ("3", 1)], ids=["own speeds", "one is read late", "both of these"]
)
def test_two_do_not_appear_at_once_where_they_would_overlap(tmp_path, speed, due):
    """SUMO reads on in a file only when the last vehicle that it has read is due."""
    nodes = {"V": (-200, 0), "W": (-100, 0), "C": (0, 0, SIGNAL), "E": (90, 0), "N": (0, 90), "S": (0, -90)}
    edges = {"VW": "", "WC": 'numLanes="2" width="2.2"'} | both_ways("CE CN CS")
    routes = '<vType id="van" length="7" width="2.4"/>'
    routes += "".join(trip(f"car{lane}", "WC-CE", 0, extra=f'departLane="{lane}" departPos="70"') for lane in range(2))
    routes += trip("other", "NC-CS", due) * (due < 1)
    start = f'departPos="20" departSpeed="{speed}" speedFactor="1.1"'
    routes += "".join(trip(f"van{lane}", "WC-CE", 1, "van", f'departLane="{lane}" {start}') for lane in range(2))
    assert_clean(im.run(roads(tmp_path, nodes, edges, routes), all_junctions=True, out=tmp_path / "out").summary)
    vans = [each for each in records(tmp_path / "out/tripinfo.xml", "tripinfo") if each["id"].startswith("van")]
    assert {(each["vType"], float(each["speedFactor"])) for each in vans} == {("van", 1.1)}


def test_someone_who_is_held_for_long_on_the_very_end_of_a_sidewalk_stays_on_it(tmp_path, monkeypatch):
    lanes = set()

    def hold(walks, now, wishes):
        lanes.update(person.lane.id for person in now.people.values())
        return list(now.people)

    monkeypatch.setattr(Walks, "held", hold)
    people = '<personFlow id="p" begin="1" number="1" departPos="0"><walk from="CE" to="WC"/></personFlow>'
    im.run(star(tmp_path, people, netconvert=SIDEWALKS, end=30))
    assert lanes == {"CE_0"}


def test_a_departure_that_checks_nothing_waits_until_the_one_before_has_left_its_place(tmp_path):
    nodes = {"V": (-200, 0), "W": (-100, 0), "C": (0, 0, SIGNAL), "E": (90, 0), "N": (0, 90), "S": (0, -90)}
    routes = trip("first", "WC-CE", 0, extra='departPos="30" departSpeed="0"')
    routes += trip("blind", "WC-CE", 0.5, extra='departPos="28" departSpeed="3" insertionChecks="none"')
    assert_clean(im.run(roads(tmp_path, nodes, both_ways("VW WC CE CN CS"), routes), all_junctions=True).summary)
