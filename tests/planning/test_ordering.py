import sys
from itertools import permutations
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from intersection_manager.planning.event.insertion import search_around
from intersection_manager.planning.event.ordering import Queue, respecting, search
from intersection_manager.planning.event.ordering_milp import improve
from intersection_manager.planning.milp.solvers import solver_named


def random_queue(seed, count):
    random = np.random.default_rng(seed)
    arrival, lanes = np.sort(random.uniform(0, 4, count)), random.integers(0, 4, count)
    same = (lanes[:, None] == lanes) & ~np.eye(count, dtype=bool)
    conflict = np.triu(random.random((count, count)) < 0.7, 1)
    separation = np.where(same, 1.5, random.uniform(-1, 2.5, (count, count)))
    separation = np.maximum(separation, 0.5 - separation.T)
    headway = np.where(conflict | conflict.T | same, arrival[:, None] + separation - arrival, -np.inf)
    deadline = np.where(random.random(count) < 0.2, 1.0, np.inf)
    return Queue(headway, np.triu(same), arrival, np.zeros(count), deadline, random.uniform(1, 2, count))


def allowed(queue, order):
    return not np.tril(queue.fixed[np.ix_(order, order)]).any()


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@given(seed=st.integers(0, 10**6), count=st.integers(2, 6))
def test_the_milp_finds_the_best_of_all_orders(solver, seed, count):
    queue = random_queue(seed, count)
    orders = [order for order in map(np.array, permutations(range(count))) if allowed(queue, order)]
    decision = improve(queue, np.arange(count), solver_named(solver))
    assert decision.by == "optimal"
    assert allowed(queue, decision.order)
    best = min(queue.cost(queue.delays(order)) for order in orders)
    assert queue.cost(queue.delays(decision.order)) == pytest.approx(best, abs=0.01)


@given(st.integers(0, 10**6), st.integers(1, 40))
def test_the_search_places_everyone_and_keeps_fixed_priorities(seed, count):
    queue = random_queue(seed, count)
    order = search(queue)
    assert sorted(order) == list(range(count))
    assert allowed(queue, order)


def test_a_wish_gives_way_to_fixed_priorities_and_survives_a_cycle():
    fixed = np.zeros((3, 3), bool)
    fixed[0, 2] = True
    assert respecting(fixed, np.array([2, 1, 0])).tolist() == [1, 0, 2]
    fixed[2, 0] = True
    assert respecting(fixed, np.array([2, 1, 0])).tolist() == [1, 2, 0]


@given(seed=st.integers(0, 10**6), count=st.integers(2, 9))
def test_a_walker_is_put_at_the_best_place_among_the_vehicles(seed, count):
    queue, walker = random_queue(seed, count), seed % count
    queue.weight[walker], queue.fixed[walker] = 0.3, False
    order = search_around(queue, np.arange(count) == walker)
    others = [np.insert(order[order != walker], place, walker) for place in range(count)]
    assert allowed(queue, order)
    best = min(queue.cost(queue.delays(other)) for other in others if allowed(queue, other))
    assert queue.cost(queue.delays(order)) == pytest.approx(best)


def test_a_pair_fixed_both_ways_does_not_upset_the_other_priorities():
    fixed = np.zeros((4, 4), bool)
    for leader, follower in ((0, 1), (1, 2), (2, 3), (3, 0), (0, 3)):
        fixed[leader, follower] = True
    assert respecting(fixed, np.array([2, 3, 1, 0])).tolist() == [0, 1, 2, 3]


def test_a_wide_search_keeps_the_junction_empty_for_a_weighted_vehicle():
    # The car is due 4 s earlier, but is slow to clear: going first costs the bus 2 s, and waiting costs it 6 s.
    headway, weight = np.array([[-np.inf, 2.0], [6.0, -np.inf]]), np.array([1.0, 10.0])
    queue = Queue(headway, np.zeros((2, 2), bool), np.array([0.0, 4.0]), np.zeros(2), np.full(2, np.inf), weight)
    assert (search(queue).tolist(), search(queue, wide=True).tolist()) == ([0, 1], [1, 0])


def _decided(seed):
    queue = random_queue(seed, 6)
    return improve(queue, np.arange(6), solver_named("highs")).order.tolist()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_solves_without_its_parents_threads():
    expected = list(map(_decided, range(5)))
    assert expected != [list(range(6))] * 5
    child = get_context("fork").Process(target=lambda: sys.exit(list(map(_decided, range(5))) != expected), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
