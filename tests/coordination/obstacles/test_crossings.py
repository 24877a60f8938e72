from intersection_manager.safety.give_way import CLEAR, IN_THE_WAY, LOCKED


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


def test_someone_who_waits_where_a_standing_vehicle_must_pass_walks_clear_without_a_turn(world):
    world.walk("p", world.pavement, 22)
    world.step()
    crossings = world.coordinator.surroundings.crossings
    world.walkers["p"].speed = 0.0
    world.look()
    for how, steps, excused in ((IN_THE_WAY, 50, False), (IN_THE_WAY, 20, True), (CLEAR, 1, False), (LOCKED, 3, True)):
        for _ in range(steps):
            crossings.excuse({"p": how})
        assert crossings.turns["p"].excused == excused


def test_a_crossing_of_no_length_needs_no_turn(world):
    world.pavement[2].length = 1e-4
    world.walk("p", world.pavement[2:])
    world.coordinator.decide(world.sense())
    assert world.coordinator.surroundings.crossings.turns == {}
