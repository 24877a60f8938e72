import gzip
from math import atan2, degrees

import libsumo
import pytest
import random_scenarios
from scenes import assert_clean, both_ways, every_turn, flows, records, roads, star, trip

import intersection_manager as im
from intersection_manager.roads.network import path_of
from intersection_manager.seam import Setup
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star
from intersection_manager.sumo_io.vehicles import Vehicles

SIGNAL = 'type="traffic_light"'
BUSY = flows(every_turn(), 150, 40, kind="plain")
WALKS = ["--sidewalks.guess", "--crossings.guess"]


def two_junctions(folder, apart, routes, first=SIGNAL, second=SIGNAL, **options):
    nodes = {"W": (-120, 0), "A": (0, 0, first), "B": (apart, 0, second), "E": (apart + 120, 0)}
    nodes |= {"N": (0, 120), "S": (0, -120), "M": (apart, 120), "T": (apart, -120)}
    return roads(folder, nodes, both_ways("WA AB BE AN AS BM BT"), routes, **options)


THROUGH = flows("WA-BE EB-AW NA-AS SA-BM MB-BT TB-AN", 250, 50, kind="plain")


@pytest.mark.parametrize(
    ("apart", "extra"), [(15, ""), (28, ""), (70, ""), (28, flows("WA-BT EB-AS", 150, 50, kind="bus"))]
)
def test_close_junctions(tmp_path, apart, extra):
    summary = im.run(two_junctions(tmp_path, apart, THROUGH + extra)).summary
    assert_clean(summary)
    assert summary["junctions"] == ["A", "B"]


@pytest.mark.parametrize("program", ["", 'tl="both"'])
def test_an_unmanaged_signal_within_the_approach_keeps_working(tmp_path, program):
    config = two_junctions(tmp_path, 60, THROUGH, f"{SIGNAL} {program}", f"{SIGNAL} {program}", fcd_output="fcd.xml")
    summary = im.run(config, junctions=["B"]).summary
    assert_clean(summary)
    assert (summary["junctions"], summary["joined_junctions"], summary["elsewhere"]["collisions"]) == (["B"], [], 0)
    assert (
        sum(each["lane"] == "NA_0" and each["speed"] == "0.00" for each in records(tmp_path / "fcd.xml", "vehicle"))
        > 50
    )


def test_a_queue_never_blocks_a_junction(tmp_path):
    blocker = trip("blocker", "CE-CE", extra='departPos="30"', inside='<stop lane="CE_0" endPos="40" duration="60"/>')
    config = star(tmp_path, blocker + flows("WC-CE SC-CN", 900, 50), fcd_output="fcd.xml")
    assert_clean(im.run(config, out=tmp_path / "out", max_wait=90).summary)
    assert not [
        each for each in records(tmp_path / "fcd.xml", "vehicle") if each["lane"][0] == ":" and each["speed"] == "0.00"
    ]
    assert (
        max(
            float(each["timeLoss"]) for each in records(tmp_path / "out/tripinfo.xml", "tripinfo") if "SC" in each["id"]
        )
        < 10
    )


@pytest.mark.parametrize("kind", ["priority", "right_before_left", "allway_stop"])
def test_junctions_without_signals(tmp_path, kind):
    summary = im.run(star(tmp_path, BUSY, kind=kind)).summary
    assert_clean(summary)
    assert summary["delay"]["mean"] < 6


def test_five_skewed_arms_in_left_hand_traffic(tmp_path):
    shape = Star((("N", 0), ("E", 50), ("S", 140), ("W", 215), ("X", 300)), lanes=2, length=120)
    assert_clean(
        im.run(star(tmp_path, flows(every_turn("NESWX"), 100, 40, "plain"), shape, netconvert=["--lefthand"])).summary
    )


def test_a_roundabout(tmp_path):
    nodes = {
        "a": (0, -16),
        "b": (16, 0),
        "c": (0, 16),
        "d": (-16, 0),
        "S": (0, -120),
        "E": (120, 0),
        "N": (0, 120),
        "W": (-120, 0),
    }
    edges = both_ways("Sa Eb Nc Wd") | dict.fromkeys(["ab", "bc", "cd", "da"], "")
    summary = im.run(roads(tmp_path, nodes, edges, flows("Sa-cN Eb-aS Nc-bE Wd-bE Sa-dW", 350, 40, "plain"))).summary
    assert_clean(summary)
    assert sorted(summary["junctions"]) == list("abcd")


def test_a_ramp_and_a_lane_drop(tmp_path):
    nodes = {"W": (-200, 0), "A": (0, 0), "B": (60, 0), "E": (250, 0), "R": (-150, -40)}
    edges = {"WA": 'numLanes="2" speed="25"', "AB": 'numLanes="2" speed="25"', "BE": 'speed="25"', "RA": 'speed="20"'}
    assert_clean(im.run(roads(tmp_path, nodes, edges, flows("WA-BE RA-BE", 700, 40, "plain"))).summary)


