"""Owns the interlocking's state. It lays out paths, lets users come and go, and counts what the monitor finds."""

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.interlocking import gates, monitor
from intersection_manager.interlocking.boxes import SECTION, Ground, Record, Records, box_at, first_meeting, reach
from intersection_manager.interlocking.cover import MARGIN
from intersection_manager.interlocking.paths import Path, lay
from intersection_manager.interlocking.progress import MOVES_EACH, drop_made, find_proof
from intersection_manager.interlocking.recovery import changing_into, step_out, take_in, would_strand
from intersection_manager.interlocking.refuge import refuge_from
from intersection_manager.interlocking.separation import drop_passed
from intersection_manager.interlocking.speeds import Authority
from intersection_manager.interlocking.standing import ROW, SQUARE, stand
from intersection_manager.interlocking.state import (
    ASKING,
    EXPECTED,
    FREE,
    MOVE,
    NODE,
    STEP,
    TALLY,
    USER,
    WAIT,
    Clock,
    Stands,
    State,
)

_GENTLY = 0.7  # share of its `decel` that a wary vehicle uses by choice, since its model would soon want more than all
_LISTED = 100  # breaches that are named


class Abilities(NamedTuple):
    """The fields of a user that say what they are."""

    length: float
    width: float
    accel: float
    decel: float
    emergency_decel: float
    headway: float
    walks: bool = False
    cab: float = 0.0
    wary: bool = False


@dataclass(frozen=True)
class Breach:
    invariant: str
    user: str
    time: float


