"""An independent judge for small networks. It shares nothing with bdam's referee or engines."""

import dataclasses
import itertools
import math
import random

from bdam.model.instance import Edge, Instance, Node


def arcs(instance, wards=(), destroyed=()):
    """(tail, head, edge position, length) of every arc that is left."""
    fixed = {node.id: node.delay for node in instance.nodes if node.delay is not None}
    for position, edge in enumerate(instance.edges):
        if edge.u == edge.v or (position in destroyed and instance.g2 == math.inf):
            continue
        delay = 0 if position not in destroyed else instance.g2 * edge.length if edge.delay is None else edge.delay
        for u, v in [(edge.u, edge.v)] if instance.directed else [(edge.u, edge.v), (edge.v, edge.u)]:
            if not (v in wards and instance.g1 == math.inf):
                yield (
                    u,
                    v,
                    position,
                    edge.length + delay + (fixed.get(v, instance.g1 * edge.length) if v in wards else 0),
                )


def distances(instance, steps, *starts):
    """Bellman and Ford's algorithm."""
    zones = {node.id for node in instance.nodes if not node.through} - set(starts)
    far = {node.id: math.inf for node in instance.nodes} | dict.fromkeys(starts, 0.0)
    changed = True
    while changed:
        changed = False
        for u, v, _, length in steps:
            if u not in zones and far[u] + length < far[v]:
                far[v], changed = far[u] + length, True
    return far


def shortest(instance, wards=(), destroyed=()):
    far = distances(instance, list(arcs(instance, wards, destroyed)), *instance.sources)
    return min(far[target] for target in instance.targets)


def corridor(instance, wards=(), destroyed=()):
    steps = list(arcs(instance, wards, destroyed))
    before = distances(instance, steps, *instance.sources)
    after = distances(instance, [(v, u, edge, length) for u, v, edge, length in steps], *instance.targets)
    zones = {node.id for node in instance.nodes if not node.through}
    return {
        edge
        for u, v, edge, length in steps
        if u not in zones - set(instance.sources)
        and v not in zones - set(instance.targets)
        and before[u] + length + after[v] <= min(map(before.get, instance.targets)) * (1 + 1e-9) < math.inf
    }


def supply(instance, wards, destroyed):
    """(unsupplied wards, cost of the others) under the corridor rule, by trying every assignment."""
    if not instance.supply:
        return 0, 0.0
    blocked = corridor(instance, wards, destroyed)
    steps = [step for step in arcs(instance, (), destroyed) if step[2] not in blocked]
    far = {hub: distances(instance, steps, hub) for hub in instance.supply}
    outcomes = []
    for hubs in itertools.product(instance.supply, repeat=len(wards)):
        if all(hubs.count(hub) <= room for hub, room in instance.supply.items()):
            costs = [far[hub][ward] for hub, ward in zip(hubs, wards, strict=True)]
            costs = [cost if cost <= _allowed(instance.supply_reach) else math.inf for cost in costs]
            outcomes.append((costs.count(math.inf), sum(cost for cost in costs if cost < math.inf)))
    return min(outcomes)


def _allowed(limit):
    return math.inf if limit is None else limit * (1 + 1e-9)


def groups(instance):
    """The positions that fall together. An edge without a group stands alone."""
    keys = [edge.group or position for position, edge in enumerate(instance.edges)]
    return [tuple(k for k, other in enumerate(keys) if other == key) for key in dict.fromkeys(keys)]


def plans(instance):
    """Every (wards, destroyed) within the budgets."""
    barred = {*instance.sources, *instance.targets, *instance.supply, *instance.protected}
    eligible = [node.id for node in instance.nodes if node.id not in barred]
    limits = [sum(instance.supply.values())] if instance.supply else []
    limits += [] if instance.node_budget is None else [instance.node_budget]
    edge_sets = [((), 0.0)]
    for group in groups(instance):
        if all(instance.edges[edge].destroyable for edge in group):
            dearest = max(instance.edges[edge].cost for edge in group)
            grown = [(tuple(sorted(chosen + group)), cost + dearest) for chosen, cost in edge_sets]
            edge_sets += [(chosen, cost) for chosen, cost in grown if cost <= instance.edge_budget * (1 + 1e-9)]
    for size in range(min(limits, default=0) + 1):
        for wards in itertools.combinations(eligible, size):
            for destroyed, _ in edge_sets:
                yield wards, destroyed


def largest_h(instance):
    return max(shortest(instance, wards, destroyed) for wards, destroyed in plans(instance))


def largest_f(instance):
    """Over fully supplied plans."""
    best = -math.inf
    for wards, destroyed in plans(instance):
        if (length := shortest(instance, wards, destroyed)) > best:
            unsupplied, cost = supply(instance, wards, destroyed)
            if not unsupplied and cost <= _allowed(instance.supply_budget):
                best = max(best, length - instance.w * cost)
    return best


