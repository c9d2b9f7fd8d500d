"""The checker accepts every "no" of the label engine, and nothing false. BDAM_CASES sets the number of networks."""

import dataclasses
import functools
import math
import os
import random
from collections import Counter

import numpy as np
import pytest

import bdam
from bdam.engines.labels.core.acyclic import forward_part
from bdam.engines.labels.strategy.proof import flow_evidence
from bdam.engines.labels.strategy.questions import Questioner
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.model import grids
from bdam.scoring.network import Network
from bdam.verification.proofs.labels import dominance, layers
from bdam.verification.proofs.means import Means
from tests import brute_force
from tests.verification.proving import EAGER, accepts, asked, evidence_of, questioner, varied

CASES = int(os.environ.get("BDAM_CASES", 60))
ABOVE = 1 + 5e-7


@functools.cache
def small(seed):
    instance = varied(seed)
    return instance, brute_force.largest_h(instance)


def optima(cases):
    return ((seed, *small(seed)) for seed in range(cases) if 0 < small(seed)[1] < math.inf)


@functools.cache
def long_grid(seed):
    """Long enough for reserves, and for later prices that stop short of the target. HiGHS gives the optimum."""
    instance = grids.grid(2, 9 + seed % 3, seed, g1=1, g2=(0.5, 1)[seed % 2])
    witness = bdam.solve(instance, "anchor", engine="highs", threads=1)
    assert witness.certificates["H"].certified
    return instance, witness.H


def test_it_accepts_each_no_and_rejects_the_same_steps_at_the_optimum():
    seen = Counter()
    for seed, instance, optimum in optima(CASES):
        asker, rng = questioner(instance), random.Random(seed)
        if asker.flow.bound < asker.ceiling:
            flow = flow_evidence(Network(instance), asker.graph, asker.flow)
            assert accepts(instance, flow) and not accepts(instance, flow._replace(threshold=optimum * (1 - 1e-12))), (
                seed
            )
            seen["flow"] += 1
        for unit in (None, optimum / rng.uniform(0.5, 30)):
            for threshold in (optimum, optimum * ABOVE):
                question = asked(asker, threshold, unit, priced=rng.random() < 0.5)
                if evidence := evidence_of(instance, question):
                    assert accepts(instance, evidence) >= question.refuted, seed
                    assert threshold > optimum or not accepts(instance, evidence), seed
                    seen["rounded" if unit else "exact", question.refuted, question.effort > 0] += 1
    assert len(seen) == 7 and seen["flow"] > CASES / 2 and seen["rounded", True, True] > CASES / 10


def test_it_accepts_orders_that_hold_a_node_twice():
    linked = 0
    for seed in range(CASES // 2):
        instance = dataclasses.replace(varied(seed), node_budget=0)
        network, optimum = Network(instance), brute_force.largest_h(instance)
        order, rng = questioner(instance).graph.node.tolist(), random.Random(seed)
        for _ in range(2):
            place = rng.randrange(1, len(order))
            order.insert(place, rng.choice(order[:place]))
        graph = forward_part(network, np.array(order))
        for more in (1, ABOVE, 1.05) if 0 < optimum < math.inf else ():
            question = asked(Questioner(graph, 2 * optimum, Team(Limits()), EAGER), more * optimum, priced=seed % 2)
            if evidence := evidence_of(instance, question):
                assert question.refuted <= accepts(instance, evidence) <= (more > 1), seed
                linked += question.refuted and (evidence.arrays["arc"] < 0).any()
    assert linked >= CASES // 60


@pytest.mark.parametrize("seed", range(max(3, CASES // 40)))
def test_reserves_and_later_prices_together_in_small_pieces_on_two_threads(seed, monkeypatch):
    for module, name, value in [(layers, "MOVES_A_PIECE", 400), (layers, "SIFT_ALWAYS", 30), (dominance, "BLOCK", 16)]:
        monkeypatch.setattr(module, name, value)
    instance, optimum = long_grid(seed)
    asker, unit = questioner(instance, reach=(2, 2)), optimum / 200 if seed % 3 == 2 else None
    true, false = (
        evidence_of(instance, asked(asker, optimum * more, unit, priced=False)) for more in (2 * ABOVE - 1, 1)
    )
    assert "cap" in false.arrays and (false.arrays["stop"] < len(false.arrays["node"])).any()
    assert accepts(instance, true, Means(threads=2)) and not accepts(instance, false, Means(threads=2))
