"""SUMO behind the seam, from one event to the next."""

from types import MappingProxyType

from intersection_manager.errors import InputError
from intersection_manager.files import seconds
from intersection_manager.roads.network import Network
from intersection_manager.seam import Commands, Observation, Setup
from intersection_manager.sumo_io.actuators import Actuators
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.configuration import is_gradual
from intersection_manager.sumo_io.insertions import Insertions
from intersection_manager.sumo_io.people import People
from intersection_manager.sumo_io.signals import Signals
from intersection_manager.sumo_io.vehicles import Vehicles

_LONGEST_STEP = 1.0  # s; the verifier cannot follow a body over more


class _Sensors(Vehicles, People, Insertions):
    def __init__(self, sumo: Connection, setup: Setup) -> None:
        Vehicles.__init__(self, sumo, setup)
        People.__init__(self, sumo, setup.network)
        Insertions.__init__(self, sumo, setup.network)


class SumoSimulator:
    """With `midway`, a step is sensed before SUMO writes its outputs, so that these show a lowered departure speed."""

    def __init__(self, sumo: Connection, network: Network, *, midway: bool = False) -> None:
        option, dt, self._sumo = sumo.simulation.getOption, sumo.simulation.getDeltaT(), sumo
        if dt > _LONGEST_STEP:
            raise InputError(f"The step is {dt:g} s, too coarse to verify. Set --step-length to 1 or less.")
        euler, teleports = option("step-method.ballistic") != "true", seconds(option("time-to-teleport"), "A time") > 0
        gradual = is_gradual(option("lateral-resolution"), option("lanechange.duration"), option("step-length"))
        begin, sublane = sumo.simulation.getTime(), max(float(option("lateral-resolution")), 0.0)
        self.setup = Setup(network, dt, euler, gradual, teleports, midway, int(option("seed")), begin, sublane)
        self.end = sumo.simulation.getEndTime()
        self._sensors = _Sensors(sumo, self.setup)
        self._actuators, self.signals = Actuators(sumo, self._sensors, self.setup), Signals(sumo, network)
        self._last = Commands()
        self._calmed: set[str] = set()

    def release(self) -> None:
        """Give vehicles, people and signals back to SUMO."""
        self._actuators.drive({})
        self.admit_all()
        self._sensors.hold([])
        self.signals.restore()

    def admit_all(self) -> None:
        """Stop putting off insertions, so that SUMO's last outputs show each vehicle's own speed factor."""
        self._sensors.postpone(())

    def running(self) -> bool:
        simulation = self._sumo.simulation
        return simulation.getTime() < self.end - 1e-6 if self.end >= 0 else simulation.getMinExpectedNumber() > 0

    def begin_step(self) -> None:
        (self._sumo.simulation.executeMove if self.setup.midway else self._sumo.simulationStep)()

    def end_step(self) -> None:
        if self.setup.midway:
            self._sumo.simulationStep()

    def remove(self, name: str) -> None:
        self._sumo.vehicle.remove(name)
        self._actuators.forget([name])

    def stop_dawdling(self) -> None:
        """Set `sigma` to 0 for the types that have been loaded since the last call."""
        for name in set(self._sumo.vehicletype.getIDList()) - self._calmed:
            self._calmed.add(name)
            self._sumo.vehicletype.setImperfection(name, 0)

    def sense(self) -> Observation:
        simulation, sensors, setup = self._sumo.simulation, self._sensors, self.setup
        departed, teleported = simulation.getDepartedIDList(), simulation.getStartingTeleportIDList()
        self._actuators.forget(departed)
        if self._last.depart_speeds:
            slowed = {name: sensors.states[name]._replace(speed=v) for name, v in self._last.depart_speeds.items()}
            sensors.states = {**sensors.states, **slowed}
        gone, entered, retyped = sensors.read(departed + teleported, scripted=not setup.midway)
        sensors.read_people(scripted=not setup.midway)
        sensors.read_insertions(departed, scripted=not setup.midway)
        inserted = frozenset(state.id for state in entered if not state.old_lane and self._is_inserted(state.id))
        # Between steps SUMO's clock is one step ahead of the stamp that its outputs give the same state.
        time = round(simulation.getTime() - setup.dt * (not setup.midway), 3)
        vehicles, people = MappingProxyType(sensors.states), MappingProxyType(sensors.walkers)
        changes = tuple(gone), tuple(entered), inserted, frozenset(retyped), teleported
        return Observation(time, vehicles, people, sensors, *changes, departed=[k for k in departed if k in inserted])

    def _is_inserted(self, name: str) -> bool:
        return name in self._sumo.simulation.getEndingTeleportIDList() or self._sensors.mileage(name) == 0

    def apply(self, commands: Commands) -> None:
        actuators, self._last = self._actuators, commands
        for name, speed in commands.depart_speeds.items():
            self._sumo.vehicle.setPreviousSpeed(name, speed, 0.0)
        self._sensors.postpone(commands.postponed)
        actuators.change_lanes(commands.lane_changes, commands.offsets)
        actuators.drive(commands.drives)
        self._sensors.hold(commands.held)
