from math import inf

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from intersection_manager.geometry.collision_sets import collision_set
from intersection_manager.geometry.footprints import Footprint, Leg, sweep
from intersection_manager.geometry.paths import Path

CAR, CELL = Footprint(5, 2), 0.25
EAST, NORTH = Path([(-20, 0), (20, 0)]), Path([(0, -20), (0, 20)])


def between(one, other, first=CAR, second=CAR):
    return collision_set(*(sweep([Leg(p, 0, p.length)], body, CELL) for p, body in ((one, first), (other, second))))


def test_a_square_crossing_is_a_box_with_no_parallel_part():
    # The front touches the other lane 1 m before the centre, and the back leaves it 1 + 5 m after.
    hexagon = between(EAST, NORTH).hexagon()
    assert (hexagon.first_min, hexagon.first_max) == pytest.approx((19, 26), abs=CELL)
    assert (hexagon.second_min, hexagon.second_max) == pytest.approx((19, 26), abs=CELL)
    assert hexagon.completed().release == hexagon.completed().clear


def test_following_needs_the_length_of_whichever_leads():
    hexagon = between(EAST, EAST, Footprint(12, 2.5), CAR).hexagon()
    assert 12 <= hexagon.lead_max <= 12 + 2 * CELL
    assert 5 <= -hexagon.lead_min <= 5 + 2 * CELL


def test_a_merge_has_both_parts_and_a_fork_ends():
    merge = between(EAST, Path([(0, -20), (0, 0), (20, 0)])).hexagon().completed()
    assert 0 < merge.wait < merge.release < merge.clear == 40
    fork = between(EAST, Path([(-20, 0), (0, 0), (0, 20)])).hexagon()
    assert fork.first_min == 0
    assert fork.first_max < 28


def test_paths_that_cross_twice_give_two_components():
    found = between(Path([(-40, 0), (40, 0)]), Path([(-20, -20), (-20, 20), (20, 20), (20, -20)]))
    assert [round(each.hexagon().first_min) for each in found.components()] == [19, 59]


def test_neighbouring_lanes_and_bridges_do_not_conflict():
    assert not between(EAST, Path([(-20, 3.2), (20, 3.2)]))
    assert not between(EAST, Path([(0, -20, 6), (0, 20, 6)]))


points = st.lists(st.tuples(st.integers(-12, 12), st.integers(-12, 12)), min_size=2, max_size=5, unique=True)
rectangles = st.builds(Footprint, st.floats(0.5, 14), st.floats(0.4, 3), st.none(), st.none())
bodies = rectangles | st.just(Footprint(4, 3, ((0, 0), (-4, 1.5), (-3, 0), (-4, -1.5))))


@given(points, points, bodies, bodies, st.integers(0, 1000))
def test_no_real_overlap_lies_outside_a_hexagon_or_a_staircase(one, other, first, second, seed):
    one, other = Path(one), Path(other)
    random = np.random.default_rng(seed)
    s, t = random.uniform(0, one.length, 3000), random.uniform(0, other.length, 3000)
    overlap = shapely.intersects(shapely.polygons(first.along(one, s)), shapely.polygons(second.along(other, t)))
    found = between(one, other, first, second)
    hexagons = [each.hexagon() for each in found.components()]
    leading, following = (found.staircase(leads, 1000) for leads in (True, False))
    for a, b in zip(s[overlap], t[overlap], strict=True):
        assert any(shapely.multipoints(k.vertices).convex_hull.distance(shapely.Point(a, b)) < 1e-9 for k in hexagons)
        assert leading[int(a / CELL)] <= b < inf
        assert following[int(b / CELL)] <= a < inf


@pytest.mark.parametrize("position", [22.0, 22.1])
def test_a_body_that_stands_in_a_set_is_still_in_it_after_cropping(position):
    assert between(EAST, NORTH).cropped(0.0, position).hexagon().second_min < position
