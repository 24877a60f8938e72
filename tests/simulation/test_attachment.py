import libsumo
import pytest
import traci
from scenes import CHECKED, OPTIONS, assert_clean, hits_until, star, trip

import intersection_manager as im

UNVALIDATED = ["--xml-validation", "never"]  # SUMO's schema lacks the state of an actuated signal


@pytest.mark.parametrize(
    "kind", ["libsumo", *(pytest.param(k, marks=pytest.mark.real) for k in ("traci", "connection"))]
)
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
    manager.detach()
    libsumo.simulationStep(20.0)
    assert (libsumo.vehicle.getSpeedMode("b"), libsumo.trafficlight.getProgram("C")) == (31, "0")


def test_the_next_libsumo_simulation_is_not_managed(cross, started):
    started(libsumo, cross)
    im.attach(libsumo)
    libsumo.close()
    started(libsumo, cross)
    libsumo.simulationStep(20.0)
    assert "r" in libsumo.trafficlight.getRedYellowGreenState("C")
    assert {libsumo.vehicle.getSpeedMode(name) for name in libsumo.vehicle.getIDList()} == {31}


def test_uninserted_vehicles_count_as_in_run(tmp_path, started):
    config = star(tmp_path, "".join(trip(f"v{k}", "WC-CE") for k in range(30)), end=20)
    expected = im.run(config, all_junctions=True).summary
    started(libsumo, config)
    manager = im.attach(libsumo, all_junctions=True)
    libsumo.simulationStep(20.0)
    assert manager.summary()["vehicles"]["loaded"] == expected["vehicles"]["loaded"] == 30
    assert manager.summary()["delay"]["mean"] == pytest.approx(expected["delay"]["mean"], abs=0.1)


def test_attach_needs_a_running_simulation():
    with pytest.raises(im.InputError, match="start"):
        im.attach(traci)


@pytest.mark.parametrize("event", ["load state", "load"])
def test_the_manager_starts_afresh_after_a_load(cross, started, tmp_path, sumo, event):
    started(sumo, cross, CHECKED + UNVALIDATED)
    manager = im.attach(sumo)
    sumo.simulationStep(15.0)
    sumo.simulation.saveState(str(tmp_path / "state.xml"))
    sumo.simulationStep(18.0)
    sumo.load(["-c", str(cross), *CHECKED]) if event == "load" else sumo.simulation.loadState(
        str(tmp_path / "state.xml")
    )
    assert hits_until(sumo, 35) == 0
    summary = manager.summary()
    assert (summary["episode"], summary["began_with"], summary["begin"]) == (2, event, 15 * (event != "load"))
    assert_clean(summary, everyone=False)
    manager.detach()
    assert hits_until(sumo, 45) == 0
    assert "r" in sumo.trafficlight.getRedYellowGreenState("C")
    assert {sumo.vehicle.getSpeedMode(name) for name in sumo.vehicle.getIDList()} == {31}


@pytest.mark.parametrize("steps", [0, 1])
def test_attaching_again_after_a_load_replaces_the_first_manager(cross, started, steps):
    started(libsumo, cross)
    first = im.attach(libsumo)
    libsumo.load(["-c", str(cross), *OPTIONS])
    for _ in range(steps):
        libsumo.simulationStep()
    second = im.attach(libsumo)
    libsumo.simulationStep(30.0)
    assert_clean(second.summary(), everyone=False)
    assert first.summary()["end"] < 1


@pytest.mark.parametrize(("change", "size"), [("setWidth", 9.0), ("setLength", 40.0)])
def test_the_verifier_sees_a_vehicle_that_grows(tmp_path, started, change, size):
    others = trip("b", "EC-CW") if change == "setWidth" else trip("b", "WC-CE", extra='departPos="10"')
    config = star(tmp_path, trip("a", "WC-CE", extra='departPos="20"') + others)
    started(libsumo, config, [*OPTIONS, "--collision.action", "none"])
    manager = im.attach(libsumo, policy="sumo")
    libsumo.trafficlight.setRedYellowGreenState("C", "G" * 12)
    libsumo.simulationStep()
    libsumo.vehicle.setAccel("a", 4)  # so that the type's id does not change with the size
    libsumo.simulationStep(5.0)
    getattr(libsumo.vehicle, change)("a", size)
    libsumo.simulationStep(20.0)
    summary = manager.summary()
    assert summary["collisions"] + summary["elsewhere"]["collisions"] == 1


