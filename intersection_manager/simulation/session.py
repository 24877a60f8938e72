"""Everything that happens after each simulation step."""

from math import inf
from typing import Any

import numpy as np

from intersection_manager.control.controller import Controller
from intersection_manager.control.grid_policy import GridPlanner
from intersection_manager.control.policies import (
    EventPlanner,
    FirstComeFirstServed,
    Planner,
    PlanningLog,
    ProposedPlanner,
)
from intersection_manager.control.schedule import Schedule
from intersection_manager.errors import InputError
from intersection_manager.planning.milp.solvers import Solver, solver_named
from intersection_manager.roads.network import Network
from intersection_manager.roads.regions import Layout
from intersection_manager.simulation.corners import Corners
from intersection_manager.simulation.crossings import Crossings
from intersection_manager.simulation.faults import Injector
from intersection_manager.simulation.gridlock import PATIENCE, Gridlock
from intersection_manager.simulation.people import People
from intersection_manager.simulation.pilot import Pilot
from intersection_manager.simulation.recorder import Recorder
from intersection_manager.simulation.settings import Settings
from intersection_manager.simulation.traffic import Sumo, Traffic
from intersection_manager.simulation.trips import Trips
from intersection_manager.simulation.waits import Waits
from intersection_manager.sumo_io.signals import Signals

FORMAT = 1
_LONGEST_RED = 330.0  # s that a vehicle may stand under SUMO's own control
_LISTED = 100  # incidents of one kind that a summary names


