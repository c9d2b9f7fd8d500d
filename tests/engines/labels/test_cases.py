"""Costs that the labels count too low, because a group's arcs share them or because they are rounded."""

import dataclasses
import random
from pathlib import Path

import pytest

import bdam
from bdam.engines.labels.core.bounds import Cases
from bdam.engines.labels.engine import LabelEngine
from tests import brute_force
from tests.engines.labels.test_questions import CASES
from tests.engines.test_against_brute_force import maximised


def test_five_nodes_whose_groups_look_half_as_dear():
    instance = bdam.read(Path(__file__).parents[2] / "cases" / "five-nodes.json")
    certificate = bdam.solve(instance, "anchor", engine="labels").certificates["H"]
    assert certificate.certified and certificate.value == brute_force.largest_h(instance) == 6


def test_a_cost_that_rounds_to_nothing_is_still_paid():
    edges = (bdam.Edge("s", "a", 2, cost=1), bdam.Edge("a", "t", 1, cost=1e-6))
    instance = bdam.Instance(edges=edges, source="s", target="t", g2=1, edge_budget=1)
    certificate = bdam.solve(instance, "anchor", engine="labels").certificates["H"]
    assert certificate.certified and certificate.value == 5


def grouped(seed):
    """A small grid, most of whose edges are in a few groups, at costs that may have no common unit."""
    rng = random.Random(seed)
    grid, costs = bdam.grid(2, 3, seed, supply={}), rng.choice([[1], [1, 2, 0], [1, 1 + 1e-6, 1e-6]])
    edges = [edge._replace(group=rng.choice([None, *"abcdefg"]), cost=rng.choice(costs)) for edge in grid.edges]
    g2, wards = rng.choice([0.5, 2, float("inf")]), rng.choice([0, 1])
    return dataclasses.replace(grid, edges=tuple(edges), g2=g2, edge_budget=rng.choice([1, 2]), node_budget=wards)


def test_with_groups_it_certifies_the_optimum_of_brute_force(monkeypatch):
    split, needed, certified = Cases.split, set(), 0
    monkeypatch.setattr(Cases, "split", lambda *given: needed.add(seed) or split(*given))
    for seed in range(cases := CASES // 10):
        incumbent, optimum = maximised(LabelEngine(), grouped(seed)), brute_force.largest_h(grouped(seed))
        assert incumbent.stated >= optimum * (1 - 1e-9), seed
        assert not incumbent.certified or incumbent.value == pytest.approx(optimum, rel=1e-6), seed
        certified += incumbent.certified
    print(f"certified {certified} of {cases}, {len(needed)} of them by cases")
    assert certified >= 0.9 * cases and len(needed) >= cases / 3
