import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from sketches import EAST, car, join

from intersection_manager.control.board import Board
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.footprints import Footprint, Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.safety import obstacles
from intersection_manager.safety.conflicts import STOP_LINE
from intersection_manager.safety.give_way import CLEAR, IN_THE_WAY, LOCKED
from intersection_manager.safety.vehicles import LanePath, Span, Vehicle

BODIES = st.tuples(st.floats(-9, 9), st.floats(-9, 9), st.floats(0, 360), st.floats(1, 12), st.floats(0.5, 3))


@given(BODIES, BODIES)
def test_two_bodies_touch_when_their_rectangles_do(one, other):
    shapes = [
        shapely.LineString([(x, y), (x - length * np.sin(np.radians(angle)), y - length * np.cos(np.radians(angle)))])
        for x, y, angle, length, _ in (one, other)
    ]
    apart = shapely.distance(
        *(k.buffer(body[4] / 2, cap_style="flat") for k, body in zip(shapes, (one, other), strict=True))
    )
    own, theirs = (obstacles.vehicle((x, y, 0), *rest) for x, y, *rest in (one, other))
    assert obstacles.touches([own], [theirs], apart + 1e-6)
    assert apart < 1e-5 or not obstacles.touches([own], [theirs], 0.0)
    assert not obstacles.touches([own], [obstacles.vehicle((*other[:2], 5.0), *other[2:])], 99)


@pytest.mark.parametrize(("position", "how"), [(40 - STOP_LINE + 0.2, LOCKED), (20, IN_THE_WAY)])
def test_someone_in_the_way_of_a_vehicle_is_locked_if_that_stands_in_theirs(position, how):
    schedule, line = Schedule(Board(0.1, 1.0)), Path([(-2, -10), (-2, 10)])
    across = LanePath((Leg(line, 4.75, 20),), (Span("crossing", 0, 0, 0),), 20)
    driver = join(schedule, car("a", EAST), position, 0)
    walker = join(schedule, Vehicle("p", across, Footprint(1.3, 3), 50, 50, 1.3, walks=True), 0, 0)
    for y, expected in ((-9, CLEAR), (-1.6, how)):
        body = obstacles.person((-5, y, 0), 0, 0.2, 0.5, 0.2, walker, obstacles.WAITING, 0)
        assert schedule.heed([body], 0.0)[0][2] == expected
    assert schedule.cars["barrier"][driver] < 41
