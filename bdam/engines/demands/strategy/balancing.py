"""Spreading the load, by Frank and Wolfe's method, so that the items that a plan can afford carry little of it.

An item's price is its share in a softened choice of the most loaded ones. One block at a time chooses its cheapest
row, and mixes in as much of it as lowers the softened bound.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bdam.compiled import Floats, Ints, inner_kernel, kernel, plain_kernel
from bdam.engines.demands.core.rows import Mixture, accept, propose
from bdam.engines.demands.core.table import Table
from bdam.engines.demands.strategy.chains import Choices, choose

FAINT = 0.002  # a lower price counts as none, which spares the search for chains most items


class Market(NamedTuple):
    """The items `parts[k]:parts[k + 1]` share `rooms[k]`, whose unit is worth `worth[k]`. `load` is the summed row.

    `shares` says how much of its new row each block took in the last sweep.
    """

    cost: Floats
    parts: Ints
    rooms: Floats
    worth: Floats
    load: Floats
    price: Floats
    shares: Floats


@inner_kernel
def _share(surplus: float) -> float:
    """Nearly the logistic function, but 0 from -16 down."""
    power = min(max(1 + surplus / 16, 0.0), 4.0)
    power *= power
    power *= power
    power *= power
    power *= power
    return power / (1 + power)


@inner_kernel
def _priced(load: Floats, cost: Floats, worth: float, heat: float, price: Floats) -> tuple[float, float]:
    """Set the prices. Returns the room that they take, and how fast that falls as its worth rises."""
    taken = slope = 0.0
    for item in range(len(cost)):
        share = price[item] = _share((load[item] - worth * cost[item]) / heat)
        taken += cost[item] * share
        slope += cost[item] * cost[item] * share * (1 - share)
    return taken, slope / heat


@plain_kernel
def _set_prices(market: Market, heat: float) -> None:
    """Find the worth at which the prices fill each room, by Newton's method within a bracket."""
    for k in range(2):
        part, room = slice(market.parts[k], market.parts[k + 1]), market.rooms[k]
        worth, low, high = market.worth[k], 0.0, np.inf
        for _ in range(60):
            taken, slope = _priced(market.load[part], market.cost[part], worth, heat, market.price[part])
            if abs(taken - room) <= 0.02 * min(room, slope * heat / room * 8) or (taken <= room and worth == 0):
                break
            low, high = (worth, high) if taken > room else (low, worth)
            worth = max(0.0, worth + np.log(taken / room) * taken / slope)
            if not (low < worth < high or worth == low == 0):
                worth = (low + high) / 2 if high < np.inf else 2 * low + heat / room
        market.worth[k] = worth
    for item in range(len(market.price)):
        market.price[item] = market.price[item] if market.price[item] > FAINT else 0.0


@inner_kernel
def _slope(market: Market, old: Floats, new: Floats, share: float, heat: float) -> float:
    """Of the softened bound, where so much of the new row has taken the old one's place."""
    slope = new[-1] - old[-1]
    for k in range(2):
        part, worth = slice(market.parts[k], market.parts[k + 1]), market.worth[k]
        load, cost, before, after = market.load[part], market.cost[part], old[part], new[part]
        for item in range(len(cost)):
            change = after[item] - before[item]
            slope += change * _share((load[item] + share * change - worth * cost[item]) / heat)
    return slope


@plain_kernel
def _best_share(market: Market, old: Floats, new: Floats, heat: float) -> float:
    if _slope(market, old, new, 1.0, heat) <= 0:
        return 1.0
    low, high = 0.0, 1.0
    for _ in range(6):
        middle = (low + high) / 2
        low, high = (middle, high) if _slope(market, old, new, middle, heat) <= 0 else (low, middle)
    return (low + high) / 2 if low else 0.0


@kernel
def sweep(t: Table, mixture: Mixture, market: Market, choices: Choices, guess: Floats, heat: float) -> None:
    """Give each block one turn. In the first sweep, each block's row is taken to be `guess` until it has its own."""
    for block in range(len(mixture.rows)):
        _set_prices(market, heat)
        choose(t, block, market.price, choices)
        propose(t, mixture, block, choices.chains, choices.packings)
        old = guess if len(guess) else mixture.rows[block]
        share = 1.0 if len(guess) else _best_share(market, old, mixture.trial, heat)
        for item in range(len(old)):
            market.load[item] += share * (mixture.trial[item] - old[item])
        market.shares[block] = share
        accept(mixture, share)
    _set_prices(market, heat)


@kernel
def stamp(t: Table, choices: Choices, stamps: Ints, now: int) -> None:
    """Note which routes have been of use."""
    for line in range(t.blocks[-1]):
        used = t.packed[t.pair[line]] | choices.chains[line] | choices.packings[line]
        while used:
            stamps[t.pair[line], trailing_zeros(used)], used = now, used & (used - 1)
