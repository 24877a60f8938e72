"""Places where SUMO lets bodies meet outside the lanes' own order: departures, bends, loops and overlapping roads."""

import pytest
from kinematic import World
from scenes import assert_clean, both_ways, configure, flows, records, roads, star, trip

import intersection_manager as im
from intersection_manager.coordination.obstacles.passages import Passages
from intersection_manager.coordination.obstacles.sidewalks import Sidewalks
from intersection_manager.roads.lane_choice import choose_lanes
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star

pytestmark = pytest.mark.real

SIGNAL = 'type="traffic_light"'
SHARP = {"C": (0, 0, SIGNAL), "W": (-100, 0), "N": (-60, -70), "E": (100, 0)}


def safe(folder, config, **settings):
    """Run, and check the verdict against SUMO's own record of the poses."""
    summary = im.run(config, sumo_options=["--fcd-output", folder / "fcd.xml"], **settings).summary
    assert_clean(summary)
    assert im.verify(folder / "fcd.xml", config)["safe"]
    return summary


def overlaps_under_sumo(folder, config):
    im.run(config, policy="sumo", sumo_options=["--fcd-output", folder / "own.xml"])
    return not im.verify(folder / "own.xml", config)["safe"]


@pytest.mark.parametrize(("onward", "speed"), [("CN", "max"), ("NV", "max"), ("NV", "0")])
def test_a_departure_into_a_turning_bus_is_put_off_or_else_the_bus_waits(tmp_path, onward, speed):
    start = f'departSpeed="{speed}"'
    routes = "".join(
        trip(f"bus{k}", "WC-CW", 30 * k, "bus") + trip(f"car{k}", f"CN-{onward}", 30 * k + 5.5 + k / 2, extra=start)
        for k in range(8)
    )
    config = roads(tmp_path, SHARP | {"V": (-120, -140)}, both_ways("WC CN CE NV"), routes, turnarounds=True)
    assert (safe(tmp_path, config)["vehicles"]["delayed_entries"] > 0) == (speed == "max")
    assert overlaps_under_sumo(tmp_path, config)


def test_a_bus_leaves_room_for_someone_who_is_about_to_set_out(tmp_path):
    routes = "".join(
        trip(f"bus{k}", "WC-CN", 40 * k, "bus")
        + f'<person id="p{k}" depart="{40 * k + 6.5 + k / 2}"><walk from="CN" to="CN" arrivalPos="25"/></person>'
        for k in range(6)
    )
    config = roads(tmp_path, SHARP, both_ways("WC CN CE", 'sidewalkWidth="2"'), routes, netconvert=["--walkingareas"])
    assert safe(tmp_path, config)["pedestrians"]["count"] == 6
    assert overlaps_under_sumo(tmp_path, config)


def test_a_bus_in_a_bend_behind_the_junction_meets_nobody(tmp_path):
    nodes = {"C": (0, 0, SIGNAL), "W": (-100, 0), "N": (0, 100), "E": (50, 35)}
    edges = both_ways("WC CN") | {"CE": 'shape="0,0 50,0 50,35"', "EC": 'shape="50,35 50,0 0,0"'}
    config = roads(tmp_path, nodes, edges, flows("WC-CE", 600, 150, "bus") + flows("EC-CW", 900, 150, extra=""))
    safe(tmp_path, config)
    assert overlaps_under_sumo(tmp_path, config)


SLANT = {"C": (0, 0, SIGNAL), "W": (-150, 0), "N": (0, 100), "E": (100, 0)}


def test_a_road_that_crosses_an_approach_outright_is_a_bridge(tmp_path):
    nodes = SLANT | {"A": (-40, -150), "B": (-40, 100)}
    config = roads(tmp_path, nodes, both_ways("WC CN CE") | {"AB": ""}, flows("WC-CE EC-CW AB-AB", 700))
    summary = safe(tmp_path, config)
    assert (summary["overlapping_roads"], summary["elsewhere"]["collisions"]) == ([], 0)
    assert summary["bridge_passes"] == len(im.verify(tmp_path / "fcd.xml", config)["bridge_passes"]) > 0
    assert summary["smallest_gap"] > 0
    assert "no junction and no height" in str(im.RunResult(summary))


def test_a_road_that_runs_over_an_approach_at_a_slant_is_managed(tmp_path):
    nodes = SLANT | {"A": (-200, -50), "B": (-15, 11)}
    config = roads(tmp_path, nodes, both_ways("WC CN CE") | {"AB": ""}, flows("WC-CE EC-CW AB-AB", 700))
    summary = safe(tmp_path, config)
    assert (summary["overlapping_roads"], summary["bridge_passes"]) == (["AB"], 0)
    assert overlaps_under_sumo(tmp_path, config)


