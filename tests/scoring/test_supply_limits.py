"""The supply budget and the reach, in everything that scores, repairs or stores a plan."""

import dataclasses
import math
import os
import random
from collections import Counter

import pytest

import bdam
from bdam.engines.limits import Limits
from bdam.methods import repair as repairing
from bdam.model.digests import sealed
from bdam.model.documents import instance_document, problem_digest
from bdam.model.instance import Edge, Instance
from bdam.model.result import parse_result
from bdam.scoring.network import Network
from bdam.scoring.rules import RULES
from bdam.verification.bounds import Effort
from bdam.verification.verify import verify
from tests import brute_force
from tests.objective.networks import limited, supplied_instance, tied_instance
from tests.results import as_saved, result_of

CASES = range(int(os.environ.get("BDAM_CASES", 40)))


def network(seed):
    instance = (tied_instance if seed % 4 == 0 else supplied_instance)(seed)
    return limited(brute_force.featured(instance, seed) if seed % 2 else instance, seed)


def some_plans(instance, seed, count=6):
    plans = list(brute_force.plans(instance))
    return [bdam.Plan(dict.fromkeys(wards), edges) for wards, edges in random.Random(seed).choices(plans, k=count)]


def judged(instance, plan):
    """The number of unsupplied wards, the cost of the others, and whether that is over the budget."""
    lost, cost = brute_force.supply(instance, tuple(plan.wards), plan.destroyed)
    return lost, cost, instance.supply_budget is not None and cost > instance.supply_budget * (1 + 1e-9)


def street(**limits):
    """One route, on which the wards a, b and c add 1, 2 and 3. They lie 0.1, 0.2 and 5 from the depot."""
    route = [Edge("s", "a", 1), Edge("a", "b", 2), Edge("b", "c", 3), Edge("c", "t", 1)]
    roads = [Edge("depot", ward, length) for ward, length in zip("abc", (0.1, 0.2, 5), strict=True)]
    settings = {"source": "s", "target": "t", "edge_budget": 0, "g1": 1, "w": 0, "supply": {"depot": 3}}
    return Instance(edges=(*route, *roads), directed=True, **settings | limits)


def test_the_referee_and_the_checker_equal_brute_force():
    seen = Counter()
    for seed in CASES:
        instance = network(seed)
        for plan in some_plans(instance, seed):
            result, (lost, cost, over) = result_of(instance, plan.wards, plan.destroyed), judged(instance, plan)
            score = result.score
            assert (len(score.unsupplied), score.supply_cost, score.over_budget) == (lost, pytest.approx(cost), over)
            assert result.supplied == (not lost and not over)
            counted = result.certificates["F"].plan or result.plan
            assert judged(instance, counted)[::2] == (0, False), seed
            assert parse_result(document := as_saved(result)).score == score
            assert not verify(document, Effort(0)).faults, seed
            beyond = lost > judged(dataclasses.replace(instance, supply_reach=None), plan)[0]
            seen.update(over=over, beyond=beyond, fits=bool(plan.wards) and result.supplied)
    assert min(seen.values()) > 0


@pytest.mark.parametrize("hurried", [False, True])
def test_repair_releases_wards_until_the_plan_fits(hurried, monkeypatch):
    monkeypatch.setattr(repairing, "GRACE", -1)
    for seed in CASES:
        instance = network(seed)
        for plan in some_plans(instance, seed):
            limits = Limits().within(0) if hurried else None
            score, trace = repairing.repair(Network(instance), bdam.evaluate(instance, plan), limits)
            assert judged(instance, score.plan)[::2] == (0, False), seed
            assert score.plan.wards.keys() <= plan.wards.keys()
            assert score.plan.destroyed == plan.destroyed
            assert (len(trace) == 1) == (judged(instance, plan)[::2] == (0, False))


@pytest.mark.parametrize("method", ["best", "milp-da"])
def test_the_exact_methods_equal_brute_force(method):
    for seed in CASES:
        instance = network(seed)
        result, optimum = bdam.solve(instance, method, threads=1), brute_force.largest_f(instance)
        full, slack = result.certificates["F"], 1e-6 * abs(optimum) if optimum < math.inf else 0
        assert judged(instance, result.plan)[::2] == (0, False), seed
        assert full.value <= optimum + slack, seed
        assert full.bound >= optimum - slack, seed
        assert full.certified or method != "best", seed
        assert not verify(as_saved(result), Effort(5)).faults, seed


