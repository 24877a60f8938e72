"""Follows a vehicle along its traversal, and wishes for the lane changes that this holds."""

from math import inf

from intersection_manager.coordination.lateral import EXACT
from intersection_manager.coordination.supervision import Wishes
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.coordination.traversals import INSIDE, Traversal
from intersection_manager.roads.network import Lane
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Sensors, following
from intersection_manager.seam.states import VehicleState

_NEW_WINDOW = 25.0  # m, beyond the braking distance, in which a missed lane change can be planned again


def on_course(traffic: Traffic, track: Track, traversal: Traversal, thorough: bool) -> bool:
    """Say whether a traversal still holds, and drop a change that is over. Stops and signs are read if `thorough`."""
    state, sensors = track.state, traffic.now.sensors
    moved = state.lane is not state.old_lane
    if traversal.position >= traversal.vehicle.path.end or state.id in traffic.now.retyped:
        return False
    if traffic.now.closures and not traffic.now.closures.isdisjoint(traversal.origins):
        return False
    if state.route != traversal.route and not _on_route(sensors, state, traversal):
        return False
    if (thorough or moved) and sensors.next_stop(state.id) != traversal.stop:
        return False
    on_road = thorough and state.lane.link is None and not track.shifting
    if on_road and [*map(sensors.speed_limit, traversal.signs)] != [*traversal.signs.values()]:
        return False
    if on_road and traffic.setup.mix.mixed and state.speed < STANDING and _is_spent(traffic, state, traversal):
        return False  # it would keep a claim on a second lane, where drivers come up regardless
    if on_road and traversal.changes and _is_locked(traffic, state):
        return False  # a window further on parts the two
    if traversal.changes:
        change = traversal.changes[0]
        step = traversal.steps[change.step]
        doubt = traffic.setup.radio.noise
        if traversal.position + doubt < change.start + INSIDE:
            if state.lane in step.lanes[1:]:
                return False
        elif traversal.lateral and (state.lane not in step.lanes or abs(traversal.aside(state)) < EXACT):
            del traversal.changes[0]
            traversal.lateral, traversal.roomy = traversal.lateral._replace(place=(traversal.lateral.aim,) * 2), True
        elif not traversal.lateral and state.lane not in step.lanes[:-1]:
            del traversal.changes[0]
        elif not (
            traversal.may_change(state, step.left, traffic.dt) or (doubt and traversal.position - doubt < change.end)
        ):
            return False
    if traversal.lateral and not track.shifting:
        low, high = traversal.lateral.place
        if traffic.setup.sublane and not low - 2 * EXACT <= state.side.offset <= high + 2 * EXACT:
            return False
        if traversal.roomy and thorough and state.lane.edge in traversal.region.starts:
            return False
    return bool(traversal.changes) if traversal.pulls_out else not moved or _forks_agree(sensors, state, traversal)


def wish_lane_change(traffic: Traffic, state: VehicleState, traversal: Traversal, wishes: Wishes) -> None:
    """Wish for the next change once its window opens. It waits for a good gap, unless that would miss the last one."""
    change, dt = traversal.changes[0], traffic.dt
    target = traversal.steps[change.step].left
    if not traversal.may_change(state, target, dt):
        return
    if traversal.lateral:  # those behind have kept their distance since the window began
        wishes.lane_changes[state.id] = target
        return
    end = traversal.origins[target] + target.length
    spare = end - traversal.position > state.speed**2 / (2 * state.type.max_decel) + _NEW_WINDOW
    if cut_off := _cut_off(traffic, state, traversal, target):
        if spare or change.end >= end - 1e-6:
            return
        wishes.caps[cut_off.id] = cut_off.speed - cut_off.type.max_decel * dt
        steps = abs(target.index - state.lane.index) + 1
        if traversal.position + steps * (state.speed + state.type.max_accel * dt) * dt < change.end:
            return
    wishes.lane_changes[state.id] = target


def _is_locked(traffic: Traffic, state: VehicleState) -> bool:
    """Say whether two vehicles stand, and report that neither can yield to the other. Each then stays bound."""
    statuses = traffic.now.statuses
    others = statuses[state.id].unkept if state.id in statuses and state.speed < STANDING else ()
    return any(k in statuses and state.id in statuses[k].unkept and traffic.fleet[k].speed < STANDING for k in others)


def _is_spent(traffic: Traffic, state: VehicleState, traversal: Traversal) -> bool:
    """Say whether a lane change is over, or was to pass someone who has since gone on."""
    if traversal.pulls_out:
        return not any(each.position > state.position for each in traffic.halted.get(state.lane, ()))
    return traversal.has_changed(state)


def _on_route(sensors: Sensors, state: VehicleState, traversal: Traversal) -> bool:
    traversal.route, planned, route = state.route, traversal.edges, list(sensors.route(state.id))
    if route[0] in planned:
        planned = planned[planned.index(route[0]) :]
    elif planned[0] in route:
        route = route[route.index(planned[0]) :]
    return route[: len(planned)] == planned and (bool(traversal.vehicle.zones) or len(route) == len(planned))


def _forks_agree(sensors: Sensors, state: VehicleState, traversal: Traversal) -> bool:
    """Say whether the driver will take the planned link wherever a lane has several to the same edge."""
    until = traversal.exit + state.type.footprint.length
    doubtful = [
        link
        for _, lane, link in traversal.steps
        if link and traversal.position < traversal.origins[lane] + lane.length < until
        if sum(other.target.edge is link.target.edge for other in lane.links) > 1
    ]
    forks = sensors.forks(state.id) if doubtful else {}
    return all(forks.get(link.source.id, link.target.id) == link.target.id for link in doubtful)


def _cut_off(traffic: Traffic, state: VehicleState, traversal: Traversal, target: Lane) -> VehicleState | None:
    """Return whose own car-following model would ask for more than their `decel` after a change now."""
    sensors, others, pairs = traffic.now.sensors, traffic.now.vehicles, []
    for ahead in (False, True):
        beside = sensors.neighbours(state.id, right=target.index < state.lane.index, ahead=ahead, blocking=False)
        pairs += [(others[k], state, gap) if ahead else (state, others[k], gap) for k, gap in beside if k in others]
    for track, way in traffic.members[traversal.region].values():  # SUMO overlooks those not yet on the lane
        if way.origins.get(target, -inf) > way.position and any(step.entered is target for step in way.steps):
            behind = way.origins[target] - way.position - track.state.type.min_gap
            pairs.append((state, track.state, behind + state.position - state.type.footprint.length))
    for leader, follower, gap in pairs:
        speed = follower.speed + max(follower.speed - follower.old_speed, 0.0)  # once it has changed
        least, then = speed - follower.type.max_decel * traffic.dt, gap - max(speed - leader.speed, 0.0) * traffic.dt
        # SUMO would take a negative gap on one lane for a collision.
        if gap < 0 and (follower.speed > STANDING or (follower is state and leader.lane.edge is state.lane.edge)):
            return follower
        if least > 0 and following(sensors, follower.id, speed, leader, then) < least:
            return follower
    return None
