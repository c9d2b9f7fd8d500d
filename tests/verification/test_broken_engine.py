"""Each rule by which the label engine drops plans, broken until it says a false "no". The checker rejects them all."""

import pytest

from bdam.engines.labels.core import model, pieces, question, search
from bdam.engines.labels.core.prices import TICKS
from bdam.engines.labels.strategy.proof import flow_evidence
from bdam.model.grids import benchmark
from bdam.scoring.network import Network
from bdam.verification.claims import Fault
from tests.engines.labels.test_engine import OPTIMA
from tests.verification.proving import asked, check, evidence_of, questioner

INSTANCE, REACHED = benchmark(13), OPTIMA[13] - 1e-5


def after(owner, name, spoil):
    """Pass what the function returns, and its first argument, through `spoil`."""
    right = getattr(owner, name)
    return owner, name, lambda *given, **named: spoil(right(*given, **named), given[0])


def less_allowance(_, frontier_search):
    frontier_search._allowance = frontier_search.allowance // 9


def larger_reserve(_, frontier_search):
    frontier_search._after = frontier_search._after + TICKS


def dearer_wards(prices, _):
    return prices._replace(term=2 * prices.term, least=2 * prices.least)


def one_piece_lost(outcome, _):
    return outcome._replace(rows=outcome.rows[: len(outcome.rows) // 2])


BREAKS = {
    "prices": after(search.FrontierSearch, "_use", less_allowance),
    "balancing": after(question, "checked_prices", lambda prices, _: prices._replace(bound=prices.bound + 5 * TICKS)),
    "reserves": after(search.FrontierSearch, "_take_survey", larger_reserve),
    "caps": after(search.FrontierSearch, "_reserve", lambda reserve, _: reserve + TICKS),
    "clusters": after(search, "spliced_prices", dearer_wards),
    "pieces": after(pieces, "carry", one_piece_lost),
    "labels": after(model, "whole_lengths", lambda found, _: (found[0], 0.98 * found[1], *found[2:])),
}
TUNINGS = {"pieces": {"piece": (20, 40)}}


def test_the_whole_engine_says_yes():
    for tuning in ({}, *TUNINGS.values()):
        assert not asked(questioner(INSTANCE, **tuning), REACHED).refuted


@pytest.mark.parametrize("rule", BREAKS)
def test_the_false_no_of_a_broken_rule_is_rejected(rule, monkeypatch):
    monkeypatch.setattr(*BREAKS[rule])
    answer = asked(questioner(INSTANCE, **TUNINGS.get(rule, {})), REACHED)
    if rule == "balancing":  # which must work out the bound of its prices again
        answer.try_prices(answer.trail.first)
    assert answer.refuted
    with pytest.raises(Fault, match="leaves plans unrefuted"):
        check(INSTANCE, evidence_of(INSTANCE, answer))


def test_so_is_a_false_bound_from_the_flow():
    asker = questioner(INSTANCE)
    with pytest.raises(Fault, match="does not show"):
        check(INSTANCE, flow_evidence(Network(INSTANCE), asker.graph, asker.flow._replace(bound=REACHED)))
    halved = flow_evidence(Network(INSTANCE), asker.graph, asker.flow)
    halved.arrays["amount"][: len(halved.arrays["amount"]) // 2] //= 2
    with pytest.raises(Fault, match="not conserved"):
        check(INSTANCE, halved)
