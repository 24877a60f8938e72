import bz2
import csv
import gzip
import json
import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import osmium
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import assert_clean, records, roads

import intersection_manager as im
from intersection_manager.maps.counts import read_counts
from intersection_manager.maps.driving_side import keeps_left
from intersection_manager.maps.extracts import read_extract
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.networks import read_network

ROOT = Path(__file__).parents[1]
TOWN, CROSS = ROOT / "examples/town.osm", ROOT / "sumo_configs/cross/cross.net.xml"
CASES = ROOT / "tests/cases"
NETWORK, COUNTS = read_network(CROSS), "from,to,count\nWC,CE,300\nWC,CN,45\nSC,CN,120\n"


def turns(folder):
    routes = records(folder / "scenario.rou.xml", "route")
    return Counter(turn for route in routes for turn in pairwise(route["edges"].split()))


def osm(path, *ways):
    """Each way is its tags, and its points in metres."""
    points = list(dict.fromkeys(point for _, own in ways for point in own))
    text = "".join(f'<node id="{k}" lat="{y / 111e3}" lon="{3 + x / 111e3}"/>' for k, (x, y) in enumerate(points, 1))
    for number, (tags, own) in enumerate(ways, 1):
        text += f'<way id="{number}">' + "".join(f'<nd ref="{points.index(each) + 1}"/>' for each in own)
        text += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in ({"highway": "primary"} | tags).items()) + "</way>"
    path.write_text(f'<osm version="0.6">{text}</osm>')
    return path


def test_a_map_becomes_a_scenario_that_runs_however_it_was_saved(command, tmp_path):
    code, output, _ = command("import", TOWN, "--rate", 3600, "--seconds", 40, "--out", "a")
    assert (code, "4; signals at 2" in output) == (0, True)
    assert (tmp_path / "a/map.png").read_bytes().startswith(b"\x89PNG")
    summary = im.run(tmp_path / "a/scenario.sumocfg").summary
    assert_clean(summary)
    assert summary["vehicles"]["loaded"] == pytest.approx(40, abs=15)
    text = TOWN.read_text().replace("UTF-8", "UTF-16").replace("\n", "\r\n")
    (other := tmp_path / "my town, 2.osm.xml").write_bytes(gzip.compress(text.encode("utf-16")))
    im.import_map(other, tmp_path / "b", rate=3600, seconds=40)
    for name in ("scenario.net.xml", "scenario.rou.xml", "scenario.sumocfg"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    assert command("import", TOWN, "--out", "a")[0] == 2


def test_the_list_of_turns_can_be_filled_in_and_is_met_along_whole_routes(tmp_path):
    im.import_map(TOWN, tmp_path)
    rows = list(csv.DictReader((listed := tmp_path / "turns.csv").read_text().splitlines()))
    filled = [f"{row['from']},{row['to']},{row['imported']}" for row in rows]
    listed.write_text(text := "\n".join(["from,to,count", *filled]))
    found, made = im.import_map(TOWN, tmp_path, counts=listed, overwrite=True), turns(tmp_path)
    assert all(abs(made[k["from"].lstrip("'"), k["to"].lstrip("'")] - int(k["imported"])) <= 2 for k in rows)
    assert found["vehicles"] < 0.7 * sum(int(row["imported"]) for row in rows)
    assert listed.read_text() == text


def test_counts_on_a_bare_network_are_an_hours(tmp_path):
    (tmp_path / "c.csv").write_text(COUNTS)
    im.import_map(CROSS, tmp_path, counts=tmp_path / "c.csv", seconds=1200)
    assert turns(tmp_path) == {("WC", "CE"): 100, ("WC", "CN"): 15, ("SC", "CN"): 40}


@given(
    st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]), st.sampled_from([[], ["Zählung, Mai; 2026"], ["sep=;", ""]]), st.booleans(),
    st.permutations(range(3)),
)  # fmt: skip
def test_counts_read_alike_however_a_spreadsheet_saves_them(
    tmp_path_factory, mark, encoding, end, title, gaps, columns
):
    tmp_path = tmp_path_factory.getbasetemp()
    rows = [["From edge", "To", "Count (veh/h)"], *(row.split(",") for row in COUNTS.split()[1:]), ["Total", "", "465"]]
    lines = [mark.join(row[k] for k in columns) + (end + mark * 2) * gaps for row in rows]
    (tmp_path / "c.csv").write_bytes(end.join(title + lines).encode(encoding))
    found = {(one.id, two.id): count for (one, two), count in read_counts(tmp_path / "c.csv", NETWORK).items()}
    assert list(found.items()) == [(("SC", "CN"), 120), (("WC", "CE"), 300), (("WC", "CN"), 45)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("WX,CE,3", "line 5: the map has no road 'WX'"),
        ("WC,NC,3", "no car can turn from 'WC' to 'NC'"),
        ("WC,CS,-3", "the count is '-3'"),
        ("WC,CS,nan", "the count is 'nan'"),
        ("WC,CS,1.200", "may be in thousands"),
        ("WC,CS,1,200", "more cells"),
        ("WC,CS", "cut off"),
    ],
)
def test_wrong_counts_are_named(command, tmp_path, row, message):
    (tmp_path / "c.csv").write_text(COUNTS + row)
    code, _, errors = command("import", CROSS, "--counts", "c.csv", "--out", "out")
    assert (code, message in errors, (tmp_path / "out").exists()) == (2, True, False)


