"""Finds who stands in a user's way, once everyone has driven to the end of their grant."""

from math import floor

from intersection_manager.compiled import inner
from intersection_manager.interlocking.boxes import BLOCK, Record, Records, first_touch, reach, touch
from intersection_manager.interlocking.state import NOBODY, State

SQUARE = 16.0  # m
ROW = 256  # squares, after which the map is folded onto itself


@inner
def stand(state: State, user: int, box: int) -> None:
    """File a user as standing in a box. One who gets to the last of their path has left, and so has one in box -1."""
    own = state.users[user]
    if own.stands >= 0:
        _file(state, user, own.stands, False)
    own.stands = -1 if box == own.last else box
    if own.stands >= 0:
        _file(state, user, own.stands, True)


@inner
def first_blocked(state: State, user: int, start: int, first: int, last: int) -> tuple[int, int]:
    """Return the first of a user's boxes from `first` to `last` in which someone stands, and who; or `last + 1`.

    The user comes from the box `start`.
    """
    index = first
    while index <= last:
        after = min(index + BLOCK - index % BLOCK, last + 1)
        blocked, blocker = _first_in_block(state, user, start, index, after - 1)
        if blocker != NOBODY:
            return blocked, blocker
        index = after
    return last + 1, NOBODY


@inner
def parted(boxes: Records, start: int, last: int, other: Record) -> int:
    """Return the first box after `start` that must keep clear of the box `other`.

    SUMO may insert someone closer behind a user than their boxes allow. The one in front is free to drive away.
    """
    index = start + 1
    if is_ahead(boxes[start], other) and touch(boxes[start], other):
        while index <= last and touch(boxes[index], other):
            index += 1
    return index


@inner
def both_walk(one: Record, other: Record) -> bool:
    """People make way for each other, and so are never in each other's way."""
    return bool(one.walks and other.walks)


@inner
def is_ahead(box: Record, other: Record) -> bool:
    own = box.body
    return bool((own.x - other.body.x) * own.cos + (own.y - other.body.y) * own.sin > 0)


@inner
def _first_in_block(state: State, user: int, start: int, first: int, last: int) -> tuple[int, int]:
    ground = state.ground
    blocked = last + 1
    blocker = NOBODY
    west, east, south, north = _squares(ground.blocks[first // BLOCK])
    for x in range(west, east + 1):
        for y in range(south, north + 1):
            node = state.stands.heads[_square(x, y)]
            while node >= 0:
                other = state.stands.nodes[node].user
                node = state.stands.nodes[node].next
                if other == user or both_walk(state.users[other], state.users[user]):
                    continue
                box = ground.boxes[state.users[other].stands]
                index = first_touch(ground, box, first, blocked - 1)
                if index < blocked:
                    index = first_touch(ground, box, max(index, parted(ground.boxes, start, last, box)), blocked - 1)
                if index < blocked:
                    blocked = index
                    blocker = other
    return blocked, blocker


@inner
def _file(state: State, user: int, box: int, present: bool) -> None:
    west, east, south, north = _squares(state.ground.boxes[box].hull)
    for x in range(west, east + 1):
        for y in range(south, north + 1):
            if present:
                _link(state, user, _square(x, y))
            else:
                _unlink(state, user, _square(x, y))


@inner
def _link(state: State, user: int, square: int) -> None:
    heads, nodes = state.stands
    tally = state.tally[0]
    node = tally.free_node
    tally.free_node = nodes[node].next
    nodes[node].user = user
    nodes[node].next = heads[square]
    heads[square] = node


@inner
def _unlink(state: State, user: int, square: int) -> None:
    heads, nodes = state.stands
    tally = state.tally[0]
    before = -1
    node = heads[square]
    while nodes[node].user != user:
        before = node
        node = nodes[node].next
    if before < 0:
        heads[square] = nodes[node].next
    else:
        nodes[before].next = nodes[node].next
    nodes[node].next = tally.free_node
    tally.free_node = node


@inner
def _squares(rectangle: Record) -> tuple[int, int, int, int]:
    west, east = reach(rectangle, 1.0, 0.0)
    south, north = reach(rectangle, 0.0, 1.0)
    return floor(west / SQUARE), floor(east / SQUARE), floor(south / SQUARE), floor(north / SQUARE)


@inner
def _square(x: int, y: int) -> int:
    return x % ROW * ROW + y % ROW
