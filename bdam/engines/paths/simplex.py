"""The linear relaxation at one node of the search. It only suggests weights for routes, so it may be inexact.

A route that is D short of the target needs Σ min(1, gain / D)·x ≥ 1 over the items x. The relaxation takes fractions
of items, within both budgets, to maximise the least such cover. A dual simplex method solves it with rows made on
demand, so that the tableau holds only the variables that are strictly between their bounds.
"""

import numpy as np

from bdam.compiled import Floats, Ints, inner_kernel, kernel
from bdam.engines.paths.core.pool import SLOTS, Pool

ROWS = 192
MOST_COVER = 2.0  # the cover is variable 0, and starts at this bound
SMALL = 1e-9
EFFORT = 100_000_000  # multiplications in one call, about a tenth of a second
NUDGE = 1e-9 * (1 + np.random.default_rng(0).random(4096))  # a price on each item, which breaks ties
# A constraint is a route's slot, a budget (BUDGET + kind), or a bound on variable v (BOUND + 2·v, and + 1 if upper).
BUDGET, BOUND = SLOTS, SLOTS + 2
# Rows of the tableau that stand for no variable.
OBJECTIVE, PENDING = range(2)


class Relaxation:
    """Column k of the tableau belongs to the slack s_k of the constraint `tight[k]`.

    Invariant: variable v is `value[v]` − Σ table[row[v], k]·s_k if it has a row, and is at a bound if not. No entry
    of the objective's row is negative, so `value[0]` bounds the cover from above.
    """

    def __init__(self, pool: Pool, entries: Ints, budgets: Floats) -> None:
        self.pool, self.budgets = pool, budgets
        self.entry = np.zeros(1, np.int64)  # of each variable, in the pool
        self.value, self.tight = np.array([MOST_COVER]), np.array([BOUND + 1])
        self.holder = np.full(ROWS, -1)  # the variable of each row
        self.table = np.empty((ROWS, len(entries) + 65))
        self.table[OBJECTIVE, 0] = 1.0
        self.extend(entries)

    def extend(self, entries: Ints) -> None:
        """Add items at 0 that are on no tight route. Each then acts on the rest as its budget's slack does."""
        if not len(entries):
            return
        pool, old, new = self.pool, len(self.entry), len(self.entry) + len(entries)
        rows = [OBJECTIVE, *np.flatnonzero(self.holder >= 0)]
        if new > self.table.shape[1]:
            if 2 * new * self.table[:, 0].nbytes > pool.limits.free_memory():
                raise MemoryError
            narrow, self.table = self.table, np.empty((ROWS, 2 * new))
            self.table[rows, :old] = narrow[rows, :old]
        self.table[rows, old:new] = 0.0
        for column in np.flatnonzero((self.tight >= BUDGET) & (self.tight < BOUND)):
            spending = pool.cost[entries] * (pool.kind[entries] == self.tight[column] - BUDGET)
            self.table[rows, old:new] += np.outer(self.table[rows, column], spending)
        self.table[OBJECTIVE, old:new] += NUDGE[entries % len(NUDGE)]
        self.entry = np.concatenate([self.entry, entries])
        self.value = np.concatenate([self.value, np.zeros(len(entries))])
        self.tight = np.concatenate([self.tight, BOUND + 2 * np.arange(old, new)])

    def solve(self, scale: Floats) -> int:
        """Pivot until the pool is covered, or a cover of 1 is out of reach. Returns the multiplications made.

        `scale` is 1/D for each route that is short, and 0 for the rest.
        """
        pool, entries = self.pool, self.entry[1:]
        prices = np.zeros((2, len(self.entry)))
        prices[pool.kind[entries], 1 + np.arange(len(entries))] = pool.cost[entries]
        state = (self.table, self.holder, self.tight, self.value)
        return _solve(*state, self.entry, prices, self.budgets, pool.gain, scale, np.empty(SLOTS), self.value.copy())

    def shares(self) -> tuple[Ints, Floats]:
        """The entries that are taken in part or whole, and how much of each."""
        chosen = np.flatnonzero(self.value[1:] > 1e-6) + 1
        return self.entry[chosen], np.minimum(self.value[chosen], 1.0)

    def weights(self) -> tuple[Ints, Floats]:
        """The slots of the tight routes that have a positive dual value, and those values."""
        duals = self.table[OBJECTIVE, : len(self.tight)]
        columns = np.flatnonzero((self.tight < SLOTS) & (duals > 1e-7) & (duals < np.inf))
        return self.tight[columns], duals[columns]


