"""A run's summary in words, for the terminal and the page alike."""

from typing import Any

Summary = dict[str, Any]
_TYPES = 6


def verdict(summary: Summary) -> str:
    """Name all that went wrong. Only a run in which nothing did is called safe."""
    sentences = [_collisions(summary)]
    if not summary["complete"]:
        sentences.append(f"Stopped early, at {summary['end']:.10g} s: {summary['stopped']}")
    if not summary["vehicles"]["loaded"]:
        sentences.append("No vehicle was due to depart")
    if incidents := _incidents(summary):
        sentences.append(
            f"There {'was' if len(incidents) == 1 and incidents[0].startswith('1 ') else 'were'} {', '.join(incidents)}"
        )
    if incidents := _elsewhere(summary):
        sentences.append(f"Elsewhere, where SUMO drives, {', '.join(incidents)}")
    if unfinished := _unfinished(summary):
        sentences.append(f"{unfinished} of {counted(summary['vehicles']['loaded'], 'trip')} did not finish")
    return ". ".join(sentence.rstrip(".") for sentence in sentences)


def is_clean(summary: Summary) -> bool:
    """Say whether nothing went wrong. Trips that are under way at the configuration's end are no fault."""
    wrong = summary["collisions"] or _incidents(summary) or _elsewhere(summary)
    return bool(summary["complete"] and summary["vehicles"]["loaded"] and not wrong)


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _collisions(summary: Summary) -> str:
    if count := summary["collisions"]:
        beyond = summary.get("collisions_beyond_promise")
        return f"Not safe: {counted(count, 'pair')} collided" + f", {beyond} for a cause beyond the promise" * bool(
            beyond
        )
    if is_clean(summary):
        return "Safe: the verifier found no collision"
    if not summary["complete"]:
        return "Incomplete, with no collision at the managed junctions so far"
    return "No collision at the managed junctions"


def _incidents(summary: Summary) -> list[str]:
    motion = summary.get("motion", {})
    counts = {
        "teleport": summary["teleports"],
        "emergency braking": summary["emergency_brakings"],
        "limit violation": summary["limit_violations"],
        "unphysical move": motion.get("jumps", 0) + motion.get("misplaced", 0),
        "planner failure": sum(summary["planning"]["failures"].values()),
        "breached invariant": sum((summary.get("invariants") or {}).values()),
        "lost trip": summary["vehicles"].get("lost", 0),
    }
    return [counted(count, thing) for thing, count in counts.items() if count]


def _elsewhere(summary: Summary) -> list[str]:
    counts = summary["elsewhere"]
    texts = {
        "collisions": f"{counted(counts['collisions'], 'pair')} collided",
        "teleports": f"{counted(counts['teleports'], 'vehicle')} teleported",
        "emergency_brakings": f"{counted(counts['emergency_brakings'], 'vehicle')} braked in an emergency",
    }
    return [text for kind, text in texts.items() if counts[kind]]


def _unfinished(summary: Summary) -> int:
    vehicles = summary["vehicles"]
    return int(vehicles.get("unfinished", vehicles["loaded"] - vehicles["arrived"]))


def _delay(summary: Summary) -> str:
    if not summary["vehicles"]["loaded"]:
        return ""
    text = "mean {mean:.2f} s, 95th percentile {p95:.1f} s, worst {max:.1f} s".format_map(summary["delay"])
    return text if summary["complete"] else f"cut off by the stop, and not to be compared: {text}"


def key_figures(summary: Summary) -> list[tuple[str, str]]:
    vehicles = summary["vehicles"]
    managed = summary["policy"] != "sumo"
    unfinished = _unfinished(summary)
    removed = vehicles.get("removed")
    gap, roads, passes = summary["smallest_gap"], summary["overlapping_roads"], summary.get("bridge_passes")
    rows = [
        ("Policy", f"{summary['policy']}, {summary['safety']}" if managed else "sumo: the network's own control"),
        ("Simulated", _simulated(summary)),
        ("Junctions", _some(summary["junctions"])),
        ("Joined to them", _some(summary["joined_junctions"]) if summary["joined_junctions"] else ""),
        *((f"Left to SUMO: {name}", reason) for name, reason in summary["left_to_sumo"].items()),
        ("Roads that touch theirs", _some(roads) + "; they are managed too" if roads else ""),
        ("Passes at bridges", f"{passes} pairs, where roads cross with no junction and no height" if passes else ""),
        ("Network", "rebuilt with internal lanes, as rebuilt.net.xml" if summary["rebuilt_network"] else ""),
        ("Vehicles", f"{vehicles['loaded']} loaded, {vehicles['arrived']} arrived, {vehicles['managed']} managed"),
        ("Delay", _delay(summary)),
        ("Unfinished trips", f"{unfinished} are in that mean, with their delay so far" if unfinished else "none"),
        ("Removed vehicles", f"{removed} are in that mean, with their delay until then" if removed else ""),
        ("Longest wait", f"{summary['max_wait']:.1f} s" if vehicles["loaded"] else ""),
    ]
    rows += _groups(summary) if summary.get("automated", 1) < 1 or summary.get("human_types") else []
    rows += _types(summary) + _radio(summary.get("channel", {}))
    for key in ("collisions", "teleports", "emergency_brakings", "limit_violations"):
        others = f" (and {count} elsewhere)" if (count := summary["elsewhere"].get(key)) else ""
        rows.append((key.replace("_", " ").capitalize(), f"{summary[key]}{others}"))
    rows.append(("Smallest gap", "over 5 m" if gap is None else f"{gap:.2f} m"))
    if motion := summary.get("motion"):
        rows.append(("Unphysical moves", f"{motion['jumps']} jumped, {motion['misplaced']} departed off their place"))
    people, faults = summary["pedestrians"], summary["faults"]
    if people["count"]:
        longest = "" if people["max_wait"] is None else f", at most {people['max_wait']:.1f} s for one turn"
        rows.append(("Pedestrians", f"{people['count']} waited {people['mean_wait']:.1f} s on average{longest}"))
    beyond = [f"{name} {how}" for name, how in faults["beyond_promise"].items()]
    rows += [
        ("Faults injected", ", ".join(f"{count} {kind}" for kind, count in faults["injected"].items())),
        ("Faults that never applied", _some(faults["unused"]) if faults["unused"] else ""),
        ("Not covered by the promise", _some(beyond) if beyond else ""),
    ]
    rows += [("Warning", text) for text in summary.get("warnings", ())]
    if managed:
        rows += _control(summary)
    return [(label, text) for label, text in rows if text]


