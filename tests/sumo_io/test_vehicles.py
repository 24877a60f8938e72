import libsumo
import pytest
from scenes import star, trip

from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.simulator import SumoSimulator


@pytest.mark.parametrize(
    ("model", "wary"), [("Krauss", False), ("KraussOrig1", False), ("IDM", True), ("Wiedemann", True)]
)
def test_a_model_that_brakes_for_a_short_gap_behind_a_faster_leader_is_wary(tmp_path, model, wary):
    config = star(tmp_path, f'<vType id="t" carFollowModel="{model}"/>' + trip("a", "WC-CE", kind="t"))
    libsumo.start(["sumo", "-c", str(config), "--step-length", "0.1"])
    try:
        sumo = SumoSimulator(libsumo, read_network(tmp_path / "net.xml"))
        sumo.begin_step()
        assert sumo.sense().vehicles["a"].type.wary == wary
    finally:
        libsumo.close()
