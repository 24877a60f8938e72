"""Where control begins and ends, and what `all_junctions` adds."""

import pytest
from make_scenarios import write_scenario
from scenes import assert_clean, both_ways, every_turn, flows, records, roads, star, trip

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star

SIGNAL = 'type="traffic_light"'


def street(folder, apart, routes):
    """A signal at A, and a junction without one at B."""
    nodes = {"W": (-200, 0), "A": (0, 0, SIGNAL), "B": (apart, 0), "E": (apart + 200, 0), "N": (0, 200)}
    return roads(folder, nodes | {"S": (apart, -200)}, both_ways("WA AB BE AN BS"), routes, fcd_output="fcd.xml")


@pytest.mark.parametrize(("apart", "joined"), [(35, ["B"]), (120, [])])
def test_a_junction_is_joined_only_if_the_road_to_it_has_no_room_to_stop(tmp_path, apart, joined):
    summary = im.run(street(tmp_path, apart, flows("WA-BE SB-AN EB-AW", 300, 20, "plain"))).summary
    assert_clean(summary)
    assert summary["joined_junctions"] == joined


@pytest.mark.parametrize(("arm", "joined"), [(90, ["E", "N", "S", "W"]), (300, [])])
def test_a_short_dead_end_that_leads_back_to_a_gate_is_taken_in(tmp_path, arm, joined):
    nodes = {"C": (0, 0, SIGNAL), "N": (0, arm), "E": (arm, 0), "S": (0, -arm), "W": (-arm, 0)}
    config = roads(tmp_path, nodes, both_ways("NC EC SC WC"), trip("a", "CN-NC", kind="plain"), turnarounds=True)
    for policy in ("event", "sumo"):
        assert sorted(im.run(config, policy=policy).summary["joined_junctions"]) == joined


def test_those_who_depart_in_the_very_first_step_have_asked_too(tmp_path):
    """The second would appear in the first."""
    nodes = {"W": (-100, 0), "A": (0, 0, SIGNAL), "E": (100, 0), "N": (-100, 1), "S": (0, -100)}
    both = "".join(trip(edge, f"{edge}-AE", 0, "bus", 'departPos="20"') for edge in ("WA", "NA"))
    summary = im.run(roads(tmp_path, nodes, dict.fromkeys(("WA", "NA", "SA", "AE"), ""), both)).summary
    assert_clean(summary)
    assert (summary["recoveries"], summary["vehicles"]["delayed_entries"]) == ({}, 1)


def test_vehicles_get_past_a_signal_that_is_left_to_sumo_and_has_no_room_behind_it(tmp_path):
    nodes = {"W": (-150, 0), "A": (0, 0, SIGNAL), "B": (15, 0, SIGNAL), "E": (150, 0), "N": (0, 150), "S": (15, -150)}
    config = roads(tmp_path, nodes, both_ways("WA AB BE AN BS"), trip("a", "WA-BE") + trip("b", "NA-BS", 9))
    summary = im.run(config, junctions=["B"]).summary
    assert (summary["vehicles"]["arrived"], summary["teleports"], summary["elsewhere"]["teleports"]) == (2, 0, 0)


def test_drivers_keep_their_own_pace_up_to_the_gate(tmp_path):
    summary = im.run(street(tmp_path, 120, trip("a", "WA-AN", kind="plain"))).summary
    states = [each for each in records(tmp_path / "fcd.xml", "vehicle") if each["lane"] == "WA_0"]
    before = {each["speed"] for each in states if 10 < float(each["pos"]) < 60}
    after = {each["speed"] for each in states if 100 < float(each["pos"]) < 150}
    assert len(before) > 5
    assert len(after) == 1
    assert 100 < summary["takeover_distance"] < 140


