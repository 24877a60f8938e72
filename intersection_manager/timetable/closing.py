"""Clears the passages, so that the network's own control can take over."""

from intersection_manager.compiled import compiled
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.state import PRESENT, Clock, State
from intersection_manager.timetable.plans import next_entry

_SHORT = 2.0  # m before a passage by which all stop, since SUMO's drivers stop short of a red light


@compiled
def close_passages(state: State, clock: Clock) -> bool:
    """Have each stop before the first passage that they are not granted. Say whether all are ready for that."""
    boxes = state.ground.boxes
    ready = True
    for own in state.users[: state.tally[0].users]:
        if own.status != PRESENT:
            continue
        ready &= next_entry(boxes, own.now, own.end) > own.end
        entry = next_entry(boxes, own.end + 1, own.last)
        if entry <= own.last:
            line = boxes[entry].start - _SHORT
            stop = rest(own.position, own.speed, own.decel, clock)
            own.stop = min(own.stop, max(line, stop))
            ready &= own.speed == 0 or stop <= line + 0.01
    return ready
