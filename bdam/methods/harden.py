"""The edges to protect so that the worst plan hurts least: the fortification problem of Lozano and Smith (2017).

A defence that leaves every plan below some length must protect an edge of each plan that reaches it. So the search
branches on the edges of such a plan. It asks an engine for one only when none is known, and stops it at the first.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bdam import clock
from bdam.compiled import Flags
from bdam.methods.pool import without
from bdam.methods.run import raise_faults
from bdam.methods.series import WHOLE, Series, Variant
from bdam.model import checks
from bdam.model.certificate import meets
from bdam.model.hardening import Hardening, harden_cost
from bdam.model.instance import TIE, Instance
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Interdiction

HEAD_START, MOST_HEAD_START = 0.2, 10.0  # of the time limit, and in seconds: for the proof alone
BOUND_SHARE = 0.25  # of the time after that, for the lower bound
MOST_SHARES = 4  # one solve gets at least the time left over this

Items = frozenset[int]


def harden(instance: Instance, harden_budget: float, **solve_keywords: Any) -> Hardening:
    """Protect edges or groups whose `harden_cost`, 1 by default, sums to this at most, so that the largest H is least.

    Other keywords are those of `solve`. After `time_limit`, or after Ctrl-C, it gives its best choice so far.
    """
    budget, series = checks.solvable(harden_budget, "harden_budget"), Series(instance, solve_keywords)
    with wind_up_on_signals(series.limits.interrupt):
        defences = Defences(series, budget)
        defences.search()
        lean = defences.release_idle_items()
        before, result = series.certificate(WHOLE), series.anchor(defences.best.variant)
    hardened = series.network.plan(Interdiction.of((), defences.best.variant.protected)).destroyed
    lower_bound = min(defences.lower_bound, result.H)
    series.report(lower_bound, result.certificates["H"].bound)
    stop = series.stop(lean and meets(lower_bound, result.certificates["H"].bound))
    hardening = Hardening(tuple(hardened), lower_bound, result, before, stop, clock.now() - series.started)
    raise_faults([result], hardening)
    return hardening


class Defences:
    """Invariant: every defence leaves a plan of `lower_bound` or more, and that of `best` none above its bound."""

    def __init__(self, series: Series, budget: float) -> None:
        self.series, self.pool, self.limit = series, series.pool, budget * (1 + TIE)
        self.best = series.standing(WHOLE)
        self.lower_bound = self.best.value
        cheapest = min(1.0 if edge.harden_cost is None else edge.harden_cost for edge in series.network.instance.edges)
        self._shares = 1 + sum(count * cheapest <= self.limit for count in range(1, MOST_SHARES))

    @property
    def certified(self) -> bool:
        return meets(self.lower_bound, self.best.bound)

    def search(self) -> None:
        """Two passes take turns. One aims at the best defence, and one at lengths below it, in case time runs out."""
        series, proof, bound = self.series, self._proofs(), self._bounds()
        due = clock.now() + min(HEAD_START * series.limits.remaining(), MOST_HEAD_START)
        while not self.certified and not series.limits.expired():
            series.report(self.lower_bound, self.best.bound)
            if (now := clock.now()) > due and series.solves:
                next(bound)
                due += (clock.now() - now) / BOUND_SHARE
            elif not next(proof, False):
                break

    def release_idle_items(self) -> bool:
        """Keep an item of a certified defence only if some plan shows that it is needed. False if time ran out first.

        An engine that can show neither that nor the opposite leaves the smaller defence uncertified.
        """
        for item in sorted(self.best.variant.protected):
            rest, worse = self.best.variant.protected - {item}, math.nextafter(self.best.bound * (1 + TIE), math.inf)
            if self.certified and not self._reaching(rest, worse).any():
                left = self.series.maximise(Variant(rest), self.series.limits, worse)
                if meets(self.lower_bound, left.bound):
                    self.best = left
                elif self.series.limits.expired():
                    return False
                elif left.value <= self.best.value * (1 + TIE):
                    self.best = left
        return True

    def _proofs(self) -> Iterator[bool]:
        """A pass settles the matter, unless a solve ran out of its share of the time. Then there is another."""
        while True:
            self.series.cut_short = None
            yield from self._pass(math.inf)
            if self.series.cut_short != "time-limit":
                return
            yield True

    def _bounds(self) -> Iterator[bool]:
        while True:
            top = self._to_beat() if self._to_beat() < math.inf else 3 * self.lower_bound
            yield from self._pass((self.lower_bound + top) / 2)
            yield True

    def _to_beat(self) -> float:
        """A defence that leaves a plan of this length is no better than the best."""
        return self.best.value * (1 - 1e-12) if meets(self.best.value, self.best.bound) else self.best.bound

    def _pass(self, aim: float) -> Iterator[bool]:
        """Visit every defence that might leave no plan of length `aim`, and pause after each solve.

        A branch is the defences that hold all its `protected` items and no `barred` one. It takes a plan that spares
        the former. The defences that leave that plan too are settled by it, and the others are shared among the
        children. So the least of those plans is a lower bound, once the pass has ended.
        """
        pool, least = self.pool, math.inf
        stack: list[tuple[Items, Items]] = [(frozenset(), frozenset())]
        while stack:
            if self.series.limits.expired():
                return
            protected, barred = stack.pop()
            if not self._reaching(protected, enough := min(aim, self._to_beat())).any():
                self._solve(protected, enough)
                yield True
            plan = self._narrowest(protected, barred, min(aim, self._to_beat()))
            least = min(least, pool.note(plan))
            items = [item for item in set(plan.destroyed) - barred if self._affords(protected | {item})]
            items.sort(key=lambda item: (pool.note(without(plan, item)), item))
            stack += reversed([(protected | {item}, barred.union(items[:k])) for k, item in enumerate(items)])
        self.lower_bound = max(self.lower_bound, least)

    def _affords(self, items: Items) -> bool:
        return harden_cost(self.pool.network.instance, items) <= self.limit

    def _reaching(self, protected: Items, length: float) -> Flags:
        return (self.pool.values >= length) & (self.pool.overlap(protected) == 0)

    def _narrowest(self, protected: Items, barred: Items, length: float) -> Interdiction:
        """Of the plans that reach this length, the one that gives fewest children. Failing those, the longest."""
        pool, reaching = self.pool, np.flatnonzero(self._reaching(protected, length))
        if not len(reaching):
            return pool.best(protected)
        children = (pool.sizes() - pool.overlap(barred))[reaching]
        return pool.plans[reaching[np.lexsort((-pool.values[reaching], children))[0]]]

    def _solve(self, protected: Items, enough: float) -> None:
        share = self.series.limits.share(1 / self._shares)
        left, best = self.series.maximise(Variant(protected), share, enough), self.best
        if left.variant == best.variant or (
            left.value < enough and (left.bound, left.value) < (best.bound, best.value)
        ):
            self.best = left
        self._note_parts(left.plan, min(enough, self._to_beat()))

    def _note_parts(self, plan: Interdiction, enough: float) -> None:
        """Drop the item that matters least, for as long as the rest is enough: a smaller plan is harder to stop."""
        while plan.destroyed and self.pool.note(plan) >= enough and not self.series.limits.expired():
            plan = max((without(plan, item) for item in plan.destroyed), key=self.pool.note)
