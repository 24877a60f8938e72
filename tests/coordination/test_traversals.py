from math import inf

import pytest
from kinematic import World
from sketches import TURNING, cross, network

from intersection_manager.seam import Spot


def planned(world, route, position=30.0):
    world.add("a", route, position, 0)
    world.step()
    return world.way("a")


def test_a_turn_has_its_zone_its_limit_and_a_tail():
    way = planned(World(cross()), "WC CN")
    ((hold, entry, leaves),) = way.vehicle.zones
    assert (entry, hold) == pytest.approx((80, 80 - TURNING**2 / (2 * 4)))
    assert way.vehicle.limits == ((entry, leaves, TURNING),)
    assert (way.vehicle.path.end, way.storage[0][0].id) == (pytest.approx(leaves + 5 + 15), "CN_0")


def test_a_stop_on_the_approach_ends_the_way():
    world = World(cross())
    world.stops["a"] = Spot(world.setup.network.lanes["WC_0"], 90.0)
    way = planned(world, "WC CE")
    assert way.vehicle.zones == ()
    assert way.vehicle.limits == ((pytest.approx(way.origins[way.stop.lane] + 90.05), inf, 0),)


def test_after_a_shallow_fork_a_vehicle_stays_managed_until_the_roads_have_parted():
    nodes = {"W": -100, "C": 0, "E": 200, "F": 200 + 8j, "N": 100j}
    way = planned(World(network(nodes, "WC NC CE CF")), "WC CE")
    # The middles are 8 m apart after 200 m, and the widest vehicles need 2.6 m. The roads begin 7.2 m from the node.
    assert way.vehicle.path.end - way.exit == pytest.approx(200 * 2.6 / 8 - 7.2 + 5, abs=3)


def test_a_traversal_ends_before_another_regions_junction_also_if_the_route_comes_back():
    nodes = {"W": -100, "A": 0, "B": 30, "C": 15 + 75j, "N": 15 + 175j}
    world = World(network(nodes, "WA AB BC CA CN AW", signals="ABC"))
    assert [len(region.junctions) for region in world.layout.regions] == [2, 1]
    assert [edge.id for edge in planned(world, "WA AB BC CA AW").edges] == ["WA", "AB", "BC"]