def test_a_bridge_is_no_conflict(tmp_path):
    nodes = {"W": (-99, 0, 'z="7"'), "E": (99, 0, 'z="7"'), "S": (0, -99), "N": (0, 99)}
    config = roads(tmp_path, nodes, {"WE": "", "SN": ""}, trip("a", "WE") + trip("b", "SN"), fcd_output="fcd.xml")
    assert im.run(config).summary["elsewhere"]["collisions"] == 0
    assert im.verify(tmp_path / "fcd.xml", config)["safe"]


def test_a_gzipped_network_without_internal_lanes_is_rebuilt(tmp_path):
    config = star(tmp_path, BUSY, netconvert=["--no-internal-links"])
    packed = gzip.compress((tmp_path / "net.xml").read_bytes())
    (tmp_path / "net.xml").write_bytes(packed)
    result = im.run(config, out=tmp_path / "out")
    assert_clean(result.summary)
    assert "rebuilt" in str(result)
    assert (tmp_path / "out/rebuilt.net.xml").exists()
    assert (tmp_path / "net.xml").read_bytes() == packed


def test_a_level_crossing_stays_with_sumo_and_a_tram_is_managed(tmp_path, caplog):
    nodes = {
        "W": (-200, 0),
        "X": (-70, 0, 'type="rail_crossing"'),
        "C": (0, 0, SIGNAL),
        "E": (120, 0),
        "N": (0, 150),
        "S": (0, -150),
    }
    nodes |= {"P": (-70, 300), "Q": (-70, -200)}
    edges = both_ways("WX XC CE") | {
        "NC": 'allow="tram"',
        "CS": 'allow="tram"',
        "PX": 'allow="rail"',
        "XQ": 'allow="rail"',
    }
    routes = '<vType id="tram" vClass="tram"/><vType id="train" vClass="rail"/>' + trip("train", "PX-XQ", kind="train")
    summary = im.run(
        roads(tmp_path, nodes, edges, routes + flows("NC-CS", 300, kind="tram") + flows("WX-CE EC-XW", 600))
    ).summary
    assert_clean(summary)
    assert (list(summary["left_to_sumo"]), summary["elsewhere"]["collisions"]) == (["X"], 0)
    assert caplog.messages == ["Left to SUMO: X (rail signals and level crossings stay with SUMO)."]


@pytest.mark.parametrize(
    "attributes",
    [
        'vClass="bicycle"',
        'vClass="trailer"',
        'accel="0.5" decel="1" maxSpeed="8"',
        'speedFactor="normc(1.3,0.3,0.5,2)" sigma="1"',
        'carFollowModel="IDM"',
        'carFollowModel="EIDM"',
        'carFollowModel="CACC"',
        'carFollowModel="Wiedemann"',
        'actionStepLength="1"',
    ],
)
def test_any_vehicle(tmp_path, attributes):
    routes = f'<vType id="odd" {attributes}/>' + flows(every_turn(), 50, 40, "odd") + flows(every_turn(), 80, 40)
    assert_clean(im.run(star(tmp_path, routes)).summary)


@pytest.mark.parametrize("options", [{"lateral_resolution": 0.8}, {"lanechange.duration": 3}])
def test_gradual_lane_changes(tmp_path, options):
    routes = flows(every_turn(), 120, 40, "plain", 'departLane="random" departPos="60" departPosLat="random"')
    assert_clean(im.run(star(tmp_path, routes, Star(lanes=3, length=150), **options)).summary)


@pytest.mark.parametrize("step", [0.05, 0.5, 1])
@pytest.mark.parametrize("ballistic", ["true", "false"])
def test_any_step(tmp_path, step, ballistic):
    config = star(tmp_path, BUSY, Star(lanes=2, length=150), step_length=step, **{"step-method.ballistic": ballistic})
    assert_clean(im.run(config).summary)


def test_trips_that_start_or_end_on_an_approach(tmp_path):
    routes = flows("WC-WC", 500, 40, extra='arrivalPos="130"') + flows("WC-CN", 300, 40, extra='departPos="135"')
    assert_clean(im.run(star(tmp_path, routes + BUSY)).summary)


@pytest.mark.parametrize(
    ("lane", "end", "parking"), [("WC_0", 130, "false"), ("CN_0", 16, "false"), ("WC_0", 110, "true")]
)
def test_stops_just_before_and_after_are_served(tmp_path, lane, end, parking):
    stop = f'<stop lane="{lane}" endPos="{end}" duration="8" parking="{parking}"/>'
    buses = "".join(trip(f"bus{k}", "WC-CN", 15 * k, "bus", 'departLane="1"', stop) for k in range(2))
    config = star(tmp_path, BUSY + buses, Star(lanes=2, length=150), stop_output="stops.xml")
    assert_clean(im.run(config).summary)
    served = records(tmp_path / "stops.xml", "stopinfo")
    assert [(each["id"], float(each["ended"]) - float(each["started"])) for each in served] == [
        (name, pytest.approx(8, abs=0.2)) for name in ("bus0", "bus1")
    ]


