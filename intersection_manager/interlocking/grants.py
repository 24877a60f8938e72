"""The one request. A refusal changes nothing, and an old grant holds until a new one replaces it."""

from intersection_manager.compiled import Ints, inner
from intersection_manager.interlocking.boxes import Record, box_at, touch
from intersection_manager.interlocking.progress import can_finish, find_proof, keeps_proof
from intersection_manager.interlocking.refuge import refuge_from, refuge_until
from intersection_manager.interlocking.separation import add_waits
from intersection_manager.interlocking.standing import both_walk, first_blocked, stand
from intersection_manager.interlocking.state import ASKING, EXPECTED, NOBODY, Clock, State


@inner
def request(state: State, user: int, wanted: int, kept: Ints, clock: Clock) -> bool:
    """Extend a user's grant to the first refuge from the box `wanted` on, or to the last that is free before that.

    Say whether it grew. The user's `blocker` names who stands in the way; after a refusal for progress, nobody does.
    The first grant of someone who has yet to appear begins with the box in which they will. The user wishes to go
    before each other beyond the box that this one has `kept`, unless that array is empty.
    """
    own = state.users[user]
    target = within_reach(state, user, wanted)
    if target <= own.end:
        return False
    tally = state.tally[0]
    waits = tally.waits
    if not (
        _go_first(state, user, target, kept, clock) or add_waits(state, user, own.end + 1, target, kept[:0], clock)
    ):
        return False
    if (own.twins and not _finishes_with(state, own, target)) or not is_provable(state, user, target):
        tally.waits = waits
        own.blocker = NOBODY
        return False
    hold(state, user, target)
    for wait in state.waits[waits : tally.waits]:
        if wait.leader == user:
            _make_youngest(state, state.steps[wait.first].own, state.users[wait.follower].end)
    return True


@inner
def within_reach(state: State, user: int, wanted: int) -> int:
    """Return the refuge up to which a request finds nobody standing, or else the end of the user's grant."""
    own = state.users[user]
    boxes = state.ground.boxes
    if own.status == ASKING and is_taken(state, user):
        return int(own.end)
    target = refuge_from(boxes, min(wanted, own.last), own)
    full = _first_full(state, own)
    blocked, blocker = first_blocked(state, user, max(own.end, own.now), own.end + 1, target)
    own.blocker = user if full < blocked else blocker
    return max(refuge_until(boxes, min(blocked, full) - 1, own), int(own.end))


@inner
def hold(state: State, user: int, target: int) -> None:
    """Give a user the boxes up to `target`, as the youngest grant. Its waits must have been added."""
    own = state.users[user]
    _make_youngest(state, own.end + 1, target)
    own.end = target
    own.status = max(own.status, EXPECTED)
    if target == own.last and own.exit >= 0:
        state.rooms[own.exit] -= own.takes
    stand(state, user, target)


@inner
def _first_full(state: State, user: Record) -> int:
    """Return the first of a user's boxes that the queue on their exit may reach, or the box after their last."""
    if user.exit < 0 or state.rooms[user.exit] >= 0:
        return int(user.last + 1)
    boxes = state.ground.boxes
    return box_at(boxes, max(boxes[user.last].end + state.rooms[user.exit], user.exit_from), user.now, user.last)


@inner
def _make_youngest(state: State, first: int, last: int) -> None:
    tally = state.tally[0]
    tally.grants += 1
    for index in range(first, last + 1):
        state.ground.boxes[index].age = tally.grants


@inner
def _go_first(state: State, user: int, target: int, kept: Ints, clock: Clock) -> bool:
    """Add waits by which others yield to a user where they can. If not all could then finish, nothing has changed."""
    own = state.users[user]
    tally = state.tally[0]
    waits = tally.waits
    if not add_waits(state, user, own.end + 1, target, kept, clock):
        return False
    turned = False
    for wait in state.waits[waits : tally.waits]:
        turned |= wait.leader == user
    finishes = not turned or _finishes_with(state, own, target)
    if not finishes:
        tally.waits = waits
    return finishes


@inner
def _finishes_with(state: State, user: Record, target: int) -> bool:
    """Say whether all could finish their grants, if that of a user ended with the box `target`."""
    end = user.end
    user.end = target
    finishes = can_finish(state)
    user.end = end
    return finishes


@inner
def is_provable(state: State, user: int, target: int) -> bool:
    """Say whether a proof remains with a user in the box `target`, and keep that one."""
    if keeps_proof(state, user, target):
        return True
    before = state.users[user].stands
    stand(state, user, target)
    proved = find_proof(state, user)
    stand(state, user, before)
    return proved


@inner
def is_taken(state: State, user: int) -> bool:
    """Say whether a grant ends on the place of a departure. Only one who is there already may drive away."""
    own = state.users[user]
    for index in range(state.tally[0].users):
        other = state.users[index]
        if other.stands < 0 or both_walk(own, other):
            continue
        if touch(state.ground.boxes[other.stands], state.ground.boxes[own.now]):
            own.blocker = index
            return True
    return False
