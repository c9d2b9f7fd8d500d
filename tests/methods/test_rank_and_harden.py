"""`rank` and `harden` against brute force. BDAM_CASES sets the number of random networks."""

import dataclasses
import itertools
import json
import math
import os
import random
from functools import cache

import numpy as np
import pytest

import bdam
from bdam.engines import choose
from bdam.methods import harden as hardening
from bdam.methods.harden import harden
from bdam.methods.rank import rank
from bdam.model.documents import document_text
from bdam.model.grids import jittered
from bdam.scoring.network import Interdiction
from bdam.verification.bounds import Effort
from bdam.verification.verify import verify
from tests import brute_force
from tests.results import as_saved

CASES = int(os.environ.get("BDAM_CASES", 40))
QUICK = {"threads": 1, "time_limit": 300}


@cache
def case(seed):
    """A network with every feature, and for each set of destroyed edges the largest H that any wards give it."""
    instance, longest = brute_force.featured(brute_force.random_instance(seed), seed), {}
    if seed % 5 == 0:
        instance = brute_force.featured(bdam.grid(2, 2, seed, edge_budget=3, g2=2, supply={}), seed)
    for wards, destroyed in brute_force.plans(instance):
        longest[destroyed] = max(longest.get(destroyed, 0), brute_force.shortest(instance, wards, destroyed))
    return instance, longest


def largest_sparing(longest, positions):
    return max(length for destroyed, length in longest.items() if set(positions).isdisjoint(destroyed))


def destroyable(instance):
    return [group for group in brute_force.groups(instance) if all(instance.edges[edge].destroyable for edge in group)]


def close(value):
    return pytest.approx(value, rel=1e-6, abs=0)


def test_rank_lists_exactly_the_edges_that_matter():
    with_plan_b = 0
    for seed in range(CASES):
        instance, longest = case(seed)
        untouched, largest, expected = brute_force.shortest(instance), max(longest.values()), {}
        for group in destroyable(instance):
            figures = brute_force.shortest(instance, (), group), largest_sparing(longest, group)
            if figures != close((untouched, largest)):
                expected[group] = close(figures)
        ranking = rank(instance, **QUICK)
        assert {edge.positions: (edge.H_alone, edge.H_without) for edge in ranking.edges} == expected, seed
        assert (ranking.stop, ranking.H_untouched, ranking.result.H) == ("optimal", close(untouched), close(largest))
        for edge in ranking.edges:
            assert tuple(edge.plan.destroyed) in longest and set(edge.positions).isdisjoint(edge.plan.destroyed), seed
            assert brute_force.shortest(instance, edge.plan.wards, edge.plan.destroyed) == close(edge.H_without), seed
        effects = [max(edge.effects(untouched, largest)) for edge in ranking.edges]
        assert all(one >= other * (1 - 1e-9) for one, other in itertools.pairwise(effects)), seed
        assert len(json.loads(document_text(ranking.document()))["edges"]) == len(ranking.rows()) and ranking.summary()
        with_plan_b += any(edge.H_without < largest for edge in ranking.edges)
    assert with_plan_b > CASES / 5


@pytest.mark.parametrize("bounding", [False, True])
def test_harden_finds_the_best_defence(bounding, monkeypatch):
    """With `bounding`, the passes for the lower bound take most turns from the start."""
    if bounding:
        monkeypatch.setattr(hardening, "HEAD_START", 0)
        monkeypatch.setattr(hardening, "BOUND_SHARE", 0.7)
    helped = 0
    for seed in range(CASES):
        (instance, longest), budget = case(seed), random.Random(seed).choice([0, 1, 1, 2, 2, 3])
        groups, seen = destroyable(instance), []
        choices = itertools.combinations(groups, min(budget, len(groups)))
        optimum = min(largest_sparing(longest, sum(choice, ())) for choice in choices)
        found = harden(instance, budget, progress=seen.append, **QUICK)
        assert (found.stop, found.H, found.lower_bound) == ("optimal", close(optimum), close(optimum)), seed
        assert all(each.value * (1 - 1e-9) <= optimum <= each.bound * (1 + 1e-9) for each in seen), seed
        assert len(instance.grouped(found.hardened)) <= budget, seed
        assert largest_sparing(longest, found.hardened) == close(optimum), seed
        for group in instance.grouped(found.hardened):
            assert largest_sparing(longest, set(found.hardened) - set(group)) > optimum, seed
        assert brute_force.shortest(instance, found.plan.wards, found.plan.destroyed) == close(optimum), seed
        assert json.loads(document_text(found.document()))["certified"] and found.rows() and found.summary()
        verdict = verify(as_saved(found.result), Effort(search_time=300))
        assert not verdict.faults and verdict.proofs["H"].proved, seed
        helped += optimum < found.before.value
    assert helped > CASES / 5


