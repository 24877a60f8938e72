"""One episode, a step at a time: sense, decide, apply, verify."""

from functools import partial
from typing import cast

from intersection_manager.control.board import Board
from intersection_manager.control.controller import Controller
from intersection_manager.control.grid_policy import Budget, GridPlanner
from intersection_manager.control.policies import (
    EventPlanner,
    FirstComeFirstServed,
    PlanningLog,
    Policy,
    ProposedPlanner,
)
from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.coordinator import Coordinator
from intersection_manager.coordination.waits import Waits
from intersection_manager.planning.milp.solvers import Solver, solver_named
from intersection_manager.radio.link import Link
from intersection_manager.roads.regions import Layout
from intersection_manager.seam import Observation, Simulator
from intersection_manager.simulation.injection import Injector
from intersection_manager.simulation.recorder import Recorder
from intersection_manager.simulation.settings import Settings


class Session:
    """Manages and verifies one running simulation. Call `step` after each of its steps."""

    def __init__(self, simulator: Simulator, layout: Layout, settings: Settings) -> None:
        self.layout, self.settings, self.log, self._budget = layout, settings, PlanningLog(), Budget()
        self.setup = setup = simulator.setup._replace(radio=settings.reception(simulator.setup.dt))
        self.injector = injector = Injector(simulator, layout, settings.faults, over_radio=settings.over_radio)
        self._simulator: Simulator = injector if settings.faults else simulator
        controller = None if settings.policy == "sumo" else partial(self._controller, solver_named(settings.solver))
        terms = settings.period, settings.max_wait, settings.weights
        self.coordinator = Coordinator(setup, layout, controller, self.log, *terms)
        self.link = Link(self.coordinator, layout, injector.is_mute, injector.is_deaf) if settings.over_radio else None
        self.waits = Waits(layout.controlled) if self.link else self.coordinator.waits  # as they truly are
        self.recorder = Recorder(setup, layout.controlled, layout.contacts)

    def step(self) -> Observation:
        observation = self._simulator.sense()
        if self.link:
            self.waits.update(observation)
        commands = (self.link or self.coordinator).decide(observation)
        self._simulator.apply(commands)
        self.recorder.verify(observation, commands, self.injector.running)
        return observation

    def wind_down(self) -> bool:
        """Begin or go on with clearing the junctions, and say whether their own control can take over."""
        return self.coordinator.wind_down()

    def _controller(self, solver: Solver, board: Board) -> Controller:
        setup, settings, policy = self.setup, self.settings, self.settings.policy
        nominal = settings.kept_safety == "nominal"
        schedule = Schedule(board, nominal=nominal, lag=setup.radio.lag)
        if policy in ("event", "grid"):
            planner = EventPlanner(solver) if policy == "event" else GridPlanner(solver, self.log, self._budget)
            return Controller(schedule, planner, self.log)
        proposer = FirstComeFirstServed() if isinstance(policy, str) else cast(Policy, policy)
        return Controller(schedule, ProposedPlanner(proposer), self.log)
