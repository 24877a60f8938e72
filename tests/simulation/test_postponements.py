"""A departure that has no safe place waits in SUMO's own queue, and the wait is its `departDelay`."""

import libsumo
import pytest
from scenes import assert_clean, flows, records, roads, star, trip

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star

DUE = 9.5


def squeezed(folder, **options):
    """The back of the bus `né` would lie across the way of a car that can no longer stop."""
    bus = trip("né", "CN-CN", DUE, "bus", 'departPos="1" departSpeed="max"')
    return star(folder, trip("car", "WC-CE") + bus, **options)


def bus_trip(path):
    return next(each for each in records(path, "tripinfo") if each["id"] == "né")


def test_the_wait_is_in_sumos_own_outputs_and_the_vehicle_starts_at_its_place(tmp_path):
    config = squeezed(tmp_path, fcd_output="fcd.xml", vehroute_output="routes.out.xml")
    summary = im.run(config, out=tmp_path / "out").summary
    assert_clean(summary)
    assert im.verify(tmp_path / "fcd.xml", config)["safe"]
    assert [summary["vehicles"][f"{kind}_entries"] for kind in ("delayed", "unsafe")] == [1, 0]
    bus = bus_trip(tmp_path / "out/tripinfo.xml")
    assert (float(bus["departPos"]), float(bus["speedFactor"])) == (1, 1)
    assert 0.3 < float(bus["departDelay"]) < 2
    assert {each["id"]: each["depart"] for each in records(tmp_path / "routes.out.xml", "vehicle")}["né"] == bus[
        "depart"
    ]


def test_a_driver_departs_on_time_ahead_of_a_vehicle_that_is_put_off(tmp_path):
    bus = trip("né", "CN-CN", DUE, "bus", 'departPos="1" departSpeed="max"')
    driver = trip("driver", "CN-CN", DUE + 0.1, "plain", 'departPos="90"')
    im.run(star(tmp_path, trip("car", "WC-CE") + bus + driver), human_types=["plain"], out=tmp_path / "out")
    waits = {each["id"]: float(each["departDelay"]) for each in records(tmp_path / "out/tripinfo.xml", "tripinfo")}
    assert waits["driver"] == 0
    assert waits["né"] > 0.3


@pytest.fixture
def attached(tmp_path):
    """A manager whose simulation has just put off `né`."""
    libsumo.start(["sumo", "-c", str(squeezed(tmp_path)), "--step-length", "0.1", "--step-method.ballistic"])
    try:
        manager = im.attach(libsumo)
        libsumo.simulationStep(DUE + 0.3)
        assert libsumo.simulation.getPendingVehicles() == ("né",)
        yield manager
    finally:
        libsumo.close()


def test_attach_counts_the_same_delay(tmp_path, attached):
    libsumo.simulationStep(60)
    assert attached.summary()["vehicles"]["arrived"] == 2
    libsumo.close()
    expected = im.run(tmp_path / "s.sumocfg").summary
    libsumo.start(["sumo", "-c", str(tmp_path / "s.sumocfg")])
    assert attached.summary()["delay"]["max"] == pytest.approx(expected["delay"]["max"], abs=0.3)


def test_detach_leaves_nobody_waiting(attached):
    attached.detach()
    libsumo.simulationStep(120)
    assert libsumo.simulation.getMinExpectedNumber() == 0


def test_a_script_may_remove_a_vehicle_that_waits(attached):
    libsumo.vehicle.remove("né")
    libsumo.simulationStep(60)
    assert libsumo.simulation.getMinExpectedNumber() == 0


def test_a_vehicle_that_still_waits_at_the_end_counts(tmp_path):
    summary = im.run(squeezed(tmp_path, end=DUE + 0.3), out=tmp_path / "out").summary
    assert (summary["vehicles"]["loaded"], summary["vehicles"]["delayed_entries"]) == (2, 1)
    assert summary["delay"]["max"] == pytest.approx(0.3, abs=0.11)
    assert float(bus_trip(tmp_path / "out/tripinfo.xml")["speedFactor"]) == 1


def test_two_with_one_due_time_depart_whichever_sumo_has_first(tmp_path):
    routes = "".join(trip(name, "WC-CE", 1, extra="") for name in "cba")
    assert_clean(im.run(star(tmp_path, routes, Star(length=50), end=40)).summary)


def test_a_bicycle_that_stands_on_one_lane_keeps_nobody_from_departing_on_the_next(tmp_path):
    halt = '<stop lane="WC_0" endPos="2" duration="60"/>'
    routes = '<vType id="bike" vClass="bicycle"/>' + trip("a", "WC-CE", 0, "bike", 'departLane="0"', halt)
    config = star(
        tmp_path, routes + trip("b", "WC-CE", 3, "bike", 'departLane="free"'), Star(lanes=2, length=50), end=40
    )
    vehicles = im.run(config).summary["vehicles"]
    assert (vehicles["arrived"], vehicles["delayed_entries"]) == (1, 0)


def test_random_flows_that_share_a_site_never_block_its_queue(tmp_path):
    config = star(tmp_path, flows("WC-CE WC-CN WC-CS", 36000, 0.4), Star(length=50), end=60)
    assert_clean(im.run(config).summary)


def test_two_that_are_longer_than_their_lane_do_not_depart_into_each_other(tmp_path):
    nodes = {"W": (-5, 0), "C": (0, 0, 'type="traffic_light"'), "E": (99, 0), "S": (0, -99), "N": (0, 99)}
    routes = trip("a", "WC-CE", 1, extra="") + trip("b", "WC-CE", 1, "bus", extra="")
    routes = trip("first", "SC-CN", extra='departPos="85"') + routes
    assert_clean(im.run(roads(tmp_path, nodes, {"WC": 'length="0.7"', "CE": "", "SC": "", "CN": ""}, routes)).summary)
