"""Several ends, groups, delays at nodes and wards that close their node. BDAM_CASES sets the number of networks."""

import copy
import dataclasses
import datetime
import math
import os
import random
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import bdam
from bdam import dag
from bdam.engines.protocol import Declined
from bdam.model.digests import sealed
from bdam.model.documents import instance_document, parse_instance
from bdam.model.instance import Edge, Feature, Instance, Node
from bdam.model.result import parse_result
from bdam.scoring.network import Network
from bdam.scoring.referee import RULES
from bdam.scoring.rules import Scoring, objectives
from bdam.verification.bounds import Effort
from bdam.verification.proofs.supplied.closure import Closure
from bdam.verification.roads import Roads
from bdam.verification.search import RouteSearch
from bdam.verification.verify import verify
from tests import brute_force
from tests.objective.networks import supplied_instance
from tests.results import as_saved, result_of

CASES = int(os.environ.get("BDAM_CASES", 40))
QUICK = {"threads": 1, "time_limit": 300}


@cache
def case(seed):
    instance = brute_force.featured((supplied_instance if seed % 2 else brute_force.random_instance)(seed), seed)
    return instance, brute_force.largest_h(instance), brute_force.largest_f(instance)


def close(value):
    return pytest.approx(value, rel=1e-6, abs=0)


def test_the_referee_the_compiled_scores_and_the_dag_agree_with_the_judge():
    for seed in range(CASES):
        instance = case(seed)[0]
        network = Network(instance)
        assert parse_instance(instance_document(instance)) == instance
        for wards, destroyed in random.Random(seed).choices(list(brute_force.plans(instance)), k=3):
            plan = bdam.Plan(dict.fromkeys(wards), destroyed)
            score = bdam.evaluate(instance, plan)
            assert score.H == network.shortest_length(network.interdiction(plan)), seed
            assert score.H == close(brute_force.shortest(instance, wards, destroyed)), seed
            assert set(score.corridor) == brute_force.corridor(instance, wards, destroyed), seed
            assert (len(score.unsupplied), score.supply_cost) == close(brute_force.supply(instance, wards, destroyed))
            assert {arc.edge for arc in dag.orientation(instance, plan)} == set(score.corridor), seed
            with suppress(bdam.InputError):  # a cycle of zero length
                routes = list(dag.paths(instance, plan))
                assert len(routes) == dag.count_paths(instance, plan) and (score.disconnected or score.route in routes)
                common = set.intersection(*[set(route.nodes) for route in routes] or [set()])
                assert set(dag.common_nodes(instance, plan)) == common - {*instance.sources, *instance.targets}, seed
            row, hubs = np.zeros(network.node_count + network.edge_count, np.int64), [*instance.supply] or [None]
            row[[instance.index[ward] for ward in wards]] = [1 + hubs.index(score.plan.wards[ward]) for ward in wards]
            row[[network.node_count + item for item in network.interdiction(plan).destroyed]] = 1
            for rule in RULES:
                expected = bdam.evaluate(instance, score.plan, rule).F
                assert objectives(Scoring.of(network, rule, 0), row[None])[0] == pytest.approx(expected), seed


def test_best_certifies_both_optima_and_the_checker_proves_them_again():
    for seed in range(CASES):
        instance, longest, optimum = case(seed)
        result = bdam.solve(instance, **QUICK)
        assert (result.stop, result.F, result.certificates["H"].value) == ("optimal", close(optimum), close(longest)), (
            seed
        )
        verdict = verify(as_saved(result), Effort(search_time=300))
        assert not verdict.faults and verdict.proofs["F"].proved and result.summary(), seed
        for search, value in ((RouteSearch, longest), (Closure, optimum)):
            assert not value or search(Roads(instance), min(value * (1 - 1e-7), 1e50)).plan_above(math.inf), seed


