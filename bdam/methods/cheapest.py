"""The least spending on destroyed edges with which a supplied plan reaches a required H.

Each edge budget that is tried either yields such a plan, or is shown to be too small, or runs out of its share of the
time. The budgets double until there is a plan, and then close in on its cost.
"""

import math
import re
from typing import Any

import numpy as np

from bdam import clock
from bdam.engines.limits import Limits
from bdam.engines.units import common_unit
from bdam.errors import InputError
from bdam.methods.run import raise_faults
from bdam.methods.series import Series, Variant
from bdam.methods.supplied import Found, SuppliedSeries
from bdam.model import checks
from bdam.model.certificate import TOLERANCE, meets
from bdam.model.instance import TIE, Instance
from bdam.model.score import Score
from bdam.model.spending import Cheapest
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Interdiction

SHARE, LEAST_SECONDS = 0.3, 0.5  # for one budget: of the time that is left, and at least
MOST_TO_TRIM = 500  # edges of a plan that falls short anyway


def cheapest(instance: Instance, at_least: float | str, **solve_keywords: Any) -> Cheapest:
    """`at_least` is a length, a rise such as "+10%", or infinite for the cheapest cut. The edge budget is passed over.

    The other keywords are those of `solve`. After `time_limit`, or after Ctrl-C, it gives its cheapest plan so far.
    """
    edges = instance.edges if isinstance(instance, Instance) else ()
    widest = Variant(edge_budget=math.fsum(edge.cost for edge in edges))
    series = Series(instance, solve_keywords, "best", widest)
    supplied = SuppliedSeries(series)
    at_least = _length(at_least, supplied.found[Interdiction()].score)
    with wind_up_on_signals(series.limits.interrupt):
        budgets = Budgets(supplied, at_least * (1 - TIE), widest)
        budgets.search()
        found = budgets.best or budgets.furthest()
        reached, cost = found.score.H >= budgets.enough, found.spent
        result = supplied.result(Variant(edge_budget=cost), found)
    lower_bound = min(budgets.lower, cost if reached else math.inf)
    stop, seconds = series.stop(meets(lower_bound, cost if reached else math.inf)), clock.now() - series.started
    answer = Cheapest(at_least, cost if reached else None, lower_bound, supplied.bound(widest), result, stop, seconds)
    raise_faults([result], answer)
    return answer


def _length(at_least: float | str, untouched: Score) -> float:
    """With demands H is itself a rise, so there a share is one of the baseline."""
    if not (isinstance(at_least, str) and at_least.rstrip().endswith("%")):
        return checks.solvable(at_least, "at_least", unlimited=True)
    if not (rise := re.fullmatch(r"\+(\d{1,20}(\.\d+)?) ?%", at_least.strip())):
        raise InputError(f"at_least (--at-least) takes a rise with its plus sign, such as +10%, not {at_least!r}")
    return untouched.H + float(rise[1]) / 100 * (untouched.impact.baseline if untouched.impact else untouched.H)


