"""What lies between the manager and its vehicles: nothing, or a radio."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Flags, Floats
from intersection_manager.interlocking import remote
from intersection_manager.interlocking.boxes import Records
from intersection_manager.interlocking.separation import drop_passed
from intersection_manager.interlocking.speeds import Authority, limit_speeds, present_authority
from intersection_manager.interlocking.state import PRESENT
from intersection_manager.interlocking.tower import Interlocking, longer
from intersection_manager.radio import reckoning
from intersection_manager.radio.channel import Channel
from intersection_manager.seam import Setup
from intersection_manager.timetable.planner import Planner
from intersection_manager.timetable.plans import PLAN
from intersection_manager.timetable.wishes import wished_speeds

_MOTION = ["now", "position", "progress", "speed"]


class Outages(NamedTuple):
    """Each says whether a vehicle's messages are cut off at present: those to the manager, and those from it."""

    is_mute: Callable[[str], bool]
    is_deaf: Callable[[str], bool]


class Direct:
    """The manager sees and commands vehicles as they are. The methods are called in their order, in each step."""

    def __init__(self, interlocking: Interlocking, planner: Planner) -> None:
        self._interlocking = interlocking
        self._planner = planner

    def listen(self, stalled: Flags) -> None:
        self._planner.plans["stalled"] = stalled

    def plan(self, now: float) -> None:
        self._planner.plan(now)

    def wishes(self, now: float) -> Floats:
        return self._planner.wishes(now)

    def ask(self, wishes: Floats, now: float) -> None:
        self._planner.ask(wishes, now)

    def allowed_speeds(self, wishes: Floats, alarmed: Flags) -> Floats:
        state = self._interlocking.state
        speeds = wishes.copy()
        limit_speeds(state, present_authority(state), speeds, alarmed, self._interlocking.clock)
        return speeds


class _Commands(NamedTuple):
    """Those of one step. Each vehicle is sent its own part."""

    authority: Authority
    plans: Records


class Radio(Direct):
    """The manager goes by reports, and each vehicle by the newest grant and plan that have reached it."""

    def __init__(self, interlocking: Interlocking, planner: Planner, setup: Setup, outages: Outages) -> None:
        super().__init__(interlocking, planner)
        self._random = np.random.default_rng(abs(setup.seed))
        self.up = Channel[Records](setup.radio, self._random)
        self.down = Channel[_Commands](setup.radio, self._random)
        self._reception = setup.radio
        self._outages = outages
        self._step = 0
        self._estimates = np.zeros(0, reckoning.REPORT)
        self._old_speeds = np.zeros(0)
        self._plans = np.zeros(0, PLAN)  # that the vehicles follow
        self._followed: dict[int, Authority] = {}  # by stamp

    def listen(self, stalled: Flags) -> None:
        """One who has not been heard for unusually long is taken to stand, and is given no more."""
        self._step += 1
        self._make_room()
        state = self._interlocking.state
        clock = self._interlocking.clock
        noise = self._reception.noise
        remote.age_bounds(state, clock)
        reckoning.go_on(state, self._estimates, clock.dt)
        self.up.send(self._reports(stalled), self._on_air(), self._cut_off(self._outages.is_mute), self._step)
        for stamp, reports, senders in self.up.arrivals(self._step):
            age = self._step - stamp
            senders &= self._on_air()[: len(senders)]
            remote.hear(state, senders, reports["progress"].copy(), reports["speed"].copy(), noise, age, clock)
            reckoning.correct(state, self._estimates, senders, reports, age * clock.dt, clock.dt if noise else inf)
        drop_passed(state)
        silent = (self._step - self.up.newest - 1) * clock.dt > self._reception.lasts
        self._planner.plans["stalled"] = self._on_air() & (silent | self._estimates["stalled"])

    def plan(self, now: float) -> None:
        with self._as_reckoned():
            self._planner.plan(now)

    def wishes(self, now: float) -> Floats:
        at_hand = ~self._on_air()
        self._plans[at_hand] = self._planner.plans[at_hand]
        return wished_speeds(self._interlocking.state, self._plans, now, self._interlocking.clock)

    def ask(self, wishes: Floats, now: float) -> None:
        """What a vehicle's own sensors make it wish is not known to the manager."""
        with self._as_reckoned():
            self._planner.ask(self._planner.wishes(now), now)

    def allowed_speeds(self, wishes: Floats, alarmed: Flags) -> Floats:
        """One who has a new path gets their first command with it."""
        state = self._interlocking.state
        addressed = self._on_air()
        new = self._meet_newcomers()
        commands = self._commands()
        self.down.send(commands, addressed, self._cut_off(self._outages.is_deaf), self._step)
        self.down.restart(new, self._step)
        for stamp, batch, users in [(self._step, commands, new), *self.down.arrivals(self._step)]:
            self._followed[stamp] = batch.authority
            self._plans[: len(users)][users] = batch.plans[users]
        stamps = np.where(self._on_air(), self.down.newest, -1)
        self._followed = {stamp: self._followed[stamp] for stamp in np.unique(stamps[stamps >= 0]).tolist()}
        speeds = wishes.copy()
        for stamp, authority in self._followed.items():
            told = authority._replace(addressed=stamps == stamp, age=self._step - stamp)
            limit_speeds(state, told, speeds, alarmed, self._interlocking.clock)
        self._old_speeds = state.users["speed"].copy()
        return speeds

    def _on_air(self) -> Flags:
        flags: Flags = self._interlocking.state.users["remote"].copy()
        return flags

    def _cut_off(self, is_cut: Callable[[str], bool]) -> Flags:
        cut_off = np.zeros(len(self._estimates), bool)
        cut_off[[user for user, name in self._interlocking.names.items() if is_cut(name)]] = True
        return cut_off

    def _reports(self, stalled: Flags) -> Records:
        users = self._interlocking.state.users
        noise = self._reception.noise
        errors = self._random.uniform(-1.0, 1.0, (2, len(users)))
        reports = np.zeros(len(users), reckoning.REPORT)
        reports["progress"] = users["progress"] + errors[0] * noise
        reports["speed"] = users["speed"] + errors[1] * np.minimum(users["speed"], noise)
        reports["acceleration"] = (users["speed"] - self._old_speeds) / self._reception.dt
        reports["stalled"] = stalled
        return reports

    def _meet_newcomers(self) -> Flags:
        state = self._interlocking.state
        users = state.users
        new: Flags = (users["status"] == PRESENT) & ~users["walks"] & ~users["remote"]
        for user in new.nonzero()[0].tolist():
            remote.meet(state, user, self._step, self._interlocking.clock)
            self._estimates[user] = users["progress"][user], users["speed"][user], 0.0, False
        self.up.restart(new, self._step)
        return new

    def _commands(self) -> _Commands:
        with self._as_reckoned():
            authority = self._interlocking.copy_authority()
        return _Commands(authority, self._planner.plans.copy())

    @contextmanager
    def _as_reckoned(self) -> Iterator[None]:
        """Hide the true states, which the vehicles and the monitor go by, from the manager."""
        users = self._interlocking.state.users
        true = {field: users[field].copy() for field in _MOTION}
        reckoning.put_in_place(self._interlocking.state, self._estimates)
        try:
            yield
        finally:
            for field, column in true.items():
                users[field] = column

    def _make_room(self) -> None:
        size = len(self._interlocking.state.users)
        if size > len(self._estimates):
            self._estimates = longer(self._estimates, size)
            self._plans = longer(self._plans, size)
            self._old_speeds = longer(self._old_speeds, size)