@pytest.mark.parametrize(("method", "engine"), [("milp-da", "paths"), ("anchor", "highs"), ("anchor", "cbc")])
def test_each_engine_certifies_the_largest_h(method, engine):
    for seed in range(CASES if engine == "paths" else CASES // 3):
        instance, longest, _ = case(seed)
        result = bdam.solve(instance, method, engine=engine, **QUICK)
        assert (result.stop, result.certificates["H"].value) == ("optimal", close(longest)), seed
        assert not verify(as_saved(result), Effort(search_time=0)).faults, seed


def test_issod_returns_plans_that_the_checker_accepts():
    for seed in range(CASES // 3):
        result = bdam.solve(case(seed)[0], "issod", evaluations=300, **QUICK)
        assert not verify(as_saved(result), Effort(search_time=0)).faults, seed


def test_labels_state_no_false_bound_and_certify_most():
    certified = 0
    for seed in range(CASES):
        instance, longest, _ = case(seed)
        with suppress(Declined):
            certificate = bdam.solve(instance, "anchor", engine="labels", **QUICK).certificates["H"]
            assert certificate.bound >= longest * (1 - 1e-9), seed
            certified += certificate.certified
    assert certified >= 0.8 * CASES


def bridge(**settings):
    """Two spans in a row, which fall together, and a ford."""
    edges = [Edge("s", "a", 1, group="bridge"), Edge("a", "t", 1, cost=2, group="bridge"), Edge("s", "t", 9)]
    return Instance(**{"edges": edges, "source": "s", "target": "t", "edge_budget": 2, "g2": 1} | settings)


def test_a_group_falls_whole_for_its_largest_cost():
    result = bdam.solve(bridge(), **QUICK)
    assert (result.H, list(result.plan.destroyed)) == (4, [0, 1]) and "bridge (2 edges)" in result.summary()
    assert bdam.solve(bridge(edge_budget=1.5), **QUICK).H == 2
    assert bdam.solve(bridge().with_edges([1], destroyable=False), **QUICK).H == 2
    assert dag.most_vital_edge(bridge()) == (0, 9)
    with pytest.raises(bdam.InputError, match=r"without the rest of its group 'bridge': list all of \[0, 1\]"):
        bdam.evaluate(bridge(), bdam.Plan(destroyed=[1]))
    halved = copy.deepcopy(as_saved(result))
    halved["plan"] = {"wards": {}, "destroyed": [0]}
    assert "without its whole group" in verify(sealed(halved), Effort(0)).faults["Plan"]


def test_a_wards_own_delay_and_a_ward_that_closes_its_node():
    delayed = bridge(edge_budget=0, node_budget=1).with_nodes(["a"], delay=3)
    assert bdam.solve(delayed, **QUICK).H == 5
    assert bdam.solve(dataclasses.replace(delayed, g1="inf"), **QUICK).H == 9


def test_a_cut_that_cannot_be_supplied_is_not_the_best_plan():
    edges = [Edge("s", "a", 1), Edge("a", "t", 1), Edge("t", "h", 1)]
    instance = Instance(edges=edges, source="s", target="t", edge_budget=1, directed=True, g1=math.inf, supply={"h": 1})
    result = bdam.solve(instance, **QUICK)
    assert (result.stop, result.F, result.certificates["H"].value) == ("optimal", 2.5, math.inf)


def test_a_list_of_one_end_gives_the_same_file():
    assert instance_document(bridge(source=["s", "s"])) == instance_document(bridge())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bridge(source=[]), "empty list"),
        (lambda: bridge(source=["s", 3]), "must be text"),
        (lambda: bridge(source=["s", "a"], target=["a", "t"]), "the same node, 'a'"),
        (lambda: bridge(source=["t", "a"], target="s", directed=True), "no route from the source 't' or 'a'"),
        (lambda: bridge(nodes=[Node("s"), Node("t"), Node("a", delay=-1)]), "delay must not be negative"),
        (lambda: bridge().with_edges([3], cost=1), "no edge 3"),
        (lambda: bridge().with_edges([0], lenght=1), "did you mean 'length'"),
        (lambda: bridge().with_nodes("a", delay=1), "must be a list"),
        (lambda: bdam.evaluate(bridge(source=["s", "a"], node_budget=1), bdam.Plan({"a": None})), "cannot be a ward"),
    ],
)
def test_a_bad_statement_is_refused(make, message):
    with pytest.raises(bdam.InputError, match=message):
        make()


def test_the_summary_says_when_a_plan_only_cuts_off_an_end():
    grid = bdam.grid(4, 4, supply={}, g2=math.inf, edge_budget=30)
    at_target = [k for k, edge in enumerate(grid.edges) if "4_4" in (edge.u, edge.v)]
    across = [k for k, edge in enumerate(grid.edges) if {edge.u[0], edge.v[0]} == {"1", "2"}]
    summary = " ".join(result_of(grid, destroyed=at_target).summary().split())
    assert "from 0_0 to 4_4" in summary and "only cuts off the target. To prevent that, use --protect-near" in summary
    assert "only slows every" in result_of(dataclasses.replace(grid, g2=9), destroyed=at_target).summary()
    for destroyed in (across, at_target[1:]):
        assert "This plan only" not in result_of(grid, destroyed=destroyed).summary()


def test_attributes_and_shapes_come_back_from_a_result_and_change_no_digest():
    attributes = {"osmid": [1, 2], "lanes": np.int64(2), "width": math.nan, "built": datetime.date(1990, 5, 1)}
    drawn = bridge(crs="EPSG:32618").with_edges([1], feature=Feature(attributes, ((0.0, 1.0), (2.0, 3.0))))
    saved, plain = as_saved(result_of(drawn)), as_saved(result_of(bridge()))
    assert saved["digests"] == plain["digests"] and "layer" not in plain
    instance = parse_result(saved).instance
    assert [dataclasses.astuple(edge.feature) for edge in instance.edges[:2]] == [
        ({}, None),
        ({"osmid": [1, 2], "lanes": 2, "built": "1990-05-01"}, ((0, 1), (2, 3))),
    ]
    assert instance.crs == "EPSG:32618"
    with pytest.raises(bdam.InputError, match="each of the 3 edges"):
        parse_result(saved | {"layer": {"shapes": [None]}})


def test_the_manuals_example_runs():
    page, names = (Path(__file__).parents[2] / "docs" / "model.md").read_text(), {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["gates"].groups == {"bridge": (4, 5)} and names["gates"].sources == ("0_0", "3_0")
