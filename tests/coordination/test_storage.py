from kinematic import World
from sketches import cross, network

from intersection_manager.coordination.storage import Storage


def test_nobody_enters_without_room_to_leave_and_cross_traffic_flows():
    world = World(cross())
    world.add("broken", "CE", 21)
    world.bodies["broken"].broken = True
    for index in range(4):
        world.add(str(index), "WC CE", 60 - 15 * index, 5)
    world.run(20)
    assert [world.bodies[str(index)].lane.id for index in range(4)] == ["CE_0", "WC_0", "WC_0", "WC_0"]
    world.add("across", "SC CN", 30, 15)
    world.run(16)
    assert (list(world.arrived), world.hits) == (["across"], set())
    world.bodies["broken"].broken = False
    world.run(30)
    assert len(world.arrived) == 6


def test_a_ring_of_short_roads_is_never_filled():
    corners = {"A": 0, "B": 45, "C": 45 + 45j, "D": 45j, "a": -150, "b": 45 - 150j, "c": 195 + 45j, "d": 195j}
    world = World(network(corners, "AB BC CD DA aA bB cC dD Aa Bb Cc Dd", signals="ABCD"), dt=0.5)
    for route in ("aA AB BC CD Dd", "bB BC CD DA Aa", "cC CD DA AB Bb", "dD DA AB BC Cc"):
        for index in range(7):
            world.add(f"{route[0]}{index}", route, 125 - 8 * index)
    ring = []
    for _ in range(200):
        world.step()
        ring.append(sum(body.route[0].id.isupper() for body in world.bodies.values()))
    assert (len(world.arrived), world.hits) == (28, set())
    assert 6 < max(ring) < 4 * 5


def test_the_last_of_a_queue_counts_for_those_who_cannot_depart():
    world = World(cross())
    world.add("first", "WC CE", 60)
    world.add("last", "WC CE", 40)
    world.step()
    world.pending["WC"], members = 5, list(world.traffic.members[world.layout.regions[0]].values())
    assert Storage(world.traffic, {}, 4).backlog(members) == {world.traffic.tracks["last"]: 5}
