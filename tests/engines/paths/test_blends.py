"""Blended routes against every plan, as the core works them out and as the checker does."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from bdam.engines.evidence import Evidence
from bdam.engines.paths.core.blends import MARK, blend
from bdam.engines.paths.core.routes import add_route
from bdam.model.instance import Edge, Instance, Node
from bdam.scoring.network import Interdiction, Network
from bdam.verification.claims import Fault
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Problem
from bdam.verification.proofs.routes import read_routes
from bdam.verification.roads import Roads
from tests.engines.paths.networks import BLENDING, CASES, braid, checked, searched, started

EDGES = 8
PLANS = np.array(list(itertools.product((0, 1), repeat=EDGES)))


def test_a_blend_is_never_below_the_lesser_sum_in_exact_arithmetic():
    seen = Counter()
    for rng in map(random.Random, range(5 * CASES)):
        draw = rng.choice([lambda: rng.randint(0, 5) / 10, rng.random, lambda: 10 ** rng.uniform(-20, 20)])  # noqa: B023
        one, other = np.array([[draw() * (rng.random() < 0.7) for _ in range(5)] for _ in range(2)])
        turned, sign, made = np.array(rng.sample(range(1, 5), rng.randint(0, 4)), np.uint32), np.ones(5), one.copy()
        sign[turned] = -1
        if blend(made, other, np.uint32(rng.randint(1, 4)), sign, turned):
            for plan in itertools.product((False, True), repeat=4):
                own, *both = (sum(map(Fraction, row[[True, *plan]])) for row in (made, one, other))
                assert own >= min(both)
                seen["tight"] += own < min(both) + Fraction(1, 10**9) < max(both)
            shares = np.append(1, [rng.random() for _ in range(4)])
            seen["below both"] += made @ shares < min(one @ shares, other @ shares) - 1e-9
    assert seen["tight"] > CASES and seen["below both"] > CASES / 20


class Row:
    """Four pairs of parallel edges. Its words blend each pair, two from each end."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        delays = [rng.choice([*[rng.uniform(1, 4)] * 9, math.inf]) for _ in range(EDGES)]
        edges = [Edge(str(e // 2), str(e // 2 + 1), rng.random(), None if d > 9 else d) for e, d in enumerate(delays)]
        nodes, ends = tuple(Node(str(node)) for node in range(5)), {"source": "0", "target": "4", "directed": True}
        settings = {"edge_budget": EDGES, "node_budget": 0, "g1": 0, "g2": math.inf}
        self.instance = Instance(name="row", nodes=nodes, edges=tuple(edges), **settings, **ends)
        network = Network(self.instance)
        self.H = [network.shortest_length(Interdiction.of([], np.flatnonzero(plan))) for plan in PLANS]
        self.worker, self.words = started(network, 1.0)[1][0], []
        for start, pair in ((0, 0), (2, 2), (1, 6), (4, 4)):
            self.words += [MARK + start, pair, MARK + start, pair + 1, MARK + pair + rng.randint(0, 1)]
        turned = rng.sample(range(EDGES), rng.randint(0, 3))
        self.words += [MARK + 3, MARK + 5, *(MARK + item for item in turned), MARK + len(turned)]

    def by_core(self, words):
        pool = self.worker.pool
        if (route := add_route(pool, self.worker.arcs, np.array(words, np.uint32))) < 0:
            return None
        entries = slice(*pool.start[route : route + 2])
        return pool.length[route], pool.item[entries].tolist(), pool.gain[entries].tolist()

    def by_checker(self, words):
        arrays = {"arcs": np.array([word if word >= MARK else 2 * word for word in words])}
        arrays |= {"sizes": np.array([len(words)]), "cap": np.array([2 * self.worker.arcs.beyond])}
        try:
            routes = read_routes(Problem(Roads(self.instance)), ProofFile("paths", 1e-9, "", arrays), Means())
        except Fault:
            return None
        return routes.length[0], routes.item.tolist(), routes.gain.tolist()


def test_any_words_are_refused_or_bound_h_and_the_checker_reads_them_alike():
    seen = Counter()
    for row in map(Row, range(CASES // 5)):
        for changes in [0, *[1] * 20, *[2] * 10]:
            words = list(row.words)
            for _ in range(changes):
                place, word = row.rng.randrange(len(words)), row.rng.choice([0, MARK]) + row.rng.randrange(16)
                words[place : place + row.rng.randint(0, 2)] = [word] * row.rng.randint(0, 1)
            route = row.by_core(words)
            assert route == row.by_checker(words)
            if route:
                length, items, gains = route
                assert (length + PLANS[:, items] @ gains >= np.minimum(row.H, row.worker.arcs.beyond) - 1e-12).all()
            seen[bool(changes), bool(route)] += 1
    assert min(seen[False, True], seen[True, True], seen[True, False]) > CASES / 10


def test_searches_cite_blends_and_a_cap_below_the_threshold_is_rejected():
    blended = 0
    for instance, optimum in map(braid, range(CASES // 10)):
        evidence = searched(Network(instance), optimum * (1 + 1e-6), BLENDING)
        assert checked(instance, evidence) == evidence.threshold
        blended += (evidence.arrays["arcs"] >= MARK).any()
        with pytest.raises(Fault, match="'cap' is below"):
            checked(instance, evidence._replace(arrays={**evidence.arrays, "cap": np.array([optimum], float)}))
    assert blended > CASES / 20


def test_a_false_no_from_blends_that_are_too_short_is_rejected():
    def meddle(proof, worker):
        pool, count = worker.pool, worker.pool.now["count"]
        pool.length[:count][pool.arc[pool.first[:count]] >= MARK] *= 0.97

    false = 0
    for instance, optimum in map(braid, range(CASES // 5)):
        if isinstance(outcome := searched(Network(instance), optimum * (1 - 1e-8), BLENDING, 1, meddle), Evidence):
            with pytest.raises(Fault):
                checked(instance, outcome)
            false += 1
    assert false