def test_a_vehicle_that_queues_at_a_gate_with_its_back_just_out_of_a_junction_is_in_a_refuge(tmp_path):
    """The gate is one car's length behind B."""
    nodes = {"W": (-100, 0), "B": (0, 0), "A": (136.7, 0, SIGNAL), "E": (300, 0), "N": (136.7, 100), "S": (0, -60)}
    halts = trip("a", "WB-AE", 0, "plain", inside='<stop lane="BA_0" endPos="12.8" duration="10"/>')
    config = roads(
        tmp_path, nodes, dict.fromkeys(("WB", "BA", "AE", "NA", "BS"), ""), halts + trip("b", "WB-AE", 2, "plain")
    )
    summary = im.run(config).summary
    assert_clean(summary)
    assert summary["recoveries"] == {}


def test_all_junctions_are_managed_whether_they_have_a_signal_or_not(tmp_path, command):
    config = street(tmp_path, 120, flows("WA-BE SB-AN EB-BS", 600, 20, "plain"))
    assert command("run", config, "--all-junctions", "--out", "out")[0] == 0
    summary = im.run(config, all_junctions=True).summary
    assert_clean(summary)
    assert summary["junctions"] == ["A", "B"]
    assert summary["vehicles"]["managed"] == summary["vehicles"]["loaded"]


@pytest.mark.parametrize("setting", [{"junctions": ["C"]}, {"automated": 0.5}])
def test_what_cannot_go_with_all_junctions_is_refused(setting):
    with pytest.raises(im.InputError, match="Leave one out"):
        im.run(all_junctions=True, **setting)


def test_faults_strike_before_any_junction_of_the_whole_network(tmp_path):
    file = tmp_path / "faults.json"
    file.write_text('{"format": 1, "faults": [{"kind": "brake", "vehicle": "a", "where": "before"}]}')
    config = street(tmp_path, 120, trip("a", "SB-BE", kind="plain"))
    assert im.run(config, all_junctions=True, faults=file).summary["faults"]["injected"] == {"brake": 1}


def test_a_trip_that_starts_in_a_junctions_mouth_waits_for_its_route(tmp_path):
    """Without its route, it would be granted its first road alone, and end that grant in the way of others."""
    late = "".join(trip(f"t{k}", "AB-ES", 3 + 4 * k, "plain", "") for k in range(4))
    nodes = {"W": (-100, 0), "A": (0, 0, SIGNAL), "B": (16, 0, SIGNAL), "E": (120, 0), "S": (120, -90)}
    nodes |= {"N": (0, 100), "M": (16, -100)}
    config = roads(tmp_path, nodes, both_ways("WA AB BE ES AN BM"), flows("NA-BM MB-AW EB-AN", 500, 20, "plain") + late)
    summary = im.run(config).summary
    assert_clean(summary)
    assert summary["recoveries"] == {}


def test_a_vehicle_that_waits_to_depart_is_not_kept_out_by_the_place_held_for_its_flow(tmp_path):
    ways = "WC-CE", "WC-CN", "WC-CS"
    routes = "".join(
        f'<flow id="{way}" from="WC" to="{way[3:]}" end="40" period="10" departPos="-15"/>' for way in ways
    )
    summary = im.run(star(tmp_path, routes + flows(every_turn("NS"), 200, 30))).summary
    assert_clean(summary)
    assert summary["delay"]["max"] < 20


def test_someone_may_go_either_way_round_a_junction(tmp_path):
    """To the opposite corner, both ways are equally long."""
    walks = "".join(
        f'<person id="{start}" depart="1" departPos="-12"><walk from="{start}" to="{goal}" arrivalPos="10"/></person>'
        for start, goal in (("WC", "CN"), ("SC", "CW"), ("EC", "CS"), ("NC", "CE"))
    )
    sidewalks = ["--sidewalks.guess", "--sidewalks.guess.max-speed", "20", "--crossings.guess"]
    config = star(tmp_path, flows(every_turn(), 150, 25) + walks, netconvert=sidewalks)
    summary = im.run(config).summary
    assert_clean(summary)
    assert summary["pedestrians"]["count"] == 4


