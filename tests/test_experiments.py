import csv
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack

import numpy as np
import pytest
from scenes import flows, star, trip
from scipy import stats

import intersection_manager as im
from intersection_manager.experiments import demand, workers
from intersection_manager.experiments.jobs import TIMINGS
from intersection_manager.experiments.specs import Demand, read_spec
from intersection_manager.sumo_io.formats.networks import read_network

SPEC = 'policies = ["event", "actuated"]\nseeds = 2\n[junction]\nlength = 100\n'
SPEC += "[demand]\nrates = [200, 400]\nseconds = 30\n"


def untimed(result):
    return [{key: value for key, value in row.items() if key not in TIMINGS} for row in result.rows]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "spec.toml").write_text(SPEC)
    return folder / "spec.toml", im.experiment(folder / "spec.toml", folder / "out", workers=1)


def test_arrivals_are_poisson_with_their_shares_and_the_papers_speeds(cross):
    wanted = Demand(
        [600], seconds=20_000, entry_speed="paper", approaches={"NC": 0.5}, types={"a": {"share": 3}, "b": {}}
    )
    junctions = [read_network(cross.with_suffix(".net.xml")).junctions["C"]]
    arrivals = demand.draw(wanted, demand.flows(wanted, junctions, 600), seed=1)
    west = [each for each in arrivals if each.way[0].id == "WC"]
    assert stats.kstest(np.diff([each.time for each in west]), "expon", (0, 6)).pvalue > 0.01
    assert sum(each.way[0].id == "NC" for each in arrivals) == pytest.approx(len(west) / 2, rel=0.1)
    turns = Counter(each.way[1].id for each in west)
    assert [turns[edge] / len(west) for edge in ("CN", "CE", "CS")] == pytest.approx([0.2, 0.6, 0.2], abs=0.03)
    assert np.mean([each.kind == "a" for each in arrivals]) == pytest.approx(0.75, abs=0.02)
    assert stats.kstest([each.speed for each in arrivals], stats.truncnorm(-2 / 3, 1, 12, 3).cdf).pvalue > 0.01


def test_policies_meet_the_same_arrivals_and_are_compared_seed_by_seed(swept):
    _, result = swept
    ours, theirs = ([row for row in result.rows if row["policy"] == name] for name in ("event", "actuated"))
    assert [row["vehicles"] for row in ours] == [row["vehicles"] for row in theirs]
    differences = [one["delay_mean"] - other["delay_mean"] for one, other in zip(ours[:2], theirs[:2], strict=True)]
    assert result.table[0]["difference"] == pytest.approx(np.mean(differences))
    assert result.table[0]["difference_ci"] == pytest.approx(12.706 * stats.sem(differences), rel=1e-3)
    assert all(row["fuel_g"] > 0 and row["delay_mean[WC]"] >= 0 for row in ours[2:])
    with (result.out / "results.csv").open() as file:
        assert [float(row["delay_mean"]) for row in csv.DictReader(file)] == [row["delay_mean"] for row in result.rows]


