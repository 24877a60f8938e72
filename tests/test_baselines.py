"""The controls that ours is compared with get proper yellows and a fair tuning."""

from itertools import groupby

import libsumo
import pytest
from scenes import every_turn, flows, records, rows_of, star, trip

import intersection_manager as im
from intersection_manager.experiments import baselines
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star
from intersection_manager.sumo_io.max_pressure import MaxPressure


def tunings(control, config):
    configuration = read_configuration(config)
    junctions = [read_network(configuration.network).junctions["C"]]
    return baselines.tunings(control, configuration, junctions, config.parent, 1)


def phases(tuning):
    return records(tuning.options["additional-files"].split(",")[-1], "phase")


@pytest.mark.parametrize(
    ("control", "kind"),
    [("fixed", "static"), ("actuated", "actuated"), ("delay_based", "delay_based"), ("allway_stop", None)],
)
def test_baselines_replace_the_users_control(tmp_path, control, kind):
    first = tunings(control, star(tmp_path, flows("WC-CE EC-CW", 700, 300) + flows("SC-CN", 150, 300)))[0]
    assert [each["type"] for each in records(first.options["net-file"], "tlLogic")] == [kind] * bool(kind)
    if control == "fixed":
        greens = ([float(each["duration"]) for each in phases(first) if each["state"][k] == "G"] for k in (7, 10))
        south, west = map(max, greens)
        assert west > 2 * south


@pytest.mark.parametrize("control", ["fixed", "glosa", "actuated", "delay_based"])
def test_a_yellow_lets_a_driver_at_the_limit_stop_in_comfort_or_pass(tmp_path, control):
    config = star(tmp_path, flows("WC-CE SC-CN", 400, 20), Star(length=200, speed=25), kind="priority")
    for tuning in tunings(control, config):
        yellows = [float(each["duration"]) for each in phases(tuning) if "y" in each["state"]]
        assert min(yellows) >= 1 + 25 / (2 * 3)


def test_an_actuated_signal_is_tuned_to_the_traffic_and_says_how(tmp_path):
    """Long greens are wasted on one lane, where a vehicle that waits to turn left holds up the rest."""
    config = star(tmp_path, flows(every_turn(), 170, 120), netconvert=["--tls.default-type", "actuated"])
    untuned, tuned = rows_of(config, "own", "actuated")
    assert tuned["delay_mean"] < 0.9 * untuned["delay_mean"]
    assert tuned["tuning"].startswith("greens of at most")


def test_no_control_beats_the_floor_although_drivers_dawdle(tmp_path):
    floor, ours = rows_of(star(tmp_path, flows(every_turn(), 60, 60, kind="plain")), "floor", "event")
    assert floor["delay_mean"] <= ours["delay_mean"]


def test_max_pressure_serves_the_longer_queue_with_yellows_and_starves_nobody(tmp_path, started):
    config = star(tmp_path, flows("WC-CE EC-CW", 1400, 140) + trip("side", "SC-CN", 30))
    started(libsumo, config)
    control, states = MaxPressure(libsumo, [read_network(tmp_path / "net.xml").junctions["C"]], 15), []
    for _ in range(1400):
        libsumo.simulationStep()
        control()
        states.append(libsumo.trafficlight.getRedYellowGreenState("C"))
    main = [(letter, len(list(steps))) for letter, steps in groupby(state[10] for state in states)]
    assert sum(steps for letter, steps in main if letter == "G") > 1000
    assert "Gr" not in "".join(letter for letter, _ in main)
    assert min(steps for letter, steps in main[:-1] if letter == "y") >= 30
    assert "side" not in libsumo.vehicle.getIDList()


def test_time_lost_by_following_speed_advice_counts_as_delay(tmp_path):
    """SUMO's own figure hides much of it."""
    config = star(tmp_path, trip("a", "WC-CE", 27), tripinfo_output="own.xml")
    (advised,) = rows_of(config, "glosa")
    im.run(config, policy="sumo", sumo_options=["--device.glosa.probability", 1, "--device.glosa.range", 300])
    (told,) = records(tmp_path / "own.xml", "tripinfo")
    assert advised["delay_mean"] == pytest.approx(float(told["duration"]) - float(told["routeLength"]) / 15, abs=0.3)
    assert advised["delay_mean"] > float(told["timeLoss"]) + 3


def test_signals_are_built_for_a_junction_that_has_none(tmp_path):
    rows = rows_of(star(tmp_path, flows("WC-CE SC-CN", 1200, 40), kind="unregulated"), "max_pressure", "glosa")
    assert [(row["status"], row["collisions"], row["stops"] > 0) for row in rows] == [("ok", 0, True)] * 2
