"""One question: does any plan reach this threshold? Only this class and the search can answer no."""

import math
from dataclasses import dataclass
from functools import cached_property

from bdam.compiled import Floats, Ints
from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.frontier import Frontier
from bdam.engines.labels.core.model import FINE, Model, build_model
from bdam.engines.labels.core.prices import TICKS, Guess, checked_prices
from bdam.errors import SolverError
from bdam.scoring.network import Interdiction

Window = tuple[Floats, Floats]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Question:
    """Once it is `refuted`, no plan's H reaches the threshold. Only one with no window is `complete`, and can be.

    There is no `model` if no labels reach the threshold. The model has no nodes if the empty plan does, as rounded.
    The fields are frozen, so that a "no" stays with the threshold and the graph that it was found for.
    """

    graph: Acyclic
    threshold: float
    unit: float | None
    complete: bool
    model: Model | None
    refuted: bool

    def __init__(
        self, graph: Acyclic, threshold: float, room: int, unit: float | None = None, window: Window | None = None
    ) -> None:
        if not (threshold > 0 and (unit or 0) * FINE <= threshold):  # or a length could round to 0 units
            raise SolverError(f"a threshold must be positive and not far below its unit: {threshold}, {unit}")
        model = build_model(graph, threshold, room, unit, window)
        vars(self).update(graph=graph, threshold=threshold, unit=unit, complete=not window, model=model, refuted=False)
        if model is None:
            self._refute()

    @property
    def bound(self) -> float:
        """What it has proved of H on its graph."""
        return self.threshold if self.refuted else math.inf

    @property
    def nodes(self) -> Ints:
        """The network's node at each of the model's."""
        assert self.model
        return self.graph.node[self.model.node]

    @cached_property
    def frontier(self) -> Frontier:
        assert self.model
        return Frontier(self.model)

    def try_prices(self, guess: Guess) -> None:
        """They refute it if they show that more wards are needed than are allowed."""
        if self.model and checked_prices(self.model, guess).bound > self.graph.ward_limit * TICKS:
            self._refute()

    def plan(self, codes: dict[int, int]) -> Interdiction:
        """From the code of a move at each node."""
        assert self.model
        graph, model = self.graph, self.model
        wards = [model.node[node] for node, code in codes.items() if code & 1]
        bits = [(node, bit) for node, code in codes.items() for bit in range(1, code.bit_length()) if code >> bit & 1]
        arcs = [model.arc[model.first[node] + bit - 1] for node, bit in bits]
        return Interdiction.of(graph.node[wards].tolist(), graph.edge[arcs].tolist())

    def _refute(self) -> None:
        vars(self)["refuted"] = self.complete
