"""What `verify` needs to prove a bound again: the evidence for a proof file, as docs/proofs.md describes it."""

import math
from typing import Any

import numpy as np

from bdam.compiled import Ints
from bdam.engines.evidence import Evidence
from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.load import Load
from bdam.engines.labels.core.model import FINE, Model, whole_lengths
from bdam.engines.labels.core.prices import checked_prices
from bdam.engines.labels.core.trail import Shift, Trail
from bdam.engines.labels.pricing.flow import Flow
from bdam.engines.labels.strategy.questions import PricedQuestion
from bdam.scoring.network import Network

TOTAL_FLOW = 2**60
COST_SLACK = 1.1e-11  # relative: more than the core gives each cost, and less than it gives the budget


def flow_evidence(network: Network, graph: Acyclic, flow: Flow) -> Evidence | None:
    """The flow in whole numbers. Each place's heaviest arc takes what rounding leaves, so that it is conserved."""
    amount, passing = np.floor(flow.amount * TOTAL_FLOW).astype(np.int64), np.zeros(len(graph.node), np.int64)
    passing[-1] = TOTAL_FLOW
    for place in range(len(passing) - 1, 0, -1):
        arcs = slice(graph.first[place], graph.first[place + 1])
        if arcs.start < arcs.stop:
            amount[arcs.start + amount[arcs].argmax()] += passing[place] - amount[arcs].sum()
            np.add.at(passing, graph.tail[arcs], amount[arcs])
    real = np.flatnonzero(graph.arc >= 0)
    arrays = _arcs(network, graph, real) | {"amount": amount[real]}
    return Evidence("flow", flow.bound, arrays) if flow.bound > 0 else None


def question_evidence(network: Network, question: PricedQuestion) -> Evidence | None:
    """For a refuted question. One with no model needs none: even every ward and edge at once falls short of it."""
    if not question.model or not question.trail:
        return None
    return Evidence("labels", question.threshold, _steering(network, question, question.trail))


def cover_evidence(network: Network, question: PricedQuestion, trail: Trail, load: Load) -> Evidence:
    """For the plans that reach the question's threshold within this load."""
    own = {"exact": False, "step": load.step, "ward_fee": load.fee, "step_fee": load.rate}
    arrays = _steering(network, question, trail) | {name: np.array([value]) for name, value in own.items()}
    return Evidence("labels", question.threshold, arrays)


def _steering(network: Network, question: PricedQuestion, trail: Trail) -> dict[str, Any]:
    graph, model, threshold = question.graph, question.model, question.threshold
    assert model
    unit = question.unit or threshold * FINE
    finer = max(0, math.floor(math.log2(min(unit / threshold, 1) / FINE)))  # the unit of the exact distances
    goal = whole_lengths(graph, threshold, unit, finer)[0]
    tops = (np.minimum(model.entry[model.start[v] :][1:size] - 1 << finer, goal) for v, size in enumerate(model.size))
    first = Shift.of(model, checked_prices(model, trail.first), 0, len(model.node))
    sets = [first, *trail.ahead.shifts, *trail.behind.shifts]
    gaps, drops = zip(*(_drops(model, each) for each in sets), strict=True)
    arrays = _arcs(network, graph, model.arc) | {
        "node": graph.node[model.node],
        "tail": model.tail,
        "head": model.head,
        "unit": np.array([unit / 2**finer]),
        "goal": np.array([goal]),
        "exact": np.array([question.unit is not None]),
        "labels": model.size,
        "width": np.concatenate([np.diff(each, prepend=0) for each in tops]),
        **{name: np.array([getattr(each, name) for each in sets]) for name in ("start", "stop", "rate")},
        "drops": np.array([len(each) for each in drops]),
        "gap": np.concatenate(gaps),
        "drop": np.concatenate(drops),
    }
    caps = [trail.ahead.survey, trail.behind.survey, trail.behind.cap]
    ends = {"ends": [*caps, trail.middle, len(trail.behind.shifts)]} if any(caps) else {}
    return arrays | {name: np.array(each) for name, each in (ends | ({"pooled": [1]} if trail.pooled else {})).items()}


def _arcs(network: Network, graph: Acyclic, chosen: Ints) -> dict[str, Any]:
    """These arcs of the graph as a proof numbers them, and their costs."""
    arc = graph.arc[chosen]
    _, forward = np.unique(network.road, return_index=True)  # an edge's first arc runs from u to v
    number = 2 * network.road[np.maximum(arc, 0)] + ~np.isin(arc, forward)
    scale = np.array([(1 + COST_SLACK) / graph.cost_step])
    return {"arc": np.where(arc < 0, -1, number), "cost": graph.cost[chosen], "cost_scale": scale}


def _drops(model: Model, shift: Shift) -> tuple[Ints, Ints]:
    """Where an arc's price falls, as gaps between entries that have no padding, and by how much."""
    arc = np.searchsorted(model.tail_slot, shift.entries, "right") - 1
    label, slot = shift.entries - model.tail_slot[arc], np.append(0, np.cumsum(model.size[model.tail]))
    falls = np.flatnonzero((label > 0) & (label < model.size[model.tail[arc]]))
    gap = np.diff((slot[arc] + label)[falls], prepend=slot[model.first[shift.start]])
    drop = shift.prices[falls - 1] - shift.prices[falls]
    return gap.astype(np.min_scalar_type(gap.max(initial=0))), drop.astype(np.min_scalar_type(drop.max(initial=0)))
