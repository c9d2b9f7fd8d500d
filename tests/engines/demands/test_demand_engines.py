"""Every engine that takes demands, against exhaustive search. BDAM_CASES sets the number of random networks."""

import dataclasses
import math
import os
import threading

import pytest

import bdam
from bdam.engines.choose import make_engine
from bdam.engines.demands.engine import DemandEngine
from bdam.engines.demands.strategy.tuning import Tuning
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined
from bdam.scoring import trips
from bdam.scoring.network import Network
from tests.engines.test_against_brute_force import Unassisted
from tests.trip_cases import added, case, city, mixed, noise, rescaled, town

CASES = int(os.environ.get("BDAM_CASES", 40))


class Blind(Unassisted):
    """Keeps no plan, so a bound below the optimum can come only from a wrong "no"."""

    def offer(self, interdiction):
        return self.network.shortest_length(interdiction)


def checked(engine, instance, best):
    incumbent = Unassisted(Network(instance))
    make_engine(engine).maximise(incumbent, Limits(threads=2).within(60))
    plan, slack = incumbent.network.plan(incumbent.best), noise(instance) + 1e-9 * best
    plan.check(instance)
    assert incumbent.value == pytest.approx(added(instance, plan.wards, plan.destroyed), abs=slack)
    assert min(incumbent.stated, incumbent.bound) >= best - slack and not incumbent.faults
    assert not incumbent.certified or incumbent.value >= best * (1 - 1e-6) - slack
    return incumbent


@pytest.mark.parametrize(("make", "share"), [(mixed, 1), (rescaled, 1), (town, 4)])
def test_the_demand_engine_certifies_the_optimum(make, share):
    for seed in range(CASES // share):
        assert checked("demands", *case(make, seed)).certified, seed


@pytest.mark.parametrize("engine", ["highs", "cbc"])
def test_the_milp_certifies_the_optimum(engine):
    for make, seed in [(mixed, seed) for seed in range(CASES // 2)] + [(town, seed) for seed in range(CASES // 20)]:
        assert checked(engine, *case(make, seed)).certified, (make, seed)


@pytest.mark.parametrize("engine", ["highs", "cbc"])
def test_the_milp_is_right_at_any_magnitude(engine):
    outcomes = [checked(engine, *case(rescaled, seed)).certified for seed in range(CASES // 4)]
    assert sum(outcomes) > len(outcomes) / 2


@pytest.mark.parametrize(("make", "share"), [(mixed, 1), (rescaled, 1), (town, 4)])
@pytest.mark.parametrize("tuning", [Tuning(), Tuning(slots=2, growing=0)])
def test_with_no_incumbent_the_bound_is_still_the_optimum(make, share, tuning):
    for seed in range(CASES // share):
        instance, best = case(make, seed)
        incumbent = Blind(Network(instance))
        incumbent.value = 0.999 * min(best, incumbent.bound)
        DemandEngine(tuning).maximise(incumbent, Limits())
        assert min(incumbent.stated, incumbent.bound) == pytest.approx(best, rel=1e-6, abs=noise(instance)), seed


def test_a_network_too_large_for_brute_force_has_the_milps_optimum():
    ours, milp = (bdam.solve(city(4, node_budget=1), engine=engine, threads=1) for engine in ("auto", "highs"))
    assert (ours.engine, ours.stop, milp.stop) == ("demands", "optimal", "optimal")
    assert pytest.approx(milp.H, rel=1e-6) == ours.H


def test_stopped_at_any_point_it_has_a_plan_and_a_true_bound():
    instance = city(6)
    best = bdam.solve(instance).H
    for reports in (1, 2, 4, 7):
        limits, seen = Limits(interrupt=threading.Event()), []

        def watch(value, bound, limits=limits, seen=seen, reports=reports):
            if len(seen) == reports:
                limits.interrupt.set()
            seen.append(bound)

        DemandEngine().maximise(incumbent := Incumbent(Network(instance), watch), limits)
        assert 0 < incumbent.value <= best <= incumbent.bound and not incumbent.certified


def test_with_no_memory_for_routes_there_is_still_a_plan(monkeypatch):
    monkeypatch.setattr("bdam.engines.team.TRIFLE", -1)
    with pytest.warns(UserWarning, match="memory limit"):
        result = bdam.solve(city(5), memory_limit=0.001)
    assert result.stop == "memory-limit" and 0 < result.H < result.certificates["H"].bound


def test_trees_that_are_not_kept_give_the_same_answer(monkeypatch):
    kept = bdam.solve(city(5), threads=1)
    monkeypatch.setattr(trips, "KEPT_NODES", 60)
    monkeypatch.setattr(trips, "BATCH_NODES", 50)
    assert bdam.solve(city(5), threads=2).H == kept.H


def test_a_plan_holds_no_item_that_adds_nothing():
    edges = tuple(bdam.Edge(u, v, 1.0) for u, v in ("ab", "ab", "bc", "bc", "cd", "cd"))
    result = bdam.solve(bdam.Instance(edges=edges, demands=[("a", "d", 2)], g2=math.inf, give_up=5, edge_budget=5))
    assert result.H == 10 and len(result.plan.destroyed) == 2


def test_numbers_near_underflow_are_declined():
    instance = dataclasses.replace(city(3), demands=[("(0, 0)", "(2, 2)", 1e-260)])
    with pytest.raises(Declined, match="too small"):
        bdam.solve(instance, engine="demands")
