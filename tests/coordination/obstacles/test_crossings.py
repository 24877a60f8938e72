def test_someone_waits_at_the_kerb_for_a_platoon_and_then_crosses_without_a_stop(world):
    world.walk("p", world.pavement, 22)
    for index in range(4):
        world.add(str(index), "WC CE", 85 - 25 * index, 15)
    stood = set()
    for _ in range(100):
        if "p" in world.step().held:
            stood.add(world.walkers["p"].lane.edge.function)
    assert (stood, world.hits, len(world.arrived)) == ({"walkingarea"}, set(), 5)
    assert 2 < world.coordinator.surroundings.crossings.longest < 10


def test_a_vehicle_waits_for_someone_on_the_crossing(world):
    world.walk("p", world.pavement[2:])
    world.walkers["p"].broken, world.walkers["p"].position = True, 2.0
    world.add("a", "WC CE", 40, 15)
    world.run(15)
    assert (world.bodies["a"].lane.id, world.bodies["a"].speed) == ("WC_0", 0)
    world.walkers["p"].broken = False
    world.run(20)
    assert (world.hits, sorted(world.arrived)) == (set(), ["a", "p"])
