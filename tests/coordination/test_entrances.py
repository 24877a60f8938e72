import pytest
from kinematic import World
from sketches import cross, network

from intersection_manager.coordination.entrances import Entrances


@pytest.mark.parametrize("speed", [5, 15])
def test_a_vehicle_joins_just_while_it_can_still_stop_before_the_region(speed):
    world = World(cross(arm=250), dt=0.1)
    world.setup.network.lanes["WC_0"].speed = speed
    world.add("a", "WC CE", 60, speed)
    while not world.step().drives:
        pass
    assert -2 - speed / 2 < world.way("a").position + speed**2 / (2 * 3) <= 0


def test_the_next_region_is_found_along_the_route_and_an_exit_leads_to_none():
    world = World(network({"A": -170, "W": -50, "C": 0, "E": 100, "N": 100j}, "AW WC CE NC"))
    world.add("far", "AW WC CE")
    world.add("leaving", "CE", 3)
    world.look()
    entrances, tracks = Entrances(world.traffic, world.layout), world.traffic.tracks
    found = entrances.ahead(tracks["far"])
    assert (found.lane.id, found.position) == ("AW_0", pytest.approx(170 - 2 * 7.2 - 80))
    assert (entrances.ahead(tracks["leaving"]), entrances.exits(tracks["far"])) == (None, [])
    assert [each.region for each in entrances.exits(tracks["leaving"])] == world.layout.regions
