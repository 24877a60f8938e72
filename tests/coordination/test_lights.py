from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kinematic import CAR

from intersection_manager.coordination.humans.courses import indicated
from intersection_manager.coordination.humans.lights import Lights
from intersection_manager.roads.signal_groups import signal_groups
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    path = tmp_path_factory.mktemp("lights") / "net.xml"
    Star(lanes=2).write_network(path)
    return read_network(path)


@pytest.fixture(scope="module")
def groups(network):
    found = signal_groups([network.junctions["C"]], network.phases)
    return {each.movements[0].source.edge.id[0] + each.movements[0].target.edge.id[1]: each for each in found}


def test_parallel_connections_switch_together_and_a_left_turn_gives_way(groups):
    assert len(groups) == 12
    assert [link.source.id for link in groups["WE"].movements] == ["WC_0", "WC_1"]
    assert groups["SN"] in groups["WE"].clashes
    assert groups["EW"] not in groups["WE"].clashes
    assert groups["EW"] in groups["WN"].majors - groups["WN"].clashes


def test_an_indicator_towards_another_lane_tells_nothing(network):
    def turns(lane, indicator):
        return "".join(link.direction for link in indicated(network.lanes[lane], indicator, "passenger"))

    assert [turns("WC_0", each) for each in ("", "right", "left", "both")] == ["s", "r", "", ""]
    assert [turns("WC_1", each) for each in ("", "right", "left")] == ["s", "", "l"]


@given(
    st.lists(
        st.tuples(st.sampled_from(["open", "close", "protect", "announce"]), st.integers(0, 11)),
        min_size=150,
        max_size=200,
    )
)
def test_whatever_is_asked_the_lights_can_be_obeyed(groups, requests):
    every = list(groups.values())
    lights, since = Lights(every), {}
    lights.adopt(lambda _: "r", 0.0)
    lights.allow_for(CAR)
    least, before = {"r": 0, "g": 5, "y": max(15 / CAR.max_decel, 3)}, dict(lights.letters)
    for step, (request, index) in enumerate(requests):
        lights.advance(step / 2)
        getattr(lights, request)(every[index])
        for signal, letter in lights.changes().items():
            if (old := before[signal].lower()) != letter.lower():
                assert old + letter.lower() in "rgyr"
                assert step / 2 - since.get(signal, 0) >= least[old]
                since[signal] = step / 2
            before[signal] = letter
        lit = [group for group in every if any(before[signal] != "r" for signal in group.signals)]
        assert not any(one in other.clashes for one, other in combinations(lit, 2))
        for group in lit:
            assert all(before[signal] != "G" or majors.isdisjoint(lit) for signal, majors in group.signals.items())