def test_a_users_script_reroutes_and_removes_vehicles(tmp_path):
    libsumo.start(
        ["sumo", "-c", str(star(tmp_path, flows(every_turn(), 200, 40))), "--step-length", "0.1", "--no-step-log"]
    )
    try:
        manager, changed = im.attach(libsumo), set()
        while libsumo.simulation.getMinExpectedNumber():
            libsumo.simulationStep()
            for name in libsumo.edge.getLastStepVehicleIDs("WC") + libsumo.edge.getLastStepVehicleIDs("NC"):
                if name not in changed and libsumo.vehicle.getLanePosition(name) > 90:
                    changed.add(name)
                    libsumo.vehicle.remove(name) if "NC-" in name else libsumo.vehicle.changeTarget(name, "CN")
    finally:
        libsumo.close()
    assert len(changed) > 8
    assert_clean(manager.summary(), everyone=False)


@pytest.mark.parametrize(
    ("kind", "step"), [("traffic_light", 0.1), ("priority", 0.1), ("traffic_light", 1), ("priority", 0.5)]
)
def test_pedestrians_get_their_turn_and_nobody_hits_them(tmp_path, kind, step):
    walks = "".join(
        f'<personFlow id="{a}" end="40" period="9" departPos="-20">'
        f'<walk from="{a}" to="{b}" arrivalPos="20"/></personFlow>'
        for a, b in (("WC", "CE"), ("SC", "CW"))
    )
    routes = walks + flows(every_turn(), 200, 70) + flows("WC-CS SC-CE", 100, 70, "bus")
    config = star(
        tmp_path,
        routes,
        kind=kind,
        netconvert=[*WALKS, "--crossings.guess.speed-threshold", "20", "--sidewalks.guess.max-speed", "20"],
        fcd_output="fcd.xml",
        step_length=step,
    )
    summary = im.run(config, max_wait=30).summary
    assert_clean(summary)
    assert summary["pedestrians"]["count"] == 10
    assert 0 < summary["pedestrians"]["max_wait"] <= 40  # those who were granted their way before go first
    assert any("_c" in each["edge"] for each in records(tmp_path / "fcd.xml", "person"))
    assert im.verify(tmp_path / "fcd.xml", config)["safe"]


@pytest.mark.real
@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        (None, 465),
        (None, 1124),
        ("cramped", 5086),
        ("cramped", 8050),
        ("cramped", 35001),
        ("cramped", 35004),
        ("ugly", 20006),
    ],
)
def test_random_scenarios(kind, seed):
    """They have a bus beside a walker, wary followers at merges, and trips that start on lanes shorter than a car."""
    wrong, arrived = random_scenarios.check((seed, None, kind, False))
    assert not wrong
    assert arrived > 0


@pytest.mark.parametrize(
    "attributes",
    [
        'vClass="trailer"',
        'vClass="tram"',
        'vClass="rail"',
        'length="16" guiShape="truck/semitrailer"',
        'length="18" guiShape="bus/flexible"',
        'vClass="bus"',
    ],
)
def test_sumo_gives_the_heading_along_the_chord_that_sweeps_assume(tmp_path, attributes):
    nodes, edges = {"S": (0, -200), "C": (0, 0), "E": (200, 0)}, dict.fromkeys(["SC", "CE"], 'allow="all"')
    config = roads(tmp_path, nodes, edges, f'<vType id="odd" {attributes}/>' + trip("a", "SC-CE", kind="odd"))
    network = read_network(tmp_path / "net.xml")
    (link,) = network.lanes["SC_0"].links
    path = path_of([(link.source, -link.source.length), (link.via[0], 0), (link.target, link.length)])
    libsumo.start(["sumo", "-c", str(config), "--step-length", "0.1", "--no-step-log"])
    try:
        while libsumo.lane.getLastStepVehicleIDs("CE_0") == ():
            libsumo.simulationStep()
        body = Vehicles(libsumo, Setup(network, 0.1)).vehicle_type("a").footprint
        ((east, north),) = path.poses(link.length + libsumo.vehicle.getLanePosition("a"), body.cab or body.length)[1]
        assert degrees(atan2(east, north)) == pytest.approx(libsumo.vehicle.getAngle("a"), abs=0.2)
    finally:
        libsumo.close()


def test_a_lane_is_shown_by_its_id_and_not_with_the_whole_network(tmp_path):
    star(tmp_path, "")
    assert repr(read_network(tmp_path / "net.xml").lanes["WC_0"]) == "Lane('WC_0')"
