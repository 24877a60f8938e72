"""Follows every vehicle's trip through TraCI, so that no figure depends on which outputs SUMO writes, or how."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import filterfalse

from intersection_manager.seam.fleet import Fleet
from intersection_manager.seam.states import VehicleState
from intersection_manager.sumo_io.connection import Connection, direct
from intersection_manager.sumo_io.formats.trips import Trip
from intersection_manager.sumo_io.options import Options
from intersection_manager.sumo_io.trip_meter import TripMeter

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
    """`removers` are the edges on which the scenario may take vehicles out.

    Only if the trips are `written` to a tripinfo file is anything read that a human driver keeps to themselves.
    """

    def __init__(self, sumo: Connection, removers: Collection[str], *, written: bool) -> None:
        self._written = written
        self._simulation = direct(sumo.simulation)
        self._vehicle = direct(sumo.vehicle)
        self._removers = removers
        self._dt = sumo.simulation.getDeltaT()
        self._time = self._stamp = sumo.simulation.getTime()
        self._steps = 0
        self._summed = 0, 0.0  # so many trips that are done, and their delay
        self._removes = Options(sumo).text("collision.action") in ("remove", "teleport")
        self._longest_wait = Options(sumo).time("max-depart-delay")  # after which SUMO drops a departure
        self._loaded: dict[str, Trip] = {}  # those that have yet to depart, whether or not they are due
        self._waiting: dict[str, Trip] = {}
        self._running: dict[str, Trip] = {}
        self._done: list[Trip] = []
        self._losses = self._before = _Losses((), ())  # after the last step, and the one before
        self._meter = TripMeter(self._vehicle, self._dt)
        self._fleet = Fleet.of()
        self._load(self._vehicle.getLoadedIDList())

    def step(
        self,
        time: float,
        names: Sequence[str],
        departed: Sequence[str],
        fleet: Fleet,
        entered: Iterable[VehicleState],
        teleported: Iterable[str],
    ) -> list[str]:
        """Take in the step at `time`, and return whose trips it ended.

        `names` are all that are running, also beside the road. Those who have `entered` are on a new lane.
        """
        self._stamp = time
        running = self._running
        ended = self.read_arrivals(teleported) if self._steps else []
        for name in departed:
            self.removed(name)
        self._load([name for name in self._simulation.getLoadedIDList() if name not in departed])
        losses = _Losses(names, list(map(self._vehicle.getTimeLoss, names)))
        if names is not self._losses.names or departed or len(names) != len(running):
            for name in running.keys() - names:  # being teleported
                running[name].time_loss = self._losses.get(name, running[name].time_loss)
            for name in sorted(filterfalse(running.__contains__, names)):
                running[name] = self._begun(name, fleet.get(name))
        if self._written:
            self._meter.step(running, names, fleet, entered)
        self._before = self._losses
        self._losses = losses
        self._fleet = fleet
        self._time = time + self._dt
        self._steps += 1
        if self._steps % _EVERY == 0:
            self.settle()
        return [name for name in ended if name not in running]

    def read_arrivals(self, teleported: Iterable[str]) -> list[str]:
        """End the trips that SUMO lists as ended. The last step's loss is taken to equal that of the one before."""
        if not (names := list(filter(self._running.__contains__, self._simulation.getArrivedIDList()))):
            return []
        teleported = set(teleported)
        collided = self._simulation.getCollidingVehiclesIDList() if self._removes else ()
        for name in names:
            trip = self._end(name)
            seen = name in self._losses.names
            if seen:
                trip.time_loss += trip.time_loss - self._before.get(name, trip.time_loss)
            if name in collided:
                trip.removed = "collision"
            elif name in teleported or not seen:
                trip.removed = "teleport"
            elif self._taken_out(self._fleet.get(name)):
                trip.removed = "calibrator"
        return names

    def removed(self, name: str) -> None:
        """Take in that a vehicle was removed through TraCI. One that had not departed leaves no trip."""
        self._loaded.pop(name, None)
        self._waiting.pop(name, None)
        if name in self._running:
            self._end(name).removed = "traci"

    def settle(self) -> None:
        """Read who is due and has yet to depart, and whom SUMO has dropped meanwhile."""
        vehicle = self._vehicle
        self._time = self._simulation.getTime()
        present = vehicle.getLoadedIDList()
        for name in sorted(self._loaded.keys() - set(present)):
            self._drop(self._loaded.pop(name))
        pending = (self._read(name) for name in present if vehicle.getDeparture(name) < 0)
        self._waiting = {trip.id: trip for trip in pending if trip.depart_delay >= 0}

    def total_delay(self) -> float:
        """Return that of all trips so far."""
        self.settle()
        count, total = self._summed
        self._summed = len(self._done), total + sum(trip.delay for trip in self._done[count:])
        running = (self._losses.get(name, k.time_loss) + k.depart_delay for name, k in self._running.items())
        return self._summed[1] + sum(running) + sum(trip.delay for trip in self._waiting.values())

    def all(self) -> list[Trip]:
        """Return the trips as of the last `settle`. This asks nothing of SUMO."""
        return [*self._done, *map(self._so_far, self._running.values()), *self._waiting.values()]

    def _so_far(self, trip: Trip) -> Trip:
        copy = replace(trip, time_loss=self._losses.get(trip.id, trip.time_loss), duration=self._time - trip.depart)
        return self._meter.read(copy, self._fleet.get(trip.id))

    def _load(self, names: Sequence[str]) -> None:
        present = set(self._vehicle.getLoadedIDList()) if names else ()
        for name in names:
            if name in present:
                if self._vehicle.getDeparture(name) < 0:
                    self._loaded[name] = self._read(name)
            elif self._longest_wait == 0 and self._simulation.getScale() >= 1:  # a flow's, dropped at its first try
                self._drop(Trip(name, type="", due=self._stamp, speed_factor=1.0))

    def _read(self, name: str) -> Trip:
        vehicle = self._vehicle
        depart = vehicle.getDeparture(name)
        delay = vehicle.getDepartDelay(name)
        due = (depart if depart >= 0 else self._simulation.getTime()) - delay
        factor = abs(vehicle.getSpeedFactor(name)) if self._written else 1.0
        return Trip(name, vehicle.getTypeID(name), due, factor, delay, max(depart, -1.0))

    def _drop(self, trip: Trip) -> None:
        """Without a limit on the wait, SUMO drops only a vehicle that can never depart, and does so at once."""
        if trip.due <= self._time:
            trip.depart_delay = min(self._time - trip.due, max(self._longest_wait, 0.0))
            trip.removed = "end"
            trip.gave_up = self._longest_wait >= 0
            self._done.append(trip)

    def _begun(self, name: str, state: VehicleState | None) -> Trip:
        self._loaded.pop(name, None)
        self._waiting.pop(name, None)
        trip = self._read(name)
        if state and self._vehicle.getDistance(name) == 0:
            trip.depart_lane = state.lane.id
            trip.depart_position = state.position
            trip.depart_speed = state.speed
        return trip

    def _end(self, name: str) -> Trip:
        trip = self._running.pop(name)
        trip.time_loss = self._losses.get(name, trip.time_loss)
        trip.arrival = self._stamp
        trip.duration = trip.arrival - trip.depart
        self._meter.end(trip, self._fleet.get(name))
        self._done.append(trip)
        return trip

    def _taken_out(self, state: VehicleState | None) -> bool:
        if state is None or (state.lane.link.target if state.lane.link else state.lane).edge.id not in self._removers:
            return False
        reach = _STRIDES * (state.speed + state.type.max_accel * self._dt) * self._dt
        return bool(state.lane.link) or state.position + reach < state.lane.length