def test_one_vehicle_serves_the_counts_at_each_junction_on_its_way(command, tmp_path):
    nodes = {"W": (-99, 0), "C": (0, 0), "D": (20, 0), "E": (99, 0), "S": (0, -99)}
    roads(tmp_path, nodes, dict.fromkeys(["WC", "SC", "CD", "DE"], ""), "")
    (tmp_path / "c.csv").write_text("WC,CD,100\nSC,CD,50\nCD,DE,150")
    assert command("import", "net.xml", "--counts", "c.csv", "--out", "out")[0] == 0
    assert json.loads((tmp_path / "out/import.json").read_text())["vehicles"] == 150


def test_a_map_is_refused_for_its_real_cause(command, tmp_path):
    osm(tmp_path / "bend.osm", ({}, [(0, 0), (99, 0), (99, 99)]))
    osm(tmp_path / "paths.osm", *(({"highway": "footway"}, [(0, 0), end]) for end in ((99, 0), (0, 99), (-99, 0))))
    osm(tmp_path / "empty.osm")
    (tmp_path / "cut.osm").write_text(TOWN.read_text()[:1500])
    (tmp_path / "cut.osm.gz").write_bytes(gzip.compress(TOWN.read_bytes())[:300])
    shutil.copy(CROSS.with_name("cross.rou.xml"), tmp_path / "routes.osm")
    shutil.copy(CASES / "osm/cut.osm", tmp_path / "ways.osm")
    shutil.copy(CASES / "osm/lanelet.osm", tmp_path)
    causes = {"bend": "no junction", "cut": "cut off", "routes": "<routes>", "ways": "nodes of its roads are missing"}
    for path in sorted(tmp_path.iterdir()):
        code, _, errors = command("import", path.name, "--out", "out")
        cause = causes.get(path.name.partition(".")[0], "no roads for cars")
        assert (code, cause in errors, path.name in errors, errors.count("\n")) == (2, True, True, 1), errors
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("side", [1, -1])
def test_roundabouts_and_dual_carriageways_show_the_side_on_which_people_drive(tmp_path, side):
    ring = {"junction": "roundabout"}, [(20, 0), (0, -20 * side), (-20, 0), (0, 20 * side), (20, 0)]
    street = {"oneway": "yes", "name": "Ring"}
    dual = (street, [(0, 5 * side), (200, 5 * side)]), (street, [(200, -5 * side), (0, -5 * side)])
    assert [keeps_left(read_extract(osm(tmp_path / "m.osm", *ways))) for ways in ([ring], dual)] == [side > 0] * 2


