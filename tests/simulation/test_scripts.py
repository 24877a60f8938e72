"""What a user's script sets and sees under `attach`, held against the same script without a manager."""

import warnings

import highspy
import libsumo
import pytest
import random_scripts
import traci
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import CHECKED, OPTIONS, assert_clean, flows, hits_until, star, trip

import intersection_manager as im
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import Star

ALONE = trip("a", "WC-CE")
CROSSED = ALONE + flows("NC-CS SC-CN", 900, 25)


@pytest.fixture
def both(started):
    """Return what a script returns without a manager, and with one."""

    def play(sumo, config, script):
        found = []
        for managed in (False, True):
            started(sumo, config)
            if managed:
                im.attach(sumo)
            else:
                sumo.trafficlight.setRedYellowGreenState("C", "G" * len(sumo.trafficlight.getControlledLanes("C")))
            found.append(script())
            sumo.close()
        return found

    return play


def trace(sumo, read, until):
    values = []
    hits_until(sumo, until, lambda: values.append(read("a")))
    return values


@pytest.mark.parametrize(
    "calls",
    [
        [("setSpeed", 0)],
        [("setSpeed", 9)],
        [("slowDown", 6, 4)],
        [("slowDown", 9, 14)],
        [("setAcceleration", -1, 3)],
        [("setSpeedMode", 0), ("setSpeed", 2)],
        [("setSpeed", 17), ("setSpeedMode", 96)],
    ],
    ids=str,
)
def test_a_speed_holds_as_without_a_manager_through_the_junction_and_after_it(tmp_path, both, sumo, calls):
    def script():
        sumo.simulationStep(5.0)
        for call, *values in calls:
            getattr(sumo.vehicle, call)("a", *values)
        return trace(sumo, sumo.vehicle.getSpeed, 17.5)

    plain, managed = both(sumo, star(tmp_path, ALONE), script)
    assert managed == pytest.approx(plain, abs=0.01)


def test_a_vehicle_that_the_script_sets_free_is_managed_again(tmp_path, started, sumo):
    started(sumo, star(tmp_path, CROSSED), CHECKED)
    stop = sumo.vehicle.setSpeed  # a reference from before the manager
    manager = im.attach(sumo)
    sumo.simulationStep(5.0)
    stop("a", 0)
    sumo.simulationStep(18.0)
    assert sumo.vehicle.getSpeed("a") == 0
    assert manager.summary()["max_wait"] < 15
    sumo.vehicle.setSpeed("a", -1)
    assert hits_until(sumo, 40) == 0
    assert "a" not in sumo.vehicle.getIDList()
    assert_clean(manager.summary(), everyone=False)


@pytest.mark.parametrize("mode", [31, 32])
def test_a_stream_gives_way_to_a_vehicle_at_the_scripts_speed(tmp_path, started, sumo, mode):
    started(sumo, star(tmp_path, CROSSED), CHECKED)
    manager = im.attach(sumo)
    sumo.simulationStep()
    sumo.vehicle.setSpeedMode("a", mode)
    sumo.vehicle.setSpeed("a", 8)
    sumo.simulationStep(3.0)
    assert trace(sumo, sumo.vehicle.getSpeed, 24) == pytest.approx([8] * 210)
    assert_clean(manager.summary(), everyone=False)
    assert manager.summary()["faults"]["beyond_promise"] == {}


def test_one_speed_for_all_vehicles_in_every_step_is_kept_safe(cross, started):
    started(libsumo, cross, CHECKED)
    manager, vehicle = im.attach(libsumo), libsumo.vehicle
    assert hits_until(libsumo, 60, lambda: [vehicle.setSpeed(name, 11) for name in vehicle.getIDList()]) == 0
    assert_clean(manager.summary(), everyone=False)
    assert manager.summary()["vehicles"]["arrived"] > 10


@pytest.mark.parametrize("aside", [0, -4], ids=["on its lane", "beside the road"])
def test_a_stream_gives_way_to_a_vehicle_that_the_script_carries_across(tmp_path, started, sumo, aside):
    started(sumo, star(tmp_path, CROSSED), [*CHECKED, "--no-warnings"])
    manager = im.attach(sumo)
    sumo.simulationStep()
    y = sumo.vehicle.getPosition("a")[1] + aside

    def carry():
        sumo.vehicle.moveToXY("a", "", 0, sumo.vehicle.getPosition("a")[0] + 1, y, 90, 2)

    assert hits_until(sumo, 24, carry) == 0 or aside  # SUMO takes it to lie along each lane that it crosses
    assert (manager.summary()["collisions"], manager.summary()["smallest_gap"] < 5) == (0, True)


