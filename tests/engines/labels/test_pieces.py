"""A whole search in pieces: asked directly, on disk, in other processes, and stopped and resumed."""

import dataclasses
import math
import pickle
import random

import numpy as np
import pytest

from bdam.engines import checkpoint, shelf
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.core import pieces, search, stretch
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy.saving import SEARCH
from bdam.engines.limits import Limits
from bdam.model.grids import benchmark, jittered
from bdam.scoring.network import Network
from tests.engines.labels.test_engine import NARROW, OPTIMA
from tests.engines.labels.test_questions import CASES, EAGER, ask, askers, optima, reaches

CRUMBS = dataclasses.replace(EAGER, piece=(1, 2))
SMALL = dataclasses.replace(
    NARROW, piece=(40, 80), states_a_label=0.03, worth_sending=30, stages=((0.45, 1),) * 3, patience=1
)


@pytest.fixture
def carried(monkeypatch):
    """The directions of the stretches that pieces were carried through."""
    seen = []
    monkeypatch.setattr(pieces, "carry", lambda way, rows: seen.append(way.forward) or stretch.carry(way, rows))
    return seen


def test_in_pieces_it_has_a_plan_at_the_optimum_wherever_a_whole_layer_has(carried):
    for seed, asker, optimum in optima(CASES):
        whole = [ask(asker, optimum * more, rough=True) for more in (1, 1 + 5e-7)]
        asker.tuning = CRUMBS
        at, above = (ask(asker, optimum * more, rough=True) for more in (1, 1 + 5e-7))
        assert not at.refuted and at.plans and above.refuted == whole[1].refuted, seed
        assert all(asker.graph.length_under(plan) >= optimum * (1 - 1e-6) for plan in at.plans if not at.unit), seed
    assert set(carried) == {True, False}


@pytest.mark.parametrize("number", [14, 15])
def test_on_grids_it_finds_the_optimum_with_no_beam_and_refutes_more(number, carried, monkeypatch):
    monkeypatch.setattr(search, "MOST_REMEMBERED", 20)
    network = Network(benchmark(number))
    asker = next(askers(network, SMALL))
    assert reaches(network, ask(asker, OPTIMA[number] - 1e-5, rough=True).plans, OPTIMA[number] - 1e-5)
    assert ask(asker, OPTIMA[number] + 1e-5, rough=True).refuted
    assert carried.count(True) > 5


def test_a_piece_that_grows_too_fast_takes_fewer_turns(monkeypatch):
    network, stopped = Network(benchmark(14)), []
    monkeypatch.setattr(stretch, "LARGE", 5)
    monkeypatch.setattr(stretch, "GROWTH", 1)
    monkeypatch.setattr(stretch.Grown, "__init__", lambda _, turn: stopped.append(turn))
    asker = next(askers(network, SMALL))
    assert reaches(network, ask(asker, OPTIMA[14] - 1e-5, rough=True).plans, OPTIMA[14] - 1e-5)
    assert ask(asker, OPTIMA[14] + 1e-5, rough=True).refuted and stopped


def test_sorting_by_piece_equals_a_walk_down_the_tree():
    rows = np.random.default_rng(0).integers(0, 9, (500, 8), np.int16).view(np.int32)
    states = rows.view(np.int16)
    tree = pieces.Tree(*pieces._tree(states[::3].copy(), np.ones(4), 12))

    def piece_of(state, fork=0):
        child = tree.child[fork]
        return ~child if child < 0 else piece_of(state, child + (state[tree.column[fork]] > tree.middle[fork]))

    ordered, borders = pieces.sorted_by_piece(rows, tree)
    wanted = np.array([piece_of(state) for state in states])
    assert (ordered == rows[np.argsort(wanted, kind="stable")]).all()
    assert np.diff(borders).tolist() == np.bincount(wanted).tolist() and len(borders) > 10


class Far:
    """A cluster to which everything goes as bytes."""

    calls = 0

    def cores(self):
        return 3

    def bind(self, work, shared):
        sent = pickle.dumps((work, shared))

        def call(item):
            work, shared = pickle.loads(sent)
            self.calls += 1
            return pickle.loads(pickle.dumps(work(shared, pickle.loads(pickle.dumps(item)))))

        return call


