"""All that the interlocking remembers, as arrays for its compiled loops.

A road user is known by their index in `users`, and a box by its index in the ground.
"""

from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.interlocking.boxes import Ground, Records

NOBODY = -1
# A user's slot is free; they have a path and no grant; they have a grant and have yet to appear; they are on the road.
FREE, ASKING, EXPECTED, PRESENT = range(4)

USER = np.dtype(
    [
        ("status", np.int64),
        # Boxes: the first of their path, the one that they are in, the last of their grant, and the last of their path.
        ("first", np.int64),
        ("now", np.int64),
        ("end", np.int64),
        ("last", np.int64),
        ("stands", np.int64),  # the box under which they are filed as standing, or -1
        ("position", np.float64),
        ("progress", np.float64),  # as a box's `passed` counts it
        ("speed", np.float64),
        # Of someone who is `remote`, only reports tell how far they are at least, and in which box that is.
        ("remote", np.bool_),
        ("since", np.int64),  # the step from which they have been so
        ("least_progress", np.float64),
        ("least_speed", np.float64),
        ("rear", np.int64),
        # Under nominal safety they may have promised to go on from that progress and speed, for some seconds.
        ("promised_accel", np.float64),
        ("promised_for", np.float64),
        ("stop", np.float64),  # the position of their next scheduled stop
        ("length", np.float64),
        ("cab", np.float64),  # the length of their first part, or 0 if they do not bend
        ("width", np.float64),
        ("accel", np.float64),
        ("decel", np.float64),
        ("easy_decel", np.float64),  # with which they brake for a limit, and close up behind another
        ("emergency_decel", np.float64),
        ("headway", np.float64),  # s
        ("wary", np.bool_),  # whether their model wants all of that also behind a faster leader
        ("walks", np.bool_),
        ("stride", np.float64),  # m by which they may stop short of a line, since people take whole steps
        ("exit", np.int64),  # the lane on which they leave for roads where SUMO drives, as an index of `rooms`, or -1
        ("exit_from", np.float64),  # the position at which that lane begins
        ("follows_until", np.float64),  # the position up to which only their own model keeps them from the one ahead
        ("takes", np.float64),  # m of that lane, in a queue
        ("twins", np.int64),  # the same number, but 0, for all who stand for one vehicle, whose lane SUMO will choose
        ("blocker", np.int64),  # who stood in the way of their last request; they themselves, if their exit is full
        ("knotted", np.bool_),  # whether a recovery has left them where no proof can get them out
        # While the waits are played through: the box to which they have got, and that to which they can get next.
        ("reached", np.int64),
        ("bound", np.int64),
        # While a proof is sought: their place in the chain of who points to whom, and how far their way is free.
        ("depth", np.int64),
        ("seen", np.int64),
        ("seen_after", np.int64),  # so many vehicles had pulled up by then
    ],
    align=True,
)
# A follower may not pass `line`, where their box `own` begins, until the leader's progress is beyond `passed`, where
# that one's box `awaited` ends. `following` is the line of the first step from here on that is in line with the leader.
# The two stay in line `onward` from a step, if the leader's path ends at an exit there.
STEP = np.dtype(
    [
        ("line", np.float64),
        ("passed", np.float64),
        ("following", np.float64),
        ("own", np.int64),
        ("awaited", np.int64),
        ("onward", np.bool_),
    ],
    align=True,
)
WAIT = np.dtype([(name, np.int64) for name in ("follower", "leader", "first", "after")])  # its steps, as a range
MOVE = np.dtype([(name, np.int64) for name in ("user", "first", "last")])  # the boxes that it passes
NODE = np.dtype([("user", np.int64), ("next", np.int64)])
TALLY = np.dtype(
    [
        ("users", np.int64),  # slots that have ever been used
        ("waits", np.int64),
        ("steps", np.int64),
        ("moves", np.int64),
        ("grants", np.int64),
        ("free_node", np.int64),
        ("proved", np.bool_),  # whether `moves` empty the network. If not, they would once the knotted had left
        ("stuck", np.int64),  # who could not pull up when a search for a proof last failed
    ],
    align=True,
)


class Clock(NamedTuple):
    """`euler` is the update that moves at a step's final speed. Over a radio, news are usually `lag` seconds old.

    Under nominal safety, vehicles promise to follow their plans for `trust` seconds.
    """

    dt: float
    euler: bool
    lag: float = 0.0
    trust: float = 0.0


class Stands(NamedTuple):
    """For each square of the map, the first of a linked list of those whose grants end there."""

    heads: Ints
    nodes: Records


class State(NamedTuple):
    """`tally` has one record, which says how much of each array is in use. `draft` and `chain` are room to work in.

    `rooms` has the metres that are left on each exit. Nobody is let out onto one where that is negative.
    """

    ground: Ground
    users: Records
    waits: Records
    steps: Records
    stands: Stands
    moves: Records
    draft: Records
    chain: Ints
    tally: Records
    rooms: Floats
