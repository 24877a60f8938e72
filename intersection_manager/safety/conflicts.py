"""What a priority asks of the follower in each component of a collision set, once for each pair of shapes."""

from dataclasses import replace
from hashlib import blake2b
from math import inf

import numpy as np

from intersection_manager.cache import DiskCache
from intersection_manager.compiled import Floats, Ints, inner
from intersection_manager.geometry.collision_sets import CollisionSet, collision_set
from intersection_manager.geometry.footprints import Footprint, Sweep, sweep
from intersection_manager.geometry.shapes import Shape, shape_of
from intersection_manager.safety.vehicles import Duty, LanePath, Span, Vehicle
from intersection_manager.versions import source_digest

CELL = 0.25  # m of path in one cell of a collision set
MARGIN = 0.05  # m added to every side of a footprint
STOP_LINE = 1.5  # m before a junction at which a vehicle waits for people
_CORNER = 12.0  # m into a junction within which a vehicle is still on its first corner
COMPONENTS = 3  # of a pair that can each have their own priority; any further ones share the last
NONE = -1
_CAPACITY, _ENTRY = 40_000_000, 50  # numbers that a run keeps at most, and for which a pair's entry counts
_BESIDE = 1.0  # m by which a component's cells may miss a stretch that they belong to
_SWEPT = 6.0  # m before a junction over which a long vehicle may sweep as it turns there
_SAME = 1e-3  # m within which two positions are one
_BEFORE = 0.01  # m before its path at which a follower waits if that begins in conflict

Kind = tuple[LanePath, Footprint, float]
Stretch = tuple[float, float, float]
Rules = tuple[tuple[int, ...], ...]  # for the first of a pair leading and for the second, by component


