from kinematic import CAR, World
from sketches import cross

from intersection_manager.geometry.footprints import Footprint

BICYCLE = CAR._replace(vehicle_class="bicycle", footprint=Footprint(1.6, 0.65), max_speed=4.0)


def behind_a_bicycle(route):
    world = World(cross(2))
    world.add("bicycle", route, 62, 4, kind=BICYCLE)
    world.add("car", route, 25, 10)
    world.run(50)
    assert world.hits == set()
    return list(world.arrived)


def test_a_car_passes_a_bicycle_where_the_next_lane_serves_its_route():
    assert behind_a_bicycle("WC CE") == ["car", "bicycle"]


def test_it_stays_behind_where_only_its_own_lane_does():
    assert behind_a_bicycle("WC CS") == ["bicycle", "car"]


def test_a_vehicle_joins_the_shorter_of_two_queues():
    world = World(cross(2))
    for index in range(4):
        world.add(str(index), "WC CE", 90 - 8 * index, kind=CAR._replace(max_accel=0.3))
    world.add("late", "WC CE", 22, 8)
    world.run(40)
    assert (world.hits, next(iter(world.arrived))) == (set(), "late")
