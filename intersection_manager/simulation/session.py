"""One episode, a step at a time: sense, decide, apply, verify."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import cast

from intersection_manager.control.board import Board
from intersection_manager.control.controller import Controller
from intersection_manager.control.policies import (
    EventPlanner,
    FirstComeFirstServed,
    PlanningLog,
    Policy,
    ProposedPlanner,
    StandIn,
)
from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.coordinator import Coordinator
from intersection_manager.coordination.findings import Findings
from intersection_manager.coordination.radio.link import Link
from intersection_manager.coordination.waits import Waits
from intersection_manager.dispatch.area import Area, survey
from intersection_manager.dispatch.dispatcher import Dispatcher
from intersection_manager.interlocking.paths import Paths
from intersection_manager.planning.milp.solvers import Solver, solver_named
from intersection_manager.radio.links import Outages, Radio
from intersection_manager.roads.network import Signal
from intersection_manager.roads.regions import Layout
from intersection_manager.seam import Commands, Observation, Simulator
from intersection_manager.simulation.injection import Injector
from intersection_manager.simulation.recorder import Recorder
from intersection_manager.simulation.settings import Settings
from intersection_manager.timetable.orders import FirstCome, LeastDelay, Ordering, Proposed
from intersection_manager.timetable.receding import Receding


class Session:
    """Manages and verifies one running simulation. Call `step` after each of its steps."""

    def __init__(self, simulator: Simulator, layout: Layout, settings: Settings) -> None:
        self.settings = settings
        self.log = PlanningLog()
        self.setup = setup = simulator.setup._replace(radio=settings.reception(simulator.setup.dt))
        area = Area()
        paths = Paths(setup.network, layout.contacts, setup.dt) if not settings.in_regions else None
        if paths:  # the same collisions count under the network's own control
            sensors = simulator.sensors
            asked = None if settings.all_junctions else layout.managed
            area = survey(setup.network, asked, paths, list(sensors.sizes()), people=sensors.has_people())
            layout = area.complete(layout)
        self.layout = layout
        self.injector = injector = Injector(simulator, layout, settings.faults, over_radio=settings.over_radio)
        self._simulator: Simulator = injector if settings.faults else simulator
        self.commands = Commands()
        self.link: Link | None = None
        self.control: Coordinator | Dispatcher
        terms = settings.period, settings.max_wait, settings.weights
        if paths and settings.interlocked:
            nominal = settings.kept_safety == "nominal"
            outages = Outages(injector.is_mute, injector.is_deaf) if settings.over_radio else None
            self.control = Dispatcher(
                setup, simulator.sensors, paths, area, self._ordering, self.log, *terms, outages, nominal=nominal
            )
            self.waits = Waits(layout.controlled)
        else:
            controller = None if settings.policy == "sumo" else partial(self._controller, solver_named(settings.solver))
            self.control = Coordinator(setup, layout, controller, self.log, *terms)
            self.waits = self.control.waits
            if settings.over_radio:
                self.link = Link(self.control, layout, injector.is_mute, injector.is_deaf)
                self.waits = Waits(layout.controlled)  # as they truly are
        self.recorder = Recorder(setup, layout.controlled, layout.contacts)

    @property
    def stuck(self) -> Sequence[str]:
        """The vehicles of a gridlock."""
        return self.control.stuck

    @property
    def radio(self) -> Link | Radio | None:
        return self.control.radio if isinstance(self.control, Dispatcher) else self.link

    def prepare(self) -> None:
        """Call it before the first step of an empty network, so that those who depart in that step have asked too."""
        before = self._simulator.sense()._replace(time=self.setup.begin - self.setup.dt)
        self._simulator.apply(self.control.decide(before))

    def step(self) -> Observation:
        observation = self._simulator.sense()
        if self.link or isinstance(self.control, Dispatcher):
            self.waits.update(observation)
        self.commands = (self.link or self.control).decide(observation)
        self._simulator.apply(self.commands)
        self.recorder.verify(observation, self.commands, self.injector.running)
        return observation

    def findings(self) -> Findings:
        found = self.control.findings()
        if self.link:
            found.slowed = self.link.onboard.slowed
        return found

    def lights(self) -> Mapping[Signal, str]:
        """Return what the signals show by which human drivers are steered."""
        signalling = self.control.signalling if isinstance(self.control, Coordinator) else None
        return signalling.lights.letters if signalling else {}

    def flush(self) -> None:
        """Write the collision sets that are worth keeping to the disk."""
        if isinstance(self.control, Coordinator):
            self.control.traffic.board.conflicts.disk.flush()

    def wind_down(self) -> bool:
        """Begin or go on with clearing the junctions, and say whether their own control can take over."""
        return self.control.wind_down()

    def _ordering(self, describe: Callable[[int], Sequence[str]]) -> Ordering:
        policy = self.settings.policy
        if policy == "event":
            return LeastDelay(solver_named(self.settings.solver))
        if policy == "grid":
            return Receding(solver_named(self.settings.solver), self.log)
        return FirstCome() if isinstance(policy, str) else Proposed(cast(Policy, policy), describe)

    def _controller(self, solver: Solver, board: Board) -> Controller:
        policy = self.settings.policy
        schedule = Schedule(board, lag=self.setup.radio.lag)
        if policy in ("event", "grid"):
            planner = EventPlanner(solver) if policy == "event" else StandIn(solver)
            return Controller(schedule, planner, self.log)
        proposer = FirstComeFirstServed() if isinstance(policy, str) else cast(Policy, policy)
        return Controller(schedule, ProposedPlanner(proposer), self.log)
