"""The search for F against brute force and a MILP solver. BDAM_CASES sets the number of random networks."""

import dataclasses
import math
import os
import random

import numpy as np
import pulp
import pytest

import bdam
from bdam.engines.limits import Limits
from bdam.engines.protocol import Cover, Declined
from bdam.engines.team import Team
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance, Node
from bdam.objective.arena import score
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.objective.prices import Prices
from bdam.objective.search import Range
from bdam.scoring.network import Interdiction, Network
from tests import brute_force
from tests.objective.networks import LISTERS, Unassisted, case, limited, lister_of, searched

CASES = int(os.environ.get("BDAM_CASES", 60))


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


@pytest.mark.parametrize("lister", LISTERS)
@pytest.mark.parametrize("limits_on_supply", [False, True])
def test_listing_alone_finds_the_optimum(lister, limits_on_supply):
    """From the empty plan, and from a value just below the optimum, where it prunes hardest."""
    searches = 0
    for seed in range(CASES):
        instance, longest, optimum = case(seed)
        if limits_on_supply:
            optimum = brute_force.largest_f(instance := limited(instance, seed))
        incumbent = Unassisted(Network(instance), longest * [1, 1.5, math.inf][seed % 3] if longest else 0.0)
        if seed % 2 and optimum < math.inf:
            incumbent.value = max(incumbent.value, optimum * (1 - 1e-5))
        try:
            searches += bool(searched(incumbent, lister, threads=1 + seed % 2).staircase.stairs)
        except Declined:
            continue
        assert incumbent.value == pytest.approx(optimum, rel=1e-6, abs=0), seed
        assert incumbent.stated >= optimum and (incumbent.certified or not optimum), seed
    assert searches > CASES / 2


@pytest.mark.parametrize("seed", [83, 285])
def test_ranges_widen_where_no_ward_on_a_short_route_weighs_anything(seed):
    instance, longest, optimum = case(seed)
    search = searched(incumbent := Unassisted(Network(instance), longest), "labels")
    assert incumbent.value == pytest.approx(optimum, rel=1e-6) and len(search.staircase.stairs) < 50


class Recorder:
    """The protocol's `Wanted`, which only notes what it is given."""

    keeps_evidence = False

    def __init__(self, threshold, weight, limit):
        self.threshold, self.weight, self.limit, self.taken = threshold, weight, limit, []

    def offer(self, plans):
        pass

    def take(self, plans, limit):
        self.taken += [set(plan[plan >= 0].tolist()) for plan in plans]


@pytest.mark.parametrize("lister", LISTERS)
def test_every_plan_within_a_cover_holds_one_that_was_listed(lister):
    held = empty = 0
    for seed in range(CASES):
        rng, (instance, longest, _) = random.Random(seed), case(seed)
        network = Network(instance)
        weight = np.array([rng.choice([0, 1, 1, 2.5, rng.random(), math.inf]) for _ in range(network.node_count)])
        lengths = {plan: brute_force.shortest(instance, *plan) for plan in brute_force.plans(instance)}
        if not (thresholds := sorted({each for each in lengths.values() if min(lengths.values()) < each < math.inf})):
            continue
        wanted = Recorder(rng.choice(thresholds[-4:]), weight, rng.choice([0, 1, 2, 3.5, 9]))
        try:
            cover = lister_of(lister, network, longest).cover(wanted, 600, Limits())
        except Declined:
            continue
        assert cover.limit >= wanted.limit, seed
        for (wards, destroyed), length in lengths.items():
            nodes = [instance.index[ward] for ward in wards]
            if length >= wanted.threshold and weight[nodes].sum() <= min(cover.limit, 1e9):
                items = {*nodes, *(network.node_count + network.item[list(destroyed)]).tolist()}
                assert any(plan <= items for plan in wanted.taken), seed
                held += 1
        empty += not wanted.taken
    assert held > CASES and empty > CASES / 20


def airlifted(seed):
    """A grid too large for brute force. Each ward has a road of its own from the supply, so no corridor matters."""
    rng = random.Random(seed)
    grid = bdam.grid(3, rng.choice([3, 4]), seed=seed, g1=rng.choice([0.5, 1]), g2=rng.choice([0.3, 0.5, 1]))
    stretch, costs = rng.choice([[1], [1, 1.1, 1.37]]), rng.choice([[1], [1, 1, 0.6, 1.5]])
    edges = [edge._replace(length=edge.length * rng.choice(stretch), cost=rng.choice(costs)) for edge in grid.edges]
    edges += [Edge("hub", node.id, rng.uniform(0.1, 1), destroyable=False) for node in grid.nodes]
    directed = [*edges, *(edge._replace(u=edge.v, v=edge.u) for edge in edges if edge.u != "hub")]
    nodes = (*grid.nodes, Node("hub"))
    settings = {"directed": True, "supply": {"hub": rng.randint(2, 6)}, "w": rng.choice([0.01, 0.3])}
    return dataclasses.replace(grid, nodes=nodes, edges=tuple(directed), **settings)


