"""Limits that cannot be met, and engines that cannot be believed."""

import json
import time
from pathlib import Path

import pytest

import bdam
from bdam.cli import solving
from bdam.engines.paths.engine import PathEngine
from bdam.model.roads import roads

SMALL = bdam.grid(3, 3, seed=1, edge_budget=3, node_budget=1)  # `auto` starts with paths


@pytest.fixture
def lying_engine(monkeypatch):
    """The path engine proves a bound that its own next plan beats."""
    honest = PathEngine.maximise

    def maximise(engine, incumbent, limits):
        incumbent.prove(incumbent.value)
        incumbent.offer(incumbent.network.interdiction(best))
        honest(engine, incumbent, limits)

    best = bdam.solve(SMALL, "anchor", engine="paths").plan
    monkeypatch.setattr(PathEngine, "maximise", maximise)
    return bdam.evaluate(SMALL, best).H


def test_a_false_bound_is_dropped_loudly_and_the_plan_is_written(run, lying_engine):
    bdam.export(SMALL, "small.json")
    status, _, err = run("solve small.json --method anchor -q -o result.json")
    assert status == 3 and "beats the proven bound" in err and "engine paths" in err
    result = json.loads(Path("result.json").read_text())
    assert result["H"] == pytest.approx(lying_engine) and result["details"]["faults"]
    assert run("verify result.json").status == 0


def test_in_python_the_error_holds_the_result(lying_engine):
    with pytest.raises(bdam.SolverError, match="beats the proven bound") as caught:
        bdam.solve(SMALL, engine="paths")
    assert caught.value.result.certificates["H"].bound >= lying_engine


def test_a_network_that_cannot_fit_is_refused_before_the_search(monkeypatch):
    monkeypatch.setattr("bdam.methods.run.SMALL", 0)
    with pytest.raises(MemoryError, match=r"needs \d.\d\d GB before it searches, and the memory limit is 0.01 GB"):
        bdam.solve(roads(600), memory_limit=0.01)


def test_reading_ends_when_it_passes_the_memory_limit(run, monkeypatch):
    def endless(*_, **__):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(solving.formats, "read", endless)
    monkeypatch.setattr(solving, "SMALL", 0)
    status, _, err = run("solve grid.json --memory-limit 0.01")
    assert (status, err) == (3, "bdam: error: out of memory: reading grid.json takes more than --memory-limit 0.01\n")


def test_warm_names_each_stage(run):
    status, out, err = run("warm")
    assert status == 0 and "Every kernel is compiled" in out and "the engine labels" in err
