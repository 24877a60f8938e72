from hypothesis import given
from hypothesis import strategies as st
from kinematic import World
from sketches import cross

from intersection_manager.coordination.gridlock import Gridlock
from intersection_manager.roads.graphs import cycles


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(0, 7)).filter(lambda edge: edge[0] != edge[1])))
def test_every_node_that_waits_for_itself_is_in_a_cycle(edges):
    reach = set(edges)
    for via in range(8):
        reach |= {(a, d) for a, b in reach for c, d in reach if b == via == c}
    found = cycles(range(8), lambda node: [b for a, b in edges if a == node])
    assert sorted(node for group in found for node in group) == [node for node in range(8) if (node, node) in reach]


def test_each_of_two_rings_is_relieved_and_named():
    world = World(cross(2), dt=1.0)
    for index, route in enumerate(["WC CE", "SC CN", "EC CW", "NC CS", "WC CE"]):
        world.add(str(index), route, 60, lane=index // 4)
    world.step()
    tracks, gridlock = list(world.traffic.tracks.values()), Gridlock(world.traffic, 30)
    blocked = dict(zip(tracks, [tracks[k] for k in (1, 0, 3, 4, 2)], strict=True))
    world.add("moving", "CE", 50)
    for _ in range(5):
        world.time, world.bodies["moving"].mileage = world.time + 10, world.time
        world.look()
        gridlock.look(blocked, {})
    assert sorted(gridlock.stuck) == list("01234")
    assert all(track.traversals[0].waived for track in tracks)


def test_a_gridlock_that_has_dissolved_is_no_longer_reported():
    world = World(cross(), dt=1.0)
    world.add("a", "WC CE", 60)
    world.bodies["a"].broken = True
    world.run(140)
    assert world.coordinator.gridlock.stuck == ["a"]
    world.bodies["a"].broken = False
    world.run(12)
    assert world.coordinator.gridlock.stuck == []