class Budgets:
    """Invariant: no supplied plan that costs less than `lower` is long `enough`, and `best` is one that is."""

    def __init__(self, supplied: SuppliedSeries, enough: float, widest: Variant) -> None:
        self.supplied, self.series, self.enough, self.widest = supplied, supplied.series, enough, widest
        self._tried: set[float] = set()
        network = supplied.network
        costs = np.unique(network.cost[network.can_destroy & (network.cost > 0)])
        self._least, self._unit = (float(costs[0]), common_unit(costs)) if len(costs) else (math.inf, 0.0)

    @property
    def best(self) -> Found | None:
        reaching = (each for each in self.supplied.found.values() if each.score.H >= self.enough)
        return min(reaching, key=lambda each: (each.spent, each.score.D_U, sum(map(len, each.plan))), default=None)

    @property
    def lower(self) -> float:
        if self.supplied.bound(self.widest) < self.enough:
            return math.inf
        return max(map(self._above, self._refuted()), default=0.0)

    def search(self) -> None:
        """A pass settles the matter, unless a budget ran out of its share of the time. Then there is another."""
        while self._pass() and not self.series.limits.expired():
            pass

    def furthest(self) -> Found:
        """The supplied plan of the largest H that money can buy."""
        supplied, limits = self.supplied, self.series.limits
        supplied.note(supplied.network.everything()._replace(wards=()))
        if not meets(supplied.best(self.widest).score.H, supplied.bound(self.widest)):
            supplied.anchor(self.widest, limits.share(0.4 if supplied.needs_supply else 0.8))
        if supplied.needs_supply and not limits.expired():
            supplied.search(self.widest, limits.share(0.8))
        found = supplied.best(self.widest)
        return found if len(found.plan.destroyed) > MOST_TO_TRIM else self._lean(found, min(found.score.H, self.enough))

    def _lean(self, found: Found, enough: float) -> Found:
        """Without the edges, from the dearest down, and the wards that it does not need to be that long.

        They are tried in halves, and the halves of those, since most of a large plan may be idle.
        """
        network, (wards, destroyed) = self.supplied.network, found.plan
        stack = [Interdiction(wards), Interdiction((), tuple(sorted(destroyed, key=lambda item: -network.cost[item])))]
        while stack and not self.series.limits.expired():
            idle = stack.pop()
            rest = Interdiction.of(*(set(own) - set(gone) for own, gone in zip(found.plan, idle, strict=True)))
            if network.shortest_length(rest) >= enough and (leaner := self.supplied.note(rest)):
                found = leaner
            elif half := sum(map(len, idle)) // 2:
                stack += [Interdiction(*(part[cut] for part in idle)) for cut in (slice(half, None), slice(half))]
        return found

    def _pass(self) -> bool:
        """Whether any budget was left open for lack of time. Halving takes turns with a budget just below the best."""
        limits, low, halve, late = self.series.limits, self.lower, True, False
        while low < math.inf and not limits.expired():
            if (best := self.best) is None:
                budget = self._snapped(2 * low - self._unit) if low else 0.0
            elif meets(low, best.spent):
                break
            else:
                budget = self._snapped((low + best.spent) / 2 if halve else math.inf, best.spent)
            share = limits.within(max(LEAST_SECONDS, SHARE * limits.remaining()))
            if self._decide(budget := min(budget, self.widest.edge_budget), share):
                halve = True
            else:
                low, halve, late = max(self._above(budget), self.lower), not halve, late or share.expired()
        return late and self.lower < math.inf and not (self.best and meets(self.lower, self.best.spent))

    def _decide(self, budget: float, limits: Limits) -> bool:
        """Whether a plan was found within this budget. Supply is looked at only where H alone does not settle it."""
        supplied, variant = self.supplied, Variant(edge_budget=budget)

        def unsettled() -> bool:
            return supplied.best(variant).score.H < self.enough <= supplied.bound(variant) and not limits.expired()

        self._tried.add(budget)
        if unsettled():
            supplied.anchor(variant, limits.share(0.5 if supplied.needs_supply else 1), self.enough)
        if unsettled() and supplied.needs_supply:
            supplied.anchor(variant, limits.share(0.3))  # a tight bound on H keeps the search small
        if unsettled() and supplied.needs_supply:
            supplied.search(variant, limits, self.enough)
        self.series.report((found := supplied.best(variant)).score.H, supplied.bound(variant))
        if found.score.H >= self.enough:
            self._lean(found, self.enough)
        return found.score.H >= self.enough

    def _refuted(self) -> list[float]:
        return [budget for budget in self._tried if self.supplied.bound(Variant(edge_budget=budget)) < self.enough]

    def _above(self, budget: float) -> float:
        """The least that a plan can cost if this budget does not allow it."""
        if budget >= self.widest.edge_budget:
            return math.inf
        whole = (math.floor(budget / self._unit * (1 + TIE / 2)) + 1) * self._unit if self._unit else budget
        return max(whole, budget, self._least)

    def _snapped(self, budget: float, below: float = math.inf) -> float:
        """At most this, and so little under `below` that showing it to be too small certifies that cost."""
        budget = min(budget, below * (1 - TOLERANCE / 2))
        return math.floor(budget / self._unit * (1 + TIE / 2)) * self._unit if self._unit else budget