def solved(limits, folder=None):
    incumbent = Incumbent(Network(benchmark(15)))
    if folder:
        incumbent.resume(checkpoint.Checkpoint(folder, "problem"))
    LabelEngine(SMALL).maximise(incumbent, limits)
    assert incumbent.bound >= OPTIMA[15] - 1e-6
    return incumbent


def test_pieces_go_to_a_cluster():
    incumbent = solved(Limits(cluster=(cluster := Far())))
    assert incumbent.certified and incumbent.value == pytest.approx(OPTIMA[15], abs=1e-6) and cluster.calls > 20


def test_pieces_wait_on_disk_when_memory_is_short(monkeypatch, tmp_path):
    read, reads = shelf.OnDisk.__getitem__, []
    monkeypatch.setattr(shelf, "WORKING_BYTES", 2**50)
    monkeypatch.setattr(shelf, "FEW_BYTES", 0)
    monkeypatch.setattr(shelf.OnDisk, "__getitem__", lambda *given: reads.append(1) or read(*given))
    incumbent = solved(Limits(threads=2, memory=2**40, scratch=tmp_path))
    assert incumbent.certified and incumbent.value == pytest.approx(OPTIMA[15], abs=1e-6)
    assert len(reads) > 20 and not list(tmp_path.iterdir())


class Killed(BaseException):
    pass


@pytest.mark.parametrize("saves", [1, 3])
def test_a_solve_that_is_killed_after_a_few_saves_ends_with_little_repeated(monkeypatch, tmp_path, carried, saves):
    """Each solve dies sooner than its search could end, so it ends only if the next goes on from the checkpoint."""
    solved(Limits())
    unbroken, rng, save, stands = len(carried), random.Random(0), checkpoint.Checkpoint.save, []

    def save_and_die(self, section, facts, *arrays, **keywords):
        save(self, section, facts, *arrays, **keywords)
        if section == SEARCH:
            stands.append(tuple(bool(self.load(SEARCH).arrays[f"sweep.0.{each}"]) for each in ("forward", "surveys")))
            if len(stands) % saves == 0:
                raise Killed

    monkeypatch.setattr(checkpoint.Checkpoint, "due", lambda self: True)
    monkeypatch.setattr(checkpoint.Checkpoint, "save", save_and_die)
    carried.clear()
    for kills in range(200):
        try:
            incumbent = solved(Limits(threads=rng.randint(1, 2), deadline=math.inf), tmp_path)
            break
        except Killed:
            assert kills < 199
    assert incumbent.certified and incumbent.value == pytest.approx(OPTIMA[15], abs=1e-6)
    assert kills > 2 and len(carried) < 2 * unbroken
    assert set(stands) >= {(False, True), (True, False)}


@pytest.mark.parametrize("instance", [benchmark(15), jittered(13)], ids=["exact", "rounded"])
def test_a_search_goes_on_from_the_stretch_at_which_the_time_ran_out(monkeypatch, tmp_path, instance):
    """No save is ever due, and each solve has time for five stretches of a whole search."""
    carry, stretches, limits = search.FrontierSearch.carry, [], Limits()

    def counted(self, sifts, size, cut=None, **named):
        carry(self, sifts, size, cut, **named)
        stretches.extend([] if cut else [self.effort])
        limits.deadline = 0 if not cut and len(stretches) % 5 == 0 else limits.deadline

    monkeypatch.setattr(checkpoint.Checkpoint, "due", lambda self: False)
    monkeypatch.setattr(search.FrontierSearch, "carry", counted)
    for solves in range(200):  # noqa: B007
        incumbent, limits.deadline = Incumbent(Network(instance)), math.inf
        incumbent.resume(checkpoint.Checkpoint(tmp_path, "problem"))
        LabelEngine(dataclasses.replace(NARROW, most_labels=3000, stretch=3)).maximise(incumbent, limits)
        if incumbent.certified:
            break
    assert incumbent.certified and solves > 2
    assert incumbent.value == pytest.approx(OPTIMA[15] if instance == benchmark(15) else 13.058507, abs=1e-6)
