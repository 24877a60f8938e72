import numpy as np
import pytest

from intersection_manager.verification.plans import Motion, breach, first_contact

BOX = np.array([(0, 1), (-5, 1), (-5, -1), (0, -1)], dtype=float)


def motion(name, points, start=0.0):
    """At 10 m/s for 10 s, with knots at the ends alone."""
    return Motion(
        name,
        np.array(points, dtype=float),
        5,
        BOX,
        np.array([start, start + 10]),
        np.array([0, 100.0]),
        np.full(2, 10.0),
        start,
    )


@pytest.mark.parametrize(("later", "touch"), [(0, True), (0.699, True), (0.7001, False)])
def test_a_corner_clipped_between_knots_is_found(later, touch):
    found = first_contact([motion("a", [(-40, 0), (40, 0)]), motion("b", [(0, -40), (0, 40)], later)])
    assert (found is not None) == touch


def test_a_robot_counts_only_until_its_exit():
    assert first_contact([motion("a", [(-40, 0), (-20, 0)]), motion("b", [(0, -40), (0, 40)])]) is None


def test_limits_and_boundary_conditions_can_fail():
    run = motion("a", [(-40, 0), (40, 0)])
    assert breach(run, (10, 1, 1), (0, 10), 10) is None
    assert breach(run, (9, 1, 1), (0, 10), 10) == "exceeds its top speed"
    assert breach(run, (10, 1, 1), (1, 10), 10) == "is not at its entry state at its entry time"
    assert breach(run, (10, 1, 1), (0, 10), 5) == "misses its exit speed"
    assert breach(motion("a", [(0, 0), (99, 0)]), (10, 1, 1), (0, 10), None) == "never leaves"