def test_a_tram_over_an_approach_is_managed_until_its_back_has_passed(tmp_path):
    nodes = SLANT | {"A": (-190, -50), "B": (-28, 4), "D": (-10, 14)}
    edges = both_ways("WC CN CE") | dict.fromkeys(["AB", "BD"], 'allow="tram" speed="6"')
    routes = '<vType id="tram" vClass="tram"/>' + flows("WC-CE EC-CW", 900) + flows("AB-BD", 300, kind="tram")
    assert safe(tmp_path, roads(tmp_path, nodes, edges, routes))["joined_junctions"] == ["B"]


def test_vehicles_stay_managed_until_the_roads_of_a_shallow_fork_have_parted(tmp_path):
    nodes = {
        "W": (-150, 0),
        "C": (0, 0, SIGNAL + ' shape="-4,-5 4,-5 4,4 -4,4"'),
        "N": (0, 100),
        "E": (200, 0),
        "F": (200, 10),
    }
    config = roads(tmp_path, nodes, {"WC": "", "NC": "", "CE": "", "CF": 'speed="4"'}, flows("WC-CE WC-CF", 600))
    assert safe(tmp_path, config)["elsewhere"]["collisions"] == 0
    assert overlaps_under_sumo(tmp_path, config)


def test_people_who_cross_a_junction_without_crossings_are_not_hit(tmp_path):
    walks = (
        '<personFlow id="p" end="60" period="8" departPos="-5"><walk from="WC" to="CE" arrivalPos="3"/></personFlow>'
    )
    config = star(tmp_path, walks + flows("NC-CS SC-CN", 900))
    assert safe(tmp_path, config)["pedestrians"]["count"] == 8


def test_vehicles_are_taken_over_behind_a_road_that_runs_over_theirs_further_out(tmp_path):
    nodes = {"C": (0, 0, SIGNAL), "W": (-250, 0), "N": (0, 100), "E": (100, 0), "A": (-250, -55), "B": (-30, 35)}
    config = roads(tmp_path, nodes, both_ways("WC CN CE") | {"AB": ""}, flows("WC-CE NC-CE AB-AB", 900, 120))
    summary = im.run(config).summary
    assert_clean(summary)
    assert (summary["overlapping_roads"], summary["elsewhere"]["collisions"] > 0) == ([], True)


def test_two_vehicles_that_each_follow_the_other_round_a_loop(tmp_path):
    nodes = {"W": (-100, 0), "A": (0, 0, SIGNAL), "B": (45, 0, SIGNAL), "E": (145, 0), "N": (0, 100), "M": (45, 100)}
    loops = ["AB BA AW", "BA AB BE"]
    routes = "".join(
        f'<vehicle id="{k}{edges[:2]}" type="car" depart="{4 * k + n * k % 3}"><route edges="{edges}"/></vehicle>'
        for k in range(10)
        for n, edges in enumerate(loops)
    )
    config = roads(tmp_path, nodes, both_ways("WA AB BE AN BM"), routes, turnarounds=True)
    assert safe(tmp_path, config)["max_wait"] < 30


def test_a_ring_of_short_full_roads_keeps_moving(tmp_path):
    corners = {"A": (0, 0), "B": (36, 0), "C": (36, 36), "D": (0, 36)}
    outer = {"a": (-100, 0), "b": (36, -100), "c": (136, 36), "d": (0, 136)}
    nodes = {name: (*place, SIGNAL) for name, place in corners.items()} | outer
    edges = dict.fromkeys(["AB", "BC", "CD", "DA"], "") | both_ways("aA bB cC dD")
    config = roads(tmp_path, nodes, edges, flows("aA-Dd bB-Aa cC-Bb dD-Cc", 900, 45))
    assert_clean(im.run(config).summary)


def test_a_trip_that_ends_between_two_close_junctions_stays_managed_to_its_end(tmp_path):
    nodes = {"W": (-100, 0), "A": (0, 0, SIGNAL), "B": (52, 0, SIGNAL), "E": (150, 0), "N": (0, 100), "M": (52, 100)}
    routes = flows("WA-AB", 900) + flows("AB-BA", 200, kind="bus")
    edges = both_ways("WA AB BE AN BM", 'numLanes="2"')
    config = roads(tmp_path, nodes, edges, routes, turnarounds=True)
    assert safe(tmp_path, config)["vehicles"]["unsafe_entries"] == 0


def test_a_walkers_own_speed_comes_back_after_a_wait(tmp_path):
    walk = '<person id="p" depart="20" departPos="-30"><walk from="WC" to="CE" arrivalPos="40" speed="2"/></person>'
    options = ["--sidewalks.guess", "--crossings.guess", "--crossings.guess.speed-threshold", "20"]
    config = star(
        tmp_path, flows("NC-CS SC-CN", 1500) + walk, netconvert=[*options, "--sidewalks.guess.max-speed", "20"]
    )
    assert safe(tmp_path, config)["pedestrians"]["mean_wait"] > 0
    assert max(float(each["speed"]) for each in records(tmp_path / "fcd.xml", "person")[-100:]) > 1.9


