"""The path engine's search against brute force and HiGHS, with no incumbent to hide a wrong refutation."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

import bdam
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.core.branch import LEFT
from bdam.engines.paths.core.tree import Debt
from bdam.engines.paths.engine import PathEngine
from bdam.model.instance import Edge, Instance, Node
from bdam.model.roads import roads
from bdam.scoring.network import Interdiction, Network
from tests import brute_force
from tests.engines.paths.networks import (
    CASES,
    ROOMY,
    WAYS,
    any_magnitude,
    braid,
    by_highs,
    featured,
    reached,
    started,
    town,
)


def assert_exact(instance, optimum, *way):
    """The search finds the optimum when aimed at it, and nothing when aimed above it."""
    if optimum > 0:
        assert reached(instance, optimum * (1 - 1e-8), *way) == pytest.approx(optimum, rel=1e-6, abs=0)
    if optimum < math.inf:
        assert reached(instance, optimum * (1 + 1e-6) or 1e-13, *way) is None


@pytest.mark.parametrize("make", [brute_force.random_instance, featured, any_magnitude])
def test_the_search_agrees_with_brute_force(make):
    for seed in range(CASES):
        assert_exact(make(seed), brute_force.largest_h(make(seed)), *list(WAYS.values())[seed % len(WAYS)])


@pytest.mark.parametrize("way", WAYS)
def test_the_search_agrees_with_brute_force_where_it_has_to_branch(way):
    for seed in range(CASES // 10):
        assert_exact(*braid(seed), *WAYS[way])


@pytest.mark.parametrize("way", WAYS)
def test_the_search_agrees_with_highs_on_towns(way, monkeypatch):
    paid, pieces = [], Debt.pieces
    monkeypatch.setattr(Debt, "pieces", lambda debt: paid.append(len(debt.rivals)) or pieces(debt))
    for seed in range(CASES // 10):
        assert_exact(town(seed), by_highs(seed), *WAYS[way])
    assert WAYS[way][1] == 1 or WAYS[way][0].few_cuts or (0 in paid and max(paid) > 1)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_engine_agrees_with_highs_on_towns_and_takes_nothing_idle(threads):
    for seed in range(CASES // 10):
        incumbent = Incumbent(network := Network(town(seed)))
        PathEngine(ROOMY._replace(head_start=10**5, turn=10**5)).maximise(incumbent, Limits(threads=threads))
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


def test_a_plan_that_is_a_rounding_error_over_the_budget_is_not_taken():
    edges = (Edge("s", "a", 1, cost=0.5), Edge("a", "t", 2, cost=0.5 + 1.001e-9))
    instance = Instance(
        name="tight", nodes=tuple(map(Node, "sat")), edges=edges, source="s", target="t", g2=1, edge_budget=1
    )
    assert_exact(instance, 5)


def test_the_relaxation_matches_a_general_solver():
    compared = 0
    for seed in range(CASES // 10):
        proof, (worker,) = started(Network(town(seed)), 0.97 * by_highs(seed))
        worker.begin(proof)
        lp, cuts, branch = worker.search.lp, worker.search.cuts, worker.search.branch
        for _ in range(6):
            changes = branch.now["changes"]
            worker.advance(1)
            if worker.outcome or worker.now["nodes"] or (branch.trail[changes : branch.now["changes"], 1] != 0).any():
                break
            rows, free = lp.now["rows"] - 2, branch.free[: branch.now["columns"]]
            table = np.zeros((rows, len(free)))
            for cut, entries in enumerate(map(slice, cuts.start[:rows], cuts.start[1:])):
                table[cut, cuts.column[entries]] = cuts.coefficient[entries]
            kinds, units = [free < branch.now["edges"], free >= branch.now["edges"]], np.array([lp.now["unit"], 1])
            spending = np.array([branch.cost[free] * kind / unit for kind, unit in zip(kinds, units, strict=True)])
            both = np.column_stack([[-1, -1] + [0] * rows, np.vstack([spending, -table])])
            tops = [*np.where(np.any(kinds, axis=1), branch.purse[LEFT] / units, 1e3), *-cuts.need[:rows]]
            if rows:
                best = linprog([1] + [0] * len(free), both, tops, bounds=[(None, None)] + [(0, 1)] * len(free))
                assert lp.value[0] == pytest.approx(best.fun, abs=1e-4)
                compared += 1
    assert compared >= 10