def test_a_vehicle_put_into_another_from_beside_the_road_is_seen_and_named(tmp_path, started):
    started(libsumo, star(tmp_path, ALONE + trip("b", "SC-CN")), [*OPTIONS, "--no-warnings"])
    manager = im.attach(libsumo)
    libsumo.simulationStep(7.0)
    x, y = libsumo.vehicle.getPosition("b")
    libsumo.vehicle.moveToXY("a", "", 0, x + 4, y, 90, 2)
    libsumo.simulationStep()
    (hit,) = manager.summary()["incidents"]["collisions"]
    assert hit["beyond_promise"] == {"a": "was placed beside the road by the script"}


def test_modes_read_as_the_script_set_them_and_outlast_management(tmp_path, started, sumo):
    started(sumo, star(tmp_path, ALONE))
    manager = im.attach(sumo)
    sumo.simulationStep(7.0)
    modes = sumo.vehicle.getSpeedMode, sumo.vehicle.getLaneChangeMode
    assert [read("a") for read in modes] == [31, 1621]
    sumo.vehicle.setSpeedMode("a", 23)
    sumo.vehicle.setLaneChangeMode("a", 512)
    assert set(trace(sumo, lambda name: tuple(read(name) for read in modes), 15)) == {(23, 512)}
    manager.detach()
    assert [read("a") for read in modes] == [23, 512]


def test_a_lane_that_the_script_asks_for_is_taken_and_kept(tmp_path, both, sumo):
    def script():
        sumo.simulationStep(5.0)
        sumo.vehicle.changeLane("a", 1, 10.0)
        return trace(sumo, sumo.vehicle.getLaneIndex, 14)

    plain, managed = both(sumo, star(tmp_path, ALONE, Star(lanes=2, length=150)), script)
    assert managed == plain
    assert plain[-1] == 1


@pytest.mark.parametrize(("mode", "passes"), [(1621, True), (512, False)])
def test_a_vehicle_without_lane_changes_is_not_made_to_overtake(tmp_path, started, mode, passes):
    halt = trip("bus", "WC-CE", extra='departPos="100"', inside='<stop lane="WC_0" endPos="110" duration="99"/>')
    started(
        libsumo,
        star(tmp_path, halt + trip("a", "WC-CE", extra='departPos="50" departLane="0"'), Star(lanes=2, length=150)),
    )
    im.attach(libsumo)
    libsumo.vehicle.setLaneChangeMode("a", mode)
    libsumo.simulationStep(25.0)
    assert ("a" in libsumo.vehicle.getIDList() and libsumo.vehicle.getLaneID("a") == "WC_0") != passes


def test_vehicles_that_grow_on_the_approach_are_kept_apart(tmp_path, started, sumo):
    four = "".join(trip(way[0], way) for way in ("NC-CS", "EC-CW", "SC-CN", "WC-CE"))
    started(sumo, star(tmp_path, '<vType id="long" length="16" accel="4" decel="3"/>' + four), CHECKED)
    manager = im.attach(sumo)
    sumo.simulationStep(4.5)
    for name in "NESW":
        sumo.vehicle.setType(name, "long")
    assert hits_until(sumo, 22) == 0
    assert_clean(manager.summary(), everyone=False)


def test_a_route_changed_too_late_is_named(cross, started, sumo):
    started(sumo, cross, [*CHECKED, "--no-warnings"])
    manager, turned = im.attach(sumo), set()

    def turn_left():
        for name in set(sumo.vehicle.getIDList()) - turned:
            road = sumo.vehicle.getRoadID(name)
            if road.endswith("C") and sumo.vehicle.getLanePosition(name) > 130:
                turned.add(name)
                sumo.vehicle.setRoute(name, [road, "C" + "NESWN"["NESW".index(road[0]) + 1]])

    hits_until(sumo, 30, turn_left)
    summary = manager.summary()
    assert "changed its route too late to yield" in summary["faults"]["beyond_promise"].values()
    assert summary["collisions_beyond_promise"] == summary["collisions"]


