"""SUMO and its tools accept every file that we write."""

import subprocess
import sys
from pathlib import Path

import libsumo
import pytest
from lxml import etree
from scenes import OPTIONS, flows, hits_until, records, star, trip

import intersection_manager as im
from intersection_manager.sumo_io import programs

SCHEMAS = {"tripinfos": "tripinfo_file", "net": "net_file", "routes": "routes_file"}
SCHEMAS["sumoConfiguration"] = "sumoConfiguration"


def assert_valid(path):
    document = etree.parse(path)
    schema = etree.XMLSchema(file=programs.home() / f"data/xsd/{SCHEMAS[document.getroot().tag]}.xsd")
    assert schema.validate(document), schema.error_log


def tool(name, *arguments):
    script = programs.home() / "tools/output" / name
    subprocess.run([sys.executable, script, *arguments], check=True, stdout=subprocess.DEVNULL)


@pytest.mark.parametrize("options", [[], ["--tripinfo-output", "own.xml"], ["--statistic-output", "stats.xml"]])
def test_tripinfo_is_valid_with_unfinished_and_uninserted_trips(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    config = star(tmp_path, flows("WC-CE", 9000, 30), end="30")
    summary = im.run(config, out="out", sumo_options=options).summary
    trips = records("out/tripinfo.xml", "tripinfo")
    assert len(trips) == summary["vehicles"]["loaded"] > summary["vehicles"]["managed"] > 0
    assert_valid("out/tripinfo.xml")
    tool("tripinfoDiff.py", "out/tripinfo.xml", "out/tripinfo.xml", "difference.xml")


def test_sumos_statistics_read_the_trips_that_we_add(tmp_path, monkeypatch):
    """The tool divides by each trip's duration, so it fails on SUMO's own record of one that never departed."""
    monkeypatch.chdir(tmp_path)
    im.run(star(tmp_path, trip("a", "WC-CE"), end="5"), out="out", sumo_options=["--tripinfo-output", "own.xml"])
    assert (len(records("own.xml", "tripinfo")), len(records("out/tripinfo.xml", "tripinfo"))) == (0, 1)
    tool("tripStatistics.py", "-t", "out/tripinfo.xml")


def test_a_trip_that_we_measure_agrees_with_sumos_own_record(tmp_path):
    config = star(tmp_path, flows("WC-CE SC-CN", 600, 30))
    im.run(config, policy="sumo", out=tmp_path / "sumos")
    im.run(config, policy="sumo", out=tmp_path / "ours", sumo_options=["--statistic-output", tmp_path / "stats.xml"])
    sumos, ours = (
        {each["id"]: each for each in records(tmp_path / name / "tripinfo.xml", "tripinfo")}
        for name in ("sumos", "ours")
    )
    assert any(float(each["waitingTime"]) for each in sumos.values())
    for name, record in sumos.items():
        for key in ("duration", "routeLength", "waitingTime", "waitingCount", "timeLoss", "arrivalSpeed"):
            assert float(ours[name][key]) == pytest.approx(float(record[key]), abs=0.3), key


def test_an_imported_scenario_is_valid(tmp_path):
    im.import_map(Path(__file__).parents[2] / "examples/town.osm", tmp_path, seconds=30)
    for name in ("scenario.net.xml", "scenario.rou.xml", "scenario.sumocfg"):
        assert_valid(tmp_path / name)


@pytest.mark.parametrize("attached", [False, True])
def test_a_state_saved_while_a_departure_is_held_back_loads_in_plain_sumo(tmp_path, started, attached):
    bus = trip("bus", "CN-CN", 9.5, "bus", 'departPos="1" departSpeed="max"')
    config = star(tmp_path, trip("car", "SC-CN") + bus)
    saving = ["--save-state.times", "9.8", "--save-state.files", str(tmp_path / "state.xml")]
    if attached:
        started(libsumo, config, [*OPTIONS, *saving])
        manager = im.attach(libsumo)
        hits_until(libsumo, 30)
        summary = manager.summary()
        libsumo.close()
    else:
        summary = im.run(config, sumo_options=saving).summary
    assert summary["vehicles"]["delayed_entries"] == 1
    loading = ["--load-state", str(tmp_path / "state.xml"), "--tripinfo-output", str(tmp_path / "trips.xml")]
    programs.call("sumo", ["-c", str(config), *OPTIONS, *loading], config)
    assert {each["id"] for each in records(tmp_path / "trips.xml", "tripinfo")} == {"car", "bus"}
