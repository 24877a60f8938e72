"""What is planned for each user of the interlocking, as arrays for compiled loops."""

from math import inf
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled, inner
from intersection_manager.interlocking.boxes import BLOCK, Ground, Record, Records, box_at, reach
from intersection_manager.interlocking.refuge import refuge_from
from intersection_manager.interlocking.state import EXPECTED, State

NONE = -1
ZONE = 80.0  # m beyond their stopping point within which a user's passage is planned
SOON = 10.0  # s for which others may hold up a grant that is still asked for
_ON_FOOT = 8.0  # m before a passage from which someone on foot is planned
_BEYOND = 15.0  # m behind a passage for which a plan goes on, since vehicles may still follow each other there

PLAN = np.dtype(
    [
        ("active", np.bool_),  # whether the rest holds for the user's present path
        # Boxes: the first of the next passage that is not granted, the refuge after it, and the last that is planned.
        ("entry", np.int64),
        ("exit", np.int64),
        ("goal", np.int64),
        # The same two for the next passage that the user has yet to enter, granted or not. Its crossing is timed.
        ("timed_entry", np.int64),
        ("timed_exit", np.int64),
        ("profiled", np.float64),  # the time at which their profile begins, or -inf
        ("hold", np.float64),  # the position at which they wait
        ("release", np.float64),  # until this time
        ("tracked", np.bool_),  # whether they follow their profile itself instead, which a window has given them
        ("tracked_until", np.float64),  # a position
        ("owed", np.float64),  # how far they must pull up for others to get out of a passage
        ("queue", np.float64),  # m that those behind them in their group take up
        ("west", np.float64),
        ("east", np.float64),
        ("south", np.float64),
        ("north", np.float64),
        ("first_link", np.int64),
        ("after_link", np.int64),
        ("group", np.int64),
        ("ring", np.int64),  # the same for all who wait for each other
        ("rank", np.int64),  # in their group's order
        ("passage", np.float64),  # the position of the entry for which the next three hold
        ("first_arrival", np.float64),  # the earliest time at which they could be there when it was first planned
        ("due", np.float64),  # the time by which they should have entered it
        ("proved", np.bool_),  # whether the MILP has proved an order with them in it
        ("arrives", np.int64),  # the steps of their fastest run at the entry, and at the goal
        ("ends", np.int64),
        ("pace", np.float64),  # the speed that is forecast at the end of their grant
        ("closes", np.float64),  # from when their place is to be free, if they stand in for one who cannot wait
        ("shelter", np.int64),  # of that place
        ("kept_off", np.float64),  # the time since which they have been kept off such places, or inf
        ("starved_at", np.float64),  # the position up to which they last asked when that had been for long
        ("top", np.float64),  # m/s to which a script holds them
        ("weight", np.float64),
        ("pressure", np.float64),  # the weight of those who queue behind them, outside their group
        ("stalled", np.bool_),  # they brake or stand although told to go
        ("blocked", np.bool_),  # their last request for a passage was refused
        ("starving", np.bool_),  # they have been refused for so long that others leave them the room
        ("put_off", np.bool_),  # that was for want of a proof, or of a gap, and they ask again next period
        ("deferring", np.bool_),  # they have not asked, since that would have held up others for long
        # While requests are made in one step: the furthest box that has been asked for, and whether one is under way.
        ("asked", np.int64),
        ("asking", np.bool_),
    ],
    align=True,
)
# SUMO inserts a vehicle whoever comes; or it looks behind on its lane; or that look is enough; or it has refused.
EXPOSED, CHECKED, SHELTERED, OVERDUE = range(4)
# A link is a wait of the interlocking; or one that a follower will have, for a leader's grant; or for a leader who
# stands in their way; or one of the two between which an order chooses.
WAITS, GRANTED, AHEAD, OPEN = range(4)
TERMS = np.dtype(
    [
        ("kind", np.int64),
        ("heeded", np.bool_),
        ("strict", np.bool_),  # whether the follower is to be released so late that this link does not slow them
        ("slack", np.float64),  # while a run is simulated: a position up to which it cannot slow them
    ],
    align=True,
)
POSITION, SPEED = range(2)


