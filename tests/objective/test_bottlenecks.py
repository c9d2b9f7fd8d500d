"""Barring unsupplied wards, on towns whose river has only one-way bridges. BDAM_CASES sets how many."""

import itertools
import os
import random

from bdam import clock
from bdam.engines.limits import Limits
from bdam.methods.barring import bar_unsupplied
from bdam.methods.run import Run
from bdam.model.instance import Edge, Instance
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Network
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 40))


def town(seed):
    rng, ends = random.Random(seed), [("depot", "s"), ("depot", "west"), ("s", "west"), ("east", "t")]
    for bridge in range(rng.randint(1, 3)):
        spans = [f"{bridge}-{span}" for span in range(rng.randint(1, 2))]
        ends += itertools.pairwise([rng.choice(["s", "west"]), *spans, rng.choice(["t", "east"])])
    nodes = sorted({node for pair in ends for node in pair})
    ends += [tuple(rng.sample(nodes, 2)) for _ in range(rng.randint(0, 2))]
    edges = tuple(Edge(u, v, rng.randint(1, 9)) for u, v in ends)
    budgets = {"edge_budget": rng.randint(0, 1), "supply": {"depot": rng.randint(2, 3)}}
    return Instance(edges=edges, source="s", target="t", directed=True, g1=1, g2=1, w=0.001, **budgets)


def test_the_bound_of_the_cases_is_true_and_often_far_below_that_on_h():
    lowered = found = 0
    for seed in range(CASES):
        network, optimum = Network(town(seed)), brute_force.largest_f(town(seed))
        run = Run(network, Limits(), {"engine": "paths"}, clock.now())
        run.maximise(run.limits)
        supplied = SuppliedIncumbent(network, run.incumbent.bound)
        bar_unsupplied(run, supplied, run.limits)
        assert supplied.value <= optimum + 1e-9 and supplied.bound >= optimum - 1e-9, seed
        lowered += supplied.bound < run.incumbent.value - 0.5
        found += supplied.value > optimum - 0.5
    assert lowered > CASES / 5 and found > CASES / 2
