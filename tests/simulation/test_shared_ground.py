"""Ground that two roads, or a road and a sidewalk, have in common."""

import pytest
from scenes import assert_clean, both_ways, flows, roads

import intersection_manager as im
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.regions import lay_out
from intersection_manager.sumo_io.formats.networks import read_network

SIGNAL = 'type="traffic_light"'
CROSS = {"C": (0, 0, SIGNAL), "W": (-150, 0), "E": (100, 0), "N": (0, 100), "S": (0, -100)}


def footpath(folder, routes=""):
    """The path `AB` leads along the approach from the west, from about 40 m to 15 m before the junction."""
    nodes = CROSS | {"A": (-14, -12), "B": (-45, -14)}
    path = 'allow="pedestrian" width="2" spreadType="center" shape="-14,-12 -15,-1.6 -40,-1.6 -45,-14"'
    return roads(folder, nodes, both_ways("WC CE NC CS", 'disallow="pedestrian"') | {"AB": path}, routes)


def test_a_lane_is_kept_clear_from_where_people_walk_on_it(tmp_path):
    footpath(tmp_path)
    network = read_network(tmp_path / "net.xml")
    contacts, lane = Contacts(network), network.lanes["WC_0"]
    assert contacts.trodden(lane) == pytest.approx(150 - 41, abs=1)
    assert contacts.trodden(network.lanes["EC_0"]) == network.lanes["EC_0"].length


def test_people_who_walk_against_a_queue_on_its_own_lane_get_through(tmp_path):
    walks = '<personFlow id="p" begin="0" end="60" period="15"><walk edges="AB" arrivalPos="-1"/></personFlow>'
    summary = im.run(footpath(tmp_path, walks + flows("WC-CE NC-CS SC-CN", 700))).summary
    assert_clean(summary)
    assert (summary["complete"], summary["pedestrians"]["count"]) == (True, 4)


@pytest.mark.parametrize(("side", "count"), [(40, 1), (90, 4)])
def test_a_ring_of_short_one_way_roads_has_one_order(tmp_path, side, count):
    corners = {"A": (0, 0), "B": (side, 0), "C": (side, side), "D": (0, side)}
    outer = {"a": (-100, 0), "b": (side, -100), "c": (side + 100, side), "d": (0, side + 100)}
    edges = dict.fromkeys(["AB", "BC", "CD", "DA"], "") | both_ways("aA bB cC dD")
    roads(tmp_path, {name: (*place, SIGNAL) for name, place in corners.items()} | outer, edges, "")
    assert len(lay_out(read_network(tmp_path / "net.xml")).regions) == count


def test_a_rerouter_just_before_the_line_sends_nobody_into_a_conflict(tmp_path):
    nodes = CROSS | {"V": (-14, 0)}
    routes = '<route id="left" edges="VC CN"/>'
    rerouter = '<rerouter id="r" edges="VC"><interval begin="0" end="99"><routeProbReroute id="left"/></interval>'
    demand = flows("WV-CE EC-CV SC-CN", 800)
    config = roads(tmp_path, nodes, both_ways("WV VC CE NC CS"), demand, additional=f"{routes}{rerouter}</rerouter>")
    summary = im.run(config).summary
    assert_clean(summary)
    assert summary["vehicles"]["unsafe_entries"] == 0


def test_two_junctions_that_would_both_order_a_bus_in_the_bend_between_them_have_one_order(tmp_path):
    nodes = {
        "W": (-100, 0),
        "A": (0, 0, SIGNAL),
        "N": (0, 100),
        "B": (90, 40, SIGNAL),
        "E": (170, 120),
        "S": (160, -30),
    }
    edges = both_ways("WA AN BE BS") | {"AB": 'shape="0,0 50,0 90,40"', "BA": 'shape="90,40 50,0 0,0"'}
    routes = flows("WA-BE EB-AW", 250, 90, "bus") + flows("WA-BE EB-AW NA-BS SB-AN", 300, 90)
    assert_clean(im.run(roads(tmp_path, nodes, edges, routes)).summary)
    assert len(lay_out(read_network(tmp_path / "net.xml")).regions) == 1
