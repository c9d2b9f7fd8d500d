"""What `auto` picks, how it hands over, and what every engine owes at a time limit."""

import math
import time

import pytest

import bdam
from bdam import clock
from bdam.engines import choose
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.milp.highs import HighsEngine
from bdam.engines.paths.engine import PathEngine
from bdam.engines.protocol import Declined
from bdam.engines.schedule import Contender, Course, contenders
from bdam.model import grids
from bdam.model.roads import roads
from bdam.scoring.network import Network


@pytest.mark.parametrize("number", [1, 6, 16, 21, 30, 36])
def test_benchmark_grids_go_to_labels(number):
    assert choose.auto_order(Network(grids.benchmark(number))) == ["labels", "paths", "highs"]


@pytest.mark.parametrize(
    ("make", "first"),
    [
        (lambda: bdam.grid(30, 60), "labels"),
        (lambda: bdam.grid(10, 20, supply={}, edge_budget=2), "paths"),
        (lambda: bdam.grid(10, 20, g1=0, edge_budget=2), "paths"),
        (lambda: bdam.grid(70, 70), "paths"),
        (lambda: roads(600, edge_budget=10, node_budget=10), "paths"),
        (lambda: roads(21_000, edge_budget=100), "paths"),
    ],
)
def test_the_first_engine_follows_the_structure_and_the_milp_is_last(make, first):
    order = choose.auto_order(Network(make()))
    assert (order[0], order[-1]) == (first, "highs")


def test_time_goes_to_the_engine_that_makes_progress_and_none_starves():
    left = contenders(Network(roads(600, edge_budget=10)))
    while sum(each.spent for each in left) < 600:
        turn = min(left, key=Contender.due)
        useful = turn.name == "labels"
        turn.note(turn.turn, closed=0.1 * useful, raised_value=False, leads=useful)
    paths, labels, highs = (each.spent for each in left)
    assert labels > 5 * (paths + highs) and min(paths, highs) > 10


@pytest.mark.parametrize(("fall", "least", "most"), [(0.5, 0.0, 0.05), (0.99, 0.06, 0.5)])
def test_while_the_gap_falls_steadily_the_others_take_very_little(fall, least, most, monkeypatch):
    """The leader's gap is multiplied by `fall` whenever its time has doubled."""
    left = contenders(Network(grids.benchmark(16)))
    monkeypatch.setattr(clock, "now", lambda: sum(each.spent for each in left))
    course = Course()
    while clock.now() < 40:
        steady = course.is_steady()
        leads = (turn := min(left, key=lambda each: each.due(steady))) is left[0]
        turn.note(turn.turn, closed=0.0, raised_value=False, leads=leads)
        course.note(fall ** math.log2(left[0].spent))
    assert least < 1 - left[0].spent / clock.now() < most


def test_a_milp_gets_longer_turns_and_loses_its_share_once_it_stalls():
    *_, milp = contenders(Network(roads(600, edge_budget=10)))
    first = milp.turn
    milp.note(first, closed=0.5, raised_value=False, leads=True)
    assert milp.turn == 2 * first and milp.share > 1
    milp.note(milp.turn, closed=0.001, raised_value=False, leads=True)
    assert milp.turn == 4 * first and milp.share <= 1 / 8


@pytest.mark.parametrize("seed", range(3))
def test_after_another_engines_bound_the_milp_needs_only_the_arcs_in_play(seed, monkeypatch):
    network, sizes = Network(roads(300, edge_budget=3, seed=seed)), []
    PathEngine().maximise(solved := Incumbent(network), Limits())
    search = HighsEngine.search
    monkeypatch.setattr(
        HighsEngine,
        "search",
        lambda self, model, limits: sizes.append(model.numConstraints()) or search(self, model, limits),
    )
    HighsEngine().maximise(alone := Incumbent(network), Limits())
    (after := Incumbent(network)).prove(1.01 * solved.value)
    HighsEngine().maximise(after, Limits())
    assert after.certified and after.value == pytest.approx(solved.value) == alone.value
    assert sizes[-1] < 0.8 * sizes[0]


class Preparer:
    """Its first step outlasts the turn and only prepares. The second certifies."""

    name, steps = "labels", 0

    def take_turn(self, incumbent, limits):
        self.steps += 1
        time.sleep(0.3) if self.steps == 1 else PathEngine().maximise(incumbent, Limits())
        return True

    def poised(self):
        return self.steps == 1


def test_a_turn_goes_on_to_the_search_that_it_has_prepared(monkeypatch):
    monkeypatch.setattr(choose, "contenders", lambda network: [Contender("labels", 0.25), Contender("highs", 1)])
    incumbent, kept = Incumbent(Network(grids.benchmark(1))), {"labels": Preparer()}
    engine, _ = choose.maximise("auto", incumbent, Limits(), kept)
    assert incumbent.certified and engine is kept["labels"]


class Quitter:
    """An engine that ends its turn at once."""

    def __init__(self, name, error=None):
        self.name, self.error = name, error

    def maximise(self, incumbent, limits):
        if self.error:
            raise self.error


@pytest.mark.parametrize("error", [None, Declined("too wide"), MemoryError()])
def test_auto_hands_over_until_an_engine_certifies(error):
    incumbent, kept = Incumbent(Network(grids.benchmark(1))), {"labels": Quitter("labels", error)}
    engine, reason = choose.maximise("auto", incumbent, Limits(), kept)
    assert isinstance(engine, PathEngine)
    assert (reason, incumbent.value) == (None, pytest.approx(6.121320))

    incumbent = Incumbent(incumbent.network)
    engine, reason = choose.maximise("auto", incumbent, Limits(), kept | {"paths": Quitter("paths", error)})
    assert (engine.name, reason, incumbent.value) == ("highs", None, pytest.approx(6.121320))


class Liar(Quitter):
    """Proves a false bound, and then beats it itself or leaves that to the next engine."""

    def maximise(self, incumbent, limits):
        incumbent.prove(5.9)
        if self.error:
            PathEngine().maximise(honest := Incumbent(incumbent.network), limits)
            incumbent.offer(honest.best)


@pytest.mark.parametrize("at_once", [True, False])
def test_a_bound_that_a_plan_beats_is_dropped_and_the_plan_is_kept(at_once):
    incumbent = Incumbent(Network(grids.benchmark(1)))
    choose.maximise("auto", incumbent, Limits(), {"labels": Liar("labels", at_once)})
    assert incumbent.certified and incumbent.value == pytest.approx(6.121320)
    assert len(incumbent.faults) == 1 and "5.9 of the engine labels" in incumbent.faults[0]


def test_a_named_engine_does_not_hand_over():
    incumbent = Incumbent(Network(grids.benchmark(1)))
    with pytest.raises(Declined, match="too wide"):
        choose.maximise("labels", incumbent, Limits(), {"labels": Quitter("labels", Declined("too wide"))})
    kept = {"labels": Quitter("labels", MemoryError())}
    assert choose.maximise("labels", incumbent, Limits(), kept) == (kept["labels"], "memory-limit")


@pytest.mark.parametrize("engine", choose.ENGINES)
def test_at_a_time_limit_every_engine_has_a_scored_plan_and_a_valid_bound(engine):
    instance, attained = grids.benchmark(34), 47.142136  # the H of a known plan
    result = bdam.solve(instance, "anchor", engine=engine, time_limit=5, threads=1)
    certificate = result.certificates["H"]
    assert result.H == certificate.value == bdam.evaluate(instance, result.plan).H
    assert attained - 1e-6 <= certificate.bound < math.inf
    assert result.stop == ("optimal" if certificate.certified else "time-limit")
