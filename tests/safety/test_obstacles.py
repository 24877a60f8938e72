import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from intersection_manager.safety import obstacles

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
    assert obstacles.touches(own, [theirs], apart + 1e-6)
    assert apart < 1e-5 or not obstacles.touches(own, [theirs], 0.0)
    assert not obstacles.touches(own, [obstacles.vehicle((*other[:2], 5.0), *other[2:])], 99)
