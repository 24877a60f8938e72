"""Gives people their turn wherever their way leads over vehicles' ground.

Someone who nears a passage joins its region's order like a slow vehicle, as wide as their lane. They wait at the
kerb until their plan takes them to the next refuge unhindered. Vehicles that do not meet them never notice them.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from math import inf

import shapely

from intersection_manager.control.joining import offer
from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.obstacles.passages import BERTH, BODY, EDGE, KERB, Passage, Passages
from intersection_manager.coordination.traffic import Traffic
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.walkways import Piece
from intersection_manager.safety.give_way import CLEAR, LOCKED
from intersection_manager.safety.vehicles import STANDING, Vehicle, Zone
from intersection_manager.seam import PersonState

_MARGIN = 0.2  # m by which a plan must lead on for someone to go, and that they keep within their lane
_STRIDE, _LEAD = 0.3, 0.5  # m that someone may go on after two steps, and s ahead of their plan that they set off
_QUICK = 50.0  # m/s², since people start and stop at once
_HURRY = 6  # someone in a vehicle's way is due earlier than it by the longest wait over this
_DAWDLE = 0.85  # the share of their pace that people keep on average
_URGENT = 0.85  # the share of the longest wait after which someone is due; slow vehicles may still have to clear
_PATIENCE = 2.0  # s that someone stands, though free to go, before vehicles stop waiting for them
_LOCK, _BLOCK = 0.5, 15.0  # s that someone waits in the way of a vehicle that stands in theirs, and of any other
# What a second of someone's delay counts beside a vehicle's. They stop several lanes for long, so it pays to let
# them gather at the kerb; once on the road they should not have to stop.
_WAITING, _STARTED, _IN_THE_WAY, _ON_THE_ROAD, _OVERDUE = 0.1, 0.5, 3.0, 50.0, 500.0


@dataclass(eq=False)
class Turn:
    """Someone's place in a schedule. `going` says that their plan lets them go, and `since` when they first stood.

    They have `started` once they are past the kerb, and are `covered` while the turn's footprint holds them.
    They are `excused` from waiting while they have to get out of a vehicle's way, in which they have been `blocking`.
    """

    passage: Passage
    schedule: Schedule
    slot: int
    started: bool
    covered: bool = False
    going: bool = False
    since: float = inf
    stood: float = 0.0
    blocking: float = 0.0
    excused: bool = False
    red: bool = False  # whether a signal bars their way


class Crossings:
    """`longest` is the longest that anyone has waited for one passage."""

    def __init__(self, traffic: Traffic, passages: Passages, max_wait: float) -> None:
        self._traffic, self._passages, self._max_wait = traffic, passages, max_wait
        self.longest, self.turns, self._band = 0.0, dict[str, Turn](), cache(_band)

    def update(self, held: Collection[str]) -> None:
        """Bring the schedules up to date with the people, of whom `held` were stopped. Call it before planning."""
        now, before, self.turns = self._traffic.now, self.turns, {}
        self._passages.forget_gone()
        for name, walker in now.people.items():
            if not self._passages.concerns(walker.lane):
                continue
            turn, onward = before.get(name), now.sensors.next_edge(name)
            for passage in (*([turn.passage] if turn else ()), *self._passages.ahead(walker, onward)):
                if not (piece := passage.piece(walker.lane, onward)):
                    continue
                position = passage.origins[piece] + piece.walked(walker.position)
                if 0 <= position < passage.path.end:
                    if turn and turn.passage.path is passage.path:
                        turn.passage, _ = passage, before.pop(name)
                    else:
                        turn = self._join(walker, passage, position)
                    self.turns[name], idle = turn, turn.going and walker.speed < STANDING and name not in held
                    turn.stood = turn.stood + self._traffic.dt if idle and not turn.red else 0.0
                    self._update(walker, turn, piece, position)
                    break
        for turn in before.values():
            turn.schedule.remove(turn.slot)

    def waiting(self, exposed: Callable[[PersonState], bool]) -> list[str]:
        """Return who must stand. `exposed` says who is about to step where vehicles drive."""
        now, held = self._traffic.now, []
        for name, turn in self.turns.items():
            walker, car, turn.going = now.people[name], turn.schedule.cars[turn.slot], turn.started
            if turn.going:
                continue
            position, top, hold = float(car["position"]), float(car["top"]), float(car["zones"][0, 0])
            steps = round((max(hold - position, 0.0) / top + _LEAD) / self._traffic.dt) + 1
            planned = turn.schedule.planned(turn.slot, steps)[0]
            turn.going = not (car["stalled"] or turn.red) and planned > max(hold, position) + _MARGIN
            if not turn.going and (position >= hold - 1e-6 or exposed(walker)):
                held.append(name)
            if walker.speed < STANDING:
                turn.since = min(turn.since, now.time)
                self.longest = max(self.longest, now.time - turn.since)
        return held

    def excuse(self, blocking: Mapping[str, int]) -> None:
        """Let those who hold up a vehicle walk on until they are clear. `blocking` is as `give_way` returns it."""
        for name, turn in self.turns.items():
            how, stands = blocking.get(name, CLEAR), self._traffic.now.people[name].speed < STANDING
            turn.blocking = turn.blocking + self._traffic.dt if how != CLEAR and stands else 0.0
            turn.excused = how != CLEAR and (turn.excused or turn.blocking > (_LOCK if how == LOCKED else _BLOCK))

    def hurry(self, name: str, due: float) -> None:
        """Favour someone who is in the way of a vehicle that should enter by `due`."""
        if turn := self.turns.get(name):
            car = turn.schedule.cars[turn.slot]
            earlier = min(car["due"], due - self._max_wait / _HURRY)
            turn.schedule.weigh(turn.slot, earlier, max(car["weight"], _IN_THE_WAY))

    def _join(self, walker: PersonState, passage: Passage, position: float) -> Turn:
        dt, schedule, path = self._traffic.dt, self._traffic.schedules[passage.region], passage.path
        top, entry = _DAWDLE * self._traffic.now.sensors.pace(walker.id), KERB - EDGE
        zone, started = Zone(max(entry - _STRIDE - 2 * top * dt, 0.0), entry, path.end), position >= KERB
        body = Footprint(2 * BERTH + dt, BODY)
        person = Vehicle(f"person {walker.id}", path, body, _QUICK, _QUICK, top, zones=(zone,), walks=True)
        slot = schedule.add(offer(schedule, person, position if started else min(position, zone.hold), top))
        return Turn(passage, schedule, slot, started)

    def _update(self, walker: PersonState, turn: Turn, piece: Piece, position: float) -> None:
        car = turn.schedule.cars[turn.slot]
        turn.started |= position >= KERB + (0.0 if turn.going or piece.lane.edge.function == "crossing" else _STRIDE)
        turn.covered = turn.started and bool(shapely.contains_xy(self._band(piece), *walker.place[:2]))
        if turn.started:
            position = max(min(position, turn.passage.path.end - _STRIDE), car["position"])
        elif not turn.going:  # SUMO may have moved them closer; they do not go on from there
            position = min(position, car["zones"][0, 0])
        turn.schedule.locate(turn.slot, position, turn.stood > _PATIENCE)
        due = inf if turn.started else turn.since + _URGENT * self._max_wait
        weight = _ON_THE_ROAD if turn.started else _STARTED if turn.going else _WAITING
        # Vehicles may be overdue too, and many more of them.
        turn.schedule.weigh(turn.slot, due, _OVERDUE if due < self._traffic.now.time else weight)


def _band(piece: Piece) -> shapely.Geometry:
    band = shapely.LineString(piece.line.points[:, :2]).buffer(piece.half - _MARGIN)
    shapely.prepare(band)
    return band
