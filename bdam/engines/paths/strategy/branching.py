"""Which item to branch on: the one whose two branches have raised z most, or do so in a few trial pivots."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats
from bdam.engines.paths.core.branch import FREE, Branch
from bdam.engines.paths.core.cuts import Cuts
from bdam.engines.paths.core.layout import Index, loose_kernel
from bdam.engines.paths.core.stack import transfer
from bdam.engines.paths.strategy.simplex import GONE, Simplex, restore, save, solve

BAR, TAKE = range(2)


class Pseudocosts(NamedTuple):
    """`effects[item, side]` is the summed rise of z for each unit of share, and how often that was measured.

    Its last row sums over all items.
    """

    effects: Floats
    promise: Floats  # of each place in the basis
    stash: Floats  # the solution, while a trial changes it

    @classmethod
    def empty(cls, cuts: int, items: int) -> "Pseudocosts":
        return cls(np.zeros((items + 1, 2, 2)), np.empty(cuts + 2), np.empty(2 * (items + cuts + 2)))


@loose_kernel
def draw(now: Any) -> float:
    """The next number between 0 and 1 of this search's own sequence."""
    now.seed = now.seed * 6364136223846793005 + 1442695040888963407
    return ((now.seed >> 30) & 0xFFFFFF) / 0x1000000


@loose_kernel
def measure(pseudocosts: Pseudocosts, item: Index, side: int, rise: float) -> None:
    for row in (item, len(pseudocosts.effects) - 1):
        pseudocosts.effects[row, side, 0] += min(rise, 3.0) if rise > 0 else 0.0
        pseudocosts.effects[row, side, 1] += 1


@loose_kernel
def _expected(effects: Floats, item: Index, side: int) -> float:
    """The item's mean effect, with that of all items counted as one more measurement."""
    usual = (effects[-1, side, 0] + 1) / (effects[-1, side, 1] + 1)
    return (effects[item, side, 0] + usual) / (effects[item, side, 1] + 1)


@loose_kernel
def choose(
    now: Any, tuning: Any, branch: Branch, cuts: Cuts, lp: Simplex, shares: Floats, pseudocosts: Pseudocosts, depth: int
) -> Any:
    """A free item, or -1 if there is none. A dive takes a large share. Trials are made where the subtree is large."""
    best: Index
    best, most, gap, promise = -1, -1.0, -lp.value[0], pseudocosts.promise[: lp.now.rows]
    for item in branch.free[: branch.now.columns]:
        if branch.state[item] == FREE and shares[item] > most:
            best, most = np.int64(item), shares[item]
    for place in range(len(promise)):
        promise[place] = 0.0
        item = branch.free[lp.basis[place] if 0 <= lp.basis[place] < GONE else 0]
        if 0 <= lp.basis[place] < GONE and branch.state[item] == FREE and 0 < shares[item] < 1:
            share = shares[item]
            bar, take = (
                _expected(pseudocosts.effects, item, BAR) * share,
                _expected(pseudocosts.effects, item, TAKE) * (1 - share),
            )
            promise[place] = share * (1 + 0.3 * draw(now)) if now.diving else (bar + 1e-6) * (take + 1e-6)
    trials = 0 if now.diving else int(min(tuning.trials * (gap - tuning.trial_gap), tuning.most_trials))
    trying, most = trials > 1 and save(lp, depth), 0.0
    if trying:
        _stash(lp, branch.now.columns, pseudocosts.stash, True)
    for _ in range(trials if trying else 1):
        place = 0
        for other in range(len(promise)):
            place = other if promise[other] > promise[place] else place
        if place == 0:
            break
        candidate, score, promise[place] = np.int64(branch.free[lp.basis[place]]), 1.0, 0.0
        known = min(pseudocosts.effects[candidate, BAR, 1], pseudocosts.effects[candidate, TAKE, 1]) >= tuning.reliable
        for side in range(2 if trying else 0):
            moved = abs(side - shares[candidate])
            rise = _expected(pseudocosts.effects, candidate, side) * moved
            if not known:
                solve(lp, cuts, branch.now.columns, int(tuning.trial_pivots), place, float(side))
                rise = min(lp.value[0], 1.0) + gap
                measure(pseudocosts, candidate, side, rise / moved)
                restore(lp, depth)
                _stash(lp, branch.now.columns, pseudocosts.stash, False)
            score *= max(rise, 0.0) + 0.01 * gap
        if score > most:
            best, most = candidate, score
    return best


@loose_kernel
def _stash(lp: Simplex, columns: int, room: Floats, saving: bool) -> None:
    top = transfer(lp.norm, lp.now.rows, room, transfer(lp.value, lp.now.rows, room, 0, saving), saving)
    transfer(lp.side, columns, room, transfer(lp.reduced, columns, room, top, saving), saving)