def largest_f_by_milp(instance):
    """The paper's MILP, with each ward's one supply road in the objective."""
    problem, roads = pulp.LpProblem(sense=pulp.LpMinimize), [edge for edge in instance.edges if edge.u == "hub"]
    far = {node.id: problem.add_variable(f"far{k}", 0, 1000) for k, node in enumerate(instance.nodes)}
    ward = {edge.v: problem.add_variable(f"ward{k}", cat="Binary") for k, edge in enumerate(roads)}
    cut = {k: problem.add_variable(f"cut{k}", cat="Binary") for k, edge in enumerate(instance.edges) if edge.u != "hub"}
    problem += pulp.lpSum(instance.w * edge.length * ward[edge.v] for edge in roads) - far[instance.target]
    for k, edge in ((k, instance.edges[k]) for k in cut):
        problem += far[edge.v] - far[edge.u] <= edge.length * (1 + instance.g1 * ward[edge.v] + instance.g2 * cut[k])
    problem += far[instance.source] + pulp.lpSum(ward[node] for node in instance.barred & ward.keys()) == 0
    problem += pulp.lpSum(ward.values()) <= instance.ward_limit
    problem += pulp.lpSum(instance.edges[k].cost * cut[k] for k in cut) <= instance.spend_limit
    problem.solve(pulp.HiGHS(msg=False, gapRel=1e-7))
    return -problem.objective.value()


@pytest.mark.parametrize("lister", LISTERS)
def test_on_grids_too_large_for_brute_force_it_finds_the_optimum_of_a_milp_solver(lister):
    for seed in range(CASES // 15):
        optimum, network = largest_f_by_milp(airlifted(seed)), Network(airlifted(seed))
        incumbent = Unassisted(network, bdam.solve(network.instance, "anchor", threads=1).certificates["H"].bound)
        incumbent.value = optimum * (1 - 1e-3)
        searched(incumbent, lister)
        assert incumbent.value == pytest.approx(optimum, rel=1e-5) and incumbent.certified, seed


def test_the_compiled_score_is_brute_forces_and_prices_stay_below_it():
    for seed in range(CASES):
        instance, longest, _ = case(seed)
        instance = limited(instance, seed) if seed % 2 else instance
        rng, network = random.Random(seed), Network(instance)
        incumbent = SuppliedIncumbent(network, longest)
        arena, plans = incumbent.arena, list(brute_force.plans(instance))
        tolls = np.array([rng.choice([0, 0.3, 2]) * network.length.max() for _ in network.hubs])
        prices = Prices.of(network, tolls, np.where(np.isin(network.road, incumbent.closed), np.inf, network.length))
        for wards, destroyed in rng.choices(plans, k=10):
            chosen = arena.flags(Interdiction.of(map(instance.index.get, wards), network.item[list(destroyed)]))
            plan = network.plan(arena.interdiction(chosen))
            length, cost, unsupplied = score(arena, incumbent.scoring, chosen)
            assert length == pytest.approx(brute_force.shortest(instance, wards, destroyed), rel=1e-12), seed
            judged = brute_force.supply(instance, list(plan.wards), plan.destroyed)
            assert (unsupplied, cost) == pytest.approx(judged, rel=1e-9), seed
            if not unsupplied and cost <= instance.supply_limit:
                assert arena.by_item(prices.weight)[chosen].sum() <= cost + prices.rebate, seed


def test_a_stair_is_no_higher_than_the_plans_were_closed():
    """An engine's word for its cover counts only up to the weight that `take` has dealt with."""
    incumbent = SuppliedIncumbent(Network(benchmark(1)), 6.2)
    search = searched(incumbent, "labels")
    wanted = Range(search, 6.0, 6.2, 0.0, 600, Team(Limits()))
    wanted.take(np.zeros((0, 0), np.int32), 7.0)
    assert wanted.stair(Cover(math.inf, lambda: None)).limit == 7.0


def test_a_checkpoint_keeps_the_plan_and_the_stairs(tmp_path, monkeypatch):
    instance = dataclasses.replace(benchmark(7), w=0.03)
    first = bdam.solve(instance, threads=1, time_limit=600, checkpoint=tmp_path)
    monkeypatch.setattr(Range, "__init__", lambda *_: pytest.fail("a range was covered again"))
    again = bdam.solve(instance, threads=1, time_limit=600, checkpoint=tmp_path)
    assert first.stop == again.stop == "optimal" and again.F == pytest.approx(first.F, rel=1e-9)
    assert first.certificates["F"].bound < first.certificates["H"].bound - 0.1


def test_an_edge_that_adds_nothing_to_h_is_destroyed_to_open_a_supply_route():
    """The routes by b and by c tie. Destroying c–t takes the second out of the corridor, and supply can use a–c."""
    edges = [Edge("s", "a", 10, destroyable=False), Edge("h", "c", 1, destroyable=False), Edge("c", "t", 1)]
    edges += [Edge(u, v, 1, destroyable=False) for u, v in ("ab", "bt", "ac")]
    instance = Instance(edges=edges, source="s", target="t", edge_budget=1, supply={"h": 1}, protected=("b", "c"))
    result = bdam.solve(instance)
    assert (dict(result.plan.wards), list(result.plan.destroyed), result.stop) == ({"a": "h"}, [2], "optimal")
    assert result.F == pytest.approx(17 - 0.001 * 2)
