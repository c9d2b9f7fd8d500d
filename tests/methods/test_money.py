"""`tradeoff`, `cheapest` and `harden` with costs against brute force. BDAM_CASES sets the number of random networks."""

import dataclasses
import itertools
import json
import math
import os
import random
import signal
from functools import cache

import pytest

import bdam
from bdam.methods import supplied
from bdam.model import grids
from bdam.model.documents import document_text
from bdam.objective import annealing, search
from bdam.scoring.network import Interdiction
from bdam.scoring.referee import score_interdiction
from bdam.verification.bounds import Effort
from bdam.verification.verify import verify
from tests import brute_force
from tests.objective.networks import limited, supplied_instance, tied_instance
from tests.results import as_saved

CASES = int(os.environ.get("BDAM_CASES", 20))
SEEDS = range(CASES)
QUICK = {"threads": 1, "time_limit": 300}
MOST_ITEMS = 6  # that can be destroyed where there is no budget


def network(seed):
    instance = (tied_instance if seed % 4 == 0 else supplied_instance)(seed)
    instance = brute_force.featured(instance, seed) if seed % 4 == 1 else instance
    return limited(instance, seed) if seed % 3 == 2 else instance


def efficient_pairs(instance, by_supply):
    """The cost and H of supplied plans, among them all that no other beats. The cost is D_U, or else the edges'.

    A plan is passed over if it would be beaten even with each ward at its untouched distance from a supply node.
    """
    budget = math.inf if instance.supply_budget is None else instance.supply_budget * (1 + 1e-9)
    far = [brute_force.distances(instance, list(brute_force.arcs(instance)), hub) for hub in instance.supply]
    pairs, edge_cost = set(), cache(lambda destroyed: spent(instance, destroyed))
    for wards, destroyed in brute_force.plans(instance):
        length = brute_force.shortest(instance, wards, destroyed)
        least = sum(min(each[ward] for each in far) for ward in wards) if by_supply else edge_cost(destroyed)
        if not any(cost <= least and other >= length for cost, other in pairs):
            unsupplied, supply_cost = brute_force.supply(instance, wards, destroyed)
            if not unsupplied and supply_cost <= budget:
                pairs.add((supply_cost if by_supply else least, length))
    return pairs


def spent(instance, positions, field="cost"):
    groups = [group for group in brute_force.groups(instance) if group[0] in positions]
    costs = [[getattr(instance.edges[edge], field) for edge in group] for group in groups]
    return math.fsum(max(1 if cost is None else cost for cost in each) for each in costs)


def judged(instance, plan):
    """D_U and H by brute force, of a plan that must be supplied."""
    unsupplied, cost = brute_force.supply(instance, tuple(plan.wards), plan.destroyed)
    assert not unsupplied
    return cost, brute_force.shortest(instance, plan.wards, plan.destroyed)


def close(value, tolerance=1e-9):
    return pytest.approx(value, rel=tolerance, abs=0)


@cache
def pairs_of(seed):
    return network(seed), efficient_pairs(network(seed), by_supply=True)


@pytest.fixture(params=["aided", "unaided"])
def aid(request, monkeypatch):
    """Unaided, the listing alone finds plans with wards, so that no heuristic can hide a wrong "no"."""
    if request.param == "unaided":
        monkeypatch.setattr(annealing, "anneal", lambda *arguments: None)
        monkeypatch.setattr(search.Search, "offer", lambda *arguments: None)
        monkeypatch.setattr(supplied, "repair", emptied)


def emptied(network, score, limits):
    return [
        score_interdiction(network, Interdiction()) if network.instance.supply and network.can_ward.any() else score
    ]


def assert_valid(found, instance, pairs):
    """Each point is a plan's, and its bound holds up to the next point's cost."""
    costs = [point.D_U for point in found.points]
    assert costs[0] == 0
    for point, following in zip(found.points, [*costs[1:], math.inf], strict=True):
        point.plan.check(instance)
        assert judged(instance, point.plan) == close((point.D_U, point.H))
        assert max(length for cost, length in pairs if cost < following * (1 - 1.01e-9)) <= point.bound * (1 + 1e-9)
    assert all(a.D_U < b.D_U and a.H < b.H for a, b in itertools.pairwise(found.points))


