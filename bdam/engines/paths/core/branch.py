"""A branch: the plans that hold every taken item, no barred one, and no more than the budgets allow."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.layout import exact_kernel, records

# An unseen item is open to a plan if its `dearness` is within the `dearest` of its kind. A free one has a column.
UNSEEN, FREE, TAKEN, BARRED = range(4)
LEFT, DEAREST = range(2)


class Branch(NamedTuple):
    """`purse[LEFT, kind]` is the budget left for edges (kind 0) or wards (kind 1), never rounded against a plan.

    `trail` lists each change as (item, state before), so that it can be undone. `free[:now.columns]` lists the free
    items, along with those that have been decided since the cuts were last tidied. Only `weigh` sets
    `now.refuted`, and without it no branch is left behind, unless its taken items are listed.

    While `now.listing`, the taken items weigh `now.weight`, and a plan may weigh `now.limit`. Otherwise nothing weighs.
    """

    now: Any
    cost: Floats
    weight: Floats
    state: Ints
    purse: Floats
    trail: Ints
    free: Ints
    column: Ints

    @classmethod
    def empty(cls, items: int) -> "Branch":
        now = records(1, "edges columns changes refuted listing", "target weight limit")[0]
        trail, (free, column) = np.empty((2 * items, 2), np.uint32), np.zeros((2, items), np.uint32)
        cost, weight = np.ones(items), np.zeros(items)
        return cls(now, cost, weight, np.zeros(items, np.int8), np.zeros((2, 2)), trail, free, column)


@exact_kernel
def kind_of(branch: Branch, item: int) -> int:
    return 1 if item >= branch.now.edges else 0


@exact_kernel
def dearness(branch: Branch, item: int) -> float:
    """A plan keeps its budgets if it swaps an item for one of its kind that is no dearer. All wards cost the same."""
    return branch.weight[item] if branch.now.listing and kind_of(branch, item) else branch.cost[item]


@exact_kernel
def fits(branch: Branch, item: int) -> bool:
    light = branch.now.weight + branch.weight[item] <= branch.now.limit
    return light and branch.cost[item] <= branch.purse[LEFT, kind_of(branch, item)]


@exact_kernel
def decide(branch: Branch, item: int, state: int) -> None:
    """An item goes from unseen to free and from there to taken or barred, so the trail has room."""
    now = branch.now
    branch.trail[now.changes, 0], branch.trail[now.changes, 1] = item, branch.state[item]
    now.changes += 1
    branch.state[item] = state
    if state == FREE:
        branch.free[now.columns], branch.column[item] = item, now.columns
        now.columns += 1
    elif state == TAKEN:
        branch.purse[LEFT, kind_of(branch, item)] -= branch.cost[item]
        now.weight += branch.weight[item]


@exact_kernel
def admit(branch: Branch, item: int) -> None:
    """Give a column to an unseen item, if a plan of the branch may hold it."""
    if fits(branch, item) and dearness(branch, item) <= branch.purse[DEAREST, kind_of(branch, item)]:
        decide(branch, item, FREE)
