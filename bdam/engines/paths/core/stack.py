"""The levels of a depth-first search: take an item, refute that branch, and then bar the item."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.branch import (
    BARRED,
    DEAREST,
    FREE,
    TAKEN,
    UNSEEN,
    Branch,
    admit,
    dearness,
    decide,
    kind_of,
)
from bdam.engines.paths.core.cuts import Cuts
from bdam.engines.paths.core.layout import exact_kernel, records
from bdam.engines.paths.core.routes import RoutePool, mark_rivals
from bdam.errors import SolverError


class Stack(NamedTuple):
    """Level d is the branch from which `levels[d].item` was taken, with its cuts in `saved`.

    Invariant: a plan of the piece that reaches the target lies in the current branch, or in a level from `now.floor`
    on without that level's item. The levels below the floor have been handed over as pieces. A `share` of the
    whole search is halved at each branching, and serves only to show progress. `now.listed` is the pool's clock when
    a plan was last listed: the levels that were open by then have no refutation to draw on.
    """

    now: Any
    levels: Any
    purses: Floats
    saved: Floats
    stamps: Ints
    rivals: Ints

    @classmethod
    def empty(cls, depth: int, room: int, items: int) -> "Stack":
        levels = records(depth, "item since changes columns cuts entries top", "share weight")
        marks = np.zeros(items, np.int64), np.empty(items, np.uint32)
        now = records(1, "depth floor top stamp listed", "share")[0]
        return cls(now, levels, np.empty((depth, 2, 2)), np.empty(room), *marks)

    def routes(self, depth: int) -> Ints:
        """Those of a level's cuts."""
        level = self.levels[depth]
        routes = self.saved[level["top"] + level["columns"] + level["cuts"] + 1 :][: level["cuts"]]
        return np.unique(routes[routes >= 0]).astype(np.int64)


@exact_kernel
def transfer(values: Any, count: int, saved: Floats, top: int, saving: bool) -> int:
    """Copy the first values to `saved` from `top` on, or back from there. Returns where they end."""
    place = saved[top:]
    if saving:
        for index in range(count):
            place[index] = values[index]
    else:
        for index in range(count):
            values[index] = place[index]
    return top + count


@exact_kernel
def _transfer_level(level: Any, saved: Floats, branch: Branch, cuts: Cuts, saving: bool) -> int:
    top = transfer(branch.free, level.columns, saved, level.top, saving)
    top = transfer(cuts.start, level.cuts + 1, saved, top, saving)
    top = transfer(cuts.route, level.cuts, saved, top, saving)
    top = transfer(cuts.label, level.cuts, saved, top, saving)
    top = transfer(cuts.need, level.cuts, saved, top, saving)
    top = transfer(cuts.column, level.entries, saved, top, saving)
    return transfer(cuts.coefficient, level.entries, saved, top, saving)


@exact_kernel
def descend(stack: Stack, branch: Branch, cuts: Cuts, pool: RoutePool, item: int) -> bool:
    """Take a free item, and keep the branch for later. False, with nothing done, if there is no room."""
    now, entries = stack.now, cuts.start[cuts.now.count]
    room = branch.now.columns + 4 * cuts.now.count + 2 * entries + 1
    if not 0 <= item < len(branch.state) or branch.state[item] != FREE:
        raise SolverError("the path engine's core refused a step: an item is not free")
    if now.depth == len(stack.levels) or now.top + room > len(stack.saved):
        return False
    pool.now.clock += 1
    level = stack.levels[now.depth]
    level.item, level.since, level.changes, level.top = item, pool.now.clock, branch.now.changes, now.top
    level.columns, level.cuts, level.entries = branch.now.columns, cuts.now.count, entries
    level.share = now.share = now.share / 2
    level.weight = branch.now.weight
    for place in range(4):
        stack.purses[now.depth, place >> 1, place & 1] = branch.purse[place >> 1, place & 1]
    now.top, now.depth = _transfer_level(level, stack.saved, branch, cuts, True), now.depth + 1
    decide(branch, item, TAKEN)
    return True


@exact_kernel
def open_level(stack: Stack, branch: Branch) -> int:
    """The deepest level that is left once the current branch is refuted, or -1 if that finishes the piece.

    An item that costs nothing refutes its whole level, since any plan there could take it too.
    """
    depth = stack.now.depth - 1
    while depth >= stack.now.floor and branch.cost[stack.levels[depth].item] == 0:
        if stack.levels[depth].since <= stack.now.listed:
            break
        depth -= 1
    return depth if depth >= stack.now.floor else -1


@exact_kernel
def backtrack(stack: Stack, branch: Branch, cuts: Cuts, pool: RoutePool) -> None:
    """Go back from a refuted branch to the open level, and bar its item."""
    now = stack.now
    if not branch.now.refuted or open_level(stack, branch) < 0:
        raise SolverError("the path engine's core refused a step: there is no refuted branch to go back from")
    now.depth, branch.now.refuted = open_level(stack, branch), 0
    level = stack.levels[now.depth]
    for change in range(branch.now.changes - 1, level.changes - 1, -1):
        branch.state[branch.trail[change, 0]] = branch.trail[change, 1]
    branch.now.changes, branch.now.columns, branch.now.weight = level.changes, level.columns, level.weight
    cuts.now.count, now.top = level.cuts, level.top
    for place in range(4):
        branch.purse[place >> 1, place & 1] = stack.purses[now.depth, place >> 1, place & 1]
    _transfer_level(level, stack.saved, branch, cuts, False)
    now.stamp, now.share = now.stamp + 1, level.share
    for column in range(level.columns):
        branch.column[branch.free[column]] = column
    if level.since <= now.listed:
        decide(branch, level.item, BARRED)
    else:
        _bar_dominated(stack, branch, pool, level)


@exact_kernel
def _bar_dominated(stack: Stack, branch: Branch, pool: RoutePool, level: Any) -> None:
    """Bar the level's item, and each as dear that adds no more to any route in the refutation of that item.

    Swapping it for the refuted one would keep the budgets and shorten none of those routes.
    """
    now, kind, cost = stack.now, kind_of(branch, level.item), dearness(branch, level.item)
    rivals = stack.rivals[: mark_rivals(pool, level.item, level.since, stack.stamps, now.stamp, stack.rivals)]
    for column in range(level.columns):
        item = branch.free[column]
        alike = kind_of(branch, item) == kind and dearness(branch, item) >= cost
        if alike and stack.stamps[item] != now.stamp and branch.state[item] == FREE:
            decide(branch, item, BARRED)
    for item in rivals:
        if branch.state[item] == UNSEEN:
            admit(branch, item)
    branch.purse[DEAREST, kind] = min(branch.purse[DEAREST, kind], np.nextafter(cost, -1.0))
