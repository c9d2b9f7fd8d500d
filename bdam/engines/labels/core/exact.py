"""Exact distances in the states of a search whose prices are for rounded lengths.

A distance, rounded up, earns one of the model's labels. Rounding a sum gives no more than summing the rounded lengths,
so every arc allows the labels that a plan's distances earn, and the model's prices and reserves hold for them.
"""

import math

import numpy as np

from bdam.compiled import Flags, Ints, kernel
from bdam.engines.labels.core.model import FINE, Model, whole_lengths
from bdam.engines.labels.core.pieces import Layer
from bdam.engines.labels.core.question import Question

MOST_DISTANCES = 32_000  # of one node: a distance's number takes 16 bits


class ExactLabels:
    """An open node's column holds a position in its `distances`, which are listed when its turn comes.

    They count in a unit that is the model's over 2^`shift`.
    """

    def __init__(self, question: Question, model: Model, most: int = MOST_DISTANCES) -> None:
        assert question.unit and len(model.arc) == len(question.graph.arc)
        self.model, self.column, self.most = model, question.frontier.column, most
        self.shift = max(0, math.floor(math.log2(min(question.unit / question.threshold, 1) / FINE)))
        _, step, low, cap = whole_lengths(question.graph, question.threshold, question.unit, self.shift)
        cap[0] = 0
        self.step, self.cap = step.astype(np.int64), cap[model.node].astype(np.int64)
        self.low = np.maximum(low[model.node].astype(np.int64), ((model.entry[model.start[:-1]] - 1) << self.shift) + 1)
        self.distances: dict[int, Ints] = {}
        self._reach: dict[int, Ints] = {}

    def earned(self, node: int, distances: Ints) -> Ints:
        """The model's label for each distance, or −1 if the threshold is out of reach from there."""
        entry = self.model.entry[self.model.start[node] :][: self.model.size[node]]
        return np.where(distances < self.low[node], 0, np.searchsorted(entry, -(-distances >> self.shift), "right")) - 1

    def deciding(self, node: int, layer: Layer) -> Model:
        """List the distances that these states can give the node. Returns the model with a `reach` into that list.

        If they are too many, some are raised to another that earns the same label, which favours the defender.
        """
        model, arrivals, found = self.model, {}, [self.cap[[node]]]
        arcs = range(model.first[node], model.first[node + 1])
        held = np.zeros((len(arcs), max((len(self.distances[model.tail[arc]]) for arc in arcs), default=0)), bool)
        layer.visit(lambda rows: _note_held(rows.view(np.int16), self.column[model.tail[arcs]], held))
        for arc, own in zip(arcs, held, strict=True):
            arrivals[arc] = np.minimum(self._arrivals(arc), self.cap[node])
            found.append(arrivals[arc][np.flatnonzero(own)].ravel())
        distances = np.unique(np.concatenate(found))
        distances = distances[distances >= self.low[node]]
        if len(distances) > self.most:
            kept = np.append(np.diff(self.earned(node, distances)) > 0, True)
            kept[np.linspace(0, len(kept) - 1, max(0, self.most - kept.sum()), dtype=int)] = True
            distances = distances[kept]
        self.distances[node], size = distances, model.size.copy()
        self._reach = {arc: reach for arc, reach in self._reach.items() if model.tail[arc] < node <= model.head[arc]}
        size[node] = len(distances)
        reach = {
            arc: np.where(far < self.low[node], -1, np.searchsorted(distances, far)) for arc, far in arrivals.items()
        }
        return self._with_reach(reach)._replace(size=size)

    def pricing(self, decided: int) -> Model:
        """The model with a `reach` to the heads' labels, on the arcs that matter after so many turns."""
        model = self.model
        for arc in np.flatnonzero((model.tail < decided) & (model.head >= decided - 1)).tolist():
            if arc not in self._reach:
                self._reach[arc] = self.earned(model.head[arc], self._arrivals(arc)).astype(np.int16)
        return self._with_reach(self._reach)

    def _arrivals(self, arc: int) -> Ints:
        return self.distances[self.model.tail[arc]][:, None, None] + self.step[arc]

    def _with_reach(self, reach: dict[int, Ints]) -> Model:
        slots = np.zeros_like(self.model.tail_slot)
        slots[list(reach)] = np.cumsum([0, *map(len, reach.values())])[:-1]
        rows = np.concatenate([np.zeros((0, 2, 2), np.int16), *reach.values()])
        return self.model._replace(tail_slot=slots, reach=rows.astype(np.int16, copy=False))


@kernel
def _note_held(states: Ints, columns: Ints, held: Flags) -> None:
    for state in range(len(states)):
        for place in range(len(columns)):
            if not held[place, states[state, columns[place]]]:  # threads that only read do not slow each other
                held[place, states[state, columns[place]]] = True
