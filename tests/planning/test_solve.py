from dataclasses import replace
from itertools import product
from math import ceil

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from instances import PATHS, crossing, mixed, robot, traffic

import intersection_manager as im
from intersection_manager import Instance

METHODS = ["event", "grid", "grid-literal", "grid-conic"]
seeds = st.integers(0, 10**6)


def steps(instance, plan):
    return sum(ceil(plan.trajectory(each.id).reaches(instance.exit_position(each)) - 1e-6) for each in instance.robots)


@pytest.fixture(scope="module")
def examples(request):
    return request.config.rootpath / "examples"


def test_a_square_crossing_costs_one_robot_the_other_ones_passage():
    # Alone each takes 6.5 s. The second waits for 5 m of length and 2 m of width to pass at 10 m/s.
    plan = im.solve(crossing())
    assert plan.status == "optimal"
    assert plan.mean_sojourn == pytest.approx(6.5 + 0.7 / 2, abs=0.02)


def test_weights_and_forced_priorities_decide_who_goes_first():
    assert im.solve(crossing(weight=5)).priorities == [["b", "a"]]
    assert im.solve(crossing(weight=0.2)).priorities == [["a", "b"]]
    for method in METHODS:
        assert im.solve(crossing([("a", "b")], weight=5), method, horizon=12).priorities == [["a", "b"]]


@pytest.mark.parametrize(("forced", "expected"), [((), 6.5), ([("1", "3"), ("3", "2"), ("1", "2")], 8.4)])
@pytest.mark.parametrize("method", METHODS[1:])
def test_the_papers_three_vehicles(examples, method, forced, expected):
    plan = im.solve(replace(im.read_instance(examples / "three_vehicles.json"), priorities=forced), method)
    assert plan.mean_sojourn == pytest.approx(expected, abs=0.15)
    assert {tuple(pair) for pair in plan.priorities} == set(forced or [("3", "2"), ("2", "1"), ("3", "1")])


@settings(max_examples=15)
@given(seeds, st.integers(2, 5))
def test_grid_equals_the_literal_model_wherever_that_is_safe(seed, count):
    instance = traffic(seed, count)
    literal, grid = (im.solve(instance, method, horizon=18) for method in ("grid-literal", "grid"))
    assert grid.cause != "check"
    if literal.safe:
        assert steps(instance, grid) == steps(instance, literal)


@pytest.mark.parametrize(("seed", "count"), [(1, 3), (2, 4), (3, 5)])
def test_the_grid_models_agree_with_brute_force_over_priorities(seed, count):
    instance = traffic(seed, count)
    best = im.solve(instance, "grid", horizon=18)
    orders = product(*((pair, pair[::-1]) for pair in best.priorities))
    plans = [im.solve(replace(instance, priorities=order), "grid", horizon=18) for order in orders]
    least = min(steps(instance, plan) for plan in plans if plan.safe)
    assert steps(instance, best) == steps(instance, im.solve(instance, "grid-literal", horizon=18)) == least


@pytest.mark.parametrize("method", METHODS)
def test_solvers_agree(method):
    instance = traffic(5, 1 if method == "grid-conic" else 3)  # the free licence takes only small cones
    one, other = (im.solve(instance, method, horizon=14, solver=name) for name in (None, "gurobi"))
    assert one.safe
    assert one.mean_sojourn == pytest.approx(other.mean_sojourn, abs=0.001 if method == "event" else 0.05)


@settings(max_examples=30)
@given(seeds, st.integers(1, 4))
def test_event_solves_general_problems_and_its_bound_holds_for_every_method(seed, count):
    instance = mixed(seed, count)
    event, grid = im.solve(instance), im.solve(instance, "grid", time_limit=3)
    assert event.status in ("optimal", "feasible", "infeasible")
    assert grid.cause != "check"
    if grid.safe:
        assert event.lower_bound - 1e-6 <= min(event.mean_sojourn, grid.mean_sojourn)
    if event.safe:
        assert (event.status == "optimal") == (event.mean_sojourn <= event.lower_bound + 1e-3)


@settings(max_examples=6)
@given(seeds)
def test_cones_are_safe_between_steps_and_never_need_more_steps(seed):
    instance = traffic(seed, 3)
    conic, grid = im.solve(instance, "grid-conic"), im.solve(instance, "grid")
    assert conic.safe
    assert conic.mean_sojourn >= conic.lower_bound - 1e-5
    assert steps(instance, conic) <= steps(instance, grid)


def test_the_literal_model_binds_following_one_step_late():
    fast = {"max_speed": 15, "exit_speed": 15}
    robots = [
        robot("a", "east", entry_speed=3.6, **fast),
        robot("b", "east", entry_time=1.15, entry_speed=12.5, **fast),
    ]
    instance = Instance({"east": [(0, 0), (100, 0)]}, robots, 1)
    literal, grid = (im.solve(instance, method) for method in ("grid-literal", "grid"))
    assert (literal.status, literal.concerned) == ("unsafe", ["a", "b"])
    assert (grid.status, grid.cause) == ("infeasible", "initial_state")
    # Without a following distance it is possible, but not on this grid.
    closer = replace(instance, following_distance=0)
    assert (im.solve(closer).safe, im.solve(closer, "grid").cause) == (True, "step")


def test_the_literal_model_lets_a_robot_at_rest_leave_early():
    instance = Instance(PATHS, [robot("a", "east", entry_speed=0, entry_time=3)])
    literal, grid = (im.solve(instance, method) for method in ("grid-literal", "grid"))
    assert (literal.status, literal.concerned) == ("unsafe", ["a"])
    assert grid.mean_sojourn == pytest.approx(7.75, abs=0.1)  # 2.5 s to reach 10 m/s, then 52.5 m


