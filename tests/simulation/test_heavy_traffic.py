import pytest
from scenes import assert_clean, every_turn, flows, records, star

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star


@pytest.mark.real
def test_reordering_beats_first_come_in_a_queue_and_a_seed_fixes_it(tmp_path):
    config = star(tmp_path, flows(every_turn(), 400, 60))
    event, again, fcfs = (im.run(config, policy=policy).summary for policy in ("event", "event", "fcfs"))
    assert_clean(event)
    assert event["delay"] == again["delay"]
    assert event["delay"]["mean"] < 0.7 * fcfs["delay"]["mean"]
    assert event["planning"]["search"] > 0


@pytest.mark.parametrize("limit", [15, 60])
def test_a_side_road_gets_through_a_saturated_main_road_in_time(tmp_path, limit):
    routes = flows("WC-CE EC-CW", 7000, 70) + flows("SC-CW", 300, 70, kind="bus")
    summary = im.run(star(tmp_path, routes, Star(lanes=2, length=150), end=90), max_wait=limit).summary
    assert_clean(summary, everyone=False)
    assert 5 < summary["max_wait"] <= limit


def test_a_vehicle_that_has_to_wait_still_crosses_fast(tmp_path):
    config = star(tmp_path, flows("WC-CE EC-CW NC-CS SC-CN", 1500, 40), fcd_output="fcd.xml")
    assert im.run(config).summary["delay"]["max"] > 3
    inside = [float(each["speed"]) for each in records(tmp_path / "fcd.xml", "vehicle") if each["lane"].startswith(":")]
    assert min(inside) > 10
