import libsumo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import star, trip

import intersection_manager as im
from intersection_manager.verification.motion import MotionCheck

SPEEDS = st.floats(0, 40)


@given(SPEEDS, SPEEDS, st.floats(0, 1), st.sampled_from([0.1, 0.5, 1.0]), st.sampled_from([-1, 1]))
def test_a_step_may_be_as_long_as_any_speed_between_its_two_says(before, after, share, dt, sign):
    check = MotionCheck(every_step=True)
    check.moved("a", 1.0, dt, (before, after), [99.0, (before + share * (after - before)) * dt])
    assert not check.jumps
    check.moved("a", 2.0, dt, (before, after), [sign * (max(sign * before, sign * after) * dt + 0.1)])
    assert check.jumps["a"]["excess"] == pytest.approx(0.1, abs=0.01)


WALK = '<person id="p" depart="0"><walk from="WC" to="WC" arrivalPos="90"/></person>'


def scripted(folder, script):
    """Return what an attached manager finds when `script` acts after 3 s, and what `verify` does in the same run."""
    config, fcd = star(folder, trip("a", "SC-CN") + WALK), folder / "fcd.xml"
    libsumo.start(["sumo", "-c", str(config), "--step-length", "0.1", "--fcd-output", str(fcd)])
    try:
        manager = im.attach(libsumo)
        libsumo.simulationStep(3)
        script()
        libsumo.simulationStep(20)
    finally:
        libsumo.close()
    return manager.summary()["incidents"], im.verify(fcd, config)["motion"]


def shift_vehicle():
    libsumo.vehicle.moveTo("a", "SC_0", libsumo.vehicle.getLanePosition("a") + 1)


def shift_walker():
    libsumo.person.moveTo("p", "WC_0", libsumo.person.getLanePosition("p") + 20, 0)


@pytest.mark.parametrize(("script", "moved"), [(list, []), (shift_vehicle, ["a"]), (shift_walker, ["person p"])])
def test_a_body_that_is_placed_is_reported_in_the_run_and_in_its_record(tmp_path, script, moved):
    for found in scripted(tmp_path, script):
        assert ([each["body"] for each in found["jumps"]], found["misplaced"]) == (moved, [])


def test_a_vehicle_that_first_appears_away_from_its_place_is_reported(tmp_path):
    fcd = tmp_path / "fcd.xml"
    config = star(tmp_path, trip("a", "SC-CN", 1, extra='departPos="30"'))
    im.run(config, sumo_options=["--fcd-output", fcd])
    assert im.verify(fcd, config)["motion"]["misplaced"] == []
    star(tmp_path, trip("a", "SC-CN", 1, extra='departPos="20"'))
    (found,) = im.verify(fcd, config)["motion"]["misplaced"]
    assert (found["vehicle"], found["position"]) == ("a", 30)