@pytest.mark.real
def test_two_workers_and_a_resumed_sweep_agree_and_a_changed_spec_reuses_nothing_stale(swept, tmp_path):
    spec, expected = swept

    def interrupt(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        im.experiment(spec, tmp_path, workers=2, progress=interrupt)
    resumed = im.experiment(spec, tmp_path, workers=2)
    assert (resumed.reused, untimed(resumed)) == (3, untimed(expected))
    for old, new, reused in (
        ("[200, 400]", "[200]", 4),
        ("length = 100\n[demand]\nrates = [200, 400]", "[demand]\nrates = 50", 0),
    ):
        (tmp_path / spec.name).write_text(SPEC.replace(old, new))
        assert im.experiment(tmp_path / spec.name, tmp_path, workers=1, overwrite=True).reused == reused


def test_no_run_shares_its_process_with_an_earlier_one(tmp_path, monkeypatch):
    asked = []
    ask = workers._Worker.ask

    def note(worker, *job):
        asked.append(worker._process.pid)
        ask(worker, *job)

    monkeypatch.setattr(workers._Worker, "ask", note)
    (spec := tmp_path / "s.toml").write_text(SPEC.replace('"event", "actuated"', '"sumo"').replace("200, 400", "200"))
    assert [row["status"] for row in im.experiment(spec, tmp_path / "out", workers=1).rows] == ["ok", "ok"]
    assert len(set(asked)) == 2


@pytest.mark.real
def test_a_cluster_gives_the_same_rows_although_a_worker_is_killed(tmp_path):
    """The user's scenario is gone before a worker could read it."""
    (own := tmp_path / "own").mkdir()
    (own / "sign.xml").write_text(
        '<a><variableSpeedSign id="v" lanes="WC_0"><step time="0" speed="5"/></variableSpeedSign></a>'
    )
    more = '<include href="sign.xml"/><inductionLoop id="d" lane="WC_0" pos="9" file="counts/d.xml"/>'
    star(own, flows("WC-CE SC-CN", 600, 30), additional=more)
    (spec := own / "s.toml").write_text('config = "s.sumocfg"\npolicies = ["event", "sumo"]\n[demand]\nscales = [1]')
    expected = im.experiment(spec, tmp_path / "local", workers=1)
    assert [row["status"] for row in expected.rows] == ["ok"] * 6
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"],
                cwd=tempfile.mkdtemp(dir=tmp_path),
                stderr=subprocess.DEVNULL,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        found = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", found)
        while scheduler.poll() is None and not (found.exists() and found.read_text().strip().endswith("}")):
            time.sleep(0.1)
        address = re.search(r"tcp://[\d.:]+", found.read_text())[0]
        workers = [start("worker", address, "--no-nanny", "--nthreads", "2") for _ in range(2)]
        counts = []

        def progress(done, _):
            counts.append(done)
            shutil.rmtree(own, ignore_errors=True)
            if done == 2:
                workers[0].kill()

        result = im.experiment(spec, tmp_path / "out", scheduler=address, progress=progress)
    assert counts == list(range(7))
    assert untimed(result) == untimed(expected)


def test_a_sweep_whose_runs_all_fail_raises_and_writes_no_table(tmp_path, command):
    star(tmp_path, flows("WC-CE", 900, 20) + '<trip id="=x" depart="15" from="WC" to="nowhere"/>')
    (tmp_path / "spec.toml").write_text('config = "s.sumocfg"\npolicies = ["sumo"]\nseeds = 2\n[demand]\nscales = [1]')
    with pytest.raises(im.SimulationError, match=r"all 2 runs failed.*nowhere"):
        im.experiment("spec.toml", "out", workers=1)
    assert not (tmp_path / "out/table.csv").exists()


def test_a_failing_run_is_recorded_and_the_rest_go_on(tmp_path, command):
    star(tmp_path, trip("a", "WC-CE") + trip("b", "WC-CE", 9))
    spec = 'config = "s.sumocfg"\npolicies = ["sumo"]\nseeds = 1\nwarmup = 5\n[demand]\nscales = [0.001, 1]'
    (tmp_path / "spec.toml").write_text(spec)
    code, output, _ = command("experiment", "spec.toml", "--workers", "1", "--out", "out")
    assert (code, "1 run failed" in output, "nothing to measure" in output) == (3, True, True)
    rows = csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines())
    assert [row["status"] for row in rows] == ["failed", "ok"]


def test_another_experiments_results_are_not_replaced_unasked(tmp_path, command):
    for name, rate in (("one", 100), ("other", 200)):
        (tmp_path / f"{name}.toml").write_text(
            f'policies = ["floor"]\nseeds = 1\n[demand]\nrates = {rate}\nseconds = 30'
        )
    assert command("experiment", "one.toml", "--out", "out", "--workers", "1")[0] == 0
    before = (tmp_path / "out/results.csv").read_text()
    code, _, errors = command("experiment", "other.toml", "--out", "out")
    assert (code, "--overwrite" in errors, (tmp_path / "out/results.csv").read_text()) == (2, True, before)


