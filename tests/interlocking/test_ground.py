"""What boxes must cover on roads that are drawn badly, and where they are refuges."""

from itertools import pairwise

import numpy as np
import pytest
from scenes import both_ways, roads

from intersection_manager.dispatch.contests import contested_metres
from intersection_manager.interlocking.boxes import box_at, touch
from intersection_manager.interlocking.courses import Leg, departure_stances, dragged_stances
from intersection_manager.interlocking.cover import Shape, outside
from intersection_manager.interlocking.paths import Paths
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.lane_choice import links_to
from intersection_manager.roads.walkways import Walkways
from intersection_manager.sumo_io.formats.networks import read_network

BUS = Shape(12.0, 2.5, 12.0, 2.5)
CAR = Shape(5.0, 1.8, 5.0, 2.5)
MOTORCYCLE = Shape(2.2, 0.9, 2.2, 2.5)


def ground(folder, nodes, edges, change=lambda network: None):
    roads(folder, nodes, edges, "", turnarounds=True)
    network = read_network(folder / "net.xml")
    change(network)
    paths = Paths(network, Contacts(network), 0.1)
    paths.allow_for("bus", BUS)
    return network, paths


def path_along(network, paths, shape, route):
    edges = [network.edges[name] for name in route.split()]
    links = [tuple(links_to(edge.lanes[0], after, "bus", {})) for edge, after in pairwise(edges)]
    legs = [Leg(edge, (), each) for edge, each in zip(edges, [*links, ()], strict=True)]
    return paths.path(shape, departure_stances(edges[0].lanes, 0.0), legs, 1.0)


def box_on(piece, position):
    return piece.boxes[box_at(piece.boxes, position, 0, len(piece.boxes) - 1)]


def test_a_bend_is_contested_although_the_opposite_lane_is_reached_by_turning_round(tmp_path):
    edges = {"AB": 'shape="0,0 60,0 110,30"', "BA": 'shape="110,30 60,0 0,0"'}
    network, paths = ground(tmp_path, {"A": (0, 0), "B": (110, 30)}, edges)
    contested = contested_metres(paths.sweeps, network.edges["AB"])
    assert contested[60:72].any()
    assert not contested[30:50].any()


def test_nobody_enters_a_lane_that_a_bus_is_still_turning_into(tmp_path):
    """SUMO shows the bus along its chord, far from the lane, and yet takes that for a collision."""
    nodes = {"A": (0, 0), "B": (60, 0), "C": (120, 0), "D": (60, 60)}
    network, paths = ground(tmp_path, nodes, both_ways("AB BC BD"))
    bus = path_along(network, paths, BUS, "AB BA").pieces[-1]
    motorcycle = path_along(network, paths, MOTORCYCLE, "CB BA").pieces[-1]
    assert all(touch(box_on(motorcycle, 0.1), box_on(bus, front)) for front in np.arange(0.5, 14, 0.5))
    assert not touch(box_on(motorcycle, 0.1), box_on(bus, 17))


def kinked(network):
    """The junction's lane ends 3 m beyond the start of the next road, and points back."""
    lane = network.edges["AB"].lanes[0].links[0].via[0]
    lane.shape = np.array([lane.shape[0], lane.shape[0] + (6, -4, 0)])
    network.edges["BC"].lanes[0].shape[0] += (-3, 5, 0)


def test_a_gap_is_kept_where_lanes_do_not_join_up(tmp_path):
    network, paths = ground(tmp_path, {"A": (0, 0), "B": (60, 0), "C": (60, 60)}, {"AB": "", "BC": ""}, kinked)
    _, junction, after = path_along(network, paths, CAR, "AB BC").pieces
    for back in np.arange(0.1, 1.5, 0.2):  # before the end of the junction
        for gap in np.arange(0.1, 2.4, 0.2):
            assert touch(box_on(junction, junction.length - back - gap), box_on(after, CAR.length - back))


@pytest.mark.parametrize("angle", [0, 90, 135])
def test_a_body_that_goes_straight_on_beside_the_road_is_in_its_boxes(tmp_path, angle):
    _, paths = ground(tmp_path, {"A": (0, 0), "B": (60, 0)}, {"AB": ""})
    (piece,) = paths.straight(CAR, paths.origin, angle, 20.0).pieces
    east, north = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    assert all(outside(box_on(piece, way), way * east, way * north, angle, 5.0, 1.8) < 0 for way in range(20))
    assert outside(box_on(piece, 10), 0.0, 0.0, angle, 5.0, 1.8) > 9


def test_the_first_step_onto_a_crossing_needs_all_of_it(tmp_path):
    nodes = {"A": (0, 0), "B": (60, 0, 'type="traffic_light"'), "C": (120, 0), "D": (60, 60)}
    roads(
        tmp_path,
        nodes,
        both_ways("AB BC BD", 'numLanes="2"'),
        "",
        netconvert=["--sidewalks.guess", "--crossings.guess"],
    )
    network = read_network(tmp_path / "net.xml")
    paths = Paths(network, Contacts(network), 0.1)
    crossing = next(lane for lane in network.lanes.values() if lane.edge.function == "crossing")
    (piece,) = paths.walk([Walkways().along(crossing, True)], 0.1, {}).pieces
    x, y, _ = crossing.shape[-1] - paths.origin
    assert outside(piece.boxes[0], x, y, 0.0, 0.0, 0.0) < 0
    assert outside(piece.boxes[1], x, y, 0.0, 0.0, 0.0) > 10


def test_the_back_of_a_vehicle_that_sumo_has_just_moved_over_lies_before_its_old_lane(tmp_path):
    nodes = {"A": (0, 0), "B": (60, 0), "C": (120, 0), "D": (60, 60)}
    joins = (
        '<connection from="AB" to="BC" fromLane="0" toLane="0"/><connection from="DB" to="BC" fromLane="0" toLane="1"/>'
    )
    roads(tmp_path, nodes, {"AB": "", "DB": "", "BC": 'numLanes="2"'}, "", joins)
    old, new = read_network(tmp_path / "net.xml").edges["BC"].lanes
    stances = dragged_stances(new, 3.0)
    assert {stance.lane for stance in stances} == {new}
    assert {stance.behind[-1].link.target for stance in stances} == {old}
