"""Mixed traffic in real SUMO."""

import csv
import random
from itertools import combinations, groupby, pairwise
from math import inf

import libsumo
import pytest
import random_scenarios
from scenes import CHECKED, assert_clean, both_ways, every_turn, flows, hits_until, records, roads, star, stream, trip

import intersection_manager as im
from intersection_manager.roads.right_of_way import rights
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star

BUSY = flows(every_turn(), 130, 60)
RECORD = '<timedEvent type="SaveTLSStates" source="C" dest="lights.xml"/>'
HUMAN = '<vType id="human" sigma="0" speedDev="0" {}/>'
ROUTE_READS = "getRoute", "getRouteID", "getRouteIndex", "getBestLanes", "getNextLinks", "getNextTLS", "getLeader"
UNSEEN = *ROUTE_READS, "getStops", "getNextStops", "getSpeedFactor", "getAllowedSpeed"


def rows(folder):
    return list(csv.DictReader((folder / "vehicles.csv").read_text().splitlines()))


def assert_lights_can_be_obeyed(folder, yellow, until=inf):
    """Judge SUMO's own record, and return its states."""
    states = [each["state"] for each in records(folder / "lights.xml", "tlsState") if float(each["time"]) <= until]
    for column in zip(*states, strict=True):
        spells = [(colour, len(list(steps)) / 10) for colour, steps in groupby("".join(column).lower())]
        for (colour, seconds), (following, _) in pairwise(spells):
            assert following == {"r": "g", "g": "y", "y": "r"}[colour]
            assert seconds >= {"r": 0, "g": 5, "y": yellow}[colour]
    known = rights(read_network(folder / "net.xml").junctions["C"])
    index = {each: (each.signal if hasattr(each, "via") else each.signals[0])[1] for each in known}
    foes = [(index[one], index[other]) for one, other in combinations(known, 2) if other in known[one].foes]
    assert foes
    assert not [state for state in set(states) for one, other in foes if state[one] == state[other] == "G"]
    return states


@pytest.mark.parametrize(("share", "ratio"), [(0, 0.9), (0.5, 0.55), (0.8, 0.3)])
def test_any_share_is_safe_and_beats_the_signal(tmp_path, share, ratio):
    config = star(tmp_path, BUSY, Star(length=200), additional=RECORD)
    own = im.run(config, policy="sumo", automated=share).summary
    summary = im.run(config, automated=share).summary
    assert (summary["collisions"], summary["emergency_brakings"]) == (0, 0)
    assert summary["elsewhere"]["emergency_brakings"] == 0
    assert summary["vehicles"]["arrived"] == summary["vehicles"]["loaded"]
    assert summary["vehicles"]["managed"] == summary["groups"]["automated"]["loaded"]
    assert summary["delay"]["mean"] < ratio * own["delay"]["mean"]
    assert summary["groups"]["human"]["delay"]["mean"] < own["groups"]["human"]["delay"]["mean"]
    assert any("G" in state for state in assert_lights_can_be_obeyed(tmp_path, 15 / 3))


def test_who_is_human_depends_on_seed_and_id_alone(tmp_path):
    config = star(tmp_path, flows("WC-CE SC-CN", 1500, 25) + trip("=bus", "NC-CS", kind="bus"), end=25)
    settings = [(0.3, "event", 1), (0.3, "sumo", 1), (0.6, "sumo", 1), (0.3, "sumo", 2)]
    found = []
    for number, (share, policy, seed) in enumerate(settings):
        out = tmp_path / str(number)
        summary = im.run(config, automated=share, human_types="bus", policy=policy, seed=seed, out=out).summary
        table = rows(out)
        assert len(table) == summary["vehicles"]["loaded"]
        assert [(row["type"], row["automated"]) for row in table if row["id"] == "'=bus"] == [("bus", "0")]
        delays = [float(row["delay"]) for row in table if row["automated"] == "0"]
        assert sum(delays) / len(delays) == pytest.approx(summary["groups"]["human"]["delay"]["mean"], abs=0.01)
        found.append({row["id"] for row in table if row["automated"] == "1"})
    assert set() < found[0] == found[1] < found[2]
    assert found[3] != found[0]


def test_no_command_reaches_a_human_and_no_route_is_read(tmp_path, started, monkeypatch):
    """The calls are heard in libsumo's native module, below all that the manager wraps."""
    native, calls = libsumo._libsumo, set()

    def hear(name):
        call = getattr(native, name)
        monkeypatch.setattr(native, name, lambda *given: calls.add((name[8:], *given[:1])) or call(*given))

    for name in [name for name in dir(native) if name.startswith("vehicle_")]:
        hear(name)
    demand = flows(every_turn(), 200, 30, "plain", 'departLane="random"') + flows("WC-CE", 300, 30, "bus")
    started(libsumo, star(tmp_path, demand, Star(lanes=2, length=100)), CHECKED)
    manager = im.attach(libsumo, automated=0.5, human_types=["bus"])
    assert hits_until(libsumo, 45) == 0
    names = {given[0] for name, *given in calls if name == "getSpeed"}
    humans = {name for name in names if not manager.automated(name)}
    assert {name for name in names if name.startswith("bus")} < humans < names
    asked = {name for name, *given in calls if humans.intersection(given)}
    assert "getSignals" in asked
    assert not [name for name in asked if not name.startswith(("get", "is")) or name in UNSEEN]
    assert {"setSpeed", "getRoute"} <= {name for name, *given in calls if (names - humans).intersection(given)}
    libsumo.close()
    assert humans == {name for name in names if not manager.automated(name)}


