"""The label engine asked directly, with no incumbent to hide a wrong "no". BDAM_CASES sets the number of networks."""

import dataclasses
import functools
import math
import os
import random

import numpy as np
import pytest

import bdam
from bdam.engines.labels.core import exact
from bdam.engines.labels.core import search as search_module
from bdam.engines.labels.core.acyclic import forward_part
from bdam.engines.labels.core.model import UnitTooFine
from bdam.engines.labels.core.prices import DEAREST, TICKS, Guess
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy.guides import Guide
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.model import grids
from bdam.scoring.network import Interdiction, Network
from tests import brute_force
from tests.verification.proving import EAGER

CASES = int(os.environ.get("BDAM_CASES", 150))


def askers(network, tuning=EAGER):
    return LabelEngine(tuning).questions(network, Limits())


def ask(asker, threshold, rough=False):
    question = asker.pose(threshold)
    question.price(1.0 if rough else 0.005, margin=2)
    question.plans = question.settle()
    return question


def reaches(network, plans, threshold):
    return any(network.allows(plan) and network.shortest_length(plan) >= threshold * (1 - 1e-9) for plan in plans)


def test_it_says_yes_at_the_optimum_and_no_just_above():
    asked = settled = 0
    for seed in range(CASES):
        instance = brute_force.random_instance(seed)
        network, optimum = Network(instance), largest_h(seed)
        if optimum == 0:
            continue
        found, refuted = False, optimum == math.inf
        for asker in askers(network):
            threshold = min(optimum, asker.ceiling)
            answer = ask(asker, threshold, rough=seed % 2)
            assert not answer.refuted, seed
            assert asker.flow.bound >= threshold * (1 - 1e-9), seed
            found = found or reaches(network, answer.plans, threshold)
            refuted = refuted or ask(asker, optimum * (1 + 5e-7)).refuted
        asked, settled = asked + 1, settled + (found and refuted)
    print(f"yes at the optimum and no above it in {settled} of {asked} cases")
    assert settled >= 0.9 * asked


