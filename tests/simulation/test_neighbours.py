"""Queues and platoons must do no harm at the junctions that stay SUMO's."""

import pytest
from scenes import assert_clean, both_ways, flows, roads

import intersection_manager as im


@pytest.mark.real
@pytest.mark.parametrize("apart", [72, 130])
def test_nobody_drives_through_a_queue_in_the_priority_junction_before(tmp_path, apart):
    nodes = {"C": (0, 0, 'type="traffic_light"'), "E": (100, 0), "N": (0, 100), "S": (0, -100)}
    nodes |= {"A": (-apart, 0), "W": (-apart - 100, 0), "M": (-apart, 100), "L": (-apart, -100)}
    edges = both_ways("WA AC CE", 'priority="3"') | both_ways("CN CS AM AL")
    routes = flows("WA-CE WA-CN NC-CS SC-CN EC-AW EC-CS", 800, 150, "plain")
    routes += flows("MA-AL LA-AM LA-AW MA-CE EC-AL", 200, 150, "plain")
    summary = im.run(roads(tmp_path, nodes, edges, routes)).summary
    assert_clean(summary)
    assert summary["elsewhere"]["collisions"] == 0
