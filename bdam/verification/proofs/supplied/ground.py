"""The attacker's arcs and those of supply as arrays, and what the compiled checker works out on them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdam.compiled import kernel, plain_kernel
from bdam.verification.proofs.problem import Problem, Real, Whole, arc_number
from bdam.verification.roads import TIE, Roads

Flags = NDArray[np.bool_]


class Arcs(NamedTuple):
    """Sorted by tail: those of node v start at `first[v]`. An arc's `item` and `ward` are numbers of items."""

    first: Whole
    tail: Whole
    head: Whole
    edge: Whole
    length: Real
    item: Whole
    by_item: Real
    ward: Whole
    by_ward: Real


class Ground(NamedTuple):
    """A plan is a flag for each item that can lengthen an `attack` arc, and one more that stands for all others.

    The items from `edges` on are wards. `name` is each item's number in the problem, and `node` each ward's node.
    `back` is `attack` turned round. Supply starts at the `hubs`, which are added nodes: each has the arcs that leave
    one supply node. No other arc of `supply` leaves a zone. `noise` is that of `Roads`.
    """

    attack: Arcs
    back: Arcs
    supply: Arcs
    source: int
    target: int
    hubs: Whole
    name: Whole
    node: Whole
    cost: Real
    edges: int
    edge_count: int
    noise: float


def ground_of(roads: Roads, problem: Problem, ceiling: float) -> Ground:
    """No plan has an H above `ceiling`. So only the arcs of routes that are about as short can be in a corridor."""
    usable, count, edge_count = np.flatnonzero(problem.usable), problem.node_count, len(problem.cost)
    tail, head, numbers = problem.tail, problem.head, np.zeros(edge_count + count, np.int64)
    with np.errstate(over="ignore"):
        plain = [
            _arcs(problem, numbers, count, usable, *ends)
            for ends in ((tail[usable], head[usable]), (head[usable], tail[usable]))
        ]
        before, after = (
            from_node(arcs, arcs.length, end)[0]
            for arcs, end in zip(plain, (problem.source, problem.target), strict=True)
        )
        through = before[tail[usable]] + problem.length[usable] + after[head[usable]]
    kept = usable[through <= ceiling * (1 + 2 * TIE + 4 * roads.noise)]
    edges = np.unique(problem.item[kept[problem.by_item[kept] > 0]])
    wards = np.unique(head[kept[problem.by_ward[kept] > 0]])
    name = np.append(edges, edge_count + wards)
    numbers[:] = len(name)
    numbers[name] = np.arange(len(name))
    return Ground(
        attack=_arcs(problem, numbers, count, kept, tail[kept], head[kept]),
        back=_arcs(problem, numbers, count, kept, head[kept], tail[kept]),
        supply=_supply_arcs(roads, problem, numbers),
        source=problem.source,
        target=problem.target,
        hubs=count + np.arange(len(roads.instance.supply)),
        name=name,
        node=np.append(np.zeros_like(edges), wards),
        cost=problem.cost[edges],
        edges=len(edges),
        edge_count=edge_count,
        noise=roads.noise,
    )


def bottlenecks(problem: Problem, ceiling: float) -> Whole:
    """The edges without which every route is longer than `ceiling`, even untouched. They are in every corridor."""
    usable, numbers = np.flatnonzero(problem.usable), np.zeros(len(problem.cost) + problem.node_count, np.int64)
    arcs = _arcs(problem, numbers, problem.node_count, usable, problem.tail[usable], problem.head[usable])

    def shortest(without: int) -> tuple[float, set[int]]:
        distance, last = from_node(arcs, np.where(arcs.edge == without, np.inf, arcs.length), problem.source)
        edges, arc = set(), last[problem.target]
        while arc >= 0:
            edges.add(int(arcs.edge[arc]))
            arc = last[arcs.tail[arc]]
        return distance[problem.target], edges

    found, candidates = [], shortest(without=-1)[1] if ceiling < math.inf else set()
    while candidates:
        length, route = shortest(without=(edge := candidates.pop()))
        if length > ceiling:
            found.append(edge)
        else:
            candidates &= route
    return np.array(found, np.int64)


def _supply_arcs(roads: Roads, problem: Problem, numbers: Whole) -> Arcs:
    instance, index = roads.instance, roads.instance.index
    starts = [(index[arc.tail], arc) for arc in roads.arcs if arc.tail not in roads.zones]
    for number, (hub, capacity) in enumerate(instance.supply.items()):
        starts += [(problem.node_count + number, arc) for _, arc in roads.leaving[hub] if capacity]
    tail, arcs = np.array([(tail, arc_number(roads, arc)) for tail, arc in starts], np.int64).reshape(-1, 2).T
    made = _arcs(problem, numbers, problem.node_count + len(instance.supply), arcs, tail, problem.head[arcs])
    return made._replace(by_ward=np.zeros(len(arcs)))


