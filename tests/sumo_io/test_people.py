import libsumo
import pytest
from scenes import both_ways, roads

from intersection_manager.coordination.obstacles.standoffs import Standoffs
from intersection_manager.seam import Commands
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.simulator import SumoSimulator


@pytest.mark.parametrize(
    ("start", "stage", "seconds", "put_back_on"),
    [
        (80, '<walk from="WC" to="CE" arrivalPos="9"/>', 5, "WC"),
        (80, '<walk from="WC" to="CE" arrivalPos="9"/>', 14, "WC"),
        (10, '<walk from="CE" to="WC" arrivalPos="85"/>', 4, "CE"),
        (10, '<walk from="CE" to="WC" arrivalPos="85"/>', 9, "CE"),
        (10, '<walk from="CE" to="WC" arrivalPos="70"/>', 25, "WC"),
        (70, '<walk from="WC" to="WC" arrivalPos="90"/>', 5, "WC"),
        (25, '<walk from="CE" to="CE" arrivalPos="5"/>', 5, "CE"),
        (80, '<stop edge="WC" endPos="80" duration="40"/>', 5, None),
    ],
)
def test_someone_who_is_put_back_walks_on_to_their_goal(tmp_path, start, stage, seconds, put_back_on):
    nodes = {"C": (0, 0), "W": (-100, 0), "E": (100, 0), "N": (0, 100)}
    person = f'<person id="p" depart="0" departPos="{start}">{stage}</person>'
    config = roads(tmp_path, nodes, both_ways("WC CE CN", 'sidewalkWidth="2"'), person, netconvert=["--walkingareas"])
    libsumo.start(["sumo", "-c", str(config), "--step-length", "0.1"])
    try:
        sumo, places, stood = SumoSimulator(libsumo, read_network(tmp_path / "net.xml")), [], None
        standoffs = Standoffs(lambda walker, _, place: abs(place[0] - walker.place[0]) > 4, 60)
        while sumo.running() and libsumo.simulation.getTime() < 90:
            sumo.begin_step()
            now, moves = sumo.sense(), {}
            walkers = list(now.people.values())
            stuck = list(now.people) if seconds <= now.time <= seconds + 16 and not standoffs.count else []
            pausing = standoffs.settle(now, walkers if stuck else [], stuck, moves)
            sumo.apply(Commands(held=stuck + pausing, steps_back=moves))
            places += [(walker.lane.edge.id, walker.place[0]) for walker in walkers]
            if standoffs.count and stood is None:
                stood = len(places) - 1
    finally:
        libsumo.close()
    assert now.time < 89
    assert standoffs.count == bool(put_back_on)
    if put_back_on:
        (_, before), (edge, after), (_, goal) = places[stood], places[stood + 1], places[-1]
        assert edge == put_back_on
        assert abs(after - goal) > abs(before - goal) + 3.9
