"""What the manager knows: each automated vehicle by its newest report, and the rest by sensors at the roadside."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

from intersection_manager.coordination.radio.messages import Farewell, Report
from intersection_manager.seam import Departure, Observation, Sensors, Site
from intersection_manager.seam.fleet import Fleet
from intersection_manager.seam.states import VehicleState

_REMEMBERED = 60.0  # s for which a farewell is kept, far more than any report can be late
_TOLD: dict[str, Callable[[Report], object]] = {
    "route": lambda report: report.itinerary.route,
    "forks": lambda report: report.itinerary.forks,
    "next_stop": lambda report: report.itinerary.next_stop,
    "vehicle_type": lambda report: report.itinerary.vehicle_type,
    "label": lambda report: report.itinerary.label,
    "mileage": lambda report: report.mileage,
    "allowed_speed": lambda report: report.allowed_speed,
    "at_stop": lambda report: report.at_stop,
}
_ROADSIDE = frozenset(
    ("light", "indicator", "speed_limit", "waiting_to_depart", "rerouter", "next_edge", "pace", "footpath", "newcomers")
)


class Receiver:
    """It is also the `Sensors` of what it observes. Those that tell an automated vehicle's true state are missing."""

    def __init__(self) -> None:
        self._reports, self._states = dict[str, Report](), Fleet.of()
        self._left: dict[str, Farewell] = {}
        self._booked: dict[str, Site] = {}
        self._unheard: dict[str, Site] = {}  # who has departed, and must be taken to stand there still

    def observe(self, messages: Iterable[Report | Farewell], world: Observation) -> Observation:
        """Take from `world` only its people, its human drivers, who departed, and what the user's script does."""
        self._roadside, self._time, before = world.sensors, world.time, self._states
        self._unheard |= {name: self._booked[name] for name in world.departed if name in self._booked}
        self._booked = {}
        self._left = {k: each for k, each in self._left.items() if world.time < each.time + _REMEMBERED}
        lives = {name: report.life for name, report in self._reports.items()}
        for message in messages:
            self._hear(message)
        states = {name: state for name, state in world.vehicles.items() if state.type.human}
        gone, retyped = [k for k in world.gone if k.type.human], {k for k in world.retyped if k in states}
        gone += [before[k] for k, life in lives.items() if k not in self._reports or self._reports[k].life != life]
        for name, report in self._reports.items():
            old, state = before[name] if lives.get(name) == report.life else None, report.state
            past = (old.lane, old.speed) if old else (None, state.speed)
            states[name] = tuple.__new__(VehicleState, (*state[:8], *past, state.side))
            retyped.update([name] * bool(old and old.type != state.type))
        self._states = Fleet.of(states.values(), before)
        self._unheard = {k: site for k, site in self._unheard.items() if k not in states and k not in self._left}
        statuses = {name: report.status for name, report in self._reports.items()}
        return Observation(
            world.time, self._states, world.people, cast(Sensors, self), tuple(gone),
            entered=tuple(state for state in states.values() if state.lane is not state.old_lane),
            retyped=frozenset(retyped),
            pausing=world.pausing,
            steered={name: steering for name, steering in world.steered.items() if name in states},
            strays=world.strays, acts=world.acts, closures=world.closures, statuses=statuses,
        )  # fmt: skip

    def _hear(self, message: Report | Farewell) -> None:
        name, time = (message.state.id, message.status.time) if isinstance(message, Report) else message[:2]
        if name in self._reports and time <= self._reports[name].status.time:
            return
        if name in self._left and time <= self._left[name].time:
            return
        if isinstance(message, Report):
            self._reports[name] = message
            self._left.pop(name, None)
        else:
            self._reports.pop(name, None)
            self._left[name] = message

    def __getattr__(self, sensor: str) -> Callable[..., Any]:
        if sensor in _ROADSIDE:
            return cast(Callable[..., Any], getattr(self._roadside, sensor))
        if sensor not in _TOLD:
            raise AttributeError(sensor)
        told, reports = _TOLD[sensor], self._reports
        # Any other name is a human driver's, or that of a vehicle which has booked its departure.
        return lambda name: told(reports[name]) if name in reports else getattr(self._roadside, sensor)(name)

    def exists(self, name: str) -> bool:
        return self._left[name].exists if name in self._left else name in self._reports or self._roadside.exists(name)

    def leader(self, name: str, reach: float) -> tuple[str, float] | None:
        if name in self._reports:
            return self._reports[name].leader
        return self._states.leader_on_lane(self._states[name])

    def departures(self, notice: float) -> Sequence[Departure]:
        found = self._roadside.departures(notice)
        self._booked |= {name: site for site, dues in found for name in dues}
        taken = dict.fromkeys(site._replace(patient=False) for site in self._unheard.values())
        return [*found, *(Departure(site, {"": self._time}) for site in taken)]
