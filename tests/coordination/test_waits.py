import pytest
from kinematic import World
from sketches import cross


def test_a_wait_is_the_time_as_first_on_the_lane_less_free_flow():
    world = World(cross(), policy="sumo")
    world.add("a", "WC CE", 105.6 - 8)
    world.bodies["a"].broken = True
    world.run(10)
    assert world.coordinator.waits.expected == {"a": pytest.approx(8 / 15)}
    world.bodies["a"].broken = False
    world.run(10)
    # From rest at 4 m/s², the last 8 m take 2 s.
    assert (world.coordinator.waits.longest(human=False), world.coordinator.waits.expected) == (
        pytest.approx(12 - 8 / 15, abs=0.26),
        {},
    )
