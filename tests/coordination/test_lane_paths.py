from math import atan2, degrees

from sketches import car, cross, network

from intersection_manager.coordination.lane_paths import Change, lane_path, links_behind, trail, ways_to
from intersection_manager.roads.lane_choice import RouteStep
from intersection_manager.roads.network import path_of
from intersection_manager.safety.conflicts import Conflicts, bound

LANES = cross(2).lanes


def test_in_its_window_a_lane_change_covers_both_lanes():
    path = lane_path((RouteStep(LANES["WC_0"], LANES["WC_1"], None),), 0.0, (Change(0, 20.0, 24.0),), 60.0, ())
    assert [(span.lane, span.start) for span in path.spans] == [("WC_0", 0), ("WC_1", 20)]
    sides = {
        at: {leg.path.at(at)[0, 1].round(1) for leg in path.legs if leg.start <= at <= leg.end} for at in (9, 22, 30)
    }
    assert sides == {9: {-4.8}, 22: {-4.8, -1.6}, 30: {-1.6}}


def test_a_back_that_hangs_over_a_lanes_start_lies_on_the_straight_way_there():
    straight, (link,) = links_behind(LANES["CE_0"], 3.0, (12.0, -4.8, 0.0), 90.0)
    assert (straight, link.source.id) == ((), "WC_0")


def test_a_bus_whose_heading_shows_its_turn_does_not_also_lie_straight_back_across_the_junction():
    lane = LANES["CE_0"]
    turn = next(link for link in lane.feeds if link.source.id == "SC_0")
    line = path_of([*trail((turn,), 0.0), (lane, 0.0)])
    front, back = line.at(1.0)[0], line.at(-11.0)[0]
    hangs = links_behind(lane, 11.0, tuple(front), degrees(atan2(*(front - back)[:2])))
    assert (hangs[0], () in hangs) == ((turn,), False)
    main = lane_path((RouteStep(lane, lane, None),), 0.0, (), 60.0, hangs).legs[0]
    assert (main.end, *main.path.at(-11.0)[0]) == (60.0, *back)


def test_two_that_swap_lanes_keep_their_gap_from_where_the_leader_may_come_over():
    def changing(old, new):
        path = lane_path((RouteStep(LANES[old], LANES[new], None),), 0.0, (Change(0, 45.0, 49.0),), 80.0, ())
        return car(old, path, min_gap=1.5)

    conflicts = Conflicts()
    for rule, *_ in conflicts.between(changing("WC_0", "WC_1"), changing("WC_1", "WC_0")):
        assert [bound(conflicts.pool, rule, at) for at in (45.0, 47.0)] == [45 - 5 - 1.5, 47 - 5 - 1.5]


def test_a_long_back_hangs_over_a_short_road_into_the_junction_before():
    lane = network({"W": -80, "S": -80j, "A": 0, "C": 17, "E": 90}, "WA SA AC CE").lanes["CE_0"]
    sources = {at: sorted([link.source.id for link in way] for way in ways_to(lane, at)) for at in (5, 18)}
    assert sources == {5: [["AC_0"]], 18: [["AC_0", "SA_0"], ["AC_0", "WA_0"]]}
