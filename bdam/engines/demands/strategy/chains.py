"""For each pair, the chain and the packing whose row is cheapest at the items' prices."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bdam.compiled import Floats, Ints, kernel, plain_kernel
from bdam.engines.demands.core.pool import SLOTS
from bdam.engines.demands.core.rows import charge, steps
from bdam.engines.demands.core.table import Table

DEAR = 0.02  # the routes of a packing may share items of a lower price


class Choices(NamedTuple):
    """A chain and a packing for each line. The rest is scratch: a line's priced entries, and figures by slot."""

    chains: Ints
    packings: Ints
    priced: Ints
    weight: Floats
    slowed: Floats
    step: Floats


@kernel
def new_choices(t: Table) -> Choices:
    chains, packings = np.zeros(t.blocks[-1], np.int64), np.zeros(t.blocks[-1], np.int64)
    return Choices(chains, packings, np.empty(t.live + 1, np.int64), np.zeros(SLOTS), np.zeros(SLOTS), np.zeros(SLOTS))


@plain_kernel
def _cost(t: Table, line: int, chain: int, packing: int, price: Floats, priced: Ints, step: Floats) -> float:
    chain, packing, top, cost = steps(t, line, chain, packing, step)
    for entry in priced:
        cost += price[t.item[entry]] * charge(t.mask[entry], t.delay[entry], chain, packing, top, step)
    return cost


@plain_kernel
def _packing(t: Table, line: int, price: Floats, priced: Ints) -> tuple[int, float, float]:
    """The first routes that share no item that is dear, their longest rise, and the price of what they share."""
    packing, blocked, count = 0, 0, 0
    for route in range(t.routes[line], t.routes[line + 1]):
        bit = 1 << t.slot[route]
        if not blocked & bit:
            packing, count = packing | bit, count + 1
            if count > t.most:
                weight = 0.0
                for entry in priced:
                    shared = t.mask[entry] & packing
                    weight += price[t.item[entry]] if shared & (shared - 1) else 0.0
                return packing, t.rise[route], weight
            for entry in priced:
                blocked |= t.mask[entry] if (t.mask[entry] & bit != 0) & (price[t.item[entry]] > DEAR) else 0
    return 0, np.inf, np.inf


@plain_kernel
def _staircase(t: Table, line: int, weight: Floats, until: float) -> tuple[int, float]:
    """Each route that weighs less than all the shorter ones, and the least weight. Under removal that chain is best."""
    chain, lightest = 0, 1.0
    for route in range(t.routes[line], t.routes[line + 1]):
        if weight[t.slot[route]] < lightest and t.rise[route] <= until:
            chain, lightest = chain | 1 << t.slot[route], weight[t.slot[route]]
    return chain, lightest


@plain_kernel
def _with_delays(t: Table, line: int, price: Floats, priced: Ints, stairs: int, choices: Choices) -> tuple[int, float]:
    """Start from the route that is shortest at these prices, and add each stair that makes the chain cheaper."""
    chain, least = 0, np.inf
    for entry in priced:
        mask, delay = t.mask[entry], price[t.item[entry]] * min(t.delay[entry], t.span[line])
        while mask:
            choices.slowed[trailing_zeros(mask)] += delay
            mask &= mask - 1
    for route in range(t.routes[line], t.routes[line + 1]):
        slot = t.slot[route]
        length, choices.slowed[slot] = t.rise[route] + choices.slowed[slot], 0.0
        if length < least:
            chain, least = 1 << slot, length
    least, stairs = _cost(t, line, chain, 0, price, priced, choices.step), stairs & ~chain
    for route in range(t.routes[line], t.routes[line + 1]):
        bit = 1 << t.slot[route]
        if stairs & bit:
            cost = _cost(t, line, chain | bit, 0, price, priced, choices.step)
            if cost < least:
                chain, least = chain | bit, cost
    return chain, least


@plain_kernel
def choose(t: Table, block: int, price: Floats, choices: Choices) -> None:
    """A route's weight is the summed price of its items."""
    weight = choices.weight
    for line in range(t.blocks[block], t.blocks[block + 1]):
        count, delayed = 0, False
        for entry in range(t.entries[line], t.entries[line + 1]):
            choices.priced[count] = entry
            count += price[t.item[entry]] > 0
        for route in range(t.routes[line], t.routes[line + 1]):
            weight[t.slot[route]] = 0.0
        priced = choices.priced[:count]
        for entry in priced:
            mask, worth, delayed = t.mask[entry], price[t.item[entry]], delayed | (t.delay[entry] < t.span[line])
            while mask:
                weight[trailing_zeros(mask)] += worth
                mask &= mask - 1
        (chain, lightest), packing = _staircase(t, line, weight, np.inf), 0
        if lightest > DEAR and t.routes[line + 1] - t.routes[line] > t.most:
            packing, rise, shared = _packing(t, line, price, priced)
            if shared < lightest:
                chain = _staircase(t, line, weight, rise)[0]
            else:
                packing = 0
        if delayed:
            other, cost = _with_delays(t, line, price, priced, chain, choices)
            if cost < _cost(t, line, chain, packing, price, priced, choices.step):
                chain, packing = other, 0
        choices.chains[line], choices.packings[line] = chain, packing