def _control(summary: Summary) -> list[tuple[str, str]]:
    vehicles = summary["vehicles"]
    planning = summary["planning"]
    entries = [vehicles[f"{kind}_entries"] for kind in ("slowed", "delayed", "unsafe")]
    departures = "{} slowed, {} put off, {} with no safe priority".format(*entries)
    begins = f"{summary['takeover_distance']:.0f} m before the junction on average"
    made = "MILP with proof {optimal}, MILP at its limit {limited}, search or rule {search}, fallback {fallback}"
    planned = any(planning[kind] for kind in ("optimal", "limited", "search", "fallback"))
    times = f"median {planning['seconds_p50'] * 1e3:.1f} ms, 99 % within {planning['seconds_p99'] * 1e3:.0f} ms"
    breaches = summary.get("invariants")
    if summary.get("settings", {}).get("all_junctions"):
        begins = "with each departure"
    return [
        ("Control begins", begins if vehicles["managed"] else "never: no vehicle was managed"),
        ("Breaches of invariants", ", ".join(f"{count} of {name}" for name, count in (breaches or {}).items())),
        ("Recoveries", ", ".join(f"{count} after a {cause}" for cause, count in summary.get("recoveries", {}).items())),
        ("Unsafe departures", departures if any(entries) else ""),
        ("Plans made by", f"{made.format_map(planning)}; {planning['idle']} periods had nothing to decide"),
        ("Planning time", times if planned else ""),
        ("Planned again", f"{planning['replans']} vehicles were off their plan" if planning["replans"] else ""),
        *((f"Planner failed {count} times", error) for error, count in planning["failures"].items()),
    ]


def _simulated(summary: Summary) -> str:
    seed = "a seed that SUMO drew" if summary["seed"] is None else f"seed {summary['seed']}"
    span = f"{summary['end'] - summary['begin']:.10g} s from {summary['begin']:.10g} s"
    return f"{span}, with a step of {summary['step']:g} s ({summary['step_method']}) and {seed}"


def _groups(summary: Summary) -> list[tuple[str, str]]:
    text = (
        "{loaded} vehicles, mean delay {delay[mean]:.2f} s, longest wait {max_wait:.1f} s, "
        "{collisions} collisions, {emergency_brakings} emergency brakings"
    )
    groups = summary["groups"].items()
    rows = [(name.capitalize(), text.format_map(group) if group["loaded"] else "none") for name, group in groups]
    broken = (
        "{red_lights_run} ran a red light, {foes_ignored} ignored a foe; {evasions} automated vehicles had to evade"
    )
    return [*rows, ("Human drivers who", broken.format_map(summary["humans"]) * any(summary["humans"].values()))]


def _types(summary: Summary) -> list[tuple[str, str]]:
    """Of many types, only those with a weight and the most common are listed."""
    types, priority = summary.get("types", {}), summary.get("priority", {})
    weights = priority.get("weights", {})
    listed = sorted(types, key=lambda name: (name not in weights, -types[name]["loaded"]))[:_TYPES]
    given = [f"{name} {weight:g}" for name, weight in weights.items()] + ["occupancy"] * priority.get("occupancy", 0)
    text = "{loaded} vehicles, mean delay {delay[mean]:.2f} s, worst {delay[max]:.1f} s"
    rows = [(f"Type {name}", text.format_map(types[name])) for name in listed if len(types) > 1]
    return [("Weights", ", ".join(given)), *rows]


def _radio(channel: Summary) -> list[tuple[str, str]]:
    text = "up to {latency:g} s late and {noise:g} m off; {lost} of {sent} messages lost"
    return [("Radio", text.format_map(channel))] if channel.get("sent") else []


def _some(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "") or "none"
