"""Third-party networks, which are not part of this project. docs/benchmarks.md says where to get them."""

import os
import shutil
from pathlib import Path

import pytest
from scenes import assert_clean

import intersection_manager as im
from intersection_manager.sumo_io import programs

pytestmark = pytest.mark.real


@pytest.fixture
def scenario(tmp_path):
    def copy(name):
        folder = shutil.copytree(
            Path(os.environ["REAL_SCENARIOS"], name), tmp_path / name, copy_function=shutil.copyfile
        )
        folder.chmod(0o755)
        return next(folder.glob("*.sumocfg"))

    return copy


@pytest.mark.parametrize(("name", "end", "target"), [("cologne1", 26100, 1.5), ("ingolstadt1", 58500, 3)])
def test_one_junction_for_a_quarter_of_an_hour(scenario, name, end, target):
    summary = im.run(scenario(name), sumo_options=["--end", end]).summary
    assert_clean(summary, everyone=False)
    assert summary["delay"]["mean"] <= target
    assert summary["max_wait"] <= 60
    assert summary["vehicles"]["arrived"] >= summary["vehicles"]["loaded"] - 20
    planning = summary["planning"]
    assert planning["optimal"] >= 0.95 * sum(planning[kind] for kind in ("optimal", "limited", "search", "fallback"))


@pytest.mark.parametrize(("name", "end"), [("cologne1", 25800), ("ingolstadt7", 57900)])
def test_half_automated_traffic_halves_the_signals_delay(scenario, name, end):
    config, options = scenario(name), {"automated": 0.5, "sumo_options": ["--end", end]}
    own, summary = (im.run(config, policy=policy, **options).summary for policy in ("sumo", "event"))
    assert (summary["groups"]["automated"]["collisions"], summary["teleports"]) == (0, 0)
    assert summary["collisions"] <= own["collisions"]
    assert summary["delay"]["mean"] <= 0.55 * own["delay"]["mean"]


@pytest.mark.parametrize("enters", [3.5, 4, 4.5])
def test_a_vehicle_goes_on_before_a_driver_who_would_wait_for_it_in_its_way(scenario, tmp_path, enters):
    """The first driver has the left turn opened. The second appears when the vehicle can no longer stay out."""
    onto = 'to="-28198821#4" departLane="1"'
    turn = f'type="human" from="23429231#1" {onto}'
    (tmp_path / "few.xml").write_text(
        '<routes><vType id="human" length="4.3" minGap="1.5" speedFactor="1.13" speedDev="0" sigma="0"/>'
        '<vType id="auto" length="4.3" speedFactor="0.89" speedDev="0"/>'
        f'<trip id="first" depart="0" departPos="-3" {turn}/>'
        f'<trip id="auto" type="auto" depart="0" departPos="{-4 - 12.37 * enters}" departSpeed="max" '
        f'from="-32038056#3" {onto}/><trip id="second" depart="{enters}" departSpeed="19.44" {turn}/></routes>'
    )
    options = ["--route-files", tmp_path / "few.xml", "--begin", 0, "--end", 40]
    assert_clean(im.run(scenario("cologne1"), human_types=["human"], sumo_options=options).summary)


def test_no_green_begins_across_a_vehicle_that_has_had_to_stop_in_the_junction(scenario):
    assert im.run(scenario("cologne1"), automated=0.7, seed=2, sumo_options=["--end", 25620]).safe


def test_a_vehicle_that_has_entered_first_does_not_stop_for_a_driver_who_then_waits_for_it(scenario):
    summary = im.run(scenario("cologne1"), automated=0.7, seed=3, sumo_options=["--end", 26350]).summary
    assert (summary["collisions"], summary["stopped"]) == (0, None)
    assert summary["max_wait"] < 90


def test_a_fast_departure_that_is_heard_of_late_yields_without_an_emergency(scenario):
    radio = {"latency": 0.5, "loss": 0.3, "noise": 1}
    assert_clean(im.run(scenario("cologne1"), seed=2, sumo_options=["--end", 25520], **radio).summary, everyone=False)


@pytest.mark.parametrize(("name", "end", "target"), [("ingolstadt7", 58100, 8), ("bologna_acosta", 200, 15)])
def test_a_district(scenario, name, end, target):
    summary = im.run(scenario(name), sumo_options=["--end", end]).summary
    assert_clean(summary, everyone=False)
    assert summary["delay"]["mean"] <= target


@pytest.mark.parametrize(
    ("name", "begin", "end", "target"),
    [
        ("london_blackwall", 0, 250, 10),
        ("london_a13", 0, 200, 30),
        ("berlin", 50400, 50800, 20),
        ("bologna_people", 0, 120, 25),
    ],
)
def test_slip_roads_a_saturated_roundabout_trams_and_crossings(scenario, name, begin, end, target):
    options = ["--begin", begin, "--end", end, "--step-length", 0.1, "--step-method.ballistic"]
    summary = im.run(scenario(name), seed=1, sumo_options=options).summary
    close = summary["incidents"]["limit_violations"]  # where vehicles weave, one may briefly be within its headway
    assert {each["limit"] for each in close} <= {"following"}
    assert len(close) <= (0.01 * summary["vehicles"]["loaded"] if name == "london_a13" else 0)
    assert_clean(summary | {"incidents": summary["incidents"] | {"limit_violations": []}}, everyone=False)
    assert summary["complete"]
    assert summary["delay"]["mean"] <= target


@pytest.mark.parametrize(
    ("name", "options", "target"),
    [("fkk_in", [], 15), ("fkk_in", ["--seed", 3], 15), ("fokr_bs_demo", ["--end", "15:04:00"], 30)],
)
def test_cyclists_and_pedestrians(tmp_path, name, options, target):
    game = Path(programs.binary("sumo")).parents[1] / "tools" / "game"
    shutil.copytree(game / name, tmp_path / name)
    for file in (f"{name}.sumocfg", "input_additional.add.xml"):
        shutil.copyfile(game / file, tmp_path / file)
    options = [*options, "--step-length", 0.1, "--step-method.ballistic"]
    summary = im.run(tmp_path / f"{name}.sumocfg", sumo_options=options).summary
    assert_clean(summary, everyone=False)
    assert summary["delay"]["mean"] <= target
    assert summary["pedestrians"]["mean_wait"] <= 42
    assert summary["pedestrians"]["max_wait"] <= 60


def test_faults_on_a_real_junction(scenario, request):
    faults = request.config.rootpath / "examples" / "faults.json"
    summary = im.run(scenario("cologne1"), faults=faults, sumo_options=["--end", 26100]).summary
    assert (summary["collisions"], summary["gridlock"]) == (0, [])
    assert sum(summary["faults"]["injected"].values()) > 100
