from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from sketches import EAST, NORTH, car, command, join, lane_path, measure

from intersection_manager.control.board import Board
from intersection_manager.control.joining import offer
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.safety.vehicles import Sighting, Vehicle, Zone

ARMS = [1, 1j, -1, -1j]
PATHS = [lane_path(source, target) for source in ARMS for target in ARMS if source != target]


def drive(seed, dt, euler, supervised=True):
    """Drive at random wanted speeds, with random full braking and random reordering. Return overlaps and exits."""
    random, schedule = np.random.default_rng(seed), Schedule(Board(dt, 1.0, euler=euler))
    overlaps = exits = 0
    wishes, braking = {}, {}
    for step in range(round(40 / dt)):
        way = PATHS[random.integers(len(PATHS))]
        entering = [
            s
            for s, v in schedule.vehicles.items()
            if v.path.spans[0] == way.spans[0] and schedule.cars["position"][s] < 15
        ]
        if random.random() < dt * 1.5 and not entering:
            body, decel = (Footprint(random.choice([2, 5, 12]), random.choice([1, 2, 2.5])), random.uniform(2, 7))
            vehicle = Vehicle(str(step), way, body, random.uniform(1, 5), decel, 15, zones=(Zone(20, 40, 52),))
            place = offer(schedule, vehicle, 0, random.uniform(0, 4), departs=True)
            assert place.unsafe == []
            schedule.add(place)
        if random.random() < dt:
            schedule.reorder(random.permutation(len(schedule.order)), schedule.fixed())
        for slot in schedule.order:
            if slot not in wishes or random.random() < dt:
                wishes[slot], braking[slot] = random.uniform(0, 30), random.random() < 0.15
        cars = schedule.cars[schedule.order]
        wanted = np.array([wishes[slot] for slot in schedule.order], dtype=float)
        slowest = np.maximum(cars["speed"] - cars["decel"] * dt, 0)
        speeds = (
            command(schedule, wanted) if supervised else np.clip(wanted, slowest, cars["speed"] + cars["accel"] * dt)
        )
        speeds = np.where([braking[slot] for slot in schedule.order], slowest, speeds)
        assert (speeds >= slowest).all()
        assert (speeds <= cars["speed"] + cars["accel"] * dt + 1e-9).all()
        shares = np.linspace(0, 1, 2 + int(dt * 10))[1:, None]
        moved = shares * dt * (speeds if euler else cars["speed"] + shares * (speeds - cars["speed"]) / 2)
        shapes = [
            shapely.polygons(
                schedule.vehicles[slot].footprint.along(schedule.vehicles[slot].path.legs[0].path, positions)
            )
            for slot, positions in zip(schedule.order, (cars["position"] + moved).T, strict=True)
        ]
        overlaps += sum(shapely.intersects(one, other).any() for one, other in combinations(shapes, 2))
        measure(schedule, cars["position"] + moved[-1], speeds)
        schedule.drop_passed()
        for slot in schedule.order[schedule.cars["position"][schedule.order] >= cars["end"]]:
            schedule.remove(int(slot))
            exits += 1
    return overlaps, exits


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.25, 0.5, 1.0]), st.booleans())
def test_random_speeds_and_random_full_braking_never_collide(seed, dt, euler):
    assert drive(seed, dt, euler)[0] == 0


def test_the_same_driving_collides_without_the_supervisor_and_gets_through_with_it():
    assert drive(1, 0.25, False, supervised=False)[0] > 0
    assert drive(1, 0.25, False)[1] >= 5


def test_stopping_points_alone_would_not_be_enough():
    """A leader with weak brakes stops beyond the junction, but too late for a fast follower to go on."""
    schedule = Schedule(Board(0.1, 1.0))
    straight = [way for way in PATHS if way.end == pytest.approx(92)]
    leader = join(schedule, Vehicle("slow", straight[0], Footprint(5, 2), 1, 0.2, 15), 38, 3)
    follower = join(schedule, Vehicle("fast", straight[1], Footprint(5, 2), 4, 3, 15), 0, 15)
    assert schedule.first[leader, follower, 0]
    measure(schedule, [38, 9], [3, 15])
    assert command(schedule, [3, 15])[1] < 15


@pytest.mark.parametrize("wary", [False, True])
def test_only_a_wary_vehicle_brakes_for_a_short_gap_behind_a_faster_leader(wary):
    schedule = Schedule(Board(0.1, 1.0))
    join(schedule, car("ahead", EAST), 12, 15)
    join(schedule, car("behind", EAST, min_gap=2.5, headway=1.0, wary=wary), 2, 8)
    assert (command(schedule, [15, 8])[1] < 8) == wary


@pytest.mark.parametrize(("idle", "relieved", "enters"), [(20, True, True), (20, False, False), (2, True, False)])
def test_among_drivers_only_gridlock_relief_lets_a_vehicle_in_behind_one_who_rests(idle, relieved, enters):
    schedule = Schedule(Board(0.1, 1.0))
    driver = schedule.seat(car("driver", EAST, human=True), 30, 0)
    slot = join(schedule, car("shy", NORTH, shy=True, free_until=45), 39.25, 0)
    schedule.sight(np.array([driver]), np.array([[30, 0, True, *Sighting(idle=idle)]]), stepped=False)
    if relieved:
        schedule.relieve(slot, 52)
    assert (schedule.guard().caps[1] > 0.01) == enters
