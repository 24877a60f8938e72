from math import inf

import numpy as np
import pytest
from sketches import EAST, NORTH, car, join, lane_path

from intersection_manager.control.board import Board
from intersection_manager.control.headways import fastest_runs, queue_of
from intersection_manager.control.schedule import Schedule


def test_crossing_vehicles_need_a_headway_and_opposite_ones_none():
    schedule = Schedule(Board(0.1, 1.0))
    for name, path in (("east", EAST), ("north", NORTH), ("west", lane_path(1, -1))):
        join(schedule, car(name, path, max_speed=10), 0, 10)
    fixed = schedule.fixed()
    queue = queue_of(schedule, fixed, fastest_runs(schedule, fixed), np.arange(3), 0.0)
    assert queue.arrival == pytest.approx([4, 4, 4], abs=0.11)
    assert queue.headway[0, 2] == queue.headway[2, 0] == -inf
    # The follower stays able to stop at 43 m until the leader could only stop beyond 53.7 m, and each may brake alike.
    assert queue.headway[0, 1] > (53.7 - 43) / 10
    assert queue.headway[1, 0] < queue.headway[0, 1] < 3


def test_a_run_that_outlasts_the_horizon_is_not_continued_by_anothers():
    schedule = Schedule(Board(0.25, 1.0))
    for name, position in (("ahead", 12), ("behind", 4)):
        join(schedule, car(name, EAST, max_speed=0.2, zones=()), position, 0.2)
    fixed = schedule.fixed()
    runs, found = fastest_runs(schedule, fixed), []
    for stale in (0, 70):
        schedule.runs[2:] = stale
        found.append(queue_of(schedule, fixed, runs, np.arange(2), 0.0).headway[0, 1])
    assert found[0] == found[1]
