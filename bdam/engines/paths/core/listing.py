"""A tree that lists plans for the search for F. It alone says up to what weight they have been handed over."""

import math

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.layout import require
from bdam.engines.paths.core.problem import SPARE, Problem
from bdam.engines.paths.core.tree import LEAST_TARGET, PADDING, SearchTree
from bdam.engines.protocol import Wanted

HEAVIEST = 1e300  # a finite limit, so that a ward of infinite weight never fits


class ListingTree(SearchTree):
    """Invariant: a plan that reaches the wanted threshold and weighs `most` at most is in an open piece or debt, or
    holds a plan that is `listed` or has been handed over. Searches keep to `limit`, which is padded for rounding.
    """

    weight: Floats

    def __init__(self, problem: Problem, wanted: Wanted, most: float) -> None:
        super().__init__(problem, wanted.threshold * (1 - 2 * PADDING))
        self._origin, self._wanted, self._most = "list", wanted, HEAVIEST
        self.weight = np.append(np.zeros(problem.network.edge_count), wanted.weight)
        self.listed: list[Ints] = []
        self.lower(most)
        if wanted.threshold < 2 * LEAST_TARGET:  # no target is so low, but every plan holds the empty one
            self.listed, self.waiting, self._open = [np.empty(0, np.int64)], [], set()

    @property
    def most(self) -> float:
        return self._most

    def lower(self, most: float) -> None:
        """What holds for one limit holds for any lower one, and for the wanted threshold if that has risen."""
        self._most = min(self._most, most)
        self.limit = self._most * (1 + SPARE)
        self.listed = [items for items in self.listed if self.weight[items].sum() <= self.limit]
        self.raise_target(max(self.target, self._wanted.threshold * (1 - 2 * PADDING)))
        for search in self.active:
            search.branch.now["limit"] = self.limit

    def hand_in(self) -> None:
        """If `take` raises, the plans stay listed."""
        if self.listed:
            network = self.problem.network
            plans = np.full((len(self.listed), max(map(len, self.listed))), -1, np.int32)
            for row, items in zip(plans, self.listed, strict=True):
                row[: len(items)] = (items + network.node_count) % len(self.weight)  # there the wards come first
            self._wanted.take(plans, self._most)
            self.listed = []

    def covered(self) -> float:
        """The weight up to which each plan of the wanted threshold holds one that was handed over."""
        self._audit()
        require(not self._open and not self.listed, "a list is not complete")
        return self._most if self._most >= 0 else -math.inf
