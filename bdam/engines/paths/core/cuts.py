"""Cuts: inequalities Σ coefficient·x ≥ need that hold for every plan of the branch that reaches the target.

Rounding moves a route's deficit by far less than 1e-9 of the target, and a bound is padded by that much.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.paths.core.branch import (
    BARRED,
    DEAREST,
    FREE,
    LEFT,
    TAKEN,
    UNSEEN,
    Branch,
    admit,
    decide,
    fits,
    kind_of,
)
from bdam.engines.paths.core.layout import exact_kernel, records
from bdam.engines.paths.core.routes import RoutePool, use_route

SAFETY = 1e-9  # of the terms of a sum, for its rounding
FINEST = 1e-4  # the least divisor, as a share of the deficit, which keeps coefficients small
NO_ROUTE = -1  # of a cut that states the weight limit


class Cuts(NamedTuple):
    """Cut c owns the entries start[c]:start[c + 1] of `column` and `coefficient`, and follows from `route[c]` alone."""

    now: Any
    start: Ints
    column: Ints
    coefficient: Floats
    need: Floats
    route: Ints
    label: Ints  # for whoever added the cut
    moved: Ints  # where `tidy` put each column, or -1
    profit: Floats  # of each column, in `weigh`

    @classmethod
    def empty(cls, cuts: int, entries: int, items: int) -> "Cuts":
        start, route, label = np.zeros((3, cuts + 1), np.int64)
        table = (start, np.empty(entries, np.uint32), np.empty(entries), np.empty(cuts), route, label)
        return cls(records(1, "count", "spare size")[0], *table, np.empty(items, np.int64), np.empty(items))


@exact_kernel
def rounded(gain: float, part: float) -> float:
    """The mixed-integer rounding function. It never falls, and its value at a sum is at most the sum of its values."""
    whole = np.floor(gain)
    return whole + min(1.0, (gain - whole) / part)


@exact_kernel
def add_cut(
    cuts: Cuts, branch: Branch, pool: RoutePool, route: int, divisor: float, shares: Floats, most: float, label: int
) -> bool:
    """Round Σ min(gain, deficit)·x ≥ deficit in units of the divisor. False if that gives no cut, or none fits.

    Items whose share is above `most` are counted as 1 − x. Any divisor and any shares give a valid cut.
    """
    if not 0 <= route < pool.now.count:
        return False
    items, gains = pool.item[pool.start[route] : pool.start[route + 1]], pool.gain[pool.start[route] :]
    cut, deficit, assumed = cuts.now.count, branch.now.target - pool.length[route], 0.0
    end = cuts.start[cut]
    for entry in range(len(items)):
        if branch.state[items[entry]] == TAKEN:
            deficit -= gains[entry]
    if not deficit > 0 or cut == len(cuts.need) or end + len(items) > len(cuts.column):
        return False
    for entry in range(len(items)):
        item = items[entry]
        if branch.state[item] == UNSEEN:
            admit(branch, item)
        if branch.state[item] == FREE and shares[item] > most:
            assumed += min(gains[entry], deficit)
    divisor = divisor if FINEST * deficit <= divisor <= deficit else deficit
    rest = (deficit - assumed - SAFETY * (deficit + assumed)) / divisor  # a capped gain meets the deficit exactly
    need = np.ceil(rest)
    part, size = rest - (need - 1), abs(need)
    if not part > 0:
        return False
    for entry in range(len(items)):
        item = items[entry]
        if branch.state[item] == FREE:
            gain = min(gains[entry], deficit) / divisor
            coefficient = -rounded(-gain, part) if shares[item] > most else rounded(gain, part)
            if shares[item] > most:
                need, size = need + coefficient, size + coefficient
            if coefficient > 0:
                cuts.column[end], cuts.coefficient[end] = branch.column[item], coefficient
                end += 1
    cuts.start[cut + 1], cuts.need[cut], cuts.route[cut], cuts.label[cut] = end, need - SAFETY * size, route, label
    cuts.now.count += 1
    return True


@exact_kernel
def add_weight_cut(cuts: Cuts, branch: Branch, unit: float, label: int) -> bool:
    """−Σ weight·x ≥ −(the weight that is left), in any unit. Items that get a column later only make it weaker."""
    cut, now = cuts.now.count, branch.now
    end = cuts.start[cut]
    if not 1e-9 * unit < now.limit < 1e9 * unit or cut == len(cuts.need) or end + now.columns > len(cuts.column):
        return False
    for column in range(now.columns):
        item = branch.free[column]
        if branch.state[item] == FREE and 0 < branch.weight[item] <= now.limit:
            cuts.column[end], cuts.coefficient[end] = column, -branch.weight[item] / unit
            end += 1
    cuts.start[cut + 1], cuts.route[cut], cuts.label[cut] = end, NO_ROUTE, label
    cuts.need[cut] = (now.weight - now.limit * (1 + SAFETY)) / unit
    cuts.now.count += 1
    return True


@exact_kernel
def tidy(cuts: Cuts, branch: Branch, keep: Flags) -> None:
    """Bar what the budgets no longer allow. Keep only the flagged cuts, and only the columns of free items."""
    columns = count = end = begin = 0
    for column in range(branch.now.columns):
        item = branch.free[column]
        if branch.state[item] == FREE and not fits(branch, item):
            decide(branch, item, BARRED)
        cuts.moved[column], cuts.profit[column] = -1, branch.state[item] == TAKEN
        if branch.state[item] == FREE:
            cuts.moved[column], branch.free[columns], branch.column[item] = columns, item, columns
            columns += 1
    for cut in range(cuts.now.count):
        old, coefficients = cuts.column[begin : cuts.start[cut + 1]], cuts.coefficient[begin:]
        begin = cuts.start[cut + 1]
        if keep[cut]:
            need = cuts.need[cut]
            for entry in range(len(old)):
                column, coefficient = old[entry], coefficients[entry]
                need -= coefficient * cuts.profit[column]
                cuts.column[np.uint64(end)], cuts.coefficient[np.uint64(end)] = cuts.moved[column], coefficient
                end += cuts.moved[column] >= 0
            cuts.start[count + 1], cuts.need[count], cuts.route[count] = end, need, cuts.route[cut]
            cuts.label[count] = cuts.label[cut]
            count += 1
    branch.now.columns, cuts.now.count = columns, count


@exact_kernel
def weigh(cuts: Cuts, branch: Branch, pool: RoutePool, weights: Floats) -> bool:
    """Whether the weights refute the branch. If not, decide each item whose other state they rule out.

    The first two weights are prices on the budgets, and the rest are on the cuts. An item's profit is its weighted
    coefficients less its price. A plan that reaches the target has Σ profit ≥ Σ weight·need − Σ price·budget, and
    `spare` is the most by which it can exceed that. Weights that are not finite prove nothing, as `spare` is not.
    """
    purse, profit, columns = branch.purse, cuts.profit, branch.now.columns
    if branch.now.refuted or min(purse[LEFT, 0], purse[LEFT, 1]) < 0 or branch.now.weight > branch.now.limit:
        branch.now.refuted = 1
        return True
    prices = (weights[0] if weights[0] > 0 else 0.0, weights[1] if weights[1] > 0 else 0.0)
    size = spare = prices[0] * purse[LEFT, 0] + prices[1] * purse[LEFT, 1]
    for column in range(columns):
        profit[column] = 0.0
    for cut in range(cuts.now.count):
        weight = weights[2 + cut]
        if weight > 0:
            spare, size = spare - weight * cuts.need[cut], size + weight * abs(cuts.need[cut])
            own, coefficients = cuts.column[cuts.start[cut] : cuts.start[cut + 1]], cuts.coefficient[cuts.start[cut] :]
            for entry in range(len(own)):
                profit[own[entry]] += weight * coefficients[entry]
            if cuts.route[cut] != NO_ROUTE:
                use_route(pool, cuts.route[cut])
            else:
                for entry in range(len(own)):  # so that terms which cancel in a profit still count in the size
                    size -= 2 * weight * coefficients[entry]
    for column in range(columns):
        item = branch.free[column]
        size += profit[column]
        if branch.state[item] == FREE:
            profit[column] -= prices[kind_of(branch, item)] * branch.cost[item]
            spare += max(profit[column], 0.0)
        elif branch.state[item] == TAKEN:
            spare += profit[column]
    spare += SAFETY * size
    cuts.now.spare, cuts.now.size = spare, size
    if not 1e-200 < size < math.inf:
        return False
    if spare < 0:
        branch.now.refuted = 1
        return True
    for column in range(columns):
        if abs(profit[column]) > spare and branch.state[branch.free[column]] == FREE:
            decide(branch, branch.free[column], TAKEN if profit[column] > 0 else BARRED)
    for kind in range(2):
        if kind and branch.now.listing:
            purse[DEAREST, kind] = -1.0 if prices[kind] > spare else purse[DEAREST, kind]
        elif prices[kind] > 0:
            purse[DEAREST, kind] = min(purse[DEAREST, kind], spare / prices[kind])
    branch.now.refuted |= min(purse[LEFT, 0], purse[LEFT, 1]) < 0
    return bool(branch.now.refuted)
