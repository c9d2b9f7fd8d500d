"""Strategies that lie. Each may cost the certificate or end in an error, and none gets a false bound."""

import dataclasses
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from bdam.engines import labels
from bdam.engines.labels.core import bounds
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.core.stretch import Cut
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy import climb
from bdam.engines.labels.strategy.guides import Guide
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.errors import SolverError
from bdam.model.grids import benchmark
from bdam.scoring.network import Network
from tests.engines.labels.test_engine import NARROW, OPTIMA
from tests.engines.labels.test_questions import Short, swept
from tests.engines.test_against_brute_force import Unassisted

NETWORK, OPTIMUM = Network(benchmark(13)), OPTIMA[13]
IN_PIECES = dataclasses.replace(NARROW, piece=(10, 20), trifle=30)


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


def with_less_allowance(step, guide):
    guide.search.allowance = -1


def with_a_larger_reserve(step, guide):
    guide.search.behind = 2**30


def beginning_again(step, guide):
    guide.search.begin(0, forward=guide.search.forward)


def pricing_a_survey(step, guide):
    guide.search.begin(1, forward=True, surveys=True)
    guide.search.reprice([guide.search.trail.first], 3)


def cutting(step, guide):
    nodes = np.zeros(len(guide.search.model.node))
    guide.search.carry([True], 10, Cut(1e-9, pace=nodes, drift=nodes))


def spoiling_what_it_sees(step, guide):
    rows, room = guide.search.sample(10**6)
    rows[:], room[:], guide.search.reserves_in_sight()[:] = 0, -1, 2**30
    step(guide)


def with_no_budget(use, questions, graph):
    use(questions, graph._replace(budget=0))


def answering_twice(share, team, work, items):
    return share(team, work, [items[-1]] * len(items) if isinstance(items, tuple) else items)


def losing_a_piece(share, team, work, items):
    return share(team, work, items[:-1] if isinstance(items, tuple) and len(items) > 1 else items)


# What is replaced, by what, and the error that the core raises. Each lie is given the honest function first.
LIES = {
    "ends the climb at once": (climb.Climb, "step", lambda *_: False, None),
    "ends a search at once": (PricedQuestion, "settle", lambda *_: [], None),
    "drops each sweep": (Guide, "step", lambda _, guide: guide.search.drop(), None),
    "begins again with no cap": (Guide, "step", beginning_again, None),
    "says that it is refuted": (PricedQuestion, "settle", as_refuted, AttributeError),
    "lowers the threshold": (climb, "prove_by_question", with_a_lower_threshold, AttributeError),
    "lowers the allowance": (Guide, "step", with_less_allowance, AttributeError),
    "lowers the budget": (Questions, "use", with_no_budget, SolverError),
    "raises the reserve": (Guide, "step", with_a_larger_reserve, AttributeError),
    "gives a survey later prices": (Guide, "step", pricing_a_survey, SolverError),
    "cuts out nearly everything": (Guide, "step", cutting, None),
    "spoils what it sees": (Guide, "step", spoiling_what_it_sees, None),
    "drops a lent piece": (Team, "map", losing_a_piece, SolverError),
    "returns one piece for another": (Team, "map", answering_twice, SolverError),
}


@pytest.mark.parametrize("lie", LIES)
def test_no_lie_gets_a_false_bound(lie, monkeypatch):
    (owner, name, liar, error), told = LIES[lie], []
    honest, incumbent, engine = getattr(owner, name), Blind(NETWORK), LabelEngine(IN_PIECES)

    def lying(*given, **named):
        told.append(lie)
        if len(told) > 2000:
            raise TimeoutError
        return liar(honest, *given, **named)

    monkeypatch.setattr(climb.Beams, "_walk", lambda *_: None)
    monkeypatch.setattr(owner, name, lying)
    with pytest.raises(error) if error else suppress(TimeoutError):
        all(engine.take_turn(incumbent, Limits()) for _ in range(8))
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


def search_at(threshold, priced=True):
    questions = next(LabelEngine(IN_PIECES).questions(NETWORK, Limits()))
    question = questions.pose(threshold)
    if priced:
        question.price(0.05)
    return FrontierSearch(question, questions.team, question.relaxation.guess(), 20), question.relaxation


@pytest.fixture(scope="module")
def record():
    """Of a search just below the optimum, with reserves, and midway through a sweep in pieces."""
    search, relaxation = search_at(OPTIMUM - 1e-5)
    swept(search, relaxation, IN_PIECES, search.allowance // 2, False, surveys=True)
    search.begin(search.allowance + 1, forward=True)
    guide = Guide(search, relaxation, IN_PIECES)
    while "piece.1.rows" not in (record := {name: np.copy(each) for name, each in search.record()}):
        guide.step()
    return record


def test_a_true_record_goes_on_to_the_plan(record):
    search, relaxation = search_at(OPTIMUM - 1e-5)
    search.restore(record)
    guide = Guide(search, relaxation, IN_PIECES)
    while len(search):
        guide.step()
    assert search.trail.behind.survey and not search.question.refuted
    assert NETWORK.shortest_length(search.plans[0]) > OPTIMUM - 1e-5


def test_a_sweep_from_the_target_goes_on_from_a_record_after_each_stretch():
    for threshold in (OPTIMUM - 1e-5, OPTIMUM + 1e-5):
        (search, relaxation), later = search_at(threshold, priced=False), 0
        search.begin(search.allowance + 1, forward=False)
        while len(search):
            record, search = dict(search.record()), FrontierSearch(search.question, search.team, relaxation.guess())
            search.restore(record)
            Short(search, relaxation, IN_PIECES).step()
            later += "guesses.0.rate" in record
        assert later and search.question.refuted == (threshold > OPTIMUM) != bool(search.plans)


def test_a_record_with_any_array_dropped_or_changed_is_refused(record):
    search, relaxation = search_at(OPTIMUM - 1e-5)
    for name in record:
        changes = [{key: record[key] for key in record if key != name}]
        for changed in changes + [record | {name: record[name] + 1}] * bool(record[name].size):
            with pytest.raises(SolverError, match="saved search"):
                FrontierSearch(search.question, search.team, relaxation.guess()).restore(changed)


def test_the_record_of_a_higher_threshold_is_refused(record):
    with pytest.raises(SolverError, match="saved search"):
        search_at(OPTIMUM - 2e-5)[0].restore(record)
