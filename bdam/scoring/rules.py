"""The supply rules: which edges supply must avoid, and F for many plans at once under any of them."""

import random
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.model.instance import TIE
from bdam.model.score import PENALTY
from bdam.scoring.assignment import assign
from bdam.scoring.dijkstra import Adjacency, corridor, quick_tree
from bdam.scoring.network import Network

RULES = ("corridor", "single-path", "single-path-priced")


def blocking_price(rule: str) -> float:
    """What supply pays to cross a blocked edge: Eq. 3.4 prices it, and the other rules forbid it."""
    return PENALTY if rule == "single-path-priced" else np.inf


def by_priority(network: Network, seed: int) -> Adjacency:
    """Each node's incoming arcs, ordered by the seeded priority of their tails, and parallel ones by position."""
    rng = random.Random(seed)
    priority = np.array([rng.random() for _ in range(network.node_count)])
    arc = np.lexsort((network.road, priority[network.tail], network.head))
    return Adjacency(network.incoming.first, arc, network.tail[arc])


@kernel
def chosen_path(incoming: Adjacency, length: Floats, tree: tuple[Floats, Ints], source: int, target: int) -> Ints:
    """The arcs of the shortest route that, walked back from the target, always takes the first tied arc.

    A cycle of zero length can lead the walk into a dead end, so it is a depth-first search. The arcs of the source's
    `tree` always count as tied, so it does reach the source. There are no arcs where no route is left.
    """
    distance, last_arc = tree
    arcs, nodes = np.empty(len(distance), np.int64), np.full(len(distance), target)
    next_entry, to_target = incoming.first.copy(), np.full(len(distance), np.inf)
    depth, to_target[target] = 0, 0.0
    while nodes[depth] != source and distance[target] < np.inf:
        node = nodes[depth]
        entry, next_entry[node] = next_entry[node], next_entry[node] + 1
        if entry == incoming.first[node + 1]:
            depth -= 1
            continue
        arc, tail = incoming.arc[entry], incoming.other[entry]
        tied = distance[tail] + length[arc] + to_target[node] <= distance[target] * (1 + TIE)
        if (tied or arc == last_arc[node]) and to_target[tail] == np.inf:
            to_target[tail], arcs[depth], nodes[depth + 1] = length[arc] + to_target[node], arc, tail
            depth += 1
    return arcs[:depth][::-1].copy()


class Scoring(NamedTuple):
    """A network and a rule, in the form that `objectives` takes. The arrays are those of `Network`."""

    outgoing: Adjacency
    incoming: Adjacency
    tail: Ints
    head: Ints
    edge: Ints
    road: Ints
    length: Floats
    ward_delay: Floats
    edge_delay: Floats
    passable: Flags
    through: Flags
    supply_through: Flags
    hubs: Ints
    capacity: Ints
    edge_count: int
    source: int
    target: int
    w: float
    reach: float
    whole_corridor: bool
    price: float

    @classmethod
    def of(cls, network: Network, rule: str, seed: int) -> "Scoring":
        own = {
            "incoming": by_priority(network, seed),
            "w": network.instance.w,
            "reach": network.instance.reach_limit,
            "whole_corridor": rule == "corridor",
            "price": blocking_price(rule),
        }
        return cls._make(own[name] if name in own else getattr(network, name) for name in cls._fields)


@kernel
def objectives(net: Scoring, plans: Ints, supplied: Flags | None = None, budget: float = np.inf) -> Floats:
    """F of each row, for a search to compare. A row holds a value for each node, and then one for each edge.

    A node's value is 0, or 1 + the position of the supply node of this ward. An item's is 1 if it is destroyed.
    `supplied` is told of each row whether its D_U is free of penalties, and within the supply `budget`.

    Under a limit on supply, any other row scores −(1 + w)·D_U. That ranks it below the supplied ones even where w is 0,
    and leads a search towards them.
    """
    values, limited = np.empty(len(plans)), min(budget, net.reach) < np.inf
    for row in range(len(plans)):
        length, supply, blocked = supply_lengths(net, plans[row])
        cost, penalised = _supply_cost(net, supply, plans[row, : len(net.through)], blocked)
        fits = not penalised and cost <= budget
        values[row] = length - net.w * cost if fits or not limited else -(1 + net.w) * cost
        if supplied is not None:
            supplied[row] = fits
    return values


