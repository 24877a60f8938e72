"""What an experiment measures in one run, beyond its summary."""

from collections import Counter
from collections.abc import Container
from math import inf, sqrt
from pathlib import Path
from typing import Any

import numpy as np

from intersection_manager.files import elements
from intersection_manager.roads.network import Lane, lanes_inside
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Observation
from intersection_manager.seam.states import VehicleState
from intersection_manager.simulation.session import Session

_SQUARE = 0.5  # m; the side of the squares of ground on which post-encroachment times are taken


class Observer:
    """Watches each step from time `start` on for queues, comfort and post-encroachment times."""

    def __init__(self, start: float) -> None:
        self._start, self._accels = start, dict[str, float]()
        self._sums = np.zeros(3)  # vehicle steps, squared accelerations, squared jerks
        self._queues: Counter[int] = Counter()  # how many steps had each length of the longest queue
        self._inside: set[Lane] = set()
        self._left = dict[tuple[int, int], tuple[float, Lane]]()  # when each square was last covered, and from where
        self.approaches: dict[str, str] = {}
        self._encroachment = inf

    def __call__(self, session: Session, now: Observation) -> None:
        self._inside = self._inside or lanes_inside(session.layout.controlled)
        accels, queues, dt = {}, Counter[Lane](), session.setup.dt
        measuring, squares, jerks = now.time >= self._start, 0.0, 0.0
        for name, car in now.vehicles.items():
            accel = accels[name] = (car.speed - car.old_speed) / dt
            squares, jerks = squares + accel**2, jerks + ((accel - self._accels.get(name, accel)) / dt) ** 2
            if car.speed < STANDING:
                queues[car.lane] += 1
            if car.lane.link and car.lane in self._inside:
                self.approaches.setdefault(name, car.lane.link.source.edge.id)
                if measuring:
                    self._cover(car, car.lane.link.source, now.time)
        self._accels = accels
        if measuring:
            self._sums += len(accels), squares, jerks
            self._queues[max(queues.values(), default=0)] += 1

    def figures(self) -> dict[str, Any]:
        count = max(self._sums[0], 1)
        return {
            "queue_mean": sum(length * steps for length, steps in self._queues.items()) / max(self._queues.total(), 1),
            "queue_max": max(self._queues, default=0),
            "accel_rms": sqrt(self._sums[1] / count),
            "jerk_rms": sqrt(self._sums[2] / count),
            "smallest_pet": None if self._encroachment == inf else self._encroachment,
        }

    def _cover(self, car: VehicleState, source: Lane, now: float) -> None:
        """Note the squares under the body's centre line, and how lately a vehicle from another road left each."""
        back, front, angle = np.arange(0, car.type.footprint.length + 1e-6, _SQUARE / 2), car.place, car.angle
        xs, ys = front[0] - back * np.sin(np.radians(angle)), front[1] - back * np.cos(np.radians(angle))
        for square in zip((xs // _SQUARE).astype(int).tolist(), (ys // _SQUARE).astype(int).tolist(), strict=True):
            then, lane = self._left.get(square, (0.0, source))
            if lane.edge is not source.edge:
                self._encroachment = min(self._encroachment, now - then)
            self._left[square] = now, source


def trip_figures(
    path: Path, approaches: dict[str, str], start: float, stop: float | None, end: float, humans: Container[str] = ()
) -> dict[str, Any]:
    """Measure the vehicles due from `start` on. The run ends at `end`, and demand at `stop` or with the last."""
    trips: list[dict[str, str]] = []
    for tag, attributes in elements(path):
        if tag == "tripinfo":
            trips.append(attributes)
        elif tag == "emissions":
            trips[-1] |= attributes

    def column(key: str) -> np.ndarray:
        return np.array([float(trip.get(key, 0)) for trip in trips])

    depart, arrival = column("depart"), column("arrival")
    due, delay = np.where(depart < 0, end, depart) - column("departDelay"), column("timeLoss") + column("departDelay")
    counted = due >= start - 1e-6
    if not counted.any():
        return {"vehicles": 0}
    stop = max(float(due.max()), start + 1) if stop is None else stop
    names = np.array([approaches.get(trip["id"], trip["departLane"].rpartition("_")[0]) for trip in trips])
    human = np.array([trip["id"] in humans for trip in trips])
    kinds = np.array([trip.get("vType", "").removesuffix(f"@{trip['id']}") for trip in trips])
    groups = {"automated": counted & ~human, "human": counted & human}
    return (
        {
            "vehicles": int(counted.sum()),
            "arrived": int((counted & (arrival >= 0)).sum()),
            **_delays(delay[counted], ""),
            **{f"delay_{name}": delay[own].mean() if own.any() else None for name, own in groups.items()},
            "throughput": 3600 * int(((arrival >= start) & (arrival < stop)).sum()) / (stop - start),
            "saturated": _saturated(due, delay, start, stop),
            "stops": column("waitingCount")[counted].mean(),
            "fuel_g": column("fuel_abs")[counted].mean() / 1000,
            "co2_g": column("CO2_abs")[counted].mean() / 1000,
        }
        | {
            key: value
            for name in sorted(set(names[counted]) - {""})
            for key, value in _delays(delay[counted & (names == name)], f"[{name}]").items()
        }
        | {f"delay_type[{kind}]": delay[counted & (kinds == kind)].mean() for kind in sorted(set(kinds[counted]))}
    )


def _saturated(due: np.ndarray, delay: np.ndarray, start: float, stop: float) -> bool:
    """Say whether the backlog grows. Vehicles' own delays do not tell: a side road may wait until demand ends."""
    third = (stop - start) / 3
    early, late = (
        np.maximum(np.minimum(due + delay, begin + third) - np.maximum(due, begin), 0).sum()
        for begin in (start, stop - third)
    )
    return bool(late > 1.5 * early + 15 * (due >= start).sum() / 3)


def _delays(delays: np.ndarray, suffix: str) -> dict[str, float]:
    figures = {"mean": delays.mean(), "p95": np.percentile(delays, 95), "max": delays.max()}
    return {f"delay_{name}{suffix}": figure for name, figure in figures.items()}
