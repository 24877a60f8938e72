import numpy as np
import pytest
from sketches import EAST, NORTH, car, join, measure

from intersection_manager.control.board import Board
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.footprints import Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.safety import conflicts
from intersection_manager.safety.vehicles import LanePath

# Crosses EAST at x = 20 and then, coming back, at x = -20.
ARCH = LanePath((Leg(Path([(20, -30), (20, 20), (-20, 20), (-20, -30)]), 0, 140),), (), 140)


def test_only_the_schedule_writes_its_records():
    schedule = Schedule(Board(0.1, 1.0))
    slot = join(schedule, car("a", EAST), 0, 10)
    with pytest.raises(ValueError, match="read-only"):
        schedule.cars["speed"][slot] = 0


def test_an_order_turns_a_priority_only_while_the_leader_can_yield():
    for position, expected in ((0, [1, 0]), (30, [0, 1])):
        schedule = Schedule(Board(0.1, 1.0))
        slots = [join(schedule, car("a", EAST), position, 12), join(schedule, car("b", NORTH), 0, 5)]
        schedule.reorder(np.array([1, 0]), schedule.fixed())
        assert schedule.order.tolist() == [slots[k] for k in expected]
        assert schedule.priorities().tolist() == [[False, True], [False, False]]


def test_each_component_has_its_own_priority_and_is_dropped_once_passed():
    schedule = Schedule(Board(0.1, 1.0))
    east, arch = join(schedule, car("a", EAST), 20, 10), join(schedule, car("b", ARCH, zones=()), 22, 10)
    assert schedule.priorities().tolist() == [[False, True], [True, False]]
    schedule.reorder(np.array([1, 0]), schedule.fixed())
    assert (schedule.first[arch, east, :2].tolist(), schedule.first[east, arch, :2].tolist()) == ([1, 0], [0, 1])
    measure(schedule, [{east: 25, arch: 40}[slot] for slot in schedule.order], [10, 10])
    schedule.rewind()
    assert (schedule.rules[east, arch] != conflicts.NONE).tolist() == [False, True, False]


def test_a_full_store_keeps_the_rules_in_use(monkeypatch):
    schedule = Schedule(Board(0.1, 1.0))
    slots = [join(schedule, car(name, path), 0, 10) for name, path in (("a", EAST), ("gone", ARCH), ("b", NORTH))]
    schedule.remove(slots[1])
    rule = schedule.rules[slots[0], slots[2], 0]
    before = conflicts.unpack(schedule.pool, rule)
    monkeypatch.setattr(conflicts, "_CAPACITY", 0)
    schedule.board.tidy()
    assert schedule.rules[slots[0], slots[2], 0] < rule
    assert np.array_equal(conflicts.unpack(schedule.pool, schedule.rules[slots[0], slots[2], 0]), before)
