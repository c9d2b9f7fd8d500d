"""The proof's places, arcs and labels, checked against the problem. Any choice that passes these checks is sound."""

import heapq
import math
from fractions import Fraction

import numpy as np

from bdam.verification.claims import require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Problem, Real, WeightLimit, Whole
from bdam.verification.proofs.shares import MOST_COST, shared_costs

MOST_PLACES, MOST_DEGREE, MOST_LABELS, MOST_GOAL = 2**13, 32, 2**15 - 1, 2**48
SHRINK = 1 - 2.0**-50  # so that a length which is a whole number of units, but for float noise, is not rounded up
TOLERANCE = 2.0**-40  # relative: far more than SHRINK and five roundings of a float take from a length
WARDS, BUDGET, ROOM = 0, 1, 2  # a state's first columns: what is left of each
TICKS = 2**16  # what a ward is worth, where wards have no weights
MOST_ROOM = 2**15 - 1  # that a state can hold


class Places:
    """A place stands for a node. Arcs run to later places, sorted by head and then tail.

    Lengths count in whole units, and `step[arc, ward, destroyed]` is an arc's. Invariant: the plan gives each place a
    *distance* from `low` to `high`, and no head's is above its tail's plus the arc's step under the plan. A place's
    *label* is the first of its `tops` that is at least its distance.

    Under a limit on weight, each ward also takes its `debit` from the `room`, which the plan's wards keep to.
    """

    def __init__(self, problem: Problem, proof: ProofFile, means: Means, weights: WeightLimit | None) -> None:
        node = proof.whole("node", 0, problem.node_count - 1)
        require(len(node) <= MOST_PLACES, f"the proof has more than {MOST_PLACES} places")
        self.count, (arc, self.tail, self.head) = len(node), _arcs(problem, proof, node)
        self.entering: list[list[int]] = [[] for _ in node]
        self.leaving: list[list[int]] = [[] for _ in node]
        for each, (tail, head) in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True)):
            self.leaving[tail].append(each)
            self.entering[head].append(each)

        goal, steps = _whole_lengths(problem, proof)
        self.step = np.where(arc[:, None, None] < 0, 0, steps[arc])
        self.high = np.maximum(goal - _distances(problem, steps[:, 0, 0], goal, backwards=True)[node], 0)
        self.high = np.minimum(self.high, _distances(problem, steps[:, 1, 1], goal, backwards=False)[node])
        self.low = goal - _distances(problem, steps[:, 1, 1], goal, backwards=True)[node]

        slowed = np.unique(self.head[(self.step[:, 1] > self.step[:, 0]).any(axis=1)])
        require(len(np.unique(node[slowed])) == len(slowed), "the proof would count one ward at two places")
        self.wards = min(problem.ward_limit, len(slowed))
        self.ward_item, self.arc_item = len(problem.cost) + node, np.where(arc < 0, -1, problem.item[arc])
        self.cost, self.budget = shared_costs(problem, proof, self.arc_item)
        require(self.budget <= MOST_COST, f"the proof's budget counts more than {MOST_COST} units")
        self.debit, self.room, self.fees = np.zeros(self.count, np.int64), 0, (TICKS, 0)
        if weights:
            self._weigh(proof, weights.weight[node], weights.limit)

        self.pooled = (
            "pooled" in proof.arrays
        )  # then wards and units of cost come from one purse, which only allows more
        require(
            not self.pooled or (not weights and self.wards + self.budget <= MOST_COST),
            "the proof cannot pool its budgets",
        )

        self.size = proof.whole("labels", 1, MOST_LABELS, count=self.count)
        self.entries = int(self.size[self.tail].sum())
        self.bytes = 24 * int(self.size.sum()) + 32 * int(self.size[self.head].sum())  # with each arc's `need`
        means.claim(self.bytes)
        widths = np.split(proof.whole("width", 0, goal, count=int((self.size - 1).sum())), np.cumsum(self.size - 1))
        self.tops = [np.minimum(np.append(np.cumsum(widths[v]), goal), self.high[v]) for v in range(self.count)]
        self.column, self.width = self._columns()

    def worth(self, rate: Whole) -> Whole:
        """The ticks for one ward, one unit of cost and one step of room, under each set of prices with these rates."""
        return np.stack([np.full_like(rate, self.fees[0]), rate, np.full_like(rate, self.fees[1])])

    def allowance(self, rate: Whole) -> Whole:
        """What all three budgets are worth."""
        return np.array([self.wards, self.budget, self.room]) @ self.worth(rate)

    def arrivals(self, arc: int, distances: Whole) -> Whole:
        """The most that the arc allows its head, by these distances of its tail, ward and destruction."""
        return np.minimum(distances[:, None, None] + self.step[arc], self.high[self.head[arc]])

    def reach(self, arc: int, distances: Whole, levels: Whole) -> Whole:
        """The first of the head's `levels` that is at least each arrival, or −1 where that is too low for the plan."""
        arrivals = self.arrivals(arc, distances)
        return np.where(arrivals < self.low[self.head[arc]], -1, np.searchsorted(levels, arrivals))

    def need(self, arc: int) -> Whole:
        """By ward, destruction and label of the head: the least label of the tail that allows it, or else its size."""
        tail, head = self.tail[arc], self.head[arc]
        reach, labels = self.reach(arc, self.tops[tail], self.tops[head]), np.arange(self.size[head])
        return np.array([[np.searchsorted(reach[:, ward, cut], labels) for cut in (0, 1)] for ward in (0, 1)])

    def _weigh(self, proof: ProofFile, weight: Real, limit: float) -> None:
        """Weights count in whole steps, rounded down."""
        step = float(proof.real("step", count=1)[0])
        require(step > 0, "the proof's 'step' must be positive")
        with np.errstate(over="ignore"):
            self.debit = np.minimum(weight / step * SHRINK, MOST_ROOM).astype(np.int64)
        heaviest = int(np.sort(self.debit)[::-1][: self.wards].sum())
        self.room = min(math.floor(Fraction(limit) / Fraction(step)), heaviest)
        ward_fee, step_fee = (int(proof.whole(name, 0, TICKS, count=1)[0]) for name in ("ward_fee", "step_fee"))
        self.fees = ward_fee, step_fee

    def _columns(self) -> tuple[Whole, int]:
        """Each place has a column of the states to itself, from its own turn to that of its last head."""
        column, width, free = np.zeros(self.count, np.int64), ROOM + 1, list[int]()
        for place, arcs in enumerate(self.entering):
            column[place] = free.pop() if free else width
            width = max(width, int(column[place]) + 1)
            free += [column[self.tail[arc]] for arc in arcs if arc == self.leaving[self.tail[arc]][-1]]
            free += [] if self.leaving[place] else [column[place]]
        return column, width


