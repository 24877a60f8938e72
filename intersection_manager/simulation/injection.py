"""A simulator whose vehicles fail. They depart from their commands, and the controller is not told."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from intersection_manager.roads.lane_choice import links_to
from intersection_manager.roads.regions import APPROACH, Layout
from intersection_manager.seam import Commands, Observation, Simulator
from intersection_manager.seam.drives import Drive, Drives
from intersection_manager.seam.states import VehicleState
from intersection_manager.simulation.faults import Fault

_AFTER = 20.0  # m of an exit that count as just after the junction
_STOPS = ("brake", "stall", "slam")


@dataclass
class _Running:
    fault: Fault
    until: float | None  # None for a vehicle that has yet to stop


class Injector:
    def __init__(self, simulator: Simulator, layout: Layout, faults: Sequence[Fault], *, over_radio: bool) -> None:
        """Without a radio a command lasts for one step, so a vehicle that is `silent` brakes at once."""
        self._cutting = ("burst", "silent") if over_radio else ("burst",)
        self._blackouts = [fault for fault in faults if fault.kind == "blackout"]
        self._cut, self._dark, self._is_dark = dict[str, _Running](), -inf, False  # `_dark` is a blackout's end
        self._simulator, self.setup, self._junctions = simulator, simulator.setup, set(layout.controlled)
        self.sensors = simulator.sensors
        self._named = [fault for fault in faults if fault.vehicle is not None]
        self._random = [fault for fault in faults if fault.rate]
        self._starts = {edge: start for region in layout.regions for edge, start in region.starts.items()}
        if not layout.regions:  # the whole network is managed
            self._starts = {edge: edge.length - APPROACH for each in layout.managed for edge in each.incoming}
        self._budgets: dict[str, tuple[random.Random, list[float]]] = {}
        self.running, self.injected = dict[str, _Running](), Counter[str]()

    @property
    def unused(self) -> list[str]:
        """The vehicles whose fault never found them at its time and place."""
        return [str(fault.vehicle) for fault in self._named]

    def sense(self) -> Observation:
        self._now = self._simulator.sense()
        time = self._now.time + 1e-6
        self._cut = {name: each for name, each in self._cut.items() if time < (each.until or 0)}
        for fault in [each for each in self._blackouts if each.time <= time]:
            self._blackouts.remove(fault)
            self._dark = max(self._dark, fault.time + fault.lasting)
            self.injected[fault.kind] += time < self._dark
        self._is_dark = time < self._dark
        pausing = frozenset(name for name, each in self.running.items() if each.until is not None and each.until < inf)
        return self._now._replace(pausing=pausing.union(self._now.vehicles if self._is_dark else self._cut))

    def is_deaf(self, name: str) -> bool:
        return self._is_dark or name in self._cut

    def is_mute(self, name: str) -> bool:
        return self._is_dark or (name in self._cut and self._cut[name].fault.kind == "burst")

    def apply(self, commands: Commands) -> None:
        states = self._now.vehicles
        for name in (state.id for state in self._now.gone):
            self.running.pop(name, None)
            self._budgets.pop(name, None)
        for fault in list(self._named):
            if (
                (named := states.get(str(fault.vehicle)))
                and not (named.id in self.running or named.type.human)
                and self._applies(fault, named)
            ):
                self._named.remove(fault)
                self._start(fault, named)
        for state in states.values() if self._random else ():
            if not (state.id in self.running or state.type.human) and self._place(state, 0.0):
                self._draw(state)
        drives = dict[str, Drive]()
        for name, running in list(self.running.items()):
            state = states[name]._replace(speed=commands.depart_speeds.get(name, states[name].speed))
            if running.until is None and state.speed == 0:
                running.until = self._now.time + running.fault.lasting
            if running.until is None or self._now.time < running.until - 1e-6:
                drives[name] = self._failed(
                    running.fault, state, commands.drives.get(name, Drive(None, keeps_lane=False))
                )
            else:
                del self.running[name]
        self._simulator.apply(commands._replace(drives=Drives.of(commands.drives, states.roll).amended(drives)))

    def _failed(self, fault: Fault, state: VehicleState, drive: Drive) -> Drive:
        changes = {"weak": fault.factor * state.type.max_accel, "runaway": 0.0, "slam": -fault.decel}
        speed = max(state.speed + changes.get(fault.kind, -state.type.max_decel) * self.setup.dt, 0.0)
        if fault.kind == "weak" and drive.speed is not None:
            speed = min(speed, drive.speed)
        emergency = fault.kind != "runaway" and (drive.emergency or fault.kind == "slam")
        return drive._replace(speed=speed, emergency=emergency, blind=fault.kind == "runaway")

    def _draw(self, state: VehicleState) -> None:
        """Each vehicle has its own random numbers, so that every policy meets much the same faults."""
        if state.id not in self._budgets:
            generator = random.Random(f"{self.setup.seed} {state.id}")
            self._budgets[state.id] = generator, [generator.expovariate(1) for _ in self._random]
        generator, budgets = self._budgets[state.id]
        for index, fault in enumerate(self._random):
            if state.id not in self.running and self._applies(fault, state):
                budgets[index] -= (fault.rate or 0) / 60 * self.setup.dt
                if budgets[index] <= 0:
                    budgets[index] = generator.expovariate(1)
                    self._start(fault, state)

    def _applies(self, fault: Fault, state: VehicleState) -> bool:
        decel = fault.decel if fault.kind == "slam" else state.type.max_decel if fault.kind in _STOPS else inf
        way = state.speed**2 / (2 * max(decel, 0.01))
        return self._now.time >= fault.time - 1e-6 and (fault.where is None or fault.where == self._place(state, way))

    def _place(self, state: VehicleState, further: float) -> str | None:
        """Say where the front is against the managed junctions, after going `further` metres."""
        lane, position, sensors = state.lane, state.position + further, self._now.sensors
        if lane.edge not in self._starts and lane.edge.start not in self._junctions:
            return None
        if position > lane.length:
            ways = ((edge, state.type.vehicle_class, sensors.forks(state.id)) for edge in sensors.route(state.id)[1:2])
            if not (link := lane.link or next((link for way in ways for link in links_to(lane, *way)), None)):
                return None
            chain = [link.source, *link.via, link.target]
            for after in chain[chain.index(lane) + 1 :]:
                if position > lane.length:
                    position, lane = position - lane.length, after
        if lane.link and lane.edge.end in self._junctions:
            position += sum(part.length for part in lane.link.via[: lane.link.via.index(lane)])
            return "inside" if position > lane.link.length / 2 else None
        if lane.edge.start in self._junctions and position < _AFTER:
            return "after"
        return "before" if position >= self._starts.get(lane.edge, inf) else None

    def _start(self, fault: Fault, state: VehicleState) -> None:
        until = None if fault.kind in _STOPS else self._now.time + fault.lasting
        (self._cut if fault.kind in self._cutting else self.running)[state.id] = _Running(fault, until)
        self.injected[fault.kind] += 1
