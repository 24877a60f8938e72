import numpy as np
from kinematic import BUS, World
from sketches import cross

from intersection_manager.coordination.entrances import Entrances


def committed():
    """A vehicle that can no longer stop before the junction."""
    world = World(cross())
    world.add("first", "WC CE", 70, 15)
    world.run(0.75)
    return world


def test_asking_changes_no_schedule():
    world = committed()
    world.step()
    world.add("late", "SC CN", 85, 15)
    state, schedule = world.look().vehicles["late"], world.traffic.schedules[world.layout.regions[0]]
    entrances, names = Entrances(world.traffic, world.layout), ("cars", "order", "rules", "first", "plans")
    before = [getattr(schedule, name).copy() for name in names]
    entrance = entrances.ahead(world.traffic.tracks["late"])
    insertion = world.coordinator.departures.ask(state, lambda each: [entrances.traversal(each, entrance)])
    assert insertion.harmless
    assert insertion.state.speed < 15 == world.traffic.tracks["late"].state.speed
    assert all(np.array_equal(getattr(schedule, name), old) for name, old in zip(names, before, strict=True))


def test_one_that_can_neither_stop_nor_go_first_is_slowed():
    world = committed()
    world.add("late", "SC CN", 85, 15)
    assert 0 < world.step().depart_speeds["late"] < 15
    world.run(20)
    assert (world.hits, len(world.arrived), world.coordinator.departures.slowed) == (set(), 2, 1)


def test_one_with_no_safe_place_waits_and_starts_where_it_was_inserted():
    world = committed()
    world.run(1)
    world.add("bus", "CN", 1, 0, kind=BUS)
    assert world.step().withdrawals == ("bus",)
    while "bus" not in world.bodies:
        world.step()
    assert (world.bodies["bus"].position, world.bodies["bus"].speed) == (1, 0)
    assert 0.5 < world.coordinator.departures.lost["bus"] < 3
    world.run(25)
    assert (world.hits, len(world.arrived)) == (set(), 2)


def test_one_that_departs_at_the_very_end_of_its_trip_is_judged_too():
    world = World(cross())
    end = world.setup.network.lanes["WC_0"].length
    world.add("standing", "WC CE", end - 2)
    world.step()
    world.add("done", "WC", end)
    assert (world.step().withdrawals, world.hits) == (("done",), set())
