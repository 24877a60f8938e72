"""Takes vehicles into the schedules of their regions."""

from dataclasses import dataclass
from functools import partial
from math import inf

from intersection_manager.control.controller import Controller
from intersection_manager.control.joining import offer
from intersection_manager.control.schedule import Offer
from intersection_manager.coordination.departures import Departures, Insertion, stoppable_speed
from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.supervision import Wishes
from intersection_manager.coordination.traffic import Entrance, Member, Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.regions import Region
from intersection_manager.safety.conflicts import NONE, STOP_LINE
from intersection_manager.safety.supervisor import shares_road
from intersection_manager.seam import Spot
from intersection_manager.seam.states import VehicleState


@dataclass
class Takeovers:
    """`distance` sums how far before its first junction each of `traversals` began."""

    vehicles: int = 0
    traversals: int = 0
    distance: float = 0.0
    unsafe: int = 0


class Admission:
    def __init__(
        self, traffic: Traffic, entrances: Entrances, departures: Departures, controllers: dict[Region, Controller]
    ) -> None:
        self._traffic, self._entrances, self._departures = traffic, entrances, departures
        self._controllers, self._managed, self.takeovers = controllers, set[str](), Takeovers()
        self._departing: dict[Track, list[Entrance]] = {}  # who has joined in this step, as it departed

    def forget_gone(self) -> None:
        now = self._traffic.now
        for name in (state.id for state in now.gone):
            if name in self._managed and not now.sensors.exists(name):
                self._managed.remove(name)

    def admit_all(self, joining: list[tuple[Track, list[Entrance]]], wishes: Wishes) -> None:
        """Of two that depart at once and are unsafe together, the first joins again, since it too may be slowed."""
        self._departing = {}
        for track, entrances in joining:
            self.admit(track, entrances, wishes)
            if track.state.id in self._traffic.now.inserted:
                self._departing[track] = entrances

    def admit(self, track: Track, entrances: list[Entrance], wishes: Wishes | None) -> None:
        """Without `wishes`, the vehicle is only moving its lane change out of a newcomer's way."""
        traffic, insertion = self._traffic, self._ask(track, entrances, wishes)
        met = [traffic.members[way.region].get(slot) for way, place in insertion.places for slot in place.unsafe]
        if wishes and (rival := next((k[0] for k in met if k and k[0] in self._departing), None)):
            again = self._departing.pop(rival)
            traffic.release(rival)
            self.admit(track, entrances, wishes)
            self.admit(rival, again, wishes)
            return
        if wishes and (changed := [member for member in met if member and member[1].has_changed(member[0].state)]):
            for other in changed:
                self._plan_again(other)
            insertion = self._ask(track, entrances, wishes)
        if wishes:
            self._departures.commit(insertion, wishes)
        places = [(way, self._change_later(track.state, entrances, way, place)) for way, place in insertion.places]
        clashes = [self._join(track, way, place) for way, place in places]
        for way, slot, member in (clash for each in clashes for clash in each):
            schedule = traffic.schedules[way.region]
            if wishes and member and member[1].changes:  # a lane change can move to where it is safe again
                self._plan_again(member)
                continue
            for each in (way, *(member[1:] if member else ())):
                each.heeded = True
            traffic.awake.update(member[:1] if member else ())
            self._blame(track)
            if not any(
                rule != NONE and shares_road(schedule.pool, rule, schedule.cars["position"][follower])
                for leader, follower in ((slot, way.slot), (way.slot, slot))
                for rule in schedule.rules[leader, follower]
            ):
                self.takeovers.unsafe += 1
                self._controllers[way.region].alarm(traffic.now.time)

    def _blame(self, track: Track) -> None:
        """Note why a vehicle joins with no safe priority, unless the fault is our own."""
        traffic, name = self._traffic, track.state.id
        now, steering = traffic.now, traffic.now.steered.get(name)
        if steering and (cause := steering.act or next(iter(traffic.causes.of([name], now.time).values()), "")):
            traffic.causes.note(name, now.time, cause, unsafe=True)
        elif name in now.vehicles.rerouted or name in now.retyped:
            what = "its route" if name in now.vehicles.rerouted else "its type or size"
            traffic.causes.note(name, now.time, f"changed {what} too late to yield", unsafe=True)
        elif name in now.inserted:
            traffic.causes.note(name, now.time - traffic.dt, "departed where no priority was safe")
        elif now.time < traffic.setup.begin + traffic.dt / 2:
            traffic.causes.note(name, now.time, "was too close to yield when control began")

    def _ask(self, track: Track, entrances: list[Entrance], wishes: Wishes | None) -> Insertion:
        state, plan = track.state, partial(self._entrances.traversals, entrances=entrances)
        if wishes and state.id in self._traffic.now.inserted:
            return self._departures.ask(state, plan)
        return Insertion(state, [(way, self._offer(way, state)) for way in plan(state)], 0.0)

    def _plan_again(self, member: Member) -> None:
        self._traffic.leave(*member)
        self.admit(member[0], list(filter(None, [self._entrances.ahead(member[0])])), None)

    def _offer(self, way: Traversal, state: VehicleState) -> Offer:
        position = self._traffic.reckoned(state, way)
        speed = min(state.speed, self._unheard_speed(way, state, position))
        return offer(self._traffic.schedules[way.region], way.vehicle, position, speed)

    def _unheard_speed(self, way: Traversal, state: VehicleState, position: float) -> float:
        """Return the most that a vehicle does at `position` while it has no command, and so stays able to stop."""
        status, noise = self._traffic.now.statuses.get(state.id), self._traffic.setup.radio.noise
        if not status or status.stamp > -inf or not way.vehicle.zones:
            return inf
        line, decel = way.vehicle.zones[0].entry - STOP_LINE, way.vehicle.max_decel
        if max(state.speed - noise, 0.0) ** 2 > 2 * decel * (line - way.position + noise):
            return inf  # it was too late for that when it reported
        return stoppable_speed(line - position, state.speed, decel, self._traffic.dt)

    def _change_later(self, state: VehicleState, entrances: list[Entrance], way: Traversal, place: Offer) -> Offer:
        """Let those go first with whom only the vehicle's lane change is unsafe. It keeps its lane until they have."""
        if not (place.unsafe and way.changes) or state.side.drift:
            return place
        schedule, lane = self._traffic.schedules[way.region], way.steps[way.changes[0].step].entered
        entrance = next(each for each in entrances if each.region is way.region)
        staying = self._offer(
            self._entrances.traversal(state, entrance._replace(detour=Spot(lane, lane.length))), state
        )
        leads = place.leads.copy()
        for index, slot in enumerate(schedule.order.tolist()):
            if slot in place.unsafe and slot not in staying.unsafe:
                leads[index] = ahead = bool(staying.leads[index].any())
                way.awaits += [schedule.vehicles[slot]] * (not ahead)
        return place._replace(leads=leads, unsafe=[slot for slot in place.unsafe if slot in staying.unsafe])

    def _join(self, track: Track, way: Traversal, place: Offer) -> list[tuple[Traversal, int, Member | None]]:
        """Commit an offer, and return those with whom the vehicle has no safe priority."""
        counts, name = self.takeovers, track.state.id
        self._traffic.join(track, way, place)
        counts.vehicles += name not in self._managed
        self._managed.add(name)
        for zone in way.vehicle.zones[:1]:
            counts.traversals, counts.distance = counts.traversals + 1, counts.distance + zone.entry - way.position
        unsafe = [slot for slot in place.unsafe if not self._traffic.schedules[way.region].vehicles[slot].human]
        return [(way, slot, self._traffic.members[way.region].get(slot)) for slot in unsafe]