def random_instance(seed):
    """A small network with a random mix of everything that the model allows."""
    rng = random.Random(seed)
    ids = [f"n{number}" for number in range(rng.randint(4, 8))]
    directed, scale = rng.random() < 0.5, rng.choice([1, 1, 1, 1, 1e-4, 1e5])
    draw_length = rng.choice(
        [
            lambda: rng.randint(1, 4),
            lambda: rng.choice([0, 1, 1, 2, 3]),
            lambda: rng.choice([1, math.sqrt(2)]),
            lambda: rng.choice([0.1, 0.2, 0.3, math.pi / 10]),
            lambda: rng.uniform(0.01, 5),
        ]
    )
    costs = rng.choice([[1], [1], [1, 2, 3], [0.1, 0.2, 0.3], [0.5, 1, math.sqrt(2), math.sqrt(2), 0]])
    delay_share, zone_share = rng.choice([0, 0, 0.5, 1]), rng.choice([0, 0, 0.25])
    spine = [ids[0], *rng.sample(ids[1:-1], rng.randint(1, len(ids) - 2)), ids[-1]]
    ends = list(itertools.pairwise(spine))
    for _ in range(rng.randint(3, 8)):
        near = rng.randrange(len(ids))
        ends.append(
            rng.choice(ends) if rng.random() < 0.15 else (ids[near], rng.choice(ids[max(0, near - 2) : near + 4]))
        )
    edges = [
        Edge(
            u,
            v,
            draw_length() * scale,
            delay=draw_length() * scale if rng.random() < delay_share else None,
            cost=rng.choice(costs),
            destroyable=rng.random() < 0.9,
        )
        for u, v in ends
    ]
    nodes = [Node(node, through=node in spine[1:-1] or rng.random() >= zone_share) for node in ids]
    rng.shuffle(edges)
    rng.shuffle(nodes)
    hubs = rng.sample(ids, rng.choice([0, 1, 1, 2]))
    return Instance(
        name=f"random-{seed}",
        nodes=tuple(nodes),
        edges=tuple(edges),
        source=ids[0],
        target=ids[-1],
        directed=directed,
        g1=rng.choice([0, 0.5, 0.5, 1, math.e]),
        g2=rng.choice([0, 0.5, 0.5, 1, math.sqrt(3), math.inf]),
        w=rng.choice([0.001, 0.01, 0.1, 1]),
        edge_budget=rng.choice([0, 1, 2, 2, 3]) * (0.15 if max(costs) < 1 else 1),
        node_budget=rng.choice([None, 0, 1, 2, 3]),
        supply={hub: rng.randint(0, 2) for hub in hubs},
        protected=tuple(rng.sample(ids, rng.choice([0, 0, 1]))),
    )


def featured(instance, seed):
    """The same network with a random mix of more ends, groups, delays at nodes, and wards that close their node."""
    rng = random.Random(seed)
    spare = [node.id for node in instance.nodes if node.id not in (instance.source, instance.target)]
    rng.shuffle(spare)
    sources, targets = (
        [end, *spare[side::2][: rng.choice([0, 0, 1, 1, 2])]]
        for side, end in enumerate((instance.source, instance.target))
    )
    edges, longest, kind = list(instance.edges), max(edge.length for edge in instance.edges), rng.randrange(4)
    if kind == 1 and instance.directed:  # two-way streets, whose directions differ
        edges = [edge._replace(group=f"street {k}") if rng.random() < 0.6 else edge for k, edge in enumerate(edges)]
        edges += [edge._replace(u=edge.v, v=edge.u, length=rng.choice(edges).length) for edge in edges if edge.group]
    elif kind:
        edges = [edge._replace(group=rng.choice([None, None, "a", "b", "c"])) for edge in edges]
    share = rng.choice([0, 0.5, 1])
    nodes = [
        node._replace(delay=longest * rng.choice([0, 0.5, 1, 3])) if rng.random() < share else node
        for node in instance.nodes
    ]
    g1 = rng.choice([instance.g1, instance.g1, math.inf])
    return dataclasses.replace(instance, source=sources, target=targets, nodes=tuple(nodes), edges=tuple(edges), g1=g1)


def rescaled(instance, seed):
    """The same network with lengths and delays, and sometimes costs, of a few magnitudes from 1e-12 to 1e20."""
    rng = random.Random(seed)
    powers, dear = [rng.randint(-12, 20) for _ in range(rng.randint(1, 4))], 10.0 ** rng.choice([0, 0, -12, 20])
    if rng.random() < 0.3:  # a route that is longer by exactly the tolerance for ties
        powers = [max(powers[0], -3), max(powers[0], -3) - 9]
    digits = rng.choice([lambda: 1, lambda: rng.randint(1, 4), lambda: rng.uniform(1, 3)])

    def draw():
        return digits() * 10.0 ** rng.choice(powers)

    edges = [
        edge._replace(
            length=edge.length and draw(),
            delay=edge.delay and draw(),
            cost=edge.cost * dear * (1e-15 if rng.random() < 0.05 else 1),
        )
        for edge in instance.edges
    ]
    return dataclasses.replace(instance, edges=tuple(edges), edge_budget=instance.edge_budget * dear)
