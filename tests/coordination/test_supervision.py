import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from kinematic import BUS, CAR, World
from sketches import cross

from intersection_manager.control.board import Board
from intersection_manager.coordination.sites import Sites
from intersection_manager.coordination.supervision import Supervisor

ROUTES = [f"{a}C C{b}" for a in "NESW" for b in "NESW" if a != b]
NETWORKS = {lanes: cross(lanes, arm=80) for lanes in (1, 2)}


class Shuffle:
    def __init__(self, random):
        self.random = random

    def order(self, vehicles):
        return self.random.permutation([vehicle.id for vehicle in vehicles]).tolist()


def play(seed, lanes, dt, euler):
    """Insert vehicles anywhere, and replace the order, the speeds, the caps and the lane changes by random wishes."""
    random = np.random.default_rng(seed)
    world, changes = World(NETWORKS[lanes], dt, euler, policy=Shuffle(random)), 0
    for step in range(round(25 / dt)):
        if random.random() < 1.2 * dt:
            place = random.uniform(12, 59), random.uniform(0, 15), random.integers(lanes)
            world.queue(str(step), random.choice(ROUTES), *place, kind=BUS if random.random() < 0.2 else CAR)
        wishes = world.coordinator.wish(world.sense())
        wishes.speeds = world.traffic.board.wanted()
        for schedule in world.traffic.schedules.values():
            wishes.speeds[schedule.cells] = random.uniform(-5, 60, len(schedule.cells))
        for name, track in world.traffic.tracks.items():
            if random.random() < 0.1:
                wishes.caps[name] = random.uniform(-5, 15)
            if random.random() < 0.5:
                wishes.lane_changes[name] = random.choice(track.state.lane.edge.lanes)
        world.apply(world.coordinator.supervisor.commands(wishes))
        world.hits.update(world.overlaps())
        world.move()
        changes += len(world.commands.lane_changes)
    return world, changes


@settings(max_examples=25)
@example(433, 2, 1.0, False)  # departures beside a vehicle that has just changed lane
@example(4541, 2, 0.5, False)
@example(15, 2, 1.0, True)  # two vehicles side by side, each of which needs the other's lane
@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.sampled_from([0.2, 0.5, 1.0]), st.booleans())
def test_no_bodies_overlap_whatever_a_policy_a_cap_or_a_lane_change_wish_asks(seed, lanes, dt, euler):
    assert play(seed, lanes, dt, euler)[0].hits == set()


def test_that_play_moves_traffic_through_and_grants_lane_changes():
    world, changes = play(1, 2, 0.5, False)
    assert len(world.arrived) >= 3
    assert changes >= 2


@pytest.mark.real
@pytest.mark.parametrize(
    ("owner", "name", "lenient"),
    [
        (Board, "supervised", lambda _, wanted, alarms: (wanted, [])),
        (Supervisor, "_may_change", lambda *_: True),
        (Sites, "guard", lambda *_: None),
    ],
)
def test_the_same_play_overlaps_without_any_one_of_the_supervisors_checks(monkeypatch, owner, name, lenient):
    monkeypatch.setattr(owner, name, lenient)
    assert any(play(seed, 2, 0.5, False)[0].hits for seed in range(20))


def test_a_capped_vehicle_is_not_taken_for_stalled():
    world = World(cross())
    world.add("a", "WC CE", 40, 15)
    for _ in range(4):
        wishes = world.coordinator.wish(world.sense())
        assert not world.record("a")["stalled"]
        wishes.caps["a"] = 0.0
        world.apply(world.coordinator.supervisor.commands(wishes))
        world.move()
    assert world.bodies["a"].speed == pytest.approx(15 - 3 * 1.0)


def test_commands_cannot_be_changed_afterwards():
    world = World(cross())
    world.add("a", "WC CE", 40, 15)
    commands = world.step()
    with pytest.raises(TypeError):
        commands.drives["a"] = commands.drives["a"]._replace(speed=99)
    with pytest.raises(AttributeError):
        commands.lane_changes = {}


@pytest.mark.parametrize(
    ("beside", "ours", "crash_gap", "granted"),
    [(54, True, 0, True), (54, False, 0, False), (57, True, 0, False), (54, True, 1, False), (52, True, 1, True)],
)
def test_a_lane_change_is_granted_only_near_vehicles_of_its_order_and_never_into_one(beside, ours, crash_gap, granted):
    world, left = World(cross(2)), "WC_1"
    world.traffic.setup = world.traffic.setup._replace(crash_gap=crash_gap)
    world.add("a", "WC CN", 60, 0)
    world.add("b", "WC CE", beside, 0, lane=1)
    wishes = world.coordinator.wish(world.sense())
    world.way("a").at = world.way("a").changes[0].start + 0.01
    wishes.lane_changes["a"] = world.setup.network.lanes[left]
    if not ours:
        world.traffic.leave(world.traffic.tracks["b"], world.way("b"))
    assert bool(world.coordinator.supervisor.commands(wishes).lane_changes) == granted
