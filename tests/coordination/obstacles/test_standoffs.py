from intersection_manager.coordination.obstacles.standoffs import Standoffs


def test_after_a_long_standoff_someone_steps_back_to_the_nearest_clear_place_and_pauses(world):
    world.walk("p", world.pavement, 20)
    world.walkers["p"].speed = 0.0
    standoffs, moves, pausing = Standoffs(lambda _, spot, __: spot.position < 16.5, 60), {}, []
    for world.time in range(30):
        now = world.sense()
        pausing.append(standoffs.settle(now, [] if moves else now.people.values(), ["p"], moves))
    assert (moves, standoffs.count) == ({"p": (world.pavement[0], 16)}, 1)
    assert [time for time, names in enumerate(pausing) if names] == list(range(16, 24))
