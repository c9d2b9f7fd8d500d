"""The path engine's search, with no heuristic to hide a wrong refutation. BDAM_CASES sets the number of networks."""

import dataclasses
import math
import os
import random
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog

import bdam
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.core.bound import surplus
from bdam.engines.paths.core.pool import Pool
from bdam.engines.paths.core.routes import Router
from bdam.engines.paths.core.search import ROUNDS
from bdam.engines.paths.engine import PathEngine, Steering
from bdam.engines.paths.simplex import MOST_COVER, Relaxation
from bdam.model.roads import roads
from bdam.scoring.network import Interdiction, Network
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 100))


def searched(instance, target, forgetful=False):
    """The best H that one search meets. A forgetful one loses its whole pool every few routes."""
    incumbent = Incumbent(Network(instance))
    pool = Pool(Router(incumbent.network), Limits())
    if forgetful:
        pool.empty = pool.empty[: ROUNDS + 4]
    for _ in Steering(pool, incumbent, min(target, pool.router.beyond)).steps():
        if incumbent.value == math.inf:
            break
    return incumbent.value


def town(seed):
    """About fifty nodes, with any mix of wards, costs, delays, zones, one-way streets and removal."""
    rng = random.Random(seed)
    base = bdam.grid(rng.randint(3, 5), rng.randint(6, 9), seed, supply={}, protected=())
    costs, delay_share = rng.choice([[1], [1], [1, 2, 3], [0.7, 1, math.sqrt(2)]]), rng.choice([0, 0.5])
    draw = rng.choice([lambda: rng.randint(0, 4), lambda: rng.uniform(1, 2), lambda: rng.expovariate(1)])
    edges = [
        edge._replace(
            length=draw(),
            cost=rng.choice(costs),
            delay=2 * draw() if rng.random() < delay_share else None,
            destroyable=rng.random() < 0.9 and not {edge.u, edge.v} & {base.source, base.target},
        )
        for edge in base.edges
    ]
    nodes = [node._replace(through=not 0 < node.x < 6 or node.y == 0 or rng.random() < 0.9) for node in base.nodes]
    return dataclasses.replace(
        base,
        nodes=tuple(nodes),
        edges=tuple(edges),
        directed=rng.random() < 0.5,
        g1=rng.choice([0.5, 2]),
        g2=rng.choice([0.5, 1, 3, math.inf]),
        edge_budget=rng.randint(2, 4),
        node_budget=rng.choice([0, 1, 2]),
    )


@cache
def by_highs(seed):
    result = bdam.solve(town(seed), "anchor", engine="highs", time_limit=300, threads=1)
    assert result.stop == "optimal"
    return result.H


def test_the_search_reaches_the_optimum_of_brute_force_when_aimed_at_it():
    for seed in range(3 * CASES):
        instance = brute_force.random_instance(seed)
        optimum = brute_force.largest_h(instance)
        assert searched(instance, optimum * (1 - 1e-8)) == pytest.approx(optimum, rel=1e-6, abs=0), seed


def test_no_refutation_is_false_with_lengths_and_delays_from_1e_minus_12_to_1e20():
    for seed in range(3 * CASES):
        instance, rng = brute_force.random_instance(seed), random.Random(seed)
        sizes = [10 ** rng.uniform(-12, 20) for _ in range(rng.randint(2, 5))]
        edges = [edge._replace(length=rng.choice(sizes), delay=rng.choice([None, *sizes])) for edge in instance.edges]
        optimum = brute_force.largest_h(instance := dataclasses.replace(instance, edges=tuple(edges)))
        assert searched(instance, optimum * (1 - 1e-8)) == pytest.approx(optimum, rel=1e-6, abs=0), seed


