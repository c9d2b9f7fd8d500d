"""The kernels of the exhaustive search: which plans can still beat a cutoff, and on which item to branch."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.objective.arena import SLACK, Arena
from bdam.objective.supply import Prices
from bdam.scoring.dijkstra import shortest_tree

ROUNDS = 30  # the most routes that one bound mixes
DONE = -1


class Branch(NamedTuple):
    """The plans that hold every `chosen` item, and otherwise only `free` ones. `trail` lists the decided, in order."""

    chosen: Flags
    free: Flags
    trail: Ints


@kernel
def advance(arena: Arena, prices: Prices, branch: Branch, depth: int, cutoff: float, steps: int) -> tuple[int, bool]:
    """Go on depth first, taking each item before leaving it out. Returns the new depth, or DONE at the end.

    It stops early, with True, at a new plan that may beat the cutoff, which the caller must score. Invariant: every
    plan on the trail has been scored or cannot beat the cutoff, and nor can any in a branch that has been left.
    """
    chosen, free, trail = branch
    for _ in range(steps):
        item = next_item(arena, prices, branch, cutoff)
        if item != DONE:
            chosen[item], free[item], trail[depth] = True, False, item
            depth += 1
            lengths = _lengths(arena, chosen)
            shortest = shortest_tree(arena.outgoing, lengths, arena.through, arena.source)[0][arena.target]
            if shortest - _tally(arena, prices, chosen)[0] > cutoff:
                return depth, True
            continue
        while depth > 0 and not chosen[trail[depth - 1]]:
            depth -= 1
            free[trail[depth]] = True
        if depth == 0:
            return DONE, False
        chosen[trail[depth - 1]] = False
    return depth, False


@kernel
def next_item(arena: Arena, prices: Prices, branch: Branch, cutoff: float) -> int:
    """An item to branch on, or DONE if adding free items can beat neither the cutoff nor the plan as it stands.

    Items that lengthen no corridor arc leave H and the corridor as they are, and only add to the supply cost. Where H
    is too small to beat the cutoff, an item must even lengthen the one shortest route at hand.
    """
    price, ward_room, edge_room = _tally(arena, prices, branch.chosen)
    if arena.ceiling - price <= cutoff:
        return DONE
    lengths = _lengths(arena, branch.chosen)
    before, last_arc = shortest_tree(arena.outgoing, lengths, arena.through, arena.source)
    if before[arena.target] == np.inf:
        return DONE
    usable, helps, gain = branch.free.copy(), np.zeros(len(arena.cost)), np.zeros(len(arena.cost))
    for item in range(len(usable)):
        usable[item] &= arena.cost[item] <= (ward_room if item < len(before) else edge_room)
    if before[arena.target] - price > cutoff:
        _add_corridor(arena, lengths, before, helps)
    else:
        _add_route(arena, lengths, last_arc, helps)
    if _most_helpful(usable, helps, helps) == DONE:
        return DONE
    if _out_of_reach(arena, prices, usable, lengths, (ward_room, edge_room), cutoff + price, gain):
        return DONE
    return _most_helpful(usable, helps, gain)


@kernel
def _out_of_reach(
    arena: Arena, prices: Prices, usable: Flags, lengths: Floats, room: tuple[float, float], goal: float, gain: Floats
) -> bool:
    """Whether no addition of usable items can lift H, less their weight, above the goal.

    H is at most the mean length of any list of routes, in which the ceiling may stand for a route. That mean is linear
    in the items, so a knapsack bounds it. Each round lists the shortest route under the mean of the knapsacks so far.
    `gain` receives what each item adds to the listed routes together.
    """
    taken, profit, mixed, total = np.zeros(len(gain)), np.empty(len(gain)), lengths.copy(), 0.0
    for count in range(1, ROUNDS + 1 if arena.ceiling < np.inf else 0):
        before, last_arc = shortest_tree(arena.outgoing, mixed, arena.through, arena.source)
        total += _add_route(arena, lengths, last_arc, gain) if before[arena.target] < arena.ceiling else arena.ceiling
        for item in range(len(gain)):
            profit[item] = gain[item] / count - prices.weight[item] if usable[item] else 0.0
        most = _knapsack(profit, arena.cost, 0, len(before), room[0], taken)
        most += _knapsack(profit, arena.cost, len(before), len(gain), room[1], taken)
        if total / count + most <= goal:
            return True
        for arc in range(len(mixed)):
            added = arena.ward_delay[arc] * taken[arena.head[arc]]
            added += min(arena.edge_delay[arc], arena.ceiling) * taken[arena.edge_item[arc]]
            mixed[arc] = lengths[arc] + added / count
    return False


@kernel
def _knapsack(profit: Floats, cost: Floats, first: int, end: int, room: float, taken: Floats) -> float:
    """The most profit from fractions of the items first:end. They are added to `taken`, and `profit` is used up."""
    total = 0.0
    while True:
        best = DONE
        for item in range(first, end):
            if profit[item] > 0 and (best == DONE or profit[item] * cost[best] > profit[best] * cost[item]):
                best = item
        if best == DONE:
            return total
        share = 1.0 if cost[best] <= room else room / cost[best]
        total, room = total + share * profit[best], room - cost[best]
        taken[best], profit[best] = taken[best] + share, 0.0
        if room < 0:
            return total


@kernel
def _add_route(arena: Arena, lengths: Floats, last_arc: Ints, gain: Floats) -> float:
    """The length of the tree's route. Each item gains what it would add to that, short of passing the ceiling."""
    length, arc = 0.0, last_arc[arena.target]
    while arc >= 0:
        length, arc = length + lengths[arc], last_arc[arena.tail[arc]]
    arc, headroom = last_arc[arena.target], max(0.0, arena.ceiling - length)
    while arc >= 0:
        gain[arena.head[arc]] += min(arena.ward_delay[arc], headroom)
        gain[arena.edge_item[arc]] += min(arena.edge_delay[arc], headroom)
        arc = last_arc[arena.tail[arc]]
    return length