def test_a_script_that_keeps_setting_the_signal_is_warned_once_and_gets_it_back(cross, started, sumo):
    started(sumo, cross)
    manager = im.attach(sumo)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hits_until(sumo, 25, lambda: sumo.trafficlight.setRedYellowGreenState("C", "GGgrrrGGgrrr"))
    assert [str(each.message) for each in caught] == manager.summary()["warnings"]
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert manager.summary()["delay"]["mean"] < 3
    manager.detach()
    sumo.simulationStep(35.0)
    assert sumo.trafficlight.getRedYellowGreenState("C") == "GGgrrrGGgrrr"


def test_lists_subscriptions_and_listeners_cover_a_long_step_once(tmp_path, both, sumo):
    def script():
        heard, seen, simulation = [], [], sumo.simulation
        listener = type("Listener", (traci.StepListener,), {"step": lambda _, time=0: heard.append(time) or True})
        key = sumo.addStepListener(listener())
        simulation.subscribe([traci.constants.VAR_DEPARTED_VEHICLES_IDS, traci.constants.VAR_ARRIVED_VEHICLES_NUMBER])
        for time in (7.0, 7.0, 0.0, 15.05, 40.0):
            idle = time == simulation.getTime()  # traci then leaves a subscription's last results standing
            sumo.simulationStep(time)
            lists = simulation.getLoadedIDList(), simulation.getDepartedIDList(), simulation.getArrivedIDList()
            seen.append(
                (
                    simulation.getTime(),
                    simulation.getDepartedNumber(),
                    lists,
                    idle or {**simulation.getSubscriptionResults()},
                )
            )
        sumo.removeStepListener(key)
        return heard, seen

    config = star(tmp_path, '<flow id="f" type="car" from="WC" to="CE" end="30" period="3" departSpeed="max"/>')
    plain, managed = both(sumo, config, script)
    assert managed == plain
    assert plain[1][-1][1] == 4


def test_two_connections_keep_their_own_scripts(tmp_path):
    command, speeds = [programs.binary("sumo"), "-c", str(star(tmp_path, ALONE)), *OPTIONS], []
    for label in "xy":
        traci.start(command, label=label)
        im.attach(traci)
        traci.simulationStep(5.0)
    traci.switch("x")
    traci.vehicle.setSpeed("a", 9)
    for connection in map(traci.getConnection, "xy"):
        connection.simulationStep(9.0)
        speeds.append(connection.vehicle.getSpeed("a"))
        connection.close()
    assert speeds == [9, 15]