def test_the_kernels_of_the_core_equal_their_plain_twins():
    for seed in range(6):
        router, rng = Router(Network(town(seed))), np.random.default_rng(seed)
        pool, network = Pool(router, Limits()), router.network
        for _ in range(8):
            taken = np.flatnonzero(router.allowed & (rng.random(len(router.cost)) < 0.05))
            if route := router.shortest_route(taken.tolist(), router.beyond):
                length = network.shortest_length(router.interdiction(taken.tolist()))
                assert route.length + router.gains(route, taken).sum() == pytest.approx(length)
                pool.add(route)
        entries, slots = np.arange(len(pool.item)), np.array(list(pool.routes))
        gain, scale, weights = pool.gain[entries][:, slots], rng.random(len(pool.length)), rng.random(len(slots))
        assert (pool.rivals(0, entries >= 0, slots) == (gain > gain[0]).any(axis=1)).all()
        score, prices = np.minimum(1, gain * scale[slots]) @ weights, [pool.cost * (pool.kind == k) for k in (0, 1)]
        most = -linprog(-score, prices, [3, 1], bounds=(0, 1)).fun
        spare = surplus(pool, entries, np.array([3.0, 1.0]), scale, slots, weights)[0]
        assert spare == pytest.approx(most - weights.sum(), abs=1e-5)


@pytest.mark.parametrize("forgetful", [False, True])
def test_the_search_agrees_with_highs_on_towns(forgetful):
    for seed in range(CASES // 8):
        for target in (0.0, by_highs(seed) * (1 - 1e-8)):
            assert searched(town(seed), target, forgetful) == pytest.approx(by_highs(seed), rel=1e-6), seed


def test_the_engine_agrees_with_highs_on_towns_and_takes_nothing_idle():
    for seed in range(CASES // 8):
        incumbent = Incumbent(network := Network(town(seed)))
        PathEngine().maximise(incumbent, Limits())
        assert incumbent.certified
        assert incumbent.value == pytest.approx(by_highs(seed), rel=1e-6), seed
        wards, destroyed = map(set, incumbent.best)
        smaller = [Interdiction.of(wards - {ward}, destroyed) for ward in wards]
        smaller += [Interdiction.of(wards, destroyed - {edge}) for edge in destroyed]
        assert all(network.shortest_length(plan) < incumbent.value for plan in smaller), seed


@pytest.mark.parametrize("settings", [{}, {"node_budget": 1, "edge_budget": 2}])
def test_the_engine_agrees_with_highs_on_roads(settings):
    ours, theirs = (
        bdam.solve(roads(600, seed=2, **settings), "anchor", engine=engine, time_limit=300, threads=1)
        for engine in ("paths", "highs")
    )
    assert ours.stop == theirs.stop == "optimal"
    assert ours.H == pytest.approx(theirs.H, rel=1e-6)


def test_the_relaxation_and_its_bound_match_a_general_solver():
    compared = 0
    for seed in range(10):
        router, rng = Router(Network(dataclasses.replace(town(seed), node_budget=2))), np.random.default_rng(seed)
        pool, items = Pool(router, Limits()), np.arange(len(router.cost))
        for _ in range(30):
            pool.add(router.evasive_route([], items, rng.random(len(items)), 3.0, math.inf))
        scale = 1 / np.where(pool.length < math.inf, pool.length[:30].max() + 1 - pool.length, math.inf)
        entries, budgets = np.arange(len(pool.item)), np.array([4.0, 2.0])
        cover = np.minimum(1, pool.gain[entries, :30] * scale[:30]).T
        prices = [pool.cost * (pool.kind == kind) for kind in (0, 1)]
        rows = np.column_stack([[1] * 30 + [0, 0], np.vstack([-cover, *prices])])
        bounds = [(None, MOST_COVER)] + [(0, 1)] * len(entries)
        optimum = -linprog([-1] + [0] * len(entries), rows, [0] * 30 + [*budgets], bounds=bounds).fun
        relaxation = Relaxation(pool, entries, budgets)
        relaxation.solve(scale)
        if optimum < MOST_COVER - 1e-6:
            spare = surplus(pool, entries, budgets, scale, *relaxation.weights())[0]
            assert spare == pytest.approx(optimum - 1, abs=1e-5) if optimum >= 1 else optimum - 1 - 1e-6 <= spare < 0
            compared += 1
    assert compared >= 5
