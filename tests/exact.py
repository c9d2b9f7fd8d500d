"""Brute force with no rounding at all, and networks whose numbers have any magnitude.

A double is a whole multiple of 2^-1074, so lengths, and their products with g1 or g2, are whole numbers of FINE.
"""

import copy
import dataclasses
import itertools
import math
import random
from fractions import Fraction

from bdam.model.instance import Edge, Node
from tests import brute_force

FINE = Fraction(1, 2**2148)
NEVER = 2**4000  # in FINE: longer than any route
MOST_PLANS = 250


class OnTheEdge(Exception):
    """A length or a cost is above another by just the tolerance for ties, so the model leaves it to rounding."""


def ties(number, limit):
    """Whether the number is within a relative 1e-9 of the limit, or below it."""
    excess = (number - limit) * 10**9 - limit
    if abs(excess) * 10**5 < limit:
        raise OnTheEdge
    return excess <= 0


def whole(*factors):
    return NEVER if math.inf in factors else int(math.prod(map(Fraction, factors)) / FINE)


def delay(share, own, edge):
    return whole(share, edge.length) if own is None or share == math.inf else whole(own)


class Exact:
    """`lengths` has the H of each plan, as a fraction or infinity. `H` and `F` are the optima."""

    def __init__(self, instance):
        self.instance, self.zones = instance, {node.id for node in instance.nodes if not node.through}
        own = {node.id: node.delay for node in instance.nodes}
        self.arcs = [
            (u, v, k, whole(edge.length), delay(instance.g1, own[v], edge), delay(instance.g2, edge.delay, edge))
            for k, edge in enumerate(instance.edges)
            for u, v in [(edge.u, edge.v), (edge.v, edge.u)][: 1 if instance.directed else 2]
            if u != v
        ]
        self.lengths = {plan: self.length(*plan) for plan in brute_force.plans(instance)}
        for destroyed in {destroyed for _, destroyed in self.lengths}:
            self._check_budget(destroyed)
        self.H, self.F = max(self.lengths.values()), self.length((), ())
        for plan, length in sorted(self.lengths.items(), key=lambda item: item[1], reverse=True):
            self.F = max(self.F, self.value(*plan)) if length > self.F else self.F

    def _check_budget(self, destroyed):
        """Raises OnTheEdge if one more group would cost just what is allowed."""
        edges, groups = self.instance.edges, brute_force.groups(self.instance)
        costs = {group: max(edges[edge].cost for edge in group) for group in groups}
        spent = sum(Fraction(cost) for group, cost in costs.items() if group[0] in destroyed)
        for cost in {cost for group, cost in costs.items() if group[0] not in destroyed}:
            ties(spent + Fraction(cost), Fraction(self.instance.edge_budget))

    def _steps(self, wards, destroyed):
        return [
            (u, v, edge, length + (by_ward if v in wards else 0) + (by_edge if edge in destroyed else 0))
            for u, v, edge, length, by_ward, by_edge in self.arcs
        ]

    def _distances(self, steps, starts):
        far, changed = dict.fromkeys(self.instance.index, NEVER) | dict.fromkeys(starts, 0), True
        steps = [step for step in steps if step[0] in starts or step[0] not in self.zones]
        while changed:
            changed = False
            for u, v, _, length in steps:
                if far[u] + length < far[v]:
                    far[v], changed = far[u] + length, True
        return far

    def length(self, wards, destroyed):
        far = self._distances(self._steps(wards, destroyed), self.instance.sources)
        shortest = min(far[target] for target in self.instance.targets)
        return shortest * FINE if shortest < NEVER else math.inf

    def value(self, wards, destroyed):
        """F under the best assignment, or minus infinity if none supplies every ward."""
        instance, length = self.instance, self.length(wards, destroyed)
        if not instance.supply or not wards:
            return length
        blocked = self._corridor(self._steps(wards, destroyed))
        steps = [step for step in self._steps((), destroyed) if step[2] not in blocked]
        far = {hub: self._distances(steps, [hub]) for hub in instance.supply}
        cost = min(
            sum(far[hub][ward] for hub, ward in zip(hubs, wards, strict=True))
            for hubs in itertools.product(instance.supply, repeat=len(wards))
            if all(hubs.count(hub) <= room for hub, room in instance.supply.items())
        )
        if cost >= NEVER or length == math.inf:
            return -math.inf if cost >= NEVER else length
        return length - Fraction(instance.w) * cost * FINE

    def _corridor(self, steps):
        sources, targets = self.instance.sources, self.instance.targets
        before = self._distances(steps, sources)
        after = self._distances([(v, u, edge, length) for u, v, edge, length in steps], targets)
        shortest = min(before[target] for target in targets)
        return {
            edge
            for u, v, edge, length in steps
            if (u in sources or u not in self.zones) and (v in targets or v not in self.zones)
            if shortest < NEVER and ties(before[u] + length + after[v], shortest)
        }

    def sparing(self, positions):
        """The largest H of the plans that destroy none of these edges."""
        return max(length for (_, destroyed), length in self.lengths.items() if set(positions).isdisjoint(destroyed))


