"""Has vehicles make the lane changes of their paths, each within its window."""

from intersection_manager.compiled import Floats
from intersection_manager.coordination.lateral import EXACT, move_time
from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking.knots import touching
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.kinematics import ROUNDING, stopping_speed
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Observation, Setup
from intersection_manager.seam.states import VehicleState

_CRAWL = 0.5  # m/s up to which a vehicle would rather stop and wait for a gap


class LaneChanges:
    def __init__(self, setup: Setup, interlocking: Interlocking, journeys: Journeys) -> None:
        self._setup = setup
        self._interlocking = interlocking
        self._journeys = journeys

    def changes(self, now: Observation, wishes: Floats) -> dict[str, Lane]:
        """Return the changes of those who are in their windows, and keep them there until these are made."""
        positions = self._interlocking.state.users["position"]
        changes = {}
        for user in ((self._journeys.next_change <= positions) & (self._journeys.rows >= 0)).nonzero()[0].tolist():
            journey = self._journeys.by_user[user]
            change = journey.changes[0]
            state = now.vehicles[journey.name]
            aside = change.lane.middle - state.lane.middle - state.side.offset
            made = state.lane is change.lane and (not change.gradual or abs(aside) < EXACT)
            room = change.end - positions[user]
            if made or room < -ROUNDING:
                self._journeys.changed_lane(journey)
            elif state.lane.edge is change.lane.edge:
                time = abs(state.lane.index - change.lane.index) * self._setup.dt
                if change.gradual:
                    time = move_time(state.type, aside, self._setup, moving=state.side.drift != 0)
                wishes[user] = min(wishes[user], max(room, 0.0) / time)
                begins = self._cannot_wait(state, room, time) or not self._cuts_in(state, change.lane, now)
                hemmed_in = begins and self._is_hemmed_in(user, state, now)
                if begins and not hemmed_in:
                    changes[journey.name] = change.lane
                if hemmed_in or (state.speed <= _CRAWL and not (begins and change.gradual)):
                    wishes[user] = min(wishes[user], self._speed_within(state, room))
        return changes

    def _speed_within(self, state: VehicleState, room: float) -> float:
        """SUMO moves a vehicle before it changes its lane, and a window may end where the lane does."""
        clock = self._interlocking.clock
        return stopping_speed(max(room - ROUNDING, 0.0), state.speed, state.type.max_decel, clock.dt, clock.euler)

    def _cannot_wait(self, state: VehicleState, room: float, time: float) -> bool:
        """Say whether a change that takes some `time` is under way, or must begin now to be over within `room`."""
        if state.side.drift and self._setup.gradual:
            return True
        latest = time + self._setup.dt
        needed = (state.speed + state.type.max_accel * latest) * latest
        return needed > room and (state.speed > _CRAWL or not self._can_stop(state, room))

    def _can_stop(self, state: VehicleState, room: float) -> bool:
        return rest(0.0, state.speed, state.type.max_decel, self._interlocking.clock) <= room

    def _is_hemmed_in(self, user: int, state: VehicleState, now: Observation) -> bool:
        """Say whether someone from another lane is within a vehicle's window, after one of the two has turned up."""
        users = touching(self._interlocking.state, user).nonzero()[0].tolist()
        others = (now.vehicles.get(self._interlocking.names[other]) for other in users)
        return any(other is None or other.lane is not state.lane for other in others)

    def _cuts_in(self, state: VehicleState, lane: Lane, now: Observation) -> bool:
        """Say whether a change would come too close to another vehicle, by SUMO's own judgement.

        Of ours, only one that comes up from behind counts. It either passes, or slows for the change.
        """
        if lane is state.lane:
            return False
        right = lane.index < state.lane.index
        ours = self._journeys.by_name
        behind = now.sensors.neighbours(state.id, right=right, ahead=False, blocking=True)
        if any(name not in ours or now.vehicles[name].speed > max(state.speed, _CRAWL) for name, _ in behind):
            return True
        ahead = now.sensors.neighbours(state.id, right=right, ahead=True, blocking=True)
        return any(name not in ours for name, _ in ahead)