def test_a_bus_that_departs_at_speed_can_stop_for_someone_on_the_corner(tmp_path):
    routes = "".join(
        f'<person id="p{k}" depart="{40 * k}" departPos="-3"><walk from="WC" to="CN" arrivalPos="9"/></person>'
        + trip(f"bus{k}", "WC-CN", 40 * k + 0.5 + k / 2, "bus")
        for k in range(6)
    )
    nodes = SHARP | {"W": (-45, 0)}
    config = roads(tmp_path, nodes, both_ways("WC CN CE", 'sidewalkWidth="2"'), routes, netconvert=["--walkingareas"])
    assert safe(tmp_path, config)["vehicles"]["slowed_entries"] > 0


def test_the_back_of_a_bus_that_turns_round_spares_people_far_along_the_sidewalk(tmp_path):
    routes = "".join(
        f'<person id="p{k}" depart="{50 * k}" departPos="{-20 - k / 2}"><walk edges="WC CE" arrivalPos="3"/></person>'
        + trip(f"bus{k}", "WC-CW", 50 * k, "bus")
        for k in range(8)
    )
    nodes = {"C": (0, 0, SIGNAL), "W": (-100, 0), "E": (100, 0), "N": (0, 100)}
    edges = both_ways("WC CE CN", 'sidewalkWidth="2"')
    config = roads(tmp_path, nodes, edges, routes, netconvert=["--walkingareas"], turnarounds=True)
    assert safe(tmp_path, config)["motion"]["jumps"] == 0


def test_a_road_over_the_junction_itself_is_managed(tmp_path):
    nodes = {"C": (0, 0, SIGNAL + ' radius="30"'), "W": (-150, 0), "N": (0, 100), "E": (150, 0)}
    nodes |= {"A": (-110, -100), "B": (90, 100)}
    config = roads(tmp_path, nodes, both_ways("WC CN CE") | {"AB": ""}, flows("WC-CE EC-CW AB-AB", 700))
    assert safe(tmp_path, config)["overlapping_roads"] == ["AB"]


def test_a_departure_leaves_room_for_the_model_of_a_managed_follower(tmp_path):
    routes = '<vType id="idm" carFollowModel="IDM" speedDev="0"/>' + "".join(
        trip(f"behind{k}", "WC-CE", 30 * k, "idm")
        + trip(f"new{k}", "CE-CE", 30 * k + 8.4 + k / 10, extra='departSpeed="6"')
        for k in range(12)
    )
    safe(tmp_path, star(tmp_path, routes))


@pytest.mark.parametrize("ahead", ["CD DE DU", "CD DE"], ids=["junction", "plain node"])
@pytest.mark.parametrize("far", ["", SIGNAL], ids=["open road", "signal"])
def test_a_vehicle_longer_than_its_first_lane_starts_clear_of_the_junction_behind(tmp_path, ahead, far):
    nodes = {"C": (0, 0, SIGNAL), "W": (-100, 0), "N": (0, 100), "S": (0, -100)}
    nodes |= {"D": (21, 0, SIGNAL) if "U" in ahead else (14, 0), "U": (21, 100), "E": (90, 0, far)}
    nodes |= {"F": (190, 0), "G": (90, 100)}
    routes = "".join(
        trip(f"car{k}", "SC-CN", 30 * k) + trip(f"bus{k}", "CD-EF", 30 * k + 6.4 + k / 5, "bus", extra="")
        for k in range(8)
    )
    config = roads(tmp_path, nodes, both_ways(f"WC CN CS EF EG {ahead}"), routes)
    assert safe(tmp_path, config)["vehicles"]["delayed_entries"] > 0


def test_a_gap_is_left_for_a_departure_that_sumo_does_not_check(tmp_path):
    routes = "".join(
        trip(f"ahead{k}", "WC-CE", 30 * k)
        + trip(f"behind{k}", "WC-CE", 30 * k + 2.2)
        + trip(f"new{k}", "CE-CE", 30 * k + 11.4 + k / 10, extra='departSpeed="12" insertionChecks="collision"')
        for k in range(4)
    )
    assert safe(tmp_path, star(tmp_path, routes))["vehicles"]["unsafe_entries"] == 0


def test_a_trip_that_turns_back_in_the_next_region_and_ends_on_an_approach_is_not_held_for_good(tmp_path):
    grid = "--grid --grid.number 2 --grid.length 40 --grid.attach-length 80 --turn-lanes 1 --turn-lanes.length 30"
    programs.call("netgenerate", [*grid.split(), "-o", str(tmp_path / "net.xml")], tmp_path)
    route = '<route edges="bottom0A0.50.00 A0A1 A0A1.10.00 A1A0 A1A0.10.00"/>'
    config = configure(tmp_path, f'<vehicle id="a" depart="0">{route}</vehicle>')
    assert safe(tmp_path, config)["delay"]["max"] < 15