def test_tradeoff_finds_every_efficient_pair(aid):
    sizes, unpicked = [], 0
    for seed in SEEDS:
        instance, pairs = pairs_of(seed)
        found = bdam.tradeoff(instance, **QUICK)
        assert (found.complete, found.stop) == (True, "optimal"), seed
        assert_valid(found, instance, pairs)
        assert all(point.bound <= point.H * (1 + 1e-6) for point in found.points), seed
        efficient = []
        for cost, length in sorted(pairs, key=lambda pair: (float(f"{pair[0]:.11g}"), -pair[1])):
            efficient += [(cost, length)] if not efficient or length > efficient[-1][1] * (1 + 1e-12) else []
        if all(b[0] > a[0] * (1 + 1e-6) and b[1] > a[1] * (1 + 1e-6) for a, b in itertools.pairwise(efficient)):
            expected = [close(pair, 1e-6) for pair in efficient]
            assert [(point.D_U, point.H) for point in found.points] == expected, seed
        for point, w_range in zip(found.points, found.w_ranges, strict=True):
            for w in filter(math.isfinite, w_range or ()):
                largest = max(length - w * cost for cost, length in pairs)
                assert point.H - w * point.D_U >= largest - 2e-6 * found.points[-1].H or point.H == math.inf, seed
        assert json.loads(document_text(found.document()))["complete"] and found.rows() and found.summary()
        sizes, unpicked = [*sizes, len(found.points)], unpicked + found.w_ranges.count(None)
    assert sum(size > 1 for size in sizes) > CASES / 4 and max(sizes) > 2


def test_a_point_that_no_w_picks_is_listed():
    """Wards at a and b add 1 and 10, and cost 2 and 5 to supply."""
    ends = [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("hub", "a", 2), ("hub", "b", 5)]
    instance = bdam.Instance(edges=[bdam.Edge(*each) for each in ends], source="s", target="t", edge_budget=0,
                             supply={"hub": 2}, directed=True)  # fmt: skip
    found = bdam.tradeoff(instance.with_nodes(["a"], delay=1).with_nodes(["b"], delay=10), **QUICK)
    assert [(point.D_U, point.H) for point in found.points] == [(0, 3), (2, 4), (5, 13), (7, 14)]
    assert found.w_ranges == ((2, math.inf), None, (0.5, 2), (0, 0.5))
    assert [point["w"] for point in found.document()["points"]] == [[2, None], None, [0.5, 2], [0, 0.5]]


def moved_corridor():
    """Supply reaches w only along s-b, which is in the corridor until b-w is slowed. That adds nothing to H."""
    ends = [("s", "a"), ("a", "w"), ("s", "b"), ("b", "w"), ("w", "t")]
    edges = [bdam.Edge(u, v, 1, cost=2.5, destroyable=(u, v) == ("b", "w")) for u, v in ends]
    return bdam.Instance(edges=edges, source="s", target="t", edge_budget=2.5, supply={"s": 1}, protected=["a", "b"])


def test_an_item_that_only_moves_the_corridor_is_found_and_paid_for(aid):
    points = bdam.tradeoff(moved_corridor(), **QUICK).points
    assert [(point.D_U, point.H, point.plan.destroyed) for point in points] == [(0, 3, []), (2.5, 3.5, [3])]
    found = bdam.cheapest(moved_corridor(), 3.5, **QUICK)
    assert (found.cost, found.certified, found.plan) == (2.5, True, bdam.Plan({"w": "s"}, [3]))


def test_stopped_early_a_tradeoff_has_valid_bounds_and_is_not_complete(monkeypatch):
    instance, pairs = max(map(pairs_of, range(0, 24, 4)), key=lambda case: len(case[1]))
    whole, incomplete = bdam.tradeoff(instance, **QUICK), 0
    for searches in range(4):
        calls = itertools.count()

        def press(progress, calls=calls, searches=searches):
            if next(calls) == searches:
                signal.raise_signal(signal.SIGINT)

        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            found = bdam.tradeoff(instance, progress=press, **QUICK)
        finally:
            signal.signal(signal.SIGINT, previous)
        assert_valid(found, instance, pairs)
        assert not found.complete or [p.H for p in found.points] == close([p.H for p in whole.points], 1e-6)
        incomplete += not found.complete and found.stop == "interrupted" and "Not complete" in found.summary()
    assert incomplete > 1


def priced(seed):
    """A network with real-valued costs, and so few edges to destroy that every set of them can be tried."""
    rng, instance = random.Random(seed), network(seed)
    if seed % 4 == 3:
        instance = brute_force.featured(brute_force.random_instance(seed), seed)
    draw = rng.choice([lambda edge: edge.cost] * 2 + [lambda _: rng.uniform(0, 9), lambda _: 1 + 1e-5 * rng.random()])
    groups = brute_force.groups(instance)
    chosen = set(sum(rng.sample(groups, min(MOST_ITEMS, len(groups))), ()))
    edges = [e._replace(cost=draw(e), destroyable=e.destroyable and k in chosen) for k, e in enumerate(instance.edges)]
    return dataclasses.replace(instance, edges=edges, node_budget=min(instance.ward_limit, 2))


@cache
def offers(seed):
    """Such a network, and the H and cost of its supplied plans at any edge budget."""
    unlimited = dataclasses.replace(instance := priced(seed), edge_budget=1000)
    return instance, {(length, cost) for cost, length in efficient_pairs(unlimited, by_supply=False)}