class Interlocking:
    """`state` is replaced whenever one of its arrays has to grow.

    `breaches` counts each invariant once for each user who broke it, and `recoveries` each way back, by its cause.
    """

    def __init__(self, clock: Clock, exits: int = 0) -> None:
        self.clock = clock
        self.names: dict[int, str] = {}
        self.breaches: Counter[str] = Counter(dict.fromkeys(monitor.INVARIANTS, 0))
        self.first_breaches: list[Breach] = []
        self.recoveries: Counter[str] = Counter()
        self._broken: dict[int, int] = {}
        self._twins = itertools.count(1)
        self._free_users: list[int] = []
        self._free_rooms: dict[int, list[int]] = defaultdict(list)  # the first boxes of unused ground, by its size
        self._boxes = 0  # that have ever been used
        self._nodes: dict[int, int] = {}  # that each user may need
        stands = Stands(np.full(ROW * ROW, -1), np.zeros(0, NODE))
        waits = np.zeros(1 << 10, WAIT)
        steps = np.zeros(1 << 16, STEP)
        moves = np.zeros(0, MOVE)
        tally = np.zeros(1, TALLY)
        tally["free_node"] = -1
        tally["proved"] = True
        users = np.zeros(0, USER)
        self.state = State(
            Ground.empty(1 << 12), users, waits, steps, stands, moves, moves, np.zeros(0, int), tally, np.zeros(exits)
        )

    def add(self, name: str, abilities: Abilities) -> int:
        """Return the index of a new user, who has no path yet."""
        if not self._free_users:
            self._free_users.append(self._new_slot())
        user = self._free_users.pop()
        self.names[user] = name
        self.state.users[user] = 0
        own = self.state.users[user]
        own["status"] = ASKING
        own["first"] = own["stands"] = own["blocker"] = own["exit"] = -1
        own["stop"] = inf
        self.describe(user, abilities)
        return user

    def describe(self, user: int, abilities: Abilities) -> None:
        own = self.state.users[user]
        for key, value in abilities._asdict().items():
            own[key] = value
        own["easy_decel"] = abilities.decel * (_GENTLY if abilities.wary else 1.0)

    def remove(self, user: int) -> None:
        """Forget someone who has gone. That can break no invariant."""
        _take_back(self.state, user)
        own = self.state.users[user]
        own["status"] = FREE
        own["remote"] = False
        own["twins"] = 0
        own["knotted"] = False
        self._vacate(int(own["first"]), int(own["last"]))
        del self.names[user]
        self._nodes.pop(user, None)
        self._broken.pop(user, None)
        self._free_users.append(user)

    def set_path(self, user: int, path: Path, position: float) -> None:
        """Give a user a path, and no grant on it. One who is on the road must be taken in next."""
        first, last = self._lay(user, path)
        old = self.state.users[user].copy()
        _put(self.state, user, first, last, position)
        self._vacate(int(old["first"]), int(old["last"]))

    def change_path(self, user: int, path: Path, refuges: list[float]) -> bool:
        """Ask for another path, which must keep to the lanes of a user's grant. Say whether it was given."""
        first, last = self._lay(user, path)
        self._mark(first, last, refuges)
        old = self.state.users[user].copy()
        changed = _change_path(self.state, user, first, last)
        if changed:
            first, last = int(old["first"]), int(old["last"])
        self._vacate(first, last)
        return changed

    def mark_refuges(self, user: int, positions: list[float]) -> None:
        """Take a user's scheduled stops for refuges, since they will stand there anyway."""
        own = self.state.users[user]
        self._mark(int(own["first"]), int(own["last"]), positions)

    def boxes(self, user: int) -> Records:
        own = self.state.users[user]
        return self.state.ground.boxes[own["first"] : own["last"] + 1]

    def may_appear(self, user: int, stride: float = 0.0) -> bool:
        """Say whether someone may appear in the next step. They may have covered `stride` metres when first seen."""
        return _may_appear(self.state, user, stride)

    def begin_together(self, user: int, other: int) -> bool:
        """Say whether the first grants of two who have yet to appear would touch."""
        return _begin_together(self.state, user, other)

    def make_twins(self, users: list[int]) -> None:
        """Note that some users stand for one vehicle, which will appear as any of them."""
        self.state.users["twins"][users] = next(self._twins)

    def withdraw(self, user: int) -> None:
        """Take back the grant of someone who has not appeared."""
        _take_back(self.state, user)

    def take_over(self, user: int, cause: str) -> bool:
        """Give a grant to a vehicle that SUMO has driven so far, and say whether that took a recovery."""
        self._make_room()
        if gates.take_over(self.state, user, self.clock):
            return False
        counted = self.take_in(user, cause)
        self.recoveries[cause] += not counted
        return True

    def step_out(self, user: int) -> bool:
        """Give a grant by the rules to someone on foot who has turned up without one, and say whether it could be."""
        self._make_room()
        return step_out(self.state, user, self.clock)

    def changing_into(self, user: int) -> list[int]:
        """Return who cannot stop short of someone who has turned up, and meets them in or after a change of lane."""
        return changing_into(self.state, user, self.clock).nonzero()[0].tolist()

    def would_strand(self, user: int) -> bool:
        """Say whether a recovery would leave anyone outside a refuge, if a user turned up now."""
        return would_strand(self.state, user, self.clock)

    def partners(self, user: int) -> set[int]:
        """Return those for whom a user waits, and those who wait for them."""
        waits = self.state.waits[: self.state.tally["waits"][0]]
        return {
            *waits["leader"][waits["follower"] == user].tolist(),
            *waits["follower"][waits["leader"] == user].tolist(),
        }

    def set_rooms(self, rooms: Floats) -> None:
        """Note the metres that are free on each exit."""
        gates.set_rooms(self.state, rooms)

    def take_in(self, user: int, cause: str, *, slowable: bool = False, beyond: float = 0.0) -> bool:
        """Give a grant to someone who is on the road without one, and say whether that was a recovery."""
        self._make_room()
        recovered = take_in(self.state, user, slowable, beyond, self.clock)
        self.recoveries[cause] += recovered
        return recovered

    def check(self, poses: Floats, time: float) -> Ints:
        """Run the monitor, once everyone's position and speed are set. Return its bits for each user."""
        found = monitor.check(self.state, poses, self.clock)
        for user in found.nonzero()[0].tolist():
            new = found.item(user) & ~self._broken.get(user, 0)
            self._broken[user] = self._broken.get(user, 0) | new
            for bit, invariant in enumerate(monitor.INVARIANTS):
                if new & 1 << bit:
                    self.breaches[invariant] += 1
                    self.first_breaches.append(Breach(invariant, self.names[user], time))
        del self.first_breaches[_LISTED:]
        self._make_room()
        return found

    def copy_authority(self) -> Authority:
        """Return the grants and their waits as they stand, to be sent."""
        state = self.state
        _compact(state)
        waits = state.waits[: state.tally["waits"][0]]
        steps = state.steps[: state.tally["steps"][0]]
        return Authority(_copy(state.users), _copy(waits), _copy(steps), state.users["remote"].copy())

    def _mark(self, first: int, last: int, positions: list[float]) -> None:
        boxes = self.state.ground.boxes
        for position in positions:
            boxes["refuge"][box_at(boxes, position, first, last)] = True

    def _lay(self, user: int, path: Path) -> tuple[int, int]:
        count = len(path)
        room = _room(count)
        if self._free_rooms[room]:
            first = self._free_rooms[room].pop()
        else:
            first = self._boxes
            self._boxes += room
        ground = self.state.ground
        if self._boxes > len(ground.boxes):
            larger = Ground.empty(2 * self._boxes)
            for old, new in zip(ground, larger, strict=True):
                new.view(np.uint8)[: old.nbytes] = old.view(np.uint8)
            self.state = self.state._replace(ground=larger)
        lay(self.state.ground, first, path)
        hulls = self.state.ground.boxes["hull"][first : first + count]
        across = 2 * float(hulls["half_length"].max() + hulls["half_width"].max())
        self._reserve_nodes(user, (int(across / SQUARE) + 2) ** 2)
        return first, first + count - 1

    def _vacate(self, first: int, last: int) -> None:
        if first >= 0:
            self._free_rooms[_room(last - first + 1)].append(first)

    def _new_slot(self) -> int:
        state = self.state
        user = int(state.tally["users"][0])
        state.tally["users"] += 1
        if user == len(state.users):
            size = max(2 * user, 16)
            moves = longer(state.moves, MOVES_EACH * size)
            users = longer(state.users, size)
            users["stands"][user:] = -1
            self.state = state._replace(users=users, moves=moves, draft=moves.copy(), chain=np.zeros(size, int))
        return user

    def _reserve_nodes(self, user: int, count: int) -> None:
        self._nodes[user] = max(self._nodes.get(user, 0), count)
        state = self.state
        size = len(state.stands.nodes)
        needed = sum(self._nodes.values())
        if needed > size:
            nodes = longer(state.stands.nodes, 2 * needed)
            nodes["next"][size:] = np.arange(size + 1, len(nodes) + 1)
            nodes["next"][-1] = state.tally["free_node"][0]
            state.tally["free_node"] = size
            self.state = state._replace(stands=state.stands._replace(nodes=nodes))

    def _make_room(self) -> None:
        """Keep half of the room for waits free, so that no request is refused for want of it."""
        state = self.state
        tally = state.tally[0]
        if 2 * tally["waits"] > len(state.waits):
            self.state = state = state._replace(waits=longer(state.waits, 2 * len(state.waits)))
        if 2 * tally["steps"] > len(state.steps):
            _compact(state)
            if 4 * tally["steps"] > len(state.steps):
                self.state = state._replace(steps=longer(state.steps, 2 * len(state.steps)))


