"""A run's summary in words, for the terminal and the page alike."""

from typing import Any

Summary = dict[str, Any]
_TYPES = 6


def verdict(summary: Summary) -> str:
    count, beyond, others = (
        summary["collisions"],
        summary.get("collisions_beyond_promise"),
        summary["elsewhere"]["collisions"],
    )
    rest = f". Elsewhere, where SUMO drives, {_pairs(others)} collided" * bool(others)
    if count:
        return (
            f"Not safe: {_pairs(count)} collided" + f", {beyond} for a cause beyond the promise" * bool(beyond) + rest
        )
    if not summary["complete"]:
        return f"Incomplete: {summary['stopped']}. No collision at the managed junctions until then{rest}"
    return f"No collision at the managed junctions{rest}" if others else "Safe: the verifier found no collision"


def _pairs(count: int) -> str:
    return f"{count} pair{'s' * (count > 1)}"


def key_figures(summary: Summary) -> list[tuple[str, str]]:
    vehicles, delay, planning = summary["vehicles"], summary["delay"], summary["planning"]
    managed = summary["policy"] != "sumo"
    unfinished = vehicles.get("unfinished", vehicles["loaded"] - vehicles["arrived"])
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
        ("Delay", f"mean {delay['mean']:.2f} s, 95th percentile {delay['p95']:.1f} s, worst {delay['max']:.1f} s"),
        ("Unfinished trips", f"{unfinished} are in that mean, with their delay so far" if unfinished else "none"),
        ("Longest wait", f"{summary['max_wait']:.1f} s"),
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
        entries = [vehicles[f"{kind}_entries"] for kind in ("slowed", "delayed", "unsafe")]
        departures = "{} slowed, {} put off, {} with no safe priority".format(*entries)
        made = "MILP with proof {optimal}, MILP at its limit {limited}, search or rule {search}, fallback {fallback}"
        median, most = planning["seconds_p50"] * 1e3, planning["seconds_p99"] * 1e3
        rows += [
            ("Control begins", f"{summary['takeover_distance']:.0f} m before the junction on average"),
            ("Unsafe departures", departures if any(entries) else ""),
            ("Plans made by", f"{made.format_map(planning)}; {planning['idle']} periods had nothing to decide"),
            ("Planning time", f"median {median:.1f} ms, 99 % within {most:.0f} ms"),
            ("Planned again", f"{planning['replans']} vehicles were off their plan" if planning["replans"] else ""),
            *((f"Planner failed {count} times", error) for error, count in planning["failures"].items()),
        ]
    return [(label, text) for label, text in rows if text]


def _simulated(summary: Summary) -> str:
    seed = "a seed that SUMO drew" if summary["seed"] is None else f"seed {summary['seed']}"
    span = f"{summary['end'] - summary['begin']:.10g} s from {summary['begin']:.10g} s"
    return f"{span}, with a step of {summary['step']:g} s ({summary['step_method']}) and {seed}"


def _groups(summary: Summary) -> list[tuple[str, str]]:
    text = (
        "{loaded} vehicles, mean delay {delay[mean]:.2f} s, longest wait {max_wait:.1f} s, "
        "{collisions} collisions, {emergency_brakings} emergency brakings"
    )
    rows = [(name.capitalize(), text.format_map(group)) for name, group in summary["groups"].items()]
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
