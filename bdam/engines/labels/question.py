"""One question: does any plan reach this threshold?"""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.acyclic import Acyclic
from bdam.engines.labels.flow import best_flow
from bdam.engines.labels.model import Model, TooManyLabels, build_model
from bdam.engines.labels.prices import TICKS
from bdam.engines.labels.relaxation import STEPS, Relaxation
from bdam.engines.labels.search import Outcome, Pruning, Search
from bdam.engines.labels.team import Team
from bdam.engines.labels.widths import Widths
from bdam.scoring.network import Interdiction

COLD, FAR, NEAR, FINAL = (30, 10, 4, 2), (10, 4, 2), (4, 2), (2, 1)  # the LP's balances, by how far it has to go
MOST_LABELS = 450_000  # in all: beyond this the LP is too slow to help
LABELS_A_NODE = 600  # on average: beyond this, rounding loses less than the time is worth
BYTES_A_LABEL = 1500


class Answer(NamedTuple):
    """`refuted` proves that no plan reaches the threshold. `plans` reach it on the forward arcs, as rounded."""

    refuted: bool
    plans: list[Interdiction]
    effort: int = 0
    memory: int = 0


class Asker:
    """Puts questions on one `Acyclic`, and starts each LP from the point of the last of its kind.

    Only a plan that leaves no route reaches the `ceiling`.
    """

    def __init__(self, graph: Acyclic, ceiling: float, team: Team, pruning: Pruning) -> None:
        self.graph, self.ceiling, self.team, self.pruning = graph, ceiling, team, pruning
        self.flow = best_flow(graph, ceiling, team.limits.remaining())
        self.digits_a_ward = (graph.most_open() + 3) / 14  # by which a ward of slack lengthens a search
        self.widths = Widths()
        self.unit: float | None = None  # that lengths are rounded up to, once exact labels have proved too many
        self._last: dict[bool, tuple[float, Relaxation]] = {}  # with a window, and without

    def pose(
        self, threshold: float, window: tuple[Floats, Floats] | None = None, weight: Floats | None = None
    ) -> "Question":
        """A `window` restricts the labels, so its question can find plans and refute nothing."""
        model, relaxation = self._model(threshold, window), None
        balances: tuple[float, ...] = COLD
        if model and len(model.node):
            relaxation = Relaxation(model, self.team, None if weight is None else weight[self.graph.node[model.node]])
            relaxation.start_from_flow(self.flow)
            if last := self._last.get(bool(window)):
                relaxation.start_from(last[1])
                balances = FAR if abs(threshold - last[0]) > 0.7 * self.flow.per_ward else NEAR
            self._last[bool(window)] = (threshold, relaxation)
        return Question(self, threshold, relaxation, balances, possible=model is not None, complete=not window)

    def _model(self, threshold: float, window: tuple[Floats, Floats] | None) -> Model | None:
        room = min(MOST_LABELS, LABELS_A_NODE * len(self.graph.node) + 20_000)
        room = int(min(room, self.team.limits.free_memory() / BYTES_A_LABEL))
        if room < 4 * len(self.graph.node):
            raise MemoryError
        unit, allowed = None if window else self.unit, 2.0 * room
        while True:
            self.team.check(0)
            try:
                model = build_model(self.graph, threshold, 2 * room, unit, window)
            except TooManyLabels:
                allowed *= 0.8
                unit = common_unit(self.graph, threshold, allowed, window)
            else:
                self.unit = self.unit if window else unit
                return model


class Question:
    """`slack` is the ward limit less the wards that the prices prove to be needed. Below 0, they refute it alone.

    There is no `relaxation` if no labels are `possible`, or if no arc binds and so the empty plan will do.
    """

    def __init__(
        self,
        asker: Asker,
        threshold: float,
        relaxation: Relaxation | None,
        balances: tuple[float, ...],
        *,
        possible: bool,
        complete: bool,
    ) -> None:
        self.asker, self.threshold, self.relaxation = asker, threshold, relaxation
        self._limit, self._balances, self._complete = asker.graph.ward_limit, balances, complete
        self.slack = float(self._limit) if possible else -math.inf

    def price(self, tolerance: float, margin: float = 0.0) -> None:
        """Improve the prices until they gain too little, or the slack is below −margin."""
        if self.relaxation:
            needed = self.relaxation.converge(self._balances, tolerance, self._limit + margin)
            self.slack = self._limit - max(0.0, needed)  # prices of 0 prove that much

    def price_further(self, tolerance: float) -> None:
        self._balances = FINAL
        self.price(tolerance)

    def price_briefly(self, restarts: int) -> None:
        """Enough to guide a beam."""
        for balance in FAR[:2]:
            for _ in range(restarts if self.relaxation else 0):
                assert self.relaxation
                self.relaxation.run(balance, STEPS)

    def beam(self, width: int, extra: int = 0) -> Answer:
        """Keep the most promising states. Plans may have `extra` wards too many."""
        if not self.relaxation:
            return self._plain_answer()
        search = Search(self.relaxation, self._limit + extra, (self._limit + extra) * TICKS, self.asker.pruning)
        return self.answer(search, search.forward(width, beam=True))

    def settle(self) -> Answer:
        """Search in full."""
        if not self.relaxation:
            return self._plain_answer()
        search = Search(self.relaxation, self._limit, self._limit * TICKS, self.asker.pruning)
        return self.answer(search, self.asker.widths.settle(search))

    def answer(self, search: Search, outcome: Outcome) -> Answer:
        refuted = self._complete and outcome.whole and not outcome.plans
        return Answer(refuted, [self._plan(codes) for codes in outcome.plans], search.effort, search.memory)

    def _plain_answer(self) -> Answer:
        return Answer(self._complete, []) if self.slack < 0 else Answer(False, [Interdiction()])

    def _plan(self, codes: dict[int, int]) -> Interdiction:
        assert self.relaxation
        graph, model = self.asker.graph, self.relaxation.model
        wards = [model.node[node] for node, code in codes.items() if code & 1]
        bits = [(node, bit) for node, code in codes.items() for bit in range(1, code.bit_length()) if code >> bit & 1]
        arcs = [model.arc[model.first[node] + bit - 1] for node, bit in bits]
        return Interdiction.of(graph.node[wards].tolist(), graph.edge[arcs].tolist())


def common_unit(graph: Acyclic, threshold: float, labels: float, window: tuple[Floats, Floats] | None) -> float:
    """The unit that adds least to the lengths, among those that leave about this many labels at most.

    Where lengths are few, a unit that nearly divides them all is far better than a finer one that does not.
    """
    (before, after), (most_before, most_after) = (graph.distances(graph.length[:, both, both]) for both in (0, 1))
    low, high = np.maximum(before, threshold - most_after), np.minimum(most_before, threshold - after)
    if window:
        low, high = np.maximum(low, window[0]), np.minimum(high, window[1])
    spans = (high - low)[high > low]
    finest = max(spans.sum() / labels, spans.max(initial=0) / 20_000, threshold * 1e-9)
    lengths, counts = np.unique(np.minimum(graph.length, threshold), return_counts=True)
    common = lengths[np.argsort(-counts)[:3]]
    parts = [np.ceil(np.linspace(length / finest / 3, length / finest, 200)) for length in common]
    units = np.concatenate(
        [[finest], *(length / np.maximum(some, 1) for length, some in zip(common, parts, strict=True))]
    )
    units = units[units >= finest] * (1 + 1e-12)
    return float(units[np.argmin([counts @ (np.ceil(lengths / unit) * unit) for unit in units])])
