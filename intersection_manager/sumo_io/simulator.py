"""SUMO behind the seam, from one event to the next."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from types import MappingProxyType

from intersection_manager.errors import InputError
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.network import Junction, Network, Signal
from intersection_manager.seam import Commands, Crash, Departure, Mix, Observation, Sensors, Setup
from intersection_manager.sumo_io.actuators import Actuators
from intersection_manager.sumo_io.connection import Collision, Connection, direct
from intersection_manager.sumo_io.formats.configuration import is_gradual
from intersection_manager.sumo_io.insertions import Insertions
from intersection_manager.sumo_io.max_pressure import MaxPressure
from intersection_manager.sumo_io.options import Options
from intersection_manager.sumo_io.orders import Orders
from intersection_manager.sumo_io.parking import Parking
from intersection_manager.sumo_io.people import People
from intersection_manager.sumo_io.permissions import Permissions
from intersection_manager.sumo_io.programs import running_version
from intersection_manager.sumo_io.saved_states import SavedStates
from intersection_manager.sumo_io.signals import Signals
from intersection_manager.sumo_io.trip_log import TripLog
from intersection_manager.sumo_io.vehicles import Vehicles

_LONGEST_STEP = 1.0  # s; the verifier cannot follow a body over more
_OFF_ROAD = 1e3  # m; SUMO gives more as the offset of a vehicle that is on no lane
_REFUSED = {
    "mesosim": "it has no vehicle positions to manage or verify",
    "no-internal-links": "vehicles jump across junctions",
}


class _Sensors(Vehicles, People, Insertions, Parking):
    def __init__(self, sumo: Connection, setup: Setup, orders: Orders, signals: Signals, *, scripted: bool) -> None:
        Vehicles.__init__(self, sumo, setup)
        People.__init__(self, sumo, setup.network, orders.paces)
        Insertions.__init__(self, sumo, setup.network, self.is_human, setup.mix.mixed)
        Parking.__init__(self, sumo, setup.network)
        self._signals = signals
        self._scripted = scripted
        self.wobbles = self.demand.wobbles

    def reroutes_itself(self, name: str) -> bool:
        return not self._scripted and self._vehicle.getParameter(name, "has.rerouting.device") == "true"

    def sizes(self) -> Iterable[tuple[str, Footprint]]:
        """Where no script adds vehicles, the files tell which types never drive."""
        return self.sizes_but(() if self._scripted else self.demand.unused_types)

    def leaving_parking(self) -> Sequence[Departure]:
        beside = self.listed if len(self.listed) > len(self.states) else ()
        return self.about_to_leave((name for name in beside if name not in self.states), self.demand.ways_out)

    def light(self, signal: Signal) -> str:
        return self._signals.shown(signal)


def _setup(sumo: Connection, network: Network, midway: bool, mix: Mix) -> Setup:
    options, dt = Options(sumo), sumo.simulation.getDeltaT()
    if dt > _LONGEST_STEP:
        raise InputError(f"The step is {dt:g} s, too coarse to verify. Set --step-length to 1 or less.")
    for option in filter(options.flag, _REFUSED):
        raise InputError(f"SUMO runs with --{option}, so {_REFUSED[option]}. Turn it off.")
    return Setup(
        network,
        dt,
        euler=not options.flag("step-method.ballistic"),
        gradual=is_gradual(*map(options.text, ("lateral-resolution", "lanechange.duration", "step-length"))),
        teleports=options.time("time-to-teleport") > 0,
        midway=midway,
        seed=int(options.text("seed")),
        begin=sumo.simulation.getTime(),
        sublane=max(float(options.text("lateral-resolution")), 0.0),
        seed_known=not options.flag("random"),
        mix=mix,
        crash_gap=share if (share := float(options.text("collision.mingap-factor"))) >= 0 else 1.0,
        version=running_version(sumo.getVersion()),
    )


class SumoSimulator:
    """With `midway`, a step is sensed before SUMO writes its outputs, so that these show a lowered departure speed."""

    def __init__(
        self, sumo: Connection, network: Network, *, midway: bool = False, orders: Orders | None = None,
        mix: Mix | None = None,
    ) -> None:  # fmt: skip
        self._sumo, self.setup, self.end = (
            sumo,
            _setup(sumo, network, midway, mix or Mix()),
            sumo.simulation.getEndTime(),
        )
        self._simulation, option = direct(sumo.simulation), Options(sumo).text
        self._most_teleports = int(option("max-num-teleports"))
        self._drops, self._teleports = Options(sumo).flag("time-to-teleport.remove"), self._teleports_so_far()
        self._clears = option("collision.action") in ("remove", "teleport")
        self._exact = float(option("collision.check-junctions.mingap")) == 0, self.setup.crash_gap == 0
        self._orders = orders or Orders(self.setup.begin, self.setup.dt)
        self.signals = Signals(sumo, network, self.setup.mix.mixed)
        self._sensors = _Sensors(sumo, self.setup, self._orders, self.signals, scripted=orders is not None)
        self.sensors: Sensors = self._sensors
        self.actuators = Actuators(sumo, self._sensors, self.setup, self.signals, self._orders)
        self.trips = TripLog(sumo, self._sensors.demand.removers, written=orders is None)
        self._permissions = Permissions(sumo, network)
        self._permissions.watch(self._sensors.demand.closable)
        self._last = Commands()
        self._states = SavedStates(sumo, self.unmanaged)
        self._draining = False
        self._calmed: set[str] = set()
        for name in () if self.setup.gradual else sumo.vehicle.getIDList():  # a state keeps what a script did earlier
            if 0 < abs(sumo.vehicle.getLateralLanePosition(name)) < _OFF_ROAD:
                self._orders.of(name).act = "had been placed off the middle of its lane"

    def open(self, junctions: Sequence[Junction]) -> None:
        """Take the signals of `junctions`."""
        self.signals.open(junctions, self._sensors.demand.timed)

    def max_pressure(self, junctions: Sequence[Junction], used_green: float) -> MaxPressure:
        """Return a control for the signals of junctions that are not ours."""
        return MaxPressure(self._sumo, junctions, used_green)

    def release(self) -> None:
        """Give vehicles, people and signals back to SUMO."""
        self.actuators.drive({})
        self.admit_all()
        self._sensors.hold([])
        self._sensors.keep_back([])
        self._sensors.trust_vehicles([])
        self.signals.restore()

    def admit_all(self) -> None:
        """Stop putting off insertions, so that SUMO's last outputs show each vehicle's own speed factor."""
        self._sensors.postpone(())
        self._sensors.admit(())

    @contextmanager
    def unmanaged(self) -> Iterator[None]:
        """Take out of SUMO, for a moment, all of ours that a saved state would hold."""
        self.admit_all()
        self._sensors.hold([])
        try:
            with self.signals.lent():
                yield
        finally:
            self._sensors.postpone(self._last.postponed)
            self._sensors.hold(self._last.held)

    @contextmanager
    def stepping(self) -> Iterator[None]:
        """Put it around a step. A state which SUMO saves in it holds nobody back."""
        self.actuators.alert()
        holds = self._last.postponed or self._last.held or self._last.hindered
        due = list(self._states.due()) if holds else []
        with ExitStack() as stack:
            for name in due:
                stack.enter_context(self._states.without_holds(name))
            for name in () if due else self._last.hindered:
                stack.enter_context(self._sensors.hindering(name))
            yield

    def amend(self, name: str) -> None:
        """Merge what a script has just told a vehicle with our commands for the next step."""
        self.actuators.amend(name)
        self._sensors.keep_postponed(name)

    def types(self) -> set[str]:
        """Return the vehicle types that SUMO knows, or will read from its files."""
        demand = self._sensors.demand
        return {*self._sumo.vehicletype.getIDList(), *demand.types} - demand.distributions

    def automated(self, name: str) -> bool:
        """Ask it while SUMO runs. A vehicle that has yet to be loaded is taken to have no type that is always human."""
        loaded = name in self._sensors.humans or name in self._sumo.vehicle.getLoadedIDList()
        return not self._sensors.is_human(name) if loaded else self.setup.mix.automated(self.setup.seed, name, "")

    def given_pace(self, name: str) -> float | None:
        return self._sensors.given_pace(name)

    def amend_walk(self, name: str) -> None:
        self._sensors.keep_held(name)

    def running(self, drain: float = 0.0) -> bool:
        """Say whether SUMO on its own would make another step.

        With a `drain`, the configuration's end is only that of demand, and trips have so many seconds more to finish.
        """
        simulation = self._simulation
        if self.gave_up():
            return False
        if self.end < 0:
            return simulation.getMinExpectedNumber() > 0
        time = simulation.getTime() + 1e-6
        if time < self.end:
            return True
        if time >= self.end + drain:
            return False
        if not self._draining:
            self._end_demand()
        return bool(self._sumo.vehicle.getLoadedIDList())

    def is_empty(self) -> bool:
        return not (self._sumo.vehicle.getIDList() or self._sumo.person.getIDList())

    def gave_up(self) -> bool:
        """Say whether there have been more teleports than `--max-num-teleports` allows."""
        return 0 <= self._most_teleports < self._teleports_so_far()

    def _end_demand(self) -> None:
        """Load no more vehicles, and withdraw those that SUMO has loaded ahead of their time."""
        vehicle = self._sumo.vehicle
        self._draining = True
        self._simulation.setScale(0)
        waiting = (name for name in vehicle.getLoadedIDList() if vehicle.getDeparture(name) < 0)
        early = [name for name in waiting if vehicle.getDepartDelay(name) <= 0]
        for name in early:
            self.remove(name)
        self._sensors.end_demand(early)

    def begin_step(self) -> None:
        with self.stepping():
            (self._sumo.simulation.executeMove if self.setup.midway else self._sumo.simulationStep)()

    def end_step(self) -> None:
        if self.setup.midway:
            self._sumo.simulationStep()

    def remove(self, name: str) -> None:
        self._sumo.vehicle.remove(name)
        self.removed(name)

    def removed(self, name: str) -> None:
        self.actuators.forget([name])
        self._sensors.forget([name])
        self.trips.removed(name)

    def stop_dawdling(self) -> None:
        """Set `sigma` to 0 for the types that have been loaded since the last call."""
        for name in set(self._sumo.vehicletype.getIDList()) - self._calmed:
            self._calmed.add(name)
            self._sumo.vehicletype.setImperfection(name, 0)

    def sense(self) -> Observation:
        simulation, sensors, setup = self._simulation, self._sensors, self.setup
        departed, teleported = simulation.getDepartedIDList(), simulation.getStartingTeleportIDList()
        orders = self._orders
        dropped = self._dropped(len(teleported))
        teleported += dropped
        acts, orders.clock = orders.acts(self._vanished(teleported)), simulation.getTime()
        self.actuators.forget(departed)
        sensors.forget(departed)
        for name, speed in self._last.depart_speeds.items():
            sensors.states = sensors.states.slowed(name, speed)
        strays = sensors.strays(orders.just_placed()) if orders.told else {}
        gone, entered, retyped = sensors.read(departed + teleported, orders.altered, strays)
        orders.altered, orders.carried = set(), set()
        sensors.read_people(scripted=not setup.midway)
        sensors.read_insertions(departed, scripted=not setup.midway)
        inserted = frozenset(state.id for state in entered if not state.old_lane and self._is_inserted(state.id))
        # Between steps SUMO's clock is one step ahead of the stamp that its outputs give the same state.
        time = round(simulation.getTime() - setup.dt * (not setup.midway), 3)
        vehicles, people = sensors.states, MappingProxyType(sensors.walkers)
        changes = tuple(gone), tuple(entered), inserted, frozenset(retyped), teleported
        ended = self.trips.step(time, sensors.listed, departed, sensors.states, entered, teleported)
        orders.forget(ended)
        sensors.forget(ended)
        self.signals.keep(time)
        now = Observation(time, vehicles, people, sensors, *changes, departed=[k for k in departed if k in inserted])
        self._permissions.watch(orders.closed)
        if self._clears and simulation.getCollidingVehiclesIDList():
            now = now._replace(crashes=tuple(map(self._crash, simulation.getCollisions())))
        if acts:
            now = now._replace(acts=acts)
        if closures := self._permissions.changed():
            now = now._replace(closures=closures)
        return now._replace(steered=orders.steered(vehicles), strays=tuple(strays.values())) if orders.told else now

    def _vanished(self, teleported: tuple[str, ...]) -> tuple[str, ...]:
        return teleported + self._sumo.simulation.getArrivedIDList() if self._orders.altered else ()

    def _dropped(self, listed: int) -> tuple[str, ...]:
        """Return those that SUMO has removed from a jam. It counts them as teleports, and lists them as arrivals."""
        if not self._drops:
            return ()
        simulation, states, before = self._sumo.simulation, self._sensors.states, self._teleports
        self._teleports = self._teleports_so_far()
        ended = sorted(
            (name for name in simulation.getArrivedIDList() if name in states), key=lambda k: states[k].speed
        )
        return tuple(ended[: max(self._teleports - before - listed, 0)])

    def _teleports_so_far(self) -> int:
        return int(self._sumo.simulation.getParameter("", "stats.teleports.total"))

    def _crash(self, hit: Collision) -> Crash:
        return Crash(
            hit.collider, hit.victim, hit.colliderSpeed - hit.victimSpeed, self._exact[hit.type == "collision"]
        )

    def _is_inserted(self, name: str) -> bool:
        return name in self._sumo.simulation.getEndingTeleportIDList() or self._sensors.mileage(name) == 0

    def apply(self, commands: Commands) -> None:
        actuators, self._last = self.actuators, commands
        for name, speed in commands.depart_speeds.items():
            self._sumo.vehicle.setPreviousSpeed(name, speed, 0.0)
        for name, route in commands.routes.items():
            self._sumo.vehicle.setRoute(name, [edge.id for edge in route])
        self._sensors.postpone(commands.postponed)
        actuators.change_lanes(commands.lane_changes, commands.offsets, granted=commands.interlocked)
        actuators.drive(commands.drives)
        self._sensors.hold(commands.held)
        if commands.interlocked:
            self._sensors.let_pass()
            self._sensors.admit(commands.admitted)
            self._sensors.keep_parked(commands.kept_parked)
            self._sensors.fix_walks(commands.setting_out)
            self._sensors.keep_back(commands.kept_back)
            self._sensors.trust_vehicles(commands.trusting)
        self.signals.show(commands.lights)