class Conflicts:
    """Rules, stored end to end in `pool` for compiled loops. A rule is known by its index there.

    A rule holds, in order: the leader's first cell, the number of cells, the number of stretches, the
    stretches, and the staircase that bounds the follower for each of those cells. A stretch is road that
    both use: the leader's position where it joins, where it leaves, and the follower's position less the
    leader's at one point of that road. Last come where a human follower waits by the right of way, where the human
    of a pair enters the junction, where the other does, and from where the human heeds it. Each is inf where there is
    none. After them comes, for each stretch, the leader's position from which the two are on one road.
    """

    def __init__(self, disk: DiskCache | None = None) -> None:
        self.disk = disk or DiskCache(None)
        self._clear()

    def _clear(self) -> None:
        self.pool: Floats = np.empty(1 << 16)
        self.held = 0  # numbers in sweeps, also in those that others have made of them
        self._used, self._shapes, self._sweeps = 0, dict[tuple[LanePath, Footprint], Shape](), dict[bytes, Sweep]()
        self._rules, self._alike = dict[tuple[Kind, Kind], Rules](), dict[bytes, Rules]()

    def between(self, one: Vehicle, other: Vehicle) -> Rules:
        """Return a pair's rules, with NONE for each component that it does not have."""
        key = (one.path, one.footprint, one.min_gap), (other.path, other.footprint, other.min_gap)
        if (rules := self._rules.get(key)) is None:
            plain = not (one.walks or one.human or other.walks or other.human)  # others' rules depend on their junction
            rules = self._rules[key] = self._by_shape(one, other) if plain else self._computed(one, other)
            self._rules[key[1], key[0]] = rules[::-1]
        return rules

    def _by_shape(self, one: Vehicle, other: Vehicle) -> Rules:
        first, second = self._shape(one), self._shape(other)
        own = [
            (k.min_gap, int(k.path.end / CELL), [span.across[1] < inf for span in k.path.spans[:1]])
            for k in (one, other)
        ]
        terms = _offset(first, second).tolist(), own, stretches(one, other), stretches(other, one)
        code = source_digest(__file__)
        key = blake2b(code + first.digest + second.digest + repr(terms).encode(), digest_size=20).digest()
        if key not in self._alike:
            start = self._used
            if stored := self.disk.get(key):  # where each rule begins, and then the rules
                starts, numbers = np.split(np.frombuffer(stored), [2 * COMPONENTS])
                self._append(numbers)
                found = np.where(starts < 0, NONE, starts + start).astype(int).reshape(2, -1)
            else:
                found = np.array(self._computed(one, other))
                starts = np.where(found == NONE, NONE, found - start)
                self.disk.put(key, np.concatenate([starts.ravel(), self.pool[start : self._used]]).tobytes())
            self._alike[key] = tuple(map(tuple, found.tolist()))
        return self._alike[key]

    def _computed(self, one: Vehicle, other: Vehicle) -> Rules:
        return self._components(self._collision_set(one, other), one, other, whole=True)

    def remaining(self, one: Vehicle, other: Vehicle, at: float, other_at: float, stop: float = -inf) -> Rules:
        """Return the rules for what is still ahead of two vehicles at these positions.

        If `one` is in the other's way before it can `stop`, what the other passes until there is a component apart.
        """
        found = self._collision_set(one, other).cropped(at, other_at)
        taken = found.runs[found.runs[:, 0] * CELL < stop - _SAME, 1]
        near, far = found.parted(int(taken.min()) - 1) if len(taken) else (found, found)
        parts = [*_at_most(near.components(), COMPONENTS - 1), far] if len(taken) and near else None
        # Cells must not make a vehicle that stands at exactly its gap look unable to follow.
        one, other = (replace(each, min_gap=max(each.min_gap - 2 * CELL, 0)) for each in (one, other))
        return self._components(found, one, other, whole=False, parts=parts)

    @property
    def full(self) -> bool:
        return self._used + self.held + _ENTRY * (len(self._rules) + 10 * len(self._shapes)) > _CAPACITY

    def tidied(self, rules: Ints) -> Ints:
        """Keep only `rules`, and return their indices from now on."""
        old, (used, places) = self.pool, np.unique(rules, return_inverse=True)
        self._clear()
        kept = [NONE if k == NONE else self._append(old[k : k + int(7 + old[k + 1] + 4 * old[k + 2])]) for k in used]
        return np.array(kept, np.int64)[places].reshape(rules.shape)

    def sweep(self, vehicle: Vehicle) -> Sweep:
        shape = self._shape(vehicle)
        return self._swept(shape).moved(shape.origin)

    def _shape(self, vehicle: Vehicle) -> Shape:
        key = vehicle.path, vehicle.footprint
        if key not in self._shapes:
            self._shapes[key] = shape_of(vehicle.path.legs, vehicle.footprint)
        return self._shapes[key]

    def _swept(self, shape: Shape) -> Sweep:
        if shape.digest not in self._sweeps:
            self._sweeps[shape.digest] = sweep(shape.legs, shape.footprint, CELL, MARGIN)
            self.held += self._sweeps[shape.digest].boxes.size
        return self._sweeps[shape.digest]

    def _collision_set(self, one: Vehicle, other: Vehicle) -> CollisionSet:
        if (one.walks or other.walks) and all(each.walks or each.human for each in (one, other)):
            return CollisionSet(CELL, np.empty((0, 3), np.int64))
        first, second = self._shape(_feared(one, other)), self._shape(_feared(other, one))
        return collision_set(self._swept(first), self._swept(second).moved(_offset(first, second)))

    def _components(
        self, found: CollisionSet, one: Vehicle, other: Vehicle, *, whole: bool, parts: list[CollisionSet] | None = None
    ) -> Rules:
        # The simulator makes one follow the other in a sublane that they share, even where they could pass.
        abreast = not found and one.path.spans[0].across[1] < inf and bool(stretches(one, other))
        if not (found or abreast):
            return ((NONE,) * COMPONENTS,) * 2
        parts, whole = ([found], True) if abreast else (parts or found.components(), whole)
        if one.walks or other.walks:  # in the order in which the vehicle meets them
            parts.sort(key=lambda part: part.runs[:, int(one.walks)].min())
            parts = [_from_stop_line(part, one, other) if whole else part for part in parts]
        parts, rules = _at_most(parts, COMPONENTS), []
        for pair in ((True, one, other), (False, other, one)):
            shared: list[list[Stretch]] = [[] for _ in parts]
            for stretch in stretches(*pair[1:]):
                single = whole and len(parts) == 1
                owners = [k for k, part in enumerate(parts) if single or _within(part, *pair, stretch)]
                for k in owners or range(len(parts) * whole):  # a gap must be kept also where bodies could not touch
                    shared[k].append(stretch)
            stored = [self._store(part, *pair, own) for part, own in zip(parts, shared, strict=True)]
            rules.append((*stored, *[NONE] * (COMPONENTS - len(parts))))
        return tuple(rules)

    def _store(
        self, found: CollisionSet, first_leads: bool, leader: Vehicle, follower: Vehicle, shared: list[Stretch]
    ) -> int:
        steps = found.staircase(first_leads, int(leader.path.end / CELL) + 1)
        steps = np.where(steps == 0, -_BEFORE, steps)  # no free cell comes before the first, so its start is not free
        positions, length = np.arange(len(steps)) * CELL, leader.footprint.length
        for joins, leaves, shift in shared:
            behind = np.maximum(positions, joins) + shift - length - follower.min_gap
            steps = np.where(positions < leaves + length, np.minimum(steps, behind), steps)
        first = max(int(np.searchsorted(steps, steps[0], side="right")) - 1, 0)
        begins = found.runs[:, int(not first_leads)].min() * CELL if found else inf
        entries = _entries(leader, follower, begins) if leader.human else _entries(follower, leader, steps[0])
        rights = _waits(follower, leader, steps[0]), *entries, *(_together(leader, follower, each) for each in shared)
        steps = steps[first : np.searchsorted(steps, inf)]
        return self._append(np.concatenate([(first, len(steps), len(shared)), np.ravel(shared), steps, rights]))

    def _append(self, rule: Floats) -> int:
        if self._used + len(rule) > len(self.pool):
            self.pool = np.resize(self.pool, 2 * (self._used + len(rule)))
        self.pool[self._used : self._used + len(rule)] = rule
        self._used += len(rule)
        return self._used - len(rule)


