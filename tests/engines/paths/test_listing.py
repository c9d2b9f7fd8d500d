"""The path engine's lists against every plan, on trees that branch and are cut into pieces."""

import dataclasses
import math
import random

import numpy as np
import pytest

from bdam.engines.limits import Limits
from bdam.engines.paths.core.listing import ListingTree
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.engine import PathEngine
from bdam.engines.protocol import TooMany
from bdam.errors import SolverError
from bdam.scoring.network import Interdiction, Network
from tests import brute_force
from tests.engines.paths.networks import CASES, WAYS, braid


class Recorder:
    """The protocol's `Wanted`. It notes the plans, and refuses those that weigh more than it can `bear`."""

    keeps_evidence = False

    def __init__(self, threshold, weight, limit, bear=math.inf):
        self.threshold, self.weight, self.limit, self.bear, self.taken = threshold, weight, limit, bear, []

    def offer(self, plans):
        pass

    def take(self, plans, limit):
        plans = [plan[plan >= 0] for plan in plans]
        if any(self.weight[plan[plan < len(self.weight)]].sum() > self.bear for plan in plans):
            raise TooMany
        self.taken += [set(plan.tolist()) for plan in plans]


def test_every_plan_within_a_cover_holds_a_listed_one_however_the_tree_is_cut():
    held = lowered = 0
    for seed in range(CASES // 20):
        rng, instance = random.Random(seed), dataclasses.replace(braid(seed)[0], edge_budget=2, node_budget=2)
        network, plans = Network(instance), brute_force.plans(instance)
        plans = [Interdiction.of(map(instance.index.get, wards), destroyed) for wards, destroyed in plans]
        lengths = np.array([network.shortest_length(plan) for plan in plans])
        for tuning, threads in WAYS.values():
            weight = np.array([rng.choice([0, 1, 2, 2 * rng.random()]) for _ in range(network.node_count)])
            threshold, bear = np.sort(lengths)[-rng.choice([10, 50, 200])], rng.choice([1.5, math.inf, math.inf])
            wanted = Recorder(threshold, weight, rng.choice([1, 2, 3]), bear)
            lister = PathEngine(tuning._replace(turn=100 if threads > 1 else 10**6)).lister(network, math.inf, Limits())
            limit = lister.cover(wanted, 600, Limits(threads=threads)).limit
            assert limit >= wanted.limit or bear < wanted.limit, seed
            lowered += limit < wanted.limit
            for plan in (plans[place] for place in np.flatnonzero(lengths >= threshold)):
                if weight[list(plan.wards)].sum() <= limit:
                    items = {*plan.wards, *(network.node_count + edge for edge in plan.destroyed)}
                    assert any(listed <= items for listed in wanted.taken), seed
                    held += 1
    assert held > 2 * CASES and lowered


def test_an_unfinished_list_covers_nothing_and_no_list_bounds_h():
    network = Network(braid(0)[0])
    tree = ListingTree(Problem(network), Recorder(1.0, np.ones(network.node_count), 1.0), 1.0)
    with pytest.raises(SolverError, match="not complete"):
        tree.covered()
    tree = ListingTree(Problem(network), Recorder(0.0, np.ones(network.node_count), 1.0), 1.0)
    tree.hand_in()
    assert tree.covered() == 1.0 and tree.bound == math.inf
