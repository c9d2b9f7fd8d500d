"""One question: does any plan reach this threshold? Only this class and the search can answer no."""

from functools import cached_property

from bdam.compiled import Floats
from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.frontier import Frontier
from bdam.engines.labels.core.model import build_model
from bdam.engines.labels.core.prices import TICKS, Guess, checked_prices
from bdam.scoring.network import Interdiction

Window = tuple[Floats, Floats]


class Question:
    """Once it is `refuted`, no plan has an H as large as the threshold. One with a window never is.

    There is no `model` if no labels reach the threshold. The model has no nodes if the empty plan does, as rounded.
    """

    def __init__(
        self, graph: Acyclic, threshold: float, room: int, unit: float | None = None, window: Window | None = None
    ) -> None:
        self.graph, self.threshold, self.unit, self.complete = graph, threshold, unit, window is None
        self.model = build_model(graph, threshold, room, unit, window)
        self.refuted = self.complete and self.model is None

    @cached_property
    def frontier(self) -> Frontier:
        assert self.model
        return Frontier(self.model)

    def try_prices(self, guess: Guess) -> None:
        """They refute it if they show that more wards are needed than are allowed."""
        if self.complete and self.model and checked_prices(self.model, guess).bound > self.graph.ward_limit * TICKS:
            self.refuted = True

    def least_weight(self, guess: Guess, weight: Floats) -> float:
        """What the wards of a plan that reaches the threshold must weigh, however many. `weight` is by model node."""
        return max(0, checked_prices(self.model, guess, weight).bound) / TICKS if self.complete and self.model else 0.0

    def plan(self, codes: dict[int, int]) -> Interdiction:
        """From the code of a move at each node."""
        assert self.model
        graph, model = self.graph, self.model
        wards = [model.node[node] for node, code in codes.items() if code & 1]
        bits = [(node, bit) for node, code in codes.items() for bit in range(1, code.bit_length()) if code >> bit & 1]
        arcs = [model.arc[model.first[node] + bit - 1] for node, bit in bits]
        return Interdiction.of(graph.node[wards].tolist(), graph.edge[arcs].tolist())