def stretches(leader: Vehicle, follower: Vehicle) -> list[Stretch]:
    """Return the stretches of road on which `follower` would drive behind `leader`."""
    found: list[Stretch] = []
    for ahead in leader.path.spans:
        for behind in follower.path.spans:
            if ahead.lane != behind.lane or ahead.across[0] > behind.across[1] or ahead.across[1] < behind.across[0]:
                continue
            shift = behind.origin - ahead.origin
            # A vehicle may be anywhere on its first lane, also before its path begins.
            own, theirs = (span.start or min(span.origin, 0.0) for span in (ahead, behind))
            joins, leaves = max(own, theirs - shift), min(ahead.end, behind.end - shift)
            if joins > leaves + leader.footprint.length + follower.min_gap:
                continue
            # A driver's path holds several ways, so the stretch that this goes on from need not be the last.
            begun = found if leader.human or follower.human else found[-1:]
            continues = [k for k in begun if abs(k[2] - shift) < 1e-6 and joins <= k[1] + 1e-6]
            if ahead.start == behind.start == 0:
                joins = -inf
            elif theirs - shift > own + 1e-6:  # it may drive right up to its own lane change
                joins += leader.footprint.length + follower.min_gap
            found = [each for each in found if each not in continues]
            found.append((min([joins, *(k[0] for k in continues)]), max([leaves, *(k[1] for k in continues)]), shift))
    return [(round(joins, 7) + 0.0, round(leaves, 7) + 0.0, round(shift, 7) + 0.0) for joins, leaves, shift in found]


def _feared(one: Vehicle, by: Vehicle) -> Vehicle:
    astray = one.path.astray
    if astray and not by.human and astray.lanes.isdisjoint(span.lane for span in by.path.spans):
        return replace(one, path=astray.path)
    return one


def _at_most(parts: list[CollisionSet], count: int) -> list[CollisionSet]:
    if len(parts) <= count:
        return parts
    return [*parts[: count - 1], CollisionSet(CELL, np.vstack([each.runs for each in parts[count - 1 :]]))]


def _offset(first: Shape, second: Shape) -> Floats:
    return np.asarray((second.origin - first.origin).round(3) + 0.0)


def _together(leader: Vehicle, follower: Vehicle, stretch: Stretch) -> float:
    """Return the leader's position from which it has been on one road with the follower, up to a stretch."""
    joins, _, shift = stretch
    if not (leader.human or follower.human):
        return joins
    for ahead in sorted(leader.path.spans, key=lambda each: -each.origin):
        for behind in follower.path.spans if ahead.origin < joins <= ahead.end + _SAME else ():
            if abs(behind.origin - ahead.origin - shift) < _BESIDE and _road(ahead) == _road(behind):
                joins = -inf if ahead.start == behind.start == 0 else min(joins, ahead.origin)
    return joins


