"""The linear relaxation of the paper's MILP: a mix of routes for the first bound, and a first guess at every price."""

from typing import NamedTuple

import highspy
import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.flow import capped_lengths, flow_bound, unit_flow
from bdam.scoring.network import Interdiction, Network


class Flow(NamedTuple):
    """A mix of the attacker's routes, and its `bound` on min(H, ceiling), both made from the `wish`.

    One more ward would add `per_ward` to that bound, and one more unit of the edge budget `per_cost`. Where no ward
    is allowed, an average edge stands in for one. `level` is each node's distance in the relaxation, `shares` says
    how much of each node it wards and of each arc it destroys, and `plan` takes the largest.
    """

    wish: Floats
    amount: Floats
    bound: float
    per_ward: float
    per_cost: float
    level: Floats
    shares: tuple[Floats, Floats]
    plan: Interdiction


class FlowArcs(NamedTuple):
    """Between places, of which the source has the first and the target the last. Lengths are shares of the ceiling."""

    tail: Ints
    head: Ints
    item: Ints
    plain: Floats
    by_ward: Floats
    by_edge: Floats


def whole_flow(network: Network, arcs: Ints, place: Ints, ceiling: float, seconds: float) -> Floats:
    """The best flow on these arcs of the network, whichever way they run between their nodes' places."""
    items, item = np.unique(network.edge[arcs], return_inverse=True)
    tail, head, cost = network.tail[arcs], network.head[arcs], network.cost[items] * network.can_destroy[items]
    terms = network.length[arcs], network.ward_delay[arcs], network.edge_delay[arcs]
    allowed = True, network.can_ward[head], network.can_destroy[network.edge[arcs]]
    lengths = (np.minimum(term / ceiling, 1) * flags for term, flags in zip(terms, allowed, strict=True))
    scale, count = cost.max() or 1.0, int(place[network.target]) + 1
    budgets = network.ward_limit, min(network.spend_limit / scale, len(items))
    return _relaxation(FlowArcs(place[tail], place[head], item, *lengths), count, cost / scale, budgets, seconds)[0][
        :-2
    ]


def best_flow(graph: Acyclic, ceiling: float, seconds: float) -> Flow:
    plain, by_ward, by_edge = (each / ceiling for each in capped_lengths(graph, ceiling))
    arcs = FlowArcs(graph.tail, graph.head, np.arange(len(plain)), plain, by_ward, by_edge)
    duals, values = _relaxation(arcs, len(graph.node), graph.cost, (graph.ward_limit, graph.budget), seconds)
    count, per_ward, per_cost = len(graph.node), float(duals[-2] * ceiling), float(duals[-1] * ceiling)
    wish, level = duals[:-2], values[:count] * ceiling
    amount, bound = unit_flow(graph, wish), min(flow_bound(graph, ceiling, wish, per_cost), ceiling)
    shares = values[count : 2 * count], values[2 * count :]
    per_ward = per_ward if graph.ward_limit else per_cost * graph.cost_unit
    return Flow(wish, amount, bound, per_ward or ceiling / 16, per_cost, level, shares, _rounded(graph, *shares))


def _rounded(graph: Acyclic, warded: Floats, destroyed: Floats) -> Interdiction:
    gains = graph.length - graph.length[:, :1, :1]
    warded = warded * (np.bincount(graph.head, gains[:, 1, 0] > 0, len(warded)) > 0)
    wards, arcs = np.argsort(-warded)[: graph.ward_limit], np.argsort(-destroyed)
    arcs = arcs[(destroyed[arcs] > 0) & (gains[arcs, 0, 1] > 0)]
    arcs = arcs[np.cumsum(graph.cost[arcs]) <= graph.budget]
    return Interdiction.of(graph.node[wards[warded[wards] > 0]].tolist(), graph.edge[arcs].tolist())


def _relaxation(
    arcs: FlowArcs, nodes: int, cost: Floats | Ints, budgets: tuple[float, float], seconds: float
) -> tuple[Floats, Floats]:
    """The duals of the arcs and the two budgets, and the values of the potentials, the wards and the items."""
    wards, items, rows = nodes + np.arange(nodes), 2 * nodes + np.arange(len(cost)), len(arcs.tail)
    lp, count = highspy.HighsLp(), 2 * nodes + len(cost)
    lp.num_col_, lp.num_row_ = count, rows + 2
    lp.col_cost_ = np.where(np.arange(count) == nodes - 1, -1.0, 0.0)
    lp.col_lower_ = np.zeros(count)
    lp.col_upper_ = np.concatenate([[0], np.full(nodes - 1, 2.0 * nodes), np.ones(nodes + len(cost))])
    lp.row_lower_, lp.row_upper_ = np.full(rows + 2, -np.inf), np.append(arcs.plain, budgets)
    columns = np.column_stack([arcs.head, arcs.tail, wards[arcs.head], items[arcs.item]]).ravel()
    entries = np.column_stack([np.ones(rows), -np.ones(rows), -arcs.by_ward, -arcs.by_edge]).ravel()
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = [*range(0, 4 * rows + 1, 4), 4 * rows + nodes, 4 * rows + nodes + len(cost)]
    lp.a_matrix_.index_ = np.concatenate([columns, wards, items]).tolist()
    lp.a_matrix_.value_ = np.concatenate([entries, np.ones(nodes), cost])
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", min(seconds, 1e9))
    highs.passModel(lp)
    highs.run()
    solution = highs.getSolution()
    duals = -np.array(solution.row_dual) if solution.dual_valid else np.zeros(rows + 2)
    values = np.array(solution.col_value) if solution.value_valid else np.zeros(count)
    return np.clip(np.nan_to_num(duals), 0, 1e9), np.maximum(np.nan_to_num(values), 0)
