from kinematic import BUS, World
from sketches import cross

from intersection_manager.coordination.entrances import Entrances
from intersection_manager.seam import Spot


def test_a_vehicle_stops_for_one_in_its_way_that_is_in_no_order(monkeypatch):
    world = World(cross())
    world.add("wreck", "CN", 1, kind=BUS)
    world.bodies["wreck"].broken = True
    monkeypatch.setattr(Entrances, "exits", lambda *_: [])  # so the wreck joins no region
    world.add("a", "WC CE", 30, 15)
    world.run(15)
    assert (world.traffic.tracks["wreck"].traversals, world.bodies["a"].speed, world.hits) == ([], 0, set())
    del world.bodies["wreck"]
    world.run(15)
    assert list(world.arrived) == ["a"]


def test_a_vehicle_leaves_room_for_someone_who_is_about_to_set_out(world):
    world.pavement[0].shape[:, 1] += 4.4  # the sidewalk now ends on the road
    world.expected = [(10.0, Spot(world.pavement[0], 24.0))]
    world.add("a", "WC CE", 40, 15)
    world.run(10)
    assert world.bodies["a"].lane.id == "WC_0"
    world.run(15)
    assert list(world.arrived) == ["a"]
