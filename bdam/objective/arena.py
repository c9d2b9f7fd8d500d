"""The part of a network that a corridor can ever touch, as arrays for the kernels."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.scoring.dijkstra import Adjacency, adjacency, quick_tree
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.rules import Scoring, best_assigned

ROUNDING = 1e-8  # relative: ten times the corridor's tie tolerance, so that rounding never hides a corridor arc


class Arena(NamedTuple):
    """The arcs on some route no longer than `ceiling`, a proven bound on H. No plan's corridor leaves them.

    An item is something to choose: item v makes the arena's node v a ward, and the items after those destroy its
    edges or groups. A plan is a flag for each item. `position` is each item's node or edge in the network, and `cost`
    its share of the ward limit or of the edge budget. Supply is not confined to the arena.
    """

    outgoing: Adjacency
    incoming: Adjacency
    through: Flags
    tail: Ints
    head: Ints
    edge_item: Ints
    length: Floats
    ward_delay: Floats
    edge_delay: Floats
    position: Ints
    cost: Floats
    allowed: Flags
    source: int
    target: int
    ward_limit: float
    spend_limit: float
    ceiling: float
    w: float

    @classmethod
    def of(cls, network: Network, bound: float) -> "Arena":
        arcs = network.arcs_within(bound * (1 + ROUNDING))
        nodes, ends = np.unique(np.concatenate([network.tail[arcs], network.head[arcs]]), return_inverse=True)
        edges, edge = np.unique(network.edge[arcs], return_inverse=True)
        tail, head = ends[: len(arcs)].copy(), ends[len(arcs) :].copy()
        return cls(
            outgoing=adjacency(len(nodes), tail, head),
            incoming=adjacency(len(nodes), head, tail),
            through=np.ones(len(nodes), bool),
            tail=tail,
            head=head,
            edge_item=len(nodes) + edge,
            length=network.length[arcs],
            ward_delay=network.ward_delay[arcs],
            edge_delay=network.edge_delay[arcs],
            position=np.concatenate([nodes, edges]),
            cost=np.concatenate([np.ones(len(nodes)), network.cost[edges]]),
            allowed=np.concatenate([network.can_ward[nodes], network.can_destroy[edges]]),
            source=int(np.searchsorted(nodes, network.source)),
            target=int(np.searchsorted(nodes, network.target)),
            ward_limit=float(network.ward_limit),
            spend_limit=float(network.spend_limit),
            ceiling=bound * (1 + ROUNDING),
            w=float(network.instance.w),
        )

    @property
    def nodes(self) -> Ints:
        return self.position[: len(self.through)]

    @property
    def edges(self) -> Ints:
        return self.position[len(self.through) :]

    def flags(self, plan: Interdiction) -> Flags:
        """The plan without what lies outside the arena, which could only add to the supply cost."""
        return np.concatenate([np.isin(self.nodes, plan.wards), np.isin(self.edges, plan.destroyed)])

    def by_item(self, by_node: Floats) -> Floats:
        """Edges get 0."""
        return np.append(by_node[self.nodes], np.zeros(len(self.edges)))

    def item_of(self, network: Network) -> Ints:
        """For each node of the network and then each edge, its item or −1."""
        items = np.full(network.node_count + network.edge_count, -1)
        items[np.append(self.nodes, network.node_count + self.edges)] = np.arange(len(self.position))
        return items

    def interdiction(self, chosen: Flags) -> Interdiction:
        return Interdiction.of(self.nodes[chosen[: len(self.through)]], self.edges[chosen[len(self.through) :]])


@kernel
def lengths_under(arena: Arena, chosen: Flags) -> Floats:
    """The attacker's arc lengths, by the referee's own sums."""
    lengths = np.empty(len(arena.length))
    for arc in range(len(lengths)):
        lengths[arc] = arena.length[arc] + (arena.edge_delay[arc] if chosen[arena.edge_item[arc]] else 0.0)
        lengths[arc] += arena.ward_delay[arc] if chosen[arena.head[arc]] else 0.0
    return lengths


@kernel
def source_tree(arena: Arena, lengths: Floats) -> tuple[Floats, Ints]:
    return quick_tree(arena.outgoing, lengths, arena.through, arena.source)


@kernel
def tally(arena: Arena, weight: Floats, chosen: Flags) -> tuple[float, float, float]:
    """The plan's weight, and what is left of the ward limit and of the edge budget, which is padded for rounding."""
    total, wards, spent = 0.0, 0.0, 0.0
    for item in range(len(chosen)):
        if chosen[item] and item < len(arena.through):
            total, wards = total + weight[item], wards + 1
        elif chosen[item]:
            spent += arena.cost[item]
    return total, arena.ward_limit - wards, arena.spend_limit * (1 + 1e-12) - spent


@kernel
def net_length(arena: Arena, weight: Floats, chosen: Flags) -> float:
    """H less the plan's weight."""
    return source_tree(arena, lengths_under(arena, chosen))[0][arena.target] - tally(arena, weight, chosen)[0]


@kernel
def score(arena: Arena, net: Scoring, chosen: Flags) -> tuple[float, float, int]:
    """As `best_assigned` does."""
    plan = np.zeros(len(net.through) + net.edge_count, np.int8)
    for item in range(len(chosen)):
        if chosen[item]:
            plan[arena.position[item] + (0 if item < len(arena.through) else len(net.through))] = 1
    return best_assigned(net, plan)
