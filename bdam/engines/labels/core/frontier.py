"""Which nodes are open at each turn, and where a state keeps them."""

import heapq

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.model import Model

WARDS, BUDGET, WEIGHT, LABELS = range(4)  # a state's columns: what is left of each, then the open nodes


class Frontier:
    """A node holds a column between its own turn and its last head's, whichever way the search runs."""

    def __init__(self, model: Model) -> None:
        self.model, places = model, np.arange(len(model.node))
        self.last_head, first_tail = places.copy(), places.copy()
        np.maximum.at(self.last_head, model.tail, model.head)
        np.minimum.at(first_tail, model.head, model.tail)
        self.furthest = np.maximum.accumulate(self.last_head)  # the last node that a forward state looks at
        self.earliest = np.minimum.accumulate(first_tail[::-1])[::-1]  # the first that a backward state looks at
        tails, first, last_head = model.tail.tolist(), model.first.tolist(), self.last_head.tolist()
        self.column, self.width = np.zeros(len(places), np.int64), LABELS
        free: list[int] = []
        for node in range(len(places)):
            for tail in set(tails[first[node] : first[node + 1]]):
                if last_head[tail] == node:
                    heapq.heappush(free, self.column[tail])
            if last_head[node] > node:
                self.column[node] = heapq.heappop(free) if free else self.width
                self.width = max(self.width, int(self.column[node]) + 1)
        self.scale = np.ones(self.width)  # about how far apart a step in each column sets two states
        self.scale[[WARDS, BUDGET, WEIGHT]] = 8, 8 / model.cost_unit, 0
        self._near: dict[bool, tuple[Ints, Ints]] = {}

    def open_before(self, node: int) -> Ints:
        """The nodes that are open when this one's turn comes, searching from the source."""
        return np.flatnonzero(self.last_head[:node] >= node)

    def near(self, *, forward: bool) -> tuple[Ints, Ints]:
        """The columns that each node's moves depend on: where its own begin, and those of all the nodes in a row."""
        if forward not in self._near:
            model, count = self.model, len(self.column)
            nodes, others = [model.head, np.arange(count)], [model.tail, np.arange(count)]
            for back in range(1, int(np.diff(model.first).max(initial=0)) if forward else 0):
                arcs = np.flatnonzero(model.head[back:] == model.head[:-back])  # with an earlier tail of the same head
                nodes.append(model.tail[arcs + back])
                others.append(model.tail[arcs])
            pairs = np.unique(np.concatenate(nodes) * self.width + self.column[np.concatenate(others)])
            node, column = np.divmod(pairs[pairs % self.width >= LABELS], self.width)
            self._near[forward] = np.searchsorted(node, np.arange(count + 1)), column
        return self._near[forward]