def test_each_component_has_its_own_priority():
    robots = [robot("a", "east", entry_speed=0), robot("b", "twice", entry_speed=0)]
    # a meets first the crossing that b meets last
    forced = Instance(PATHS, robots, priorities=[("a", "b", 0), ("b", "a", 0)])
    for method in ("event", "grid"):
        assert sorted(im.solve(forced, method).component_priorities) == [["a", "b", 0], ["b", "a", 0]]
    assert im.solve(replace(forced, priorities=[("a", "b", 1), ("b", "a", 1)])).cause == "priorities"


def test_a_polygon_gains_over_its_bounding_rectangle():
    wedge = [(0, 0), (-5, 3), (-5, -3)]
    plans = [
        im.solve(Instance(PATHS, [robot(name, name, width=6, footprint=shape) for name in ("east", "north")]))
        for shape in (wedge, None)
    ]
    assert plans[0].safe
    assert plans[0].mean_sojourn < plans[1].mean_sojourn


@pytest.mark.parametrize("method", ["event", "grid"])
def test_windows_report_their_loss(method):
    # Planned together, the slow first robot lets the fast pair pass. Planned first, it makes them wait.
    robots = [robot("slow", "east", max_speed=4, entry_speed=4, entry_position=25)]
    robots += [robot(f"fast{k}", "north", entry_time=0.6 + 1.1 * k, weight=9) for k in range(2)]
    whole, windowed = (im.solve(Instance(PATHS, robots), method, step=0.5, window=window) for window in (None, 0.5))
    assert windowed.safe
    assert windowed.window_loss == pytest.approx(windowed.mean_sojourn - whole.mean_sojourn)
    assert windowed.window_loss > 0.1


@pytest.mark.parametrize("method", METHODS)
def test_failures_are_told_apart_and_name_the_robots(method):
    bystander = robot("c", "west", entry_time=3)
    close = [robot("a", "east", entry_position=37), robot("b", "north", entry_position=37), bystander]
    plan = im.solve(Instance(PATHS, close), method)
    assert (plan.status, plan.cause, plan.concerned) == ("infeasible", "initial_state", ["a", "b"])
    queue = [robot("a", "east"), robot("b", "east", entry_time=2), bystander]
    plan = im.solve(Instance(PATHS, queue, priorities=[("b", "a")]), method)
    assert (plan.status, plan.cause, plan.concerned) == ("infeasible", "priorities", ["a", "b"])
    plan = im.solve(Instance(PATHS, [robot("a", "east", entry_position=60, exit_speed=0)]), method)
    assert (plan.status, plan.cause) == ("infeasible", "exit_speed")
    if method != "event":
        plan = im.solve(crossing([("a", "b")]), method, horizon=7)
        assert (plan.status, plan.cause, plan.concerned) == ("unknown", "horizon", ["b"])


def test_a_cycle_of_forced_priorities_names_all_its_robots():
    robots = [robot("a", "east"), robot("b", "east", entry_time=1), robot("c", "north")]
    plan = im.solve(Instance(PATHS, robots, priorities=[("b", "c"), ("c", "a")]))
    assert (plan.cause, plan.concerned) == ("priorities", ["a", "b", "c"])


def test_the_warehouse_has_a_plan_with_and_without_time(examples):
    instance = im.read_instance(examples / "warehouse.json")
    assert (len(instance.robots), len({each.length for each in instance.robots})) == (20, 2)
    for limit in (None, 0.01):
        plan = im.solve(instance, time_limit=limit)
        assert plan.status == "feasible"
        assert plan.gap > 0
    assert max(component for *_, component in plan.component_priorities) >= 1


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_exported_models_give_the_same_optimum_elsewhere(tmp_path, suffix):
    def optimum(method):
        im.export_model(crossing(), tmp_path / f"model{suffix}", method, horizon=10, overwrite=True)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / f"model{suffix}"))
        highs.run()
        return highs.getObjectiveValue()

    assert optimum("event") == pytest.approx(im.solve(crossing()).mean_sojourn, abs=1e-3)
    # They leave at knots 7 and 8 of 0 to 10, and the tie-break adds about 1 for each.
    assert optimum("grid") == pytest.approx(7 + 8 - 2, abs=0.25)
    assert optimum("grid-literal") == pytest.approx(-(4 + 3) / 2 - 1, abs=0.25)


def test_knots_cover_the_stay_and_give_the_mean_sojourn():
    instance = mixed(4, 3)
    plan = im.solve(instance)
    stays = []
    for each in instance.robots:
        knots = plan.robots[each.id]
        assert knots["time"][0] <= each.entry_time
        assert knots["position"][-2] < instance.exit_position(each) <= knots["position"][-1] + 1e-9
        stays.append(plan.trajectory(each.id).reaches(instance.exit_position(each) - 1e-9) - each.entry_time)
    assert plan.mean_sojourn == pytest.approx(
        np.average(stays, weights=[each.weight for each in instance.robots]), abs=1e-3
    )


@pytest.mark.parametrize("method", ["grid", "grid-literal", "grid-conic"])
def test_a_plan_names_its_own_method_and_no_gap_below_zero(method):
    robot = im.Robot("a", "east", 5, 2, 10, 4, 3, entry_speed=3)
    plan = im.solve(im.Instance({"east": [(0, 0), (43, 0)]}, [robot]), method)
    assert (plan.found_by, f"found by {method}\n" in str(plan)) == (method, True)
    assert (plan.gap >= 0, "-0.0" in str(plan)) == (True, False)