def test_top_keeps_the_first_edges():
    instance = bdam.grid(3, 3, supply={}, g2=5)
    whole = rank(instance, **QUICK)
    assert len(whole.edges) > 2 and rank(instance, 2, **QUICK).edges == whole.edges[:2]


def test_out_of_time_both_still_answer_with_true_bounds():
    instance = dataclasses.replace(jittered(10), supply={}, g2=5, edge_budget=4)
    exact, hurried = harden(instance, 2, **QUICK), harden(instance, 2, threads=1, time_limit=1e-9)
    assert (hurried.stop, hurried.certified) == ("time-limit", False)
    assert hurried.lower_bound <= exact.H <= hurried.upper_bound and "Not proved" in hurried.summary()
    ranking = rank(instance, threads=1, time_limit=1e-9)
    assert (ranking.stop, ranking.certified) == ("time-limit", False) and ranking.edges
    assert all(edge.H_without <= exact.before.value <= edge.certificate.bound for edge in ranking.edges)


class Liar:
    """It proves the untouched length, and then destroys an edge of the route."""

    name = "paths"

    def build(self):
        return "a liar"

    def maximise(self, incumbent, limits):
        network = incumbent.network
        incumbent.prove(network.shortest_length(Interdiction()) * 1.00001)
        route = network.edge[network.shortest_path(network.length)[1]]
        incumbent.offer(Interdiction.of((), route[network.can_destroy[route]][:1]))


@pytest.mark.parametrize("ask", [rank, harden])
def test_a_contradicted_engine_gives_an_error_that_keeps_an_answer_with_true_bounds(ask, monkeypatch):
    instance = dataclasses.replace(jittered(1), supply={}, g2=5, edge_budget=2)
    monkeypatch.setattr(choose, "make_engine", lambda name: Liar())
    with pytest.raises(bdam.SolverError, match="beats the proven bound") as raised:
        ask(instance, 1, engine="paths", **QUICK)
    kept = raised.value.result
    assert not kept.certified and kept.result.certificates["H"].bound >= brute_force.largest_h(kept.result.instance)


class Shy:
    """It finds the worst plan, but proves its bound only where an edge is protected."""

    name = "paths"

    def build(self):
        return "shy"

    def maximise(self, incumbent, limits):
        network = incumbent.network
        for edge in np.flatnonzero(network.can_destroy):
            incumbent.offer(Interdiction.of((), [edge]))
        if not network.can_destroy.all():
            incumbent.prove(incumbent.value)


def test_an_edge_is_not_hardened_only_because_it_makes_the_bound_easier_to_prove(monkeypatch):
    edges = tuple(bdam.Edge(u, v, 1, delay=1) for u, v in ("sa", "at"))
    monkeypatch.setattr(choose, "make_engine", lambda name: Shy())
    found = harden(bdam.Instance(edges=edges, source="s", target="t", edge_budget=1), 1, engine="paths", **QUICK)
    assert (found.hardened, found.H, found.upper_bound, found.certified) == ((), 3, 4, False)


def test_a_network_that_no_defence_keeps_connected():
    instance = bdam.grid(2, 2, supply={}, g2=math.inf, edge_budget=20)
    document = harden(instance, 1, **QUICK).document()
    assert (document["H"], document["lower_bound"], document["certified"]) == (None, None, True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: harden(bdam.grid(2, 2), -1), "harden_budget"),
        (lambda: harden("town.csv", 1), "expected an instance"),
        (lambda: rank(bdam.grid(2, 2), top=0), "top"),
        (lambda: rank(bdam.grid(2, 2), time_limt=1), "did you mean 'time_limit'"),
    ],
)
def test_a_bad_request_is_refused(call, message):
    with pytest.raises(bdam.InputError, match=message):
        call()