def _room(boxes: int) -> int:
    """Return the size of ground that a path gets: a power of two, so that it suits a later one."""
    return max(1 << (boxes - 1).bit_length(), SECTION)


def longer(array: Records, size: int) -> Records:
    longer = np.zeros(size, array.dtype)
    longer[: len(array)] = array
    return longer


def _copy(array: Records) -> Records:
    """NumPy copies records field by field, which is slow."""
    return array.view(np.uint8).copy().view(array.dtype)


@compiled
def _compact(state: State) -> None:
    tally = state.tally[0]
    count = 0
    for wait in state.waits[: tally.waits]:
        first = count
        for index in range(wait.first, wait.after):
            state.steps[count] = state.steps[index]
            count += 1
        wait.first = first
        wait.after = count
    tally.steps = count


@compiled
def _take_back(state: State, user: int) -> None:
    own = state.users[user]
    own.status = ASKING
    own.end = own.now - 1
    stand(state, user, -1)
    drop_passed(state)
    drop_made(state)


@compiled
def _put(state: State, user: int, first: int, last: int, position: float) -> None:
    own = state.users[user]
    boxes = state.ground.boxes
    stand(state, user, -1)
    own.remote = False
    own.promised_for = 0.0
    own.first = first
    own.last = last
    own.now = box_at(boxes, position, first, last)
    own.end = own.now - 1
    own.position = position
    own.progress = position + boxes[own.now].passed - boxes[own.now].end
    _forget_moves(state, user)


