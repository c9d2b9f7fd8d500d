"""One question: does any plan reach this threshold?"""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.acyclic import Acyclic
from bdam.engines.labels.flow import Flow
from bdam.engines.labels.model import Model, TooManyLabels, build_model
from bdam.engines.labels.prices import TICKS
from bdam.engines.labels.relaxation import Relaxation
from bdam.engines.labels.search import Outcome, Pruning, Search
from bdam.engines.labels.team import Team
from bdam.scoring.network import Interdiction

MOST_LABELS = 450_000  # in all: beyond this the LP is too slow to help
LABELS_A_NODE = 600  # on average: beyond this, rounding loses less than the time is worth
BYTES_A_LABEL = 1500
FIRST_WIDTH, GROWTH = 20_000, 4  # of a whole search, between two attempts
BACKWARD_SHARE = 0.25  # of that width, for the search from the target


class Answer(NamedTuple):
    """`refuted` proves that no plan reaches the threshold. `plans` reach it on the forward arcs, as rounded."""

    refuted: bool
    plans: list[Interdiction]


class Asker:
    """Puts questions on one `Acyclic`, and starts each LP from the last one's point."""

    def __init__(self, graph: Acyclic, flow: Flow, team: Team, pruning: Pruning) -> None:
        self.graph, self.flow, self.team, self.pruning = graph, flow, team, pruning
        self.unit: float | None = None  # that lengths are rounded up to, once exact labels have proved too many
        self.last: Relaxation | None = None
        self.threshold = math.inf  # of the last

    def pose(
        self, threshold: float, window: tuple[Floats, Floats] | None = None, weight: Floats | None = None
    ) -> "Question":
        """A `window` restricts the labels, so its question can find plans and refute nothing."""
        model, relaxation = self._model(threshold, window), None
        if model and len(model.node):
            relaxation = Relaxation(model, self.team, None if weight is None else weight[self.graph.node[model.node]])
            relaxation.start_from_flow(self.flow)
            if self.last:
                relaxation.start_from(self.last)
            if not window:
                self.last, self.threshold = relaxation, threshold
        return Question(self, threshold, model, relaxation)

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
    """`slack` is the ward limit less the wards that the prices prove to be needed. Below 0, they refute it alone."""

    def __init__(self, asker: Asker, threshold: float, model: Model | None, relaxation: Relaxation | None) -> None:
        self.asker, self.threshold, self.relaxation = asker, threshold, relaxation
        self.limit = asker.graph.ward_limit
        self.slack = -math.inf if model is None else float(self.limit)

    def price(self, balances: tuple[float, ...], tolerance: float, margin: float = 0.0) -> float:
        """Improve the prices, until the slack is below −margin at the latest. Returns the slack."""
        if self.relaxation:
            self.slack = self.limit - self.relaxation.converge(balances, tolerance, self.limit + margin)
        return self.slack

    def beam(self, width: int, extra: int = 0, *, dive: bool = False) -> Answer:
        """Keep the most promising states. Plans may have `extra` wards too many."""
        if not self.relaxation:
            return self._plain_answer()
        return self.answer(self._search(extra).forward(width, beam=True, dive=dive))

    def settle(self) -> Answer:
        """Search in full. Each attempt that grows too wide learns more from the target's end before the next."""
        if not self.relaxation:
            return self._plain_answer()
        search, width = self._search(0), FIRST_WIDTH
        while not (outcome := search.forward(width, beam=False)).whole:
            width *= GROWTH
            search.look_back(int(BACKWARD_SHARE * width))
        return self.answer(outcome)

    def answer(self, outcome: Outcome) -> Answer:
        return Answer(outcome.whole and not outcome.plans, [self._plan(codes) for codes in outcome.plans])

    def _search(self, extra: int) -> Search:
        assert self.relaxation
        return Search(self.relaxation, self.limit + extra, (self.limit + extra) * TICKS, self.asker.pruning)

    def _plain_answer(self) -> Answer:
        """Either no labels reach the threshold, or no arc binds and the empty plan does."""
        return Answer(True, []) if self.slack < 0 else Answer(False, [Interdiction()])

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
