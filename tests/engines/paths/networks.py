"""Networks for the path engine's tests, and a bare search of them. BDAM_CASES sets how many are drawn."""

import dataclasses
import itertools
import math
import os
import random
from functools import cache

import networkx as nx
import numpy as np

import bdam
from bdam.engines.evidence import Evidence
from bdam.engines.paths.core.problem import Problem as PathProblem
from bdam.engines.paths.rung import Rung
from bdam.engines.paths.strategy.router import Graph
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.engines.paths.strategy.worker import Worker
from bdam.model.instance import Edge, Instance, Node
from bdam.scoring.network import Network
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Problem
from bdam.verification.proofs.tree import check_tree
from bdam.verification.roads import Roads
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 100))
ROOMY = Tuning(routes=2**10, room=2**16, unblended=0)
# With few cuts, the tree is large.
BLUNT = ROOMY._replace(rounds=0, root_stalls=0, piece_stalls=0, batch=2, few_cuts=0, root_few=0, trials=0, lately=0)
BLENDING = BLUNT._replace(few_cuts=3, root_few=3, rounds=1, root_stalls=1, piece_stalls=1, trials=20)
WAYS = {
    "as tuned": (ROOMY, 1),
    "with few cuts": (BLUNT, 1),
    "in pieces": (BLUNT, 4),
    "with blends, in pieces": (BLENDING, 3),
    "with no room": (BLUNT._replace(log=60, depth=2, routes=64, cuts=12), 2),
}


def any_magnitude(seed):
    instance, rng = brute_force.random_instance(seed), random.Random(seed)
    sizes = [10 ** rng.uniform(-12, 20) for _ in range(rng.randint(2, 5))]
    edges = [edge._replace(length=rng.choice(sizes), delay=rng.choice([None, *sizes])) for edge in instance.edges]
    return dataclasses.replace(instance, edges=tuple(edges))


def featured(seed):
    return brute_force.featured(brute_force.random_instance(seed), seed)


@cache
def braid(seed):
    """Three rows of four nodes with many near ties, so that the search has to branch. Returns it with its optimum."""
    rng = random.Random(seed)
    ends = [(f"{a}{column}", f"{b}{column + 1}") for column in range(3) for a, b in itertools.product("abc", repeat=2)]
    ends = [pair for pair in ends if pair[0][0] == pair[1][0] or rng.random() < 0.4]
    costs, scale = rng.choice([[1], [1], [1, 1, 2], [0.9, 1, 1.2], [0, *[1] * 15]]), rng.choice([1, 0.1, math.pi])
    edges = [Edge(*pair, scale * rng.randint(3, 5), scale * rng.randint(1, 6), rng.choice(costs)) for pair in ends]
    edges += [Edge(*pair, 0, destroyable=False) for row in "abc" for pair in (("s", f"{row}0"), (f"{row}3", "t"))]
    nodes = tuple(Node(name) for name in sorted({end for edge in edges for end in (edge.u, edge.v)}))
    settings = {"directed": True, "g1": 0.7, "g2": 1, "edge_budget": 4 - seed % 2, "node_budget": seed % 2}
    instance = Instance(name="braid", nodes=nodes, edges=tuple(edges), source="s", target="t", **settings)
    routes = list(nx.all_simple_edge_paths(nx.DiGraph([(edge.u, edge.v) for edge in edges]), "s", "t"))
    on = np.array([[(edge.u, edge.v) in route for route in routes] for edge in edges])
    gains = {place: edge.delay * on[place] for place, edge in enumerate(edges) if edge.destroyable}
    gains |= {node.id: [0.7 * edge.length * (edge.v == node.id) for edge in edges] @ on for node in nodes}
    plain, plans = [edge.length for edge in edges] @ on, brute_force.plans(instance)
    return instance, max(sum((gains[item] for item in (*wards, *cut)), plain).min() for wards, cut in plans)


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
    problem = PathProblem(network)
    return Rung(problem, target, written=True), [Worker(problem, Graph.of(problem), tuning) for _ in range(workers)]


def searched(network, target, tuning=ROOMY, workers=1, meddle=None):
    """The first plan that a search for this target meets, or else its evidence. No incumbent or heuristic helps it.

    Several workers take a step each in turn, and hand over a level whenever one of them is idle. `meddle` is called
    before each step.
    """
    proof, team = started(network, target, tuning, workers)
    while not proof.idle:
        for worker in team:
            if proof.waiting and worker not in proof.active:
                worker.begin(proof)
            if worker in proof.active:
                if meddle:
                    meddle(proof, worker)
                worker.advance(1 if workers > 1 or meddle else 10**7)
                if found := worker.conclude():
                    return proof.problem.plan(found[0])
            if worker in proof.active and worker.levels and len(proof.active) + len(proof.waiting) < workers:
                worker.hand_over()
    return proof.evidence()


def checked(instance, evidence, threads=1):
    """The length that the checker finds no plan to reach."""
    proof = ProofFile(evidence.kind, evidence.threshold, "", dict(evidence.arrays))
    return check_tree(Problem(Roads(instance)), proof, Means(threads))


def reached(instance, target, *way):
    """The H of the plan that `searched` meets, or None once the checker has accepted that there is none."""
    outcome = searched(network := Network(instance), target, *way)
    if isinstance(outcome, Evidence):
        assert checked(instance, outcome) <= target * (1 + 2e-9)
        return None
    assert network.allows(outcome)
    return network.shortest_length(outcome)
