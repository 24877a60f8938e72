import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinematic import BUS, CAR, World
from sketches import cross

NETWORK = cross(2)


def blocked(position, lane=0, dt=0.25):
    """Return a world in which a vehicle has broken down on the western approach, which is 99 m long."""
    world = World(NETWORK, dt)
    world.add("broken", "WC CE", position, lane=lane)
    world.bodies["broken"].broken = True
    return world


@pytest.mark.parametrize("route", ["WC CE", "WC CS"], ids=["on the next lane", "back on its own"])
@pytest.mark.parametrize(("position", "speed"), [(30, 12), (72.4, 0)], ids=["from afar", "from right behind"])
def test_a_vehicle_passes_one_that_has_stalled(route, position, speed):
    world = blocked(80)
    world.add("a", route, position, speed)
    world.run(25)
    assert (list(world.arrived), world.hits) == (["a"], set())


def test_a_vehicle_stays_behind_where_there_is_no_room_to_come_back():
    world = blocked(95)
    world.add("a", "WC CS", 30, 12)
    assert not any(commands.lane_changes for commands in world.run(15))


def test_a_vehicle_that_needs_the_blocked_lane_changes_beyond_the_blockage():
    world = blocked(70)
    world.run(3)
    world.add("a", "WC CS", 30, 8, lane=1)
    changes = [commands for commands in world.run(25) if commands.lane_changes]
    assert (list(world.arrived), len(changes)) == (["a"], 1)


TRIPS = st.lists(st.tuples(st.sampled_from("NES"), st.integers(0, 1), st.floats(0, 15), st.booleans()), max_size=6)


@settings(max_examples=12)
@given(st.floats(55, 80), st.integers(0, 1), st.sampled_from([0.25, 0.5]), TRIPS)
def test_everyone_gets_past_and_nobody_touches(position, lane, dt, trips):
    world = blocked(position, lane, dt)
    for k, (turn, start, speed, long) in enumerate(trips):
        world.queue(str(k), f"WC C{turn}", 33, speed, start, BUS if long else CAR)
        world.run(2)
    while len(world.arrived) < len(trips) and world.time < 80:
        world.step()
    assert (len(world.arrived), world.hits) == (len(trips), set())
