"""Large neighbourhood search: release some items of a good plan, and search briefly for better ones."""

import random
from collections.abc import Sequence

import numpy as np

from bdam.compiled import Ints
from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.paths.core.branch import BARRED, TAKEN
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.core.tree import Piece, SearchTree
from bdam.engines.paths.strategy.worker import Worker


class NeighbourhoodSearch:
    """It walks from a `plan` of its own, which may be a little worse than the best. It proves nothing.

    `leads` are relaxed plans that the provers have met lately, each with its largest shares first.
    """

    def __init__(
        self, worker: Worker, incumbent: Incumbent, problem: Problem, seed: int, leads: Sequence[Ints]
    ) -> None:
        self.worker, self.incumbent, self.problem, self.tuning = worker, incumbent, problem, worker.tuning
        self.rng, self.released = random.Random(seed), [worker.tuning.released] * 2  # of its plan, and of a lead
        self.plan: Ints = np.empty(0, np.int64)
        self.value = self.best = -1.0
        self.stride = 0.0  # by how much it tries to improve
        self.tree: SearchTree | None = None
        self.last_node = 0
        self.barred: list[int] = []
        self.leads, self.guided = leads, False
        worker.now["diving"] = 1
        self.place = np.zeros(len(problem.cost))  # how far from the target each item lies
        self.place[problem.arcs.item] = worker.search.router.ahead[0, problem.arcs.head, None]

    def advance(self, work: int) -> Ints | None:
        """Search for about so much work. Returns a plan that beats the incumbent as soon as it has one."""
        worker, incumbent, until = self.worker, self.incumbent, self.worker.work + work
        if incumbent.value > self.best:
            if incumbent.value > self.value * (1 + MARGIN):
                self.plan, self.value, self.tree = self.problem.items(incumbent.best), incumbent.value, None
            self.best = incumbent.value
        while worker.work < until:
            tree = self.tree = self.tree or self._neighbourhood()
            if worker not in tree.active:
                worker.begin(tree)
            worker.advance(min(until - worker.work, self.tuning.turn // 8))
            if found := worker.conclude():
                self.stride = 2 * (found[1] - self.value) if found[1] > self.best else 0.0
                (self.plan, self.value), self.last_node = found, worker.now["nodes"] + self.tuning.neighbourhood
                tree.raise_target(max(tree.target, self._better()))
                if self.value > self.best * (1 + MARGIN / 2):
                    return self.plan
            elif (exhausted := tree.idle) or worker.now["nodes"] > self.last_node:
                if not self.stride:
                    released = self.released[self.guided] * (1.03 if exhausted else 0.93)
                    self.released[self.guided] = min(max(released, 2), len(self.plan) + 2)
                self.tree, self.stride = None, self.stride / 4 if self.stride > 0.003 * self._gap() else 0.0
        return None

    def _gap(self) -> float:
        return min(self.incumbent.bound - self.best, self.best)

    def _better(self) -> float:
        least = max(self.value * (1 + MARGIN), self.incumbent.steps.after(self.value))
        return max(least, self.value + min(self.stride, self._gap() / 2))

    def _neighbourhood(self) -> SearchTree:
        """Release the least shares of a lead, or items of the plan: at random, or those in one band across the network.

        Now and then, look for a different plan and not a better one: bar one of its items for a while.
        """
        rng, steps, target = self.rng, self.incumbent.steps, self._better()
        self.last_node = self.worker.now["nodes"] + self.tuning.neighbourhood
        self.guided = bool(self.leads) and not self.stride and rng.random() < self.tuning.guided
        if sidestep := len(self.plan) and not self.stride and rng.random() < self.tuning.sidestep:
            lowest = self.best - self.tuning.sag * rng.random() * self._gap()
            target = steps.after(steps.rounded_down(lowest * (1 - MARGIN)))
        if self.guided:
            kept = rng.choice(self.leads)[: -round(self.released[1])]
            return SearchTree(self.problem, target, within=Piece().deciding(kept, TAKEN))
        order: Ints = np.array(rng.sample(self.plan.tolist(), len(self.plan)), np.int64)
        if len(order) and rng.random() < self.tuning.banded:
            order = order[np.argsort(abs(self.place[order] - self.place[order[0]]), kind="stable")]
        self.barred = self.barred[rng.random() < 0.3 :] + order[: int(sidestep)].tolist()
        piece = Piece().deciding(sorted(set(self.barred)), BARRED).deciding(order[round(self.released[0]) :], TAKEN)
        return SearchTree(self.problem, target, within=piece)