def test_attaching_and_detaching_keep_to_the_least_green_and_yellow(tmp_path, started):
    started(libsumo, star(tmp_path, BUSY, additional=RECORD), CHECKED)
    hits = hits_until(libsumo, 15)
    manager = im.attach(libsumo, automated=0.3)
    hits += hits_until(libsumo, 35)
    manager.detach()
    hits += hits_until(libsumo, 60)
    libsumo.close()
    ours = [each for each in records(tmp_path / "lights.xml", "tlsState") if each["programID"] == "online"]
    assert (hits, manager.summary()["emergency_brakings"]) == (0, 0)
    assert 35 < float(ours[-1]["time"]) < 55
    assert_lights_can_be_obeyed(tmp_path, 3, float(ours[-1]["time"]))
    assert set(ours[-1]["state"]) <= set("ry")


def test_an_automated_vehicle_crosses_on_red_and_a_lone_driver_gets_green_in_time(tmp_path):
    demand = HUMAN.format("") + trip("auto", "SC-CN") + trip("driver", "WC-CE", 15, "human")
    im.run(star(tmp_path, demand, additional=RECORD), human_types=["human"], out=tmp_path / "out")
    assert all(float(row["delay"]) < 0.3 for row in rows(tmp_path / "out"))
    states = assert_lights_can_be_obeyed(tmp_path, 15 / 4.5)
    assert set(states[:150]) == {"r" * 12}
    assert "G" in "".join(states[150:])


def test_one_who_runs_a_red_light_is_counted_and_evaded(tmp_path):
    reckless = HUMAN.format('jmDriveAfterRedTime="1000" jmIgnoreFoeProb="1" jmIgnoreFoeSpeed="50"')
    demand = reckless + flows("SC-CN NC-CS", 1200, 60) + flows("WC-CE", 500, 60, "human")
    summary = im.run(star(tmp_path, demand), human_types=["human"]).summary
    assert min(summary["humans"]["red_lights_run"], summary["humans"]["evasions"]) > 0
    assert all(each["vehicle"].startswith("human") for each in summary["incidents"]["red_lights_run"])
    assert summary["collisions"] == 0


@pytest.mark.parametrize("kind", ["priority", "right_before_left"])
def test_without_a_signal_drivers_keep_their_right_of_way(tmp_path, kind):
    demand = HUMAN.format("") + flows("SC-CN", 700, 50, "human") + flows("WC-CE WC-CN", 250, 50)
    config = star(tmp_path, demand, kind=kind)
    own, summary = (im.run(config, human_types=["human"], policy=policy).summary for policy in ("sumo", "event"))
    assert_clean(summary)
    assert summary["groups"]["human"]["delay"]["mean"] < own["groups"]["human"]["delay"]["mean"] + 0.5


def test_a_driver_waits_no_longer_than_the_limit_for_a_stream(tmp_path):
    streams = stream("SC-CN", 1.6, 70) + stream("NC-CS", 1.6, 70)
    demand = HUMAN.format("") + streams + trip("driver", "WC-CE", 10, "human")
    summary = im.run(star(tmp_path, demand), human_types=["human"], max_wait=15).summary
    assert_clean(summary)
    assert 0 < summary["groups"]["human"]["max_wait"] < 15


def test_people_on_foot_get_their_green(tmp_path):
    walks = "".join(
        f'<personFlow id="{a}" end="40" period="10" departPos="-15">'
        f'<walk from="{a}" to="{b}" arrivalPos="15"/></personFlow>'
        for a, b in (("WC", "CE"), ("SC", "CN"))
    )
    options = ["--sidewalks.guess", "--crossings.guess"]
    config = star(tmp_path, flows(every_turn(), 80, 50) + walks, Star(speed=13), netconvert=options, additional=RECORD)
    summary = im.run(config, automated=0.4).summary
    assert_clean(summary)
    assert summary["pedestrians"]["count"] == 8
    assert summary["pedestrians"]["max_wait"] < 60
    assert any("G" in state[12:] for state in assert_lights_can_be_obeyed(tmp_path, 3))


def test_a_u_turn_that_nobody_indicates_gets_its_green(tmp_path):
    nodes = {"C": (0, 0, 'type="traffic_light"'), "W": (-120, 0), "E": (120, 0), "N": (0, 120), "S": (0, -120)}
    edges, turn = both_ways("WC EC NC SC"), trip("driver", "WC-CW")
    summary = im.run(
        roads(tmp_path, nodes, edges, turn, netconvert=["--lefthand"], turnarounds=True), automated=0
    ).summary
    assert (summary["vehicles"]["arrived"], summary["teleports"]) == (1, 0)
    assert summary["max_wait"] < 3


