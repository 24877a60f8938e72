"""Random wishes on random small networks, in SUMO. The interlocking alone keeps all apart, and gets them through."""

import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import both_ways, roads

import intersection_manager as im
from intersection_manager.dispatch import dispatcher
from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking import monitor, remote
from intersection_manager.interlocking.boxes import box_at
from intersection_manager.interlocking.grants import request
from intersection_manager.interlocking.state import PRESENT
from intersection_manager.radio import links
from intersection_manager.timetable.planner import Planner

KINDS = "plain", "plain", "plain", "bus", "motorcycle"
BLOCK = ["AB", "BC", "CD", "DA"]


def block(folder, seed, people):
    """Four junctions round a block, with a stub at each. Everyone goes round most of the block."""
    choose = random.Random(seed)
    side = choose.uniform(35, 50)
    corners = dict(zip("ABCD", (0, side, side + side * 1j, side * 1j), strict=True))
    corners = {name: place + complex(choose.uniform(-4, 4), choose.uniform(-4, 4)) for name, place in corners.items()}
    stubs = {name.lower(): place + 50 * 1j**k * -1j for k, (name, place) in enumerate(corners.items())}
    nodes = {name: (place.real, place.imag) for name, place in (corners | stubs).items()}
    edges = both_ways("AB BC CD DA aA bB cC dD", 'speed="10"')
    rows = []
    for number in range(36):
        ring = [BLOCK[(number + k) % 4] for k in range(choose.choice([2, 3, 3]))]
        route = " ".join([ring[0][0].lower() + ring[0][0], *ring, ring[-1][1] + ring[-1][1].lower()])
        kind = choose.choice(KINDS)
        rows.append(f'<vehicle id="{number}" type="{kind}" depart="{number / 2}"><route edges="{route}"/></vehicle>')
        if people and number % 9 == 4:
            start, goal = choose.sample(BLOCK, 2)
            rows.append(
                f'<person id="{number}" depart="{number / 2}"><walk from="{start}" to="{goal[::-1]}"/></person>'
            )
    routes = '<vType id="motorcycle" vClass="motorcycle"/>' + "".join(rows)
    walks = ["--sidewalks.guess", "--crossings.guess"] * people
    return roads(folder, nodes, edges, routes, netconvert=walks, step_length=0.5, end=1200)


def play(patch, config, seed, before_request=lambda state: None, after_requests=lambda state: None, **settings):
    """Run with a planner that wishes for any speed, and asks for any grant in any order, before anyone."""
    choose = np.random.default_rng(seed)
    proofs = Counter()

    def wishes(planner, now):
        count = len(planner._interlocking.state.users)
        return choose.choice([0.0, 3.0, 50.0, 50.0, 50.0, 50.0], count)

    def ask(planner, wishes, now):
        state = planner._interlocking.state
        for user in choose.permutation((state.users["status"] == PRESENT).nonzero()[0]).tolist():
            own = state.users[user]
            furthest = box_at(state.ground.boxes, own["stop"], own["now"], own["last"])
            wanted = min(own["now"] + int(choose.integers(100)), furthest)
            if wanted > own["end"]:
                before_request(state)
                kept = state.users["now"] + choose.integers(-5, 60, len(state.users))
                request(state, user, wanted, kept, planner._interlocking.clock)
        after_requests(state)
        proofs[monitor.proof_holds(state)] += 1

    patch.setattr(Planner, "plan", lambda planner, now: None)
    patch.setattr(Planner, "wishes", wishes)
    patch.setattr(Planner, "ask", ask)
    return im.run(config, all_junctions=True, sumo_options=["--collision.action", "none"], **settings).summary, proofs


def failures(summary):
    vehicles = summary["vehicles"]
    return {"touch": summary["collisions"] > 0, "stuck": vehicles["arrived"] < vehicles["loaded"]}


@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), people=st.booleans())
def test_nobody_touches_and_everyone_arrives_whatever_is_wished(tmp_path_factory, seed, people):
    with pytest.MonkeyPatch.context() as patch:
        summary, proofs = play(patch, block(tmp_path_factory.mktemp("block"), seed, people), seed)
    assert failures(summary) == {"touch": False, "stuck": False}
    assert summary["invariants"] == dict.fromkeys(monitor.INVARIANTS, 0)
    assert proofs[False] == 0 < proofs[True]


@settings(max_examples=2)
@given(seed=st.integers(0, 10**6), latency=st.floats(0.5, 2), loss=st.floats(0.1, 0.6), noise=st.floats(0.5, 2))
def test_nor_does_that_depend_on_which_messages_arrive(tmp_path_factory, seed, **radio):
    with pytest.MonkeyPatch.context() as patch:
        summary, _ = play(patch, block(tmp_path_factory.mktemp("block"), seed, people=True), seed, **radio)
    assert failures(summary) == {"touch": False, "stuck": False}
    assert summary["invariants"] == dict.fromkeys(monitor.INVARIANTS, 0)


@pytest.mark.real
def test_it_does_if_reports_are_taken_to_be_exact(tmp_path, monkeypatch):
    hear = remote.hear
    monkeypatch.setattr(remote, "hear", lambda *given: hear(*given[:4], 0.0, *given[5:]))
    summary, _ = play(monkeypatch, block(tmp_path, 1, people=False), 1, noise=3)
    assert summary["collisions"] > 0


def without_cover(patch):
    shape = Journeys._shape
    patch.setattr(Journeys, "_shape", lambda *given: shape(*given)._replace(length=1.0, chord=1.0, width=0.5))
    return {}


def without_separation(patch):
    return {"after_requests": lambda state: state.tally["waits"].fill(0)}


def without_refuge(patch):
    present_authority = links.present_authority

    def beyond_the_grant(state):
        users = state.users.copy()
        users["end"] = users["last"]
        return present_authority(state._replace(users=users))

    patch.setattr(links, "present_authority", beyond_the_grant)
    return {}


def without_progress(patch):
    """Each request takes everyone to be able to leave. The monitor then seeks a proof afresh."""
    return {
        "before_request": lambda state: state.users["knotted"].fill(True),
        "after_requests": lambda state: state.tally["proved"].fill(False),
    }


@pytest.mark.real
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("without", "failure", "invariant"),
    [
        (without_cover, "touch", "cover"),
        (without_separation, "touch", None),
        (without_refuge, "touch", "refuge"),
        (without_progress, "stuck", "progress"),
    ],
)
def test_the_same_play_fails_without_any_one_of_the_four(tmp_path, monkeypatch, without, failure, invariant, seed):
    """The monitor counts what it finds, but is kept from setting off a recovery. It cannot miss a wait that is gone."""
    check = dispatcher.Interlocking.check
    monkeypatch.setattr(dispatcher.Interlocking, "check", lambda *given: 0 * check(*given))
    summary, _ = play(monkeypatch, block(tmp_path, seed, people=False), seed, **without(monkeypatch))
    assert failures(summary)[failure]
    assert invariant is None or summary["invariants"][invariant] > 0
