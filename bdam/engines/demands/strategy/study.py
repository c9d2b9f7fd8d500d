"""Working on one branch: lowering its bound, and pricing its items."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.demands.core.rows import single_gains
from bdam.engines.demands.core.search import DemandBranch, DemandSearch, Relaxation
from bdam.engines.demands.strategy.balancing import Market, stamp, sweep
from bdam.engines.demands.strategy.chains import Choices, new_choices
from bdam.engines.demands.strategy.tuning import Tuning
from bdam.engines.limits import Limits

MOST_SWEEPS = 30
OVERHEAD = 10_000  # Python's share of any step. Work is counted in entries of a table, each about 10 ns.

Sweep = tuple[Floats, Ints, Ints]


class Study(NamedTuple):
    """`load` and `price` have a number for every item of the problem, which is 0 unless it is live.

    `sweeps` holds the shares, chains and packings of each, where a proof is wanted.
    """

    relaxation: Relaxation
    bound: float
    load: Floats
    price: Floats
    work: int
    sweeps: list[Sweep]

    def pick(self) -> int:
        """The place of the live item on which most depends: one with a large load and a doubtful price."""
        load, price = self.load[self.relaxation.items], self.price[self.relaxation.items]
        return int(np.argmax(load * (price * (1.1 - price) + 1e-6)))


class Student:
    """Many threads may study at once. `stamps` says for each pair and slot when its route was last of use."""

    def __init__(self, search: DemandSearch, tuning: Tuning, limits: Limits, *, keeps_sweeps: bool = False) -> None:
        self.search, self.tuning, self.limits, self.now = search, tuning, limits, 0
        self.keeps_sweeps = keeps_sweeps
        self.stamps: Ints = np.zeros((len(search.problem.pairs.cap), tuning.slots), np.int32)

    def study(self, branch: DemandBranch, hint: Floats | None, goal: float, sweeps: int = 0) -> Study:
        """`hint` is the load in a branch like this one. The work ends once the bound is down to the goal."""
        items, entries = len(self.search.problem.cost), len(self.search.pool.mask)
        blocks = min(max(4, entries // (4 * items + 200)), self.tuning.blocks)
        relaxation = Relaxation(self.search, branch, blocks)
        table, live, choices = relaxation.table, relaxation.items, new_choices(relaxation.table)
        load, price, swept = np.zeros(items), np.zeros(items), 0
        kept: list[Sweep] = []
        if table.most > 1 and table.blocks[-1]:
            guess = single_gains(table) if hint is None else np.append(hint[live], 0.0)
            price[live], swept = self._balance(relaxation, choices, guess, goal, sweeps or self.tuning.sweeps, kept)
        load[live] = relaxation.row()[:-1]
        if not swept:
            price[live] = load[live] == load.max(initial=0)
        stamp(table, choices, self.stamps, self.now)
        work = 2 * (entries + OVERHEAD) + swept * (2 * int(table.entries[table.blocks[-1]]) + 2 * OVERHEAD)
        return Study(relaxation, relaxation.bounds()[0], load, price, work, kept)

    def _balance(
        self, relaxation: Relaxation, choices: Choices, load: Floats, goal: float, sweeps: int, kept: list[Sweep]
    ) -> tuple[Floats, int]:
        """The prices, and the number of sweeps."""
        table, tuning, live = relaxation.table, self.tuning, len(relaxation.items)
        parts, rooms = np.array([0, relaxation.edges, live]), np.array(relaxation.rooms)
        market = Market(
            relaxation.cost, parts, rooms, np.zeros(2), load, np.zeros(live), np.zeros(len(relaxation.mixture.rows))
        )
        guess, heat, bound = load / len(relaxation.mixture.rows), tuning.heat, np.inf
        for swept in range(1, MOST_SWEEPS + 1):
            top = np.partition(load[:-1], -table.most)[-table.most :].mean()
            sweep(
                table,
                relaxation.mixture,
                market,
                choices,
                guess,
                heat * (top if top > 0 else table.span[0] * table.trips[0]),
            )
            if self.keeps_sweeps:
                kept.append((market.shares.copy(), choices.chains.copy(), choices.packings.copy()))
            guess, heat = guess[:0], max(tuning.least_heat, heat * tuning.cooling)
            before, bound = bound, relaxation.bounds()[0]
            stalled = swept >= sweeps and (swept == 1 or bound - goal > tuning.patience * (before - bound))
            if stalled or bound <= goal or self.limits.expired():
                break
        return market.price, swept
