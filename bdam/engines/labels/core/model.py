"""The question "does any plan reach this threshold?", as labels on nodes and look-up tables on arcs.

A label is a distance that the defender claims for a node. Arc u→v allows label l at v if u's label, plus the arc's
length under the plan, is at least l. Invariant: a plan that reaches the threshold has labels that every arc allows.
"""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.vectors import LANES

FINE = 2.0**-44  # of the threshold: the unit of an exact model, and the finest allowed
GRAIN = 2**11  # fine units: sums this close are one label, since they differ only by rounding
MOST_LABELS = 30_000  # of one node: a label's number takes 16 bits


class UnitTooFine(Exception):
    """The lengths have too many different sums in this unit, or the threshold counts too many units."""


class Model(NamedTuple):
    """The arcs that may bind, and their nodes, in order. `node` and `arc` give their places in the `Acyclic`.

    Node v has `size[v]` labels, rising from `value[start[v]]`, in a stretch padded to whole vectors. A *cell* of v is a
    label without a ward or, one stretch further on, with one. Arc a has an entry for each label of its tail from
    `tail_slot[a]`, and for each cell of its head from `cell_slot[a]`. `need[destroyed, entry]` is the least label of
    the tail that allows a cell, and `reach[entry, ward, destroyed]` the highest label of the head that a label of the
    tail allows; both are −1 where there is none. `out[first_out[v]:first_out[v + 1]]` leave v, sorted by head.
    A distance of at least a label's `entry`, in units, earns that label or a higher one.
    """

    node: Ints
    arc: Ints
    first: Ints
    tail: Ints
    head: Ints
    first_out: Ints
    out: Ints
    cost: Ints
    size: Ints
    start: Ints
    value: Floats
    entry: Ints
    tail_slot: Ints
    cell_slot: Ints
    need: Ints
    reach: Ints
    budget: int
    ward_limit: int
    cost_unit: float


def build_model(
    graph: Acyclic,
    threshold: float,
    room: int,
    unit: float | None = None,
    window: tuple[Floats, Floats] | None = None,
) -> Model | None:
    """None if no labels reach the threshold. The threshold is positive, and there may be `room` labels at most.

    Lengths are rounded up to the `unit`, which keeps the invariant. A `window` of lowest and highest labels breaks it,
    so such a model serves to find plans and proves nothing.
    """
    unit, grain = (unit, 0) if unit else (threshold * FINE, GRAIN)
    goal, step, low, cap = whole_lengths(graph, threshold, unit)
    if window:
        cap = np.minimum(cap, np.ceil(window[1] / unit))
        low = np.minimum(np.maximum(low, np.floor(window[0] / unit)), cap)
        low[-1] = cap[-1] = goal
    steps, values = step.astype(np.int64), np.empty(room, np.int64)
    begin = _reachable(graph.first, graph.tail, steps, low.astype(np.int64), cap.astype(np.int64), grain, values)
    if begin[-1] < 0:
        raise UnitTooFine
    if not np.diff(begin).all():
        return None
    steps += grain
    kept = _asked_for(graph.first, graph.tail, steps, begin, values)
    size = np.add.reduceat(kept, begin[:-1], dtype=np.int64)
    values = values[: begin[-1]]
    entry = np.roll(values, 1) + 1
    entry[begin[:-1]] = low
    return _tabulated(graph, steps, size, values[kept], entry[kept], unit, rounded=not grain) if size.all() else None


def whole_lengths(graph: Acyclic, threshold: float, unit: float, shift: int = 0) -> tuple[int, Floats, Floats, Floats]:
    """In units over 2^shift: the threshold, the lengths, and the least and the most distance of use at each node."""
    if not threshold <= unit / FINE:  # so that floats count exactly, and no sum of steps passes 64 bits
        raise UnitTooFine
    goal = max(1, math.ceil(threshold / unit * (1 - 1e-11) * 2**shift))
    step = np.ceil(np.minimum(graph.length, threshold + unit) / unit * 2**shift)
    low, cap = (np.maximum(goal - graph.distances(step[:, both, both])[1], 0) for both in (1, 0))
    return goal, step, low, cap


