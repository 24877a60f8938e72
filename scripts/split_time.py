"""Run the command line, and write where its wall time went.

python scripts/split_time.py FILE run SUMOCFG ...
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from time import perf_counter

spent, periods, stack, since = defaultdict(float), [], ["set-up"], [perf_counter()]


def book():
    now = perf_counter()
    spent[stack[-1]] += now - since[0]
    since[0] = now


def timed(owner, name, part, each=None):
    """Book a function's time under `part`, less that of the timed ones which it calls."""
    function = getattr(owner, name)

    def call(*arguments, **keywords):
        book()
        stack.append(part)
        began = since[0]
        try:
            return function(*arguments, **keywords)
        finally:
            book()
            stack.pop()
            if each is not None:
                each.append(since[0] - began)

    setattr(owner, name, call)


def main():
    import numpy as np

    from intersection_manager import cli
    from intersection_manager.api import running
    from intersection_manager.coordination import coordinator
    from intersection_manager.simulation import playback, recorder, runs
    from intersection_manager.sumo_io.simulator import SumoSimulator

    for part, owner, names in (
        ("SUMO", SumoSimulator, "begin_step end_step"),
        ("sensing", SumoSimulator, "sense"),
        ("deciding", SumoSimulator, "apply"),
        ("deciding", runs, "_drive"),
        ("solving", coordinator, "replan_all"),
        ("verifying", recorder.Recorder, "verify"),
        ("recording", playback.Playback, "__call__ as_json"),
        ("recording", runs, "summarise tripinfo csv_text"),
        ("recording", running, "run_page"),
    ):
        for name in names.split():
            timed(owner, name, part)
    timed(coordinator.Coordinator, "_plan", "deciding", periods)
    path = Path(sys.argv.pop(1))
    try:
        cli.main()
    finally:
        book()
        parts = "set-up", "SUMO", "sensing", "deciding", "solving", "verifying", "recording"
        found = {"split": {part: spent[part] for part in parts}, "period_p99": np.percentile(periods or [0], 99)}
        path.write_text(json.dumps(found))


if __name__ == "__main__":
    main()
