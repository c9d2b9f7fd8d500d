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
from bdam.engines.labels.core.acyclic import forward_part
from bdam.engines.labels.core.model import UnitTooFine
from bdam.engines.labels.core.prices import DEAREST, Guess
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.search import MOST_LOSS, FrontierSearch
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy.guides import Whole
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.model import grids
from bdam.scoring.network import Interdiction, Network
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 150))
# Small networks never grow wide enough for reserves and clusters, unless the widths are small too.
EAGER = Tuning(
    first_width=1, overrun=1, states_a_label=1e-3, reach=(1, 2), least_reserve=1e-5, forfeit=0, huge=3,
    pilot_from=2, pilot_ratio=2, pilot_gain=0.25,
)  # fmt: skip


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


def test_clusters_and_reserves_together_keep_a_plan_that_has_no_room_to_spare(monkeypatch):
    """On long grids the clusters' prices stop short of the target, and a reserve is added to each of their losses.

    The flow's prices are left as they are. They spread the losses widely, so that counting one twice loses the plan.
    """
    added, reserves, met = [], FrontierSearch._reserves, 0
    monkeypatch.setattr(FrontierSearch, "_reserves", lambda *given: added.append(reserves(*given)) or added[-1])
    tuning = dataclasses.replace(EAGER, reach=(5, 5))
    bare = dataclasses.replace(tuning, reserves=False, clusters=False)
    for seed in range(cases := max(4, CASES // 50)):
        grid = grids.grid(3, 12 + seed % 5, seed, g1=1, g2=(0.5, 1)[seed // 2 % 2])
        network = Network(grid)
        asker = next(askers(network))
        question = asker.pose(asker.flow.bound - (1 + 0.2 * network.ward_limit) * asker.flow.per_ward)
        fewest = next(wards for wards in range(network.ward_limit + 1) if plans_with(asker, question, wards, bare))
        added.clear()
        assert plans_with(asker, question, fewest, tuning), seed
        met += any(each[1:].any() for each in added)
    assert met >= cases // 2


def plans_with(asker, question, wards, tuning):
    relaxation, question = (
        question.relaxation,
        Question(question.graph._replace(ward_limit=wards), question.threshold, 10**5),
    )
    search = FrontierSearch(question, asker.team, relaxation.guess(2, 1.0))
    if tuning.reserves:
        search.look_back(relaxation.guess(2, tuning.pivot), 3000, MOST_LOSS, Whole(search, relaxation, tuning))
    return search.forward(Whole(search, relaxation, tuning))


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


class Reckless(Whole):
    """Suggests prices of any size and sign at every node."""

    def guess(self):
        most = int(self.rng.choice([1, 2**14, 2**18, 2**33, DEAREST, 2**62]))
        return Guess(self.rng.integers(-most, most, self.search.model.tail_slot[-1]), self.rng.integers(-most, most))

    def more_prices(self, node, layer, limit):
        return [self.guess() for _ in range(9)], int(self.rng.integers(-3, len(self.search.model.node) + 3))


def test_no_guess_makes_the_core_refute_the_optimum():
    searched = 0
    for seed, asker, optimum in optima(CASES):
        if (question := asker.pose(optimum)).relaxation:
            search = FrontierSearch(question, asker.team, question.relaxation.guess())
            guide = Reckless(search, question.relaxation, EAGER)
            guide.rng = np.random.default_rng(seed)
            question.try_prices(guide.guess())
            search.look_back(guide.guess(), 1 + seed % 4, int(guide.rng.integers(MOST_LOSS)), guide)
            assert search.forward(guide) and not question.refuted, seed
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
