"""The linear relaxation of the paper's MILP: a mix of routes for the first bound, and a first guess at every price."""

from typing import NamedTuple

import highspy
import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.flow import capped_lengths, flow_bound, unit_flow
from bdam.scoring.network import Interdiction


class Flow(NamedTuple):
    """A mix of the attacker's routes, and the `bound` on min(H, ceiling) that it proves.

    One more ward would add `per_ward` to that bound, and one more unit of the edge budget `per_cost`. Where no ward
    is allowed, an average edge stands in for one. `level` is each node's distance in the relaxation, and `plan` takes
    its largest shares.
    """

    amount: Floats
    bound: float
    per_ward: float
    per_cost: float
    level: Floats
    plan: Interdiction


def best_flow(graph: Acyclic, ceiling: float, seconds: float) -> Flow:
    plain, by_ward, by_edge = (each / ceiling for each in capped_lengths(graph, ceiling))
    duals, values = _relaxation(graph, plain, by_ward, by_edge, seconds)
    count, per_ward, per_cost = len(graph.node), float(duals[-2] * ceiling), float(duals[-1] * ceiling)
    amount, bound = unit_flow(graph, duals[:-2]), min(flow_bound(graph, ceiling, duals[:-2], per_cost), ceiling)
    plan = _rounded(graph, values[count : 2 * count], values[2 * count :])
    per_ward = per_ward if graph.ward_limit else per_cost * graph.cost_unit
    return Flow(amount, bound, per_ward or ceiling / 16, per_cost, values[:count] * ceiling, plan)


def _rounded(graph: Acyclic, warded: Floats, destroyed: Floats) -> Interdiction:
    gains = graph.length - graph.length[:, :1, :1]
    warded = warded * (np.bincount(graph.head, gains[:, 1, 0] > 0, len(warded)) > 0)
    wards, arcs = np.argsort(-warded)[: graph.ward_limit], np.argsort(-destroyed)
    arcs = arcs[(destroyed[arcs] > 0) & (gains[arcs, 0, 1] > 0)]
    arcs = arcs[np.cumsum(graph.cost[arcs]) <= graph.budget]
    return Interdiction.of(graph.node[wards[warded[wards] > 0]].tolist(), graph.edge[arcs].tolist())


def _relaxation(
    graph: Acyclic, plain: Floats, by_ward: Floats, by_edge: Floats, seconds: float
) -> tuple[Floats, Floats]:
    """The duals of the arcs and the two budgets, and the values of the potentials, the wards and the edges."""
    nodes, arcs = len(graph.node), len(graph.tail)
    wards, edges = nodes + np.arange(nodes), 2 * nodes + np.arange(arcs)
    lp, count = highspy.HighsLp(), 2 * nodes + arcs
    lp.num_col_, lp.num_row_ = count, arcs + 2
    lp.col_cost_ = np.where(np.arange(count) == nodes - 1, -1.0, 0.0)
    lp.col_lower_ = np.zeros(count)
    lp.col_upper_ = np.concatenate([[0], np.full(nodes - 1, 2.0 * nodes), np.ones(nodes + arcs)])
    lp.row_lower_, lp.row_upper_ = np.full(arcs + 2, -np.inf), np.append(plain, [graph.ward_limit, graph.budget])
    columns = np.column_stack([graph.head, graph.tail, wards[graph.head], edges]).ravel()
    entries = np.column_stack([np.ones(arcs), -np.ones(arcs), -by_ward, -by_edge]).ravel()
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = [*range(0, 4 * arcs + 1, 4), 4 * arcs + nodes, 5 * arcs + nodes]
    lp.a_matrix_.index_ = np.concatenate([columns, wards, edges]).tolist()
    lp.a_matrix_.value_ = np.concatenate([entries, np.ones(nodes), graph.cost])
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", min(seconds, 1e9))
    highs.passModel(lp)
    highs.run()
    solution = highs.getSolution()
    duals = -np.array(solution.row_dual) if solution.dual_valid else np.zeros(arcs + 2)
    values = np.array(solution.col_value) if solution.value_valid else np.zeros(count)
    return np.clip(np.nan_to_num(duals), 0, 1e9), np.nan_to_num(values)
