import dataclasses
import itertools
import signal

import pytest

import bdam
from bdam.engines.paths.strategy.worker import Worker
from bdam.model import grids
from bdam.model.curves import curve_document, curve_rows
from bdam.model.documents import or_null
from bdam.model.roads import roads
from bdam.scoring.network import Network
from bdam.verification.bounds import Effort
from bdam.verification.verify import verify
from tests import brute_force
from tests.results import as_saved


def assert_consistent(results):
    """Each plan is scored within its own budget, and neither values nor bounds fall as the budget grows."""
    assert [result.instance.edge_budget for result in results] == list(range(len(results)))
    assert all(bdam.evaluate(result.instance, result.plan).H == result.H for result in results)
    for lower, higher in itertools.pairwise(result.certificates["H"] for result in results):
        assert lower.value <= higher.value * (1 + 1e-9)
        assert lower.certified or lower.bound <= higher.bound


@pytest.mark.parametrize(("engine", "cases"), [("auto", 60), ("highs", 5)])
def test_each_point_is_the_optimum_of_brute_force(engine, cases):
    for seed in range(cases):
        instance = brute_force.random_instance(seed)
        if any(edge.cost < 0.5 for edge in instance.edges):  # a budget of 3 would take brute force too long
            continue
        results = bdam.curve(instance, 3, "anchor", engine=engine, time_limit=600, threads=1)
        assert_consistent(results)
        for budget, result in enumerate(results):
            optimum = brute_force.largest_h(dataclasses.replace(instance, edge_budget=budget))
            assert (result.stop, result.H) == ("optimal", pytest.approx(optimum, rel=1e-6)), (seed, budget)


def test_with_supply_each_point_is_the_largest_f_and_passes_verify():
    differing = 0
    for seed in range(30):
        instance = brute_force.random_instance(seed)
        if not instance.supply or any(edge.cost < 1 for edge in instance.edges):
            continue
        for budget, result in enumerate(bdam.curve(instance, 2, time_limit=600, threads=1)):
            optimum = brute_force.largest_f(dataclasses.replace(instance, edge_budget=budget))
            assert (result.stop, result.F) == ("optimal", pytest.approx(optimum, rel=1e-6)), (seed, budget)
            assert not verify(as_saved(result), Effort(600)).faults, (seed, budget)
            (point,), (row,) = curve_document([result])["points"], curve_rows([result])
            assert (point["H"], row["H"], list(point["plan"]["wards"])) == (*[or_null(result.H)] * 2, row["wards"])
            assert row["certified"] and row["wards"] == list(result.plan.wards), (seed, budget)
            differing += result.certificates["H"].value > result.H
    assert differing > 3


def test_a_curve_finds_fewer_routes_than_separate_solves(monkeypatch):
    calls, advance = [], Worker.advance

    def counting(worker, *arguments):
        before = worker.search.pool.now["count"]
        advance(worker, *arguments)
        calls.extend(range(worker.search.pool.now["count"] - before))

    monkeypatch.setattr(Worker, "advance", counting)
    instance, settings = roads(1500), {"engine": "paths", "time_limit": 600}
    together = [result.H for result in bdam.curve(instance, 6, **settings)]
    shared = len(calls)
    apart = [bdam.solve(dataclasses.replace(instance, edge_budget=n), "anchor", **settings).H for n in range(7)]
    assert together == apart
    assert shared < len(calls) - shared
    assert instance.edge_budget == 3


@pytest.mark.parametrize("time_limit", [1e-6, 1.5])
def test_a_time_limit_leaves_every_point_a_plan_and_a_bound(time_limit):
    results = bdam.curve(grids.benchmark(21), 10, "anchor", engine="paths", time_limit=time_limit)
    assert_consistent(results)
    assert results[10].stop == "time-limit"
    assert results[10].certificates["H"].bound > 22.656854


def test_ctrl_c_keeps_the_finished_points():
    presses = []

    def press(progress):
        if progress.value > first.H and not presses:
            presses.append(progress)
            signal.raise_signal(signal.SIGINT)

    instance = roads(600)
    first = bdam.solve(dataclasses.replace(instance, edge_budget=1), "anchor")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        results = bdam.curve(instance, 5, progress=press, time_limit=600)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert_consistent(results)
    assert [result.stop for result in results] == ["optimal"] * 2 + ["interrupted"] * 4
    assert results[5].H > first.H


@pytest.mark.parametrize(
    ("budget", "settings", "cause"),
    [(-1, {}, "negative"), (1.5, {}, "whole"), (10**6, {}, "at most"), (1, {"time_limt": 1}, "time_limit")],
)
def test_bad_input_names_its_cause(budget, settings, cause):
    with pytest.raises(bdam.InputError, match=cause):
        bdam.curve(grids.benchmark(1), budget, **settings)


@pytest.mark.parametrize("method", ["anchor", "best"])
def test_points_after_the_limit_are_carried_and_not_solved(method, monkeypatch):
    scored, shortest = [], Network.shortest_length
    monkeypatch.setattr(Network, "shortest_length", lambda *arguments: scored.append(1) or shortest(*arguments))
    results = bdam.curve(grids.benchmark(21), 1000, method, time_limit=1e-6)
    assert len(scored) < 100
    assert_consistent(results[:3])
    assert (results[1000].instance.edge_budget, results[1000].stop) == (1000, "time-limit")
    assert results[1000].certificates["H"].bound > 22.656854


def test_a_curve_that_reaches_its_ceiling_is_certified_to_the_end():
    results = bdam.curve(grids.grid(2, 2, g2=float("inf")), 1000)
    assert {result.stop for result in results} == {"optimal"}
    assert not results[0].disconnected and results[1000].disconnected
