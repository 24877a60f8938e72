"""Progress: a grant is given only if a proof remains that the network can empty.

Every grant can be finished: a new one waits for older ones, or else the waits are played through before it is given.
A proof starts from there. It is an order of moves, one user at a time, each over boxes in which nobody stands, after
which everyone has left.

The search lets each user point to the first who stands in their way. Who points to nobody leaves. In a cycle, the one
who can advance furthest pulls up. Once a user has left, with all who were moved for them, the old proof does the rest.

A recovery may leave a knot: a cycle in which nobody can advance. The proof then takes one of that cycle to leave all
the same. So the others still keep to the rule, and tie no second knot while the first is being undone.
"""

from intersection_manager.compiled import inner
from intersection_manager.interlocking.boxes import Record, Records, box_at, first_touch
from intersection_manager.interlocking.standing import both_walk, first_blocked, stand
from intersection_manager.interlocking.state import EXPECTED, NOBODY, State

MOVES_EACH = 32  # that a proof may have for each user; a ring that only creeps is no proof


@inner
def can_finish(state: State) -> bool:
    """Play the waits through, and say whether everyone gets to the end of their grant."""
    users = state.users[: state.tally[0].users]
    for own in users:
        own.reached = own.now - 1
    moved = finished = True
    while moved:
        for own in users:
            own.bound = own.end
        for wait in state.waits[: state.tally[0].waits]:
            users[wait.follower].bound = min(users[wait.follower].bound, _held_in(state, wait))
        _hold_twins(users)
        moved = False
        finished = True
        for own in users:
            moved |= own.bound > own.reached
            finished &= own.bound == own.end
            own.reached = max(own.reached, own.bound)
    return finished


@inner
def _hold_twins(users: Records) -> None:
    """A vehicle whose lane SUMO will choose appears only once it may on each."""
    for own in users:
        if own.twins and own.bound < own.now <= own.end:
            for other in users:
                if other.twins == own.twins:
                    other.bound = min(other.bound, other.now - 1)


@inner
def _held_in(state: State, wait: Record) -> int:
    """Return the box in which a wait holds its follower, now that its leader has got as far as they have."""
    own = state.users[wait.follower]
    leader = state.users[wait.leader]
    for step in state.steps[wait.first : wait.after if leader.reached < leader.last else wait.first]:
        if step.awaited >= leader.reached:
            return box_at(state.ground.boxes, step.line - own.stride, own.now, own.end) if step.own > own.now else -1
    return int(own.end)


@inner
def keeps_proof(state: State, user: int, target: int) -> bool:
    """Say whether the kept proof also holds with a user in the box `target`, to which their way is free.

    It does if nobody passes there before the user moves on. So its first move is always allowed.
    """
    own = state.users[user]
    if target == own.last:
        return True
    box = state.ground.boxes[target]
    for index in range(state.tally[0].moves):
        move = state.moves[index]
        other = state.users[move.user]
        if move.user == user:
            if move.last >= target:
                return True
        elif not both_walk(own, other):
            first = max(move.first, other.end + 1)
            if first <= move.last and first_touch(state.ground, box, first, move.last) <= move.last:
                return False
    return _leave_last(state, user, target)


@inner
def find_proof(state: State, user: int) -> bool:
    """Seek a proof with a user where they are filed as standing, and keep it. Without one, nothing has changed."""
    tally = state.tally[0]
    count = _empty_for(state, user, 0)
    moved = abs(count) - 1
    proved = count > 0
    for index in range(tally.moves if proved else 0):
        move = state.moves[index]
        if state.users[move.user].stands >= 0 and proved:
            proved = count <= len(state.draft)
            if proved:
                state.draft[count - 1] = move
                count += 1
    _take_back(state, moved)
    if proved:
        _keep(state, count - 1)
    return proved


@inner
def prove_all(state: State) -> None:
    """Seek a proof from nothing, and find who is knotted."""
    tally = state.tally[0]
    for own in state.users[: tally.users]:
        own.knotted = False
    tally.proved = True
    while not _empty_all(state) and not state.users[tally.stuck].knotted:
        state.users[tally.stuck].knotted = True
        tally.proved = False


@inner
def _empty_all(state: State) -> bool:
    count = 1
    for user in range(state.tally[0].users):
        if count > 0:
            count = _empty_for(state, user, count - 1)
    _take_back(state, abs(count) - 1)
    _keep(state, max(count - 1, 0))
    return count > 0


