"""What makes a large run fast changes none of its results."""

import subprocess
import sys

import pytest
from grids import write_grid

import intersection_manager as im
from intersection_manager import cache
from intersection_manager.compiled import compiled, running_time
from intersection_manager.control import controller
from intersection_manager.coordination.attention import Attention
from intersection_manager.safety import conflicts


@pytest.fixture(scope="module")
def trips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    config = write_grid(folder, 2, seconds=50)

    def run():
        result = im.run(config, out=folder / "out", overwrite=True, sumo_options=["--scale", 12])
        assert result.safe
        assert result.summary["planning"]["optimal"] > 5
        return (folder / "out/tripinfo.xml").read_text()

    return run, run()


def test_side_by_side_planning_gives_the_same_trips(trips, monkeypatch):
    monkeypatch.setattr(controller, "_CROWDED", 1)
    monkeypatch.setattr(controller, "cores", lambda: 4)
    assert trips[0]() == trips[1]


def test_a_vehicle_that_is_not_awake_misses_nothing(trips, monkeypatch):
    monkeypatch.setattr(Attention, "_mark", lambda *_: -1.0)
    assert trips[0]() == trips[1]


def test_no_cache_and_no_memory_give_the_same_trips(trips, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, "")
    monkeypatch.setattr(conflicts, "_CAPACITY", 60_000)
    assert trips[0]() == trips[1]


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "intersection_manager", "run", "--help"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "typer" in loaded
    assert not {"numba", "scipy", "shapely", "matplotlib", "libsumo", "pandas", "highspy"} & set(loaded)


def test_the_planning_clock_stands_still_while_a_loop_is_compiled(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr("intersection_manager.compiled.perf_counter", lambda: next(ticks))
    before = running_time()
    assert compiled(lambda number: number + 1)(1) == 2
    assert running_time() - before < next(ticks) - 1.5