def test_on_grids_it_agrees_with_the_milp():
    settled = [settles_a_grid(seed) for seed in range(max(8, CASES // 20))]
    print(f"settled {sum(settled)} of {len(settled)} grids")
    assert sum(settled) >= 0.7 * len(settled)


def settles_a_grid(seed):
    rng = random.Random(seed)
    grid = grids.grid(rng.randint(2, 4), rng.randint(3, 5), seed, g1=rng.choice([0.5, 1]), g2=rng.choice([0.5, 1, 2]))
    edges = [edge._replace(cost=rng.choice([1, 1, 2]) if seed % 2 else 1) for edge in grid.edges]
    instance = dataclasses.replace(grid, edges=tuple(edges))
    network, witness = Network(instance), bdam.solve(instance, "anchor", engine="highs", threads=1)
    assert witness.certificates["H"].certified
    answers = [
        (ask(asker, witness.H, rough=True), ask(asker, witness.H * (1 + 5e-7), True)) for asker in askers(network)
    ]
    assert not any(at.refuted for at, _ in answers), seed
    return any(reaches(network, at.plans, witness.H) and above.refuted for at, above in answers)


def swept(search, relaxation, tuning, cap, forward, surveys=False, guide=Guide):
    search.begin(cap, forward=forward, surveys=surveys)
    steering = guide(search, relaxation, tuning)
    while len(search):
        steering.step()
    return search.plans


class Short(Guide):
    """Before each stretch it suggests prices a little flatter than the first, for a few nodes only."""

    def step(self):
        search = self.search
        if not search.surveys:
            search.reprice([Guess(search.prices.price * 15 // 16, 0)], 7)
        if len(search):
            search.carry([False, True], 50)


def covers(search, relaxation, tuning, rng, guide=Guide):
    """Surveys and sweeps whose caps just cover the allowance. Returns the plans of the first that finds any."""
    for forward in rng.sample([True, False, True, False], rng.randint(0, 4)):
        swept(search, relaxation, tuning, rng.randint(0, search.allowance + 1), forward, True, guide)
    forward = rng.random() < 0.5
    plans = swept(search, relaxation, tuning, rng.randint(0, search.allowance + 1), forward, guide=guide)
    rest = search.allowance + 1 - (search.ahead if forward else search.behind)
    return plans or swept(search, relaxation, tuning, rest, not forward, guide=guide)


def test_caps_reserves_and_clusters_together_keep_a_plan_that_has_no_room_to_spare(monkeypatch):
    """On long grids the clusters' prices stop short of the far end, and a reserve is added to each of their losses.

    The flow's prices are left as they are. They spread the losses widely, so that counting one twice loses the plan.
    """
    met, reserves = set(), FrontierSearch._reserves

    def noting(search, sweep, nodes):
        met.update([sweep.forward] if (found := reserves(search, sweep, nodes))[:, 1:].any() else [])
        return found

    monkeypatch.setattr(FrontierSearch, "_reserves", noting)
    bare = dataclasses.replace(EAGER, clusters=False)
    for seed in range(max(3, CASES // 50)):
        network, rng = Network(grids.grid(2, 12 + seed % 5, seed, g1=1, g2=(0.5, 1)[seed % 2])), random.Random(seed)
        asker = next(askers(network))
        question = asker.pose(asker.flow.bound - (1 + 0.2 * network.ward_limit) * asker.flow.per_ward)

        def search_with(wards, middle=0):
            fewer = Question(question.graph._replace(ward_limit=wards), question.threshold, 10**5)  # noqa: B023
            return FrontierSearch(fewer, asker.team, question.relaxation.guess(2, middle), middle)  # noqa: B023

        fewest = next(each for each in range(99) if swept(search_with(each), question.relaxation, bare, 2**30, True))
        for _ in range(8):
            middle = rng.randrange(len(question.model.node))
            assert covers(search := search_with(fewest, middle), question.relaxation, EAGER, rng), seed
            assert not search.question.refuted
        assert not covers(search := search_with(fewest - 1, middle), question.relaxation, EAGER, rng), seed
        assert search.question.refuted
    assert met == {True, False}


def test_a_pool_that_lets_a_plan_through_is_given_up():
    """The answer is that of the two budgets apart, whatever their pool says."""
    pooled, given_up = 0, 0
    for seed in range(max(6, CASES // 25)):
        instance = grids.grid(3, 4, seed, g1=0.5, g2=(0.5, 1)[seed % 2])
        optimum = bdam.solve(instance, "anchor", engine="highs", threads=1).H
        for more in (1, 1 + 1e-6):
            asker = next(askers(Network(instance), dataclasses.replace(EAGER, pool_within=math.inf)))
            apart = ask(next(askers(Network(instance))), optimum * more, rough=True)
            answer = asker.pose(optimum * more)
            plans = answer.settle()
            assert answer.refuted == apart.refuted and bool(plans) != answer.refuted, seed
            assert not plans or any(map(asker.graph.affords, plans)), seed
            pooled += bool(answer.ends and answer.ends.search.pooled and answer.ends.search.prices.rate == TICKS)
            given_up += not asker.efforts.pools
    assert pooled and given_up


@functools.cache
def largest_h(seed):
    return brute_force.largest_h(brute_force.random_instance(seed))


def optima(cases):
    for seed in range(cases):
        instance = brute_force.random_instance(seed)
        if 0 < (optimum := largest_h(seed)) < math.inf:
            yield seed, next(askers(Network(instance))), optimum


@pytest.mark.parametrize("most", [exact.MOST_DISTANCES, 1])
def test_under_rounded_prices_exact_states_say_yes_at_the_optimum_and_no_just_above(most, monkeypatch):
    """With room for too few distances, some are raised, and only the "yes" is still sure."""
    monkeypatch.setattr(exact.ExactLabels.__init__, "__defaults__", (most,))
    spoilt = asked = 0
    for seed, asker, _ in optima(CASES // 2):
        network, graph = Network(brute_force.random_instance(seed)), asker.graph
        optimum = max(graph.length_under(plan) for plan in plans_of(network))
        if optimum < asker.ceiling:
            unit, asked = optimum / random.Random(seed).uniform(0.5, 30), asked + 1
            at, above = (PricedQuestion(graph, optimum * more, 10_000, unit) for more in (1, 1 + 5e-7))
            for question in (at, above):
                question.begin(asker, None)
                question.price(0.05, margin=2)
                question.settle()
            assert not at.refuted, seed
            spoilt += not above.refuted
    assert asked > CASES / 4 and (spoilt > 0 if most == 1 else spoilt <= asked / 50)


def plans_of(network):
    index = network.instance.index
    return [Interdiction.of(map(index.get, wards), edges) for wards, edges in brute_force.plans(network.instance)]


def test_on_real_valued_grids_exact_states_agree_with_the_milp():
    for seed in range(max(4, CASES // 40)):
        grid, rng = grids.grid(3, 6 + seed % 2, seed, g1=(0.5, 1)[seed % 2]), random.Random(seed)
        edges = tuple(edge._replace(length=edge.length * rng.uniform(0.8, 1.2)) for edge in grid.edges)
        instance = dataclasses.replace(grid, edges=edges)
        witness = bdam.solve(instance, "anchor", engine="highs", threads=1)
        asker = next(askers(Network(instance), dataclasses.replace(EAGER, most_labels=150)))
        at, above = ask(asker, witness.H), ask(asker, witness.H * (1 + 2e-6))
        assert at.unit and not at.refuted, seed
        assert above.refuted or all(asker.graph.length_under(plan) > witness.H for plan in above.plans), seed


def test_any_order_with_repeats_only_lengthens_routes_and_so_keeps_the_optimum():
    shortened = 0
    for seed in range(CASES):
        instance, rng = dataclasses.replace(brute_force.random_instance(seed), g1=0), random.Random(seed)
        network, optimum = Network(instance), brute_force.largest_h(instance)
        inner = rng.choices(range(network.node_count), k=3 * network.node_count)
        order = np.array([network.source, *inner, network.target])
        graph = forward_part(network, order)
        once = forward_part(network, np.array([*dict.fromkeys(order[order != network.target]), network.target]))
        assert graph.length_under(Interdiction()) >= network.shortest_length(Interdiction()) * (1 - 1e-12), seed
        shortened += graph.length_under(Interdiction()) < once.length_under(Interdiction())
        if 0 < optimum < math.inf:
            assert not ask(Questions(graph, 2 * optimum, Team(Limits()), EAGER), optimum).refuted, seed
    assert shortened > CASES / 50


class Reckless(Guide):
    """Suggests prices of any size and sign before every stretch."""

    rng = np.random.default_rng(0)

    @classmethod
    def guess(cls, model):
        most = int(cls.rng.choice([1, 2**14, 2**18, 2**33, DEAREST, 2**62]))
        return Guess(
            cls.rng.integers(-most, most, model.tail_slot[-1]), cls.rng.choice([TICKS, cls.rng.integers(-most, most)])
        )

    def step(self):
        if not self.search.surveys:
            guesses = [self.guess(self.search.model) for _ in range(9)]
            self.search.reprice(guesses, int(self.rng.integers(-3, len(self.search.model.node) + 3)))
        if len(self.search):
            self.search.carry([True] * self.rng.integers(1, 3), self.rng.choice([1, 2, 1000]))


def test_no_guess_makes_the_core_refute_the_optimum(monkeypatch):
    searched = 0
    for seed, asker, optimum in optima(CASES):
        if (question := asker.pose(optimum)).relaxation:
            monkeypatch.setattr(search_module, "MOST_REMEMBERED", (1, 1000)[seed % 2])
            rng, guess = random.Random(seed), Reckless.guess(question.model)
            question.try_prices(guess)
            first, middle = rng.choice([guess, question.relaxation.guess()]), rng.randrange(len(question.model.node))
            search = FrontierSearch(question, asker.team, first, middle, pooled=True)
            plans = covers(search, question.relaxation, EAGER, rng, Reckless)
            assert plans and not question.refuted, seed
            assert question.unit or all(asker.graph.length_under(plan) >= optimum * (1 - 1e-9) for plan in plans), seed
            searched += 1
    assert searched > CASES / 4


def test_a_unit_too_fine_for_the_threshold_is_refused():
    graph = next(askers(Network(bdam.grid(2, 2)))).graph
    with pytest.raises(UnitTooFine):
        Question(graph._replace(length=graph.length * 1e19), 2e19, 10_000, unit=1.0)


def test_an_order_must_run_from_the_source_to_the_target():
    network = Network(bdam.grid(3, 3))
    order = next(askers(network)).graph.node
    for wrong in (order[1:], order[:-1], np.insert(order, 1, np.flatnonzero(network.can_ward)[0])):
        with pytest.raises(bdam.SolverError, match="an order must"):
            forward_part(network, wrong)


def test_a_node_that_a_ward_slows_only_on_a_useless_arc_keeps_one_place():
    lengths = {"sa": 0, "ab": 0, "ba": 0, "bt": 1, "at": 2, "ta": 5, "tb": 5}
    edges = tuple(bdam.Edge(*ends, length) for ends, length in lengths.items())
    settings = {"directed": True, "g1": 1, "g2": 2, "edge_budget": 1, "node_budget": 1}
    instance = bdam.Instance(nodes=tuple(map(bdam.Node, "sabt")), edges=edges, source="s", target="t", **settings)
    assert bdam.solve(instance, "anchor", engine="labels").H == brute_force.largest_h(instance) == 2
