"""A proof that no plan reaches a target, as pieces that are searched apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.branch import BARRED, DEAREST, FREE, LEFT, TAKEN, UNSEEN, Branch
from bdam.engines.paths.core.cuts import Cuts
from bdam.engines.paths.core.routes import Pool, mark_rivals
from bdam.engines.paths.core.tree import Stack
from bdam.scoring.network import Network

PADDING = 1e-9  # relative: a refutation holds for the target raised by this, whatever the rounding
SPARE = 1e-11  # relative: what a budget of fractional costs is raised by, for the rounding of their sum


class Piece(NamedTuple):
    """A branch, by the items that are not unseen. Its refutation is part of what each of its `debts` waits for."""

    items: Ints = np.empty(0, np.int64)
    states: Ints = np.empty(0, np.int8)
    dearest: Floats = np.full(2, np.inf)
    debts: tuple["Debt", ...] = ()

    def deciding(self, items: Sequence[int] | Ints, state: int) -> "Piece":
        others = ~np.isin(self.items, items)
        states = np.append(self.states[others], np.full(len(items), state, np.int8))
        return self._replace(items=np.append(self.items[others], np.array(items, np.int64)), states=states)


@dataclass(eq=False)
class Debt:
    """The plans of `piece` that hold one of the `suspects`, which cost at least as much as `item`.

    They wait until the same branch with that item taken is refuted. By the swap of `backtrack`, only the `rivals`
    are then left: those that add more than the item to a route in that refutation.
    """

    piece: Piece
    item: int
    suspects: Ints
    rivals: set[int] = field(default_factory=set)

    def pieces(self) -> list[Piece]:
        rivals, piece = sorted(self.rivals), self.piece.deciding(self.suspects, BARRED)
        return [piece.deciding(rivals[place:], FREE).deciding([rival], TAKEN) for place, rival in enumerate(rivals)]


class Items(NamedTuple):
    """What a plan may take: each item's cost and first state, and the budgets for edges and for wards."""

    cost: Floats
    state: Ints
    budgets: Floats
    typical: float  # the cost of an edge
    margin: float  # by how much the edge budget may be too generous

    @classmethod
    def of(cls, network: Network) -> "Items":
        limit, costs = min(network.spend_limit, 1e300), network.cost[network.can_destroy]
        whole = limit < 2**52 and not (costs % 1).any()
        state = np.where(np.concatenate([network.can_destroy, network.can_ward]), np.int8(UNSEEN), np.int8(BARRED))
        budgets = np.array([math.floor(limit) if whole else limit * (1 + SPARE), network.ward_limit], float)
        typical = float(np.median(costs[costs > 0][:1000])) if costs.any() else 1.0
        return cls(
            np.append(network.cost, np.ones(network.node_count)),
            state,
            budgets,
            typical,
            0 if whole else 2 * SPARE * limit,
        )


class Proof:
    """Invariant: a plan of the first piece that reaches `target` is in a piece or a debt that is still open.

    The target may be raised at any time, since what misses one target misses any higher.
    """

    def __init__(self, items: Items, target: float, first: Piece) -> None:
        self.items, self.target = items, target
        self.waiting = [first]
        self.active: dict[Descent, Piece] = {}
        self.debts: list[Debt] = []

    @property
    def bound(self) -> float:
        """What it has proved of H, which is nothing until every piece is refuted."""
        return math.inf if self.waiting or self.active or self.debts else self.target * (1 + PADDING)

    def settle(self) -> None:
        """Turn into pieces the debts that wait for nothing more."""
        for debt in self.debts[::-1]:  # a debt waits only for later ones
            pieces = (*self.waiting, *self.active.values(), *(other.piece for other in self.debts))
            if not any(debt in piece.debts for piece in pieces):
                self.debts.remove(debt)
                self.waiting += debt.pieces()


class Descent:
    """One thread's search of one piece at a time. `since` says, for each debt of the piece, which routes count."""

    def __init__(self, branch: Branch, cuts: Cuts, stack: Stack, pool: Pool) -> None:
        self.branch, self.cuts, self.stack, self.pool = branch, cuts, stack, pool
        self.since: list[int] = []

    def begin(self, proof: Proof) -> None:
        """Start on the piece that came last."""
        piece = proof.active[self] = proof.waiting.pop()
        branch, stack, items = self.branch, self.stack, proof.items
        branch.cost[:], branch.state[:] = items.cost, items.state
        branch.state[piece.items] = piece.states
        free, taken = piece.items[piece.states == FREE], piece.items[piece.states == TAKEN]
        branch.free[: len(free)], branch.column[free] = free, np.arange(len(free))
        branch.purse[LEFT] = items.budgets - np.bincount(taken >= branch.now["edges"], items.cost[taken], 2)
        branch.purse[DEAREST] = piece.dearest
        branch.now["columns"], branch.now["changes"], self.cuts.now["count"] = len(free), 0, 0
        stack.now["depth"] = stack.now["floor"] = stack.now["top"] = 0
        self.pool.now["clock"] += 1
        self.since = [self.pool.now["clock"]] * len(piece.debts)

    def finish(self, proof: Proof) -> None:
        """What is left of the piece has been refuted, or handed over."""
        for debt, since in zip(proof.active.pop(self).debts, self.since, strict=True):
            debt.rivals.update(np.intersect1d(debt.suspects, self._rivals(debt.item, since)).tolist())
        proof.settle()

    def hand_over(self, proof: Proof, lately: int) -> None:
        """Give up the shallowest level: its branch without its item becomes a piece and a debt.

        The suspects are the items that the swap would bar if it were judged on the routes used `lately`.
        """
        branch, depth, own = self.branch, self.stack.now["floor"], proof.active[self]
        level = self.stack.levels[depth]
        item, edges, since = int(level["item"]), branch.now["edges"], max(0, level["since"] - lately)
        piece = self._piece(proof, level["changes"], self.stack.purses[depth]).deciding([item], BARRED)
        free = piece.items[piece.states == FREE]
        alike = free[((free >= edges) == (item >= edges)) & (branch.cost[free] >= branch.cost[item])]
        suspects = np.setdiff1d(np.intersect1d(alike, self._rivals(len(branch.cost), since)), self._rivals(item, since))
        proof.waiting.append(piece.deciding(suspects, BARRED))
        if len(suspects):
            proof.debts.append(Debt(piece, item, suspects))
            proof.active[self] = own._replace(debts=(*own.debts, proof.debts[-1]))
            self.since.append(level["since"])
        self.stack.now["floor"] += 1

    def suspend(self, proof: Proof, lately: int) -> None:
        """Hand over all that is left."""
        while self.stack.now["floor"] < self.stack.now["depth"]:
            self.hand_over(proof, lately)
        proof.waiting.append(self._piece(proof, self.branch.now["changes"], self.branch.purse))
        self.finish(proof)

    def _piece(self, proof: Proof, changes: int, purse: Floats) -> Piece:
        """The branch as it was after so many changes."""
        state, undone = self.branch.state.copy(), self.branch.trail[changes : self.branch.now["changes"]]
        changed, first = np.unique(undone[:, 0], return_index=True)
        state[changed] = undone[first, 1]
        items = np.flatnonzero(state != proof.items.state)
        return Piece(items, state[items], purse[DEAREST].copy(), proof.active[self].debts)

    def _rivals(self, item: int, since: int) -> Ints:
        stack = self.stack
        stack.now["stamp"] += 1
        count = mark_rivals(self.pool, item, since, stack.stamps, stack.now["stamp"], stack.rivals)
        return stack.rivals[:count].astype(np.int64)