def _arcs(problem: Problem, proof: ProofFile, node: Whole) -> tuple[Whole, Whole, Whole]:
    """Each is an arc of the problem, or else −1: a link of no length between two places of one node."""
    arc = proof.whole("arc", -1, len(problem.tail) - 1)
    tail, head = (proof.whole(name, 0, len(node) - 1, count=len(arc)) for name in ("tail", "head"))
    require(np.bincount(head).max(initial=0) <= MOST_DEGREE, f"more than {MOST_DEGREE} arcs enter one place")
    require((tail < head).all() and (np.diff(head * len(node) + tail) >= 0).all(), "the proof's arcs are out of order")
    real = problem.usable[arc] & (problem.tail[arc] == node[tail]) & (problem.head[arc] == node[head])
    require(np.where(arc < 0, node[tail] == node[head], real).all(), "the proof has an arc that the network has not")
    return arc, tail, head


def _whole_lengths(problem: Problem, proof: ProofFile) -> tuple[int, Whole]:
    """The goal and each arc's steps. If H is at least threshold·(1 + TOLERANCE), every route reaches the goal."""
    unit, goal = float(proof.real("unit", count=1)[0]), int(proof.whole("goal", 1, MOST_GOAL, count=1)[0])
    require(1e-200 < unit < 1e200, "the proof's unit is out of range")
    require((goal - 1) * Fraction(unit) < proof.threshold, "the proof's goal lies above its threshold")
    length = np.repeat(problem.length, 4).reshape(-1, 2, 2)
    with np.errstate(over="ignore"):
        length[:, 1, :] += problem.by_ward[:, None]
        length[:, :, 1] += problem.by_item[:, None]
        return goal, np.minimum(np.maximum(np.ceil(length / unit * SHRINK), length > 0), goal).astype(np.int64)


def _distances(problem: Problem, step: Whole, goal: int, *, backwards: bool) -> Whole:
    """From the source or to the target, in the whole network, and cut to the goal."""
    tail, head = (problem.head, problem.tail) if backwards else (problem.tail, problem.head)
    onward: list[list[tuple[int, int]]] = [[] for _ in range(problem.node_count)]
    for here, there, length in zip(*(each[problem.usable].tolist() for each in (tail, head, step)), strict=True):
        onward[here].append((there, length))
    found, heap = [goal] * problem.node_count, [(0, problem.target if backwards else problem.source)]
    while heap:
        distance, here = heapq.heappop(heap)
        if distance < found[here]:
            found[here] = distance
            for there, length in onward[here]:
                heapq.heappush(heap, (distance + length, there))
    return np.array(found, np.int64)
