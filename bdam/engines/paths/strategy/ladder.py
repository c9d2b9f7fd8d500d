"""Targets from the bound downward, each a few times as hard to refute as the last. The threads share one."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bdam.engines.incumbent import Incumbent
from bdam.engines.paths.attempt import Attempt, Stored
from bdam.engines.paths.core.pieces import Items, Piece
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.engines.paths.strategy.worker import Roads, Worker
from bdam.scoring.network import Interdiction


class Ladder:
    """A rung that turns out too hard is put `aside` as pieces, and is taken up again when the bound has come near."""

    def __init__(self, incumbent: Incumbent, roads: Roads, items: Items, tuning: Tuning) -> None:
        self.incumbent, self.roads, self.items, self.tuning = incumbent, roads, items, tuning
        self.rung: Attempt | None = None
        self.aside: list[Attempt] = []  # the highest target last
        self.step, self.work, self.last_work = math.inf, 0, 0

    def stored(self) -> Stored:
        rungs = [*self.aside, *([self.rung] if self.rung else [])]
        facts: dict[str, Any] = {"work": self.work, "last_work": self.last_work, "aside": len(self.aside), "rungs": []}
        arrays = {"step": np.array(self.step)}
        for number, rung in enumerate(rungs):
            own_facts, own_arrays = rung.suspended(self.tuning.lately).stored()
            facts["rungs"].append(own_facts)
            arrays |= {f"{number}-{name}": array for name, array in own_arrays.items()}
        return facts, arrays

    def restore(self, facts: dict[str, Any], arrays: Mapping[str, Any]) -> None:
        """A rung that was not written down is of no use where a proof is wanted."""
        self.step, self.work, self.last_work = float(arrays["step"]), facts["work"], facts["last_work"]
        for number, own_facts in enumerate(facts["rungs"]):
            if own_facts["written"] or not self.incumbent.wants_proof:
                own = {name.partition("-")[2]: arrays[name] for name in arrays if name.startswith(f"{number}-")}
                if number < facts["aside"]:
                    self.aside.append(Attempt.restored(self.items, own_facts, own))
                else:
                    self.rung = Attempt.restored(self.items, own_facts, own)

    def choose(self) -> Attempt:
        self._review()
        self.rung = self.rung or self._next()
        return self.rung

    def assign(self, rung: Attempt, workers: list[Worker]) -> None:
        """Give a piece to each worker that has none, as far as there are any."""
        for descent in [each for each in rung.active if each not in workers]:
            descent.suspend(rung, self.tuning.lately)  # this call has fewer threads than the last
        for worker in workers:
            if worker not in rung.active:
                donors = [other for other in workers if other in rung.active and other.levels]
                if donors and not rung.waiting:
                    max(donors, key=lambda donor: donor.levels).hand_over(rung, self.tuning.lately)
                if rung.waiting:
                    worker.begin(rung)

    def record(self, rung: Attempt, work: int, nodes: int) -> None:
        """Count a turn's work. If it finished the rung, size the next step by how fast the work has been growing."""
        rung.work, rung.nodes, self.work = rung.work + work, rung.nodes + nodes, self.work + work
        if rung.bound < math.inf:
            before, tuning = self._ceiling(), self.tuning
            self.incumbent.prove(rung.bound, lambda: rung.evidence(self.roads.arcs))
            growth = math.log(max(rung.work, 1) / max(self.last_work, tuning.head_start))
            if rung.target < before:
                self.step = (
                    (before - self._ceiling()) * math.log(tuning.growth) / max(growth, math.log(tuning.growth) / 1.5)
                )
            self.rung, self.last_work = None, rung.work

    def _ceiling(self) -> float:
        return min(self.incumbent.bound, self.roads.arcs.beyond)

    def _allowance(self) -> float:
        tuning = self.tuning
        return max(tuning.head_start, tuning.overrun * tuning.growth * self.last_work, self.work / 4)

    def _review(self) -> None:
        """Drop the rungs that plans and bounds have overtaken, and put this one aside if it overruns."""
        least, rung = self.incumbent.least_better(), self.rung
        overtaken = [each for each in (*self.aside, rung) if each and each.target < least]
        furthest = max(overtaken, key=lambda each: each.work, default=None)
        if furthest and (least < furthest.target * (1 + 1e-4) or furthest.work > self._allowance() / 2):
            furthest.target = least  # its tree was made for nearly this target, or cost too much to lose
        self.aside = [each for each in self.aside if least <= each.target < self.incumbent.bound]
        if rung and not least <= rung.target < self.incumbent.bound:
            self.rung = None
        elif rung and rung.work > self._allowance() and rung.nodes > 2 and self._halfway(rung) > rung.target:
            rung.suspend(self.tuning.lately)
            self.aside.append(rung)
            self.rung = None

    def _next(self) -> Attempt:
        least, ceiling = self.incumbent.least_better(), self._ceiling()
        if self.incumbent.bound == math.inf:  # first settle whether any route need be left
            return self._rung(ceiling)
        if not self.work and self.incumbent.best != Interdiction():  # a plan from elsewhere may well be the best
            return self._rung(least)
        gap = ceiling - least
        if ceiling > 4 * least and not self.aside:
            target = max(2 * least, math.sqrt(least) * math.sqrt(ceiling))
        elif not self.last_work:
            target = ceiling - gap / 2
        else:
            target = least if gap <= self.tuning.leap * self.step else ceiling - self.step
        if self.aside and target < self.aside[-1].target + self.step / 4:
            target = self._halfway(self.aside[-1])
            if self.aside[-1].work < self._allowance() / 2 or target <= self.aside[-1].target:
                return self.aside.pop()
        return self._rung(self._snapped(target))

    def _rung(self, target: float) -> Attempt:
        return Attempt(self.items, target, Piece(), written=self.incumbent.wants_proof)

    def _halfway(self, rung: Attempt) -> float:
        """A target between the rung's and the bound, or the rung's own if none is worth a search."""
        ceiling = self._ceiling()
        near = ceiling - rung.target < 0.02 * (ceiling - self.incumbent.value) + 1e-5 * ceiling
        return rung.target if near else self._snapped((rung.target + ceiling) / 2, rung.target)

    def _snapped(self, target: float, least: float = 0.0) -> float:
        """The highest target whose refutation gives the same bound, which is below the present one."""
        steps, target = self.incumbent.steps, min(target, self._ceiling() * (1 - 1e-5))
        target = steps.after(steps.rounded_down(target))
        return target if target > (floor := max(least, self.incumbent.least_better())) * (1 + 1e-7) else floor
