"""The contents of `summary.json`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from intersection_manager.seam import VEHICLE_CLASSES
from intersection_manager.simulation.groups import by_group, by_type, delay_figures
from intersection_manager.simulation.session import Session
from intersection_manager.sumo_io.formats.trips import Trip
from intersection_manager.versions import versions

FORMAT = 1
_LISTED = 100  # incidents of one kind that a summary names


def summarise(session: Session, trips: Sequence[Trip], warnings: Sequence[str] = ()) -> dict[str, Any]:
    """This asks nothing of the simulator, which may have closed."""
    settings, setup, layout = session.settings, session.setup, session.layout
    recorder, log = session.recorder, session.log
    found, verdict, walks = session.findings(), recorder.verifier.verdict().as_json(), recorder.waits()
    seconds, offences = np.array(log.seconds or [0.0]), found.offences
    breaches = [
        {"vehicle": name, "limit": limit, "time": time, "excess": round(excess, 3)}
        for (name, limit), (time, excess) in recorder.limits.breaches.items()
    ]
    causes = found.causes
    beyond = log.uncovered | causes.named
    for hit in verdict["collisions"]:
        hit["beyond_promise"] = {name: log.uncovered[name] for name in hit["pair"] if name in log.uncovered}
        hit["beyond_promise"] |= causes.of(hit["pair"], hit["time"] + setup.dt)
        beyond = hit["beyond_promise"] | beyond
    counted, elsewhere = (
        {"collisions": hits, "teleports": recorder.teleports[ours], "emergency_brakings": recorder.brakings[ours]}
        for ours, hits in ((True, verdict["collisions"]), (False, verdict["collisions_elsewhere"]))
    )
    parted = (
        f"SUMO took a vehicle out of {recorder.near_misses} pairs that came within a minGap, before they could touch. "
        "Run with --collision.action warn to see what follows."
    )
    groups = by_group(setup, trips, session.waits, counted)
    broken = {"red_lights_run": offences.ran_red, "foes_ignored": offences.ignored, "evasions": offences.evading}
    unphysical = {"jumps": recorder.motion.jumps, "misplaced": recorder.motion.misplaced}
    stopped = stop_cause(session)
    return {
        "format": FORMAT,
        "complete": stopped is None,
        "stopped": stopped,
        "rebuilt_network": False,
        "warnings": [*warnings, *_warnings(session, trips), *[parted] * bool(recorder.near_misses)],
        "versions": versions() | {"eclipse-sumo": setup.version},
        "settings": settings.as_json(),
        "policy": settings.policy_name,
        "safety": settings.kept_safety,
        "solver": settings.solver,
        "seed": setup.seed if setup.seed_known else None,
        "period": settings.period,
        "automated": setup.mix.share,
        "human_types": sorted(setup.mix.human_types),
        "priority": {"weights": dict(settings.weights.by), "occupancy": settings.weights.occupancy},
        "channel": _channel(session),
        "step": setup.dt,
        "step_method": "euler" if setup.euler else "ballistic",
        "begin": setup.begin,
        "end": round(recorder.frame.time + setup.dt, 3),
        "junctions": [junction.id for junction in layout.managed],
        "joined_junctions": [junction.id for junction in layout.joined],
        "left_to_sumo": layout.left,
        "overlapping_roads": sorted({edge.id for edge in layout.overlapping}),
        "vehicles": {
            "loaded": len(trips),
            "arrived": sum(trip.arrived for trip in trips),
            "unfinished": sum(trip.unfinished for trip in trips),
            "removed": sum(bool(trip.removed) for trip in trips),
            "lost": sum(trip.cut_off and not trip.unfinished for trip in trips),
            "managed": found.managed,
            "slowed_entries": found.slowed,
            "delayed_entries": found.delayed,
            "unsafe_entries": found.unsafe,
        },
        "delay": delay_figures(trips),
        "max_wait": max(group["max_wait"] for group in groups.values()),
        "groups": groups,
        "types": by_type(trips),
        "humans": {kind: len(each) for kind, each in broken.items()},
        "pedestrians": {
            "count": len(walks),
            "mean_wait": round(sum(walks) / max(len(walks), 1), 2),
            "max_wait": None if settings.policy == "sumo" else round(found.longest_crossing_wait, 2),
        },
        "faults": {
            "injected": dict(session.injector.injected),
            "unused": session.injector.unused,
            "beyond_promise": beyond,
        },
        "gridlock": list(found.stuck[:_LISTED]),
        "invariants": None if found.invariants is None else dict(found.invariants),
        "recoveries": dict(+found.recoveries),
        "takeover_distance": round(found.takeover_distance, 1),
        **{kind: len(each) for kind, each in counted.items()},
        "collisions_beyond_promise": sum(bool(each["beyond_promise"]) for each in verdict["collisions"]),
        "limit_violations": recorder.limits.vehicles,
        "motion": {kind: len(each) for kind, each in unphysical.items()} | recorder.motion.checked,
        "bridge_passes": len(verdict["bridge_passes"]),
        "smallest_gap": verdict["smallest_gap"],
        "closest": verdict["closest"],
        "elsewhere": {kind: len(each) for kind, each in elsewhere.items()},
        "incidents": {
            **{kind: each[:_LISTED] for kind, each in counted.items()},
            "limit_violations": breaches[:_LISTED],
            "invariants": list(map(asdict, found.breaches)),
            **{kind: list(each.values())[:_LISTED] for kind, each in unphysical.items()},
            **{k: [{"vehicle": name, "time": time} for name, time in v.items()][:_LISTED] for k, v in broken.items()},
            "bridge_passes": verdict["bridge_passes"][:_LISTED],
            "elsewhere": {kind: each[:_LISTED] for kind, each in elsewhere.items()},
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


def stop_cause(session: Session) -> str | None:
    """Say what keeps a session from going on, if anything does."""
    if session.log.error:
        return f"the policy failed with {session.log.error}"
    if stuck := session.stuck:
        return f"gridlock of {len(stuck)} vehicles, among them {', '.join(stuck[:5])}"
    return None


def _channel(session: Session) -> dict[str, Any]:
    """Without a radio, no message is counted."""
    ways = {"reports": session.radio.up, "commands": session.radio.down} if session.radio else {}
    counts = {f"{name}_{what}": getattr(way, what) for name, way in ways.items() for what in ("sent", "lost")}
    totals = {what: sum(getattr(way, what) for way in ways.values()) for what in ("sent", "lost")}
    return dict(zip(("latency", "loss", "noise"), session.setup.radio, strict=False)) | totals | counts


def _warnings(session: Session, trips: Sequence[Trip]) -> list[str]:
    mix, settings = session.setup.mix, session.settings
    unused = mix.human_types - {trip.plain_type for trip in trips}
    found = [f"No vehicle had the human type {name!r}." for name in sorted(unused)]
    for name in sorted(settings.weights.by.keys() - {trip.plain_type for trip in trips} - VEHICLE_CLASSES):
        found.append(f"No vehicle had the type {name!r}, which has a weight.")
    if settings.unused:
        found.append(f"The policy {settings.policy_name} has no use for: {', '.join(settings.unused)}.")
    if mix.mixed and settings.safety == "nominal" and settings.policy != "sumo":
        found.append("Human drivers keep to no plan, so vehicles were kept brake-safe, not nominal.")
    elif session.radio and settings.safety == "nominal":
        found.append("A plan may not arrive over the radio, so vehicles were kept brake-safe, not nominal.")
    return found
