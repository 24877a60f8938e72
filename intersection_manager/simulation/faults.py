"""Seeded faults: their file, and their injection behind the controller's back."""

import random
from collections import Counter
from dataclasses import dataclass
from math import inf

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_json, seconds
from intersection_manager.planning.fields import bounded, check_format, entries, hint, identifier, known_keys
from intersection_manager.roads.regions import Layout
from intersection_manager.simulation.commands import DECEL_CAP
from intersection_manager.simulation.traffic import Car, Traffic

FORMAT = 1
COVERED = ("brake", "stall", "weak", "silent")
DURATIONS = {"brake": 0.0, "stall": inf, "weak": 10.0, "silent": 2.0, "slam": 0.0, "runaway": 3.0}
PLACES = ("before", "inside", "after")
_AFTER = 20.0  # m of an exit that count as just after the junction
_NO_CARE = 0b1100110  # the speed mode of a driver who sees nothing


@dataclass(frozen=True)
class Fault:
    """One entry of a faults file; docs/faults.md explains each key."""

    kind: str
    vehicle: str | None = None
    time: float = 0.0
    rate: float | None = None
    where: str | None = None
    duration: float | None = None
    factor: float = 0.5
    decel: float = 9.0

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("kind", self.kind, DURATIONS),
            ("where", "inside" if self.where is None else self.where, PLACES),
        ):
            if not isinstance(value, str) or value not in choices:
                raise InputError(f"{name} is {value!r}.{hint(str(value), choices)}")
        if (self.vehicle is None) == (self.rate is None):
            raise InputError("it has both or neither of vehicle and rate. Give one.")
        if self.vehicle is not None:
            object.__setattr__(self, "vehicle", identifier(self.vehicle, "vehicle"))
        for name, high in (("time", 1e9), ("duration", 1e9), ("rate", 600), ("factor", 1), ("decel", 1000)):
            given = getattr(self, name)
            if given is not None or name not in ("duration", "rate"):
                given = seconds(given, name) if isinstance(given, str) and high == 1e9 else given
                object.__setattr__(self, name, bounded(given, name, 0, high))


def read_faults(path: PathLike) -> list[Fault]:
    data, where = read_json(path), ""
    try:
        listed = check_format(data, FORMAT)
        if listed.keys() != {"faults"}:
            raise InputError(f"its keys are {', '.join(listed) or 'none'}. Give format and faults.")
        faults = []
        for index, entry in enumerate(entries(listed["faults"], "faults")):
            where = f" faults[{index}]:"
            faults.append(Fault(**known_keys(entry, Fault, "it")))
    except InputError as error:
        raise InputError(f"{path}:{where} {error}") from None
    return faults


@dataclass
class _Running:
    fault: Fault
    mode: int
    until: float  # inf for a vehicle that has yet to stop, or never goes on
    stopped: bool = False


class Injector:
    """Overrides the speeds of faulty vehicles. Call `step` after the controller has sent its own."""

    def __init__(self, traffic: Traffic, layout: Layout, faults: list[Fault], seed: int) -> None:
        self._traffic, self._vehicle, self._seed = traffic, traffic.sumo.vehicle, seed
        self._named = [fault for fault in faults if fault.vehicle is not None]
        self._random = [fault for fault in faults if fault.rate]
        self._starts = {edge: start for region in layout.regions for edge, start in region.starts.items()}
        self._junctions = set(layout.controlled)
        self._budgets: dict[Car, tuple[random.Random, list[float]]] = {}
        self.running: dict[Car, _Running] = {}
        self.injected: Counter[str] = Counter()

    @property
    def unused(self) -> list[str]:
        """The vehicles whose fault never found them at its time and place."""
        return [str(fault.vehicle) for fault in self._named]

    def step(self) -> None:
        traffic = self._traffic
        for car in traffic.gone:
            self.running.pop(car, None)
            self._budgets.pop(car, None)
        for fault in list(self._named):
            named = traffic.by_id.get(str(fault.vehicle))
            if named and named not in self.running and self._applies(fault, named):
                self._named.remove(fault)
                self._start(fault, named)
        for car in traffic.cars if self._random else ():
            if car not in self.running and self._place(car, 0.0):
                self._draw(car)
        for car, running in list(self.running.items()):
            self._override(car, running)

    def _draw(self, car: Car) -> None:
        """Each vehicle has its own random numbers, so that every policy meets much the same faults."""
        if car not in self._budgets:
            generator = random.Random(f"{self._seed} {car.id}")
            self._budgets[car] = generator, [generator.expovariate(1) for _ in self._random]
        generator, budgets = self._budgets[car]
        for index, fault in enumerate(self._random):
            if self._applies(fault, car):
                budgets[index] -= (fault.rate or 0) / 60 * self._traffic.dt
                if budgets[index] <= 0:
                    budgets[index] = generator.expovariate(1)
                    return self._start(fault, car)
        return None

    def _applies(self, fault: Fault, car: Car) -> bool:
        if self._traffic.time < fault.time - 1e-6:
            return False
        decel = {"brake": car.build.max_decel, "stall": car.build.max_decel, "slam": fault.decel}.get(fault.kind, inf)
        return fault.where is None or fault.where == self._place(car, car.speed**2 / (2 * max(decel, 0.01)))

    def _place(self, car: Car, further: float) -> str | None:
        """Say where the front is against the managed junctions, after going `further` metres."""
        lane = car.lane
        if lane.edge not in self._starts and lane.edge.start not in self._junctions:
            return None
        position = self._vehicle.getLanePosition(car.id) + further
        if position > lane.length:
            ahead = self._vehicle.getNextLinks(car.id)[:1] if lane.link is None else []
            link = lane.link or next((k for k in lane.links for onward in ahead if k.target.id == onward[0]), None)
            if link is None:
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

    def _start(self, fault: Fault, car: Car) -> None:
        lasting = DURATIONS[fault.kind] if fault.duration is None else fault.duration
        stops = fault.kind in ("brake", "stall", "slam")
        self.running[car] = _Running(fault, -1, inf if stops else self._traffic.time + lasting)
        self.injected[fault.kind] += 1

    def _override(self, car: Car, running: _Running) -> None:
        fault, build, now, dt = running.fault, car.build, self._traffic.time, self._traffic.dt
        if fault.kind in ("brake", "stall", "slam") and car.speed == 0 and not running.stopped:
            running.stopped, running.until = (
                True,
                now + (DURATIONS[fault.kind] if fault.duration is None else fault.duration),
            )
        mode = self._vehicle.getSpeedMode(car.id)
        car.faulty = now < running.until - 1e-6
        if fault.kind not in COVERED:
            broken = _NO_CARE if fault.kind == "runaway" else mode & ~DECEL_CAP
            if mode != broken or running.mode < 0:  # the controller may have changed it since
                running.mode = mode
            self._vehicle.setSpeedMode(car.id, broken if car.faulty else running.mode)
        if not car.faulty:
            del self.running[car]
            if not car.commanded:
                self._vehicle.setSpeed(car.id, -1)
            return
        change = {"weak": fault.factor * build.max_accel, "runaway": 0.0, "slam": -fault.decel}.get(
            fault.kind, -build.max_decel
        )
        speed = max(car.speed + change * dt, 0.0)
        self._vehicle.setSpeed(car.id, min(speed, car.command) if fault.kind == "weak" and car.commanded else speed)
