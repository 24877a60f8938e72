import pytest
from kinematic import BUS, World, committed
from sketches import add_crossing, cross


def test_a_vehicle_whose_back_would_lie_in_the_way_waits_and_starts_at_its_own_place():
    world = committed(1.75)
    world.queue("bus", "CN", 1, 0, kind=BUS)
    assert world.step().postponed == ("bus",)
    while "bus" not in world.bodies:
        world.step()
    assert (world.bodies["bus"].position, world.bodies["bus"].speed) == (1, 0)
    assert 2.5 < world.time < 5
    world.run(25)
    assert (world.hits, len(world.arrived), world.coordinator.sites.postponed) == (set(), 2, {"bus"})


def test_a_vehicle_out_of_everyones_way_is_not_put_off():
    world = committed(1.75)
    world.queue("car", "CN", 20, 0)
    assert world.step().postponed == ()


def test_room_is_left_in_time_for_a_vehicle_that_cannot_be_put_off():
    world = World(cross())
    world.add("first", "WC CE", 30, 15)
    world.queue("bus", "CN", 1, 0, kind=BUS, wait=5.5, patient=False)
    assert not any(commands.postponed for commands in world.run(30))
    assert (world.hits, len(world.arrived)) == (set(), 2)


@pytest.mark.parametrize("patient", [True, False])
def test_a_steady_stream_does_not_keep_a_vehicle_from_departing(patient):
    world = World(cross())
    for second in range(0, 60, 2):
        world.add(str(second), "WC CE", 0, 15)
        if second == 8:
            world.queue("bus", "CN", 1, 0, kind=BUS, wait=8, patient=patient)
        world.run(2)
        if "bus" in world.bodies:
            break
    assert "bus" in world.bodies
    world.run(30)
    assert (world.hits, world.bodies) == (set(), {})


def test_nobody_is_inserted_on_top_of_someone_on_a_crossing():
    network = cross()
    walk = add_crossing(network)
    world = World(network)
    world.walk("p", walk[2:], 1.0)
    world.queue("car", "CE", 1, 0)
    assert world.step().postponed == ("car",)
    world.run(20)
    assert (world.hits, sorted(world.arrived)) == (set(), ["car", "p"])
