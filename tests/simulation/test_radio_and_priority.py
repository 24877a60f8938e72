"""An imperfect radio, weights and emergency vehicles in real SUMO."""

import json

import libsumo
import pytest
import random_channels
from scenes import CHECKED, assert_clean, every_turn, flows, hits_until, records, star, stream, trip

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star

BUSY = flows(every_turn(), 150, 30)
RADIO = {"latency": 0.5, "loss": 0.3, "noise": 1}


def test_a_poor_radio_costs_little_and_is_counted(tmp_path):
    config = star(tmp_path, flows(every_turn(), 200, 90, extra='departLane="random"'), Star(lanes=2, length=130))
    perfect, poor = im.run(config, latency=0, loss=0, noise=0).summary, (result := im.run(config, **RADIO)).summary
    assert_clean(poor)
    assert perfect["delay"]["mean"] < poor["delay"]["mean"] < 2 * perfect["delay"]["mean"] + 1
    assert perfect["channel"]["sent"] == 0
    assert poor["channel"]["lost"] / poor["channel"]["sent"] == pytest.approx(0.3, abs=0.02)
    assert f"{poor['channel']['lost']} of {poor['channel']['sent']} messages lost" in str(result)


def test_all_stop_in_a_blackout_and_go_on_after_it(tmp_path):
    (faults := tmp_path / "faults.json").write_text(json.dumps({"faults": [{"kind": "blackout", "time": 15}]}))
    summary = im.run(
        star(tmp_path, BUSY, fcd_output="fcd.xml"), faults=faults, sumo_options=["--device.fcd.period", 44]
    ).summary
    assert_clean(summary)
    assert summary["faults"]["injected"] == {"blackout": 1}
    waiting = [
        each for each in records(tmp_path / "fcd.xml", "vehicle") if each["lane"][0] != "C" and float(each["pos"]) > 20
    ]
    assert len(waiting) > 5
    assert {each["speed"] for each in waiting} == {"0.00"}


def test_a_radio_works_under_attach_beside_human_drivers(tmp_path, started):
    started(libsumo, star(tmp_path, BUSY), CHECKED)
    manager = im.attach(libsumo, automated=0.5, priority={"car": 2}, **RADIO)
    assert hits_until(libsumo, 80) == 0
    assert_clean(manager.summary())


@pytest.mark.real
@pytest.mark.parametrize("seed", [2, 681, 939])  # in the last two, a body that turns swings over a stop line
def test_random_mixes_of_radio_faults_and_network(tmp_path, seed):
    assert not random_channels.check(random_channels.network(tmp_path, seed % random_channels.NETWORKS), seed)


def test_a_vehicle_that_merges_hides_nobody_who_stands_beyond_the_exit(tmp_path):
    """SUMO names the one that merges as the leader."""
    assert_clean(random_channels.run(random_channels.network(tmp_path, 20), 44000, 25), everyone=False)


def test_two_that_are_bound_to_each_other_at_a_lane_change_are_parted(tmp_path):
    """A late command leaves one within the gap of the other, which is about to pull out before it."""
    assert_clean(random_channels.run(random_channels.network(tmp_path, 1630 % random_channels.NETWORKS), 1630, 130))


@pytest.mark.parametrize("priority", [{"heavy": 30}, {"taxi": 30}, "occupancy"])
def test_a_weight_puts_a_vehicle_before_a_platoon(tmp_path, priority):
    kind = '<vType id="heavy" vClass="taxi" sigma="0" speedDev="0" personCapacity="40"/>'
    config = star(
        tmp_path,
        kind + stream("SC-CN", 1.6, 14) + trip("a", "WC-CE", 5.8, "heavy", 'departSpeed="max" personNumber="30"'),
    )
    plain, weighed = (im.run(config, priority=each).summary["types"] for each in (None, priority))
    assert weighed["heavy"]["delay"]["mean"] < plain["heavy"]["delay"]["mean"] / 2
    assert weighed["car"]["delay"]["mean"] > plain["car"]["delay"]["mean"]


def test_a_bus_lends_no_weight_to_a_car_far_ahead_of_it(tmp_path):
    demand = stream("SC-CN", 1.6, 12) + trip("a", "WC-CE", 3) + trip("b", "WC-CE", 21, "bus")
    config = star(tmp_path, demand, Star(length=300))
    plain, weighed = (im.run(config, priority=each).summary["types"] for each in (None, {"bus": 100}))
    assert plain["car"]["delay"]["max"] > 0.5
    assert weighed == plain


@pytest.mark.parametrize(("policy", "share"), [("event", 1), ("fcfs", 1), ("event", 0.5)])
def test_an_ambulance_goes_first_and_touches_nobody(tmp_path, policy, share):
    kind = '<vType id="siren" vClass="emergency" speedDev="0"><param key="has.bluelight.device" value="true"/></vType>'
    demand = kind + "".join(stream(way, 2.5, 22) for way in ("SC-CW", "NC-CS", "WC-CE", "EC-CS"))
    config = star(tmp_path, demand + trip("ambulance", "WC-CE", 18, "siren"))
    summary = im.run(config, policy=policy, automated=share, human_types=["siren"] * (share < 1)).summary
    assert summary["collisions"] == 0
    assert summary["types"]["siren"]["delay"]["mean"] < summary["types"]["car"]["delay"]["mean"] / 2


@pytest.mark.real
def test_the_queue_on_an_ambulances_road_is_cleared_before_it_departs(tmp_path):
    demand = '<vType id="siren" vClass="emergency" speedDev="0" maxSpeed="15"/>'
    demand += "".join(stream(way, 1.8, 70) for way in ("SC-CW", "NC-CS", "WC-CE", "EC-CS"))
    config = star(tmp_path, demand + trip("ambulance", "WC-CE", 68, "siren"))
    types = im.run(config, sumo_options=["--end", 105]).summary["types"]
    assert types["siren"]["delay"]["mean"] < types["car"]["delay"]["mean"] / 2


def test_no_weight_keeps_anyone_waiting_beyond_the_limit(tmp_path):
    demand = (
        '<vType id="other"/>' + stream("SC-CN", 1.6, 45) + stream("NC-CS", 1.6, 45) + trip("a", "WC-CE", 5, "other")
    )
    assert 5 < im.run(star(tmp_path, demand), priority={"car": 1000}, max_wait=20).summary["max_wait"] < 20


def test_an_experiment_sweeps_latency_and_loss(tmp_path):
    spec = "policies = 'event'\nlatency = [0, 0.4]\nloss = [0, 0.5]\nseeds = 1\npriority = {bus = 5}\n"
    (tmp_path / "spec.toml").write_text(spec + "[junction]\nlength = 80\n[demand]\nrates = 400\nseconds = 12\n")
    rows = im.experiment(tmp_path / "spec.toml", tmp_path / "out", workers=1).rows
    found = [(row["latency"], row["loss"], row["messages_sent"] > 0, row["messages_lost"] > 0) for row in rows]
    assert found == [(0, 0, False, False), (0, 0.5, True, True), (0.4, 0, True, False), (0.4, 0.5, True, True)]
    assert {"latency.png", "loss.png"} <= {path.name for path in (tmp_path / "out").iterdir()}
