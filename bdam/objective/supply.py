"""The supply cost of plans in an arena: exactly, under the true corridor, and from below, by a price for each ward."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.model.instance import TIE
from bdam.objective.arena import Arena, lengths_under, source_tree
from bdam.scoring.dijkstra import Adjacency, adjacency, corridor, shortest_tree
from bdam.scoring.network import Network


class Supply(NamedTuple):
    """The whole network as supply sees it. `edge_item` is the arena's item for each arc's edge, or -1."""

    outgoing: Adjacency
    incoming: Adjacency
    through: Flags
    length: Floats
    edge_delay: Floats
    road: Ints
    edge_count: int
    edge_item: Ints
    hubs: Ints
    capacity: Ints

    @classmethod
    def of(cls, network: Network, arena: Arena) -> "Supply":
        item = np.full(network.edge_count, -1)
        item[arena.edges] = len(arena.nodes) + np.arange(len(arena.edges))
        serving = network.capacity > 0
        arcs = network.outgoing, network.incoming, network.supply_through, network.length, network.edge_delay
        return cls(
            *arcs,
            network.road,
            network.edge_count,
            item[network.edge],
            network.hubs[serving],
            network.capacity[serving],
        )


class Prices(NamedTuple):
    """Every supplied plan has w·D_U ≥ (the summed `weight` of its items) − `rebate`, and weights are never negative.

    Edges weigh nothing. A ward that no supply node can reach weighs infinitely much.
    """

    weight: Floats
    rebate: float


def prices(network: Network, arena: Arena, supply: Supply, tolls: Floats) -> Prices:
    """A ward weighs its least distance plus toll over the supply nodes, with nothing blocked or destroyed.

    Any tolls ≥ 0 will do, since a supply node collects its toll no more often than its capacity. One search finds all
    the weights, from an added root that has a copy of each supply node's arcs.
    """
    root, toll = network.node_count, np.full(network.node_count, np.inf)
    toll[supply.hubs] = tolls
    first = np.flatnonzero(np.isfinite(toll[network.tail]))
    tail, head = np.append(network.tail, np.full(len(first), root)), np.append(network.head, network.head[first])
    length = np.append(network.length, network.length[first] + toll[network.tail[first]])
    distance = shortest_tree(adjacency(root + 1, tail, head), length, np.append(network.supply_through, True), root)[0]
    weight = np.append(distance[arena.nodes], np.zeros(len(arena.edges)))
    weight[np.isfinite(weight)] *= arena.w * (1 - 1e-11)  # where w·D_U cancels most of H, rounding is all that is left
    return Prices(weight, arena.w * float(tolls @ supply.capacity))


def tolls_for(supply: Supply, wards: Ints) -> Floats:
    """The tolls that make `prices` exact for these wards, were nothing blocked or destroyed."""
    return assign(hub_distances(supply, supply.length, wards), supply.capacity)[1]


@kernel
def score(arena: Arena, supply: Supply, chosen: Flags) -> tuple[float, float, int]:
    """H, the cost of the wards that are supplied, and the number of the others, by the referee's own sums."""
    attacker, blocked = lengths_under(arena, chosen), np.zeros(supply.edge_count, np.bool_)
    before = source_tree(arena, attacker)[0]
    for arc in corridor(arena.incoming, attacker, arena.through, before, arena.target, TIE):
        blocked[arena.road[arc]] = True
    length = supply.length.copy()
    for arc, item in enumerate(supply.edge_item):
        if item >= 0:
            length[arc] += np.inf if blocked[supply.road[arc]] else supply.edge_delay[arc] if chosen[item] else 0.0
    wards, count = np.empty(len(before), np.int64), 0
    for node in range(len(before)):
        wards[count] = arena.position[node]
        count += chosen[node]
    distance = hub_distances(supply, length, wards[:count])
    cost, unsupplied = 0.0, 0
    for ward, hub in enumerate(assign(distance, supply.capacity)[0]):
        cost += distance[ward, hub] if distance[ward, hub] < np.inf else 0.0
        unsupplied += distance[ward, hub] == np.inf
    return before[arena.target], cost, unsupplied


@kernel
def hub_distances(supply: Supply, length: Floats, wards: Ints) -> Floats:
    """A row for each ward and a column for each supply node. The searches start from whichever are fewer."""
    distance = np.empty((len(wards), len(supply.hubs)))
    if len(wards) < len(supply.hubs):
        for row, ward in enumerate(wards):
            far = shortest_tree(supply.incoming, length, supply.through, ward)[0]
            for column, hub in enumerate(supply.hubs):
                distance[row, column] = far[hub]
    else:
        for column, hub in enumerate(supply.hubs):
            far = shortest_tree(supply.outgoing, length, supply.through, hub)[0]
            for row, ward in enumerate(wards):
                distance[row, column] = far[ward]
    return distance


@kernel
def assign(distance: Floats, capacity: Ints) -> tuple[Ints, Floats]:
    """Each ward's supply node, for the fewest unsupplied and then the least cost, and the tolls that prove it.

    Invariant: each ward so far has a supply node of least distance plus toll, and only full ones charge a toll. A new
    ward takes the cheapest chain of moves that ends at a supply node with room.
    """
    cost, room = _within_reach(distance), capacity.copy()
    hub_of, tolls = np.full(len(cost), -1), np.zeros(len(room))
    reach, mover, full = np.empty(len(room)), np.full(len(room), -1), np.zeros(len(room), np.bool_)
    for ward in range(len(cost)):
        for hub in range(len(room)):
            reach[hub], mover[hub], full[hub] = cost[ward, hub] + tolls[hub], ward, False
        end = _nearest(reach, full)
        while room[end] == 0:
            full[end] = True
            for other in range(ward):
                for hub in range(len(room) if hub_of[other] == end else 0):
                    moved = reach[end] + cost[other, hub] + tolls[hub] - cost[other, end] - tolls[end]
                    if moved < reach[hub] and not full[hub]:
                        reach[hub], mover[hub] = moved, other
            end = _nearest(reach, full)
        for hub in range(len(room)):
            tolls[hub] += max(0.0, reach[end] - reach[hub]) if full[hub] else 0.0
        room[end] -= 1
        while end >= 0:
            moving = mover[end]
            hub_of[moving], end = end, hub_of[moving]
    return hub_of, tolls


@kernel
def _within_reach(distance: Floats) -> Floats:
    """The distances, where one that is infinite costs more than any whole assignment without it."""
    longest, cost = 0.0, distance.copy()
    for far in distance.ravel():
        longest = float(far) if longest < far < np.inf else longest
    for ward in range(cost.shape[0]):
        for hub in range(cost.shape[1]):
            cost[ward, hub] = min(cost[ward, hub], 2 * len(cost) * longest if longest else 1.0)
    return cost


@kernel
def _nearest(reach: Floats, full: Flags) -> int:
    nearest = -1
    for hub in range(len(reach)):
        if not full[hub] and (nearest < 0 or reach[hub] < reach[nearest]):
            nearest = hub
    return nearest
