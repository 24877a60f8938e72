import libsumo
import pytest
import traci
from scenes import assert_clean, star, trip

import intersection_manager as im
from intersection_manager.sumo_io import programs

OPTIONS = ["--step-length", "0.1", "--step-method.ballistic", "--seed", "1", "--no-step-log"]


@pytest.fixture
def started():
    running = []

    def start(sumo, config, options=OPTIONS):
        sumo.start([programs.binary("sumo"), "-c", str(config), *options])
        running.append(sumo)

    yield start
    for sumo in running:
        if sumo.isLoaded():
            sumo.close()


@pytest.mark.parametrize("kind", ["libsumo", "traci", "connection"])
def test_an_unchanged_loop_gets_the_result_of_run(cross, started, kind):
    sumo = libsumo if kind == "libsumo" else traci
    started(sumo, cross)
    manager = im.attach(traci.getConnection() if kind == "connection" else sumo)
    while sumo.simulation.getMinExpectedNumber():
        sumo.simulationStep()
    sumo.close()
    summary, expected = manager.summary(), im.run(cross).summary
    assert_clean(summary)
    assert summary["vehicles"] == expected["vehicles"]
    assert summary["delay"]["mean"] == pytest.approx(expected["delay"]["mean"], abs=0.01)


@pytest.mark.parametrize("sumo", [libsumo, traci], ids=["libsumo", "traci"])
def test_a_long_step_is_split_at_the_running_step_and_method(cross, started, sumo):
    started(sumo, cross, ["--step-length", "0.5"])
    manager = im.attach(sumo)
    sumo.simulationStep(150.0)
    assert sumo.simulation.getTime() == 150
    assert_clean(manager.summary())
    assert (manager.summary()["step"], manager.summary()["step_method"]) == (0.5, "euler")


def test_vehicles_and_signals_are_handed_back_as_they_were(tmp_path, started):
    started(libsumo, star(tmp_path, trip("a", "WC-CE") + trip("b", "SC-CN", 8)))
    libsumo.simulationStep()
    libsumo.vehicle.setLaneChangeMode("a", 512)
    manager = im.attach(libsumo)
    with pytest.raises(im.InputError, match="manager already"):
        im.attach(libsumo)
    libsumo.simulationStep(15.0)
    assert (libsumo.vehicle.getSpeedMode("a"), libsumo.vehicle.getLaneChangeMode("a")) == (31, 512)
    assert libsumo.vehicle.getSpeedMode("b") != 31
    manager.detach()
    assert (libsumo.vehicle.getSpeedMode("b"), libsumo.trafficlight.getProgram("C")) == (31, "0")


def test_the_next_libsumo_simulation_is_not_managed(cross, started):
    started(libsumo, cross)
    im.attach(libsumo)
    libsumo.close()
    started(libsumo, cross)
    libsumo.simulationStep(20.0)
    assert {libsumo.vehicle.getSpeedMode(name) for name in libsumo.vehicle.getIDList()} == {31}


def test_uninserted_vehicles_count_as_in_run(tmp_path, started):
    config = star(tmp_path, "".join(trip(f"v{k}", "WC-CE") for k in range(30)), end=20)
    expected = im.run(config).summary
    started(libsumo, config)
    manager = im.attach(libsumo)
    libsumo.simulationStep(20.0)
    assert manager.summary()["vehicles"] == expected["vehicles"]
    assert manager.summary()["delay"]["mean"] == pytest.approx(expected["delay"]["mean"], abs=0.1)


def test_attach_needs_a_running_simulation():
    with pytest.raises(im.InputError, match="start"):
        im.attach(traci)