@kernel
def best_assigned(net: Scoring, plan: Ints) -> tuple[float, float, int]:
    """H, the cost of the wards that are supplied, and the number of the others, with the best assignment.

    `plan` is a row of `objectives`, of which only the zeros count.
    """
    length, supply, _ = supply_lengths(net, plan)
    distance = hub_distances(net, supply, np.flatnonzero(plan[: len(net.through)]))
    cost, unsupplied = 0.0, 0
    for ward, hub in enumerate(assign(distance, net.capacity)[0]):
        cost += distance[ward, hub] if distance[ward, hub] < np.inf else 0.0
        unsupplied += distance[ward, hub] == np.inf
    return length, cost, unsupplied


@kernel
def hub_distances(net: Scoring, supply: Floats, wards: Ints) -> Floats:
    """A row for each ward and a column for each supply node. The searches start from whichever are fewer."""
    distance = np.empty((len(wards), len(net.hubs)))
    if len(wards) < len(net.hubs):
        for row, ward in enumerate(wards):
            far = quick_tree(net.incoming, supply, net.supply_through, ward)[0]
            for column, hub in enumerate(net.hubs):
                distance[row, column] = far[hub]
    else:
        for column, hub in enumerate(net.hubs):
            far = quick_tree(net.outgoing, supply, net.supply_through, hub)[0]
            for row, ward in enumerate(wards):
                distance[row, column] = far[ward]
    return np.where(distance <= net.reach, distance, np.inf)


@kernel
def supply_lengths(net: Scoring, plan: Ints) -> tuple[float, Floats, Flags]:
    """H, the arc lengths for supply with the price of blocked edges in them, and those edges."""
    supply, attacker, nodes = np.empty(len(net.edge)), np.empty(len(net.edge)), len(net.through)
    for arc in range(len(net.edge)):
        supply[arc] = net.length[arc] + (net.edge_delay[arc] if plan[nodes + net.edge[arc]] else 0.0)
        delay = net.ward_delay[arc] if plan[net.head[arc]] else 0.0
        attacker[arc] = supply[arc] + delay if net.passable[arc] else np.inf
    tree, blocked = (
        quick_tree(net.outgoing, attacker, net.through, net.source),
        np.zeros(len(plan) - nodes, np.bool_),
    )
    if net.whole_corridor:
        arcs = corridor(net.incoming, attacker, net.through, tree[0], net.target, TIE)
    else:
        arcs = chosen_path(net.incoming, attacker, tree, net.source, net.target)
    for arc in arcs:
        blocked[net.road[arc]] = True
    for arc in range(len(net.edge)):
        supply[arc] += net.price if blocked[net.road[arc]] else 0.0
    return tree[0][net.target], supply, blocked


@kernel
def _supply_cost(net: Scoring, supply: Floats, served_by: Ints, blocked: Flags) -> tuple[float, bool]:
    """D_U, and whether a ward is out of reach or its route crosses a blocked edge."""
    cost, penalised, serves = 0.0, False, np.zeros(len(net.hubs) + 2, np.bool_)
    for value in served_by:
        serves[value] = True
    for position, hub in enumerate(net.hubs):
        if serves[position + 1]:
            distance, last_arc = quick_tree(net.outgoing, supply, net.supply_through, hub)
            for node in range(len(served_by)):
                if served_by[node] == position + 1:
                    reached = distance[node] < np.inf and distance[node] <= net.reach
                    cost += distance[node] if reached else PENALTY
                    arc = last_arc[node]
                    while arc >= 0 and not blocked[net.road[arc]]:
                        arc = last_arc[net.tail[arc]]
                    penalised |= arc >= 0 or not reached
    return cost, penalised