def test_a_vehicle_added_again_under_its_id_is_managed_as_a_new_one(tmp_path, started):
    started(libsumo, star(tmp_path, trip("a", "WC-CE") + trip("b", "SC-CN")), CHECKED)
    manager = im.attach(libsumo)
    libsumo.simulationStep(6.0)
    libsumo.route.add("back", ["EC", "CW"])
    position = libsumo.vehicle.getLanePosition("a")
    libsumo.vehicle.remove("a")
    libsumo.vehicle.add("a", "back", "car", departPos=str(position), departSpeed="10")
    libsumo.simulationStep(8.0)
    assert hits_until(libsumo, 30) == 0
    assert [manager.summary()["vehicles"][key] for key in ("loaded", "arrived")] == [3, 2]
    assert_clean(manager.summary(), everyone=False)


def test_a_state_from_later_or_from_the_same_time_begins_an_episode(cross, started, tmp_path, sumo):
    started(sumo, cross, CHECKED + UNVALIDATED)
    manager = im.attach(sumo)
    for time in (5, 14):
        sumo.simulationStep(float(time))
        sumo.simulation.saveState(str(tmp_path / f"{time}.xml"))
    for episode, time in enumerate((14, 5, 14), 2):
        sumo.simulation.loadState(str(tmp_path / f"{time}.xml"))
        assert hits_until(sumo, time + 4) == 0
        assert (manager.summary()["episode"], manager.summary()["begin"]) == (episode, time)


def test_a_state_saved_under_management_opens_in_plain_sumo_with_its_own_signal(cross, started, tmp_path, sumo):
    started(sumo, cross)
    im.attach(sumo)
    sumo.simulationStep(10.0)
    sumo.simulation.saveState(str(tmp_path / "state.xml"))
    assert set(sumo.trafficlight.getRedYellowGreenState("C")) == {"G"}
    sumo.close()
    started(sumo, cross, [*OPTIONS, *UNVALIDATED, "--load-state", str(tmp_path / "state.xml")])
    sumo.simulationStep()
    assert "r" in sumo.trafficlight.getRedYellowGreenState("C")


def test_detaching_after_a_load_leaves_the_next_manager_alone(cross, started, sumo):
    started(sumo, cross)
    first = im.attach(sumo)
    sumo.simulationStep(12.0)
    sumo.load(["-c", str(cross), *OPTIONS])
    first.detach()
    second = im.attach(sumo)
    first.detach()
    sumo.simulationStep(25.0)
    assert (first.summary()["end"], second.summary()["end"]) == (12, 25)
    assert second.summary()["delay"]["mean"] < 3


@pytest.mark.parametrize("time", [11, 12.5, 14, 15.5, 17, 18.5, 20, 21.5])
def test_detach_clears_the_junction_before_any_light_returns(cross, started, time):
    started(libsumo, cross, [*CHECKED, "--scale", "1.5"])
    state = "r" * 12 if time % 1 else "GGgrrrGGgrrr"
    libsumo.trafficlight.setRedYellowGreenState("C", state)
    manager = im.attach(libsumo)
    libsumo.simulationStep(float(time))
    manager.detach()
    hardest = 0.0
    for step in range(1, 121):
        assert hits_until(libsumo, time + step / 10) == 0
        hardest = max([hardest, *(-libsumo.vehicle.getAcceleration(name) for name in libsumo.vehicle.getIDList())])
    assert hardest < 3.01
    assert libsumo.trafficlight.getRedYellowGreenState("C") == state
    assert_clean(manager.summary(), everyone=False)


def test_a_random_seed_is_recorded_or_said_to_be_unknown(cross, started):
    options = ["--random", "--end", "15"]
    drawn = im.run(cross, sumo_options=options).summary
    assert im.run(cross, seed=drawn["seed"], sumo_options=options).summary["delay"] == drawn["delay"]
    started(libsumo, cross, options)
    assert im.attach(libsumo).summary()["seed"] is None


@pytest.mark.parametrize("option", ["--mesosim", "--no-internal-links"])
def test_attach_refuses_a_simulation_without_true_positions_and_leaves_it_running(cross, started, option):
    started(libsumo, cross, [option])
    with pytest.raises(im.InputError, match=option):
        im.attach(libsumo)
    libsumo.simulationStep(5.0)
    assert "r" in libsumo.trafficlight.getRedYellowGreenState("C")
