"""The best supplied plan and the best bound on F so far: the only way in which a search for F reports anything."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.errors import SolverError
from bdam.model.certificate import meets
from bdam.objective.arena import ROUNDING, Arena, score
from bdam.objective.bottlenecks import bottlenecks
from bdam.objective.prices import Prices, tolls_for
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.rules import Scoring

MARGIN = 8e-7  # below the certificate's tolerance, and above the padding of a certified bound on H


class SuppliedIncumbent:
    """Invariant: `best` is within the budgets and fully supplied, `value` is its F, and value ≤ F* ≤ `bound`.

    `longest` is the plan of largest H that it has scored, supplied or not. `reached` is the largest F that any
    supplied one may have in exact arithmetic, which is far above the value only where w·D_U cancels nearly all of H.
    """

    def __init__(self, network: Network, bound: float) -> None:
        """`bound` is a proven bound on H."""
        self.network, self.bound = network, bound
        self._on_change: Callable[[float, float], None] = lambda value, bound: None
        self.arena = Arena.of(network, bound)
        self.scoring = Scoring.of(network, "corridor", 0)
        self.best = self.longest = Interdiction()
        self.value = self._longest_h = network.shortest_length(self.best)
        self.reached, self.noise = self.value, (network.node_count + 8) * 2.0**-51
        self._priced: tuple[Interdiction, Prices] | None = None

    @property
    def certified(self) -> bool:
        return meets(self.value, self.bound)

    @property
    def cutoff(self) -> float:
        """Showing that no plan has a larger F than this certifies the value."""
        return self.value * (1 + MARGIN)

    def watch(self, on_change: Callable[[float, float], None]) -> None:
        """Have the value and the bound passed on whenever one of them moves."""
        self._on_change = on_change

    def offer(self, plan: Interdiction) -> None:
        self.weigh(self.arena.flags(plan))

    def weigh(self, chosen: Flags) -> tuple[float, int]:
        """Keep the plan if it leads. Returns H less the cost of the supplied wards, and the number of the others.

        Past the supply budget, the excess counts as so many unsupplied wards of the average cost.
        """
        if chosen[: len(self.arena.through)].sum() > self.network.ward_limit:
            raise SolverError(f"a search for F offered too many wards: {self.arena.interdiction(chosen)}")
        length, cost, unsupplied = score(self.arena, self.scoring, chosen)
        if length == math.inf:
            chosen = self.arena.flags(self.network.without_idle_wards(self.arena.interdiction(chosen)))
            length, cost, unsupplied = score(self.arena, self.scoring, chosen)
        if (excess := cost - self.network.instance.supply_limit) > 0:
            unsupplied += max(1, math.ceil(excess / cost * chosen[: len(self.arena.through)].sum()))
        value = length - self.arena.w * cost
        most = -math.inf if unsupplied else length * (1 + self.noise) - self.arena.w * cost
        leads = value > self.value * (1 + 1e-12) and not unsupplied
        if (leads or most > self.reached or length > self._longest_h) and self.network.allows(
            plan := self.arena.interdiction(chosen)
        ):
            self.reached = max(self.reached, most)
            if length > self._longest_h:
                self.longest, self._longest_h = plan, length
            if leads:
                self.best, self.value = plan, value
                self._changed()
        return value, unsupplied

    def prove(self, bound: float) -> None:
        """Record that no supplied plan has an F above `bound`, which is already padded for rounding."""
        if (bound := max(bound, self.reached)) < self.bound:
            self.bound = float(bound)
            self._changed()

    def prices(self) -> Prices:
        """Prices that are tight for plans like the best one."""
        if not self._priced or self._priced[0] is not self.best:
            tolls = tolls_for(self.scoring, np.array(self.best.wards, np.int64), self._open_lengths)
            prices = Prices.of(self.network, tolls, self._open_lengths) if tolls.any() else self.plain_prices
            self._priced = self.best, prices
        return self._priced[1]

    @cached_property
    def closed(self) -> Ints:
        """Roads that no plan leaves open to supply."""
        return bottlenecks(self.network, self.arena.ceiling)

    @cached_property
    def _open_lengths(self) -> Floats:
        return np.where(np.isin(self.network.road, self.closed), np.inf, self.network.length)

    @cached_property
    def plain_prices(self) -> Prices:
        """Each ward at its distance from the nearest supply node."""
        return Prices.of(self.network, np.zeros(len(self.network.hubs)), self._open_lengths)

    @cached_property
    def plain_weight(self) -> Floats:
        """By item, the least that each takes from F."""
        weight = self.arena.by_item(self.plain_prices.weight)
        weight[weight < np.inf] *= self.arena.w
        return weight

    def _changed(self) -> None:
        if self.value > self.bound * (1 + ROUNDING):
            raise SolverError(f"a plan with F = {self.value!r} beats the proven bound {self.bound!r}")
        self.bound = max(self.bound, self.value)
        self._on_change(self.value, self.bound)