@pytest.mark.parametrize(("end", "speed"), [(24, 0), (28, 4), (38, 8)])
def test_one_who_departs_just_behind_a_stop_passes_it(tmp_path, end, speed):
    stop = f'<stop lane="AB_0" endPos="{end}" duration="60"/>'
    start = f'departLane="0" departSpeed="{speed}"'
    routes = trip("van", "AB-BC", inside=stop, extra="") + trip("car", "AB-BC", 20.1, extra=start)
    edges = dict.fromkeys(["AB", "BC"], 'numLanes="2"') | {"DB": ""}
    config = roads(tmp_path, {"A": (0, 0), "B": (70, 0), "C": (140, 0), "D": (70, 70)}, edges, routes)
    assert_clean(im.run(config, all_junctions=True, out=tmp_path / "out").summary)
    arrivals = {each["id"]: float(each["arrival"]) for each in records(tmp_path / "out/tripinfo.xml", "tripinfo")}
    assert arrivals["car"] < 50


@pytest.mark.long
def test_a_queue_that_crawls_through_a_gate_gets_no_wait_that_it_cannot_keep(tmp_path):
    config = write_scenario(tmp_path / "cross", Star(lanes=3), 1600, 900)
    assert_clean(im.run(config, seed=1, sumo_options=["--end", 340]).summary, everyone=False)


def test_a_level_crossing_with_no_room_behind_it_is_joined(tmp_path, caplog):
    nodes = {"W": (-200, 0), "X": (-18, 0, 'type="rail_crossing"'), "C": (0, 0, SIGNAL), "E": (120, 0)}
    nodes |= {"N": (0, 150), "S": (0, -150), "P": (-18, 400), "Q": (-18, -300)}
    edges = both_ways("WX XC CE CN CS") | dict.fromkeys(["PX", "XQ"], 'allow="rail"')
    trains = '<vType id="train" vClass="rail"/>' + "".join(trip(f"t{k}", "PX-XQ", 40 * k, "train", "") for k in (0, 1))
    summary = im.run(roads(tmp_path, nodes, edges, flows("WX-CE EC-XW NC-CS SC-CN", 500, 70) + trains)).summary
    assert_clean(summary)
    assert (summary["joined_junctions"], summary["left_to_sumo"], summary["recoveries"]) == (["X"], {}, {})
    assert not caplog.messages


@pytest.mark.parametrize(("kind", "joined"), [("plain", []), ("long", ["B"])])
def test_a_type_that_nothing_has_needs_no_room(tmp_path, kind, joined):
    routes = '<vType id="long" length="40"/>' + trip("a", "WA-BE", kind=kind)
    assert im.run(street(tmp_path, 62, routes)).summary["joined_junctions"] == joined


def test_a_whole_queue_of_cyclists_is_in_a_long_junction_at_once(tmp_path):
    """Each needs a refuge behind it, so all before them have to pull up."""
    nodes = {"W": (-150, 0), "C": (0, 0, SIGNAL), "E": (150, 0), "N": (0, 150), "S": (0, -150)}
    edges = both_ways("WC CE") | both_ways("CN CS", 'numLanes="9"')
    bikes = '<vType id="bike" vClass="bicycle" speedDev="0" sigma="0"/>'
    bikes += "".join(trip(f"b{k}", "WC-CE", 1.7 * k, "bike", 'departSpeed="max"') for k in range(30))
    summary = im.run(roads(tmp_path, nodes, edges, bikes)).summary
    assert_clean(summary)
    assert summary["delay"]["mean"] < 2


def test_a_body_that_lies_wholly_on_a_lane_of_one_point_is_covered(tmp_path):
    """SUMO then points it east."""
    nodes = {"N": (0, 100), "C": (0, 0, 'radius="0"'), "S": (0, -100)}
    link = '<connection from="NC" to="CS" fromLane="0" toLane="0" length="8"/>'
    config = roads(tmp_path, nodes, {"NC": "", "CS": ""}, trip("car", "NC-CS"), link)
    summary = im.run(config, all_junctions=True).summary
    assert (summary["incidents"]["invariants"], summary["vehicles"]["arrived"]) == ([], 1)
