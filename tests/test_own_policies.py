"""A user's policy is either what ran, or the run has no result."""

import json
import subprocess
import sys

import libsumo
import pytest
from scenes import flows, hits_until, star

import intersection_manager as im


class Answering:
    def __init__(self, answer):
        self.answer = answer

    def order(self, vehicles):
        return self.answer([vehicle.id for vehicle in vehicles])


class Misspelt:
    def order(self, vehicles):
        return [vehicle.idd for vehicle in vehicles]


def test_an_error_stops_the_run_with_its_own_traceback_and_marks_the_files(cross, tmp_path):
    with pytest.raises(AttributeError, match="idd") as raised:
        im.run(cross, policy=Misspelt(), out=tmp_path)
    assert str(raised.traceback[-1].path) == __file__
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["complete"], "idd" in summary["stopped"]) == (False, True)


def test_an_error_reaches_a_script_that_attached(cross, started):
    started(libsumo, cross)
    manager = im.attach(libsumo, policy=Misspelt())
    with pytest.raises(AttributeError, match="idd"):
        hits_until(libsumo, 60)
    assert not manager.summary()["complete"]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda _: None, "returned None"),
        (set, "no order"),
        (lambda ids: ids[0], "no order"),
        (lambda ids: [*ids, ids[0]], "twice"),
        (lambda ids: range(len(ids)), "names 0"),
    ],
)
def test_an_answer_that_is_no_order_stops_the_run(cross, answer, message):
    with pytest.raises(im.InputError, match=rf"Answering\.order .*{message}"):
        im.run(cross, policy=Answering(answer))


def test_a_class_is_not_taken_for_its_object(cross):
    with pytest.raises(im.InputError, match="the class Misspelt"):
        im.run(cross, policy=Misspelt)


def test_an_error_stops_a_comparison_with_its_traceback(cross, tmp_path):
    class Divides:
        def order(self, vehicles):
            return len(vehicles) / 0

    with pytest.raises(im.SimulationError, match=r"(?s)test_own_policies\.py.*/ 0.*ZeroDivisionError"):
        im.compare(cross, tmp_path, policy=Divides(), seeds=1, workers=1)


SCRIPT = """
import intersection_manager as im

class FarthestFirst:
    def order(self, vehicles):
        return [vehicle.id for vehicle in sorted(vehicles, key=lambda vehicle: -vehicle.distance)]

table = im.compare("s.sumocfg", "out", policy=FarthestFirst(), seeds=1).table
alone = im.run("s.sumocfg", policy=FarthestFirst()).summary["delay"]["mean"]
delays = {row["control"]: row["delay"] for row in table}
assert None not in delays.values()
assert abs(delays["FarthestFirst"] - alone) < 0.01 < delays["FarthestFirst"] - delays["event"]
"""


@pytest.mark.real
def test_a_script_without_a_main_guard_compares_its_own_policy(tmp_path):
    star(tmp_path, flows("WC-CE SC-CN", 900, 25))
    (tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    "settings", [{"policy": "sumo", "latency": 0.5}, {"policy": "fcfs", "priority": {"bus": 5}}], ids=str
)
def test_a_setting_that_the_policy_cannot_heed_is_refused(cross, settings):
    with pytest.raises(im.InputError, match="would be ignored"):
        im.run(cross, **settings)
