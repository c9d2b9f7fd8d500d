"""CBC and HiGHS at their limits. tests/engines/test_against_brute_force.py judges their answers."""

import os
import signal
import threading

import psutil
import pytest

import bdam
from bdam.engines.choose import make_engine
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.milp import cbc, engine, highs
from bdam.errors import SolverError
from bdam.model.grids import benchmark
from bdam.scoring.network import Network

KNOWN_H = 47.142135  # a plan on benchmark 34 attains it
pytestmark = pytest.mark.parametrize("name", ["cbc", "highs"])


@pytest.fixture
def solvers(monkeypatch):
    """Every solver process that is watched. None may outlive its test. Set `solvers.signal` to have each sent one."""

    class Watched(list):
        signal = None

    def watch(solver, *arguments, **keywords):
        watched.append(solver)
        if watched.signal:
            os.kill(solver.process.pid, watched.signal)
        return engine.within_limits(solver, *arguments, **keywords)

    watched = Watched()
    highs._end_idle_workers()
    monkeypatch.setattr(cbc, "within_limits", watch)
    monkeypatch.setattr(highs, "within_limits", watch)
    yield watched
    assert watched and not any(solver.alive for solver in watched)


def test_at_the_time_limit_there_is_a_scored_plan_and_a_true_bound(name, solvers):
    result = bdam.solve(benchmark(34), "anchor", engine=name, time_limit=2, threads=1)
    assert result.stop == "time-limit" and result.certificates["H"].bound >= KNOWN_H
    assert result.H == bdam.evaluate(result.instance, result.plan).H


def test_a_solver_that_hangs_is_ended_from_outside(name, solvers, monkeypatch):
    monkeypatch.setattr(cbc, "GRACE", 0.1)
    solvers.signal = signal.SIGSTOP
    result = bdam.solve(benchmark(1), "anchor", engine=name, time_limit=1)
    assert result.stop == "time-limit" and result.certificates["H"].bound >= 6.121320


def test_a_solver_that_dies_is_an_error_and_no_certificate(name, solvers):
    solvers.signal = signal.SIGKILL
    with pytest.raises(SolverError, match="failed"):
        bdam.solve(benchmark(19), "anchor", engine=name, time_limit=300)


def test_an_interrupt_ends_a_search_that_has_no_time_limit(name, solvers):
    incumbent, limits = Incumbent(Network(benchmark(19))), Limits()
    threading.Timer(1, limits.interrupt.set).start()
    make_engine(name).maximise(incumbent, limits)
    assert not incumbent.certified and incumbent.bound >= 19.849242


def test_the_memory_limit_counts_the_solver(name, solvers):
    make_engine(name).build()
    instance = benchmark(19)
    bdam.evaluate(instance, bdam.Plan())
    limit = (psutil.Process().memory_info().rss + 2**23) / 2**30
    result = bdam.solve(instance, "anchor", engine=name, memory_limit=limit, time_limit=300)
    assert result.stop == "memory-limit" and result.certificates["H"].bound >= 19.849242
