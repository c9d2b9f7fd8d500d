"""BDAM_BENCHMARKS sets how many of the benchmark grids are tried."""

import itertools
import os

import pytest

import bdam
from bdam.methods.repair import repair
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance
from bdam.scoring.network import Network
from tests import brute_force

BENCHMARKS = int(os.environ.get("BDAM_BENCHMARKS", 3))


@pytest.mark.parametrize("number", range(1, BENCHMARKS + 1))
def test_no_ward_is_left_unsupplied(number):
    instance = benchmark(number)
    result = bdam.solve(instance, "milp-da", time_limit=300, alternatives=60 if BENCHMARKS > 3 else 4)
    blocked = brute_force.corridor(instance, result.plan.wards, result.plan.destroyed)
    open_arcs = [arc for arc in brute_force.arcs(instance, (), result.plan.destroyed) if arc[2] not in blocked]
    cost = sum(brute_force.distances(instance, open_arcs, hub)[ward] for ward, hub in result.plan.wards.items())
    print(f"benchmark {number}: {len(result.plan.wards)} wards, {len(result.repair) - 1} released, F = {result.F:.6f}")
    assert result.stop == "optimal" and not result.unsupplied
    assert result.D_U == pytest.approx(cost)


@pytest.mark.parametrize("engine", ["auto", "cbc", "highs"])
def test_the_trace_shows_the_repair_on_instance_1(engine):
    result = bdam.solve(benchmark(1), "milp-da", engine=engine, time_limit=300, threads=1, alternatives=4)
    first, *_, last = result.repair
    print(*result.repair, sep="\n")
    assert first.dropped is None and first.unsupplied and first.H == result.certificates["H"].value
    for before, after in itertools.pairwise(result.repair):
        assert after.dropped in before.unsupplied and after.wards == before.wards - 1
    assert (last.unsupplied, last.F) == ((), result.F) and last.H < first.H == pytest.approx(6.121320, abs=1e-6)


@pytest.mark.parametrize("engine", ["auto", "cbc", "highs"])
@pytest.mark.parametrize("near", "abc")
def test_of_equal_optima_it_keeps_the_cheapest_to_supply(engine, near):
    edges = [Edge(u, v, 1) for u, v in ("sa", "ab", "bc", "ct")]
    edges += [Edge("h", ward, 10 if ward == near else 20) for ward in "abc"]
    instance = Instance(edges=edges, source="s", target="t", edge_budget=0, supply={"h": 1})
    result = bdam.solve(instance, "milp-da", engine=engine, threads=1, time_limit=300)
    assert (dict(result.plan.wards), result.H, result.D_U) == ({near: "h"}, 4.5, 10)


@pytest.mark.parametrize(("lengths", "order"), [((3, 2), "ba"), ((2, 3), "ab"), ((2, 2), "ab")])
def test_repair_releases_the_least_valuable_ward_first_and_ties_go_by_node_order(lengths, order):
    edges = [Edge("s", "a", lengths[0]), Edge("a", "b", lengths[1]), Edge("b", "t", 1), Edge("h", "s", 1)]
    instance = Instance(edges=edges, source="s", target="t", edge_budget=0, supply={"h": 2})
    _, trace = repair(Network(instance), bdam.evaluate(instance, bdam.Plan({"b": None, "a": None})))
    assert [step.dropped for step in trace] == [None, *order]
