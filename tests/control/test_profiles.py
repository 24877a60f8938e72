import numpy as np
import pytest
from sketches import EAST, NORTH, car, join

from intersection_manager.control.board import Board
from intersection_manager.control.schedule import Schedule


def test_a_lone_vehicle_goes_flat_out():
    schedule = Schedule(Board(0.1, 1.0))
    slot = join(schedule, car("a", EAST), 0, 3)
    assert schedule.planned(slot, 20) == pytest.approx((3 * 2 + 4 * 2**2 / 2, 3 + 4 * 2))


def test_a_follower_loses_its_time_at_the_holding_point_and_crosses_fast():
    schedule = Schedule(Board(0.1, 1.0))
    join(schedule, car("slow", EAST, max_speed=2), 30, 2)
    position, speed = schedule.plans[join(schedule, car("b", NORTH), 0, 8)].T
    assert position[speed.argmin()] == pytest.approx(20, abs=0.3)
    assert np.interp(46, position, speed) > 13
