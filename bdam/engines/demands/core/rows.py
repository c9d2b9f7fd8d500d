"""Rows: a load for each live item and a constant, whose sum bounds what those items can add to H."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bdam.compiled import Floats, Ints, kernel, plain_kernel
from bdam.engines.demands.core.pool import SLOTS
from bdam.engines.demands.core.table import Table


class Mixture(NamedTuple):
    """Invariant: `rows[b]` is a row for the pairs of block b, and `trial` one for those of block `tried[0]`.

    A row's last number is its constant. `step` is scratch.
    """

    rows: Floats
    trial: Floats
    tried: Ints
    step: Floats


@kernel
def first_mixture(t: Table) -> Mixture:
    """Every trip is hurt as much as it can be."""
    rows = np.zeros((len(t.blocks) - 1, t.live + 1))
    for block in range(len(rows)):
        for line in range(t.blocks[block], t.blocks[block + 1]):
            rows[block, t.live] += t.trips[line] * t.span[line]
    return Mixture(rows, rows[0].copy(), np.zeros(1, np.int64), np.zeros(SLOTS))


@plain_kernel
def steps(t: Table, line: int, chain: int, packing: int, step: Floats) -> tuple[int, int, float, float]:
    """Share out the span: each route of the chain answers for the `step` from its own rise to the next one's.

    A packing of more than `most` routes answers for the top, from its longest on. Returns the slots of the chain and
    of the packing that count, the top's height, and the bottom's, for which nothing answers.
    """
    level, top, packed, count, chained = t.span[line], 0.0, 0, 0, 0
    for route in range(t.routes[line], t.routes[line + 1] if packing else 0):
        bit = 1 << t.slot[route]
        if packing & bit:
            packed, count = packed | bit, count + 1
            if count > t.most:
                level, top = t.rise[route], level - t.rise[route]
                break
    for route in range(t.routes[line + 1] - 1, t.routes[line] - 1, -1):
        bit = 1 << t.slot[route]
        if chain & bit and t.rise[route] < level:
            step[t.slot[route]], level, chained = level - t.rise[route], t.rise[route], chained | bit
    return chained, packed if top else 0, top, level


@plain_kernel
def charge(mask: int, delay: float, chain: int, packing: int, top: float, step: Floats) -> float:
    """An item's load for one trip: the steps of the chain's routes that it is on, and the top if it is on two of the
    packing's. But never more than its delay.
    """
    shared, hit = mask & packing, mask & chain
    total = top if shared & (shared - 1) else 0.0
    while hit:
        total, hit = total + step[trailing_zeros(hit)], hit & (hit - 1)
    return min(total, delay)


@plain_kernel
def propose(t: Table, mixture: Mixture, block: int, chains: Ints, packings: Ints) -> None:
    """Make the trial row from any chain and any packing for each line of the block."""
    if not 0 <= block < len(mixture.rows) or min(len(chains), len(packings)) < t.blocks[block + 1]:
        return
    row, mixture.tried[0] = mixture.trial, block
    row[:] = 0.0
    for line in range(t.blocks[block], t.blocks[block + 1]):
        chain, packing, top, bottom = steps(t, line, chains[line], packings[line], mixture.step)
        row[t.live] += t.trips[line] * bottom
        for entry in range(t.entries[line], t.entries[line + 1]):
            if t.mask[entry] & (chain | packing):
                load = charge(t.mask[entry], t.delay[entry], chain, packing, top, mixture.step)
                row[t.item[entry]] += t.trips[line] * load


@plain_kernel
def accept(mixture: Mixture, share: float) -> None:
    """A weighted mean of two rows is a row."""
    if 0 < share <= 1:
        row = mixture.rows[mixture.tried[0]]
        for item in range(len(row)):
            row[item] = (1 - share) * row[item] + share * mixture.trial[item]


@kernel
def single_gains(t: Table) -> Floats:
    """What each live item adds alone, with a constant of 0. It is a row only where `most` is 1."""
    row = np.zeros(t.live + 1)
    for line in range(t.blocks[-1]):
        first = t.routes[line]
        for entry in range(t.entries[line], t.entries[line + 1]):
            route = first
            while route < t.routes[line + 1] and t.mask[entry] >> t.slot[route] & 1:
                route += 1
            if route > first:
                around = t.rise[route] if route < t.routes[line + 1] else t.span[line]
                row[t.item[entry]] += t.trips[line] * min(around, t.delay[entry])
    return row
