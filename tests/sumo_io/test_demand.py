import pytest

from intersection_manager.sumo_io.formats.demand import Demand, times

ROUTES = """<routes>
    <route id="r" edges="a b c"/>
    <vehicle id="named" route="r" depart="0" departEdge="1" departLane="2" departPos="-4" departSpeed="3"/>
    <vehicle id="own" depart="0"><route edges="c d"/></vehicle>
    <flow id="f" from="e" to="b" end="9" period="3" departPos="free" insertionChecks="none"/>
    <rerouter id="x" edges="a;b" pos="7"/><rerouter id="y" edges="b c"/>
</routes>"""


@pytest.fixture
def demand(tmp_path):
    (tmp_path / "routes.xml").write_text(ROUTES)
    return Demand([tmp_path / "routes.xml"], {"departLane": "1"})


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("named", ("b", 2, -4, 3, {"all"})),
        ("own", ("c", 1, "base", None, {"all"})),
        ("own.1", ("c", 1, "base", None, {"all"})),
        ("f.12", ("e", 1, "free", None, {"none"})),
    ],
)
def test_each_vehicle_has_the_start_of_its_element(demand, name, start):
    assert demand.start(name)[:5] == start


def test_a_vehicle_that_no_file_holds_has_no_start(demand):
    assert demand.start("f") is None


def test_each_edge_has_its_last_rerouter(demand):
    assert demand.rerouters == {"a": 7, "b": 7, "c": 0}


@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        ({"end": "9", "period": "3"}, [2, 5, 8]),
        ({"begin": "0", "end": "10", "number": "2"}, [0, 5]),
        ({"begin": "0:01:00", "number": "2", "vehsPerHour": "1800"}, [60, 62]),
        ({"end": "9", "probability": "0.5"}, []),
    ],
)
def test_the_times_of_a_flow(flow, expected):
    assert list(times(flow, 2.0)) == expected
