import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from intersection_manager.verification import contact
from intersection_manager.verification.limits import LimitCheck
from intersection_manager.verification.verifier import Frame, Verifier

CAR = 5, 2, False


def judge(*steps, jumped=(), bodies=(CAR, CAR)):
    """Each step lists (x, y, angle, speed) for vehicles a and b, one second after the last."""
    verifier = Verifier()
    for time, states in enumerate(steps):
        x, y, angles, speeds = zip(*states, strict=True)
        fronts = [(*point, 0) for point in zip(x, y, strict=True)]
        verifier.add(Frame(time, ("a", "b"), bodies, fronts, angles, speeds, jumped if time else ()))
    return verifier.verdict()


def test_an_overlap_is_named_with_its_place_and_depth():
    (hit,) = judge([(10, 0, 90, 0), (5.3, 0, 90, 0)]).collisions
    assert hit.pair == ("a", "b")
    assert (hit.x, hit.y, hit.gap) == pytest.approx((5.15, 0, -0.3))


def test_the_tolerance_is_one_millimetre():
    assert judge([(10, 0, 90, 0), (5.0005, 0, 90, 0)]).safe
    assert not judge([(10, 0, 90, 0), (5.002, 0, 90, 0)]).safe


def test_a_hit_between_two_steps_is_found():
    before, after = [(-5, 0, 90, 15), (0, -5, 0, 15)], [(10, 0, 90, 15), (0, 10, 0, 15)]
    assert judge(before).safe
    assert judge(after).safe
    (hit,) = judge(before, after).collisions
    assert 4 / 15 < hit.time < 11 / 15


def test_the_smallest_gap_is_found_between_steps():
    verdict = judge([(-10, 0, 90, 20), (10, 3.2, 270, 20)], [(10, 0, 90, 20), (-10, 3.2, 270, 20)])
    assert verdict.closest.gap == pytest.approx(1.2, abs=0.005)


def test_a_jump_is_not_swept():
    steps = [(0, -3.2, 90, 0), (0, 0, 90, 0)], [(0, 3.2, 90, 0), (0, 0, 90, 0)]
    assert not judge(*steps).safe
    assert judge(*steps, jumped=[0]).safe


def test_people_are_checked_against_vehicles_only():
    person, step = (0.3, 0.5, True), [(0, 0, 90, 0), (-0.1, 0, 90, 0)]
    assert judge(step, bodies=(person, person)).safe
    assert not judge(step, bodies=(CAR, person)).safe


@given(st.integers(0, 10**6))
def test_the_search_agrees_with_dense_sampling_in_shapely(seed):
    random = np.random.default_rng(seed)
    bodies = np.zeros((4, 9))
    bodies[:2, :2], bodies[:2, contact.HEADING] = random.uniform(-7, 7, (2, 2)), random.uniform(0, 7, 2)
    bodies[:2, [contact.LENGTH, contact.WIDTH]] = random.uniform(1, (12, 3), (2, 2))
    bodies[2:] = bodies[:2]
    bodies[2:, [0, 1, contact.HEADING, contact.SURGE]] += random.uniform(-1, 1, (2, 4)) * (6, 6, 1, 1)

    def outline(row, share):
        x, y, cos, sin, half, side = contact.pose(bodies, row, row + 2, share)
        return [
            (x + a * half * cos - b * side * sin, y + a * half * sin + b * side * cos)
            for a, b in ((1, 1), (-1, 1), (-1, -1), (1, -1))
        ]

    shares = np.linspace(0, 1, 400)
    sampled = shapely.distance(*(shapely.polygons([outline(row, share) for share in shares]) for row in (0, 1))).min()
    found, _ = contact._closest(bodies, 0, 2, 1, 3, 100.0, np.empty((64, 2)))
    assert sampled - 0.05 <= max(found, 0) <= sampled + contact.PRECISION


@pytest.mark.parametrize(
    ("limit", "after", "lane", "following"),
    [("accel", 10.3, 20, 20), ("decel", 9.5, 20, 20), ("speed", 10, 9, 20), ("following", 10, 20, 9)],
)
def test_each_limit_can_be_breached(limit, after, lane, following):
    check = LimitCheck(0.1)
    check.observe("fine", 0, 10, 10.2, 2, 4, 10.2, 10.2)
    check.observe("bad", 0, 10, after, 2, 4, lane, following)
    assert list(check.breaches) == [("bad", limit)]
