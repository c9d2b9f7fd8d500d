import math
import os

import pytest

from bdam.model.grids import benchmark
from bdam.verification.proofs.supplied.closure import Closure
from bdam.verification.roads import Roads
from bdam.verification.search import RouteSearch, Undecided
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 300))


def test_it_finds_a_plan_just_below_the_optimum_and_none_at_it():
    improvable = 0
    for seed in range(CASES):
        instance = brute_force.random_instance(seed)
        optimum, roads = brute_force.largest_h(instance), Roads(instance)
        if optimum < math.inf:
            assert RouteSearch(roads, optimum * (1 + 1e-9)).plan_above(math.inf) is None, seed
        if optimum > 0:
            below = min(optimum * (1 - 1e-9), 1e50)
            wards, destroyed, _ = RouteSearch(roads, below).plan_above(math.inf)
            assert brute_force.shortest(instance, wards, destroyed) > below, seed
            assert (set(wards), set(destroyed)) in [(set(w), set(d)) for w, d in brute_force.plans(instance)], seed
            improvable += bool(wards or destroyed)
    assert improvable > CASES / 3


def test_the_search_for_f_finds_a_plan_just_below_the_optimum_and_none_at_it():
    for seed in range(CASES):
        instance = brute_force.random_instance(seed)
        optimum, roads = brute_force.largest_f(instance), Roads(instance)
        if optimum < math.inf:
            assert Closure(roads, optimum * (1 + 1e-9)).plan_above(math.inf) is None, seed
        below = min(optimum * (1 - 1e-9) - 1e-15, 1e50)
        wards, destroyed, _ = Closure(roads, below).plan_above(math.inf)
        unsupplied, cost = brute_force.supply(instance, wards, destroyed)
        assert not unsupplied and brute_force.shortest(instance, wards, destroyed) - instance.w * cost > below, seed


@pytest.mark.parametrize(("number", "optimum"), [(1, 6.031120), (2, 6.409971), (3, 6.527877)])
def test_the_search_for_f_meets_the_optima_found_by_trying_every_plan(number, optimum):
    """On these grids the best plan must reshape the corridor to let supply through."""
    roads = Roads(benchmark(number))
    assert Closure(roads, optimum - 1e-6).plan_above(math.inf) is not None
    assert Closure(roads, optimum + 1e-6).plan_above(math.inf) is None


def test_running_out_of_time_is_no_proof():
    with pytest.raises(Undecided):
        RouteSearch(Roads(benchmark(1)), 100).plan_above(0)