def _tabulated(
    graph: Acyclic, step: Ints, size: Ints, values: Ints, entry: Ints, unit: float, *, rounded: bool
) -> Model:
    """An arc that allows its head's highest label from its tail's lowest never binds, unless those are `rounded`."""
    begin = _offsets(size)
    arc = np.flatnonzero(rounded | (values[begin[graph.tail]] + step[:, 0, 0] < values[begin[graph.head + 1] - 1]))
    node = np.union1d(graph.tail[arc], graph.head[arc])
    tail, head = np.searchsorted(node, graph.tail[arc]), np.searchsorted(node, graph.head[arc])
    stretch, out, places = -(-size[node] // LANES) * LANES, np.argsort(tail, kind="stable"), np.arange(len(node) + 1)
    start, tail_slot, cell_slot = _offsets(stretch), _offsets(stretch[tail]), _offsets(2 * stretch[head])
    label = np.minimum(np.arange(start[-1]) - np.repeat(start[:-1], stretch), np.repeat(size[node] - 1, stretch))
    label += np.repeat(begin[node], stretch)
    model = Model(
        node=node,
        arc=arc,
        first=np.searchsorted(head, places),
        tail=tail,
        head=head,
        first_out=np.searchsorted(tail[out], places),
        out=out,
        cost=graph.cost[arc],
        size=size[node],
        start=start,
        value=values[label] * unit,
        entry=entry[label],
        tail_slot=tail_slot,
        cell_slot=cell_slot,
        need=np.full((2, cell_slot[-1]), -1, np.int16),
        reach=np.full((tail_slot[-1], 2, 2), -1, np.int16),
        budget=graph.budget,
        ward_limit=graph.ward_limit,
        cost_unit=graph.cost_unit,
    )
    _fill_tables(model, step[arc], values[label])
    return model


def _offsets(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


@kernel
def _reachable(first: Ints, tail: Ints, step: Ints, low: Ints, cap: Ints, grain: int, values: Ints) -> Ints:
    """Write each node's labels into `values`, and return where each begins. The last is −1 if they do not fit.

    Invariant: whatever the plan, min(distance, cap) is below `low` or has a label at most `grain` a step above it.
    """
    begin, found = np.zeros(len(low) + 1, np.int64), np.empty((2, 16 * MOST_LABELS), np.int64)
    for node in range(len(low)):
        top, count, side = cap[node] if node else 0, 0, 0
        for arc in range(first[node], first[node + 1]):
            top = min(top, values[begin[tail[arc] + 1] - 1] + step[arc, 1, 1])
        if top < low[node]:
            return np.zeros(len(low) + 1, np.int64)
        for option in range(4 * first[node], 4 * first[node + 1]):
            arc, side = option // 4, 1 - side
            below, length = values[begin[tail[arc]] : begin[tail[arc] + 1]], step[arc, option // 2 % 2, option % 2]
            count = _merge(found[1 - side, :count], below, length, low[node], top, found[side])
            if count > 15 * MOST_LABELS - 1:
                begin[-1] = -1
                return begin
        found[side, count], end, bottom = top, begin[node], -grain - 1
        for value in found[side, : count + 1]:
            if value > bottom + grain:
                end, bottom = end + 1, value
            if end > min(len(values), begin[node] + MOST_LABELS):
                begin[-1] = -1
                return begin
            values[end - 1] = value
        begin[node + 1] = end
    return begin


@kernel
def _merge(known: Ints, below: Ints, length: int, low: int, top: int, merged: Ints) -> int:
    """The sorted union of `known` and those of `below` + length that lie in [low, top). Returns its size."""
    count, old = 0, 0
    for label in below:
        if low <= label + length < top:
            while old < len(known) and known[old] <= label + length:
                merged[count] = known[old]
                count, old = count + (known[old] < label + length), old + 1
            merged[count], count = label + length, count + 1
    for rest in range(old, len(known)):
        merged[count], count = known[rest], count + 1
    return count


@kernel
def _asked_for(first: Ints, tail: Ints, step: Ints, begin: Ints, values: Ints) -> Flags:
    """The labels that are the least to allow some kept label of a head. Any other can sink to the next of these.

    A label below a node's `floor` allows nothing at some head. A node whose floor is above all its labels keeps none.
    """
    kept, floor = np.zeros(begin[-1], np.bool_), begin[:-1].copy()
    for node in range(len(floor) - 1, -1, -1):
        for label in range(begin[node], min(floor[node] + 1, begin[node + 1])):
            kept[label] = label == floor[node]
        for option in range(4 * first[node], 4 * first[node + 1]):
            below, length = tail[option // 4], step[option // 4, option // 2 % 2, option % 2]
            least = begin[below]
            for label in range(floor[node], begin[node + 1]):
                while least < begin[below + 1] and values[least] + length < values[label]:
                    least += 1
                if kept[label] and least < begin[below + 1]:
                    kept[least] = True
                if label == floor[node] and option % 4 == 3:
                    floor[below] = max(floor[below], least)
    return kept


@kernel
def _fill_tables(model: Model, step: Ints, values: Ints) -> None:
    """Both tables rise with the label, so one walk along the two nodes' labels fills them."""
    for arc in range(len(step)):
        tail, head = model.tail[arc], model.head[arc]
        for ward in range(2):
            cells = model.cell_slot[arc] + ward * (model.start[head + 1] - model.start[head])
            for destroyed in range(2):
                allowed = 0
                for label in range(model.size[tail]):
                    arrival = values[model.start[tail] + label] + step[arc, ward, destroyed]
                    while allowed < model.size[head] and values[model.start[head] + allowed] <= arrival:
                        model.need[destroyed, cells + allowed] = label
                        allowed += 1
                    model.reach[model.tail_slot[arc] + label, ward, destroyed] = allowed - 1