def test_nobody_is_stopped_at_a_line_without_room_before_it(tmp_path):
    nodes = {"W": (-120, 0), "A": (0, 0, 'type="traffic_light"'), "B": (17, 0, 'type="traffic_light"'), "E": (137, 0)}
    nodes |= {"N": (0, 120), "S": (0, -120), "M": (17, 120), "T": (17, -120)}
    demand = flows("WA-BE EB-AW NA-AS MB-BT", 400, 50)
    config = roads(tmp_path, nodes, both_ways("WA AB BE AN AS BM BT"), demand, fcd_output="fcd.xml")
    summary = im.run(config, automated=0).summary
    assert (summary["collisions"], summary["vehicles"]["arrived"]) == (0, summary["vehicles"]["loaded"])
    stood = {each["lane"] for each in records(tmp_path / "fcd.xml", "vehicle") if each["speed"] == "0.00"}
    assert set() < stood <= {"WA_0", "EB_0", "NA_0", "MB_0"}


def test_room_is_left_where_a_driver_is_about_to_depart(tmp_path):
    nodes = {"W": (-150, 0), "C": (0, 0, 'type="priority"'), "E": (150, 0), "S": (0, -9), "N": (0, 150)}
    drivers = "".join(trip(f"driver{k}", "SC-CN", 12 + 9.3 * k, "human", 'insertionChecks="none"') for k in range(3))
    config = roads(
        tmp_path,
        nodes,
        {"WC": "", "CE": "", "SC": 'priority="9"', "CN": 'priority="9"'},
        HUMAN.format("") + stream("WC-CE", 1.7, 40) + drivers,
    )
    summary = im.run(config, human_types=["human"]).summary
    assert (summary["collisions"], summary["humans"]["evasions"], summary["vehicles"]["delayed_entries"]) == (0, 0, 0)


def test_a_driver_stays_one_after_a_change_of_type_and_parking(tmp_path, started):
    stop = '<stop lane="WC_0" endPos="60" duration="3" parking="true"/>'
    started(libsumo, star(tmp_path, HUMAN.format("") + trip("driver", "WC-CE", 0, "human", inside=stop)), CHECKED)
    manager = im.attach(libsumo, human_types=["human"])
    hits_until(libsumo, 1)
    libsumo.vehicle.setType("driver", "car")
    hits_until(libsumo, 20)
    assert not manager.automated("driver")
    assert (manager.summary()["vehicles"]["managed"], manager.summary()["groups"]["human"]["loaded"]) == (0, 1)


@pytest.mark.long
@pytest.mark.parametrize(("seed", "share"), [(40016, 0.38), (40023, 0.17), (40030, 0.39), (40039, 0.17)])
def test_clusters_of_signals_serve_everyone(tmp_path, seed, share):
    summary = im.run(random_scenarios.build(tmp_path, seed, "ugly"), automated=share).summary
    assert (summary["stopped"], summary["teleports"], summary["groups"]["automated"]["collisions"]) == (None, 0, 0)


class Shuffled:
    def order(self, vehicles):
        assert all(each.automated == each.id.startswith("car") for each in vehicles)
        names = [each.id for each in vehicles]
        return random.Random(" ".join(names)).sample(names, len(names))


@pytest.mark.parametrize(("model", "policy"), [("Krauss", Shuffled()), ("IDM", "fcfs"), ("EIDM", "grid")])
def test_no_order_and_no_kind_of_driver_touches_an_automated_vehicle(tmp_path, model, policy):
    kind = f'<vType id="human" carFollowModel="{model}" speedFactor="normc(1.1,0.2,0.8,1.3)"/>'
    demand = kind + flows(every_turn(), 90, 35) + flows(every_turn(), 90, 35, "human")
    config = star(tmp_path, demand, Star(lanes=2, length=160))
    summary = im.run(config, human_types=["human"], policy=policy, safety="nominal").summary
    assert (summary["collisions"], summary["planning"]["failures"]) == (0, {})
    assert summary["vehicles"]["arrived"] == summary["vehicles"]["loaded"]
    assert "brake-safe" in summary["warnings"][0]
    assert (summary["planning"]["fallback"] > 0) == (policy == "grid")


def test_an_experiment_sweeps_the_share(tmp_path):
    spec = 'policies = ["event", "actuated"]\nautomated = [0.2, 1]\nseeds = 1\n[demand]\nrates = [400]\nseconds = 25\n'
    (tmp_path / "spec.toml").write_text(spec + "[junction]\nlength = 130")
    table = im.experiment(tmp_path / "spec.toml", tmp_path / "out", workers=1).table
    assert [(row["automated"], row["delay_human"] is None) for row in table] == [(0.2, False), (1, True), (None, True)]
    assert table[1]["delay_mean"] < table[0]["delay_mean"]
    assert (tmp_path / "out/share.png").exists()
