"""A departure that has no safe place waits off the road, and the wait counts as its delay."""

import libsumo
import pytest
from scenes import assert_clean, records, star, trip

import intersection_manager as im


def squeezed(folder, inside="", **options):
    """`né` is put between two fast vehicles, where no speed or place will do."""
    new = trip("né", "CE-CE", 11, extra='departSpeed="12" insertionChecks="collision"', inside=inside)
    return star(folder, trip("ahead", "WC-CE") + trip("behind", "WC-CE", 2.2) + new, **options)


@pytest.mark.parametrize("readable", ["false", "true"])
def test_the_time_off_the_road_is_part_of_the_delay(tmp_path, readable):
    config = squeezed(tmp_path, fcd_output="fcd.xml", human_readable_time=readable)
    summary = im.run(config, out=tmp_path / "out").summary
    assert_clean(summary)
    assert im.verify(tmp_path / "fcd.xml", config)["safe"]
    counts = [summary["vehicles"][f"{kind}_entries"] for kind in ("slowed", "shifted", "delayed", "unsafe")]
    assert counts == [0, 0, 1, 0]
    (new,) = [each for each in records(tmp_path / "out/tripinfo.xml", "tripinfo") if each["id"] == "né"]
    free_flow = (float(new["arrivalPos"]) - float(new["departPos"])) / 15
    assert float(new["timeLoss"]) == pytest.approx(float(new["duration"].split(":")[-1]) - free_flow, abs=0.3)
    assert summary["delay"]["max"] == float(new["timeLoss"])


@pytest.fixture
def attached(tmp_path):
    """A manager whose simulation has just put off `né`."""
    libsumo.start(["sumo", "-c", str(squeezed(tmp_path)), "--step-length", "0.1", "--step-method.ballistic"])
    try:
        manager = im.attach(libsumo)
        libsumo.simulationStep(11.3)
        assert "né" not in libsumo.vehicle.getIDList()
        yield manager
    finally:
        libsumo.close()


def test_attach_counts_the_same_delay(tmp_path, attached):
    libsumo.simulationStep(60)
    assert attached.summary()["vehicles"]["arrived"] == 3
    libsumo.close()
    expected = im.run(tmp_path / "s.sumocfg").summary
    libsumo.start(["sumo", "-c", str(tmp_path / "s.sumocfg")])
    assert attached.summary()["delay"]["max"] == pytest.approx(expected["delay"]["max"], abs=0.3)


def test_detach_leaves_nobody_off_the_road(attached):
    attached.detach()
    libsumo.simulationStep(60)
    assert libsumo.simulation.getMinExpectedNumber() == 0


def test_a_script_may_remove_a_vehicle_that_waits(attached):
    libsumo.vehicle.remove("né")
    libsumo.simulationStep(60)
    assert libsumo.simulation.getMinExpectedNumber() == 0


def test_a_vehicle_with_a_stop_on_its_first_edge_stays_and_serves_it(tmp_path):
    config = squeezed(tmp_path, '<stop lane="CE_0" endPos="120" duration="5"/>', stop_output="stops.xml")
    assert im.run(config).summary["vehicles"]["delayed_entries"] == 0
    assert [each["id"] for each in records(tmp_path / "stops.xml", "stopinfo")] == ["né"]


def test_a_vehicle_that_still_waits_at_the_end_counts(tmp_path):
    summary = im.run(squeezed(tmp_path, end=11.6)).summary
    assert (summary["vehicles"]["loaded"], summary["vehicles"]["delayed_entries"]) == (3, 1)
    assert summary["delay"]["max"] == pytest.approx(0.5, abs=0.11)