@kernel
def _solve(
    table: Floats,
    holder: Ints,
    tight: Ints,
    value: Floats,
    entry: Ints,
    prices: Floats,
    budgets: Floats,
    gain: Floats,
    scale: Floats,
    cover: Floats,
    terms: Floats,
) -> int:
    """Make the most broken constraint tight, again and again. `cover` and `terms` are room to work in."""
    effort = 0
    for _ in range(4 * ROWS):
        if value[0] < 1 - 1e-7 or effort > EFFORT:
            break
        broken, excess = _most_broken(value, entry, prices, budgets, gain, scale, cover)
        if broken < 0:
            break
        _write_terms(broken, entry, prices, gain, scale, terms)
        rows = _write_pending(table, holder, tight, terms)
        column = _entering(table, len(tight))
        if column < 0 or rows >= ROWS - 2:
            break
        _pivot(table, holder, tight, value, column, broken, excess)
        effort += (2 * rows + 8) * len(tight) + (rows + 2) * SLOTS
    return effort


@inner_kernel
def _most_broken(
    value: Floats, entry: Ints, prices: Floats, budgets: Floats, gain: Floats, scale: Floats, cover: Floats
) -> tuple[int, float]:
    """A broken constraint and by how much, or -1. Budgets come first."""
    for kind in range(2):
        excess = -budgets[kind]
        for variable in range(len(value)):
            excess += prices[kind, variable] * value[variable]
        if excess > 1e-7 * budgets[kind] > 0:
            return BUDGET + kind, excess
    broken, excess = -1, 1e-8
    for slot in range(SLOTS):
        cover[slot] = 0.0
    for variable in range(1, len(value)):
        share = value[variable]
        if share != 0:
            if max(-share, share - 1) > excess:
                broken, excess = BOUND + 2 * variable + (share > 1), max(-share, share - 1)
            gains = gain[entry[variable]]
            for slot in range(SLOTS):
                cover[slot] += share * min(1.0, gains[slot] * scale[slot])
    for slot in range(SLOTS):
        if scale[slot] > 0 and value[0] - cover[slot] > excess:
            broken, excess = slot, value[0] - cover[slot]
    return broken, excess


@inner_kernel
def _write_terms(constraint: int, entry: Ints, prices: Floats, gain: Floats, scale: Floats, terms: Floats) -> None:
    """The constraint's left side, as Σ terms·variables ≤ a constant."""
    if constraint < BUDGET:
        terms[0] = 1.0
        for variable in range(1, len(terms)):
            terms[variable] = -min(1.0, gain[entry[variable], constraint] * scale[constraint])
        return
    for variable in range(len(terms)):
        terms[variable] = prices[constraint - BUDGET, variable] if constraint < BOUND else 0.0
    if constraint >= BOUND:
        terms[(constraint - BOUND) >> 1] = 1.0 if constraint & 1 else -1.0


@inner_kernel
def _write_pending(table: Floats, holder: Ints, tight: Ints, terms: Floats) -> int:
    """Write the left side in the slacks, as the rows of variables are. Returns the number of those rows."""
    pending, rows = table[PENDING], 0
    for column in range(len(tight)):
        bound = tight[column] - BOUND
        pending[column] = 0.0 if bound < 0 else terms[bound >> 1] * (2 * (bound & 1) - 1)
    for row in range(ROWS):
        if holder[row] >= 0:
            rows += 1
            if terms[holder[row]] != 0:
                _add_multiple(pending, table[row], terms[holder[row]], len(tight))
    return rows


@inner_kernel
def _entering(table: Floats, columns: int) -> int:
    """The ratio test: the slack that lowers the pending row at the least loss of cover, or -1."""
    best, least = -1, 1e300
    for column in range(columns):
        rate = table[PENDING, column]
        if rate > SMALL and max(table[OBJECTIVE, column], 0.0) + 1e-13 < least * rate:
            best, least = column, (max(table[OBJECTIVE, column], 0.0) + 1e-13) / rate
    return best


@inner_kernel
def _pivot(table: Floats, holder: Ints, tight: Ints, value: Floats, column: int, broken: int, excess: float) -> None:
    """Loosen the column's constraint until the broken one holds, and give that one the column."""
    columns, rate, freed = len(tight), table[PENDING, column], tight[column] - BOUND
    if freed >= 0:
        row = PENDING + 1
        while holder[row] >= 0:
            row += 1
        holder[row] = freed >> 1
        for other in range(columns):
            table[row, other] = 0.0
        table[row, column] = 2 * (freed & 1) - 1
    for row in range(ROWS):
        if (row == OBJECTIVE or holder[row] >= 0) and table[row, column] != 0:
            factor = table[row, column] / rate
            _add_multiple(table[row], table[PENDING], -factor, columns)
            table[row, column] = factor
            if row != OBJECTIVE:
                value[holder[row]] -= factor * excess
        if broken >= BOUND and holder[row] == (broken - BOUND) >> 1:
            value[holder[row]], holder[row] = broken & 1, -1
    tight[column] = broken


@inner_kernel
def _add_multiple(total: Floats, part: Floats, factor: float, count: int) -> None:
    for place in range(count):
        total[place] += factor * part[place]
