"""One episode, a step at a time: sense, decide, apply, verify."""

from functools import partial

from intersection_manager.control.controller import Controller
from intersection_manager.control.grid_policy import Budget, GridPlanner
from intersection_manager.control.policies import EventPlanner, FirstComeFirstServed, PlanningLog, ProposedPlanner
from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.coordinator import Coordinator
from intersection_manager.planning.milp.solvers import Solver, solver_named
from intersection_manager.roads.regions import Layout
from intersection_manager.seam import Observation, Simulator
from intersection_manager.simulation.injection import Injector
from intersection_manager.simulation.recorder import Recorder
from intersection_manager.simulation.settings import Settings


class Session:
    """Manages and verifies one running simulation. Call `step` after each of its steps."""

    def __init__(self, simulator: Simulator, layout: Layout, settings: Settings) -> None:
        self.setup, self.layout, self.settings, self.log = simulator.setup, layout, settings, PlanningLog()
        self._budget = Budget()
        self.injector = Injector(simulator, layout, settings.faults)
        self._simulator: Simulator = self.injector if settings.faults else simulator
        controller = None if settings.policy == "sumo" else partial(self._controller, solver_named(settings.solver))
        self.coordinator = Coordinator(self.setup, layout, controller, settings.period, settings.max_wait)
        self.recorder = Recorder(self.setup, layout.controlled, layout.contacts)

    def step(self) -> Observation:
        observation = self._simulator.sense()
        commands = self.coordinator.decide(observation)
        self._simulator.apply(commands)
        self.recorder.verify(observation, commands, self.injector.running)
        return observation

    def wind_down(self) -> bool:
        """Begin or go on with clearing the junctions, and say whether their own control can take over."""
        return self.coordinator.wind_down()

    def _controller(self, solver: Solver) -> Controller:
        policy, nominal = self.settings.policy, self.settings.safety == "nominal" and not self.setup.mix.mixed
        schedule = Schedule(self.setup.dt, self.settings.period, euler=self.setup.euler, nominal=nominal)
        if policy in ("event", "grid"):
            planner = EventPlanner(solver) if policy == "event" else GridPlanner(solver, self.log, self._budget)
            return Controller(schedule, planner, self.log)
        proposer = FirstComeFirstServed() if isinstance(policy, str) else policy
        return Controller(schedule, ProposedPlanner(proposer), self.log)
