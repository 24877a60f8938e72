from kinematic import World
from sketches import cross


def test_a_vehicle_changes_to_its_turning_lane_between_others():
    world = World(cross(2))
    world.add("turning", "WC CN", 20, 10)
    for index in range(3):
        world.add(str(index), "WC CE", 40 - 20 * index, 10, lane=1)
    changes = [dict(commands.lane_changes) for commands in world.run(30) if commands.lane_changes]
    assert changes == [{"turning": world.setup.network.lanes["WC_1"]}]
    assert (world.hits, len(world.arrived)) == (set(), 4)


def test_a_new_route_is_followed_from_the_next_step():
    world = World(cross())
    world.add("a", "WC CE", 30, 10)
    world.step()
    first = world.way("a")
    world.reroute("a", "WC CE")
    world.step()
    assert world.way("a") is first
    world.reroute("a", "WC CS")
    world.step()
    assert world.way("a").edges[-1].id == "CS"


def test_a_vehicle_that_is_put_on_another_lane_of_its_exit_is_not_released():
    world = World(cross(2))
    world.add("a", "WC CE", 90, 5)
    while world.bodies["a"].lane.id != "CE_0":
        world.step()
    world.bodies["a"].lane = world.setup.network.lanes["CE_1"]
    assert "a" in world.step().drives
    assert world.way("a").steps[0].entered.id == "CE_1"


def test_a_window_is_shut_to_a_vehicle_that_waits_right_at_its_start():
    world = World(cross(2))
    world.add("a", "WC CN", 20, 5)
    world.step()
    way, state, lane = world.way("a"), world.coordinator.traffic.tracks["a"].state, world.setup.network.lanes["WC_1"]
    allowed = []
    for beyond in (0.0, 0.01):
        way.at = way.changes[0].start + beyond
        allowed.append(way.may_change(state, lane, world.setup.dt))
    assert allowed == [False, True]
