"""What the terminal, the tables and the pages show when a run jams or stops early."""

import csv
import json
from pathlib import Path

import libsumo
import pytest
from scenes import flows, hits_until, roads, rows_of, star, stream, trip

import intersection_manager as im
from intersection_manager.experiments.statistics import summarise
from intersection_manager.report import sweep_tables
from intersection_manager.report.sweep_plot import controls_figure


def stall(folder, vehicle):
    fault = {"kind": "stall", "vehicle": vehicle, "where": "inside"}
    (folder / "stall.json").write_text(json.dumps({"format": 1, "faults": [fault]}))
    return folder / "stall.json"


def table_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_verdict_names_a_gridlock_beside_a_collision(command, tmp_path):
    routes = trip("a", "WC-CE") + trip("b", "SC-CN") + trip("stalls", "WC-CE", 20) + trip("behind", "WC-CE", 25)
    config = star(tmp_path, routes, kind="unregulated")
    code, output, _ = command("run", config, "--policy", "sumo", "--faults", stall(tmp_path, "stalls"), "--out", "out")
    assert code == 1
    for text in (output, Path("out/report.html").read_text()):
        verdict = text[text.index("Not safe") :].partition("\n")[0]
        assert "gridlock" in verdict
        assert "2 of 4 trips did not finish" in verdict


def test_a_run_whose_vehicles_teleport_is_not_called_safe(command, tmp_path):
    code, output, _ = command("run", star(tmp_path, trip("a", "WC-CE")), "--loss", 1, "--", "--time-to-teleport", 20)
    assert ("Safe" in output, "1 teleport" in output) == (False, True), code


def test_a_run_without_vehicles_is_not_called_safe(tmp_path):
    assert str(im.run(star(tmp_path, ""))).startswith("No collision at the managed junctions. No vehicle was due")


def test_a_gridlock_is_neither_ranked_nor_differenced_nor_drawn(command, tmp_path):
    star(tmp_path, trip("a", "WC-CE") + trip("stalls", "WC-CE", 5) + trip("behind", "WC-CE", 9))
    stall(tmp_path, "stalls")
    spec = 'config = "s.sumocfg"\npolicies = ["own", "event"]\nfaults = ["stall.json"]\nseeds = 1\ndemand.scales = 1'
    Path("spec.toml").write_text(spec)
    code, output, _ = command("experiment", "spec.toml", "--workers", 1, "--out", "out")
    assert (code, "1 gridlock" in output) == (3, True)
    for row in (*table_of("out/table.csv"), *table_of("out/results.csv")):
        assert row["unfinished"] == "2"
        assert not any(row.get(key) for key in ("delay_mean", "difference", "fuel_g", "throughput"))


def test_one_run_that_stopped_leaves_its_setting_without_a_mean(tmp_path):
    own, ours = rows_of(star(tmp_path, trip("a", "WC-CE")), "own", "event")
    rows = [own, own | {"seed": 2}, ours, ours | {"seed": 2, "status": "gridlock"}]
    table = [row | {"control": row["policy"]} for row in summarise(rows, "own")]
    assert (table[1]["delay_mean"], table[1]["difference"]) == (None, None)
    assert [text.get_text() for text in controls_figure(table).axes[0].texts][1] == "did not finish"
    assert not sweep_tables.verdict(table)[0]


def test_controls_are_compared_on_the_same_whole_trips(tmp_path):
    """The signal holds most of them at the configuration's end."""
    routes = stream("WC-CE", 3, 40) + stream("SC-CN", 3, 40)
    (whole,) = rows_of(star(tmp_path, routes), "own")
    (drained,) = rows_of(star(tmp_path, routes, end="40"), "own")
    assert drained["unfinished"] == 0
    assert [drained[key] for key in ("vehicles", "delay_mean", "fuel_g", "co2_g", "stops")] == [
        whole[key] for key in ("vehicles", "delay_mean", "fuel_g", "co2_g", "stops")
    ]


def test_trips_that_are_cut_off_leave_fuel_empty_and_delay_a_bound(tmp_path):
    rows = rows_of(star(tmp_path, stream("WC-CE", 3, 40) + stream("SC-CN", 3, 40), end="40"), "own", drain=0)
    (line,) = summarise(rows, None)
    assert (line["fuel_g"], line["co2_g"], line["stops"]) == (None, None, None)
    headers, (cells,) = sweep_tables.setting_rows([line], None, "demand")
    assert int(cells[headers.index("unfinished trips")]) == rows[0]["vehicles"] - rows[0]["arrived"] > 0
    assert cells[headers.index("delay (s)")].startswith("≥")


def test_teleports_outside_the_managed_junctions_are_in_the_tables(tmp_path):
    nodes = {"W": (-150, 0), "C": (0, 0, 'type="traffic_light"'), "E": (150, 0), "S": (0, -150), "N": (0, 150)}
    nodes |= {"X": (0, 400), "Y": (150, 400), "Z": (300, 400)}
    blocker = trip("blocks", "XY-YZ", inside='<stop lane="XY_0" endPos="100" duration="60"/>')
    routes = blocker + trip("a", "WC-CE") + trip("behind", "XY-YZ", 3)
    config = roads(tmp_path, nodes, dict.fromkeys(["WC", "CE", "SC", "CN", "XY", "YZ"], ""), routes)
    rows = rows_of(config, "event", sumo_options=["--time-to-teleport", 10])
    table = summarise(rows, None)
    assert rows[0]["teleports_elsewhere"] == table[0]["teleports_elsewhere"] == 1
    assert "1 teleport elsewhere" in sweep_tables.notes(table[0], table)


def test_fuel_is_in_grams_whatever_sumo_is_told(tmp_path):
    config = star(tmp_path, flows("WC-CE", 900, 10))
    (usual,) = rows_of(config, "own")
    (told,) = rows_of(config, "own", sumo_options=["--emissions.volumetric-fuel"])
    assert told["fuel_g"] == pytest.approx(usual["fuel_g"])


def test_attach_reports_the_version_of_the_sumo_that_runs(cross, started, monkeypatch):
    started(libsumo, cross)
    monkeypatch.setattr(libsumo, "getVersion", lambda: (22, "SUMO 1.27.1"))
    manager = im.attach(libsumo)
    hits_until(libsumo, 1)
    assert manager.summary()["versions"]["eclipse-sumo"] == "1.27.1"
