import pytest
from sketches import EAST, NORTH, car, join

from intersection_manager.control.board import Board
from intersection_manager.control.joining import offer
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.footprints import Footprint, Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.safety.vehicles import LanePath, Span


def with_one(position, speed):
    schedule = Schedule(Board(0.1, 1.0))
    join(schedule, car("first", EAST), position, speed)
    return schedule


def test_a_newcomer_goes_last_if_it_can_and_first_if_it_must():
    schedule = with_one(0, 5)
    assert not offer(schedule, car("b", NORTH), 0, 10).leads.any()
    assert offer(schedule, car("b", NORTH), 30, 15).leads[0, 0]
    assert len(schedule.vehicles) == 1


def test_one_that_can_do_neither_is_unsafe_unless_it_departs_more_slowly():
    schedule = with_one(30, 15)
    assert offer(schedule, car("b", NORTH), 30, 15).unsafe == schedule.order.tolist()
    slowed = offer(schedule, car("b", NORTH), 30, 15, departs=True)
    # The other's way begins 13 m ahead. It may be a little too fast to stop there, since the other will have passed.
    assert slowed.unsafe == []
    assert (2 * 3 * 13) ** 0.5 < slowed.speed < 11


def test_a_path_that_begins_in_anothers_way_cannot_yield_at_its_very_start():
    schedule, corner = with_one(30, 15), Path([(1.6, -1.6), (1.6, 40)])
    inside = LanePath((Leg(corner, 0, corner.length),), (Span("north", 0, 0, corner.length),), corner.length)
    assert offer(schedule, car("b", inside, zones=()), 0, 0).unsafe == schedule.order.tolist()


@pytest.mark.parametrize(("speed", "cyclic"), [(5, False), (12, True)])
def test_a_place_before_someone_whom_its_own_leader_must_follow_is_cyclic(speed, cyclic):
    schedule, loop = with_one(30, speed), Path([(25, -1.6), (30, -1.6), (30, -40), (1.6, -40), (1.6, -10)])
    join(schedule, car("waiting", NORTH), 30, 0)
    around = LanePath((Leg(loop, 0, loop.length),), (Span("loop", 0, 0, loop.length),), loop.length)
    place = offer(schedule, car("b", around, zones=()), 1, 0)
    assert (place.leads[:, 0].tolist(), place.unsafe, place.cyclic) == ([True, False], [], cyclic)


@pytest.mark.parametrize(("position", "goes_first"), [(15, True), (50, False)])
def test_a_vehicle_that_comes_back_over_a_crossing_can_yield_there_the_second_time(position, goes_first):
    there_and_back, over = Path([(20, -2), (-40, -2), (-40, 2), (20, 2)]), Path([(0, -10), (0, 10)])
    way = LanePath((Leg(there_and_back, 0, 124),), (Span("loop", 0, 0, 124),), 124)
    across = LanePath((Leg(over, 4.75, 20),), (Span("crossing", 0, 0, 0),), 20)
    schedule = Schedule(Board(0.1, 1.0))
    join(schedule, car("a", way, zones=()), position, 8)
    join(schedule, car("p", across, footprint=Footprint(1.3, 3), walks=True), 0, 0)
    assert schedule.fixed()[0, 1] == goes_first
