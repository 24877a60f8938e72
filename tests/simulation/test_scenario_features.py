"""What real scenarios hold besides vehicles on routes."""

import pytest
from scenes import assert_clean, both_ways, every_turn, flows, records, roads, star, stream, trip

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star

MODELS = "Krauss KraussOrig1 KraussPS KraussX Daniel1 PWagner2009 BKerner IDM IDMM EIDM Wiedemann W99 ACC CACC"
TWO = Star(lanes=2, length=150)


@pytest.mark.parametrize("model", MODELS.split())
def test_every_car_following_model(tmp_path, model):
    routes = f'<vType id="own" carFollowModel="{model}"/>' + flows(every_turn(), 200, 40, "own")
    summary = im.run(star(tmp_path, routes)).summary
    if model in ("Wiedemann", "PWagner2009"):  # at random, they ask for more than their decel
        broken = summary["incidents"]["limit_violations"]
        broken[:] = [each for each in broken if each["limit"] != "following"]
    assert_clean(summary)


@pytest.mark.parametrize(
    ("attributes", "method"),
    [('carFollowModel="Rail" trainType="RB425" length="20"', "euler"), ('carFollowModel="SmartSK"', "ballistic")],
)
def test_the_models_of_trains_and_of_drivers_who_may_never_start_again_are_safe(tmp_path, attributes, method):
    routes = f'<vType id="own" {attributes}/>' + flows("WC-CE SC-CN", 300, 40, "own") + flows("EC-CS", 400, 40)
    summary = im.run(star(tmp_path, routes, end=100)).summary
    assert (summary["collisions"], summary["step_method"]) == (0, method)
    assert summary["vehicles"]["arrived"] > 0


@pytest.mark.parametrize(
    ("attribute", "options"), [('actionStepLength="1"', {}), ("", {"default.action_step_length": 0.7})]
)
def test_drivers_who_act_less_often_than_the_simulation_steps(tmp_path, attribute, options):
    routes = f'<vType id="own" {attribute}/>' + flows(every_turn(), 250, 40, "own", 'departLane="random"')
    assert_clean(im.run(star(tmp_path, routes, TWO, **options)).summary)


def test_a_variable_speed_sign_on_an_approach_and_an_exit(tmp_path):
    steps = "".join(f'<step time="{10 * k}" speed="{speed}"/>' for k, speed in enumerate([15, 4, 15, 6, 2, 15]))
    sign = f'<variableSpeedSign id="v" lanes="WC_0 CN_0">{steps}</variableSpeedSign>'
    assert_clean(im.run(star(tmp_path, flows(every_turn(), 200, 50), additional=sign)).summary)


def test_a_rerouter_on_an_approach_sends_vehicles_elsewhere(tmp_path):
    rerouter = (
        '<rerouter id="r" edges="WC SC" pos="110"><interval begin="10" end="99">'
        '<destProbReroute id="CN"/><destProbReroute id="CE"/></interval></rerouter>'
    )
    run = im.run(star(tmp_path, flows(every_turn(), 200, 40), TWO, additional=rerouter), out=tmp_path / "out")
    assert_clean(run.summary)
    trips = records(tmp_path / "out" / "tripinfo.xml", "tripinfo")
    assert any(each["arrivalLane"][:2] != each["id"][6:8] for each in trips)


def test_a_rerouter_at_the_very_start_of_a_road_takes_no_recovery(tmp_path):
    nodes = {"W": (-100, 0), "A": (0, 0), "B": (100, 0), "E": (200, 0), "N": (100, 100), "S": (0, -100)}
    rerouter = '<rerouter id="r" edges="AB"><interval end="99"><destProbReroute id="BN"/></interval></rerouter>'
    config = roads(tmp_path, nodes, both_ways("WA SA AB BE BN"), stream("WA-BE", 3, 9), additional=rerouter)
    summary = im.run(config, all_junctions=True, out=tmp_path / "out").summary
    assert_clean(summary)
    assert summary["recoveries"] == {}
    assert {each["arrivalLane"] for each in records(tmp_path / "out" / "tripinfo.xml", "tripinfo")} == {"BN_0"}


@pytest.mark.parametrize("rate", [100, 1500], ids=["removes", "adds"])
def test_a_calibrator_on_an_approach(tmp_path, rate):
    calibrator = (
        '<vType id="added"/><route id="on" edges="WC CE"/><calibrator id="c" edge="WC" pos="110">'
        f'<flow begin="0" end="50" route="on" type="added" vehsPerHour="{rate}" speed="12"/></calibrator>'
    )
    summary = im.run(star(tmp_path, flows("WC-CE SC-CN NC-CS", 600, 50), additional=calibrator, end=120)).summary
    assert_clean(summary, everyone=False)
    assert summary["vehicles"]["arrived"] > 5


def test_taxis_pick_people_up_on_an_approach(tmp_path):
    routes = '<vType id="taxi" vClass="taxi"><param key="has.taxi.device" value="true"/></vType>'
    routes += flows("SC-CN NC-CS", 500, 60) + trip("t0", "WC-WC", kind="taxi") + trip("t1", "EC-EC", kind="taxi")
    routes += "".join(
        f'<person id="{start}" depart="2" departPos="-15"><ride from="{start}" to="{end}" lines="taxi"/></person>'
        for start, end in (("WC", "CN"), ("EC", "CS"))
    )
    config = star(tmp_path, routes, end=150, **{"device.taxi.dispatch_period": 3})
    assert_clean(im.run(config, out=tmp_path / "out").summary, everyone=False)
    rides = records(tmp_path / "out" / "tripinfo.xml", "ride")
    assert [float(each["arrival"]) > 0 for each in rides] == [True, True]


@pytest.mark.parametrize("policy", ["event", "sumo"])
def test_a_run_from_a_saved_state(tmp_path, policy):
    config, state = star(tmp_path, flows(every_turn(), 250, 60)), tmp_path / "state.xml"
    im.run(config, policy=policy, sumo_options=["--save-state.times", 30, "--save-state.files", state, "--end", 31])
    summary = im.run(config, sumo_options=["--load-state", state, "--begin", 30]).summary
    assert_clean(summary)
    assert summary["begin"] == 30


@pytest.mark.parametrize("start", ['departPos="stop"', 'departPos="stop" departSpeed="0"', ""])
@pytest.mark.parametrize("parking", ["false", "true"])
def test_several_buses_start_at_one_stop_beside_a_junction(tmp_path, start, parking):
    stop = '<busStop id="s" lane="WC_0" startPos="-45" endPos="-8"/>'
    halt = f'<stop busStop="s" duration="{{}}" parking="{parking}"/>'
    buses = "".join(trip(f"bus{k}", "WC-CN", 5, "bus", start, halt.format(20 - 4 * k)) for k in range(4))
    assert_clean(im.run(star(tmp_path, flows("WC-CE SC-CN EC-CW", 500, 50) + buses, TWO, additional=stop)).summary)


def test_vehicles_leave_a_parking_area_beside_a_junction(tmp_path):
    area = '<parkingArea id="p" lane="WC_0" startPos="-40" endPos="-3" roadsideCapacity="5"/>'
    cars = "".join(
        trip(f"p{k}", "WC-CN", 2 * k, inside=f'<stop parkingArea="p" duration="{9 + k}"/>') for k in range(8)
    )
    assert_clean(im.run(star(tmp_path, flows("WC-CE SC-CN EC-CW", 600, 50) + cars, additional=area)).summary)
