"""The bound that stored prices prove by themselves. docs/labels.md gives the argument, and docs/files.md the format.

The proof supplies only an order, a threshold, two units and the prices. Any choice of these is sound: ranges, labels
and the sum are all worked out here from the instance.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from bdam.verification.claims import Document, require, stated, stated_list, stated_number
from bdam.verification.proofs.problem import Problem
from bdam.verification.roads import Roads

CLOSE = 2.0**-33  # of the threshold: sums this close are one label
EPSILON = 2.0**-50  # eight times what one addition can lose, relative to its terms
MOST_LABELS = 5_000_000


class Arc(NamedTuple):
    """Its ends are places in the order, and its `number` is the one that proofs give it."""

    head: int
    tail: int
    number: int


def proved_threshold(roads: Roads, proof: Document) -> float:
    """A length that no plan reaches. Raises Fault unless the prices prove it."""
    problem = Problem(roads)
    order = _order(roads, problem, proof)
    threshold, unit, rate, cost_unit = (stated_number(proof, key) for key in ("threshold", "unit", "rate", "cost_unit"))
    within = all(1e-150 < number < 1e150 for number in (threshold, cost_unit, threshold if unit == math.inf else unit))
    require(within, "the threshold and units must lie between 1e-150 and 1e150")  # so no quotient overflows
    require(0 <= rate < 1e150, "the rate is out of range")

    steps = _forward_steps(problem, order)
    limit = min(problem.ward_limit, len({arc.head for arc, step in steps.items() if step[1, 0] > step[0, 0]}))
    item = {arc: problem.item[arc.number] for arc in steps}
    sharers = Counter(item.values())  # a group is paid for once, so its arcs share its cost
    cost = {arc: np.floor(problem.cost[own] / sharers[own] / cost_unit * (1 + 1e-11)) for arc, own in item.items()}
    budget = min(np.floor(problem.spend_limit / cost_unit * (1 + 2e-11)), sum(cost.values()))
    goal = threshold if unit == math.inf else np.ceil(threshold / unit * (1 - 1e-11)) * unit
    for arc, step in steps.items():
        steps[arc] = np.minimum(step if unit == math.inf else np.ceil(np.minimum(step, goal) / unit) * unit, goal)

    functions, charge = _step_functions(proof), {arc: rate * cost[arc] for arc in steps}
    needed = math.fsum(_least_terms(len(order), steps, goal, functions, charge)) - rate * budget
    # The most that rounding can have added: no sum is larger than `size`, or has more terms than a node has arcs.
    size = len(order) + rate * sum(cost.values()) + 2 * sum(np.abs(prices).max() for _, prices in functions.values())
    rounding = EPSILON * size * (2 + 2 * max(Counter(end for arc in steps for end in arc[:2]).values(), default=0))
    require(needed > limit + rounding, f"the prices show that {needed:.4f} wards are needed, not more than {limit}")
    return threshold


def _order(roads: Roads, problem: Problem, proof: Document) -> list[int]:
    """Null stands first for the node before several sources, and last for the one after several targets."""
    order, index = stated(proof, "order", list), roads.instance.index
    first, last = (ends[0] if len(ends) == 1 else None for ends in (roads.sources, roads.targets))
    inner = stated_list({"order": order[first is None : len(order) - (last is None)]}, "order", str)
    require(len(index.keys() & inner) == len(inner), "the order must list distinct nodes")
    require(len(order) > 1 and [order[0], order[-1]] == [first, last], "the order must run from source to target")
    return [problem.source, *(index[node] for node in order[1:-1]), problem.target]


def _forward_steps(problem: Problem, order: list[int]) -> dict[Arc, Any]:
    """The arcs that run forward, by the place of their heads. Each has its lengths by [ward, destroyed]."""
    place = np.full(problem.node_count, -1)
    place[order] = range(len(order))
    tail, head = place[problem.tail], place[problem.head]
    numbers = np.flatnonzero(problem.usable & (tail >= 0) & (tail < head)).tolist()
    forward = sorted(Arc(head[number], tail[number], number) for number in numbers)
    return {
        arc: problem.length[arc.number]
        + np.add.outer([0, problem.by_ward[arc.number]], [0, problem.by_item[arc.number]])
        for arc in forward
    }


def _step_functions(proof: Document) -> dict[float, Any]:
    """For each edge, the labels at which the price of its forward arc changes, and the prices from there on."""
    functions = {}
    for entry in stated_list(proof, "arcs", dict):
        rows = [stated(entry, key, list) for key in ("labels", "prices")]
        plain = all(type(number) in (int, float) and abs(number) < 1e200 for row in rows for number in row)
        require(plain and len(rows[0]) == len(rows[1]) > 0, "each arc needs as many prices as labels, all numbers")
        labels, prices = np.array(rows, float)
        require((np.diff(labels) > 0).all() and (np.diff(prices) <= 0).all(), "prices must not rise with the label")
        functions[stated_number(entry, "edge")] = labels, prices
    return functions


def _least_terms(
    places: int, steps: dict[Arc, Any], goal: float, functions: dict[float, Any], charge: dict[Arc, float]
) -> list[float]:
    """Each node's least term. A label stands for a run of nearly equal distances: it arrives low and leaves high."""
    order = range(places)
    entering: dict[int, list[Arc]] = {node: [] for node in order}
    nearest, furthest = (dict.fromkeys(order, math.inf) | {order[-1]: 0.0} for _ in range(2))
    for arc in reversed(steps):
        entering[arc.head].append(arc)
        nearest[arc.tail] = min(nearest[arc.tail], steps[arc][0, 0] + nearest[arc.head])
        furthest[arc.tail] = min(furthest[arc.tail], steps[arc][1, 1] + furthest[arc.head])
    labels: dict[int, Any] = {}
    terms, count = {}, 0
    for node in order:
        sums = [(labels[arc.tail][:, None] + steps[arc].ravel()).ravel() for arc in entering[node]]
        cap = min([0.0 if node == order[0] else max(goal - nearest[node], 0.0), *(each.max() for each in sums)])
        found = np.unique(np.minimum(np.concatenate([[cap], *sums]), cap))
        found = found[found >= goal * (1 - CLOSE) - furthest[node]]
        if not len(found):
            return [math.inf]
        apart = np.diff(found) > CLOSE * goal
        lowest, labels[node] = found[np.append(True, apart)], found[np.append(apart, True)]
        require((count := count + len(lowest)) <= MOST_LABELS, "the lengths have too many sums: the proof needs a unit")
        terms[node] = np.array([[0.0], [1.0]]).repeat(len(lowest), axis=1)
        for arc in entering[node]:
            at, prices = functions.get(arc.number // 2, (np.zeros(1), np.zeros(1)))
            price = prices[np.maximum(np.searchsorted(at, labels[arc.tail] + CLOSE * goal) - 1, 0)]
            terms[arc.tail] += price
            for ward, (plain, destroyed) in enumerate(steps[arc]):
                plain, destroyed = (
                    np.append(-price, np.inf)[np.searchsorted(labels[arc.tail] + step, lowest)]
                    for step in (plain, destroyed)
                )
                terms[node][ward] += np.minimum(plain, destroyed + charge[arc])
    return [float(term.min()) for term in terms.values()]
