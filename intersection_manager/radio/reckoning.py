"""Where the manager takes each vehicle to be. That decides only how long vehicles wait."""

from math import exp, sqrt

import numpy as np

from intersection_manager.compiled import Flags, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records
from intersection_manager.interlocking.remote import box_of
from intersection_manager.interlocking.state import State

REPORT = np.dtype([("progress", float), ("speed", float), ("acceleration", float), ("stalled", bool)], align=True)
_MEMORY = 0.4  # s over which noise is averaged out


@compiled
def go_on(state: State, estimates: Records, dt: float) -> None:
    """Move the estimates on by one step."""
    for user in range(state.tally[0].users):
        if state.users[user].remote:
            _go_on(state.ground.boxes, state.users[user], estimates[user], dt)


@compiled
def correct(state: State, estimates: Records, senders: Flags, reports: Records, age: float, since: float) -> None:
    """Take in reports that are `age` seconds old. The last ones came some seconds earlier: `since`, or inf if exact."""
    gain = 1 - exp(-since / _MEMORY)
    for user in senders.nonzero()[0]:
        estimate = estimates[user]
        progress = estimate.progress
        speed = estimate.speed
        estimates[user] = reports[user]
        _go_on(state.ground.boxes, state.users[user], estimate, age)
        estimate.progress = progress + gain * (estimate.progress - progress)
        estimate.speed = speed + gain * (estimate.speed - speed)


@compiled
def put_in_place(state: State, estimates: Records) -> None:
    """Write the estimates over the true states."""
    boxes = state.ground.boxes
    for user in range(state.tally[0].users):
        own = state.users[user]
        if own.remote:
            own.progress = max(estimates[user].progress, own.least_progress)
            own.speed = estimates[user].speed
            own.now = box_of(boxes, own.progress, own.rear, own.end)
            own.position = own.progress + boxes[own.now].end - boxes[own.now].passed


@inner
def _go_on(boxes: Records, user: Record, estimate: Record, time: float) -> None:
    """A vehicle keeps its acceleration, as far as its limit and its grant allow."""
    limit = max(boxes[box_of(boxes, estimate.progress, user.rear, user.end)].limit, estimate.speed)
    speed = min(max(estimate.speed + estimate.acceleration * time, 0.0), limit)
    estimate.progress = min(estimate.progress + (estimate.speed + speed) / 2 * time, boxes[user.end].passed)
    estimate.speed = speed
    if user.end < user.last:
        estimate.speed = min(speed, sqrt(2 * user.decel * (boxes[user.end].passed - estimate.progress)))
