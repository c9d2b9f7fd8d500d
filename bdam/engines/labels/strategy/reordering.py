"""Annealing an order, so that few nodes are open at once and few arcs that matter run backward."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.scoring.dijkstra import Adjacency


class Line(NamedTuple):
    """An `order`, each node's `place` in it, and how many nodes are `open` after each place's turn."""

    order: Ints
    place: Ints
    open: Ints


@kernel
def anneal(
    line: Line, outgoing: Adjacency, incoming: Adjacency, weight: Floats, effort: Floats, heats: Floats, reach: int
) -> None:
    """Lower log Σ effort[open nodes] + the weight of the backward arcs, with one pass over the nodes for each heat.

    A node is taken out and put back within `reach` places, at random by what each place costs. The two ends stay.
    """
    np.random.seed(0)
    count, before, after = len(line.order), np.empty(len(line.order), np.int64), np.empty(len(line.order), np.int64)
    for heat in heats:
        total = 0.0
        for place in range(count):
            total += effort[line.open[place]]
        for _ in range(count - 2):
            at = np.random.randint(1, count - 1)
            node, low, high = line.order[at], max(1, at - reach), min(count - 2, at + reach)
            _count_open(line, outgoing, incoming, at, low, high, before, after)
            summed, dropped, best, least, best_sum = total, 0.0, low, np.inf, total
            for place in range(low, high + 1):  # as if the node stood at `low`
                summed += effort[after[place]] - effort[line.open[place]]
            for place in range(low, high + 1):
                cost = np.log(max(summed, 1.0)) + dropped + heat * np.log(-np.log(np.random.random() + 1e-300))
                if cost < least:
                    best, least, best_sum = place, cost, summed
                passed = line.order[place + (place >= at)]
                summed += effort[before[place]] - effort[after[place]]
                dropped += _weight_to(outgoing, weight, node, passed) - _weight_to(incoming, weight, node, passed)
            _move(line, at, best)
            for place in range(low, high + 1):
                line.open[place] = before[place] if place < best else after[place]
            total = best_sum


@kernel
def _count_open(
    line: Line, outgoing: Adjacency, incoming: Adjacency, at: int, low: int, high: int, before: Ints, after: Ints
) -> None:
    """The open nodes after each place's turn, were the node that is `at` a place to come later, or no later.

    Deciding it opens it unless its heads are all decided, and closes each tail that waited for it alone.
    """
    node = line.order[at]
    change, last = np.zeros(high - low + 2, np.int64), _last_head(line, outgoing, line.order[at], at)
    for others in range(low, high + 2):  # the nodes before it, which stand up to the place `upto`
        upto = others - 1 + (others > at)
        change[others - low] = last > upto
    for entry in range(incoming.first[node], incoming.first[node + 1]):
        tail = incoming.other[entry]
        done = max(line.place[tail], _last_head(line, outgoing, tail, at))
        for others in range(max(low, done + 1 - (done > at)), high + 2):
            change[others - low] -= 1
    for place in range(low, high + 1):
        before[place] = line.open[place] if place < at else line.open[place + 1] - change[place + 1 - low]
        after[place] = line.open[place] if place >= at else line.open[place - 1] + change[place - low]


@kernel
def _last_head(line: Line, outgoing: Adjacency, node: int, without: int) -> int:
    last = -1
    for entry in range(outgoing.first[node], outgoing.first[node + 1]):
        if line.place[outgoing.other[entry]] != without:
            last = max(last, line.place[outgoing.other[entry]])
    return last


@kernel
def _weight_to(arcs: Adjacency, weight: Floats, node: int, other: int) -> float:
    summed = 0.0
    for entry in range(arcs.first[node], arcs.first[node + 1]):
        summed += weight[arcs.arc[entry]] if arcs.other[entry] == other else 0.0
    return summed


@kernel
def _move(line: Line, at: int, to: int) -> None:
    node, step = line.order[at], 1 if to > at else -1
    for place in range(at, to, step):
        line.order[place] = line.order[place + step]
        line.place[line.order[place]] = place
    line.order[to], line.place[node] = node, to
