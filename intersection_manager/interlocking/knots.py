"""Tells what a recovery has left: users whose boxes touch, and knots of users who stand in each other's way."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Flags, compiled
from intersection_manager.interlocking.boxes import touch
from intersection_manager.interlocking.standing import first_blocked
from intersection_manager.interlocking.state import NOBODY, PRESENT, State


class Hitch(NamedTuple):
    """Someone stands in a user's way from the position `start` to the position `end`, where the user changes lane."""

    user: int
    start: float
    end: float


def hitches(state: State) -> Iterator[Hitch]:
    """Yield where those in a knot are held up, if that is in the window of a lane change."""
    boxes = state.ground.boxes
    for knotted in state.users["knotted"].nonzero()[0].tolist():
        seen = set()
        user = knotted
        while user != NOBODY and user not in seen:
            seen.add(user)
            first, last, blocker = _held_up(state, user)
            if blocker != NOBODY and boxes["changing"][first]:
                yield Hitch(user, float(boxes["start"][first]), float(boxes["end"][last]))
            user = blocker


@compiled
def touching(state: State, user: int) -> Flags:
    """Say for each other whether their present box touches that of a user."""
    boxes = state.ground.boxes
    found = np.zeros(len(state.users), np.bool_)
    for other, its in enumerate(state.users):
        found[other] = other != user and its.status == PRESENT and touch(boxes[state.users[user].now], boxes[its.now])
    return found


@compiled
def _held_up(state: State, user: int) -> tuple[int, int, int]:
    """Return the first and the last of the boxes in which the next one stands in a user's way, and who that is."""
    own = state.users[user]
    boxes = state.ground.boxes
    first, blocker = first_blocked(state, user, own.end, own.end + 1, own.last)
    last = first
    while blocker != NOBODY and last < own.last and touch(boxes[last + 1], boxes[state.users[blocker].stands]):
        last += 1
    return first, last, blocker
