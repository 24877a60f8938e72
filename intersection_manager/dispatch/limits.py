"""Keeps the speed limits of all paths up to date."""

from intersection_manager.dispatch.journeys import Journey, Journeys
from intersection_manager.kinematics import ROUNDING
from intersection_manager.roads.network import Lane, Network, lanes_before
from intersection_manager.seam import Observation, Sensors

_STEP = 3.0  # m before a lane from which a vehicle may be on it in the next step
_OWN_PACE = ("bicycle", "scooter")  # the classes that SUMO gives a desired speed


class Limits:
    def __init__(self, network: Network, sensors: Sensors, journeys: Journeys) -> None:
        self._limits = {lane: lane.speed for lane in network.lanes.values() if not lane.footway}
        self._signs = list(sensors.signs())
        self._near_signs = list({*self._signs}.union(*(lanes_before(lane, _STEP) for lane in self._signs)))
        self._journeys = journeys

    def under_signs(self, now: Observation) -> list[int]:
        """Return the rows of the vehicles whose limit may change in the next step."""
        return [now.vehicles.rows[state.id] for state in now.vehicles.on(self._near_signs)] if self._signs else []

    def read(self, now: Observation, *, thorough: bool) -> None:
        """A sign may change a lane's limit in any step. A script's changes are found once a period."""
        for state in now.entered:
            if state.type.vehicle_class in _OWN_PACE and state.id in self._journeys.by_name:
                self._read_pace(self._journeys.by_name[state.id], state.lane, now.sensors)
        lanes = list(self._limits) if thorough else self._signs
        limits = dict(zip(lanes, map(now.sensors.speed_limit, lanes), strict=True))
        if not limits.items() <= self._limits.items():
            self._limits |= limits
            for journey in self._journeys.by_user.values():
                self._journeys.set_limits(journey, now.sensors)

    def _read_pace(self, journey: Journey, lane: Lane, sensors: Sensors) -> None:
        """A rider's desired speed shows only on a lane whose limit is higher."""
        kind = journey.kind
        allowed = sensors.allowed_speed(journey.name)
        if allowed + ROUNDING < min(kind.max_speed, kind.speed_factor * sensors.speed_limit(lane)):
            journey.kind = kind._replace(max_speed=allowed)
            self._journeys.set_limits(journey, sensors)
