"""The kernels of the exhaustive search: which plans can still beat a cutoff, and on which item to branch."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.objective.arena import ROUNDING, Arena, lengths_under, net_length, source_tree, tally
from bdam.objective.supply import Prices
from bdam.scoring.dijkstra import corridor

DONE = -1
ROUNDS = 15  # the routes that each branch mixes into the row that it inherits
STEP = 0.05  # the share of the mix that a new route takes
MOST_PIECES = 1000  # a route is rounded in no finer pieces than this, so that floating-point error stays negligible


class Branch(NamedTuple):
    """The plans that hold every `chosen` item, and otherwise only `free` ones. `trail` lists the decided, in order.

    With n items chosen, row n says that H ≤ base[n] + (the summed gain[n] of the items added), for every plan of the
    branch that beats the cutoff. `share[n]` is a fractional plan, which only steers the choice of routes.
    """

    chosen: Flags
    free: Flags
    trail: Ints
    base: Floats
    gain: Floats
    share: Floats


@kernel
def advance(arena: Arena, prices: Prices, branch: Branch, depth: int, cutoff: float, steps: int) -> tuple[int, bool]:
    """Go on depth first, taking each item before leaving it out. Returns the new depth, or DONE at the end.

    It stops early, with True, at a new plan that may beat the cutoff, which the caller must score. Invariant: every
    plan on the trail has been scored or cannot beat the cutoff, and nor can any in a branch that has been left.
    """
    chosen, free, trail = branch.chosen, branch.free, branch.trail
    for _ in range(steps):
        item = next_item(arena, prices, branch, cutoff)
        if item != DONE:
            take(branch, item)
            trail[depth], depth = item, depth + 1
            if net_length(arena, prices.weight, chosen) + prices.rebate > cutoff:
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
def take(branch: Branch, item: int) -> None:
    """Choose a free item. The row that held before stays as it is, for the plans that will leave the item out."""
    row = branch.chosen.sum()
    for other in range(len(branch.chosen)):
        branch.gain[row + 1, other], branch.share[row + 1, other] = branch.gain[row, other], branch.share[row, other]
    branch.base[row + 1] = branch.base[row] + branch.gain[row, item]
    branch.chosen[item], branch.free[item] = True, False


@kernel
def next_item(arena: Arena, prices: Prices, branch: Branch, cutoff: float) -> int:
    """An item to branch on, or DONE if adding free items can beat neither the cutoff nor the plan as it stands.

    Items that lengthen no corridor arc leave H and the corridor as they are, and only add to the supply cost. Where H
    is too small to beat the cutoff, an item must even lengthen the one shortest route at hand.
    """
    excess, usable = tighten(arena, prices, branch, cutoff, ROUNDS, STEP)
    if excess <= 0:
        return DONE
    lengths, helps = lengths_under(arena, branch.chosen), np.zeros(len(usable), np.bool_)
    before, last_arc = source_tree(arena, lengths)
    if before[arena.target] == np.inf:
        return DONE
    if before[arena.target] - tally(arena, prices.weight, branch.chosen)[0] + prices.rebate > cutoff:
        for arc in corridor(arena.incoming, lengths, arena.through, before, arena.target, ROUNDING):
            _mark(arena, arc, helps)
    arc = last_arc[arena.target]
    while arc >= 0:
        _mark(arena, arc, helps)
        arc = last_arc[arena.tail[arc]]
    best, gain = DONE, branch.gain[branch.chosen.sum()]
    for item in range(len(usable)):
        if usable[item] and helps[item] and (best == DONE or gain[item] > gain[best]):
            best = item
    return best


@kernel
def tighten(
    arena: Arena, prices: Prices, branch: Branch, cutoff: float, rounds: int, step: float
) -> tuple[float, Flags]:
    """By how much F can pass the cutoff in this branch, at most, and the items that a plan may add to do so.

    A mix of valid rows is valid, and a knapsack bounds it. Each round moves the fractional plan towards that
    knapsack, and mixes in the row of the route that is shortest under it.
    """
    weighs, ward_room, edge_room = tally(arena, prices.weight, branch.chosen)
    usable, wards, row = branch.free.copy(), len(arena.through), branch.chosen.sum()
    goal = cutoff + weighs - prices.rebate
    for item in range(len(usable)):
        usable[item] &= arena.cost[item] <= (ward_room if item < wards else edge_room)
    if arena.ceiling <= goal or arena.ceiling == np.inf:
        return (np.inf if arena.ceiling > goal else 0.0), usable
    gain, share, lengths = branch.gain[row], branch.share[row], lengths_under(arena, branch.chosen)
    profit, taken, mixed = np.empty(len(gain)), np.empty(len(gain)), np.empty(len(lengths))
    while True:
        for item in range(len(gain)):
            profit[item], taken[item] = gain[item] - prices.weight[item] if usable[item] else 0.0, 0.0
        by_wards, ward_rate = _knapsack(profit, arena.cost, 0, wards, ward_room, taken)
        by_edges, edge_rate = _knapsack(profit, arena.cost, wards, len(gain), edge_room, taken)
        excess, spare = branch.base[row] + by_wards + by_edges - goal + 1e-11 * arena.ceiling, arena.ceiling - goal
        for item in range(len(gain)):
            loss = (ward_rate if item < wards else edge_rate) * arena.cost[item] - profit[item]
            usable[item] &= loss < excess or excess == np.inf
            share[item] = share[item] + 3 * step * (taken[item] - share[item]) if usable[item] else 0.0
            spare -= share[item] * prices.weight[item] if usable[item] else 0.0
        if excess <= 0 or rounds == 0:
            return excess, usable
        for arc in range(len(mixed)):
            mixed[arc] = lengths[arc] + min(arena.ward_delay[arc], arena.ceiling) * share[arena.head[arc]]
            mixed[arc] += min(arena.edge_delay[arc], arena.ceiling) * share[arena.edge_item[arc]]
        last_arc = source_tree(arena, mixed)[1]
        missing, items, delays = _route(arena, lengths, last_arc, usable)
        piece = _best_piece(missing, items, delays, share, max(0.0, spare))
        branch.base[row] += step * (arena.ceiling - _rounded(missing, missing, piece) - branch.base[row])
        for item in range(len(gain)):
            gain[item] *= 1 - step
        for place, item in enumerate(items):
            gain[item] += step * _rounded(delays[place], missing, piece)
        rounds -= 1


@kernel
def _route(arena: Arena, lengths: Floats, last_arc: Ints, usable: Flags) -> tuple[float, Ints, Floats]:
    """What the tree's route lacks of the ceiling, the usable items on it, and their delays, up to that much.

    A group comes once for each of its arcs, which only weakens the row.
    """
    items, delays = np.empty(2 * len(last_arc), np.int64), np.empty(2 * len(last_arc))
    arc, count = last_arc[arena.target], 0
    missing = arena.ceiling if arc >= 0 else 0.0
    while arc >= 0:
        for item, delay in ((arena.head[arc], arena.ward_delay[arc]), (arena.edge_item[arc], arena.edge_delay[arc])):
            items[count], delays[count] = item, delay
            count += usable[item]
        missing, arc = max(0.0, missing - lengths[arc]), last_arc[arena.tail[arc]]
    for place in range(count):
        delays[place] = min(delays[place], missing)
    return missing, items[:count], delays[:count]


@kernel
def _rounded(delay: float, missing: float, piece: float) -> float:
    """Mixed-integer rounding: ceiling − H + Σ delay ≥ missing stays true with this applied to delays and to `missing`.

    A piece as large as `missing` changes nothing. A piece of 0 gives the row H ≤ ceiling.
    """
    if piece == 0:
        return 0.0
    last, whole = missing - (np.ceil(missing / piece) - 1) * piece, np.floor(delay / piece)
    return whole * last + min(delay - whole * piece, last)


@kernel
def _best_piece(missing: float, items: Ints, delays: Floats, share: Floats, spare: float) -> float:
    """The piece whose row the fractional plan breaks most, given that H may stay `spare` below the ceiling.

    Rounding shrinks a row, so its violation is scaled back up, though not all the way.
    """
    best, most, tried, count = 0.0, 0.0, np.empty(6), 0
    for place in range(-1, len(items)):
        piece = missing if place < 0 else delays[place]
        fresh = count < len(tried) and piece * MOST_PIECES > missing
        for earlier in range(count):
            fresh &= tried[earlier] != piece
        if fresh:
            tried[count], count, broken = piece, count + 1, _rounded(missing, missing, piece)
            for other, item in enumerate(items):
                broken -= share[item] * _rounded(delays[other], missing, piece)
            if broken > spare:
                broken = spare + (broken - spare) * (piece / _rounded(piece, missing, piece)) ** 0.85
            if most < broken < np.inf:
                best, most = piece, broken
    return best


@kernel
def _knapsack(profit: Floats, cost: Floats, first: int, end: int, room: float, taken: Floats) -> tuple[float, float]:
    """A bound on the profit of the items first:end, and the worth of a unit of room. Fractions go to `taken`.

    The bound holds for any rate, so no rounding in the choice of that rate can make it false.
    """
    rate, left = 0.0, room
    while left >= 0:
        best, rate = DONE, 0.0
        for item in range(first, end):
            if profit[item] > 0 and taken[item] == 0 and (best == DONE or profit[item] / cost[item] > rate):
                best, rate = item, min(profit[item] / cost[item], 1e308)
        if best == DONE:
            break
        taken[best] = 1.0 if cost[best] <= left else left / cost[best]
        left -= cost[best]
    total = rate * room
    for item in range(first, end):
        total += max(0.0, profit[item] - rate * cost[item])
    return total, rate


@kernel
def _mark(arena: Arena, arc: int, helps: Flags) -> None:
    helps[arena.head[arc]] |= arena.ward_delay[arc] > 0
    helps[arena.edge_item[arc]] |= arena.edge_delay[arc] > 0