@pytest.mark.parametrize("name", ["ways_first", "out_geom"])
def test_an_export_of_overpass_is_an_ordinary_map(tmp_path, name):
    found = im.import_map(CASES / f"osm/{name}.osm", tmp_path, seconds=10)
    assert (found["junctions"], found["roads"]) == (1, 8)


def test_bzip2_and_pbf_give_the_same_network_as_xml(tmp_path):
    (tmp_path / "town.osm.bz2").write_bytes(bz2.compress(TOWN.read_bytes()))
    with osmium.SimpleWriter(str(tmp_path / "town.osm.pbf")) as writer:
        for each in osmium.FileProcessor(str(TOWN)):
            writer.add(each)
    networks = set()
    for index, source in enumerate((TOWN, tmp_path / "town.osm.bz2", tmp_path / "town.osm.pbf")):
        im.import_map(source, tmp_path / str(index), seconds=10)
        networks.add((tmp_path / str(index) / "scenario.net.xml").read_text())
    assert len(networks) == 1


@pytest.mark.parametrize(
    ("flags", "main", "local"), [([], 50, 50), (["--country", "br"], 60, 30), (["--speed-limit", 40], 40, 40)]
)
def test_a_road_without_a_limit_gets_that_of_a_town(command, tmp_path, flags, main, local):
    tags = {"highway": "trunk"}, {"highway": "residential"}, {"maxspeed": "70"}
    ways = zip(tags, ([(0, 0), end] for end in ((200, 0), (0, 200), (-200, 0))), strict=True)
    code, output, _ = command("import", osm(tmp_path / "m.osm", *ways), "--seconds", 10, "--out", "out", *flags)
    edges = read_network(tmp_path / "out/scenario.net.xml").edges
    assert [round(3.6 * edges[name].lanes[0].speed) for name in "123"] == [main, local, 70]
    assert (code, "4 roads have none" in output) == (0, True), output


def test_an_exact_header_wins_over_a_loose_one():
    assert sum(read_counts(CASES / "counts/numbered_rows.csv", NETWORK).values()) == 500


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two_years", "'count 2019' and 'count 2024'"),
        ("by_hour", "counted again, with hour '08:00'"),
        ("per_day", "'vehicles/24h' may not be in vehicles an hour"),
        ("blank_and_misspelt", "line 4: the map has no road 'NCC'"),
    ],
)
def test_counts_that_can_be_read_in_two_ways_are_refused(name, message):
    with pytest.raises(im.InputError, match=message):
        read_counts(CASES / f"counts/{name}.csv", NETWORK)


def test_importing_again_brings_the_turns_up_to_date_and_keeps_what_was_typed(tmp_path):
    def row():
        rows = csv.DictReader(listed.read_text().splitlines())
        return next((each["count"], int(each["imported"])) for each in rows if each["from"] + each["to"] == "WCCE")

    listed = tmp_path / "turns.csv"
    im.import_map(CROSS, tmp_path, rate=300)
    listed.write_text(listed.read_text().replace("WC,CE,,", "WC,CE,777,"))
    im.import_map(CROSS, tmp_path, counts=listed, overwrite=True)
    assert row() == ("777", 777)
    assert im.import_map(CROSS, tmp_path, rate=300, overwrite=True)["unused_counts"] == 1
    assert row()[0] == "777"
    assert row()[1] < 100


def test_a_netconvert_that_dies_is_said_to_have_died(command, tmp_path, monkeypatch):
    dying = tmp_path / "netconvert"
    dying.write_text("#!/bin/sh\nkill -KILL $$\n")
    dying.chmod(0o755)
    monkeypatch.setattr(programs, "binary", lambda _: str(dying))
    code, _, errors = command("import", TOWN, "--out", "out")
    assert (code, "netconvert died" in errors, "memory" in errors) == (3, True, True)
