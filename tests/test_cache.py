"""Collision sets are shared between equal shapes, and kept on disk."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sketches import EAST, NORTH, car

from intersection_manager import cache
from intersection_manager.cache import DiskCache
from intersection_manager.geometry.collision_sets import collision_set
from intersection_manager.geometry.footprints import Footprint, sweep
from intersection_manager.geometry.paths import Path
from intersection_manager.safety import conflicts
from intersection_manager.safety.conflicts import CELL, Conflicts, unpack


def moved(path, x, y):
    return replace(path, legs=tuple(replace(k, path=Path(k.path.points + np.array([x, y, 0]))) for k in path.legs))


def staircase(store, one=EAST, other=NORTH, **changes):
    rule = store.between(car("a", one, **changes), car("b", other))[0][0]
    store.disk.flush()
    return np.array(unpack(store.pool, rule)).tolist()


@pytest.fixture
def computed(monkeypatch):
    calls = []
    monkeypatch.setattr(conflicts, "collision_set", lambda *pair: calls.append(pair) or collision_set(*pair))
    return calls


def test_equal_shapes_share_one_set_and_others_do_not(computed):
    store = Conflicts()
    first = staircase(store)
    assert staircase(store, moved(EAST, 812.37, -55), moved(NORTH, 812.37, -55)) == first
    assert len(computed) == 1
    assert staircase(store, EAST, moved(NORTH, 1, 0)) != first
    assert staircase(store, footprint=Footprint(7, 2)) != first


@given(st.floats(-5e6, 5e6), st.floats(-20, 20), st.floats(-20, 20))
def test_a_shared_set_holds_the_true_one_wherever_it_lies(far, x, y):
    pair = car("a", moved(EAST, far, far)), car("b", moved(NORTH, far + x, far + y))
    exact = collision_set(*(sweep(each.path.legs, each.footprint, CELL) for each in pair))
    cells, bounds = np.array(staircase(Conflicts(), *(each.path for each in pair)))
    assert bounds[0] <= exact.runs[:, 1].min() * CELL
    assert cells[-1] >= exact.runs[:, 0].max() * CELL


def test_a_later_run_computes_nothing_unless_the_code_has_changed(tmp_path, computed, monkeypatch):
    found = [staircase(Conflicts(DiskCache(tmp_path / "c"))) for _ in range(2)]
    assert (found[0], len(computed)) == (found[1], 1)
    monkeypatch.setattr(conflicts, "source_digest", lambda _: b"another release")
    staircase(Conflicts(DiskCache(tmp_path / "c")))
    assert len(computed) == 2


@pytest.mark.parametrize("damage", ["noise", "cut", "value", "text", "table", "folder"])
def test_a_damaged_cache_changes_no_result(tmp_path, damage):
    path, edits = tmp_path / "c", {"value": "UPDATE entries SET value = x'789c030000000001'"}
    edits |= {"text": "UPDATE entries SET value = 'x'", "table": "ALTER TABLE entries DROP COLUMN value"}
    right = staircase(Conflicts(DiskCache(path)))
    if damage in edits:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(edits[damage])
    elif damage == "folder":
        path.unlink()
        path.mkdir()
    else:
        path.write_bytes(b"x" * 9000 if damage == "noise" else path.read_bytes()[:5000])
    assert [staircase(Conflicts(DiskCache(path))) for _ in range(3)] == [right] * 3


def test_workers_share_a_file_that_stays_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST", 500)

    def work(worker):
        disk, keys = DiskCache(tmp_path / "c"), [b"%d" % (k * worker) for k in range(900)]
        for key in keys:
            disk.put(key, key * 9)
        return [disk.get(key) in (None, key * 9) for key in keys]

    with ThreadPoolExecutor(4) as pool:
        assert all(map(all, pool.map(work, range(1, 5))))
    with closing(sqlite3.connect(tmp_path / "c")) as database:
        assert 0 < database.execute("SELECT COUNT(*) FROM entries").fetchone()[0] <= 500
