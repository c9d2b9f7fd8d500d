"""Small networks with demands, and an independent judge of them. It shares nothing with the referee or the engines."""

import dataclasses
import math
import random
from functools import cache

from bdam.model.instance import Edge, Instance, Node
from tests import brute_force


def lengths(instance, wards=(), destroyed=()):
    """(origin, trips, shortest length) for each pair."""
    steps, columns = list(brute_force.arcs(instance, wards, destroyed)), instance.demands.columns()
    far = {origin: brute_force.distances(instance, steps, origin) for origin in set(columns["origin"])}
    return [
        (origin, trips, min(far[origin][node] for node in (instance.targets if end is None else [end])))
        for origin, end, trips in zip(*columns.values(), strict=True)
    ]


def added(instance, wards=(), destroyed=(), before=None):
    """H."""
    pairs = zip(before or lengths(instance), lengths(instance, wards, destroyed), strict=True)
    return sum(trips * min(new - old, instance.give_up) for (_, trips, old), (*_, new) in pairs if old < math.inf)


def noise(instance):
    """How far rounding may move H."""
    return 2e-12 * sum(trips * length for _, trips, length in lengths(instance) if length < math.inf)


def plans(instance):
    ends = set(instance.demands.ids)
    return (plan for plan in brute_force.plans(instance) if not ends & set(plan[0]))


def largest_h(instance):
    before = lengths(instance)
    return max(added(instance, *plan, before) for plan in plans(instance))


def with_demands(instance, seed, most_pairs=8):
    """The same network with random trips: fractional, within a zone, with no route, or to the nearest target."""
    rng, ids = random.Random(seed), [node.id for node in instance.nodes]
    zones, nearest = rng.sample(ids, rng.randint(2, max(2, len(ids) * 2 // 3))), rng.choice([0, 0, 0, 0.4, 1])
    pairs = [(rng.choice(zones), None if rng.random() < nearest else rng.choice(zones)) for _ in range(most_pairs)]
    rows = [(*pair, rng.choice([1, 2, 10, 0.1, rng.uniform(0, 5)])) for pair in dict.fromkeys(pairs)]
    typical = rng.choice([edge.length for edge in instance.edges if edge.length] or [1])
    finite = math.inf in (instance.g1, instance.g2) or rng.random() < 0.5
    return dataclasses.replace(
        instance,
        source=(),
        target=instance.target if any(end is None for _, end in pairs) else (),
        supply={},
        demands=rows,
        give_up=typical * rng.choice([0.5, 1, 2, 3, 10, 100]) if finite else math.inf,
    )


def mixed(seed):
    """A mix of everything that the model allows."""
    instance = brute_force.random_instance(seed)
    return with_demands(brute_force.featured(instance, seed) if seed % 2 else instance, seed)


def rescaled(seed):
    """Lengths, delays and costs of very different magnitudes."""
    return with_demands(brute_force.rescaled(brute_force.featured(brute_force.random_instance(seed), seed), seed), seed)


def town(seed):
    """A denser network, whose pairs have more disjoint routes than a plan has items, and which has plain roads too."""
    rng = random.Random(seed)
    ids, directed = [f"n{number}" for number in range(rng.randint(7, 10))], rng.random() < 0.4
    ends = [(ids[place - 1], node) for place, node in enumerate(ids)] + [rng.sample(ids[:7], 2) for _ in range(9)]
    draw, costs = rng.choice([lambda: rng.randint(1, 3), lambda: rng.uniform(1, 3)]), rng.choice([[1], [1], [1, 1.5]])
    edges = []
    for place, (u, v) in enumerate(ends):
        edges.append(Edge(u, v, draw(), cost=rng.choice(costs), destroyable=rng.random() < 0.9, group=f"g{place}"))
        edges += [edges[-1]._replace(u=v, v=u, length=draw())] if directed and rng.random() < 0.7 else []
    wards = rng.choice([0, 0, 1])
    instance = Instance(
        nodes=tuple(Node(node, through=node != "n0" or seed % 3 > 0) for node in ids),
        edges=tuple(edges),
        source="n0",
        target="n1",
        directed=directed,
        g1=rng.choice([1, math.inf]),
        g2=rng.choice([1, 3, math.inf, math.inf]),
        edge_budget=rng.choice([2, 3]) - wards,
        node_budget=wards,
    )
    return with_demands(instance, seed, 14)


def city(size, **settings):
    """A grid that is too large for brute force."""
    rng, ids = random.Random(size), [(x, y) for x in range(size) for y in range(size)]
    ends = [((x, y), end) for x, y in ids for end in ((x + 1, y), (x, y + 1)) if end in ids]
    edges = tuple(Edge(str(u), str(v), rng.uniform(1, 2)) for u, v in ends)
    demands = [(str(u), str(v), rng.uniform(0, 9)) for u in ids[::3] for v in ids[::2]]
    return Instance(edges=edges, demands=demands, **{"g2": math.inf, "give_up": 6, "edge_budget": 4} | settings)


@cache
def case(make, seed):
    instance = make(seed)
    return instance, largest_h(instance)
