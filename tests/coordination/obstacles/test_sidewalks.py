from intersection_manager.coordination.obstacles.passages import Passages
from intersection_manager.coordination.obstacles.sidewalks import Sidewalks


def test_a_sidewalk_is_watched_as_far_as_the_longest_vehicle_swings(world):
    sidewalks, (sidewalk, corner, *_) = Sidewalks(world.traffic, Passages(world.traffic)), world.pavement
    assert [len(sidewalks.near(sidewalk, 24 - way)) for way in (11, 13, 19)] == [1, 0, 0]
    world.traffic.longest = 16
    assert [len(sidewalks.near(sidewalk, 24 - way)) for way in (19, 21)] == [1, 0]
    assert (len(sidewalks.near(corner, 0)), sidewalks.near(world.setup.network.lanes["WC_0"], 100)) == (1, [])


def test_someone_is_exposed_only_right_before_the_vehicles_ground(world):
    world.walk("far", world.pavement, 15)
    world.walk("near", world.pavement[1:], 2.2)
    assert [
        Sidewalks(world.traffic, Passages(world.traffic)).exposed(each) for each in world.look().people.values()
    ] == [False, True]
