"""Links the members of all schedules to the rows of the fleet."""

from math import inf

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.network import Lane
from intersection_manager.seam.fleet import POSITION, SPEED, Fleet
from intersection_manager.seam.states import VehicleState

NUMBER, SLOT, ROW = range(3)


class Roster:
    """Each of `ways` has a row of `members`: its schedule's number, its slot there, and its vehicle's row."""

    def __init__(self) -> None:
        self.ways, self._names, self._places = list[Traversal](), list[str](), dict[Traversal, int]()
        self._table: Ints = np.zeros((16, 3), np.int64)
        self._origins: Floats = np.zeros(16)  # where each one's present lane begins on its path
        self.members, self._rows = self._table[:0], dict[str, int]()

    def follow(self, fleet: Fleet) -> None:
        if fleet.rows is not self._rows:
            self._rows = fleet.rows
            self.members[:, ROW] = list(map(fleet.rows.__getitem__, self._names))

    def add(self, way: Traversal, state: VehicleState, number: int) -> None:
        place = self._places[way] = len(self.ways)
        if place == len(self._table):
            self._table, self._origins = np.vstack([self._table] * 2), np.tile(self._origins, 2)
        self.ways.append(way)
        self._names.append(state.id)
        self._table[place], self.members = (number, way.slot, self._rows[state.id]), self._table[: place + 1]
        self.place(way, state.lane)

    def remove(self, way: Traversal) -> None:
        place, moved, name = self._places.pop(way), self.ways.pop(), self._names.pop()
        last, self.members = len(self.ways), self._table[: len(self.ways)]
        if moved is not way:
            self.ways[place], self._names[place], self._places[moved] = moved, name, place
            self._table[place], self._origins[place] = self._table[last], self._origins[last]

    def place(self, way: Traversal, lane: Lane) -> None:
        """Note the lane that a member is on."""
        if way in self._places:
            self._origins[self._places[way]] = way.origins.get(lane, inf)

    def states(self, fleet: Fleet) -> tuple[Floats, Floats]:
        """Return each member's position on its path, and its speed."""
        return _states(self.members, self._origins, fleet.motion)


@compiled
def _states(members: Ints, origins: Floats, motion: Floats) -> tuple[Floats, Floats]:
    positions, speeds = np.empty(len(members)), np.empty(len(members))
    for place in range(len(members)):
        row = members[place, ROW]
        positions[place], speeds[place] = origins[place] + motion[POSITION, row], motion[SPEED, row]
    return positions, speeds
