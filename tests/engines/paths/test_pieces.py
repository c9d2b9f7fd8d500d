"""A search that is stored and taken up again, or sent to other processes, still finds the optimum and proves it."""

import json
import logging
import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor

import pytest

from bdam.engines.checkpoint import Checkpoint
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.engine import PathEngine, _Solve
from bdam.engines.paths.remote import search_pieces
from bdam.engines.paths.rung import Rung
from bdam.scoring.network import Network
from tests.engines.paths.networks import BLUNT, CASES, braid, checked, searched, started

SLOW = BLUNT._replace(head_start=10**4, turn=10**4, first_improving=0, improving=0)  # so a small search has many turns
AWAY = SLOW._replace(away=0, shortest_task=0, longest_task=0)


class Processes:
    def __init__(self, pool):
        self.pool, self.tasks = pool, 0

    def cores(self):
        return 3

    def bind(self, work, shared):
        def call(item):
            self.tasks += 1
            return self.pool.submit(work, shared, item).result() if self.pool else work(shared, item)

        return call


def fresh(instance, folder=None, *, wants_proof=True):
    incumbent = Incumbent(Network(instance))
    incumbent.wants_proof, incumbent.prover = wants_proof, "paths"
    if folder:
        folder.mkdir(exist_ok=True)
        incumbent.resume(Checkpoint(folder, "problem"))
        incumbent.prover = "paths"
    return incumbent


def assert_proved(instance, incumbent, optimum):
    assert incumbent.certified and incumbent.value == pytest.approx(optimum)
    assert incumbent.steps.rounded_down(checked(instance, incumbent.proof)) == pytest.approx(optimum)


def after_turns(count, monkeypatch, threads=1):
    limits, turns, turn = Limits(threads=threads), [], _Solve.turn

    def counted(solve, team):
        turn(solve, team)
        turns.append(solve)
        if len(turns) == count:
            limits.interrupt.set()

    monkeypatch.setattr(_Solve, "turn", counted)
    return limits


def test_a_rung_survives_being_stored_after_every_step():
    debts = 0
    for seed in range(CASES // 10):
        instance, optimum = braid(seed)
        for target in (optimum * (1 - 1e-8), optimum * (1 + 1e-6)):
            (proof, (worker,)), found = started(Network(instance), target, BLUNT), None
            while not proof.idle and not found:
                worker.begin(proof)
                worker.advance(15_000)
                found = worker.conclude()
                proof.suspend()
                facts, arrays = proof.stored()
                proof = Rung.restored(proof.problem, json.loads(json.dumps(facts)), arrays)
                debts += len(proof.debts)
            assert bool(found) == (target < optimum)
        assert checked(instance, proof.evidence()) == proof.bound
    assert debts


def test_a_solve_that_is_stopped_again_and_again_ends_with_a_proof(tmp_path, monkeypatch):
    resumed = 0
    for seed in range(3):
        instance, optimum = braid(seed)
        for stops in range(200):
            with monkeypatch.context() as patch:
                incumbent = fresh(instance, tmp_path / str(seed))
                PathEngine(SLOW).maximise(incumbent, after_turns(8, patch, 1 + stops % 2))
            if incumbent.certified:
                break
        resumed += stops
        assert not (tmp_path / str(seed) / "paths.checkpoint").exists()
        assert_proved(instance, incumbent, optimum)
    assert resumed > 5


@pytest.mark.parametrize("wanted_proof", [True, False])
def test_a_killed_solve_goes_on_from_what_was_saved_when_due(tmp_path, monkeypatch, wanted_proof):
    (instance, optimum), copies = braid(9), []
    incumbent = fresh(instance, tmp_path / "live", wants_proof=wanted_proof)

    def due():
        copies.append(shutil.copytree(tmp_path / "live", tmp_path / str(len(copies))))
        return True

    monkeypatch.setattr(incumbent.checkpoint, "due", due)
    (whole := PathEngine(SLOW)).maximise(incumbent, Limits())
    for folder in (copies[len(copies) // 2], copies[-3]):
        assert (folder / "paths.checkpoint").exists()
        (engine := PathEngine(SLOW)).maximise(resumed := fresh(instance, folder), Limits())
        assert_proved(instance, resumed, optimum)
    assert (engine._solve.workers["proving", 0].work < whole._solve.workers["proving", 0].work / 4) == wanted_proof


def test_a_long_search_says_how_far_it_has_come(caplog):
    (incumbent := fresh(braid(9)[0])).offer(searched(incumbent.network, braid(9)[1] * (1 - 1e-8)))
    with caplog.at_level(logging.INFO, "bdam"):
        PathEngine(SLOW._replace(long=1, head_start=10**12)).maximise(incumbent, Limits())
    shares = [record.done for record in caplog.records]
    assert shares == pytest.approx(sorted(shares)) and shares[-1] == 1 and len(set(shares)) > 3


def test_tasks_in_other_processes_find_the_optimum_and_prove_it():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        cluster = Processes(pool)
        for seed in range(CASES // 10):
            instance, optimum = braid(seed)
            PathEngine(AWAY).maximise(incumbent := fresh(instance), Limits(cluster=cluster))
            assert_proved(instance, incumbent, optimum)
    assert cluster.tasks > CASES


def test_a_task_can_be_made_again_and_changes_nothing_that_it_is_sent():
    class Lossy(Processes):
        def bind(self, work, shared):
            def call(item):
                for array in item[0][1].values():
                    array.flags.writeable = False
                return [work(shared, item) for _ in range(2)][-1]

            assert work is search_pieces
            return call

    instance, optimum = braid(2)
    PathEngine(AWAY).maximise(incumbent := fresh(instance), Limits(cluster=Lossy(None)))
    assert_proved(instance, incumbent, optimum)
