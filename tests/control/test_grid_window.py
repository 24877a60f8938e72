import numpy as np
import pytest
from sketches import EAST, car, join

from intersection_manager.control.board import Board
from intersection_manager.control.grid_window import Window
from intersection_manager.control.headways import fastest_runs
from intersection_manager.control.schedule import Schedule
from intersection_manager.planning.milp.models import Effort
from intersection_manager.planning.milp.solvers import Highs
from intersection_manager.safety.vehicles import Limit


def test_a_window_keeps_a_lanes_limit_and_the_headway_behind_a_kept_plan():
    schedule = Schedule(Board(0.1, 1.0), nominal=True)
    leader = join(schedule, car("a", EAST, max_speed=8), 25, 8)
    follower = join(schedule, car("b", EAST, headway=1.0, min_gap=2.5, limits=(Limit(40, 52, 6),)), 0, 8)
    fastest_runs(schedule, schedule.fixed()[0])
    window = Window(schedule, [follower], [leader], np.zeros((16, 16), bool), 5, 12.0)
    position, speed = window.profile(Highs().solve(window.grid.model, Effort(nodes=300)).values, 0).T
    assert speed[(position >= 40) & (position <= 52)].max() == pytest.approx(6, abs=0.01)
    gaps = schedule.plans[leader, :, 0] - position - 5 - 2.5
    assert (gaps - speed)[schedule.plans[leader, :, 0] < 90].min() > -0.1
