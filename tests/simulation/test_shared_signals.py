"""One signal serves the managed junction C and the unmanaged junction D."""

import re
from itertools import groupby

import libsumo
import pytest
from scenes import OPTIONS, assert_clean, both_ways, configure, flows, roads

import intersection_manager as im

SHARED = 'type="traffic_light" tl="T"'
AT_D = flows("MD-DR RD-DM FD-DM", 400, 60)


def two_junctions(folder, routes, kind="static", switch=None):
    nodes = {"W": (-150, 0), "C": (0, 0, SHARED), "D": (250, 0, SHARED), "F": (400, 0)}
    nodes |= {"N": (0, 150), "S": (0, -150), "M": (250, 150), "R": (250, -150)}
    config = roads(folder, nodes, both_ways("WC CD DF CN CS DM DR"), routes, netconvert=["--tls.default-type", kind])
    if switch is None:
        return config
    logic = re.search("<tlLogic.*</tlLogic>", (folder / "net.xml").read_text(), re.S)[0]
    switches = "".join(f'<wautSwitch time="{time}" to="{"10"[k % 2]}"/>' for k, time in enumerate(switch))
    waut = f'<WAUT id="w" refTime="0" startProg="0">{switches}</WAUT><wautJunction wautID="w" junctionID="T"/>'
    return configure(folder, routes, logic.replace('programID="0" offset="0"', 'programID="1" offset="30"') + waut)


def lights_at_d(sumo, steps, script=lambda step: None):
    lanes, states = sumo.trafficlight.getControlledLanes("T"), []
    for step in range(steps):
        script(step)
        sumo.simulationStep()
        state = sumo.trafficlight.getRedYellowGreenState("T")
        states.append("".join(light for light, lane in zip(state, lanes, strict=True) if lane[1] == "D"))
    return states


def assert_same_switches(plain, managed):
    """Drivers see each light a step later, which may move an actuated switch a little."""
    one, other = ([(state, len(list(steps))) for state, steps in groupby(each)][:5] for each in (plain, managed))
    assert len(one) == 5
    assert other == [(state, pytest.approx(steps, abs=10)) for state, steps in one]


@pytest.mark.parametrize(
    ("kind", "switch"), [("static", None), ("actuated", None), ("delay_based", None), ("static", [15, 50])]
)
def test_the_other_junction_keeps_its_own_logic(tmp_path, started, kind, switch):
    config = two_junctions(tmp_path, AT_D, kind, switch)
    started(libsumo, config)
    plain = lights_at_d(libsumo, 900)
    libsumo.close()
    started(libsumo, config)
    im.attach(libsumo, junctions=["C"])
    managed = lights_at_d(libsumo, 900)
    assert_same_switches(plain, managed)


def test_a_nema_controller_keeps_its_own_logic(tmp_path, started):
    config = two_junctions(tmp_path, AT_D)
    started(libsumo, config)
    arms = [
        {"WC": 2, "CD": 2, "DC": 6, "FD": 6}.get(lane[:2], 4 if lane[0] in "NM" else 8)
        for lane in libsumo.trafficlight.getControlledLanes("T")
    ]
    libsumo.close()
    values = {
        "ring1": "0,2,0,4",
        "ring2": "0,6,0,8",
        "barrierPhases": "4,8",
        "barrier2Phases": "2,6",
        "minRecall": "2,6",
    }
    logic = "".join(f'<param key="{key}" value="{value}"/>' for key, value in values.items())
    for phase in (2, 4, 6, 8):
        state = "".join("g" if arm == phase else "r" for arm in arms).replace("gg", "GG")
        times = 'duration="99" minDur="5" maxDur="20" vehext="2" yellow="3" red="1"'
        logic += f'<phase {times} name="{phase}" state="{state}"/>'
    config = configure(tmp_path, AT_D, f'<tlLogic id="T" programID="n" type="NEMA">{logic}</tlLogic>')
    found = []
    for managed in (False, True):
        started(libsumo, config, [*OPTIONS, "--no-warnings"])
        if managed:
            im.attach(libsumo, junctions=["C"])
        found.append(lights_at_d(libsumo, 700))
        libsumo.close()
    assert_same_switches(*found)


def test_a_script_switches_and_reads_the_shared_signal_as_its_own(tmp_path, started, sumo):
    config, found = two_junctions(tmp_path, AT_D), []
    for managed in (False, True):
        started(sumo, config)
        manager = managed and im.attach(sumo, junctions=["C"])
        states = lights_at_d(sumo, 60, lambda step: step % 20 or sumo.trafficlight.setPhase("T", step // 20))
        found.append((states, sumo.trafficlight.getPhase("T"), sumo.trafficlight.getProgram("T")))
        sumo.close()
    assert found[0] == found[1]
    assert manager.summary()["warnings"] == []


def test_a_waut_never_takes_the_managed_junction_back(tmp_path):
    config = two_junctions(tmp_path, flows("WC-CD NC-CS SC-CN", 900, 50), switch=range(10, 60))
    summary = im.run(config, junctions=["C"], sumo_options=["--end", "60"]).summary
    assert_clean(summary, everyone=False)
    assert summary["max_wait"] < 15
