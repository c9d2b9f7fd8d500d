"""What a search did, noted as it goes and packed into the steps of a proof. The checker trusts none of it."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.branch import DEAREST, FREE, LEFT, TAKEN, Branch
from bdam.engines.paths.core.cuts import SAFETY, Cuts, weigh
from bdam.engines.paths.core.layout import Index, exact_kernel, records
from bdam.engines.paths.core.routes import RoutePool

NOTHING, AIM, SHELF, CUT, WEIGH, TAKE, BACK, LOAD, LIST = range(9)
UNUSED = -1


class StepLog(NamedTuple):
    """The steps of one piece, a number to a word. Nothing is noted unless `now.on`.

    A CUT or LOAD has a second word that is UNUSED until it gets a weight. Routes are the pool's, and a WEIGH names a
    cut by where that word is. `words` has room for one more pass of the search after `now.most`.
    """

    now: Any
    words: Ints
    costs: Floats  # that any item has, in order, and then infinity

    @classmethod
    def empty(cls, most: int, one_pass: int, items: int) -> "StepLog":
        now = records(1, "on count most costs")[0]
        now["most"] = most
        return cls(now, np.empty(most + one_pass, np.int64), np.empty(items + 1))

    def start(self, costs: Floats | None) -> None:
        """With no costs, it stays off."""
        self.now["on"], self.now["count"] = costs is not None, 0
        if costs is not None:
            self.costs[: len(costs)], self.now["costs"] = costs, len(costs)

    def packed(self, routes: int) -> tuple[Ints, Ints]:
        """The steps, and the routes of the pool that they cite."""
        words = self.words[: self.now["count"]]
        steps, heights = np.empty(9 * len(words), np.uint8), np.empty(len(words), np.int64)
        numbers, cited = np.full(routes, -1), np.empty(routes, np.int64)
        size, count = _pack(words, steps, heights, numbers, cited)
        return steps[:size].copy(), cited[:count]


@exact_kernel
def note(log: StepLog, word: Index) -> None:
    if log.now.on:
        log.words[log.now.count] = word
        log.now.count += 1


@exact_kernel
def note_real(log: StepLog, value: float) -> None:
    note(log, np.float64(value).view(np.int64))


@exact_kernel
def note_cut(log: StepLog, branch: Branch, pool: RoutePool, route: int, unit: int, shares: Floats, most: float) -> None:
    """A cut whose divisor is the gain of the item `unit`. Its label must be the place where this note begins."""
    at = log.now.count
    for word in (CUT, UNUSED, route, unit + 1, 0):
        note(log, word)
    for item in pool.item[pool.start[route] : pool.start[route + 1]]:
        if branch.state[item] == FREE and shares[item] > most:
            note(log, np.int64(item))
    log.words[at + 4] = log.now.count - at - 5


@exact_kernel
def note_load(log: StepLog, unit: float) -> None:
    """A cut that states the weight limit in this unit. Its label must be the place where this note begins."""
    note(log, LOAD)
    note(log, UNUSED)
    note_real(log, unit)


@exact_kernel
def weigh_and_note(log: StepLog, cuts: Cuts, branch: Branch, pool: RoutePool, weights: Floats) -> bool:
    """`weigh`, and note the weights if they decide anything. The closest decision says how finely."""
    purse, changes = branch.purse, branch.now.changes
    dearest = min(purse[DEAREST, 0], purse[LEFT, 0]), min(purse[DEAREST, 1], purse[LEFT, 1])
    solvent = min(purse[LEFT, 0], purse[LEFT, 1], branch.now.limit - branch.now.weight) >= 0 and not branch.now.refuted
    refuted = weigh(cuts, branch, pool, weights)
    if not (log.now.on and solvent):
        return refuted
    spare, decided = cuts.now.spare, branch.trail[changes : branch.now.changes, 0]
    margin = -spare if refuted and spare < 0 else np.inf
    for item in decided:
        margin = min(margin, abs(cuts.profit[branch.column[item]]) - spare)
    for kind in range(2):
        if kind and branch.now.listing:  # then the weights bar either all unseen wards or none
            margin = min(margin, weights[kind] - spare) if purse[DEAREST, kind] < 0 <= dearest[kind] else margin
        elif purse[DEAREST, kind] < dearest[kind]:
            cost = log.costs[np.searchsorted(log.costs[: log.now.costs - 1], purse[DEAREST, kind], "right")]
            margin = min(margin, weights[kind] * cost - spare) if cost <= dearest[kind] else margin
    if margin < np.inf:
        _note_weights(log, cuts, weights, margin + SAFETY * cuts.now.size / 2)
        at = log.now.count
        note(log, 0)
        for item in decided:
            if branch.state[item] == TAKEN:
                note(log, np.int64(item))
        log.words[at] = log.now.count - at - 1
    return refuted


@exact_kernel
def _note_weights(log: StepLog, cuts: Cuts, weights: Floats, margin: float) -> None:
    """As whole numbers, on a scale at which rounding them moves no plan's sum by as much as the margin."""
    reach = 0.0
    for cut in range(cuts.now.count):
        if weights[2 + cut] > 0:
            total = 0.0
            for coefficient in cuts.coefficient[cuts.start[cut] : cuts.start[cut + 1]]:
                total += coefficient
            reach += max(abs(cuts.need[cut]), abs(total - cuts.need[cut]))
    scale = 0.55 * reach / margin if reach else 1.0
    note(log, WEIGH)
    for kind in range(2):
        note_real(log, weights[kind] * scale if weights[kind] > 0 else 0.0)
    at = log.now.count
    note(log, 0)
    for cut in range(cuts.now.count - 1, -1, -1):
        if weights[2 + cut] * scale > 0.5:
            log.words[cuts.label[cut] + 1] = 0
            note(log, cuts.label[cut] + 1)
            note(log, np.int64(min(weights[2 + cut] * scale + 0.5, 2.0**62)))
    log.words[at] = (log.now.count - at - 1) // 2


