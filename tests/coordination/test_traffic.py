from kinematic import BUS, World
from sketches import cross


def test_tracks_follow_the_observation_and_a_removed_vehicle_leaves_its_schedule():
    world = World(cross())
    world.add("a", "WC CE", 40, 10)
    world.add("bus", "SC CN", 40, 0, kind=BUS)
    world.run(1)
    traffic, (region,) = world.traffic, world.layout.regions
    assert (traffic.longest, traffic.tracks["bus"].size, len(traffic.members[region])) == (12, 14.5, 2)
    del world.bodies["bus"]
    assert world.look().vehicles["a"] is traffic.tracks["a"].state
    assert [vehicle.id for vehicle in traffic.schedules[region].vehicles.values()] == list(traffic.tracks) == ["a"]