def test_a_key_without_effect_is_refused(tmp_path):
    (tmp_path / "s.toml").write_text('config = "s.sumocfg"\n[demand]\nscales = [1]\nseconds = 60')
    with pytest.raises(im.InputError, match=r"demand\.seconds has no effect beside demand\.scales"):
        im.experiment(tmp_path / "s.toml", tmp_path / "out")


@pytest.mark.real
def test_saturation_is_marked_and_steady_drivers_lose_less(tmp_path):
    text = 'policies = ["allway_stop", "allway_stop:steady"]\nseeds = 1\n[junction]\nlength = 100\n'
    (tmp_path / "s.toml").write_text(text + "[demand]\nrates = [100, 1500]\nseconds = 90\ntypes.car = { sigma = 1 }")
    light, steady, heavy, _ = im.experiment(tmp_path / "s.toml", tmp_path / "out", workers=1).rows
    assert (light["saturated"], heavy["saturated"]) == (False, True)
    assert steady["delay_mean"] < light["delay_mean"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "Did you mean 'seeds'"),
        ('"event"', '"evnt"', "'event'"),
        ("200", "nan", "rates is nan"),
        ("= 100", "= -1", "junction.length"),
        ("= 30", "= ", "not TOML"),
    ],
)
def test_a_wrong_spec_is_refused(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(SPEC.replace(old, new))
    with pytest.raises(im.InputError, match=rf"s\.toml.*{message}"):
        read_spec(tmp_path / "s.toml")


def test_a_spec_reads_with_any_line_ends(tmp_path):
    (tmp_path / "s.toml").write_bytes(SPEC.replace("\n", "\r").encode("utf-16"))
    assert read_spec(tmp_path / "s.toml").demand.rates == [200, 400]


def test_the_example_specs_read(request):
    assert [
        len(read_spec(path).cases()) for path in sorted((request.config.rootpath / "sumo_configs").glob("*.toml"))
    ] == [54, 48, 24, 144, 39, 45]


@pytest.mark.real
def test_a_side_road_that_waits_until_demand_ends_is_saturated(tmp_path):
    text = 'policies = ["priority"]\nseeds = 1\n[junction]\nlength = 100\n[demand]\nrates = [900]\nseconds = 300\n'
    (tmp_path / "s.toml").write_text(text)
    (row,) = im.experiment(tmp_path / "s.toml", tmp_path / "out", workers=1).rows
    assert row["saturated"]


def test_collisions_beyond_the_promise_are_shown_as_such(tmp_path, command):
    (tmp_path / "f.json").write_text('{"format": 1, "faults": [{"kind": "runaway", "rate": 30, "duration": 10}]}')
    spec = 'policies = ["event"]\nseeds = 1\nfaults = ["f.json"]\n[junction]\nlength = 100\n'
    (tmp_path / "spec.toml").write_text(spec + "[demand]\nrates = [900]\nseconds = 30\n")
    code, output, _ = command("experiment", "spec.toml", "--workers", "1", "--out", "out")
    (row,) = csv.DictReader((tmp_path / "out/table.csv").read_text().splitlines())
    assert (code, row["collisions_beyond_promise"]) == (1, row["collisions"])
    for text in (output, (tmp_path / "out/report.html").read_text()):
        assert f"{row['collisions']} ({row['collisions']} beyond the promise)" in text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('policies = ["actuated"]\nlatency = 0.5', "latency has no effect"),
        ('policies = ["fcfs"]\npriority = {bus = 5}', "priority has no effect"),
        ('sumo_options = ["--seed", 3]', "--seed would be ignored"),
        ('sumo_options = ["--fcd-output", "f.xml"]', "--fcd-output would be ignored"),
        ("drain = 60", "drain would be ignored"),
    ],
)
def test_a_setting_that_no_run_would_heed_is_refused(cross, tmp_path, keys, message):
    (tmp_path / "s.toml").write_text(f"config = '{cross}'\n{keys}\n[demand]\nscales = [1]")
    with pytest.raises(im.InputError, match=message):
        im.experiment(tmp_path / "s.toml", tmp_path / "out")
