"""Gives way to what a user's script does with vehicles. What it asks for is a wish; what it does cannot be refused."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats
from intersection_manager.coordination.causes import Causes
from intersection_manager.dispatch.halts import RUNS_ON
from intersection_manager.dispatch.journeys import Journey, Journeys
from intersection_manager.dispatch.takeovers import Takeovers
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.seam import Observation, Steering
from intersection_manager.timetable.planner import Planner

_STANDING = 0.1  # m/s
_SLOWER = 0.01  # m/s below a script's speed from which a vehicle is hindered


class Scripts:
    """A vehicle is `unbound` if the manager cannot slow it."""

    def __init__(
        self, interlocking: Interlocking, journeys: Journeys, planner: Planner, takeovers: Takeovers, causes: Causes
    ) -> None:
        self._interlocking = interlocking
        self._journeys = journeys
        self._planner = planner
        self._takeovers = takeovers
        self._causes = causes
        self._hindered: set[str] = set()  # those who are unbound, and should have slowed in the last step
        self._keeping: set[Journey] = set()  # those that are to keep their lanes

    def follow(self, now: Observation) -> None:
        """Find new paths for those who have been put elsewhere, or told to keep or not to keep their lanes."""
        acts = dict.fromkeys(now.retyped, "changed its type or size") | dict(now.acts)
        acts |= {each.id: "was placed beside the road by the script" for each in now.strays}
        for name, act in acts.items():
            self._causes.note(name, now.time - self._interlocking.clock.dt, act)
        steered = self._steered(now)
        keeping = {journey for journey, steering in steered.items() if steering.changes == "none"}
        switched = keeping ^ self._keeping
        self._keeping = keeping
        for journey in sorted(switched | steered.keys(), key=lambda each: each.user):
            if self._journeys.by_name.get(journey.name) is not journey:
                continue
            journey.keeps_lane = journey in keeping
            own = self._interlocking.state.users[journey.user]
            granted = self._interlocking.state.ground.boxes["end"][own["end"]]
            must_change = journey.keeps_lane and journey.changes and journey.changes[0].start < granted
            if must_change or own["position"] == inf:
                self._takeovers.recover(journey, now, "script")
            elif journey in switched and (journey.changes or not journey.keeps_lane):
                self._takeovers.reroute(journey, now)

    def halted(self, now: Observation) -> Flags:
        """Say for each user whether they are told to stand."""
        found = np.zeros(len(self._interlocking.state.users), bool)
        for journey, steering in self._steered(now).items():
            found[journey.user] = steering.speed is not None and steering.speed < _STANDING
        return found

    def give_way(self, now: Observation) -> None:
        """One with a speed from the script asks at once. One who is unbound is given the way, by all who can."""
        plans = self._planner.plans
        plans["top"] = inf
        for journey, steering in self._steered(now).items():
            own = self._interlocking.state.users[journey.user]
            if steering.speed is not None:
                plans["top"][journey.user] = max(steering.speed, _STANDING)
                plans["due"][journey.user] = min(plans["due"][journey.user], now.time - self._interlocking.clock.dt)
            speed = max(own["speed"], steering.speed or 0.0)
            needed = rest(own["position"], speed, own["decel"], self._interlocking.clock) + RUNS_ON * speed
            short = own["end"] < own["last"] and self._interlocking.state.ground.boxes["end"][own["end"]] < needed
            if steering.unbound and (short or journey.name in self._hindered):
                self._interlocking.take_in(journey.user, "script", beyond=2 * RUNS_ON * speed)

    def amend(self, now: Observation, wishes: Floats) -> None:
        for journey, steering in self._steered(now).items():
            if steering.speed is not None:
                wishes[journey.user] = steering.speed if steering.unbound else min(wishes[journey.user], steering.speed)

    def carried(self, now: Observation) -> list[str]:
        """Return who is being placed step by step. SUMO would report our command as their speed, so they get none."""
        return [name for name, steering in now.steered.items() if steering.unbound and steering.speed is None]

    def unbound(self, now: Observation, allowed: Floats) -> list[int]:
        """Return the users who will not obey the speeds that are `allowed`."""
        unbound = {journey: steering for journey, steering in self._steered(now).items() if steering.unbound}
        users = self._interlocking.state.users
        self._hindered = set()
        for journey, steering in unbound.items():
            speed = users["speed"][journey.user]
            if allowed[journey.user] < min(speed, speed if steering.speed is None else steering.speed) - _SLOWER:
                self._hindered.add(journey.name)
        return [journey.user for journey in unbound]

    def _steered(self, now: Observation) -> dict[Journey, Steering]:
        journeys = self._journeys.by_name
        return {journeys[name]: steering for name, steering in now.steered.items() if name in journeys}