def test_a_breakdown_on_one_of_two_lanes_is_passed_and_its_stop_is_no_wait(tmp_path):
    stop = '<stop lane="WC_0" endPos="-25" duration="150"/>'
    routes = trip("broken", "WC-CE", extra='departLane="0"', inside=stop) + flows("WC-CE WC-CS WC-CN NC-CS", 400)
    summary = safe(tmp_path, star(tmp_path, routes, Star(lanes=2, length=150)))
    assert summary["delay"]["max"] < 30
    assert summary["max_wait"] < 30


def test_vehicles_keep_off_a_lane_that_oncoming_traffic_shares(tmp_path):
    nodes = {"W": (-200, 0), "A": (-60, 0), "C": (0, 0, SIGNAL), "E": (100, 0), "N": (0, 100)}
    shifted = {"AC": 'shape="-60,1.6 0,1.6"', "CA": 'shape="0,-1.6 -60,-1.6"'}
    edges = {name: f'numLanes="2" {shifted.get(name, "")}' for name in both_ways("WA AC CE CN")}
    config = roads(
        tmp_path,
        nodes,
        edges,
        flows("WA-CE", 500, extra='departLane="1"') + flows("EC-AW", 500, extra='departLane="1"'),
    )
    lanes = read_network(tmp_path / "net.xml").lanes
    assert [name for name, lane in lanes.items() if lane.two_way] == ["AC_1", "CA_1"]
    steps = choose_lanes(lanes["EC_1"], [lanes[f"{k}_0"].edge for k in ("EC", "CA", "AW")], 2, "passenger", {}, {}, 50)
    assert [step.left.id for step in steps] == ["EC_0", "CA_0", "AW_0"]
    assert safe(tmp_path, config)["max_wait"] < 30


def test_people_are_watched_at_a_plain_junction_on_an_approach(tmp_path):
    nodes = {"W": (-200, 0), "A": (-50, 0), "C": (0, 0, SIGNAL), "E": (100, 0), "N": (0, 100)}
    roads(tmp_path, nodes, both_ways("WA AC CE CN"), "", netconvert=["--sidewalks.guess", "--walkingareas"])
    network = read_network(tmp_path / "net.xml")
    traffic = World(network).traffic
    sidewalks, plain = Sidewalks(traffic, Passages(traffic)), network.junctions["A"]
    assert plain.plain
    assert [len(sidewalks.near(corner, 0)) for corner in plain.corners] == [1, 1]
    assert not any(sidewalks.near(corner, 0) for corner in network.junctions["W"].corners)


def test_vehicles_join_in_time_for_roads_that_overlap_right_behind_a_junction_of_sumo(tmp_path):
    nodes = {"W": (-150, 0), "A": (0, 0, 'shape="-4,-5 4,-5 4,4 -4,4"'), "M": (0, 100), "C": (75, 0, SIGNAL)}
    nodes |= {"N": (75, -100), "E": (175, 0), "F": (200, 14)}
    edges = {"WA": "", "MA": "", "AC": "", "NC": "", "CE": "", "AF": 'speed="3"'}
    config = roads(tmp_path, nodes, edges, flows("WA-CE WA-AF", 600))
    assert safe(tmp_path, config)["elsewhere"]["collisions"] == 0
    assert overlaps_under_sumo(tmp_path, config)


def test_an_exit_that_lies_over_an_approach_is_managed_also_beyond_a_node_of_that(tmp_path):
    nodes = {"C": (0, 0, SIGNAL), "N": (0, 100), "E": (100, 0), "W": (-120, 0), "V": (-200, -30), "A": (-70, 4)}
    nodes |= {"D": (30, 4, SIGNAL), "F": (30, -100), "G": (130, 4)}
    edges = {"NC": "", "EC": "", "CW": "", "VA": "", "AD": "", "DG": "", "FD": ""}
    config = roads(tmp_path, nodes, edges, flows("NC-CW VA-DG", 700, 120))
    assert safe(tmp_path, config)["elsewhere"]["collisions"] == 0


def test_a_vehicle_whose_exit_leads_straight_back_to_it_does_not_wait_for_itself(tmp_path):
    nodes = {"C": (0, 0, SIGNAL), "W": (-100, 0), "E": (100, 0), "N": (0, 5)}
    config = roads(
        tmp_path, nodes, both_ways("WC CE CN"), trip("a", "NC-CN", extra='departSpeed="0"'), turnarounds=True
    )
    assert safe(tmp_path, config)["max_wait"] < 5
