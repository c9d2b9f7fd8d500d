"""The path engine when it is stopped, and when it is started again."""

import pytest

import bdam
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.engine import PathEngine
from bdam.model import grids
from bdam.model.roads import roads
from bdam.scoring.network import Network


def stopped_after(changes, engine, network):
    """The incumbent of a solve that is interrupted once its value or bound has moved so many times."""
    limits, seen = Limits(), []

    def watch(value, bound):
        seen.append((value, bound))
        if len(seen) > changes:
            limits.interrupt.set()

    engine.maximise(incumbent := Incumbent(network, watch), limits)
    return incumbent


def test_an_interrupted_solve_keeps_its_plan_and_can_go_on():
    network, engine = Network(grids.benchmark(10)), PathEngine()
    incumbent = stopped_after(2, engine, network)
    assert Incumbent(network).value < incumbent.value <= 10.414214 <= incumbent.bound
    assert not incumbent.certified
    engine.maximise(incumbent, Limits())
    assert incumbent.certified
    assert incumbent.value == pytest.approx(10.414214)


def test_the_bound_falls_where_a_proof_is_out_of_reach():
    network = Network(grids.benchmark(21))
    incumbent = stopped_after(8, PathEngine(), network)
    assert 22.656854 < incumbent.bound < Incumbent(network).bound


def test_the_memory_limit_ends_the_solve_with_a_result():
    result = bdam.solve(roads(5000, edge_budget=8), "anchor", engine="paths", memory_limit=0.001, time_limit=300)
    assert result.stop == "memory-limit"
    assert not result.certificates["H"].certified


def test_routes_are_not_carried_to_another_network():
    engine = PathEngine()
    for number, optimum in ((1, 6.121320), (2, 6.414214), (3, 6.535534)):
        engine.maximise(incumbent := Incumbent(Network(grids.benchmark(number))), Limits())
        assert incumbent.value == pytest.approx(optimum)
