"""Engines side by side, in real threads. BDAM_CASES sets the number of random networks."""

import json
import math
import os
import sys
import threading
import time

import psutil
import pytest

import bdam
from bdam.engines import choose, contest, team
from bdam.engines.checkpoint import opened
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.engine import PathEngine
from bdam.engines.schedule import Contender, Milp
from bdam.errors import SolverError
from bdam.model import grids
from bdam.model.documents import result_text
from bdam.scoring.network import Network
from bdam.verification.bounds import Effort
from bdam.verification.proofs.file import read_proof
from bdam.verification.verify import verify
from tests import brute_force
from tests.verification.proving import varied

CASES = int(os.environ.get("BDAM_CASES", 24))
OPTIMUM = 6.121320  # of the first benchmark grid


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    """Threads change over very often, and none may be left."""
    for module in (contest, team):
        monkeypatch.setattr(module, "available_cores", lambda: 8)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)
    assert not [each for each in threading.enumerate() if each.name.startswith("bdam-engine")]


def enter_at_once(monkeypatch, *names, seconds=60):
    def contenders(network):
        return [(Milp if name == "highs" else Contender)(name, seconds) for name in names]

    monkeypatch.setattr(choose, "contenders", contenders)


class Scripted:
    """An engine that does as it is told."""

    def __init__(self, name, script):
        self.name, self.maximise = name, script


def wait(incumbent, limits):
    while not limits.expired():
        time.sleep(0.005)


def contested(monkeypatch, limits, incumbent=None, **scripts):
    enter_at_once(monkeypatch, *scripts)
    incumbent = incumbent or Incumbent(Network(grids.benchmark(1)))
    kept = {name: Scripted(name, script) for name, script in scripts.items()}
    engine, reason = choose.maximise("auto", incumbent, limits, kept)
    return incumbent, engine.name, reason


@pytest.mark.parametrize("names", [("labels", "paths"), ("paths", "labels")], ids="-".join)
def test_answers_proofs_and_checkpoints_agree_with_brute_force(names, monkeypatch, tmp_path):
    enter_at_once(monkeypatch, *names, seconds=0.002)
    for seed in range(CASES):
        instance, proof, folder = varied(seed), tmp_path / f"{seed}.proof", tmp_path / str(seed)
        optimum = brute_force.largest_h(instance)
        for _ in ("afresh", "from the checkpoint"):
            result = bdam.solve(instance, "anchor", threads=8, proof=proof, checkpoint=folder)
            certificate = result.certificates["H"]
            assert certificate.certified and certificate.value == pytest.approx(optimum), seed
            assert certificate.bound >= optimum * (1 - 1e-12), seed
        verdict = verify(json.loads(result_text(result)), Effort(60, read_proof(proof)))
        assert not verdict.faults and verdict.proofs["H"].proved, seed


@pytest.mark.parametrize("threads", [2, 8])
def test_highs_works_beside_the_team_and_its_certificate_ends_the_others(threads, monkeypatch):
    enter_at_once(monkeypatch, "highs", "paths")
    seen, incumbent = [], Incumbent(Network(grids.benchmark(1)))
    kept = {"paths": Scripted("paths", lambda incumbent, limits: seen.append(limits.threads) or wait(None, limits))}
    engine, reason = choose.maximise("auto", incumbent, Limits(threads=threads), kept)
    assert (engine.name, reason, incumbent.value, seen) == ("highs", None, pytest.approx(OPTIMUM), [threads - 1])


def test_the_teams_certificate_ends_highs_in_the_middle_of_its_turn(monkeypatch):
    reasons = []
    scripts = {
        "highs": lambda _, limits: wait(_, limits) or reasons.append(limits.reason()),
        "paths": PathEngine().maximise,
    }
    assert contested(monkeypatch, Limits(threads=2), **scripts)[1:] == ("paths", None)
    assert reasons == ["interrupted"]


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_with_few_threads_our_own_engines_only_take_turns(threads, monkeypatch):
    seen = []
    scripts = dict.fromkeys(("labels", "paths"), lambda _, limits: seen.append((threading.get_ident(), limits.threads)))
    contested(monkeypatch, Limits(threads=threads), **scripts)
    assert seen == [(threading.get_ident(), threads)] * 2


