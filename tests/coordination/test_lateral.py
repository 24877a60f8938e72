from hypothesis import given
from hypothesis import strategies as st
from sketches import WIDTH, cross

from intersection_manager.coordination.lateral import Lateral

LANES = cross(2).edges["WC"].lanes
BODIES = st.tuples(st.sampled_from(LANES), st.floats(-1.6, 1.6), st.floats(0.6, 2.5))


def sublanes(lane, offset, width):
    spans = Lateral((offset, offset), 0.0, None, 5, width, 0.8).spans(lane, 0, 0, 50, (offset, offset))
    return {(span.lane, k) for span in spans for k in range(span.across[0], span.across[1] + 1)}


@given(BODIES, BODIES)
def test_two_bodies_share_a_sublane_if_they_overlap_across_the_road_and_none_if_one_lies_between(one, other):
    (low, high), (other_low, other_high) = (
        (max(lane.middle + offset - width / 2, 0), min(lane.middle + offset + width / 2, 2 * WIDTH))
        for lane, offset, width in (one, other)
    )
    apart, shared = max(low - other_high, other_low - high), sublanes(*one) & sublanes(*other)
    assert shared if apart < -0.01 else apart < 0.8 or not shared
