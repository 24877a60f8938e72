import csv
import re
import tomllib
from pathlib import Path

from scenes import flows, star

import intersection_manager as im
from intersection_manager.experiments.comparison import CONTROLS
from intersection_manager.experiments.observer import _Ground
from intersection_manager.experiments.specs import Spec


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


def test_post_encroachment_is_between_roads_and_across_batches():
    ground = _Ground()
    for time, road, x, y, angle in ((0, 0, 2, 0.1, 90), (0.5, 0, 3, 0.1, 90), (2.0, 1, 0.1, 2, 0), (2.1, 2, 50, 50, 0)):
        ground.add((time, road, x, y, angle, 5))
        ground.settle()
    assert ground.settle() == 1.5
