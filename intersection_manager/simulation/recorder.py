"""Feeds the verifier and its checks with what the simulator reports, and counts that one's own incidents."""

from collections.abc import Collection, Sequence
from itertools import chain
from math import dist

import numpy as np

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Junction, Lane, Network, lanes_inside
from intersection_manager.seam import Commands, Crash, Observation, Setup, Spot
from intersection_manager.seam.fleet import ANGLE, SPEED, TRAILERS, floats
from intersection_manager.seam.states import VehicleState
from intersection_manager.simulation.odometry import starts_right, ways
from intersection_manager.simulation.screening import Screen
from intersection_manager.simulation.trailers import Trailers
from intersection_manager.verification.limits import SLACK, LimitCheck
from intersection_manager.verification.motion import ROUNDING, Incident, MotionCheck
from intersection_manager.verification.verifier import Encounter, Frame, Verifier

_GRAZE = 0.002  # m of depth that a contact is given where no more is known
_RUNNING, _JUMP = 5.0, 1.0  # m/s that nobody on foot exceeds, and m beyond any step's way that make a jump


def jumped(network: Network, old: Lane, new: Lane, reach: float, gradual: bool) -> bool:
    """Say whether going from `old` to `new` within `reach` metres takes an instant lane change or a teleport."""
    return all(network.distance(lane, new) > reach + _JUMP for lane in (old.edge.lanes if gradual else [old]))


def _leaps(before: Observation, now: Observation, dt: float) -> list[str]:
    """Return who is further away than they could have driven: placed by a script, or out of a parking place.

    SUMO still shows a vehicle beside the road in the step in which it comes back onto its lane.
    """
    placed = [name for name, steering in now.steered.items() if steering.placed]
    returned = [state.id for state in before.entered if not (state.old_lane or state.id in before.inserted)]
    states = ((before.vehicles.get(name), now.vehicles.get(name)) for name in (*placed, *returned))
    pairs = ((old, new) for old, new in states if old and new)
    return [new.id for old, new in pairs if dist(old.place, new.place) > (old.speed + new.speed) * dt + _JUMP]


