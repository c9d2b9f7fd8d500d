"""The label engine asked directly, with no incumbent to hide a wrong "no". BDAM_CASES sets the number of networks."""

import dataclasses
import math
import os
import random

import numpy as np
import pytest

import bdam
from bdam.engines.labels import search, widths
from bdam.engines.labels.engine import ceiling_of, forward_parts
from bdam.engines.labels.prices import TICKS
from bdam.engines.labels.question import Asker
from bdam.engines.labels.search import Pruning, Search
from bdam.engines.labels.team import Team
from bdam.engines.labels.weighted import WeightedWards
from bdam.engines.limits import Limits
from bdam.model import grids
from bdam.scoring.network import Network
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 150))
BARE = Pruning(reserves=False, clusters=False)


def askers(network):
    bound = network.shortest_length(network.everything())
    for graph in forward_parts(network, bound):
        yield Asker(graph, ceiling_of(network, bound), Team(Limits()), Pruning())


def ask(asker, threshold, rough=False):
    question = asker.pose(threshold)
    question.price(1.0 if rough else 0.005, margin=2)
    return question.settle()


def reaches(network, plans, threshold):
    return any(network.allows(plan) and network.shortest_length(plan) >= threshold * (1 - 1e-9) for plan in plans)


@pytest.fixture
def every_rule_fires(monkeypatch):
    """Small networks never grow wide enough for reserves and clusters, unless the widths are small too."""
    monkeypatch.setattr(widths, "FIRST_WIDTH", 1)
    monkeypatch.setattr(widths, "OVERRUN", 1)
    clusters = {"STATES_A_SET": 1e-3, "NEAR_REACH": 1, "FAR_REACH": 2, "LEAST_RESERVE": 1, "FORFEIT": 0, "HUGE": 3}
    for name, value in {**clusters, "PILOT_FROM": 2, "PILOT_RATIO": 2, "PILOT_GAIN": 2**14}.items():
        monkeypatch.setattr(search, name, value)


@pytest.mark.usefixtures("every_rule_fires")
def test_it_says_yes_at_the_optimum_and_no_just_above():
    asked = settled = 0
    for seed in range(CASES):
        instance = brute_force.random_instance(seed)
        network, optimum = Network(instance), brute_force.largest_h(instance)
        if optimum == 0:
            continue
        threshold, found, refuted = min(optimum, ceiling_of(network, math.inf)), False, optimum == math.inf
        for asker in askers(network):
            answer = ask(asker, threshold, rough=seed % 2)
            assert not answer.refuted, seed
            assert asker.flow.bound >= threshold * (1 - 1e-9), seed
            found = found or reaches(network, answer.plans, threshold)
            refuted = refuted or ask(asker, optimum * (1 + 5e-7)).refuted
        asked, settled = asked + 1, settled + (found and refuted)
    print(f"yes at the optimum and no above it in {settled} of {asked} cases")
    assert settled >= 0.9 * asked


@pytest.mark.usefixtures("every_rule_fires")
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


@pytest.mark.usefixtures("every_rule_fires")
def test_clusters_and_reserves_together_keep_a_plan_that_has_no_room_to_spare(monkeypatch):
    """On long grids the clusters' prices stop short of the target, and a reserve is added to each of their losses.

    The flow's prices are left as they are. They spread the losses widely, so that counting one twice loses the plan.
    """
    added, reserves, met = [], Search._reserves, 0
    monkeypatch.setattr(Search, "_reserves", lambda *given: added.append(reserves(*given)) or added[-1])
    monkeypatch.setattr(search, "NEAR_REACH", 5)
    monkeypatch.setattr(search, "FAR_REACH", 5)
    for seed in range(cases := max(4, CASES // 50)):
        grid = grids.grid(3, 12 + seed % 5, seed, g1=1, g2=(0.5, 1)[seed // 2 % 2])
        network = Network(grid)
        asker = next(askers(network))
        question = asker.pose(asker.flow.bound - (1 + 0.2 * network.ward_limit) * asker.flow.per_ward)
        fewest = next(wards for wards in range(network.ward_limit + 1) if plans_with(question, wards, BARE))
        added.clear()
        assert plans_with(question, fewest, Pruning()), seed
        met += any(each[1:].any() for each in added)
    assert met >= cases // 2


def plans_with(question, wards, pruning):
    whole = Search(question.relaxation, wards, wards * TICKS, pruning)
    whole.look_back(3000)
    return whole.forward(math.inf, beam=False).plans


def test_rounding_lengths_up_never_refutes_the_optimum():
    spoilt = 0
    for seed in range(CASES // 2):
        instance = brute_force.random_instance(seed)
        if 0 < (optimum := brute_force.largest_h(instance)) < math.inf:
            asker = next(askers(Network(instance)))
            asker.unit = optimum / random.Random(seed).uniform(1.5, 30)
            assert not ask(asker, optimum).refuted, seed
            spoilt += not ask(asker, optimum * 1.001).refuted
    assert spoilt > 0


def test_the_least_weight_is_never_above_that_of_a_plan():
    tight = 0
    for seed in range(CASES // 2):
        instance = dataclasses.replace(brute_force.random_instance(seed), supply={}, node_budget=8)
        network = Network(instance)
        weight = np.random.default_rng(seed).uniform(0, 5, network.node_count)
        plans = [
            (brute_force.shortest(instance, wards, destroyed), sum(weight[instance.index[ward]] for ward in wards))
            for wards, destroyed in brute_force.plans(instance)
        ]
        if 0 < (threshold := max(plans)[0]) < math.inf:
            lightest = min(heavy for length, heavy in plans if length >= threshold * (1 - 1e-12))
            answer = WeightedWards(network, Limits()).ask(threshold, weight, width=50)
            assert answer.least <= lightest, seed
            assert all(network.allows(plan) for plan in answer.plans)
            tight += answer.least > 0.9 * lightest > 0
    assert tight >= CASES // 20


def test_pricing_ends_where_no_number_of_wards_is_enough():
    """Only more edges than the budget could reach this threshold, so the least weight has no end."""
    network = Network(bdam.grid(3, 3, seed=1, edge_budget=1))
    threshold = 0.99 * network.shortest_length(network.everything())
    answer = WeightedWards(network, Limits()).ask(threshold, np.ones(network.node_count), width=50)
    assert answer.least > network.ward_limit and not answer.plans