class Session:
    """Manages and verifies one running simulation. Call `step` after each of its steps.

    With `midway`, call it after `executeMove` instead, before SUMO writes that step's outputs.
    """

    def __init__(self, sumo: Sumo, network: Network, layout: Layout, settings: Settings, *, midway: bool) -> None:
        option = sumo.simulation.getOption
        self.traffic, self.layout, self._settings = Traffic(sumo, network, midway=midway), layout, settings
        self._seed, self._euler = int(option("seed")), option("step-method.ballistic") != "true"
        self._begin: float = sumo.simulation.getTime()
        dt = self.traffic.dt
        if dt > 1:
            raise InputError(f"The step is {dt:g} s, too coarse to verify. Set --step-length to 1 or less.")
        gradual = float(option("lateral-resolution")) > 0 or float(option("lanechange.duration")) > dt
        self.recorder = Recorder(self.traffic, layout.controlled, gradual=gradual)
        self._waits = Waits(self.traffic, layout.controlled)
        self._log = PlanningLog()
        self.people = People(self.traffic)
        self._injector = Injector(self.traffic, layout, list(settings.faults), self._seed) if settings.faults else None
        self._pilot = self._signals = self._crossings = self._corners = None
        if settings.policy != "sumo":
            solver, nominal = solver_named(settings.solver), settings.safety == "nominal"
            controllers = {
                region: Controller(
                    Schedule(dt, settings.period, euler=self._euler, nominal=nominal), self._planner(solver), self._log
                )
                for region in layout.regions
            }
            self._signals = Signals(sumo, network, layout.controlled)
            schedules = {
                each: controller.schedule for region, controller in controllers.items() for each in region.junctions
            }
            crossings = {lane: schedule for junction, schedule in schedules.items() for lane in junction.crossings}
            self._crossings = Crossings(self.traffic, self.people, crossings, settings.max_wait)
            self._corners = Corners(self.traffic, self.people, self._crossings, schedules)
            self._pilot = Pilot(self.traffic, controllers, self._corners.meets, settings.period, gradual=gradual)
        self._gridlock = Gridlock(
            self.traffic, self._pilot, max(PATIENCE, 2 * settings.max_wait) if self._pilot else _LONGEST_RED
        )
        self.stuck: list[str] = []

    def step(self) -> None:
        self.traffic.read()
        self.people.read()
        self.recorder.record(list(self.people.walkers.values()))
        if self._pilot and self.recorder.frame:
            self._pilot.observe(self.recorder.frame)
        self._waits.step()
        if self._pilot and self._crossings and self._corners:
            self._crossings.observe()
            endangered = self._corners.endangered()
            self._pilot.act(lambda name: self._waits.expected(name) + self._settings.max_wait)
            self._pilot.cap(self.recorder.ask_models())
            self.people.hold(endangered + self._crossings.waiting(self._corners.exposed))
        self.recorder.verify(self._pilot.departures.moved if self._pilot else ())
        pausing = set()
        if self._injector:
            self._injector.step()
            pausing = {car for car, running in self._injector.running.items() if running.until < inf}
        self.stuck = self._gridlock.find(pausing) or self.stuck

    @property
    def postponed(self) -> dict[str, float]:
        """The seconds for which each vehicle was kept off the road at its departure."""
        return self._pilot.postponements.lost if self._pilot else {}

    def release(self) -> None:
        """Give vehicles, people and signals back to SUMO."""
        if self._pilot and self._signals:
            self._pilot.release()
            self.people.hold([])
            self._signals.restore()

    def summary(self, trips: Trips) -> dict[str, Any]:
        """Return the contents of `summary.json`. This asks nothing of SUMO, which may have closed."""
        settings, recorder, log = self._settings, self.recorder, self._log
        verdict = recorder.verifier.verdict().as_json()
        delays, seconds = np.array(trips.delays or [0.0]), np.array(log.seconds or [0.0])
        takeovers = self._pilot.takeovers if self._pilot else None
        walks = [*self.people.waits, *(walker.waited for walker in self.people.walkers.values())]
        breaches = [
            {"vehicle": name, "limit": limit, "time": time, "excess": round(excess, 3)}
            for (name, limit), (time, excess) in recorder.limits.breaches.items()
        ]
        counted = {
            "collisions": verdict["collisions"],
            "teleports": recorder.teleports[True],
            "emergency_brakings": recorder.brakings[True],
        }
        elsewhere = {
            "collisions": verdict["collisions_elsewhere"],
            "teleports": recorder.teleports[False],
            "emergency_brakings": recorder.brakings[False],
        }
        return {
            "format": FORMAT,
            "complete": not self.stuck,
            "stopped": "gridlock" if self.stuck else None,
            "rebuilt_network": False,
            "policy": settings.policy_name,
            "safety": settings.safety,
            "solver": settings.solver,
            "seed": self._seed,
            "period": settings.period,
            "step": self.traffic.dt,
            "step_method": "euler" if self._euler else "ballistic",
            "begin": self._begin,
            "end": round(self.traffic.time + self.traffic.dt, 3),
            "junctions": [junction.id for junction in self.layout.managed],
            "joined_junctions": [junction.id for junction in self.layout.joined],
            "left_to_sumo": self.layout.left,
            "overlapping_roads": sorted({edge.id for region in self.layout.regions for edge in region.crossers}),
            "vehicles": {
                "loaded": len(trips.delays),
                "arrived": trips.arrived,
                "managed": takeovers.vehicles if takeovers else 0,
                "slowed_entries": self._pilot.departures.slowed if self._pilot else 0,
                "shifted_entries": self._pilot.departures.shifted if self._pilot else 0,
                "delayed_entries": len(self.postponed),
                "unsafe_entries": len(takeovers.unsafe) if takeovers else 0,
            },
            "delay": {
                "mean": round(float(delays.mean()), 3),
                "p95": round(float(np.percentile(delays, 95)), 3),
                "max": round(float(delays.max()), 3),
            },
            "max_wait": round(self._waits.longest(), 2),
            "pedestrians": {
                "count": len(walks),
                "mean_wait": round(sum(walks) / max(len(walks), 1), 2),
                "max_wait": round(self._crossings.longest, 2) if self._crossings else None,
                "stepped_back": self._corners.standoffs.count if self._corners else 0,
            },
            "faults": {
                "injected": dict(self._injector.injected) if self._injector else {},
                "unused": self._injector.unused if self._injector else [],
                "beyond_promise": log.uncovered,
            },
            "gridlock": self.stuck[:_LISTED],
            "takeover_distance": round(takeovers.distance / max(takeovers.traversals, 1), 1) if takeovers else 0.0,
            **{kind: len(found) for kind, found in counted.items()},
            "limit_violations": recorder.limits.vehicles,
            "smallest_gap": verdict["smallest_gap"],
            "closest": verdict["closest"],
            "elsewhere": {kind: len(found) for kind, found in elsewhere.items()},
            "incidents": {
                **{kind: found[:_LISTED] for kind, found in counted.items()},
                "limit_violations": breaches[:_LISTED],
                "elsewhere": {kind: found[:_LISTED] for kind, found in elsewhere.items()},
            },
            "planning": {
                **{kind: log.outcomes[kind] for kind in ("optimal", "limited", "search", "fallback", "idle")},
                "seconds_p50": round(float(np.percentile(seconds, 50)), 5),
                "seconds_p99": round(float(np.percentile(seconds, 99)), 5),
                "replans": log.replans,
                "max_deviation": round(log.deviation, 4),
                "failures": dict(log.failures),
            },
        }

    def _planner(self, solver: Solver) -> Planner:
        policy = self._settings.policy
        if policy == "event":
            return EventPlanner(solver)
        if policy == "grid":
            return GridPlanner(solver, self._log)
        return ProposedPlanner(FirstComeFirstServed() if isinstance(policy, str) else policy)
