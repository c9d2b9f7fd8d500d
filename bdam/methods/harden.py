"""The edges to protect so that the worst plan hurts least: the fortification problem of Lozano and Smith (2017).

A defence that leaves every plan below some length must protect an edge of each plan that reaches it. So the search
branches on the edges of such a plan. It asks an engine for one only when none is known, and stops it at the first.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bdam import clock
from bdam.compiled import Flags
from bdam.methods.attacks import Attack, Attacks, without
from bdam.methods.run import raise_faults
from bdam.model import checks
from bdam.model.certificate import meets
from bdam.model.hardening import Hardening
from bdam.model.instance import Instance
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Interdiction

HEAD_START, MOST_HEAD_START = 0.2, 10.0  # of the time limit, and in seconds: for the proof alone
BOUND_SHARE = 0.25  # of the time after that, for the lower bound
MOST_SHARES = 4  # one solve gets at least the time left over this


def harden(instance: Instance, harden_budget: int, **solve_keywords: Any) -> Hardening:
    """Protect at most this many edges or groups, so that the largest H is least. Other keywords are those of `solve`.

    After `time_limit`, or after Ctrl-C, it gives its best choice so far, with both bounds.
    """
    budget, attacks = checks.count(harden_budget, "harden_budget"), Attacks(instance, solve_keywords)
    with wind_up_on_signals(attacks.limits.interrupt):
        defences = Defences(attacks, budget)
        defences.search()
        before, result = attacks.certificate(defences.unprotected), attacks.result(defences.best)
    hardened = attacks.network.plan(Interdiction.of((), defences.best.protected)).destroyed
    lower_bound = min(defences.lower_bound, result.H)
    stop = attacks.stop(meets(lower_bound, result.certificates["H"].bound))
    hardening = Hardening(tuple(hardened), lower_bound, result, before, stop, clock.now() - attacks.started)
    raise_faults([result], hardening)
    return hardening


class Branch(NamedTuple):
    """The defences that protect these items and none that is `barred`. The bound of `within` holds for all."""

    protected: tuple[int, ...]
    barred: tuple[int, ...]
    within: Attack


class Defences:
    """Invariant: every defence leaves a plan of `lower_bound` or more, and that of `best` none above its bound."""

    def __init__(self, attacks: Attacks, budget: int) -> None:
        self.attacks, self.budget = attacks, budget
        self.best = self.unprotected = attacks.start()
        self.lower_bound = attacks.note(Interdiction())

    @property
    def certified(self) -> bool:
        return meets(self.lower_bound, self.best.bound)

    def search(self) -> None:
        """Two passes take turns. One aims at the best defence, and one at lengths below it, in case time runs out."""
        attacks, proof, bound = self.attacks, self._proofs(), self._bounds()
        due = clock.now() + min(HEAD_START * attacks.limits.remaining(), MOST_HEAD_START)
        while not self.certified and not attacks.limits.expired():
            attacks.report(self.lower_bound, self.best.bound)
            if (now := clock.now()) > due and attacks.solves:
                next(bound)
                due += (clock.now() - now) / BOUND_SHARE
            elif not next(proof, False):
                break
        self._release_idle_items()
        attacks.report(self.lower_bound, self.best.bound)

    def _release_idle_items(self) -> None:
        """The best defence may hold an item that a later one made needless."""
        for item in self.best.protected if self.certified else ():
            rest = tuple(other for other in self.best.protected if other != item)
            worse = math.nextafter(self.best.bound, math.inf)
            if not self._reaching(rest, worse).any() and not self.attacks.limits.expired():
                attack = self._solve(rest, self.unprotected, worse)
                self.best = attack if meets(self.lower_bound, attack.bound) else self.best

    def _proofs(self) -> Iterator[bool]:
        """A pass settles the matter, unless a solve ran out of its share of the time. Then there is another."""
        while True:
            self.attacks.cut_short = None
            yield from self._pass(math.inf)
            if self.attacks.cut_short != "time-limit":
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

        Each branch takes a plan that spares its items. The defences that leave that plan too are settled by it, and the
        others are shared among the children. So the least of those plans is a lower bound, once the pass has ended.
        """
        attacks, stack, least = self.attacks, [Branch((), (), self.unprotected)], math.inf
        while stack:
            if attacks.limits.expired():
                return
            protected, barred, within = stack.pop()
            enough = min(aim, self._to_beat())
            if not self._reaching(protected, enough).any():
                within = self._solve(protected, within, enough)
                yield True
            plan = self._narrowest(protected, barred, min(aim, self._to_beat()))
            least = min(least, attacks.note(plan))
            if len(protected) < self.budget:
                items = [item for item in plan.destroyed if item not in barred]
                items.sort(key=lambda item: attacks.note(without(plan, item)))
                children = (Branch((*protected, item), (*barred, *items[:k]), within) for k, item in enumerate(items))
                stack += reversed(list(children))
        self.lower_bound = max(self.lower_bound, least)

    def _reaching(self, protected: tuple[int, ...], length: float) -> Flags:
        return (self.attacks.values >= length) & (self.attacks.overlap(protected) == 0)

    def _narrowest(self, protected: tuple[int, ...], barred: tuple[int, ...], length: float) -> Interdiction:
        """Of the plans that reach this length, the one that gives fewest children. Failing those, the longest."""
        attacks, reaching = self.attacks, np.flatnonzero(self._reaching(protected, length))
        if not len(reaching):
            return attacks.best_sparing(protected)
        children = (attacks.sizes() - attacks.overlap(barred))[reaching]
        return attacks.plans[reaching[np.lexsort((-attacks.values[reaching], children))[0]]]

    def _solve(self, protected: tuple[int, ...], within: Attack, enough: float) -> Attack:
        attack = self.attacks.start(protected, within) if protected else self.unprotected
        attack.enough = enough
        self.attacks.push(attack, self.attacks.limits.share(1 / min(self.budget + 1, MOST_SHARES)))
        if attack.value < enough and (attack.bound, attack.value) < (self.best.bound, self.best.value):
            self.best = attack
        self._note_parts(attack.best, min(enough, self._to_beat()))
        return attack

    def _note_parts(self, plan: Interdiction, enough: float) -> None:
        """Drop the item that matters least, for as long as the rest is enough: a smaller plan is harder to stop."""
        while plan.destroyed and self.attacks.note(plan) >= enough and not self.attacks.limits.expired():
            plan = max((without(plan, item) for item in plan.destroyed), key=self.attacks.note)
