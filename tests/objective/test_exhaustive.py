"""The search for F against brute force. BDAM_CASES sets the number of random networks."""

import dataclasses
import math
import os
import random
from functools import cache

import numpy as np
import pytest

import bdam
from bdam.engines.choose import make_engine
from bdam.engines.limits import Limits
from bdam.model.instance import Edge, Instance, Node
from bdam.objective import exhaustive
from bdam.objective.exhaustive import Exhaustive
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.objective.relaxation import priced_milp
from bdam.objective.supply import prices, score
from bdam.scoring.network import Interdiction, Network
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 60))


def supplied_instance(seed):
    """Any network that the model allows, with supply nodes and edges of their own, so that wards can be reached."""
    rng, instance = random.Random(seed), brute_force.random_instance(seed)
    ids, scale = [node.id for node in instance.nodes], max(edge.length for edge in instance.edges) or 1
    hubs = [f"hub{number}" for number in range(rng.choice([0, 1, 1, 2]))]
    roads = [Edge(hub, rng.choice(ids), scale * rng.choice([0, 0.1, 0.5, 1]), destroyable=False) for hub in hubs * 2]
    nodes = [instance.nodes[0]._replace(id=hub, through=rng.random() < 0.5) for hub in hubs]
    return dataclasses.replace(
        instance,
        nodes=(*instance.nodes, *nodes),
        edges=(*instance.edges, *roads),
        supply={hub: rng.randint(1, 2) for hub in hubs or [instance.source, instance.target]},
        g1=instance.g1 or 1,
        node_budget=instance.node_budget or None,
    )


def tied_instance(seed):
    """A tiny grid, whose ties make wide corridors. Some lengths are off by about the tie tolerance."""
    rng, grid = random.Random(seed), bdam.grid(2, 2, seed=seed)
    errors = rng.choice([[0], [0], [0, 1e-9, 2.7e-9, 7e-9], [0, 1e-7]])
    return dataclasses.replace(
        grid,
        edges=tuple(edge._replace(length=edge.length * (1 + rng.choice(errors) * math.e / 3)) for edge in grid.edges),
        protected=(),
        supply=rng.choice([{"0_2": 3}, {"0_2": 1, "2_0": 2}]),
        g1=rng.choice([0.5, 1, 3]),
        g2=rng.choice([0.001, 0.5, 1, math.inf]),
        w=rng.choice([0.001, 0.01, 0.1, 1]),
        edge_budget=rng.choice([1, 1, 2]),
    )


@cache
def case(seed):
    instance = (tied_instance if seed % 4 == 0 else supplied_instance)(seed)
    return instance, brute_force.largest_h(instance), brute_force.largest_f(instance)


class Unassisted(SuppliedIncumbent):
    """Keeps every bound as it was stated, before a better plan or bound could hide a false one."""

    stated = math.inf

    def prove(self, bound):
        self.stated = min(self.stated, bound)
        super().prove(bound)


def test_best_certifies_the_optimum_of_exhaustive_search():
    with_wards = below_h = 0
    for seed in range(CASES):
        instance, longest, optimum = case(seed)
        result = bdam.solve(instance, threads=1, time_limit=300)
        assert result.F == pytest.approx(optimum, rel=1e-6, abs=0), seed
        assert result.stop == "optimal" and not result.unsupplied, seed
        assert result.certificates["F"].bound >= optimum * (1 - 1e-9), seed
        with_wards, below_h = with_wards + bool(result.plan.wards), below_h + (result.H < longest * (1 - 1e-6))
    print(f"F* met in all {CASES} cases: {with_wards} optima have wards, and {below_h} give up some H")
    assert with_wards > CASES / 5 and below_h > CASES / 10


@pytest.mark.parametrize("threads", [1, 3])
def test_branching_alone_finds_the_optimum(threads, monkeypatch):
    """No heuristic hides a branch that was wrongly cut. With three threads, the tree is split at every step."""
    monkeypatch.setattr(exhaustive, "SLICE", 0)
    monkeypatch.setattr(exhaustive, "WORK", 0)
    for seed in range(CASES):
        instance, longest, optimum = case(seed)
        incumbent = Unassisted(Network(instance), longest * [1, 1.5, math.inf][seed % 3] if longest else 0.0)
        search = Exhaustive(incumbent)
        search.bound(200 * (seed % 2), Limits())
        search.run(Limits(threads=threads))
        assert incumbent.certified and incumbent.value == pytest.approx(optimum, rel=1e-6, abs=0), seed
        assert incumbent.stated >= optimum, seed