@kernel
def _add_corridor(arena: Arena, lengths: Floats, before: Floats, gain: Floats) -> None:
    """Each item gains what it would add to the arcs of the corridor, taken a little wider than the referee does."""
    after = shortest_tree(arena.incoming, lengths, arena.through, arena.target)[0]
    for arc in range(len(lengths)):
        if before[arena.tail[arc]] + lengths[arc] + after[arena.head[arc]] <= before[arena.target] * (1 + SLACK):
            gain[arena.head[arc]] += arena.ward_delay[arc]
            gain[arena.edge_item[arc]] += arena.edge_delay[arc]


@kernel
def _most_helpful(usable: Flags, helps: Floats, gain: Floats) -> int:
    best = DONE
    for item in range(len(usable)):
        if usable[item] and helps[item] > 0 and (best == DONE or gain[item] > gain[best]):
            best = item
    return best


@kernel
def _tally(arena: Arena, prices: Prices, chosen: Flags) -> tuple[float, float, float]:
    """The plan's price, and what is left of the ward limit and of the edge budget."""
    price, wards, spent = -prices.rebate, 0.0, 0.0
    for item in range(len(chosen)):
        if chosen[item] and item < len(arena.through):
            price, wards = price + prices.weight[item], wards + 1
        elif chosen[item]:
            spent += arena.cost[item]
    return price, arena.ward_limit - wards, max(0.0, arena.spend_limit * (1 + 1e-14) - spent)


@kernel
def _lengths(arena: Arena, chosen: Flags) -> Floats:
    lengths = np.empty(len(arena.length))
    for arc in range(len(lengths)):
        lengths[arc] = arena.length[arc] + (arena.edge_delay[arc] if chosen[arena.edge_item[arc]] else 0.0)
        lengths[arc] += arena.ward_delay[arc] if chosen[arena.head[arc]] else 0.0
    return lengths