@pytest.mark.parametrize("rule", RULES)
def test_the_fitness_is_f_only_for_a_supplied_plan(rule):
    def compare(instance, *, seed, time_limit, fitness, rule):
        for plan in some_plans(instance, seed):
            score = bdam.evaluate(instance, plan, rule, seed)
            fits = score.supplied and score.D_U == score.supply_cost
            assert fitness(plan) == pytest.approx(score.F if fits else -(1 + instance.w) * score.D_U), seed
            if rule != "corridor" and score.route:
                assert score.supplied == supplied_beside(instance, score, 1e6 if "priced" in rule else math.inf)
        return fitness.best

    for seed in CASES:
        result = bdam.solve(network(seed), compare, seed=seed, rule=rule)
        assert not verify(as_saved(result), Effort(0)).faults, seed


def supplied_beside(instance, score, price):
    """Whether the assignment keeps to the limits, where each edge of the attacker's route has this price."""
    arcs = brute_force.arcs(instance, (), score.plan.destroyed)
    steps = [(u, v, edge, length + (price if edge in score.route.edges else 0)) for u, v, edge, length in arcs]
    far = [brute_force.distances(instance, steps, hub)[ward] for ward, hub in score.plan.wards.items()]
    reach, budget = (1e300 if limit is None else limit for limit in (instance.supply_reach, instance.supply_budget))
    return max(far, default=0) <= reach * (1 + 1e-9) and sum(far) <= budget * (1 + 1e-9)


@pytest.mark.parametrize("method", ["best", "milp-da", "issod", "genetic", "annealing", "random"])
@pytest.mark.parametrize("limit", [{"supply_budget": 0.3}, {"supply_reach": 0.2}])
def test_every_method_keeps_to_a_limit_that_is_met_exactly_though_supply_is_free(method, limit):
    options = {} if method in ("best", "milp-da") else {"evaluations": 300}
    result = bdam.solve(street(**limit), method, threads=1, **options)
    assert (set(result.plan.wards), result.F, result.supplied) == ({"a", "b"}, 10, True)


def test_a_cut_that_is_over_the_budget_is_no_answer():
    result = bdam.solve(street(g1=math.inf, supply_budget=0.05), threads=1)
    assert (result.F, result.supplied, result.stop) == (7, True, "optimal")


def test_repair_releases_the_ward_that_buys_least_for_its_route():
    result = bdam.solve(street(supply_budget=5.2), "milp-da", threads=1)
    assert [step.dropped for step in result.repair] == [None, "c"]


def test_the_checker_rejects_a_plan_over_the_budget_that_is_passed_off_as_supplied():
    document = as_saved(result_of(street(supply_budget=1), "abc"))
    assert (document["over_budget"], document["certificates"]["F"]["value"]) == (True, 10)
    assert "'over_budget' is wrong" in str(verify(sealed(document | {"over_budget": False}), Effort(0)).faults)
    document["certificates"]["F"] = document["certificates"]["H"]
    assert "over the supply budget" in str(verify(sealed(document), Effort(0)).faults)


@pytest.mark.parametrize("key", ["supply_budget", "supply_reach"])
def test_a_limit_is_stored_only_when_it_is_set(key):
    plain, bounded = street(), street(**{key: 0})
    assert instance_document(bounded) == instance_document(plain) | {key: 0}
    assert bounded.to_networkx().graph == plain.to_networkx().graph | {key: 0}
    assert key not in {*instance_document(plain), *plain.to_networkx().graph}
    assert problem_digest(bounded) != problem_digest(plain)
    assert "over_budget" not in as_saved(result_of(plain))


@pytest.mark.parametrize("key", ["supply_budget", "supply_reach"])
def test_a_limit_needs_a_supply_node(key):
    with pytest.raises(bdam.InputError, match=f"{key} .* supply nodes, and there are none"):
        street(supply={}, **{key: 1})
