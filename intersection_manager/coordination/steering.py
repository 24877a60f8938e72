"""Vehicles that a user's script drives. They stay in the order, planned at the script's speed, and others give way.

One that is bound by the right of way is still slowed where it must be, as a red light would slow it.
"""

from math import inf

from intersection_manager.control.controller import Controller
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.regions import Region
from intersection_manager.safety.vehicles import STANDING

_CRAWL = 1.0  # m/s that a vehicle is planned at even if it is told to stand; it then counts as stalled
_WARNING = 7.0  # s before it must brake for a junction from which others give way


def follow_script(traffic: Traffic, controllers: dict[Region, Controller], steered: set[Track]) -> set[Track]:
    """Bring the schedules in line with the script, and return whom it drives. It drove `steered` in the last step."""
    now, driven, changed = traffic.now, set[Track](), set[Region]()
    for name, steering in now.steered.items():
        if steering.speed is not None or steering.unbound:
            driven.add(traffic.tracks[name])
    for track in sorted(driven | steered, key=lambda each: each.state.id):
        for way in track.traversals:
            schedule, top, free = traffic.schedules[way.region], way.vehicle.max_speed, way.vehicle.free_until
            insisted, way.insists = way.insists, False
            if track in driven:
                steering, car = now.steered[track.state.id], schedule.cars[way.slot]
                asked = track.state.speed if steering.speed is None or steering.placed else steering.speed
                top = max(asked if steering.unbound else min(asked, top), _CRAWL)
                if steering.unbound or not car["blocked"]:
                    free, way.insists = inf, _nears_junction(track, way) and not car["stalled"]
                if steering.unbound and schedule.clashes(way.slot):
                    cause = steering.act or "was placed by the script"
                    traffic.causes.note(track.state.id, now.time, cause, unsafe=True)
            schedule.steer(way.slot, top, free)
            schedule.insist(way.slot, way.insists)
            if track not in driven or (way.insists and not insisted):
                changed.add(way.region)
    for region in (each for each in controllers if each in changed):
        controllers[region].schedule.settle()
    return driven


def _nears_junction(track: Track, way: Traversal) -> bool:
    speed = track.state.speed
    reach = way.position + speed * (_WARNING + speed / (2 * way.vehicle.max_decel))
    return speed >= STANDING and any(zone.entry < reach and way.position < zone.exit for zone in way.vehicle.zones)