@compiled
def _may_appear(state: State, user: int, stride: float) -> bool:
    own = state.users[user]
    if own.status != EXPECTED:
        return False
    for wait in state.waits[: state.tally[0].waits]:
        if wait.follower == user and state.steps[wait.first].line < own.position + stride:
            return False
    return True


@compiled
def _begin_together(state: State, user: int, other: int) -> bool:
    own = state.users[user]
    its = state.users[other]
    end = refuge_from(state.ground.boxes, own.now, own)
    return first_meeting(state.ground, own.now, end, its.now, refuge_from(state.ground.boxes, its.now, its)) <= end


@compiled
def _change_path(state: State, user: int, first: int, last: int) -> bool:
    """The boxes of the grant move over to the new path, where they have the same positions.

    The monitor may have yet to follow the user onto the road with which that path begins.
    """
    own = state.users[user]
    boxes = state.ground.boxes
    if own.position < inf:
        own.now = box_at(boxes, own.position, own.now, own.end)
    now = box_at(boxes, (boxes[own.now].start + boxes[own.now].end) / 2, first, last)
    shift = now - own.now
    if own.end + shift > last or own.end == own.last:
        return False
    for index in range(own.now, own.end + 1):
        if not _within(boxes[index + shift], boxes[index]):
            return False
        boxes[index + shift].age = boxes[index].age
    boxes[own.end + shift].refuge |= boxes[own.end].refuge
    old_first = own.first
    old_last = own.last
    _shift(state, user, shift, first, last)
    if not find_proof(state, user):
        _shift(state, user, -shift, old_first, old_last)
        return False
    own.remote = False
    drop_passed(state)
    if own.stands < 0:
        _forget_moves(state, user)
    return True


@compiled
def _forget_moves(state: State, user: int) -> None:
    for move in state.moves[: state.tally[0].moves]:
        if move.user == user:
            move.last = -2
    drop_made(state)


@compiled
def _shift(state: State, user: int, shift: int, first: int, last: int) -> None:
    own = state.users[user]
    stand(state, user, -1)
    own.first = first
    own.last = last
    own.now += shift
    own.end += shift
    stand(state, user, own.end)
    for wait in state.waits[: state.tally[0].waits]:
        for step in state.steps[wait.first : wait.after if user in (wait.follower, wait.leader) else wait.first]:
            step.own += shift * (wait.follower == user)
            step.awaited += shift * (wait.leader == user)


@compiled
def _within(new: Record, old: Record) -> bool:
    """Say whether a box is the same stretch of path as another, and holds no pose that the other does not."""
    body = old.body
    back, front = reach(new.body, body.cos, body.sin)
    right, left = reach(new.body, -body.sin, body.cos)
    along = body.x * body.cos + body.y * body.sin
    across = body.y * body.cos - body.x * body.sin
    beyond = max(along - back, front - along) - body.half_length
    beside = max(across - right, left - across) - body.half_width
    return bool(abs(new.start - old.start) < 1e-6 and max(beyond, beside) < MARGIN / 2)
