"""One vehicle's way through one region: its lanes, lane changes, limits and conflict zones."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Protocol

from intersection_manager.coordination.lane_paths import Change
from intersection_manager.coordination.lateral import Lateral
from intersection_manager.roads.lane_choice import RouteStep
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.roads.regions import Region
from intersection_manager.safety.vehicles import Vehicle
from intersection_manager.seam import Spot
from intersection_manager.seam.states import VehicleState

RETURN = 1.0  # m of lane that a change back needs, behind a vehicle that has been passed
INSIDE = 1e-6  # m into a window from which it is open, since one who must yield may stand right at its start
_EXIT = 100.0  # m of exit that count as its storage


class Carrier(Protocol):
    @property
    def state(self) -> VehicleState: ...


@dataclass(eq=False)
class Traversal:
    """`origins` gives the path position at which each lane of the way begins.

    The manager has the right of way from position 0 until `exit`, the end of the last junction.
    """

    region: Region
    vehicle: Vehicle
    steps: list[RouteStep]
    changes: list[Change]
    origins: dict[Lane, float]
    exit: float
    stop: Spot | None  # the next one on its route when the traversal was planned
    route: str  # the id of the route that it was last checked against
    at: float  # its `position` when that was last asked for
    pulls_out: bool = False  # whether it only takes the vehicle to the next lane, to overtake
    lateral: Lateral | None = None  # its `place` is kept up to date
    signs: dict[Lane, float] = field(default_factory=dict)  # the speed limits for which it was planned
    slot: int = -1
    roomy: bool = False  # whether its path holds ground for a gradual change that is over
    waived: bool = False  # whether it may enter without room on its exit, to set a ring of queues moving
    pushed: float = -inf  # up to where its driver's own caution is overruled
    favoured: float = -inf  # up to where it goes first in every region, since these disagreed
    insists: bool = False  # whether others give way to it now, since a script drives it
    heeded: bool = False  # whether it has a pair with no safe priority, so that others must heed its body
    awaits: list[Vehicle] = field(default_factory=list)  # those who must be out of the way before it changes lane
    carrier: Carrier | None = None  # the vehicle, while it is a member
    seen: VehicleState | None = None  # its state at that `position`

    @property
    def position(self) -> float:
        """Where the vehicle's front is on the path, or inf if it is off that."""
        if self.carrier and (state := self.carrier.state) is not self.seen:
            self.seen, self.at = state, self.origins.get(state.lane, inf) + state.position
        return self.at

    def copy(self) -> "Traversal":
        """Return one that belongs to no vehicle yet."""
        return replace(self, changes=list(self.changes), at=self.position, carrier=None, seen=None)

    @cached_property
    def edges(self) -> list[Edge]:
        return [step.left.edge for step in self.steps]

    @cached_property
    def storage(self) -> list[list[Lane]]:
        """The lanes behind each zone, as far as a queue could reach back to it from before the next junction."""
        begins = [(self.origins[step.entered], step.entered) for step in self.steps]
        found = [[lane for at, lane in begins if at >= zone.exit - 1e-6][:1] for zone in self.vehicle.zones]
        for lanes in filter(None, found):
            while len(lanes[-1].links) == 1 and lanes[-1].edge.end.plain and sum(k.length for k in lanes) < _EXIT:
                lanes += [*lanes[-1].links[0].via, lanes[-1].links[0].target]
        return found

    @property
    def shifting(self) -> bool:
        """Whether the vehicle is in the window of a gradual change."""
        return bool(self.lateral and self.changes and self.position >= self.changes[0].start)

    def has_changed(self, state: VehicleState) -> bool:
        """Say whether the path still takes up ground for a lane change that is over."""
        return not self.changes and any(k.entered is not k.left and state.lane is k.left for k in self.steps)

    def aside(self, state: VehicleState) -> float:
        """Return the way sideways that is left of the next gradual change."""
        assert self.lateral
        return self.steps[self.changes[0].step].left.middle + self.lateral.aim - state.lane.middle - state.side.offset

    def may_change(self, state: VehicleState, lane: Lane, dt: float) -> bool:
        """Say whether the path covers a change to `lane` during the next step."""
        if not self.changes or self.position < self.changes[0].start + INSIDE:
            return False
        step, end = self.steps[self.changes[0].step], self.changes[0].end
        if self.lateral:  # the supervisor keeps it within the window
            return lane is step.left and state.lane in step.lanes and self.position <= end
        stride = (state.speed + state.type.max_accel * dt) * dt
        reach = min(self.position + stride, self.origins[step.left] + lane.length)
        return lane is step.left and state.lane in step.lanes[:-1] and reach <= end + 1e-6
