"""Targets from the bound downward, each a few times as hard to refute as the last."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bdam.engines.incumbent import Incumbent
from bdam.engines.paths.core.layout import Stored
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.core.tree import LEAST_TARGET
from bdam.engines.paths.rung import Rung
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.scoring.network import Interdiction

WIDE = 1.02  # the gap of a bound so far above the plan is halved, for as long as that takes no branching


class Ladder:
    """A rung that turns out too hard is put `aside` as pieces, and is taken up again when the bound has come near."""

    def __init__(self, incumbent: Incumbent, problem: Problem, tuning: Tuning) -> None:
        self.incumbent, self.problem, self.tuning = incumbent, problem, tuning
        self.rung: Rung | None = None
        self.aside: list[Rung] = []  # the highest target last
        self.step, self.work, self.last_work = math.inf, 0, 0
        self.root_work = 0  # the most that a refuted rung's first node has taken
        self.branched = True  # whether the last refutation took more than that node
        self.cores = 1

    def stored(self) -> Stored:
        rungs = [*self.aside, *([self.rung] if self.rung else [])]
        facts: dict[str, Any] = {"work": self.work, "last_work": self.last_work, "aside": len(self.aside), "rungs": []}
        arrays = {"step": np.array(self.step)}
        for number, rung in enumerate(rungs):
            own_facts, own_arrays = rung.suspended().stored()
            facts["rungs"].append(own_facts)
            arrays |= {f"{number}-{name}": array for name, array in own_arrays.items()}
        return facts, arrays

    def restore(self, facts: dict[str, Any], arrays: Mapping[str, Any]) -> None:
        """A rung that was not written down is of no use where a proof is wanted."""
        self.step, self.work, self.last_work = float(arrays["step"]), facts["work"], facts["last_work"]
        for number, own_facts in enumerate(facts["rungs"]):
            if own_facts["written"] or not self.incumbent.wants_proof:
                own = {name.partition("-")[2]: arrays[name] for name in arrays if name.startswith(f"{number}-")}
                self.aside.append(Rung.restored(self.problem, own_facts, own))
                self.rung = self.aside.pop() if number == facts["aside"] else None

    def choose(self) -> Rung:
        self._review()
        self.rung = self.rung or self._next()
        return self.rung

    def record(self, rung: Rung, work: int, nodes: int, before: float) -> None:
        """Count a turn's work. If it lowered the bound from `before`, size the next step by how the work has grown."""
        rung.root_work += 0 if rung.nodes else work
        rung.work, rung.nodes, self.work = rung.work + work, rung.nodes + nodes, self.work + work
        if rung.idle:
            before, aim = min(before, self.problem.arcs.beyond), math.log(self.tuning.growth)
            growth = math.log(max(rung.work, 1) / max(self.last_work, self._trifle()))
            if rung.target < before:
                self.step = (before - self._ceiling()) * aim / max(growth, aim / 1.5)
            self.rung, self.last_work, self.root_work = None, rung.work, max(self.root_work, rung.root_work)
            self.branched = rung.nodes > 1

    def _least(self) -> float:
        return max(self.incumbent.least_better(), LEAST_TARGET)

    def _ceiling(self) -> float:
        return min(self.incumbent.bound, self.problem.arcs.beyond)

    def _trifle(self) -> int:
        """One core does a rung's first node. A rung of so much work keeps all the cores no longer than that."""
        return self.cores * max(self.tuning.head_start, self.root_work)

    def _allowance(self) -> float:
        tuning = self.tuning
        return max(tuning.overrun * tuning.growth * self.last_work, self.work / 4, 3 * self._trifle())

    def _review(self) -> None:
        """Drop the rungs that plans and bounds have overtaken, and put this one aside if it overruns."""
        least, rung = self._least(), self.rung
        overtaken = [each for each in (*self.aside, rung) if each and each.target < least]
        furthest = max(overtaken, key=lambda each: each.work, default=None)
        if furthest and (least < furthest.target * (1 + 1e-4) or furthest.work > self._allowance() / 2):
            furthest.raise_target(least)  # its tree was made for nearly this target, or cost too much to lose
        self.aside = [each for each in self.aside if least <= each.target < self.incumbent.bound]
        if rung and not least <= rung.target < self.incumbent.bound:
            self.rung = None
        elif rung and rung.work > self._allowance() and rung.nodes > 2 and self._halfway(rung) > rung.target:
            rung.suspend()
            self.aside.append(rung)
            self.rung = None

    def _next(self) -> Rung:
        least, ceiling = self._least(), self._ceiling()
        if self.incumbent.bound == math.inf:  # first settle whether any route need be left
            return self._rung(ceiling)
        if not self.work and self.incumbent.best != Interdiction():  # a plan from elsewhere may well be the best
            return self._rung(least)
        if ceiling > 4 * least and not self.aside:
            target = max(2 * least, math.sqrt(least) * math.sqrt(ceiling))
        elif not self.last_work or (not self.branched and ceiling > WIDE * least):
            target = (least + ceiling) / 2
        else:
            target = least if ceiling - self.tuning.leap * self.step < least else ceiling - self.step
        if self.aside and target < self.aside[-1].target + self.step / 4:
            target = self._halfway(self.aside[-1])
            if self.aside[-1].work < self._allowance() / 2 or target <= self.aside[-1].target:
                return self.aside.pop()
        return self._rung(self._snapped(target))

    def _rung(self, target: float) -> Rung:
        return Rung(self.problem, target, written=self.incumbent.wants_proof)

    def _halfway(self, rung: Rung) -> float:
        """A target between the rung's and the bound, or the rung's own if none is worth a search."""
        ceiling = self._ceiling()
        near = ceiling - rung.target < 0.02 * (ceiling - self.incumbent.value) + 1e-5 * ceiling
        return rung.target if near else self._snapped((rung.target + ceiling) / 2, rung.target)

    def _snapped(self, target: float, least: float = 0.0) -> float:
        """The highest target whose refutation gives the same bound, which is below the present one."""
        steps, target = self.incumbent.steps, min(target, self._ceiling() * (1 - 1e-5))
        target = steps.after(steps.rounded_down(target))
        return target if target > (floor := max(least, self._least())) * (1 + 1e-7) else floor
