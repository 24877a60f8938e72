from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st
from sketches import network

from intersection_manager.roads.regions import lay_out

TEE = {"W": -150, "C": 0, "E": 150, "N": 150j}


def with_road(start, end, height=0.0):
    net = network(TEE | {"A": start, "B": end}, "WC CE NC AB")
    net.lanes["AB_0"].shape[:, 2] = height
    return lay_out(net)


def test_a_road_that_runs_into_an_approach_is_in_its_region_unless_it_is_higher():
    assert [edge.id for edge in with_road(-140 - 9j, -20 + 3j).regions[0].crossers] == ["AB"]
    assert with_road(-140 - 9j, -20 + 3j, height=5).regions[0].crossers == []


def test_a_road_that_crosses_outright_is_a_bridge():
    layout = with_road(-40 - 100j, -40 + 100j)
    assert layout.regions[0].crossers == []
    assert {(one.id, other.id) for one, other in layout.contacts.bridges} == {("AB_0", "WC_0"), ("WC_0", "AB_0")}


@given(st.floats(-8, 4), st.floats(-10, 10))
def test_roads_whose_bodies_can_touch_are_in_one_region(apart, slope):
    """Two junctions face each other, on roads that run side by side and never join."""
    nodes = TEE | {"F": 100 + 1j * (apart + slope), "D": -60 + 1j * apart, "G": -200 + 60j, "H": -60 - 150j}
    layout = lay_out(network(nodes, "WC CE NC FD DG HD", signals="CD"))
    for one, other in combinations(layout.regions, 2):
        for edge in one.ground:
            for met in (each for lane in edge.lanes for each in layout.contacts.along(lane)):
                assert not (one.covers(edge, *met[:2]) and other.covers(*met[2:]))


def test_two_junctions_whose_approaches_overlap_are_one_region():
    nodes = TEE | {"F": 100 - 3j, "D": -60 - 3j, "G": -200 - 90j, "H": -60 - 150j}
    assert len(lay_out(network(nodes, "WC CE NC FD DG HD", signals="CD")).regions) == 1
    nodes |= {"F": 100 - 30j, "D": -60 - 30j}
    assert len(lay_out(network(nodes, "WC CE NC FD DG HD", signals="CD")).regions) == 2