def _road(span: Span) -> str:
    return span.lane.rpartition("_")[0] or span.lane


def _waits(follower: Vehicle, leader: Vehicle, begins: float) -> float:
    """Return where the right of way makes a human wait, on any of their ways, for a conflict that `begins` there."""
    return max(
        (duty.line if span.lane in duty.majors else inf for duty, span in _foes(follower, leader, begins)), default=inf
    )


def _entries(human: Vehicle, other: Vehicle, begins: float) -> tuple[float, float, float]:
    """Return where each enters the junction of a conflict, and from where the other is heeded.

    A driver brakes for any foe that has come that far before they enter.
    """
    if not (met := _foes(human, other, begins)):
        return inf, inf, inf
    seen = max(span.origin + duty.foes[span.lane] for duty, span in met)
    return max(duty.line for duty, _ in met), min(span.origin for _, span in met), seen


def _foes(human: Vehicle, other: Vehicle, begins: float) -> list[tuple[Duty, Span]]:
    duties = (each for each in human.path.duties if each.entry - _SWEPT <= begins < each.exit)
    return [(duty, span) for duty in duties for span in other.path.spans if span.lane in duty.foes]


def _from_stop_line(found: CollisionSet, one: Vehicle, other: Vehicle) -> CollisionSet:
    """Make a vehicle wait for a walker before the junction, if it would otherwise stand on their next crossing."""
    runs, vehicle = found.runs.copy(), other if one.walks else one
    begins = runs[:, 1 if one.walks else 0].min()
    for zone in vehicle.zones:
        line = int((zone.entry - STOP_LINE) / CELL)
        if line < begins < (zone.entry + vehicle.footprint.length + _CORNER) / CELL:
            if one.walks:
                runs[:, 1] = line
            else:
                runs = np.vstack([(line, runs[:, 1].min(), runs[:, 2].max()), runs])
            break
    return CollisionSet(CELL, runs)


def _within(found: CollisionSet, first_leads: bool, leader: Vehicle, follower: Vehicle, stretch: Stretch) -> bool:
    """Say whether `found` holds a place where the two would meet on `stretch`."""
    joins, leaves, shift = stretch
    row, low, high = found.runs.T * CELL
    (ahead_low, ahead_high), (behind_low, behind_high) = ((row, row), (low, high))[:: 1 if first_leads else -1]
    cleared = leaves + leader.footprint.length
    on_it = (ahead_high > joins - _BESIDE) & (ahead_low < cleared) & (behind_low < leaves + shift)
    least, most = behind_low - ahead_high - shift, behind_high - ahead_low - shift
    meet = (most > -leader.footprint.length - _BESIDE) & (least < follower.footprint.length + _BESIDE)
    return bool((on_it & meet).any())


def unpack(pool: Floats, rule: int) -> tuple[Floats, Floats]:
    """Return a rule's staircase: where each of the leader's cells begins, and the follower's bound in it."""
    first, cells, shared = pool[rule : rule + 3].astype(int)
    start = rule + 3 + 3 * shared
    return (first + np.arange(cells)) * CELL, pool[start : start + cells]


@inner
def bound(pool: Floats, rule: int, leader: float) -> float:
    """Return the furthest position that the follower may have while the leader is at `leader`."""
    index = max(int(leader / CELL) - int(pool[rule]), 0)
    if index >= pool[rule + 1]:
        return inf
    return float(pool[rule + 3 + 3 * int(pool[rule + 2]) + index])


@inner
def rights(pool: Floats, rule: int) -> tuple[float, float, float]:
    """Return the three positions that follow a rule's staircase."""
    last = rule + 3 + 3 * int(pool[rule + 2]) + int(pool[rule + 1])
    return pool[last], pool[last + 1], pool[last + 2]


@inner
def heeded(pool: Floats, rule: int) -> float:
    return float(pool[rule + 6 + 3 * int(pool[rule + 2]) + int(pool[rule + 1])])


@inner
def together(pool: Floats, rule: int, stretch: int) -> float:
    return float(pool[rule + 7 + 3 * int(pool[rule + 2]) + int(pool[rule + 1]) + stretch])
