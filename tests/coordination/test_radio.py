"""Late, lost and noisy messages, in the kinematic simulator."""

from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinematic import World
from sketches import cross

from intersection_manager.coordination.radio import dispatch
from intersection_manager.coordination.radio.channel import Channel
from intersection_manager.seam import Reception
from intersection_manager.simulation.faults import Fault

ROUTES = ["WC CE", "SC CN", "EC CS", "NC CS"]


def test_messages_are_late_up_to_the_bound_overtake_each_other_and_get_lost():
    channel, delays, order = Channel(Reception(0.5, 0.3), "seed", lambda name: name == "cut"), [], []
    for step in range(2000):
        channel.send("a", step, step / 10)
        order += (arrived := channel.arrivals(step / 10))
        delays += [step - each for each in arrived]
    assert (min(delays), max(delays)) == (1, 5)
    assert order != sorted(order)
    assert channel.lost / channel.sent == pytest.approx(0.3, abs=0.03)
    assert not any(channel.send("cut", 0, 0) for _ in range(20))


class Fickle:
    """Turns the order round in every period."""

    def order(self, vehicles):
        return [each.id for each in reversed(vehicles)]


def play(starts, cuts, **radio):
    """`cuts` gives a vehicle's index, when its link fails, for how long, and whether both ways."""
    faults = [
        Fault("burst" if both else "silent", str(index), time, duration=lasts) for index, time, lasts, both in cuts
    ]
    world = World(cross(), policy=Fickle(), period=0.5, faults=[*faults, Fault("blackout", time=1e3)], **radio)
    for index, (position, speed) in enumerate(starts):
        world.add(str(index), ROUTES[index], position, speed)
    world.run(14)
    return world


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(5, 45), st.floats(5, 15)), min_size=3, max_size=4),
    st.lists(st.tuples(st.integers(0, 3), st.floats(0, 8), st.floats(0, 6), st.booleans()), max_size=3),
    st.floats(0, 1.5),
    st.floats(0, 0.9),
    st.floats(0, 2),
)
def test_no_bodies_overlap_whatever_is_late_lost_or_wrong(starts, cuts, latency, loss, noise):
    assert not play(starts, cuts, latency=latency, loss=loss, noise=noise).hits


def test_they_do_if_a_priority_turns_round_without_an_acknowledgement(monkeypatch):
    deaf = partial(play, [(20, 15), (20, 15)], [(1, 0.5, 9, False)], latency=1.5, loss=0.5)
    assert not deaf().hits
    rearranged = dispatch._Ledger.rearranged

    def credulous(*given):
        ledger, new = rearranged(*given)
        ledger.kept[:] = True
        return ledger, new

    monkeypatch.setattr(dispatch._Ledger, "rearranged", credulous)
    assert deaf().hits


def test_a_vehicle_that_never_gets_a_command_stops_before_the_junction():
    world = World(cross(), loss=1)
    world.add("a", "WC CE", 20, 15)
    world.run(15)
    body = world.bodies["a"]
    assert (body.lane.id, body.speed, world.traffic.tracks) == ("WC_0", 0, {})
    assert body.lane.length - 5 < body.position < body.lane.length - 3.9  # half a car short of the stop line


def test_no_true_state_reaches_the_manager(monkeypatch):
    """While it decides, the simulator is not asked about any vehicle, and each state that it has is an old report's."""
    world, asked, truths, errors = World(cross(), latency=0.6, loss=0.3, noise=1), [], {}, []
    wish = world.coordinator.wish

    class Watched(dict):
        def __getitem__(self, name):
            asked.append(name)
            return super().__getitem__(name)

    def watching(heard):
        bodies, world.bodies = world.bodies, Watched(world.bodies)
        truths[heard.time] = {name: (body.position, body.speed) for name, body in bodies.items()}
        try:
            return wish(heard)
        finally:
            world.bodies = bodies
            for name, state in heard.vehicles.items():
                position, speed = truths[time := heard.statuses[name].time][name]
                assert time < heard.time
                errors.append((abs(state.position - position), abs(state.speed - speed)))

    monkeypatch.setattr(world.coordinator, "wish", watching)
    for index, route in enumerate(ROUTES):
        world.add(str(index), route, 20, 12)
    world.run(30)
    assert (asked, len(world.arrived), world.hits) == ([], 4, set())
    assert all(0.9 < max(each) <= 1 for each in zip(*errors, strict=True))
    assert sum(each[0] == 0 for each in errors) < len(errors) / 20
    with pytest.raises(AttributeError):
        world.traffic.now.sensors.neighbours("0", right=True, ahead=True, blocking=True)
