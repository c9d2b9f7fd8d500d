"""Prices that refute a threshold, as a document that `verify` can check with no search."""

from typing import Any

import numpy as np

from bdam.engines.labels.core.prices import TICKS, checked_prices
from bdam.engines.labels.strategy.questions import PricedQuestion
from bdam.scoring.network import Network

CLEAR = 1e-3  # wards by which the prices must pass the limit, so that any checker's rounding agrees


def proof_document(network: Network, question: PricedQuestion) -> dict[str, Any] | None:
    """None unless the question's prices refute it by themselves. Each arc's prices are kept only where they change."""
    graph, relaxation = question.graph, question.relaxation
    if not relaxation or graph.arc.min() < 0:  # the format has one place for each node
        return None
    prices = checked_prices(relaxation.model, relaxation.guess(rounds=1))
    if prices.bound <= (graph.ward_limit + CLEAR) * TICKS:
        return None
    model, order, arcs = relaxation.model, [network.node_id(node) for node in graph.node], []
    for arc, tail in enumerate(model.tail):
        price = prices.price[model.tail_slot[arc] :][: model.size[tail]]
        changes = np.flatnonzero(np.append(True, np.diff(price) != 0))
        ends = {"edge": int(network.road[graph.arc[model.arc[arc]]]), "tail": order[model.node[tail]]}
        labels = model.value[model.start[tail] + changes]
        arcs.append({**ends, "labels": labels.tolist(), "prices": (price[changes] / TICKS).tolist()})
    return {
        "threshold": question.threshold,
        "order": order,
        "unit": question.unit,
        "cost_unit": graph.cost_step,
        "rate": prices.rate / TICKS,
        "arcs": arcs,
    }