class Recorder:
    """Incidents are kept by whether they count: inside one of `junctions`, or of a vehicle that we drive."""

    def __init__(self, setup: Setup, junctions: Sequence[Junction], contacts: Contacts | None = None) -> None:
        """Without `contacts`, all collisions count and no roads are taken for a bridge."""
        self._setup, self._inside = setup, lanes_inside(junctions) if contacts else set(setup.network.lanes.values())
        self._before: Observation | None = None
        self._screen = Screen(setup.dt, self._inside)
        self._trailers = Trailers()
        self.frame = Frame(setup.begin - setup.dt, (), (), (), (), ())
        self._commands, self._faulty, self._braking = Commands(), frozenset[str](), set[str]()
        self._adapting: dict[str, float] = {}  # until when each may still be braking for the limits of a new type
        self.verifier = Verifier([each.shape for each in junctions], contacts.bridges.values() if contacts else ())
        self.limits, self.motion = LimitCheck(setup.dt), MotionCheck(every_step=True)
        self.teleports: dict[bool, list[Incident]] = {True: [], False: []}
        self.brakings: dict[bool, list[Incident]] = {True: [], False: []}
        self.near_misses = 0  # pairs that count, and that the simulator parted before they touched
        self.walked: list[float] = []  # the time stood by everyone who has finished walking

    def verify(self, now: Observation, commands: Commands, faulty: Collection[str] = ()) -> None:
        """Judge the step that led to `now`. `commands` hold for the next one, except for `faulty` vehicles."""
        dt, inside, drives, before = self._setup.dt, self._inside, self._commands.drives, self._before or now
        time = now.time
        driven = set(now.retyped)  # its command was made for its old type
        for name, steering in (*before.steered.items(), *now.steered.items()):
            driven.update([name] * (steering.speed is not None or steering.unbound))
        if self._adapting:
            self._adapting = {name: until for name, until in self._adapting.items() if time < until}
        for state in map(now.vehicles.__getitem__, now.retyped):
            self._adapting[state.id] = time + state.speed / state.type.max_decel
        for name in now.teleported:
            counts = name in drives and drives[name].speed is not None
            counts = counts or (name in before.vehicles and before.vehicles[name].lane in inside)
            self.teleports[counts].append({"vehicle": name, "time": now.time})
        fleet, braking = now.vehicles, set[str]()
        ids, jumps = fleet.roll.ids, [fleet.rows[name] for name in _leaps(before, now, dt)]
        watched, suspects = self._screen.sift(now, drives)
        for state in suspects:
            name, kind, _, lane, _, speed, _, _, old_lane, old_speed, _ = state
            drive = drives.get(name)
            counts = watched[fleet.rows[name]] = (drive is not None and drive.speed is not None) or lane in inside
            if drive and drive.speed is not None and old_lane and name not in self._faulty and name not in driven:
                self._check_limits(now, state, drive.following)
            if lane is not old_lane:
                reach = (speed + old_speed) * dt
                if old_lane is None or jumped(self._setup.network, old_lane, lane, reach, self._setup.gradual):
                    jumps.append(fleet.rows[name])
            if old_speed > speed and old_speed - speed > kind.max_decel * dt + SLACK:
                braking.add(name)
                if name not in self._braking:
                    decel = round((old_speed - speed) / dt, 2)
                    self.brakings[counts].append({"vehicle": name, "time": time, "decel": decel})
        self._check_motion(before, now, suspects)
        for crash in now.crashes:
            self._check_crash(crash, before, now)
        if before.people:
            self.walked += [each.waited for name, each in before.people.items() if name not in now.people]
        poses = fleet.traits[:, :3], fleet.fronts, fleet.motion[ANGLE], fleet.motion[SPEED]
        self.frame = Frame(time, ids, *poses, jumps, watched.nonzero()[0])
        if now.strays or now.people:
            self.frame = self._with_others(self.frame, before, now)
        self.frame = self._trailers.bend(self.frame, self._articulated(now))
        self.verifier.add(self.frame)
        self._before, self._commands, self._faulty, self._braking = now, commands, frozenset(faulty), braking

    def _articulated(self, now: Observation) -> dict[int, tuple[Footprint, Spot]]:
        _, types, _, lanes, positions, *_ = now.vehicles.columns
        rows = now.vehicles.traits[:, TRAILERS].nonzero()[0].tolist()
        return {row: (types[row].footprint, Spot(lanes[row], positions[row])) for row in rows}

    def _check_limits(self, now: Observation, state: VehicleState, following: float) -> None:
        kind, allowed = state.type, now.sensors.allowed_speed(state.id)
        least = state.old_speed - kind.max_decel * self._setup.dt
        if state.id in self._adapting:
            allowed, following = max(allowed, least), max(following, least)
        elif state.speed > allowed and now.sensors.speed_limit(state.lane) < state.lane.speed:  # a sign was lowered
            allowed = max(allowed, least)
        limits = kind.max_accel, kind.max_decel, allowed, following
        self.limits.observe(state.id, now.time, state.old_speed, state.speed, *limits)

    def _with_others(self, frame: Frame, before: Observation, now: Observation) -> Frame:
        """Add the vehicles beside the road, and the people."""
        dt, ids, jumps, rows = self._setup.dt, list(frame.ids), list(frame.jumped), []
        for stray in now.strays:
            was = next((each.place for each in before.strays if each.id == stray.id), None)
            jumps += [len(ids)] * (was is None or dist(was, stray.place) > 2 * stray.speed * dt + _JUMP)
            ids.append(stray.id)
            rows.append((stray.footprint.length, stray.footprint.width, False, *stray.place, stray.angle, stray.speed))
        for name, walker in now.people.items():
            if name not in before.people or dist(before.people[name].place, walker.place) > _RUNNING * dt + _JUMP:
                jumps.append(len(ids))
            ids.append(f"person {name}")
            rows.append((walker.length, walker.width, True, *walker.place, walker.angle, walker.speed))
        vehicles = np.column_stack([frame.bodies, frame.fronts, frame.angles, frame.speeds])
        table = np.concatenate([vehicles, floats([*chain.from_iterable(rows)]).reshape(-1, 8)])
        return Frame(frame.time, ids, table[:, :3], table[:, 3:6], table[:, 6], table[:, 7], jumps, frame.watched)

    def _check_crash(self, crash: Crash, before: Observation, now: Observation) -> None:
        """Count a contact that the simulator has cleared away within its step. The depth is an estimate."""
        names, drives = crash[:2], self._commands.drives
        states = [state for name in names if (state := before.vehicles.get(name) or now.vehicles.get(name))]
        if not states or all(name in now.vehicles and name not in now.teleported for name in names):
            return
        gap = (
            dist(states[0].place, states[-1].place) - states[-1].type.footprint.length - crash.closing * self._setup.dt
        )
        counts = any(k.lane in self._inside or (k.id in drives and drives[k.id].speed is not None) for k in states)
        if crash.contact or (gap < 0 and len(states) == 2):
            one, other = sorted(f"person {name}" if name in before.people else name for name in names)
            depth = max(-gap, _GRAZE) if not crash.contact or states[0].lane is states[-1].lane else _GRAZE
            self.verifier.report(Encounter((one, other), now.time, *states[0].place[:2], -depth), counts=counts)
        else:
            self.near_misses += counts

    def _check_motion(self, before: Observation, now: Observation, states: list[VehicleState]) -> None:
        dt, time, motion, earlier = self._setup.dt, now.time, self.motion, before.vehicles
        for state in states if before is not now else ():
            if old_lane := state.old_lane:
                old, speeds = earlier[state.id].position, (state.old_speed, state.speed)
                if (
                    old_lane is not state.lane
                    or abs(state.position - old - (speeds[0] + speeds[1]) * dt / 2) > ROUNDING
                ):
                    found = ways(self._setup.network, Spot(old_lane, old), Spot(state.lane, state.position))
                    motion.moved(state.id, time, dt, speeds, found)
        for state in map(now.vehicles.__getitem__, now.departed):
            if start := now.sensors.start(state.id):
                right = starts_right(start, state.type.footprint.length, state.lane, state.position)
                motion.appeared(state.id, time, state.lane.id, state.position, right)
        for name, walker in now.people.items() if before is not now else ():
            was = before.people.get(name)
            if was and (was.speed or walker.speed or walker.lane.edge.function != "normal"):
                along = walker.position - was.position if was.lane is walker.lane else None
                way, speeds = dist(was.place, walker.place), (was.speed, walker.speed)
                motion.strode(f"person {name}", time, dt, speeds, way, along)
        motion.checked["steps"] += len(now.vehicles) + len(now.people)

    def waits(self) -> list[float]:
        """Return the time that each person has stood while on foot."""
        return [*self.walked, *(each.waited for each in (self._before.people.values() if self._before else ()))]
