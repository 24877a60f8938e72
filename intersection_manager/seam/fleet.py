"""All vehicles after one step, column by column, so that a step need not make an object for each."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from copy import copy
from functools import partial
from itertools import chain, compress, count, filterfalse, repeat
from operator import is_not, itemgetter, ne
from struct import pack_into
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from intersection_manager.compiled import Floats, Ints
from intersection_manager.roads.network import Lane
from intersection_manager.seam.states import Place, Side, VehicleState, VehicleType

POSITION, SPEED, OLD_SPEED, ANGLE = range(4)  # the rows of `Fleet.motion`
# The columns of `Fleet.traits`. The first three are a body for the verifier.
LENGTH, WIDTH, _, ACCEL, DECEL, MIN_GAP, TRAILERS = range(7)
_Value = TypeVar("_Value")
_Array = TypeVar("_Array", bound=NDArray[Any])
_state = partial(tuple.__new__, VehicleState)  # a named tuple's own constructor is slow


class Columns(NamedTuple):
    """The fields of a `VehicleState`, each for all vehicles."""

    ids: Sequence[str] = ()
    types: Sequence[VehicleType] = ()
    routes: Sequence[str] = ()
    lanes: Sequence[Lane] = ()
    positions: Sequence[float] = ()
    speeds: Sequence[float] = ()
    places: Sequence[Place] = ()
    angles: Sequence[float] = ()
    old_lanes: Sequence[Lane | None] = ()
    old_speeds: Sequence[float] = ()
    sides: Sequence[Side] = ()


class Roll:
    """Who is in which row. It tells where each was one step earlier, so that columns can be carried over."""

    def __init__(self, ids: Sequence[str] = (), before: "Roll | None" = None, new: Sequence[str] = ()) -> None:
        """Ids in `new` name new vehicles, even if they were there `before`."""
        same = before and not new and ids == before.ids
        self.ids: Sequence[str] = before.ids if before and same else ids
        self.rows: dict[str, int] = before.rows if before and same else dict(zip(ids, count()))
        self.changed, self.new, self.gone, self._previous = not same, list[int](), list[str](), list[int]()
        if not same:
            old = before.rows if before else {}
            self._previous = list(map(old.get, ids, repeat(-1)))
            fresh = {*filterfalse(old.__contains__, ids), *filter(self.rows.__contains__, new)}
            self.new, replaced = sorted(map(self.rows.__getitem__, fresh)), filter(old.__contains__, new)
            self.gone = list(dict.fromkeys([*replaced, *filterfalse(self.rows.__contains__, old)]))
            for row in self.new:
                self._previous[row] = -1
            self._indices: Ints = np.array(self._previous, np.int64)

    def carried(self, column: Sequence[_Value], fill: _Value) -> Sequence[_Value]:
        """Return a column of the step before in the present rows, with `fill` for the new vehicles."""
        return list(map([*column, fill].__getitem__, self._previous)) if self.changed else column

    def carry(self, array: _Array, fill: float) -> _Array:
        """Do the same along an array's first axis. It is not copied unless the rows have changed."""
        if not self.changed:
            return array
        moved = array.take(self._indices, 0) if len(array) else np.empty((len(self.ids), *array.shape[1:]), array.dtype)
        for row in self.new:
            moved[row] = fill
        return moved  # type: ignore[return-value]


def differing(one: Sequence[object], other: Sequence[object]) -> list[int]:
    """Return the rows in which two columns differ.

    >>> differing("abc", "axc")
    [1]
    """
    return [] if one == other else list(compress(count(), map(ne, one, other)))


def floats(numbers: Sequence[float]) -> Floats:
    """Return an array, in a third of the time that NumPy takes to read a list."""
    array = np.empty(len(numbers))
    pack_into(f"{len(numbers)}d", array.data, 0, *numbers)
    return array


class Fleet(Mapping[str, VehicleState]):
    """A state is made when it is first asked for. `rerouted` names those whose route changed in the step."""

    def __init__(self, columns: Columns, roll: Roll, before: "Fleet | None") -> None:
        self.columns, self.roll, self.rows, self._states = columns, roll, roll.rows, dict[str, VehicleState]()
        self.motion = floats([*columns.positions, *columns.speeds, *columns.old_speeds, *columns.angles]).reshape(4, -1)
        self.fronts = floats([*chain.from_iterable(columns.places)]).reshape(-1, 3)
        self.traits: Floats = roll.carry(before.traits if before is not None else np.empty((0, 7)), 0.0)
        past, self._whole = Columns() if before is None else before.columns, False
        if columns.types is not past.types or roll.changed:
            self.traits = self.traits.copy()
            for row in compress(count(), map(is_not, columns.types, roll.carried(past.types, None))):
                kind, body = columns.types[row], columns.types[row].footprint
                driving = kind.max_accel, kind.max_decel, kind.min_gap
                self.traits[row] = body.length, body.width, 0, *driving, body.trailers
        routes = differing(columns.routes, roll.carried(past.routes, ""))
        self.rerouted = {columns.ids[row] for row in routes if columns.old_lanes[row]} if routes else set()

    @classmethod
    def of(cls, states: Iterable[VehicleState] = (), before: "Fleet | None" = None) -> "Fleet":
        """`before` is the fleet of the step before."""
        known = {state.id: state for state in states}
        columns = Columns(*zip(*known.values(), strict=True))
        new = [name for name, state in known.items() if not state.old_lane]
        fleet = cls(columns, Roll(columns.ids, None if before is None else before.roll, new), before)
        fleet._states, fleet._whole = known, True
        return fleet

    def slowed(self, name: str, speed: float) -> "Fleet":
        """Return this fleet with another speed for one vehicle."""
        fleet, speeds, row = copy(self), list(self.columns.speeds), self.rows[name]
        fleet.motion, fleet._states = self.motion.copy(), self._states | {name: self[name]._replace(speed=speed)}
        speeds[row] = fleet.motion[SPEED, row] = speed
        fleet.columns = self.columns._replace(speeds=speeds)
        return fleet

    def on(self, lanes: Iterable[Lane]) -> list[VehicleState]:
        return list(map(self.__getitem__, compress(self.rows, map(set(lanes).__contains__, self.columns.lanes))))

    def near(self, place: Sequence[float], reach: float) -> list[VehicleState]:
        ways = self.fronts - place
        return [self[self.roll.ids[row]] for row in ((ways * ways).sum(axis=1) < reach * reach).nonzero()[0].tolist()]

    def leader_on_lane(self, own: VehicleState) -> tuple[str, float] | None:
        """Return what `Sensors.leader` does, without looking beyond a vehicle's lane."""
        ahead = (each for each in self.on([own.lane]) if each.position > own.position)
        if not (other := min(ahead, key=lambda each: each.position, default=None)):
            return None
        return other.id, other.position - other.type.footprint.length - own.position - own.type.min_gap

    def __getitem__(self, name: str) -> VehicleState:
        if (state := self._states.get(name)) is None:
            state = self._states[name] = _state(map(itemgetter(self.rows[name]), self.columns))
        return state

    def __contains__(self, name: object) -> bool:
        return name in self.rows

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def values(self) -> ValuesView[VehicleState]:
        return self._all().values()

    def items(self) -> ItemsView[str, VehicleState]:
        return self._all().items()

    def _all(self) -> dict[str, VehicleState]:
        if not self._whole:
            states = map(_state, zip(*self.columns, strict=True))
            self._states, self._whole = dict(zip(self.rows, states, strict=True)) | self._states, True
        return self._states
