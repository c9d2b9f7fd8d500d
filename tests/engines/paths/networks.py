"""Networks for the path engine's tests, and a bare search of them. BDAM_CASES sets how many are drawn."""

import dataclasses
import math
import os
import random
from functools import cache

import bdam
from bdam.engines.paths.core.pieces import Items, Piece, Proof
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.engines.paths.strategy.worker import Roads, Worker
from bdam.scoring.network import Network

CASES = int(os.environ.get("BDAM_CASES", 100))
ROOMY = Tuning(routes=2**10, room=2**16)


def town(seed):
    """About fifty nodes, with any mix of wards, costs, delays, zones, one-way streets and removal."""
    rng = random.Random(seed)
    base = bdam.grid(rng.randint(3, 5), rng.randint(6, 9), seed, supply={}, protected=())
    costs, delay_share = rng.choice([[1], [1], [1, 2, 3], [0.7, 1, math.sqrt(2)]]), rng.choice([0, 0.5])
    draw = rng.choice([lambda: rng.randint(0, 4), lambda: rng.uniform(1, 2), lambda: rng.expovariate(1)])
    edges = [
        edge._replace(
            length=draw(),
            cost=rng.choice(costs),
            delay=2 * draw() if rng.random() < delay_share else None,
            destroyable=rng.random() < 0.9 and not {edge.u, edge.v} & {base.source, base.target},
        )
        for edge in base.edges
    ]
    nodes = [node._replace(through=not 0 < node.x < 6 or node.y == 0 or rng.random() < 0.9) for node in base.nodes]
    return dataclasses.replace(
        base,
        nodes=tuple(nodes),
        edges=tuple(edges),
        directed=rng.random() < 0.5,
        g1=rng.choice([0.5, 2]),
        g2=rng.choice([0.5, 1, 3, math.inf]),
        edge_budget=rng.randint(2, 4),
        node_budget=rng.choice([0, 1, 2]),
    )


@cache
def by_highs(seed):
    result = bdam.solve(town(seed), "anchor", engine="highs", time_limit=300, threads=1)
    assert result.stop == "optimal"
    return result.H


def started(network, target, tuning=ROOMY, workers=1):
    roads = Roads.of(network)
    proof = Proof(Items.of(network), min(target, roads.arcs.beyond), Piece())
    return proof, [Worker(roads, tuning) for _ in range(workers)]


def reached(instance, target, tuning=ROOMY, workers=1):
    """The H of the first plan that a search for this target meets, or None. No incumbent or heuristic helps it.

    Several workers take a step each in turn, and hand over a level whenever one of them is idle.
    """
    proof, team = started(network := Network(instance), target, tuning, workers)
    while proof.bound == math.inf:
        for worker in team:
            if proof.waiting and worker.descent not in proof.active:
                worker.begin(proof)
            if worker.descent in proof.active:
                worker.advance(proof, 1 if workers > 1 else 10**7)
                if found := worker.conclude(proof, network):
                    plan = worker.roads.plan(found[0])
                    assert network.allows(plan)
                    return network.shortest_length(plan)
            if worker.descent in proof.active and worker.levels and len(proof.active) + len(proof.waiting) < workers:
                worker.descent.hand_over(proof, tuning.lately)
    return None