@inner
def drop_made(state: State) -> None:
    """Forget the moves that have been granted, and those of users who have gone."""
    tally = state.tally[0]
    kept = 0
    for index in range(tally.moves):
        move = state.moves[index]
        own = state.users[move.user]
        if own.status >= EXPECTED and move.last > own.end:
            state.moves[kept] = move
            kept += 1
    tally.moves = kept


@inner
def _leave_last(state: State, user: int, target: int) -> bool:
    """Let a newcomer, who has no move yet, leave after all others."""
    tally = state.tally[0]
    if tally.moves == len(state.moves):
        return False
    move = state.moves[tally.moves]
    move.user = user
    move.first = target + 1
    move.last = state.users[user].last
    tally.moves += 1
    return True


@inner
def _empty_for(state: State, user: int, count: int) -> int:
    """Draft moves, from `count` on, until a user has left, and everyone who has pulled up for them.

    Return one more than the number of moves in the draft, negated if they lead nowhere.
    """
    for each in range(state.tally[0].users):
        state.users[each].depth = -1
        state.users[each].seen_after = -1
    done = count
    while True:
        while state.users[user].stands >= 0:
            result = _make_way(state, user, count)
            if result < 0:
                return result
            count = result - 1
        while done < count and state.users[state.draft[done].user].stands < 0:
            done += 1
        if done == count:
            return count + 1
        user = state.draft[done].user


@inner
def _make_way(state: State, user: int, count: int) -> int:
    """Draft moves until a user has made one. The result is as that of `_empty_for`."""
    users = state.users
    chain = state.chain
    most = min(len(state.draft), MOVES_EACH * state.tally[0].users)
    pulled_up = count  # any number that has not been used for this before
    depth = _point_to(state, user, 0)
    while depth:
        mover = chain[depth - 1]
        blocker, target = _look(state, mover, pulled_up)
        if blocker != NOBODY and users[blocker].depth < 0:
            depth = _point_to(state, blocker, depth)
            continue
        if blocker != NOBODY:
            mover, target = _furthest(state, users[blocker].depth, depth, pulled_up)
            pulled_up = count + 1
        if target == users[mover].stands or count >= most:
            state.tally[0].stuck = mover
            return -(count + 1)
        _draft(state, count, mover, target)
        count += 1
        kept = users[mover].depth
        for index in range(kept, depth):
            users[chain[index]].depth = -1
        depth = kept
    return count + 1


@inner
def _point_to(state: State, user: int, depth: int) -> int:
    state.chain[depth] = user
    state.users[user].depth = depth
    return depth + 1


@inner
def _look(state: State, user: int, pulled_up: int) -> tuple[int, int]:
    """Return whom a user points to, and the furthest refuge before them.

    What was seen to be free stays so until someone pulls up.
    """
    own = state.users[user]
    if own.knotted:
        return NOBODY, int(own.last)
    first = own.seen if own.seen_after == pulled_up else own.stands + 1
    own.seen, blocker = first_blocked(state, user, own.stands, max(first, own.stands + 1), own.last)
    own.seen_after = pulled_up
    target = own.seen - 1
    while blocker != NOBODY and target > own.stands and not state.ground.boxes[target].refuge:
        target -= 1
    return blocker, target


@inner
def _furthest(state: State, first: int, after: int, pulled_up: int) -> tuple[int, int]:
    """Return who, of a part of the chain, can advance furthest, and to which box."""
    boxes = state.ground.boxes
    mover = state.chain[first]
    best = state.users[mover].stands
    furthest = 0.0
    for index in range(first, after):
        user = state.chain[index]
        target = _look(state, user, pulled_up)[1]
        way = boxes[target].end - boxes[state.users[user].stands].end
        if way > furthest:
            mover = user
            best = target
            furthest = way
    return mover, best


@inner
def _draft(state: State, count: int, user: int, target: int) -> None:
    move = state.draft[count]
    move.user = user
    move.first = state.users[user].stands + 1
    move.last = target
    stand(state, user, target)


@inner
def _take_back(state: State, count: int) -> None:
    for index in range(count - 1, -1, -1):
        move = state.draft[index]
        stand(state, move.user, move.first - 1)


@inner
def _keep(state: State, count: int) -> None:
    for index in range(count):
        state.moves[index] = state.draft[index]
    state.tally[0].moves = count
