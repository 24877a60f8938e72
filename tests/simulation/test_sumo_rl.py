"""A real client: sumo-rl's agent controls one junction, and the manager the other."""

import os
import re
import subprocess
import sys

import pytest
from scenes import both_ways, flows, roads


@pytest.mark.real
@pytest.mark.parametrize("variables", [{}, {"LIBSUMO_AS_TRACI": "1"}], ids=["traci", "libsumo"])
def test_the_manuals_example_runs_through_several_resets(request, tmp_path, variables):
    signal = 'type="traffic_light"'
    nodes = {"W": (-150, 0), "A": (0, 0, signal), "B": (250, 0, signal), "E": (400, 0)}
    nodes |= {"N": (0, 150), "S": (0, -150), "M": (250, 150), "T": (250, -150)}
    roads(tmp_path, nodes, both_ways("WA AB BE AN AS BM BT"), flows("WA-BE EB-AW NA-AS MB-BT TB-BM", 400, 120))
    manual = (request.config.rootpath / "docs" / "scripts.md").read_text()
    (example,) = (code for code in re.findall(r"```python\n(.*?)```", manual, re.S) if "SumoEnvironment" in code)
    checks = """
    assert (summary["junctions"], summary["collisions"], summary["teleports"], summary["warnings"]) == (["B"], 0, 0, [])
    assert summary["vehicles"]["managed"] > 20 and summary["max_wait"] < 20, summary
    assert "r" in env.sumo.trafficlight.getRedYellowGreenState("A")
    assert set(env.sumo.trafficlight.getRedYellowGreenState("B")) == {"G"}
"""
    script = example.replace("\nenv.close()", f"{checks}env.close()")
    assert script != example
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert len(re.findall(r"^episode \d", done.stdout, re.M)) == 3
