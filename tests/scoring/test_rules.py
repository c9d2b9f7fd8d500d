import dataclasses
import itertools
import math
import random

import numpy as np
import pytest

import bdam
from bdam.model.instance import Edge, Instance
from bdam.scoring.network import Network
from bdam.scoring.rules import RULES, Scoring, objectives
from tests import brute_force


def some_plans(instance, seed):
    chosen = random.Random(seed).choices(list(brute_force.plans(instance)), k=3)
    return [bdam.Plan(dict.fromkeys(wards), destroyed) for wards, destroyed in chosen]


def least_supply(instance, plan, blocked, price):
    """(unsupplied wards, cost of the others) over every assignment."""
    arcs = brute_force.arcs(instance, (), plan.destroyed)
    steps = [(u, v, edge, length + (price if edge in blocked else 0)) for u, v, edge, length in arcs]
    far = {hub: brute_force.distances(instance, steps, hub) for hub in instance.supply}
    return min(
        (
            (costs.count(math.inf), sum(cost for cost in costs if cost < math.inf))
            for hubs in itertools.product(far, repeat=len(plan.wards))
            if all(hubs.count(hub) <= room for hub, room in instance.supply.items())
            for costs in [[far[hub][ward] for hub, ward in zip(hubs, plan.wards, strict=True)]]
        ),
        default=(0, 0),
    )


@pytest.mark.parametrize(("rule", "price"), [("single-path", math.inf), ("single-path-priced", 1e6)])
def test_single_path_rules_equal_brute_force(rule, price):
    for seed in range(200):
        instance = brute_force.random_instance(seed)
        for plan in some_plans(instance, seed):
            score = bdam.evaluate(instance, plan, rule=rule, seed=seed)
            assert score.H == pytest.approx(brute_force.shortest(instance, plan.wards, plan.destroyed))
            if score.route:
                lengths = {arc[:3]: arc[3] for arc in brute_force.arcs(instance, plan.wards, plan.destroyed)}
                nodes, edges, _ = score.route
                assert (nodes[0], nodes[-1], len(set(nodes))) == (instance.source, instance.target, len(nodes))
                assert sum(map(lengths.get, zip(nodes, nodes[1:], edges, strict=False))) == pytest.approx(score.H)
            unsupplied, cost = least_supply(instance, plan, score.route.edges if score.route else (), price)
            assert len(score.unsupplied) == unsupplied
            assert score.D_U == pytest.approx(cost + 1e6 * unsupplied, rel=1e-12)
            assert (score.rule, score.seed) == (rule, seed)


def test_corollary_1_the_corridor_is_conservative():
    for seed in range(200):
        instance = brute_force.random_instance(seed)
        for plan in some_plans(instance, seed):
            whole, single = bdam.evaluate(instance, plan), bdam.evaluate(instance, plan, "single-path", seed)
            assert set(single.route.edges if single.route else ()) <= set(whole.corridor)
            assert (len(single.unsupplied), single.supply_cost) <= (len(whole.unsupplied), whole.supply_cost + 1e-9)


def test_proposition_2_the_corridor_ignores_seeds_and_the_order_of_nodes_and_edges():
    for seed in range(200):
        instance, rng = brute_force.random_instance(seed), random.Random(seed)
        order = rng.sample(range(len(instance.edges)), len(instance.edges))
        shuffled = dataclasses.replace(
            instance,
            nodes=tuple(rng.sample(instance.nodes, len(instance.nodes))),
            edges=tuple(instance.edges[edge] for edge in order),
        )
        for plan in some_plans(instance, seed):
            score = bdam.evaluate(instance, plan)
            again = bdam.evaluate(shuffled, bdam.Plan(plan.wards, list(map(order.index, plan.destroyed))), seed=seed)
            assert {order[edge] for edge in again.corridor} == set(score.corridor)
            assert (again.H, again.D_U) == pytest.approx((score.H, score.D_U), rel=1e-12)


@pytest.mark.parametrize("rule", RULES)
def test_the_compiled_objective_equals_the_referee(rule):
    for seed in range(200):
        instance = brute_force.random_instance(seed)
        for plan in some_plans(instance, seed):
            score = bdam.evaluate(instance, plan, rule, seed)
            row = np.zeros(len(instance.nodes) + len(instance.edges), np.int64)
            for ward, hub in score.plan.wards.items():
                row[instance.index[ward]] = 1 + (list(instance.supply).index(hub) if hub else 0)
            row[len(instance.nodes) :][list(plan.destroyed)] = 1
            assert objectives(Scoring.of(Network(instance), rule, seed), row[None])[0] == pytest.approx(score.F)


def test_a_priced_crossing_is_in_D_U_but_is_never_shown_as_a_cost():
    from bdam.model.wording.printing import score_summary

    edges = (Edge("s", "a", 1), Edge("a", "t", 2), Edge("hub", "t", 4))
    instance = Instance(edges=edges, source="s", target="t", edge_budget=0, supply={"hub": 1})
    score = bdam.evaluate(instance, bdam.Plan({"a": None}), "single-path-priced")
    assert (score.D_U, score.supply_cost, score.unsupplied) == (1e6 + 6, 6, ())
    words = score_summary(instance, score)
    assert "6.000000" in words and "penalty" in words and "1000006" not in words and "-996" not in words


@pytest.mark.parametrize(("keywords", "message"), [({"rule": "single"}, "unknown rule"), ({"seed": -1}, "seed")])
def test_a_bad_rule_or_seed_is_refused(keywords, message):
    with pytest.raises(bdam.InputError, match=message):
        bdam.evaluate(bdam.grid(3, 3), bdam.Plan(), **keywords)
