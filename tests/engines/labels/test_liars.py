"""Strategies that lie. Each may cost the certificate or end in an error, and none gets a false bound."""

import dataclasses
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from bdam.engines import labels
from bdam.engines.labels.core import bounds
from bdam.engines.labels.core.prices import TICKS
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.search import MOST_LOSS, FrontierSearch
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy import climb
from bdam.engines.labels.strategy.guides import Whole
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.limits import Limits
from bdam.engines.team import Executor
from bdam.errors import SolverError
from bdam.model.grids import benchmark
from bdam.scoring.network import Network
from tests.engines.labels.test_engine import NARROW, OPTIMA
from tests.engines.test_against_brute_force import Unassisted

NETWORK, OPTIMUM = Network(benchmark(13)), OPTIMA[13]
IN_PIECES = dataclasses.replace(NARROW, widest_whole=10, piece=(10, 20), first_width=5)


class Blind(Unassisted):
    """It sees no plan and asks just below the optimum, so that any "no" is false and nothing exposes it."""

    def offer(self, plan):
        return self.value

    def least_better(self):
        return OPTIMUM - 1e-5


def with_a_lower_threshold(prove, incumbent, question, reasons):
    question.threshold = OPTIMUM - 1
    prove(incumbent, question, reasons)


def as_refuted(settle, question, *given):
    question.refuted = True
    return []


def with_less_allowance(sift, guide, *given):
    guide.search.allowance = -1


def with_larger_reserves(sift, guide, *given):
    guide.search.reserve[:] += 9 * TICKS


def looking_back_meanwhile(sift, guide, *given):
    guide.search.look_back(guide.search.trail.first, 1, MOST_LOSS, guide)


def spoiling_what_it_sees(cut, guide, node, live, limit):
    states, loss = live.sample()
    states[:], loss[:], limit[:] = 0, MOST_LOSS, -1


def with_no_budget(use, questions, graph):
    use(questions, graph._replace(budget=0))


def answering_twice(carry, executor, work, shared, items, *rest):
    return carry(executor, work, shared, [items[-1]] * len(items), *rest)


# What is replaced, by what, and the error that the core raises. Each lie is given the honest function first.
LIES = {
    "ends the climb at once": (climb.Climb, "step", lambda *_: False, None),
    "ends a search at once": (PricedQuestion, "settle", lambda *_: [], None),
    "ends a search in pieces": (Whole, "next_stretch", lambda *_, forward: ([], 0), None),
    "says that it is refuted": (PricedQuestion, "settle", as_refuted, AttributeError),
    "lowers the threshold": (climb, "prove_by_question", with_a_lower_threshold, AttributeError),
    "lowers the allowance": (Whole, "sift", with_less_allowance, AttributeError),
    "lowers the budget": (Questions, "use", with_no_budget, SolverError),
    "raises the reserves": (Whole, "sift", with_larger_reserves, ValueError),
    "changes the prices midway": (Whole, "sift", looking_back_meanwhile, SolverError),
    "sifts out everything": (Whole, "sift", lambda *_: lambda layer: setattr(layer, "chosen", layer.chosen[:0]), None),
    "cuts out everything": (Whole, "cut", lambda *_: np.zeros(0, int), None),
    "spoils what it sees": (Whole, "cut", spoiling_what_it_sees, None),
    "drops a lent piece": (Executor, "map", lambda carry, *given: carry(*given)[:-1], SolverError),
    "returns one piece for another": (Executor, "map", answering_twice, SolverError),
}


@pytest.mark.parametrize("lie", LIES)
def test_no_lie_gets_a_false_bound(lie, monkeypatch):
    (owner, name, liar, error), told = LIES[lie], []
    honest, incumbent, engine = getattr(owner, name), Blind(NETWORK), LabelEngine(IN_PIECES)

    def lying(*given, **named):
        told.append(lie)
        if len(told) > 500:
            raise TimeoutError
        return liar(honest, *given, **named)

    monkeypatch.setattr(climb.Beams, "_walk", lambda *_: None)
    monkeypatch.setattr(owner, name, lying)
    with pytest.raises(error) if error else suppress(TimeoutError):
        all(engine.take_turn(incumbent, Limits()) for _ in range(4))
    assert told and incumbent.stated >= OPTIMUM


def test_only_the_core_gives_the_incumbent_a_bound():
    sources = Path(labels.__file__).parent.rglob("*.py")
    assert [path for path in sources if ".prove(" in path.read_text()] == [Path(bounds.__file__)]


def test_a_case_is_closed_only_by_its_own_refuted_question():
    graph, incumbent = next(LabelEngine().questions(NETWORK, Limits())).graph, Unassisted(NETWORK)
    cases = bounds.Cases(incumbent)
    cases.split(int(graph.edge[0]))
    refuted = Question(cases.graph(graph), 1000.0, 10**5)
    cases.close(refuted)
    with pytest.raises(SolverError, match="another problem"):
        cases.close(refuted)
    cases.close(Question(cases.graph(graph), OPTIMUM - 1, 10**5))
    assert refuted.refuted and incumbent.stated == np.inf


def search_at(threshold):
    questions = next(LabelEngine(IN_PIECES).questions(NETWORK, Limits()))
    question = questions.pose(threshold)
    question.price(0.05)
    return FrontierSearch(question, questions.team, question.relaxation.guess()), question.relaxation


@pytest.fixture(scope="module")
def record():
    """Of a search just below the optimum, with reserves, and midway through its pieces."""
    (search, relaxation), records = search_at(OPTIMUM - 1e-5), []
    search.look_back(relaxation.guess(), 50, MOST_LOSS, Whole(search, relaxation, IN_PIECES))
    search.forward(Whole(search, relaxation, IN_PIECES, watch=lambda done: records.append(dict(search.record()))))
    return next(each for each in records if "piece.1.rows" in each)


def test_a_true_record_goes_on_to_the_plan(record):
    search, relaxation = search_at(OPTIMUM - 1e-5)
    search.restore(record)
    search.forward(Whole(search, relaxation, IN_PIECES))
    assert search.reserve.any() and search.waypoint and not search.question.refuted


def test_a_record_with_any_array_dropped_or_changed_is_refused(record):
    search, relaxation = search_at(OPTIMUM - 1e-5)
    for name in record.keys() - {"search.0.states"}:
        for changed in ({key: record[key] for key in record if key != name}, record | {name: record[name] + 1}):
            with pytest.raises(SolverError, match="saved search"):
                FrontierSearch(search.question, search.team, relaxation.guess()).restore(changed)


def test_the_record_of_a_higher_threshold_is_refused(record):
    with pytest.raises(SolverError, match="saved search"):
        search_at(OPTIMUM - 2e-5)[0].restore(record)
