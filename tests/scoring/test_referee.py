import math
import random

import pytest

import bdam
from bdam.model.instance import Edge, Instance, Node
from tests import brute_force


@pytest.mark.parametrize("seed", range(300))
def test_scores_equal_brute_force(seed):
    instance = brute_force.random_instance(seed)
    plans = list(brute_force.plans(instance))
    for wards, destroyed in random.Random(seed).choices(plans, k=4):
        score = bdam.evaluate(instance, bdam.Plan(dict.fromkeys(wards), destroyed))
        unsupplied, cost = brute_force.supply(instance, wards, destroyed)
        assert score.H == pytest.approx(brute_force.shortest(instance, wards, destroyed), rel=1e-12)
        assert set(score.corridor) == brute_force.corridor(instance, wards, destroyed)
        assert len(score.unsupplied) == unsupplied
        assert score.supply_cost == pytest.approx(cost, rel=1e-12)
        assert score.F == pytest.approx(score.H - instance.w * (cost + 1e6 * unsupplied))
        assert bdam.evaluate(instance, score.plan) == score


def two_hubs(**settings):
    edges = [("s", "a", 1), ("a", "t", 1), ("near", "a", 2), ("far", "a", 5)]
    return Instance(
        edges=tuple(Edge(*edge) for edge in edges),
        **{"source": "s", "target": "t", "edge_budget": 1, "supply": {"far": 1, "near": 1}} | settings,
    )


def test_a_given_assignment_is_kept_and_an_open_one_is_optimal():
    assert bdam.evaluate(two_hubs(), bdam.Plan({"a": "far"})).D_U == 5
    score = bdam.evaluate(two_hubs(), bdam.Plan({"a": None}, [1]))
    assert (score.plan.wards, score.H, score.D_U, score.F) == ({"a": "near"}, 3, 2, 2.998)


def test_removal_can_disconnect_and_leaves_no_corridor():
    score = bdam.evaluate(two_hubs(g2=math.inf), bdam.Plan({}, [0]))
    assert (score.disconnected, score.route, score.corridor) == (True, None, ())


def test_sums_in_another_order_tie():
    lengths = [0.1, 0.2, 0.3]
    edges = [
        Edge(u, v, d)
        for u, v, d in [*zip("sab", "abt", lengths, strict=True), *zip("tcd", "cds", lengths, strict=True)]
    ]
    instance = Instance(edges=tuple(edges), source="s", target="t", edge_budget=0)
    assert bdam.evaluate(instance, bdam.Plan()).corridor == (0, 1, 2, 3, 4, 5)


def test_a_zone_is_not_crossed():
    instance = Instance(
        nodes=(Node("s", through=False), Node("z", through=False), Node("t", through=False)),
        edges=(Edge("s", "z", 1), Edge("z", "t", 1), Edge("s", "t", 7)),
        source="s",
        target="t",
        edge_budget=0,
    )
    score = bdam.evaluate(instance, bdam.Plan())
    assert (score.H, score.corridor) == (7, (2,))


@pytest.mark.parametrize(
    ("plan", "settings", "message"),
    [
        (bdam.Plan({}, [0, 1]), {}, "edge budget"),
        (bdam.Plan({}, [9]), {}, "last edge is 3"),
        (bdam.Plan({"s": None}), {}, "cannot be a ward"),
        (bdam.Plan({"b": None}), {}, "not a node"),
        (bdam.Plan({"a": "t"}), {}, "not a supply node"),
        (bdam.Plan({"a": None}), {"node_budget": 0}, "node budget"),
        (bdam.Plan({"a": None}), {"supply": {}}, "node budget"),
        (bdam.Plan({"a": "far"}), {"supply": {"far": 0, "near": 1}}, "capacity of 0"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_refused(plan, settings, message):
    with pytest.raises(bdam.InputError, match=message):
        bdam.evaluate(two_hubs(**settings), plan)
