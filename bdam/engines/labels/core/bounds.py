"""The only ways in which the label engine gives the incumbent a bound. A strategy hands in reasons, never a number."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from bdam.compiled import Floats
from bdam.engines.evidence import Evidence
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.core.acyclic import Acyclic, forward_part
from bdam.engines.labels.core.flow import flow_bound
from bdam.engines.labels.core.question import Question
from bdam.errors import SolverError
from bdam.scoring.network import Interdiction, Network

Reasons = Callable[[], Evidence | None]  # for a proof file, whose checker takes nothing on trust


def prove_by_flow(
    incumbent: Incumbent, graph: Acyclic, ceiling: float, wish: Floats, per_cost: float, reasons: Reasons
) -> None:
    _require_part(incumbent.network, graph)
    if (bound := flow_bound(graph, ceiling, wish, per_cost)) < math.inf:
        incumbent.prove(bound, reasons)


def prove_by_question(incumbent: Incumbent, question: Question, reasons: Reasons) -> None:
    """It proves nothing unless it is refuted."""
    if question.refuted:
        _require_part(incumbent.network, question.graph)
        incumbent.prove(question.bound, reasons)


class Cases:
    """Splits the plans by whether they destroy some items, each of which is then paid for once and in full.

    Invariant: each plan belongs to a case that is open, or has an H below the highest bound of a closed one.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._bound = incumbent, 0.0
        self._open: list[tuple[Network, tuple[int, ...]]] = [(incumbent.network, ())]  # and the items destroyed

    def __len__(self) -> int:
        return len(self._open)

    def graph(self, like: Acyclic) -> Acyclic:
        """That of the next case, in the same order. It has the same arcs."""
        return forward_part(self._open[-1][0], like.node)

    def completed(self, plan: Interdiction) -> Interdiction:
        """A plan of the next case, with the items that this case has destroyed."""
        return Interdiction.of(plan.wards, plan.destroyed + self._open[-1][1])

    def split(self, item: int) -> None:
        """Replace the next case by one that spares the item and, if it can be paid for, one that destroys it."""
        network, destroyed = self._open[-1]
        self._open[-1] = spared = network.protecting([item]), destroyed
        if network.can_destroy[item]:
            paid = copy.copy(spared[0])
            paid.length = network.length + np.where(network.edge == item, network.edge_delay, 0.0)
            paid.spend_limit = network.spend_limit * (1 + 2**-50) - float(network.cost[item])  # past any rounding
            paid.can_destroy = paid.can_destroy & (paid.cost <= paid.spend_limit)
            self._open.append((paid, (*destroyed, item)))

    def close(self, question: Question) -> None:
        """The next case is done with. Once all are, the highest of their bounds holds for every plan."""
        _require_part(self._open[-1][0], question.graph)
        self._bound = max(self._bound, question.bound)
        self._open.pop()
        if not self._open:
            self._incumbent.prove(self._bound)


def _require_part(network: Network, graph: Acyclic) -> None:
    fields: Iterable[tuple[Any, Any]] = zip(graph, forward_part(network, graph.node), strict=True)
    if not all(np.array_equal(*both) for both in fields):
        raise SolverError("the label engine was given a bound that is for another problem")