def any_magnitudes(seed):
    """A small network with every feature, whose numbers have a few magnitudes from 1e-300 to 1e300.

    Some magnitudes lie a double's precision apart. The weights are often the ratio of two, so that products meet sums.
    """
    rng = random.Random(seed)
    while True:
        base = rng.randrange(2**32)
        instance = brute_force.featured(brute_force.random_instance(base), base)
        instance = _cancelling(instance, rng) if seed % 8 == 3 else _rescaled(instance, rng, seed % 12 == 10)
        if 4 < len(list(itertools.islice(brute_force.plans(instance), MOST_PLANS))) < MOST_PLANS:
            return instance


def _cancelling(instance, rng):
    """Every route starts through a gate, where a ward adds a huge delay and costs just about as much to supply."""
    usual, w = max(edge.length for edge in instance.edges) or 1, rng.choice([1, 1, 0.5, 0.001])
    huge = usual * 10.0 ** rng.choice([3, 6, 9, 12, 14, 15, 16, 17, 30])
    ends = [("start", "gate"), *(("gate", source) for source in instance.sources)]
    edges = [Edge(u, v, usual * rng.random(), destroyable=False) for u, v in ends]
    edges.append(Edge("depot", "gate", (huge - usual * rng.randint(-2, 5)) / w, destroyable=False))
    nodes = (*instance.nodes, Node("start"), Node("gate", delay=huge), Node("depot"))
    changes = {"source": "start", "supply": {"depot": 1}, "node_budget": 1, "g1": 0.5, "w": w}
    nodes = tuple(node._replace(through=True) for node in nodes)
    return dataclasses.replace(instance, nodes=nodes, edges=(*instance.edges, *edges), **changes)


def _rescaled(instance, rng, vast):
    """Only a `vast` network has numbers that bdam refuses. The result has not been through those checks."""
    low, top = (-300, 299) if vast else (-250, 99)
    powers, dear = ([rng.randint(low, top)] for _ in range(2))
    for some in (powers, dear):
        for _ in range(rng.randint(0, 3)):
            near = rng.choice(some) + rng.choice([-1, 1]) * rng.randint(3, 18)
            some.append(rng.choice([rng.randint(low, top), min(max(near, low), top)]))
    digits = rng.choice([lambda: 1, lambda: rng.randint(1, 4), lambda: rng.uniform(1, 3)])

    def draw(some):
        return digits() * float(f"1e{rng.choice(some)}")

    def weight(usual):
        ratio = min(max(rng.choice(powers) - rng.choice(powers), low), top)
        return rng.choice([usual, usual, 1, draw([ratio]), draw([rng.randint(low, top)])])

    edges = [
        edge._replace(
            length=edge.length and draw(powers), delay=edge.delay and draw(powers), cost=edge.cost and draw(dear)
        )
        for edge in instance.edges
    ]
    changes = {name: weight(getattr(instance, name)) for name in ("g1", "g2", "w")}
    nodes = [node._replace(delay=node.delay and draw(powers)) for node in instance.nodes]
    if rng.random() < 0.6:  # a depot with a road of its own to each node, often as long as a ward there would gain
        edges += [
            Edge("depot", node.id, rng.choice([node.delay, 0]) or draw(powers), destroyable=False) for node in nodes
        ]
        nodes.append(Node("depot", through=False))
        changes |= {"supply": {**instance.supply, "depot": rng.randint(1, 2)}, "node_budget": rng.randint(1, 2)}
    changed = copy.copy(instance)
    changed.__dict__.update(changes, nodes=nodes, edges=edges, edge_budget=draw(dear) * rng.choice([1, 2]))
    return changed