def test_a_plan_from_one_thread_drops_only_the_bounds_that_it_beats(monkeypatch, tmp_path):
    proved = threading.Barrier(3)

    def proving(bound):
        return lambda incumbent, limits: (incumbent.prove(bound), proved.wait(60), wait(incumbent, limits))

    def finding(incumbent, _):
        PathEngine().maximise(honest := Incumbent(incumbent.network), Limits())
        proved.wait(60)
        incumbent.offer(honest.best)
        limits.interrupt.set()

    limits, incumbent = Limits(threads=8), Incumbent(Network(grids.benchmark(1)))
    with opened(tmp_path, "problem") as saved:
        incumbent.resume(saved)
        _, name, reason = contested(
            monkeypatch, limits, incumbent, paths=finding, labels=proving(5.9), highs=proving(7)
        )
        assert saved.load("best").facts["bounds"] == {"highs": 7}
    assert (name, reason, incumbent.value, incumbent.bound) == ("highs", "interrupted", pytest.approx(OPTIMUM), 7)
    assert len(incumbent.faults) == 1 and "5.9 of the engine labels" in incumbent.faults[0]


def test_a_bound_is_put_down_to_its_engine_whichever_thread_gives_it(monkeypatch):
    def proving(bound):
        def script(incumbent, limits):
            team.Team(Limits(threads=4)).map(incumbent.prove, [bound + step / 1024 for step in range(200, -1, -1)])
            everyone.wait(60)
            wait(incumbent, limits)

        return script

    whole = Limits(threads=8)
    everyone = threading.Barrier(2, whole.interrupt.set)
    incumbent, name, _ = contested(monkeypatch, whole, labels=proving(7.125), paths=proving(7))
    assert (name, incumbent.bound, incumbent.leads("labels")) == ("paths", 7, False)


def test_all_stop_at_the_time_limit_and_leave_no_process(monkeypatch):
    enter_at_once(monkeypatch, "labels", "paths", "highs")
    before = set(psutil.Process().children(recursive=True))
    result = bdam.solve(grids.benchmark(34), "anchor", threads=8, time_limit=2)
    assert result.stop == "time-limit" and 47.142136 - 1e-6 <= result.certificates["H"].bound < math.inf
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_failure_beside_the_team_ends_the_solve(monkeypatch):
    def failing(incumbent, limits):
        raise SolverError("it broke")

    with pytest.raises(SolverError, match="it broke"):
        contested(monkeypatch, Limits(threads=8), labels=wait, highs=failing)


def test_an_engine_that_finds_no_memory_beside_the_team_has_all_of_it_in_its_turn(monkeypatch):
    memories, crowded = [], threading.Event()

    def hungry(incumbent, limits):
        memories.append(limits.memory)
        if limits.memory < 2**40:
            crowded.set()
            raise MemoryError
        PathEngine().maximise(incumbent, limits)

    limits = Limits(threads=8, memory=2**40)
    assert contested(monkeypatch, limits, labels=lambda *_: crowded.wait(60), paths=hungry)[1:] == ("paths", None)
    assert memories == [2**39, 2**40]


def test_one_engines_save_does_not_put_off_anothers(monkeypatch, tmp_path):
    monkeypatch.setattr("bdam.engines.checkpoint.LEAST_PAUSE", 0.0)
    monkeypatch.setattr("bdam.engines.checkpoint._pause", lambda *_: math.inf)
    saved_first, due = threading.Event(), {}

    def first(incumbent, limits):
        incumbent.checkpoint.save("labels", {})
        due["labels"] = incumbent.checkpoint.due()
        saved_first.set()

    def second(incumbent, limits):
        saved_first.wait(60)
        due["paths"] = incumbent.checkpoint.due() and bool(incumbent.checkpoint.load("labels"))

    with opened(tmp_path, "problem") as saved:
        (incumbent := Incumbent(Network(grids.benchmark(1)))).resume(saved)
        contested(monkeypatch, Limits(threads=8), incumbent, labels=first, paths=second)
    assert due == {"labels": False, "paths": True}
