"""The largest H of a supplied plan, in each variant of a series. That is the search for F with w = 0."""

import copy
import math
from contextlib import suppress
from typing import NamedTuple

from bdam.engines import choose
from bdam.engines.limits import Limits
from bdam.methods.best import search_from
from bdam.methods.repair import repair
from bdam.methods.run import Outcome
from bdam.methods.series import FINEST, Series, Variant
from bdam.model.instance import TIE
from bdam.model.result import Result
from bdam.model.score import Score
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.referee import score_interdiction


class Found(NamedTuple):
    """A plan that is supplied within the instance's limits, with the referee's score and the cost of its edges."""

    plan: Interdiction
    score: Score
    spent: float


class _Reached(Exception):
    """A supplied plan is long enough, so the search can end."""


class _Whether(SuppliedIncumbent):
    """The search lists only the plans that reach `enough`, and ends at the first that is supplied."""

    def __init__(self, network: Network, bound: float, enough: float) -> None:
        super().__init__(network, bound)
        self.enough = enough

    @property
    def certified(self) -> bool:
        return self.bound < self.enough or self.bound <= self.value * (1 + FINEST)

    @property
    def cutoff(self) -> float:
        """Where H has no finite bound, the length may lie beyond every route, so the search just raises H."""
        near = max(self.value, self.enough * (1 - FINEST / 2))
        return near if self.arena.ceiling < math.inf else min(near, super().cutoff)

    def _changed(self) -> None:
        super()._changed()
        if self.value >= self.enough:
            raise _Reached


class SuppliedSeries:
    """Every search starts from the best supplied plan so far that its variant allows, and from the least bound."""

    def __init__(self, series: Series) -> None:
        self.series, self.network = series, series.network
        self.needs_supply = bool(self.network.instance.supply) and bool(self.network.can_ward.any())
        self.found: dict[Interdiction, Found] = {}
        self._bounds: dict[Variant, float] = {}  # on the H of supplied plans
        self.note(Interdiction())

    def note(self, plan: Interdiction) -> Found | None:
        """Keep a plan if it is supplied."""
        if plan not in self.found:
            if not (score := score_interdiction(self.network, plan)).supplied:
                return None
            self.found[plan] = Found(plan, score, self.network.spent(plan))
            self.series.pool.note(plan)  # where it is held against the bounds on H
        return self.found[plan]

    def best(self, variant: Variant) -> Found:
        allowed = (each for each in self.found.values() if variant.affords(each.spent, each.score.D_U))
        return max(allowed, key=lambda each: (each.score.H, -each.score.D_U))

    def bound(self, variant: Variant) -> float:
        """No supplied plan of the variant has a larger H."""
        around = [bound for other, bound in self._bounds.items() if variant.within(other) and not self.series.faults]
        return max(min([self.series.bound(variant), *around]), self.best(variant).score.H)

    def anchor(self, variant: Variant, limits: Limits, enough: float | None = None) -> None:
        """Ignore supply and raise H, or decide whether it can be `enough`. The plan is repaired and kept."""
        unlimited = variant._replace(supply_budget=math.inf)
        aim = math.inf if enough is None else enough
        _, plan, length, _ = self.series.maximise(unlimited, limits, aim, decide=enough is not None)
        score = score_interdiction(self.network, self.network.without_idle_wards(plan) if length == math.inf else plan)
        self.note(self.network.interdiction(repair(self.network, score, limits)[0].plan))
        self._check()

    def search(self, variant: Variant, limits: Limits, enough: float | None = None) -> None:
        """Raise the H of a supplied plan until it is certified, or decide whether it can be `enough`."""
        run, start = self.series.run(variant, limits), self.best(variant).plan
        run.network.instance = copy.copy(run.network.instance)  # as in `Variant.of`, with no second check
        run.network.instance.__dict__["w"] = 0.0
        network, ceiling = run.network, run.incumbent.bound
        incumbent = SuppliedIncumbent(network, ceiling) if enough is None else _Whether(network, ceiling, enough)
        leaders = [start]
        incumbent.watch(lambda value, bound: leaders.append(incumbent.best))
        with suppress(_Reached):
            incumbent.offer(start)
            incumbent.prove(self.bound(variant))
            engine = run.engine or choose.make_engine(choose.auto_order(run.network)[0])
            if not incumbent.certified:
                search_from(run, engine, incumbent, start if start.wards else run.incumbent.best, limits)
        for plan in dict.fromkeys(leaders):
            self.note(plan)
        self._bounds[variant] = min(incumbent.bound, self._bounds.get(variant, math.inf))
        self.series.cut_short = run.cut_short or self.series.cut_short
        self._check()

    def result(self, variant: Variant, found: Found) -> Result:
        """A plan that the variant allows, with all that is known of that variant. Nothing is solved."""
        run = self.series.run(variant, self.series.limits)
        run.cut_short = self.series.cut_short
        return run.result("best", Outcome(score=found.score, objective="F", full_bound=self.bound(variant)))

    def _check(self) -> None:
        for variant, bound in self._bounds.items():
            if (length := self.best(variant).score.H) > bound * (1 + TIE) and not self.series.faults:
                self.series.faults.append(f"a supplied plan with H = {length!r} beats the proven bound {bound!r}")
