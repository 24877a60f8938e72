from math import inf

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from sketches import EAST, car

from intersection_manager.safety.vehicles import RECORD, Limit, record

STRETCHES = st.lists(st.tuples(st.floats(1, 30), st.floats(1, 14), st.booleans()), min_size=20, max_size=40)


@given(STRETCHES)
def test_joined_limits_allow_no_more_speed_and_every_stop_still_lifts(stretches):
    limits, start = [Limit(2000, inf, 0.0)], 0.0
    for length, speed, change in stretches:  # a lane change must begin half way, or the vehicle stops at the end
        limits += [Limit(start, start + length, speed)] + [Limit(start + length - 0.1, start + length / 2, 0)] * change
        start += length
    (held,) = np.array([record(car("a", EAST, limits=tuple(limits)), 0, 0)], RECORD)
    kept = held["limits"][: held["limit_count"]].tolist()
    assert [each for each in kept if each[2] == 0 and each[1] >= each[0]] == [[2000, inf, 0]]
    for limit in (each for each in limits if each.speed):
        assert any(k[0] <= limit.start and k[1] >= limit.until and 0 < k[2] <= limit.speed for k in kept)
