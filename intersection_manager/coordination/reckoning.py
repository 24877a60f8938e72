"""Where the vehicles are by now, given reports that are late and noisy.

Plans start from an estimate. Safety rests only on the least state: what is left if a vehicle was as far back and as
slow as its report allows, and has braked fully ever since.
"""

from collections import deque
from dataclasses import dataclass
from math import ceil

import numpy as np

from intersection_manager.control.controller import Controller
from intersection_manager.control.tracking import CHANGED
from intersection_manager.coordination.traffic import Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.kinematics import least_braked
from intersection_manager.roads.regions import Region
from intersection_manager.seam import Status

_TRUST = 0.8  # the share of a difference within the noise that is put down to it


@dataclass(slots=True)
class Belief:
    """`past` holds the estimated position and speed at each recent step, the present last."""

    past: deque[list[float]]
    least: tuple[float, float]
    status: Status


class Reckoning:
    """`beliefs` holds one for each traversal, by region."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._radio = traffic, traffic.setup.radio
        self.beliefs: dict[Region, dict[Traversal, Belief]] = {region: {} for region in traffic.schedules}

    def observe(self, region: Region, controller: Controller) -> None:
        """Move on a region's members by one step, and take in their reports."""
        traffic, schedule, members = self._traffic, controller.schedule, self._traffic.members[region]
        known, rows, events = self.beliefs[region], [], []
        self.beliefs[region], commands = {}, schedule.cars["command"].tolist()
        for slot, (track, way) in members.items():
            belief, status = known[way], traffic.now.statuses[track.state.id]
            self._advance(belief, way, commands[slot])
            events.append(CHANGED * (status.stalled != belief.status.stalled) + (status.breach & ~belief.status.breach))
            if status.time > belief.status.time:
                self._correct(belief, way, track.state.speed, status)
            self.beliefs[region][way], (position, speed) = belief, belief.past[-1]
            rows.append((position, speed, max(position - belief.least[0], 0.0), status.stalled))
        slots = np.array(list(members))
        schedule.estimate(slots, np.array(rows, float))
        if any(events):
            controller.answer(traffic.now.time, slots, np.array(events))

    def of(self, way: Traversal) -> Belief:
        """Return what is believed of a member. Call it in each step, since one that has just joined gets it here."""
        if not (belief := self.beliefs[way.region].get(way)):
            state, dt = self._traffic.members[way.region][way.slot][0].state, self._traffic.dt
            status, now = self._traffic.now.statuses[state.id], self._traffic.reckoned(state, way)
            count = ceil(self._radio.latency / dt) + 2
            past = deque(([now - back * dt * state.speed, state.speed] for back in reversed(range(count))), count)
            belief = Belief(past, self._least(way, state.speed, status), status._replace(stalled=False))
            self.beliefs[way.region][way] = belief
        return belief

    def _advance(self, belief: Belief, way: Traversal, command: float) -> None:
        """A vehicle that has long been unheard of has most likely heard nothing either."""
        dt, euler, (position, speed) = self._traffic.dt, self._traffic.setup.euler, belief.past[-1]
        if belief.status.stalled or self._traffic.now.time > belief.status.time + self._radio.lasts + 1.5 * dt:
            command = max(speed - way.vehicle.max_decel * dt, 0.0)
        belief.past.append([position + dt * (command if euler else (speed + command) / 2), command])
        belief.least = self._braked(way, *belief.least, 1)

    def _correct(self, belief: Belief, way: Traversal, speed: float, status: Status) -> None:
        dt, noise, past = self._traffic.dt, self._radio.noise, belief.past
        back = min(round((self._traffic.now.time - status.time) / dt), len(past) - 1)
        then = past[-1 - back]
        ahead, faster = _error(way.position - then[0], noise), _error(speed - then[1], min(noise, speed))
        for steps in range(back + 1):
            state = past[steps - 1 - back]
            pace = max(state[1] + faster, 0.0)
            state[:] = state[0] + ahead + (pace - state[1]) * steps * dt, pace
        least, old = self._least(way, speed, status), belief.least
        sound = old[0] <= way.position + noise + (speed + noise) * back * dt + 1e-6 and not status.breach
        belief.least, belief.status = (max(least[0], old[0]), max(least[1], old[1])) if sound else least, status

    def _least(self, way: Traversal, speed: float, status: Status) -> tuple[float, float]:
        noise, steps = self._radio.noise, round((self._traffic.now.time - status.time) / self._traffic.dt)
        return self._braked(way, way.position - noise, max(speed - noise, speed / 2), steps)

    def _braked(self, way: Traversal, position: float, speed: float, steps: int) -> tuple[float, float]:
        dt, decel = self._traffic.dt, way.vehicle.max_decel
        further = least_braked(speed, decel, steps, dt, self._traffic.setup.euler) if speed else 0.0
        return position + further, max(speed - decel * steps * dt, 0.0)


def _error(difference: float, noise: float) -> float:
    """Return by how much an estimate is moved towards a report.

    >>> [round(_error(*each), 2) for each in ((0.5, 0), (0.5, 1), (-3.0, 1))]
    [0.5, 0.1, -2.0]
    """
    return difference - max(min(_TRUST * difference, noise), -noise)
