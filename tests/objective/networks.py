"""Small networks with supply, and a search for F that has nothing but its listing to find plans with."""

import dataclasses
import math
import random
from functools import cache

import bdam
from bdam.engines.choose import make_engine
from bdam.engines.limits import Limits
from bdam.model.instance import Edge
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.objective.search import Search
from tests import brute_force

LISTERS = ["labels", "paths"]


def supplied_instance(seed):
    """Any network that the model allows, with supply nodes and edges of their own, so that wards can be reached."""
    rng, instance = random.Random(seed), brute_force.random_instance(seed)
    ids, scale = [node.id for node in instance.nodes], max(edge.length for edge in instance.edges) or 1
    hubs = [f"hub{number}" for number in range(rng.choice([0, 1, 1, 2]))]
    roads = [Edge(hub, rng.choice(ids), scale * rng.choice([0, 0.1, 0.5, 1]), destroyable=False) for hub in hubs * 2]
    nodes = [instance.nodes[0]._replace(id=hub, through=rng.random() < 0.5) for hub in hubs]
    return dataclasses.replace(
        instance,
        nodes=(*instance.nodes, *nodes),
        edges=(*instance.edges, *roads),
        supply={hub: rng.randint(1, 2) for hub in hubs or [instance.source, instance.target]},
        g1=instance.g1 or 1,
        node_budget=instance.node_budget or None,
    )


def tied_instance(seed):
    """A tiny grid, whose ties make wide corridors. Some lengths are off by about the tie tolerance."""
    rng, grid = random.Random(seed), bdam.grid(2, 2, seed=seed)
    errors = rng.choice([[0], [0], [0, 1e-9, 2.7e-9, 7e-9], [0, 1e-7]])
    return dataclasses.replace(
        grid,
        edges=tuple(edge._replace(length=edge.length * (1 + rng.choice(errors) * math.e / 3)) for edge in grid.edges),
        protected=(),
        supply=rng.choice([{"0_2": 3}, {"0_2": 1, "2_0": 2}]),
        g1=rng.choice([0.5, 1, 3]),
        g2=rng.choice([0.001, 0.5, 1, math.inf]),
        w=rng.choice([0.001, 0.01, 0.1, 1]),
        edge_budget=rng.choice([1, 1, 2]),
    )


def limited(instance, seed):
    """The same with a budget for supply, a reach, or both, which often bind exactly."""
    rng = random.Random(seed)
    budget, reach = (sum(edge.length for edge in rng.choices(instance.edges, k=most)) for most in (2, 1))
    budget, reach = rng.choice([(budget, None), (None, reach), (budget, reach)])
    return dataclasses.replace(instance, supply_budget=budget, supply_reach=reach, w=rng.choice([0, instance.w]))


@cache
def case(seed):
    """An instance, its largest H and its largest F."""
    instance = (tied_instance if seed % 4 == 0 else supplied_instance)(seed)
    instance = brute_force.featured(instance, seed) if seed % 4 == 1 else instance
    return instance, brute_force.largest_h(instance), brute_force.largest_f(instance)


class Unassisted(SuppliedIncumbent):
    """Keeps every bound as it was stated, before a better plan or bound could hide a false one."""

    stated = math.inf

    def prove(self, bound):
        self.stated = min(self.stated, bound)
        super().prove(bound)


class Unaided(Search):
    """No beam and no annealing can hide a plan that the listing has lost."""

    def offer(self, plans, limits):
        pass


def lister_of(name, network, bound):
    return make_engine(name).lister(network, bound, Limits())


def searched(incumbent, lister, threads=1, **settings):
    search = Unaided(incumbent, lister_of(lister, incumbent.network, incumbent.bound), **settings)
    search.scout(Limits(threads=threads))
    search.halve(Limits(threads=threads))
    while not search.finished:
        search.sweep(Limits(threads=threads))
    return search