def _arcs(problem: Problem, numbers: Whole, count: int, arcs: Whole, tail: Whole, head: Whole) -> Arcs:
    """These arcs of the problem, between these ends. `numbers` has the ground's number for each of its items."""
    order = np.argsort(tail, kind="stable")
    arcs, tail, head = arcs[order], tail[order], head[order]
    item, ward = numbers[problem.item[arcs]], numbers[len(problem.cost) + problem.head[arcs]]
    first = np.searchsorted(tail, np.arange(count + 1))
    return Arcs(
        first, tail, head, arcs // 2, problem.length[arcs], item, problem.by_item[arcs], ward, problem.by_ward[arcs]
    )


@kernel
def lengths(arcs: Arcs, plan: Flags) -> Real:
    found = np.empty(len(arcs.length))
    for arc in range(len(found)):
        found[arc] = arcs.length[arc] + (arcs.by_item[arc] if plan[arcs.item[arc]] else 0.0)
        found[arc] += arcs.by_ward[arc] if plan[arcs.ward[arc]] else 0.0
    return found


@kernel
def from_node(arcs: Arcs, length: Real, node: int) -> tuple[Real, Whole]:
    return from_nodes(arcs, length, np.full(1, node), np.zeros(1))


@kernel
def from_nodes(arcs: Arcs, length: Real, roots: Whole, starts: Real) -> tuple[Real, Whole]:
    """Dijkstra's method: each node's distance, where each root has its own start, and the arc that leads to it."""
    distance, last = np.full(len(arcs.first) - 1, np.inf), np.full(len(arcs.first) - 1, -1)
    keys, nodes, size = np.empty(len(length) + len(roots)), np.empty(len(length) + len(roots), np.int64), 0
    for root in range(len(roots)):
        distance[roots[root]] = starts[root]
        _push(keys, nodes, size, starts[root], roots[root])
        size += 1
    while size:
        key, node, size = keys[0], nodes[0], size - 1
        _pop(keys, nodes, size)
        if key == distance[node]:
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                head, further = arcs.head[arc], key + length[arc]
                if further < distance[head]:
                    distance[head], last[head] = further, arc
                    _push(keys, nodes, size, further, head)
                    size += 1
    return distance, last


@plain_kernel
def _push(keys: Real, nodes: Whole, size: int, key: float, node: int) -> None:
    """Into a binary heap of so many entries."""
    slot = size
    while slot and keys[(slot - 1) // 2] > key:
        keys[slot], nodes[slot] = keys[(slot - 1) // 2], nodes[(slot - 1) // 2]
        slot = (slot - 1) // 2
    keys[slot], nodes[slot] = key, node


@plain_kernel
def _pop(keys: Real, nodes: Whole, size: int) -> None:
    """Drop the first entry of a binary heap, which then has so many."""
    slot, child = 0, 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[slot], nodes[slot] = keys[child], nodes[child]
        slot, child = child, 2 * child + 1
    keys[slot], nodes[slot] = keys[size], nodes[size]


@kernel
def corridors(ground: Ground, plan: Flags, length: Real, before: Real) -> tuple[Flags, Flags]:
    """The `attack` arcs that are surely in the plan's corridor, and those that may be, whatever rounding does."""
    arcs, after = ground.attack, from_node(ground.back, lengths(ground.back, plan), ground.target)[0]
    longest, doubt = before[ground.target] * (1 + TIE), 2 * ground.noise
    surely, maybe = np.zeros(len(length), np.bool_), np.zeros(len(length), np.bool_)
    for arc in range(len(length) if longest < math.inf else 0):
        through = before[arcs.tail[arc]] + length[arc] + after[arcs.head[arc]]
        surely[arc], maybe[arc] = through <= longest * (1 - doubt), through <= longest * (1 + doubt)
    return surely, maybe


@kernel
def supply_lengths(ground: Ground, plan: Flags, corridor: Flags) -> Real:
    """Of the `supply` arcs, which are closed along the edges of these `attack` arcs."""
    closed, found = np.zeros(ground.edge_count, np.bool_), lengths(ground.supply, plan)
    for arc in range(len(corridor)):
        closed[ground.attack.edge[arc]] |= corridor[arc]
    for arc in range(len(found)):
        if closed[ground.supply.edge[arc]]:
            found[arc] = np.inf
    return found
