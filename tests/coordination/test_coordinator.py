import copy

from kinematic import BUS, World
from sketches import cross


def four_at_once(**settings):
    world = World(cross(), **settings)
    for route in ("WC CE", "SC CN", "EC CW", "NC CS"):
        world.add(route[0], route, 10, 15)
    return world


def test_four_vehicles_that_would_meet_get_through_and_are_handed_back():
    world = four_at_once()
    drives = [commands.drives for commands in world.run(25)]
    assert (world.hits, sorted(world.arrived), world.coordinator.takeovers.vehicles) == (set(), list("ENSW"), 4)
    assert (len(drives[0]), drives[-1]) == (4, {})
    assert world.session.recorder.verifier.verdict().safe


def test_under_the_networks_own_control_nobody_is_commanded():
    world = four_at_once(policy="sumo")
    assert not any(commands.drives for commands in world.run(12))
    assert world.hits
    assert not world.session.recorder.verifier.verdict().safe


def test_deciding_changes_nothing_in_the_simulator():
    world = four_at_once()
    world.add("fast", "WC CE", 105, 15)
    world.add("faster", "SC CN", 105, 15)
    observation = world.sense()
    before = {name: copy.copy(body) for name, body in world.bodies.items()}
    assert world.coordinator.decide(observation).depart_speeds
    assert world.bodies == before


def test_a_vehicle_that_grows_is_planned_with_its_new_size():
    world = four_at_once()
    world.run(1)
    for body in world.bodies.values():
        body.type = BUS._replace(max_accel=4.0)
    world.step()
    assert world.way("W").vehicle.footprint.length == 12
    world.run(30)
    assert (world.hits, len(world.arrived)) == (set(), 4)


def test_a_vehicle_added_again_under_its_id_is_a_new_one():
    world = four_at_once()
    world.run(2)
    world.add("W", "NC CE", 100, 0)
    world.step()
    assert [edge.id for edge in world.way("W").edges] == ["NC", "CE"]