def test_cheapest_is_the_least_cost_of_brute_force(aid):
    paid = out_of_reach = 0
    for seed in SEEDS:
        (instance, plans), rng = offers(seed), random.Random(seed)
        lengths = sorted({length for length, _ in plans})
        for at_least in (
            rng.choice(lengths),
            lengths[-1],
            rng.choice(lengths) * rng.choice([1.01, 1 + 3e-7]),
            math.inf,
        ):
            found, where = bdam.cheapest(instance, at_least, **QUICK), (seed, at_least)
            least = min((cost for length, cost in plans if length >= at_least * (1 - 1e-9)), default=math.inf)
            assert found.lower_bound <= least * (1 + 1e-9) and found.H_bound >= lengths[-1] * (1 - 1e-9), where
            assert judged(instance, found.result.plan)[1] == close(found.H), where
            assert found.certified or any(0 < 1 - length / at_least < 1e-7 for length in lengths), where
            if least == math.inf:
                assert (found.cost, found.plan, found.H) == (None, None, close(lengths[-1], 1e-6)), where
            elif found.certified or found.plan:
                assert found.H >= at_least * (1 - 1e-9), where
                assert found.cost == spent(instance, found.plan.destroyed), where
                assert found.cost == close(least, 1e-6) or not found.certified, where
            assert json.loads(document_text(found.document()))["cost"] == found.cost
            assert found.rows() and found.summary()
            paid, out_of_reach = paid + (0 < least < math.inf), out_of_reach + (least == math.inf)
        assert not verify(as_saved(found.result), Effort(search_time=0)).faults, seed
    assert paid > CASES / 2 and out_of_reach > CASES / 2


def test_a_rise_is_a_share_of_the_untouched_route():
    instance = grids.benchmark(1)
    assert bdam.cheapest(instance, "+12.5%", **QUICK).at_least == close(1.125 * brute_force.shortest(instance))


def test_out_of_time_cheapest_claims_nothing():
    found = bdam.cheapest(grids.benchmark(21), 25, time_limit=1e-6)
    assert (found.cost, found.lower_bound, found.certified, found.stop) == (None, 0, False, "time-limit")
    assert "Not proved" in found.summary()


def test_harden_with_costs_finds_the_best_defence():
    helped = 0
    for seed in SEEDS:
        rng, instance = random.Random(seed), network(seed)
        costs = rng.choice([[None, 2, 3], [0.1, 0.2, 0.3], [None, 0.5, math.sqrt(2), math.sqrt(2), 0]])
        edges = [edge._replace(cost=1, harden_cost=rng.choice(costs)) for edge in instance.edges]
        instance = dataclasses.replace(instance, edges=edges, edge_budget=2, node_budget=seed % 2)
        budget, longest = rng.choice([0, 1, 2, 3]) * (0.15 if 0.1 in costs else 1), {}
        for wards, destroyed in brute_force.plans(instance):
            longest[destroyed] = max(longest.get(destroyed, 0), brute_force.shortest(instance, wards, destroyed))
        ranked = sorted(longest, key=longest.get, reverse=True)

        def left(protected, ranked=ranked, longest=longest):
            return longest[next(filter(set(protected).isdisjoint, ranked))]

        choices = [((), 0.0)]
        for group in brute_force.groups(instance):
            more = [(chosen + group, cost + spent(instance, group, "harden_cost")) for chosen, cost in choices]
            choices += [each for each in more if each[1] <= budget * (1 + 1e-9)]
        optimum, found = min(left(chosen) for chosen, _ in choices), bdam.harden(instance, budget, **QUICK)
        assert found.certified and [found.H, found.lower_bound, left(found.hardened)] == close([optimum] * 3, 1e-6), (
            seed
        )
        assert found.cost == spent(instance, found.hardened, "harden_cost") <= budget * (1 + 1e-9), seed
        helped += optimum < found.before.value
    assert helped > CASES / 5


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda grid: bdam.tradeoff(dataclasses.replace(grid, supply={})), "no supply nodes"),
        (lambda grid: bdam.tradeoff("grid.json"), "expected an instance"),
        (lambda grid: bdam.cheapest("grid.json", 1), "expected an instance"),
        (lambda grid: bdam.cheapest(grid, -1), "at_least"),
        (lambda grid: bdam.cheapest(grid, math.nan), "at_least"),
        (lambda grid: bdam.cheapest(grid, "110%"), "plus sign"),
        (lambda grid: grid.with_edges([0], harden_cost=-1), "harden_cost"),
    ],
)
def test_bad_input_names_its_cause(ask, cause):
    with pytest.raises(bdam.InputError, match=cause):
        ask(grids.benchmark(1))
