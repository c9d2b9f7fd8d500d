import dataclasses
import math

import pytest

import bdam
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance
from bdam.objective import annealing, search


@pytest.mark.parametrize(("number", "optimum"), [(1, 6.031120), (2, 6.409971), (3, 6.527877)])
@pytest.mark.parametrize("engine", ["auto", "cbc"])
def test_it_certifies_the_optimum_that_exhaustive_search_gave(number, optimum, engine):
    result = bdam.solve(benchmark(number), engine=engine, time_limit=600, threads=1)
    assert (result.stop, result.unsupplied) == ("optimal", ())
    assert result.F == pytest.approx(optimum, abs=1e-6)
    steps = [step for step in result.progress if step.objective == "F"]
    assert [step.value for step in steps] == pytest.approx(sorted(step.value for step in steps))
    assert steps[-1].value == pytest.approx(result.F) and all(step.bound >= result.F * (1 - 1e-9) for step in steps)


def test_the_best_plan_on_instance_1_gives_up_some_h_and_the_h_certificate_keeps_its_own_plan():
    result = bdam.solve(benchmark(1), time_limit=600, threads=1)
    longest = result.certificates["H"]
    assert longest.certified and result.H < longest.value == pytest.approx(6.121320, abs=1e-6)
    assert bdam.evaluate(result.instance, longest.plan).unsupplied


def test_a_heavier_supply_term_leaves_fewer_wards():
    light, heavy = (bdam.solve(dataclasses.replace(benchmark(7), w=w), time_limit=600) for w in (0.001, 0.1))
    assert light.stop == heavy.stop == "optimal"
    assert len(heavy.plan.wards) < len(light.plan.wards)
    assert heavy.F > bdam.evaluate(heavy.instance, light.plan).F


def test_milp_das_plan_stands_where_the_search_finds_no_better_one(monkeypatch):
    monkeypatch.setattr(annealing, "polish", lambda *_, **__: None)
    for stage in ("scout", "sweep"):
        monkeypatch.setattr(search.Search, stage, lambda *_: None)
    monkeypatch.setattr(search.Search, "improve", lambda _, limits: limits.interrupt.set())
    settings = {"engine": "highs", "time_limit": 600, "threads": 1, "alternatives": 4}
    papers, result = (bdam.solve(benchmark(2), method, **settings) for method in ("milp-da", "best"))
    assert result.details["selection"] == papers.details["selection"] and result.F >= papers.F


@pytest.mark.parametrize(("number", "w", "listed"), [(16, 0.01, 15.138082), (18, 0.001, 16.503511)])
def test_it_certifies_what_an_independent_listing_gave(number, w, listed):
    result = bdam.solve(dataclasses.replace(benchmark(number), w=w), time_limit=600, threads=1)
    assert result.stop == "optimal" and result.F == pytest.approx(listed, abs=1e-6)


def test_without_supply_it_is_the_anchor(monkeypatch):
    monkeypatch.delattr(search, "Search")
    instance = bdam.grid(3, 3, seed=1, supply={}, node_budget=4)
    result = bdam.solve(instance, time_limit=600, threads=1)
    assert result.stop == "optimal" and result.F == result.H == pytest.approx(6.121320, abs=1e-6)


def test_a_disconnecting_plan_has_no_supply_cost():
    edges = [Edge(u, v, 1) for u, v in ("sa", "at", "sb", "bt", "ha", "hb")]
    result = bdam.solve(Instance(edges=edges, source="s", target="t", edge_budget=2, g2=math.inf, supply={"h": 2}))
    assert (result.disconnected, result.D_U, result.stop) == (True, 0, "optimal")


@pytest.mark.parametrize("time_limit", [0.01, 1])
def test_a_large_grid_that_is_cut_short_has_a_supplied_plan_and_a_true_bound(time_limit):
    result = bdam.solve(benchmark(24), time_limit=time_limit, threads=1)
    assert (result.stop, result.unsupplied) == ("time-limit", ())
    assert result.certificates["F"].bound >= 28.396405  # the F of a known plan