def airlifted(seed):
    """A grid too large for brute force. Each ward has a road of its own from the supply, so no corridor matters."""
    rng = random.Random(seed)
    grid = bdam.grid(3, rng.choice([3, 4]), seed=seed, g1=rng.choice([0.5, 1]), g2=rng.choice([0.3, 0.5, 1]))
    stretch, costs = rng.choice([[1], [1, 1.1, 1.37]]), rng.choice([[1], [1, 1, 0.6, 1.5]])
    edges = [edge._replace(length=edge.length * rng.choice(stretch), cost=rng.choice(costs)) for edge in grid.edges]
    edges += [Edge("hub", node.id, rng.randint(1, 9), destroyable=False) for node in grid.nodes]
    directed = [*edges, *(edge._replace(u=edge.v, v=edge.u) for edge in edges if edge.u != "hub")]
    nodes = (*grid.nodes, Node("hub"))
    settings = {"directed": True, "supply": {"hub": rng.randint(2, 6)}, "w": rng.choice([0.001, 0.03])}
    return dataclasses.replace(grid, nodes=nodes, edges=tuple(directed), **settings)


def test_rounded_rows_never_cut_off_the_optimum_of_a_milp_solver():
    """The search starts just below the optimum and under the least ceiling, where it prunes hardest."""
    for seed in range(CASES // 10):
        network = Network(instance := airlifted(seed))
        ceiling = bdam.solve(instance, "anchor", engine="highs", threads=1, time_limit=300).certificates["H"].bound
        witness, incumbent = SuppliedIncumbent(network, ceiling), Unassisted(network, ceiling)
        priced_milp(witness, make_engine("highs"), Limits().within(300))
        assert witness.value == pytest.approx(witness.bound, rel=1e-5), seed
        incumbent.value = witness.value * (1 - 1e-4)
        search = Exhaustive(incumbent)
        search.bound(1000, Limits())
        search.run(Limits())
        assert incumbent.value == pytest.approx(witness.value, rel=1e-6) and incumbent.stated >= witness.value, seed


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_the_priced_milp_bounds_f_and_is_often_tight(solver):
    tighter = 0
    for seed in range(CASES // 4):
        instance, longest, optimum = case(seed)
        incumbent = Unassisted(Network(instance), longest)
        for _ in range(2):  # the second takes its tolls from the first one's plan
            priced_milp(incumbent, make_engine(solver), Limits().within(120))
        assert incumbent.stated >= optimum >= incumbent.value * (1 - 1e-9), seed
        tighter += incumbent.stated < longest * (1 - 1e-5)
    assert tighter > CASES / 20


def test_the_compiled_score_is_the_judges_and_prices_stay_below_it():
    for seed in range(CASES):
        instance, longest, _ = case(seed)
        rng, network = random.Random(seed), Network(instance)
        incumbent = SuppliedIncumbent(network, longest)
        arena, plans = incumbent.arena, list(brute_force.plans(instance))
        tolls = np.array([rng.choice([0, 0.3, 2]) * network.length.max() for _ in network.hubs])
        weight, rebate = prices(network, arena, tolls)
        for wards, destroyed in rng.choices(plans, k=10):
            chosen = arena.flags(Interdiction.of(map(instance.index.get, wards), destroyed))
            plan = network.plan(arena.interdiction(chosen))
            length, cost, unsupplied = score(arena, incumbent.scoring, chosen)
            assert length == pytest.approx(brute_force.shortest(instance, wards, destroyed), rel=1e-12), seed
            judged = brute_force.supply(instance, list(plan.wards), plan.destroyed)
            assert (unsupplied, cost) == pytest.approx(judged, rel=1e-9), seed
            assert unsupplied or weight[chosen].sum() <= (instance.w * cost + rebate) * (1 + 1e-12), seed


def test_an_edge_that_adds_nothing_to_h_is_destroyed_to_open_a_supply_route():
    """The routes by b and by c tie. Destroying c–t takes the second out of the corridor, and supply can use a–c."""
    edges = [Edge("s", "a", 10, destroyable=False), Edge("h", "c", 1, destroyable=False), Edge("c", "t", 1)]
    edges += [Edge(u, v, 1, destroyable=False) for u, v in ("ab", "bt", "ac")]
    instance = Instance(edges=edges, source="s", target="t", edge_budget=1, supply={"h": 1}, protected=("b", "c"))
    result = bdam.solve(instance)
    assert (dict(result.plan.wards), list(result.plan.destroyed), result.stop) == ({"a": "h"}, [2], "optimal")
    assert result.F == pytest.approx(17 - 0.001 * 2)
