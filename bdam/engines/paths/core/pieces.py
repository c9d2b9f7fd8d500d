"""A proof that no plan reaches a target, as pieces that are searched apart."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.branch import BARRED, DEAREST, FREE, LEFT, TAKEN, UNSEEN, Branch
from bdam.engines.paths.core.cuts import Cuts
from bdam.engines.paths.core.routes import Pool, mark_rivals
from bdam.engines.paths.core.tree import Stack
from bdam.scoring.network import Network

PADDING = 1e-9  # relative: a refutation holds for the target raised by this, whatever the rounding
SPARE = 1e-11  # relative: what a budget of fractional costs is raised by, for the rounding of their sum
ASCENT = -1
NAMES = 2**32  # that a part may give out


class Piece(NamedTuple):
    """A branch, by the items that are not unseen. Its refutation is part of what each of its `debts` waits for."""

    items: Ints = np.empty(0, np.int64)
    states: Ints = np.empty(0, np.int8)
    dearest: Floats = np.full(2, np.inf)
    debts: tuple[int, ...] = ()
    name: int = 0
    share: float = 1.0

    def deciding(self, items: Sequence[int] | Ints, state: int) -> "Piece":
        others = ~np.isin(self.items, items)
        states = np.append(self.states[others], np.full(len(items), state, np.int8))
        return self._replace(items=np.append(self.items[others], np.array(items, np.int64)), states=states)


@dataclass(eq=False)
class Debt:
    """The plans of `piece` that hold one of the `suspects`, which cost at least as much as `item`.

    They wait until the same branch with that item taken is refuted. By the swap of `backtrack`, only the `rivals`
    are then left: those that add more than the item to a route in that refutation. A debt that is `lent` to a part of
    a proof only gathers rivals there.
    """

    piece: Piece
    item: int
    suspects: Ints
    rivals: set[int] = field(default_factory=set)
    lent: bool = False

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
    costs: Floats  # each once and in order, and then infinity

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
            np.unique(np.append(costs, [1.0, np.inf])),
        )


class Proof:
    """Invariant: a plan of the first piece that reaches `target` is in a piece or a debt that is still open.

    The target may be raised at any time, since what misses one target misses any higher. Pieces and debts have names.
    The `outline` of one says what would follow it in a search by one thread: other names, an ASCENT from a refuted
    branch, or ASCENT − 1 − i for taking item i.
    """

    def __init__(self, items: Items, target: float, *pieces: Piece) -> None:
        self.items, self.target, self.waiting, self.names = items, target, list(pieces), 0
        self.active: dict[Descent, Piece] = {}
        self.debts: dict[int, Debt] = {}
        self.outline: dict[int, list[int]] = {}

    @property
    def idle(self) -> bool:
        return not self.waiting and not self.active

    @property
    def bound(self) -> float:
        """What it has proved of H, which is nothing until every piece is refuted."""
        return self.target * (1 + PADDING) if self.idle and not self.debts else math.inf

    @property
    def done(self) -> float:
        """A guess at the share that is refuted."""
        return max(0.0, 1 - sum(piece.share for piece in self.waiting) - sum(each.share for each in self.active))

    def new_name(self) -> int:
        self.names += 1
        return self.names

    def settle(self) -> None:
        """Turn into pieces the debts that wait for nothing more. Every piece must be here, and not in a part."""
        awaited = {name for piece in (*self.waiting, *self.active.values()) for name in piece.debts}
        for name, debt in list(self.debts.items())[::-1]:  # a debt waits only for later ones
            if name not in awaited and not debt.lent:
                del self.debts[name]
                for rival, piece in zip(sorted(debt.rivals), debt.pieces(), strict=True):
                    self.waiting.append(piece._replace(name=self.new_name()))
                    self.outline.setdefault(name, []).extend([ASCENT - 1 - rival, self.names, ASCENT])
            if name in self.debts or debt.rivals:
                awaited.update(debt.piece.debts)

    def suspend(self, lately: int) -> None:
        """Have every piece that is under way handed back."""
        for descent in list(self.active):
            descent.suspend(self, lately)

    def suspended(self, lately: int) -> Self:
        """A copy with no piece under way. The searches of this one go on undisturbed."""
        twin = copy(self)
        vars(twin).update({name: copy(value) for name, value in vars(self).items() if isinstance(value, list | dict)})
        twin.debts = {name: replace(debt, rivals=set(debt.rivals)) for name, debt in self.debts.items()}
        for descent in self.active:
            floor, since = descent.stack.now["floor"], list(descent.since)
            descent.suspend(twin, lately)
            descent.stack.now["floor"], descent.since = floor, since
        return twin

    def lend(self, part: "Proof") -> None:
        """Give names of its own to a proof of some of the pieces, and the debts that wait for those."""
        part.names, self.names = self.names, self.names + NAMES
        for name in sorted({name for piece in part.waiting for name in piece.debts}):
            part.debts[name] = replace(self.debts[name], piece=Piece(), rivals=set(), lent=True)

    def take_back(self, part: "Proof") -> None:
        self.waiting += part.waiting
        self.outline |= part.outline
        for name, debt in part.debts.items():
            self.debts.setdefault(name, debt).rivals.update(debt.rivals)


class Descent:
    """One thread's search of one piece at a time. `since` says, for each debt of the piece, which routes count."""

    def __init__(self, branch: Branch, cuts: Cuts, stack: Stack, pool: Pool) -> None:
        self.branch, self.cuts, self.stack, self.pool = branch, cuts, stack, pool
        self.since: list[int] = []

    @property
    def share(self) -> float:
        """Of the whole search, that it has yet to do."""
        now = self.stack.now
        return float(now["share"] + self.stack.levels["share"][now["floor"] : now["depth"]].sum())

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
        stack.now["share"] = piece.share
        self.pool.now["clock"] += 1
        self.since = [self.pool.now["clock"]] * len(piece.debts)

    def finish(self, proof: Proof) -> None:
        """What is left of the piece has been refuted, or handed over."""
        for name, since in zip(proof.active.pop(self).debts, self.since, strict=True):
            debt = proof.debts[name]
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
        debt, rest = proof.new_name(), proof.new_name()
        proof.waiting.append(piece.deciding(suspects, BARRED)._replace(name=rest, share=float(level["share"])))
        proof.outline[own.name] = [ASCENT, debt, rest, *proof.outline.get(own.name, [])]
        if len(suspects):
            proof.debts[debt] = Debt(piece, item, suspects)
            proof.active[self] = own._replace(debts=(*own.debts, debt))
            self.since.append(level["since"])
        self.stack.now["floor"] += 1

    def suspend(self, proof: Proof, lately: int) -> None:
        """Hand over all that is left."""
        while self.stack.now["floor"] < self.stack.now["depth"]:
            self.hand_over(proof, lately)
        own, rest = proof.active[self].name, self._piece(proof, self.branch.now["changes"], self.branch.purse)
        proof.waiting.append(rest._replace(name=proof.new_name(), share=self.share))
        proof.outline[own] = [proof.waiting[-1].name, *proof.outline.get(own, [])]
        self.finish(proof)

    def _piece(self, proof: Proof, changes: int, purse: Floats) -> Piece:
        """The branch as it was after so many changes."""
        state, undone = self.branch.state.copy(), self.branch.trail[changes : self.branch.now["changes"]]
        changed, first = np.unique(undone[:, 0], return_index=True)
        state[changed] = undone[first, 1]
        items = np.flatnonzero(state != proof.items.state)
        return Piece(items, state[items], purse[DEAREST].copy(), proof.active[self].debts, share=0.0)

    def _rivals(self, item: int, since: int) -> Ints:
        stack = self.stack
        stack.now["stamp"] += 1
        count = mark_rivals(self.pool, item, since, stack.stamps, stack.now["stamp"], stack.rivals)
        return stack.rivals[:count].astype(np.int64)
