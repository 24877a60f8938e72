from kinematic import World
from sketches import EAST, NORTH, car, cross, drive, join, measure

from intersection_manager.control.board import Board
from intersection_manager.control.controller import Controller
from intersection_manager.control.policies import PlanningLog, ProposedPlanner
from intersection_manager.control.schedule import Schedule


class Broken:
    def order(self, vehicles):
        raise RuntimeError("no order")


class Unlicensed(ProposedPlanner):
    """Fails as one of our own planners may."""

    falls_back = True


def test_a_failing_planner_is_counted_and_the_present_order_stands():
    schedule, log = Schedule(Board(0.1, 1.0)), PlanningLog()
    join(schedule, car("a", EAST), 0, 5)
    join(schedule, car("b", NORTH), 0, 5)
    left, inside = drive(Controller(schedule, Unlicensed(Broken()), log), 15)
    assert (list(left), inside) == (["a", "b"], 1)
    assert log.outcomes["fallback"] == log.failures["RuntimeError: no order"] > 0


def test_a_slam_is_named_and_raises_an_alarm():
    schedule, log = Schedule(Board(0.1, 1.0)), PlanningLog()
    controller = Controller(schedule, ProposedPlanner(Broken()), log)
    join(schedule, car("a", EAST), 0, 10)
    controller.answer(7.0, schedule.order, measure(schedule, [1], [9]))
    assert (log.uncovered, controller.alarm_until) == ({"a": "braked harder than its decel"}, 10.0)


def test_an_alarm_ends_also_in_an_empty_region():
    world = World(cross())
    world.add("a", "WC CE", 40, 15)
    world.step()
    world.bodies["a"].speed = 5.0
    assert world.step().drives["a"].emergency
    del world.bodies["a"]
    world.run(5)
    world.add("b", "WC CE", 40, 15)
    assert not world.step().drives["b"].emergency
