"""Follows every vehicle's trip through TraCI, so that no figure depends on which outputs SUMO writes, or how."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse

from intersection_manager.seam.states import VehicleState
from intersection_manager.sumo_io.connection import Connection, direct
from intersection_manager.sumo_io.formats.trips import Trip
from intersection_manager.sumo_io.options import Options

_EVERY = 100  # steps between two looks at those who wait to depart, in case SUMO dies
_STRIDES = 2  # of one step each, within which a vehicle that vanishes before the end of its lane has reached that


class _Losses:
    """The time that each vehicle has lost so far. Most steps look up none."""

    def __init__(self, names: Sequence[str], seconds: Sequence[float]) -> None:
        self.names, self._seconds, self._by_name = names, seconds, dict[str, float]()

    def get(self, name: str, default: float) -> float:
        self._by_name = self._by_name or dict(zip(self.names, self._seconds, strict=True))
        return self._by_name.get(name, default)


class TripLog:
    """`removers` are the edges on which the scenario may take vehicles out."""

    def __init__(self, sumo: Connection, removers: Collection[str]) -> None:
        self._simulation, self._vehicle, self._removers = direct(sumo.simulation), direct(sumo.vehicle), removers
        self._dt, self._time, self._steps = sumo.simulation.getDeltaT(), sumo.simulation.getTime(), 0
        self._stamp, self._summed = self._time, (0, 0.0)  # so many trips that are done, and their delay
        self._removes = Options(sumo).text("collision.action") in ("remove", "teleport")
        self._done, self._running, self._waiting = list[Trip](), dict[str, Trip](), dict[str, Trip]()
        self._losses = self._before = _Losses((), ())  # after the last step, and the one before

    def step(
        self, time: float, names: Sequence[str], departed: Sequence[str], earlier: Mapping[str, VehicleState],
        states: Mapping[str, VehicleState], teleported: Iterable[str],
    ) -> list[str]:  # fmt: skip
        """Take in the step at `time`, which led from `earlier` to `states`, and return whose trips it ended.

        `names` are all that are running, also beside the road.
        """
        self._stamp = time
        vehicle, running, ended = (
            self._vehicle,
            self._running,
            self.read_arrivals(earlier, teleported) if self._steps else [],
        )
        for name in departed:
            self.removed(name)
        losses = _Losses(names, list(map(vehicle.getTimeLoss, names)))
        if names is not self._losses.names or departed or len(names) != len(running):
            for name in running.keys() - names:  # being teleported
                running[name].time_loss = self._losses.get(name, running[name].time_loss)
            for name in sorted(filterfalse(running.__contains__, names)):
                running[name] = self._begun(name, states.get(name))
        self._before, self._losses, self._time, self._steps = self._losses, losses, time + self._dt, self._steps + 1
        if self._steps % _EVERY == 0:
            self.settle()
        return [name for name in ended if name not in running]

    def read_arrivals(self, earlier: Mapping[str, VehicleState], teleported: Iterable[str]) -> list[str]:
        """End the trips that SUMO lists as ended. The last step's loss is taken to equal that of the one before."""
        if not (names := list(filter(self._running.__contains__, self._simulation.getArrivedIDList()))):
            return []
        cleared = set(teleported)
        cleared.update(self._simulation.getCollidingVehiclesIDList() if self._removes else ())
        for name in names:
            trip, seen = self._end(name), name in self._losses.names
            trip.time_loss += trip.time_loss - self._before.get(name, trip.time_loss) if seen else 0.0
            trip.removed = name in cleared or not seen or self._taken_out(earlier.get(name))
        return names

    def removed(self, name: str) -> None:
        if name in self._running:
            self._end(name).removed = True

    def settle(self) -> None:
        """Read who is due and has yet to depart."""
        vehicle, self._time = self._vehicle, self._simulation.getTime()
        waiting = (name for name in vehicle.getLoadedIDList() if vehicle.getDeparture(name) < 0)
        delays = ((name, vehicle.getDepartDelay(name)) for name in waiting)
        self._waiting = {name: Trip(name, vehicle.getTypeID(name), delay) for name, delay in delays if delay >= 0}

    def total_delay(self) -> float:
        """Return that of all trips so far."""
        self.settle()
        count, total = self._summed
        self._summed = len(self._done), total + sum(trip.delay for trip in self._done[count:])
        running = (self._losses.get(name, k.time_loss) + k.depart_delay for name, k in self._running.items())
        return self._summed[1] + sum(running) + sum(trip.delay for trip in self._waiting.values())

    def all(self) -> list[Trip]:
        """Return the trips as of the last `settle`. This asks nothing of SUMO."""
        running = (
            replace(trip, time_loss=self._losses.get(name, trip.time_loss), duration=self._time - trip.depart)
            for name, trip in self._running.items()
        )
        return [*self._done, *running, *self._waiting.values()]

    def _begun(self, name: str, state: VehicleState | None) -> Trip:
        vehicle = self._vehicle
        trip = Trip(name, vehicle.getTypeID(name), vehicle.getDepartDelay(name), vehicle.getDeparture(name))
        self._waiting.pop(name, None)
        return replace(trip, lane=state.lane.id, position=state.position) if state and self._steps else trip

    def _end(self, name: str) -> Trip:
        trip = self._running.pop(name)
        trip.time_loss, trip.arrival = self._losses.get(name, trip.time_loss), self._stamp
        trip.duration = trip.arrival - trip.depart
        self._done.append(trip)
        return trip

    def _taken_out(self, state: VehicleState | None) -> bool:
        if state is None or (state.lane.link.target if state.lane.link else state.lane).edge.id not in self._removers:
            return False
        reach = _STRIDES * (state.speed + state.type.max_accel * self._dt) * self._dt
        return bool(state.lane.link) or state.position + reach < state.lane.length
