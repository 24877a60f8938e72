"""A run's figures for automated and human vehicles apart, for each type, and for each vehicle."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from intersection_manager.coordination.waits import Waits
from intersection_manager.seam import Setup
from intersection_manager.sumo_io.formats.trips import Trip

VEHICLE_COLUMNS = ("id", "type", "automated", "delay", "time_loss", "depart_delay", "depart", "arrival", "arrived")


def delay_figures(trips: Sequence[Trip]) -> dict[str, float]:
    delays = np.array([trip.delay for trip in trips] or [0.0])
    found = {"mean": delays.mean(), "p95": np.percentile(delays, 95), "max": delays.max()}
    return {name: round(float(figure), 3) for name, figure in found.items()}


def by_group(
    setup: Setup, trips: Sequence[Trip], waits: Waits, incidents: Mapping[str, Sequence[Mapping[str, Any]]]
) -> dict[str, dict[str, Any]]:
    """An incident counts as human only if it involves no automated vehicle."""
    humans = {trip.id for trip in trips if not _automated(setup, trip)}

    def is_human(incident: Mapping[str, Any]) -> bool:
        names = incident.get("pair") or [incident["vehicle"]]
        return all(name in humans or name.startswith("person ") for name in names)

    groups = {}
    for name, human in (("automated", False), ("human", True)):
        own = [trip for trip in trips if (trip.id in humans) == human]
        groups[name] = {
            "loaded": len(own),
            "arrived": sum(trip.arrived for trip in own),
            "delay": delay_figures(own),
            "max_wait": round(waits.longest(human=human), 2),
            **{kind: sum(is_human(each) == human for each in found) for kind, found in incidents.items()},
        }
    return groups


def by_type(trips: Sequence[Trip]) -> dict[str, dict[str, Any]]:
    found = defaultdict[str, list[Trip]](list)
    for trip in trips:
        found[trip.plain_type].append(trip)
    return {name: {"loaded": len(own), "delay": delay_figures(own)} for name, own in sorted(found.items())}


def vehicle_rows(setup: Setup, trips: Sequence[Trip]) -> list[dict[str, object]]:
    """A time that a trip has not reached is left empty."""
    rows = []
    for trip in trips:
        times = (time if time >= 0 else None for time in (trip.depart, trip.arrival))
        losses = trip.delay, trip.time_loss, trip.depart_delay
        row = trip.id, trip.type, int(_automated(setup, trip)), *losses, *times, int(trip.arrived)
        rows.append(dict[str, object](zip(VEHICLE_COLUMNS, row, strict=True)))
    return rows


def _automated(setup: Setup, trip: Trip) -> bool:
    return not setup.mix.mixed or setup.mix.automated(setup.seed, trip.id, trip.type)
