"""The bound that a mix of routes proves: no plan delays the average route by more than the best wards and edges do."""

import math

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.core.acyclic import Acyclic


def flow_bound(graph: Acyclic, ceiling: float, wish: Floats, per_cost: float) -> float:
    """A bound on H, from any `wish` for the flow on each arc and any price of the edge budget.

    Lengths count up to the `ceiling` only, so a bound that reaches it says nothing, and is returned as infinite.
    """
    amount, (plain, by_ward, by_edge) = unit_flow(graph, wish), capped_lengths(graph, ceiling)
    wards = np.sort(np.bincount(graph.head, amount * by_ward, len(graph.node)))[::-1][: graph.ward_limit].sum()
    edges = per_cost * graph.budget + np.maximum(amount * by_edge - per_cost * graph.cost, 0).sum()
    bound = float(amount @ plain + wards + edges) * (1 + 1e-9)
    return bound if amount.any() and per_cost >= 0 and 0 <= bound < ceiling else math.inf


def capped_lengths(graph: Acyclic, ceiling: float) -> tuple[Floats, Floats, Floats]:
    """Each arc's length up to the ceiling, and what a ward and its destruction each add. Together they add no more."""
    length = np.minimum(graph.length, ceiling)
    return length[:, 0, 0], length[:, 1, 0] - length[:, 0, 0], length[:, 0, 1] - length[:, 0, 0]


def unit_flow(graph: Acyclic, wish: Floats) -> Floats:
    """One unit from the source to the target, split as nearly like `wish` as can be. All 0 if there is no route."""
    reached = np.isfinite(graph.distances(graph.length[:, 0, 0])[0])
    wish = np.fmin(np.fmax(wish, 0) + 1e-12, 1e9) * reached[graph.tail]
    amount, passing = np.zeros(len(wish)), np.zeros(len(graph.node))
    passing[-1] = reached[-1]
    for node in range(len(passing) - 1, 0, -1):
        if passing[node]:
            arcs = slice(graph.first[node], graph.first[node + 1])
            amount[arcs] = passing[node] * wish[arcs] / wish[arcs].sum()
            np.add.at(passing, graph.tail[arcs], amount[arcs])
    return amount