class Timetable(NamedTuple):
    """`links` are the waits that are or may be, each with its `terms` and a range of `steps`.

    `runs` holds each user's fastest run, and `profiles` what they are expected to do: position and speed for each step.
    `times` is the forecast for each box of the ground, as of `now`, which has one entry. `kept` and `draft` are room in
    which gaps are sought. One who has been refused for `patience` seconds is starving.
    """

    plans: Records
    links: Records
    terms: Records
    steps: Records
    runs: Floats
    profiles: Floats
    times: Floats
    now: Floats
    kept: Ints
    draft: Records
    patience: float


@compiled
def survey(state: State, plans: Records, zone: float) -> None:
    """Find each user's next passage, if that is within `zone` metres of where they can stop."""
    boxes = state.ground.boxes
    for user in range(state.tally[0].users):
        own = state.users[user]
        plan = plans[user]
        plan.active = own.status >= EXPECTED
        if not plan.active:
            continue
        last = box_at(boxes, own.stop, own.now, own.last)
        horizon = box_at(
            boxes, own.position + own.speed**2 / (2 * own.decel) + (_ON_FOOT if own.walks else zone), own.now, last
        )
        plan.timed_entry, plan.timed_exit = _passage(boxes, own, refuge_from(boxes, own.now, own), horizon)
        if plan.timed_entry <= own.end:
            plan.timed_exit = min(plan.timed_exit, own.end)
        plan.entry, plan.exit = _passage(boxes, own, own.end + 1, horizon)
        if plan.entry == NONE:
            plan.goal = max(horizon, own.end)
        else:
            plan.goal = box_at(boxes, boxes[plan.exit].end + own.length + _BEYOND, plan.exit, max(last, plan.exit))
        _bound(plan, state.ground, own.now)
        position = inf if plan.entry == NONE else boxes[plan.entry].start
        if position != plan.passage:
            plan.passage = position
            plan.first_arrival = plan.due = inf
            plan.proved = False
            plan.rank = len(plans)
        plan.owed = -inf
        plan.queue = 0.0


@inner
def next_entry(boxes: Records, first: int, last: int) -> int:
    """Return the first box from `first` to `last` that is no refuge, or `last + 1`."""
    while first <= last and boxes[first].refuge:
        first += 1
    return first


@inner
def are_near(one: Record, other: Record) -> bool:
    """Say whether the ground of two plans may meet. Nothing is known of that of a plan that is not active."""
    if not (one.active and other.active):
        return True
    return bool(one.west < other.east and other.west < one.east and one.south < other.north and other.south < one.north)


@inner
def _passage(boxes: Records, user: Record, first: int, horizon: int) -> tuple[int, int]:
    """Passages with less than a braking distance between them are planned as one."""
    entry = next_entry(boxes, first, horizon)
    if entry > horizon:
        return NONE, NONE
    leaves = refuge_from(boxes, entry, user)
    following = next_entry(boxes, leaves + 1, horizon)
    while following <= horizon:
        if boxes[following].start - boxes[leaves].start > boxes[leaves].limit ** 2 / (2 * user.decel):
            break
        leaves = refuge_from(boxes, following, user)
        following = next_entry(boxes, leaves + 1, horizon)
    return entry, leaves


@inner
def _bound(plan: Record, ground: Ground, first: int) -> None:
    plan.west = plan.south = inf
    plan.east = plan.north = -inf
    for block in range(first // BLOCK, plan.goal // BLOCK + 1):
        west, east = reach(ground.blocks[block], 1.0, 0.0)
        south, north = reach(ground.blocks[block], 0.0, 1.0)
        plan.west = min(plan.west, west)
        plan.east = max(plan.east, east)
        plan.south = min(plan.south, south)
        plan.north = max(plan.north, north)
