"""Tells the planner what a second of each vehicle's delay counts."""

from intersection_manager.dispatch.departures import NOTICE
from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.roads.network import Edge
from intersection_manager.seam import EMERGENCY, Observation, Weights
from intersection_manager.timetable.planner import Planner


class Weighing:
    def __init__(self, weights: Weights, journeys: Journeys, planner: Planner) -> None:
        self._weights = weights
        self._journeys = journeys
        self._planner = planner

    def weigh(self, now: Observation) -> None:
        """Those on the road of an emergency vehicle that SUMO drives, or is about to insert, get its weight."""
        sirens = self._sirens(now)
        for journey in self._journeys.by_user.values():
            weight = 1.0
            if journey.name in now.vehicles:
                if any(self._weights) or journey.kind.vehicle_class == EMERGENCY:
                    weight = self._weights.of(now.sensors.label(journey.name))
                weight = max(weight, sirens.get(now.vehicles[journey.name].lane.edge, 0.0)) if sirens else weight
            self._planner.plans["weight"][journey.user] = weight

    def _sirens(self, now: Observation) -> dict[Edge, float]:
        columns = now.vehicles.columns
        coming = [
            (lane.edge, name)
            for name, kind, lane in zip(columns.ids, columns.types, columns.lanes, strict=True)
            if kind.vehicle_class == EMERGENCY and name not in self._journeys.by_name
        ]
        for site, dues in now.sensors.departures(NOTICE):
            coming += [(site.lanes[0].edge, name) for name in dues if name and site.emergency]
        return {edge: self._weights.of(now.sensors.label(name)) for edge, name in coming}
