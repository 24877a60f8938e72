import csv
import re
import tomllib
from itertools import groupby
from pathlib import Path

import libsumo
import pytest
from scenes import flows, records, star, trip

import intersection_manager as im
from intersection_manager.experiments.comparison import CONTROLS
from intersection_manager.experiments.jobs import execute
from intersection_manager.experiments.observer import _Ground
from intersection_manager.experiments.packing import pack
from intersection_manager.experiments.specs import Spec
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.max_pressure import MaxPressure


def rows_of(config, *policies):
    spec = Spec(config=str(config), demand={"scales": [1]}, policies=list(policies), seeds=1)
    return [execute(spec, pack(spec, Path()), case) for case in spec.cases()]


def test_compare_writes_one_table_in_three_forms_and_can_be_repeated(command, tmp_path):
    config = star(tmp_path, flows("WC-CE SC-CN", 600, 200))
    options = "--seeds", 1, "--max-wait", 40, "--workers", 1, "--out", "out"
    code, output, _ = command("compare", config, *options, "--", "--end", 45)
    table, runs = (list(csv.DictReader(Path("out", k).read_text().splitlines())) for k in ("table.csv", "results.csv"))
    assert code == 0
    assert [row["control"] for row in table] == list(CONTROLS)
    assert len({row["vehicles"] for row in runs}) == 1
    assert int(runs[0]["vehicles"]) < 30
    assert float(table[-1]["delay"]) < min(float(row["delay"]) for row in table[:5])
    for row in table:
        shown = f"{float(row['delay']):.1f}"
        assert re.search(rf"{row['control']} +{shown} ", output)
        assert f"{row['control']} & {shown} & " in Path("out/table.tex").read_text()
    again = im.compare(config, "out", seeds=1, max_wait=40, sumo_options=["--end", 45])
    assert (again.reused, list(again.to_dataframe(table=True)["control"])) == (7, list(CONTROLS))
    assert "max-pressure" in again._repr_html_()
    assert Spec(**tomllib.loads(again.about["spec"])).max_wait == 40
    assert command("compare", config, *options)[0] == 2


def test_max_pressure_serves_the_longer_queue_with_yellows_and_starves_nobody(tmp_path, started):
    config = star(tmp_path, flows("WC-CE EC-CW", 1400, 140) + trip("side", "SC-CN", 30))
    started(libsumo, config)
    control, states = MaxPressure(libsumo, [read_network(tmp_path / "net.xml").junctions["C"]], 15), []
    for _ in range(1400):
        libsumo.simulationStep()
        control()
        states.append(libsumo.trafficlight.getRedYellowGreenState("C"))
    main = [(letter, len(list(steps))) for letter, steps in groupby(state[10] for state in states)]
    assert sum(steps for letter, steps in main if letter == "G") > 1000
    assert "Gr" not in "".join(letter for letter, _ in main)
    assert min(steps for letter, steps in main[:-1] if letter == "y") >= 30
    assert "side" not in libsumo.vehicle.getIDList()


def test_time_lost_by_following_speed_advice_counts_as_delay(tmp_path):
    """SUMO's own figure hides much of it."""
    config = star(tmp_path, trip("a", "WC-CE", 27), tripinfo_output="own.xml")
    (advised,) = rows_of(config, "glosa")
    im.run(config, policy="sumo", sumo_options=["--device.glosa.probability", 1, "--device.glosa.range", 300])
    (told,) = records(tmp_path / "own.xml", "tripinfo")
    assert advised["delay_mean"] == pytest.approx(float(told["duration"]) - float(told["routeLength"]) / 15, abs=0.3)
    assert advised["delay_mean"] > float(told["timeLoss"]) + 3


def test_signals_are_built_for_a_junction_that_has_none(tmp_path):
    rows = rows_of(star(tmp_path, flows("WC-CE SC-CN", 1200, 40), kind="unregulated"), "max_pressure", "glosa")
    assert [(row["status"], row["collisions"], row["stops"] > 0) for row in rows] == [("ok", 0, True)] * 2


def test_post_encroachment_is_between_roads_and_across_batches():
    ground = _Ground()
    for time, road, x, y, angle in ((0, 0, 2, 0.1, 90), (0.5, 0, 3, 0.1, 90), (2.0, 1, 0.1, 2, 0), (2.1, 2, 50, 50, 0)):
        ground.add((time, road, x, y, angle, 5))
        ground.settle()
    assert ground.settle() == 1.5