def test_the_scripts_own_highs_and_ours_do_not_disturb_each_other(cross):
    def own(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.minimize(highs.addIntegral(lb=1, ub=3))
        return highs.getModelStatus()

    highspy.Highs.resetGlobalScheduler(True)
    for _ in range(2):
        planning = im.run(cross, sumo_options=["--end", "25", "--scale", "2"]).summary["planning"]
        assert (planning["fallback"], planning["optimal"] + planning["limited"] > 0) == (0, True)
        assert own(2) == highspy.HighsModelStatus.kOptimal
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture(scope="module")
def crosses(tmp_path_factory):
    return random_scripts.scenarios(tmp_path_factory.mktemp("crosses"))


SHARES = st.floats(0, 1)


@settings(max_examples=15)
@given(
    st.integers(0, 99),
    st.lists(st.tuples(st.sampled_from(random_scripts.ACTS), *[SHARES] * 3), min_size=6, max_size=12),
)
def test_whatever_a_script_does_every_collision_is_counted_and_has_a_cause(crosses, seed, acts):
    assert random_scripts.check(libsumo, crosses[seed % 2], seed, acts)[1] == []


@pytest.mark.parametrize("by", ["script", "rerouter"])
def test_vehicles_keep_off_a_lane_that_has_been_closed(tmp_path, started, by):
    closing = '<interval begin="6" end="99"><closingLaneReroute id="CE_0" disallow="passenger"/></interval>'
    more = f'<rerouter id="r" edges="NC">{closing}</rerouter>' * (by == "rerouter")
    cars = "".join(trip(f"v{k}", "WC-CE", 2 * k, extra='departLane="0" departSpeed="max"') for k in range(4))
    started(libsumo, star(tmp_path, cars, Star(lanes=2, length=150), additional=more))
    manager = im.attach(libsumo)
    libsumo.simulationStep(4.0 if by == "script" else 0.1)
    if by == "script":
        libsumo.lane.setDisallowed("CE_0", ["passenger"])
    libsumo.simulationStep(45.0)
    assert_clean(manager.summary())


def test_a_top_speed_that_the_script_lowers_is_reached_and_is_no_violation(tmp_path, started):
    started(libsumo, star(tmp_path, ALONE))
    manager = im.attach(libsumo)
    libsumo.simulationStep(6.0)
    libsumo.vehicle.setSpeedFactor("a", 0.6)
    libsumo.simulationStep(9.0)
    assert libsumo.vehicle.getSpeed("a") == pytest.approx(9)
    assert_clean(manager.summary(), everyone=False)


def test_a_walking_speed_outlasts_a_wait_at_the_kerb(tmp_path, started, sumo):
    walker = '<person id="p" depart="0" departPos="125"><walk from="NC" to="CS" arrivalPos="60"/></person>'
    options = ["--sidewalks.guess", "--crossings.guess"]
    started(
        sumo, star(tmp_path, walker + flows("WC-CE EC-CW", 1500, 20), Star(length=150, speed=13), netconvert=options)
    )
    im.attach(sumo)
    sumo.simulationStep(1.0)
    sumo.person.setSpeed("p", 1.9)
    speeds = trace(sumo, lambda _: sumo.person.getSpeed("p"), 45)
    assert min(speeds) < 0.01
    assert max(speeds[-50:]) == pytest.approx(1.9, abs=0.05)
    sumo.person.setSpeedFactor("p", sumo.person.getSpeedFactor("p") / 2)
    assert max(trace(sumo, lambda _: sumo.person.getSpeed("p"), 48)[1:]) == pytest.approx(0.95, abs=0.05)


def test_a_step_function_from_before_attach_and_half_steps_are_managed_too(tmp_path, started, sumo):
    started(sumo, star(tmp_path, ALONE + trip("b", "SC-CN")), CHECKED)
    step = (traci.getConnection() if sumo is traci else sumo).simulationStep
    manager = im.attach(sumo)
    while sumo.simulation.getMinExpectedNumber():
        sumo.simulation.executeMove()
        step()
    assert_clean(manager.summary())


@pytest.mark.parametrize("action", ["teleport", "remove"])
@pytest.mark.parametrize(("factor", "hits", "warned"), [("0", 1, 0), ("1", 0, 1)])
def test_a_crash_that_sumo_clears_away_is_not_lost(tmp_path, started, action, factor, hits, warned):
    options = ["--collision.action", action, "--collision.mingap-factor", factor, "--no-warnings"]
    started(libsumo, star(tmp_path, ALONE + trip("b", "WC-CE", 2)), OPTIONS + options)
    manager = im.attach(libsumo)
    libsumo.simulationStep(5.0)
    libsumo.vehicle.setSpeed("a", 0)
    libsumo.vehicle.setSpeedMode("b", 0)
    libsumo.vehicle.setSpeed("b", 12)
    libsumo.simulationStep(15.0)
    summary = manager.summary()
    assert (summary["collisions"], summary["collisions_beyond_promise"], len(summary["warnings"])) == (
        hits,
        hits,
        warned,
    )


@pytest.mark.filterwarnings("ignore:The script sets")
def test_one_light_that_the_script_sets_takes_none_of_our_greens_along(tmp_path, started, sumo):
    started(sumo, star(tmp_path, ""))
    own, manager = sumo.trafficlight.getRedYellowGreenState("C"), im.attach(sumo)
    sumo.trafficlight.setLinkState("C", 0, "r")
    manager.detach()
    assert sumo.trafficlight.getRedYellowGreenState("C") == "r" + own[1:]


def test_someone_put_into_a_vehicles_way_is_named(tmp_path, started):
    walker = '<person id="p" depart="0"><walk from="NC" to="CS"/></person>'
    options = ["--sidewalks.guess", "--crossings.guess"]
    started(libsumo, star(tmp_path, walker + ALONE, Star(length=150, speed=13), netconvert=options))
    manager = im.attach(libsumo)
    libsumo.simulationStep(8.0)
    x, y = libsumo.vehicle.getPosition("a")
    hits_until(libsumo, 9, lambda: libsumo.person.moveToXY("p", "", x + 3, y, 0, 2))
    assert [hit["beyond_promise"] for hit in manager.summary()["incidents"]["collisions"]] == [
        {"person p": "was placed by the script"}
    ]
