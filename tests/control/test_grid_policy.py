from sketches import EAST, NORTH, car, drive, join

from intersection_manager.control.controller import Controller
from intersection_manager.control.grid_policy import GridPlanner
from intersection_manager.control.policies import PlanningLog
from intersection_manager.control.schedule import Schedule
from intersection_manager.planning.milp.solvers import Highs


def two():
    schedule, log = Schedule(0.1, 1.0, nominal=True), PlanningLog()
    join(schedule, car("far", EAST), 0, 8)
    join(schedule, car("near", NORTH), 8, 8)
    return Controller(schedule, GridPlanner(Highs(), log), log), log


def test_one_window_turns_the_order_and_vehicles_keep_to_its_plan():
    controller, log = two()
    left, inside = drive(controller, 12)
    assert (list(left), inside, log.outcomes["optimal"], log.outcomes["fallback"]) == (["near", "far"], 1, 1, 0)
    assert log.deviation < 0.1


def test_a_vehicle_that_may_not_move_makes_a_counted_fallback():
    controller, log = two()
    controller.schedule.weigh(0, float("inf"), 1.0, blocked=True)
    controller.replan(0.0)
    assert log.outcomes == {"fallback": 1}
