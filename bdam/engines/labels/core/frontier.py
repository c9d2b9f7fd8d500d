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
        self._tails = [tails[first[node] : first[node + 1]] for node in places]
        self.column, self.width = np.zeros(len(places), np.int64), LABELS
        free: list[int] = []
        for node, entering in enumerate(self._tails):
            for tail in set(entering):
                if last_head[tail] == node:
                    heapq.heappush(free, self.column[tail])
            if last_head[node] > node:
                self.column[node] = heapq.heappop(free) if free else self.width
                self.width = max(self.width, int(self.column[node]) + 1)
        self.scale = np.ones(self.width, np.int64)  # about how far apart a step in each column sets two states
        self.scale[[WARDS, BUDGET, WEIGHT]] = 8, 8 // model.cost_unit, 0
        self.near_forward = [self._near(node, self._heads(node)) for node in range(len(places))]
        self.near_backward = [self._near(node, []) for node in range(len(places))]

    def open_before(self, node: int) -> Ints:
        """The nodes that are open when this one's turn comes, searching from the source."""
        return np.flatnonzero(self.last_head[:node] >= node)

    def _heads(self, node: int) -> list[int]:
        model = self.model
        return model.head[model.out[model.first_out[node] : model.first_out[node + 1]]].tolist()

    def _near(self, node: int, heads: list[int]) -> Ints:
        """The columns that a node's moves depend on."""
        nodes = {node, *self._tails[node], *(tail for head in heads for tail in self._tails[head] if tail < node)}
        return np.array(sorted({self.column[each] for each in nodes} - {0}), np.int64)
