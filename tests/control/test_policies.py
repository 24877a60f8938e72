import pytest
from sketches import EAST, NORTH, car, join

from intersection_manager.control.board import Board
from intersection_manager.control.policies import EventPlanner, FirstComeFirstServed, OrderPlanner, ProposedPlanner
from intersection_manager.control.schedule import Schedule
from intersection_manager.planning.milp.solvers import Highs


def ordered(planner, blocked=False):
    schedule = Schedule(Board(0.1, 1.0))
    join(schedule, car("far", EAST), 0, 0)
    schedule.weigh(join(schedule, car("near", NORTH), 15, 10), float("inf"), 1.0, blocked)
    outcome = planner.replan(schedule, 0.0)
    return outcome, [schedule.vehicles[slot].id for slot in schedule.order]


@pytest.mark.parametrize(
    ("planner", "expected"),
    [
        (EventPlanner(Highs()), ("optimal", ["near", "far"])),
        (ProposedPlanner(FirstComeFirstServed()), ("search", ["near", "far"])),
        (OrderPlanner(), ("fallback", ["far", "near"])),
    ],
)
def test_each_planner_orders_and_says_what_decided(planner, expected):
    assert ordered(planner) == expected


def test_nobody_waits_for_a_vehicle_that_cannot_go():
    assert ordered(ProposedPlanner(FirstComeFirstServed()), blocked=True)[1] == ["far", "near"]


def test_a_proved_order_is_planned_again_only_after_a_newcomer_a_disturbance_or_a_while():
    schedule, planner = Schedule(Board(0.1, 1.0)), EventPlanner(Highs())
    join(schedule, car("far", EAST), 0, 0)
    near = join(schedule, car("near", NORTH), 15, 10)

    def plans(now):
        before = schedule.revisions.sum()
        planner.replan(schedule, now)
        return schedule.revisions.sum() > before

    assert [plans(0), plans(1), plans(5)] == [True, False, True]
    join(schedule, car("last", NORTH), 0, 0)
    assert [plans(6), plans(7)] == [True, False]
    schedule.weigh(near, float("inf"), 1.0, True)
    assert plans(8)
    schedule.weigh(near, float("inf"), 1.0, False)
    assert plans(9)
