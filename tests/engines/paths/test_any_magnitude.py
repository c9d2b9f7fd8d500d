"""The path engine on numbers from the least to the largest that an instance takes, mixed in one network."""

import dataclasses
import math
import random

import pytest

from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.core.tree import LEAST_TARGET
from bdam.engines.paths.engine import PathEngine
from bdam.scoring.network import Network
from tests import brute_force
from tests.engines.paths.networks import BLUNT, CASES, ROOMY, checked, featured


def extreme(seed):
    instance, rng = featured(seed), random.Random(seed)
    powers = [rng.choice([rng.uniform(-249, 99), rng.uniform(-249, -230)]) for _ in range(rng.randint(1, 4))]

    def draw():
        return rng.choice([1, 2, rng.uniform(1, 3)]) * 10 ** rng.choice(powers)

    edges = [edge._replace(length=edge.length and draw(), delay=edge.delay and draw()) for edge in instance.edges]
    nodes = tuple(node._replace(delay=node.delay and draw()) for node in instance.nodes)
    changes = {name: draw() for name in ("g1", "g2") if rng.random() < 0.2}
    if rng.random() < 0.5:
        edges = [edge._replace(cost=edge.cost and draw()) for edge in edges]
        changes["edge_budget"] = rng.choice(edges).cost + rng.choice(edges).cost
    return dataclasses.replace(instance, nodes=nodes, edges=tuple(edges), **changes)


def test_each_bound_is_true_and_certifies_any_positive_optimum():
    """Sums of positive doubles are right to a relative 1e-15, so brute force needs no fractions here."""
    proofs = 0
    for seed in range(2 * CASES):
        optimum, incumbent = brute_force.largest_h(instance := extreme(seed)), Incumbent(Network(instance))
        incumbent.wants_proof = True
        PathEngine(BLUNT if seed % 2 else ROOMY).maximise(incumbent, limits := Limits().within(60))
        assert not limits.expired() and incumbent.bound >= optimum * (1 - 1e-12), seed
        assert incumbent.certified or (optimum == 0 and incumbent.bound < 2 * LEAST_TARGET), seed
        assert not incumbent.certified or incumbent.value == pytest.approx(optimum, rel=1e-6, abs=0), seed
        if incumbent.proof:
            assert optimum < checked(instance, incumbent.proof) < math.inf, seed
            proofs += 1
    assert proofs > CASES / 10
