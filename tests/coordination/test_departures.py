import numpy as np
from kinematic import committed

from intersection_manager.coordination.entrances import Entrances


def test_asking_changes_no_schedule():
    world = committed(0.75)
    world.step()
    world.add("late", "SC CN", 85, 15)
    state, schedule = world.look().vehicles["late"], world.traffic.schedules[world.layout.regions[0]]
    entrances, names = Entrances(world.traffic, world.layout), ("cars", "order", "rules", "first", "plans")
    before = [getattr(schedule, name).copy() for name in names]
    entrance = entrances.ahead(world.traffic.tracks["late"])
    insertion = world.coordinator.departures.ask(state, lambda each: [entrances.traversal(each, entrance)])
    assert not any(insertion.harm)
    assert insertion.state.speed < 15 == world.traffic.tracks["late"].state.speed
    assert all(np.array_equal(getattr(schedule, name), old) for name, old in zip(names, before, strict=True))


def test_one_that_can_neither_stop_nor_go_first_is_slowed():
    world = committed(0.75)
    world.add("late", "SC CN", 85, 15)
    assert 0 < world.step().depart_speeds["late"] < 15
    world.run(20)
    assert (world.hits, len(world.arrived), world.coordinator.departures.slowed) == (set(), 2, 1)
