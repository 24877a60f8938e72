from sketches import EAST, NORTH, car, drive, join

from intersection_manager.control.board import Board
from intersection_manager.control.controller import Controller
from intersection_manager.control.grid_policy import Budget, GridPlanner
from intersection_manager.control.policies import PlanningLog
from intersection_manager.control.schedule import Schedule
from intersection_manager.planning.milp.solvers import Highs


def two(budget=None):
    schedule, log = Schedule(Board(0.1, 1.0), nominal=True), PlanningLog()
    join(schedule, car("far", EAST), 0, 8)
    join(schedule, car("near", NORTH), 8, 8)
    return Controller(schedule, GridPlanner(Highs(), log, budget or Budget()), log), log


def test_one_window_turns_the_order_and_vehicles_keep_to_its_plan():
    controller, log = two()
    left, inside = drive(controller, 12)
    assert (list(left), inside, log.outcomes["optimal"], log.outcomes["fallback"]) == (["near", "far"], 1, 1, 0)
    assert log.deviation < 0.1


def test_a_vehicle_that_may_not_move_is_set_aside_and_the_other_goes():
    controller, log = two()
    controller.schedule.weigh(0, float("inf"), 1.0, blocked=True)
    assert list(drive(controller, 12)[0]) == ["near"]
    assert log.outcomes["fallback"] == 0


def test_without_work_left_the_order_stands_and_the_fallback_is_counted():
    budget = Budget()
    while budget.share > -1:
        budget.pay(400)
    controller, log = two(budget)
    assert list(drive(controller, 15)[0]) == ["far", "near"]
    assert (log.outcomes["optimal"], log.outcomes["fallback"]) == (0, 1)


def test_work_comes_back_with_time_but_is_not_hoarded():
    budget = Budget()
    budget.earn(100.0)
    assert not budget.pay(10**4)
    spent = budget.share
    budget.earn(101.0)
    assert spent < budget.share < 1
    budget.earn(10**6)
    assert budget.share == 1
