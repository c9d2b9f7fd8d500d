"""The core, driven by a strategy that hands it nonsense. Whatever it is told, its bounds must hold."""

import itertools
import math
import os

import numpy as np
import pytest

from bdam.engines.demands.core.pool import Offer
from bdam.engines.demands.core.problem import DemandProblem
from bdam.engines.demands.core.rows import accept, propose
from bdam.engines.demands.core.search import DemandBranch, DemandSearch, Relaxation
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.errors import SolverError
from bdam.model.instance import Edge, Instance
from bdam.scoring.network import Network
from tests.trip_cases import added, case, lengths, mixed, noise, town

CASES = int(os.environ.get("BDAM_CASES", 40))


def random_offer(problem, rng):
    """Walks back from each pair's end. They may cross zones, loop, stop short, or hold an arc from elsewhere."""
    graph, forest = problem.graph, problem.forest

    def walk(root, node):
        arcs = []
        while len(arcs) < 7 and (node != root or rng.random() < 0.05):
            if not len(entering := np.flatnonzero(graph.head == node)):
                break
            direct = entering[graph.tail[entering] == root]
            arcs.append(rng.choice(direct if len(direct) and rng.random() < 0.7 else entering))
            node = graph.tail[arcs[-1]]
        if arcs and rng.random() < 0.2:
            arcs[rng.integers(len(arcs))] = rng.integers(-2, len(graph.tail) + 2)
        return arcs[rng.random() < 0.1 :]

    def offer(pool, low, high):
        pairs = [(tree, pair) for tree in range(low, high) for pair in range(*forest.first[tree : tree + 2])]
        walks = [walk(forest.root[tree], forest.end[pair]) for tree, pair in pairs for _ in range(12)]
        keep = rng.integers(-(2**63), 2**63, len(pairs)) | rng.choice([0, -1], len(pairs))
        starts, arcs = np.cumsum([0, *map(len, walks)]), np.array([*itertools.chain(*walks)], np.int32)
        return Offer(keep, 12 * np.arange(len(pairs) + 1), starts, arcs)

    return offer


def scramble(relaxation, rng):
    table, mixture = relaxation.table, relaxation.mixture
    for block in range(-1, len(table.blocks)):
        for share in (1.0, rng.choice([0.3, 0.0, -1.0, 2.0, math.nan])):
            chains, packings = rng.integers(-(2**63), 2**63, (2, table.blocks[-1])) | rng.choice([0, -1], (2, 1))
            propose(table, mixture, block, chains, packings)
            accept(mixture, share)


def searched(make, seed, rng):
    search = DemandSearch(DemandProblem(Network(case(make, seed)[0])))
    for _ in range(2):
        search.extend(random_offer(search.problem, rng), Team(Limits()))
    return search


@pytest.mark.parametrize(("make", "share"), [(mixed, 2), (town, 5)])
def test_any_routes_chains_and_packings_bound_each_plan(make, share):
    for seed in range(CASES // share):
        instance, search = case(make, seed)[0], searched(make, seed, rng := np.random.default_rng(seed))
        problem, before, slack = search.problem, lengths(instance), noise(instance)
        closed = tuple(rng.permutation(np.flatnonzero(problem.affordable(())))[: seed % 3 == 0].tolist())
        live = np.packbits(rng.random(len(problem.cost)) < 0.8).tobytes()
        scramble(relaxation := Relaxation(search, DemandBranch(closed, live, math.inf), 2), rng)
        row, (bound, with_it, without) = relaxation.row(), relaxation.bounds()
        for places in itertools.chain(*(itertools.combinations(range(len(with_it)), size) for size in range(4))):
            if problem.network.allows(chosen := problem.plan([*closed, *relaxation.items[list(places)]])):
                plan = problem.network.plan(chosen)
                value = added(instance, plan.wards, plan.destroyed, before) - slack
                assert value <= (relaxation.table.constant + row[-1] + row[list(places)].sum()) * (1 + 1e-9), seed
                assert value <= min([bound, *with_it[list(places)], *np.delete(without, places)]), seed


@pytest.mark.parametrize(("make", "share"), [(mixed, 1), (town, 10)])
def test_no_goal_and_no_pick_brings_the_bound_below_the_optimum(make, share):
    for seed in range(CASES // share):
        (instance, best), search = case(make, seed), searched(make, seed, rng := np.random.default_rng(seed))
        goals, least = (
            [best * 0.9, 0.0] + ([best * 1.5, math.inf, math.nan] if seed % 2 else []),
            best - noise(instance),
        )
        while len(search):
            scramble(relaxation := Relaxation(search, rng.choice(search.highest(5)), 2), rng)
            pick = rng.choice([None, *range(-len(relaxation.items), len(relaxation.items))])
            search.divide(relaxation, pick, rng.choice(goals))
            assert search.bound >= least * (1 - 1e-12), seed
        assert seed % 2 or search.bound <= best * (1 + 1e-9) + noise(instance), seed


def test_a_branch_is_closed_only_by_a_relaxation_of_its_own():
    search, other = (searched(town, 1, np.random.default_rng(1)) for _ in range(2))
    (root,) = search.highest(1)
    for relaxation in (
        Relaxation(other, root),
        Relaxation(search, DemandBranch(root.closed, bytes(len(root.live)), 0.0)),
    ):
        with pytest.raises(SolverError, match="not open"):
            search.divide(relaxation, None, math.inf)
    assert search.bound == math.inf


def test_an_offer_that_does_not_match_the_pairs_is_refused():
    search = searched(town, 1, rng := np.random.default_rng(1))
    for spoil in ({"keep": np.zeros(0, int)}, {"arcs": np.zeros(1, np.int32)}, {"starts": np.array([0, -5])}):
        with pytest.raises(SolverError, match="do not match"):
            search.extend(
                lambda *batch, spoil=spoil: random_offer(search.problem, rng)(*batch)._replace(**spoil), Team(Limits())
            )


def test_a_road_with_no_junctions_is_one_item_its_cheapest_edge():
    edges = tuple(Edge(u, v, 1.0, cost=cost) for (u, v), cost in {"ab": 2, "bc": 1, "cd": 3, "ad": 1}.items())
    instance = Instance(edges=edges, demands=[("a", "d", 1), ("d", "a", 1)], g2=math.inf, give_up=9, edge_budget=3)
    assert DemandProblem(Network(instance)).place.tolist() == [1, 3]


def test_a_group_that_a_route_meets_twice_counts_twice():
    edges = (Edge("a", "b", 1.0, delay=2.0, group="g"), Edge("b", "c", 1.0, delay=3.0, group="g"))
    search = DemandSearch(
        DemandProblem(Network(Instance(edges=edges, demands=[("a", "c", 1)], edge_budget=1, directed=True)))
    )
    route = Offer(np.array([0]), np.array([0, 1]), np.array([0, 2]), np.array([1, 0], np.int32))
    search.extend(lambda *batch: route, Team(Limits()))
    assert Relaxation(search, *search.highest(1)).row().tolist() == pytest.approx([5, 0])