@exact_kernel
def put(steps: Ints, size: int, number: Index) -> int:
    """Write a number in seven bits a byte, the lowest first. Returns the new size."""
    while number > 127:
        steps[size], size, number = number & 127 | 128, size + 1, number >> 7
    steps[size] = number
    return size + 1


@exact_kernel
def _pack(words: Ints, steps: Ints, heights: Ints, numbers: Ints, cited: Ints) -> tuple[int, int]:
    """Leave out the unused cuts, and number the others and their routes. Returns the sizes of `steps` and `cited`."""
    at = size = depth = height = count = 0
    while at < len(words):
        step, copied = words[at], 1  # so many words are left to be written as they are
        if step == CUT and words[at + 1] == UNUSED:
            at, copied = at + 5 + words[at + 4], 0
        elif step == LOAD and words[at + 1] == UNUSED:
            at, copied = at + 3, 0
        elif step == LOAD:
            words[at + 1], height, size, at = height, height + 1, put(steps, size, LOAD), at + 2
        elif step == CUT:
            route, words[at + 1], height = words[at + 2], height, height + 1
            if numbers[route] < 0:
                numbers[route], cited[count], count = count, route, count + 1
            size = put(steps, put(steps, size, CUT), numbers[route])
            at, copied = at + 3, 2 + words[at + 4]
        elif step == WEIGH:
            for word in words[at : at + 4]:
                size = put(steps, size, word)
            above, end = height, at + 4 + 2 * words[at + 3]
            for pair in range(at + 4, end, 2):
                size = put(steps, put(steps, size, above - 1 - words[words[pair]]), words[pair + 1])
                above = words[words[pair]]
            at, copied = end, 1 + words[end]
        elif step == TAKE:
            heights[depth], depth, copied = height, depth + 1, 2
        elif step == BACK:
            height, depth = heights[depth - 1], depth - 1
        elif step != LIST:
            copied = 2
        for word in words[at : at + copied]:
            size = put(steps, size, word)
        at += copied
    return size, count
