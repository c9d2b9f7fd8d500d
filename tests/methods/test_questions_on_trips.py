"""The questions that take demands, against exhaustive search. BDAM_CASES sets the number of random networks."""

import dataclasses
import itertools
import math
import os

import pytest

import bdam
from tests import brute_force, trip_cases

CASES = int(os.environ.get("BDAM_CASES", 30))
KINDS = [(trip_cases.mixed, 1), (trip_cases.town, 10)]


def judged(make, seed):
    """The instance, the largest H that spares some edges, the groups that can be destroyed, and a test of equality."""
    instance = make(seed)
    before, noise = trip_cases.lengths(instance), trip_cases.noise(instance)
    values = [(set(plan[1]), trip_cases.added(instance, *plan, before)) for plan in trip_cases.plans(instance)]
    groups = [group for group in brute_force.groups(instance) if all(instance.edges[k].destroyable for k in group)]

    def worst(spared):
        return max(value for destroyed, value in values if destroyed.isdisjoint(spared))

    return instance, worst, groups, lambda value: pytest.approx(value, rel=2e-6, abs=noise)


@pytest.mark.parametrize(("make", "share"), KINDS)
def test_rank_equals_brute_force(make, share):
    for seed in range(CASES // share):
        instance, worst, groups, about = judged(make, seed)
        ranking = bdam.rank(instance, threads=1)
        assert ranking.certified and ranking.H_untouched == 0 and about(worst(())) == ranking.result.H, seed
        listed = {edge.positions: (edge.H_alone, edge.H_without) for edge in ranking.edges}
        for group in groups:
            real = trip_cases.added(instance, (), group), worst(group)
            assert listed.get(group, (0, worst(()))) == about(real), (seed, group)
        plan, value = ranking.singly
        plan.check(instance)
        assert value == about(trip_cases.added(instance, plan.wards, plan.destroyed)), seed


@pytest.mark.parametrize(("make", "share"), KINDS)
def test_harden_equals_brute_force(make, share):
    for seed in range(CASES // share):
        (instance, worst, groups, about), budget = judged(make, seed), 1 + seed % 2
        hardening = bdam.harden(instance, budget, threads=1)
        best = min(worst(sum(chosen, ())) for chosen in itertools.combinations(groups, min(budget, len(groups))))
        assert hardening.certified and [hardening.H, worst(hardening.hardened)] == about([best, best]), seed
        assert len(instance.grouped(hardening.hardened)) <= budget, seed


def test_rank_sets_the_worst_edges_taken_singly_beside_the_worst_plan():
    """Either bridge alone costs nothing, and both cost 100. Each lane has a detour of 1."""
    roads = [("a", "b", 1), ("a", "b", 1), ("c", "d", 1), ("c", "d", 2), ("e", "f", 1), ("e", "f", 2)]
    demands = [("a", "b", 10), ("c", "d", 3), ("e", "f", 2)]
    edges = tuple(bdam.Edge(*road) for road in roads)
    ranking = bdam.rank(bdam.Instance(edges=edges, demands=demands, g2=math.inf, give_up=10, edge_budget=2))
    assert (ranking.result.H, ranking.singly.H, ranking.singly.plan.destroyed) == (100, 5, [2, 4])
    assert ranking.document()["singly"]["H"] == 5
    words = " ".join(ranking.summary().split())
    assert "add only 5 together: 5% of what the worst plan adds" in words and "Worst singly c -- d" in words


def test_cheapest_and_curve_equal_brute_force():
    for seed in range(CASES):
        instance = trip_cases.mixed(seed)
        if len(brute_force.groups(instance)) > 8:  # with no budget, every set of them is a plan
            instance = instance.with_edges(range(7, len(instance.edges)), destroyable=False)
        free, noise = dataclasses.replace(instance, edge_budget=100), trip_cases.noise(instance)
        before = trip_cases.lengths(free)
        plans = [(free.cost_of(plan[1]), trip_cases.added(free, *plan, before)) for plan in trip_cases.plans(free)]
        target = max(value for _, value in plans) * (0.37, 0.999, 1.2)[seed % 3] + 2 * noise or 1.0
        least = min((cost for cost, value in plans if value >= target), default=None)
        answer = bdam.cheapest(instance, target, threads=1).document()
        assert answer["certified"] and answer["cost"] == pytest.approx(least), seed
        for result in bdam.curve(instance, 2, threads=1) if seed % 3 == 0 else ():
            best = max(value for cost, value in plans if cost <= result.instance.spend_limit)
            assert result.stop == "optimal" and pytest.approx(best, rel=2e-6, abs=noise) == result.H, seed
