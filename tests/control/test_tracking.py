import numpy as np
import pytest
from sketches import EAST, car, join, measure

from intersection_manager.control.board import Board
from intersection_manager.control.schedule import Schedule
from intersection_manager.control.tracking import CHANGED, RUNS, SLAMS


@pytest.mark.parametrize(
    ("command", "speed", "event"),
    [(10, 10, 0), (9.7, 9.7, 0), (10.4, 10.1, 0), (10, 9.7, CHANGED), (10, 9.1, CHANGED | SLAMS), (9.7, 10, RUNS)],
)
def test_a_step_from_10_m_per_s_is_judged_against_its_command(command, speed, event):
    schedule = Schedule(Board(0.1, 1.0))
    join(schedule, car("a", EAST), 0, 10)
    schedule.board.advance(np.full(len(schedule.board.wanted()), float(command)))
    events = measure(schedule, [1], [speed])
    assert (0 if events is None else events[0]) == event
