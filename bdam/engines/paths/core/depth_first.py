"""One thread's hold on a piece of a tree. A piece leaves it only refuted, or as smaller pieces that cover it."""

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.branch import BARRED, DEAREST, FREE, LEFT, TAKEN, Branch
from bdam.engines.paths.core.cuts import Cuts
from bdam.engines.paths.core.layout import require
from bdam.engines.paths.core.listing import ListingTree
from bdam.engines.paths.core.routes import RoutePool, add_route, mark_rivals, use_route
from bdam.engines.paths.core.stack import Stack, open_level
from bdam.engines.paths.core.tree import ASCENT, Debt, Piece, SearchTree
from bdam.errors import SolverError


class DepthFirstSearch:
    """It serves the `tree` that it began on last. `since` says, for each debt of its piece, which routes count."""

    tree: SearchTree

    def __init__(self, arcs: Arcs, branch: Branch, cuts: Cuts, stack: Stack, pool: RoutePool, lately: int) -> None:
        self.arcs, self.branch, self.cuts, self.stack, self.pool = arcs, branch, cuts, stack, pool
        self.lately = lately
        self.since: list[int] = []

    @property
    def busy(self) -> bool:
        return hasattr(self, "tree") and self in self.tree.active

    @property
    def share(self) -> float:
        """Of the whole search, that it has yet to do."""
        now = self.stack.now
        return float(now["share"] + self.stack.levels["share"][now["floor"] : now["depth"]].sum())

    @property
    def levels(self) -> int:
        """How many it could hand over."""
        return int(self.stack.now["depth"] - self.stack.now["floor"])

    def begin(self, tree: SearchTree) -> None:
        """Start on the piece that came last. A piece that it leaves unfinished stays open in its tree for good."""
        branch, stack, problem = self.branch, self.stack, tree.problem
        require(problem.arcs is self.arcs, "a search was given a piece of another network")
        if self.busy:
            del self.tree.active[self]
        piece = tree.active[self] = tree.waiting.pop()
        branch.cost[:], branch.state[:] = problem.cost, problem.state
        branch.state[piece.items] = piece.states
        branch.now["edges"], branch.now["target"], branch.now["refuted"] = problem.network.edge_count, tree.target, 0
        free, taken = piece.items[piece.states == FREE], piece.items[piece.states == TAKEN]
        branch.free[: len(free)], branch.column[free] = free, np.arange(len(free))
        branch.purse[LEFT] = problem.budgets - np.bincount(taken >= branch.now["edges"], problem.cost[taken], 2)
        branch.purse[DEAREST] = piece.dearest
        branch.weight[:], branch.now["listing"] = (0.0, 0) if tree.weight is None else (tree.weight, 1)
        branch.now["weight"], branch.now["limit"] = branch.weight[taken].sum(), tree.limit
        branch.now["columns"], branch.now["changes"], self.cuts.now["count"] = len(free), 0, 0
        stack.now["depth"] = stack.now["floor"] = stack.now["top"] = 0
        stack.now["share"] = piece.share
        self.pool.now["clock"] += 1
        self.tree, self.since = tree, [self.pool.now["clock"]] * len(piece.debts)

    def finish(self) -> None:
        """Close the piece, if all that is left of it has been refuted."""
        require(self.branch.now["refuted"] and open_level(self.stack, self.branch) < 0, "a piece is not yet refuted")
        self._close()

    def list_branch(self) -> None:
        """Close the branch by listing its taken items, which all its plans hold."""
        if not isinstance(self.tree, ListingTree):
            raise SolverError("the path engine's core refused a step: a plan was listed in a search for H")
        self.tree.listed.append(np.flatnonzero(self.branch.state == TAKEN))
        self.branch.now["refuted"], self.stack.now["listed"] = 1, self.pool.now["clock"]

    def check_spending(self) -> None:
        """Empty the purse if the taken items cost too much by their exact sum, which its rounding can hide."""
        network = self.tree.problem.network
        if network.spent(self.tree.problem.plan(np.flatnonzero(self.branch.state == TAKEN))) > network.spend_limit:
            self.branch.purse[LEFT, 0] = -1.0

    def hand_over(self) -> None:
        """Give up the shallowest level: its branch without its item becomes a piece and a debt.

        The suspects are the items that the swap would bar if it were judged on the routes of the last `lately` nodes.
        """
        require(self.levels > 0, "there is no level to hand over")
        tree, branch, depth = self.tree, self.branch, self.stack.now["floor"]
        own, level = tree.active[self], self.stack.levels[depth]
        item, edges, since = int(level["item"]), branch.now["edges"], max(0, level["since"] - self.lately)
        piece = self._piece(level["changes"], self.stack.purses[depth]).deciding([item], BARRED)
        free = piece.items[piece.states == FREE]
        alike = free[((free >= edges) == (item >= edges)) & (branch.cost[free] >= branch.cost[item])]
        alike = alike[(branch.weight[alike] >= branch.weight[item]) & (level["since"] > self.stack.now["listed"])]
        suspects = np.setdiff1d(np.intersect1d(alike, self._rivals(len(branch.cost), since)), self._rivals(item, since))
        rest = piece.deciding(suspects, BARRED)._replace(name=tree._new_name(), share=float(level["share"]))
        debts = [tree._new_name()] if len(suspects) else []
        tree.waiting.append(rest)
        tree.outline[own.name] = [ASCENT, *debts, rest.name, *tree.outline.get(own.name, [])]
        for name in debts:
            tree.debts[name], tree.active[self] = Debt(piece, item, suspects), own._replace(debts=(*own.debts, name))
            self.since.append(level["since"])
        self.stack.now["floor"] += 1

    def suspend(self) -> None:
        """Hand over all that is left."""
        while self.levels:
            self.hand_over()
        tree, rest = self.tree, self._piece(self.branch.now["changes"], self.branch.purse)
        tree.waiting.append(rest._replace(name=(name := tree._new_name()), share=float(self.stack.now["share"])))
        tree.outline.setdefault(tree.active[self].name, []).insert(0, name)
        self._close()

    def forget_routes(self, count: int) -> None:
        """Keep only so many of those that served last, in at most a quarter of the room."""
        require(not self.busy, "routes were dropped that a piece rests on")
        pool = self.pool
        kept: list[Ints] = []
        route, room = pool.now["newest"], len(pool.item) // 4
        while route >= 0 and len(kept) < count and (room := room - 2 * len(pool.walk(route))) >= 0:
            kept.append(pool.walk(route).copy())
            route = pool.older[route]
        pool.now["count"], pool.now["newest"] = 0, -1
        for walk in kept[::-1]:
            use_route(pool, add_route(pool, self.arcs, walk))
        pool.used[: len(kept)] = 0

    def _close(self) -> None:
        require(self.branch.now["target"] == self.tree.target, "a piece was searched for another target")
        piece = self.tree.active.pop(self)
        for name, since in zip(piece.debts, self.since, strict=True):
            debt = self.tree.debts[name]
            rivals = debt.suspects if since <= self.stack.now["listed"] else self._rivals(debt.item, since)
            debt.rivals.update(np.intersect1d(debt.suspects, rivals).tolist())
        self.tree._open.remove(piece.name)
        self.tree._settle()

    def _piece(self, changes: int, purse: Floats) -> Piece:
        """The branch as it was after so many changes."""
        state, undone = self.branch.state.copy(), self.branch.trail[changes : self.branch.now["changes"]]
        changed, first = np.unique(undone[:, 0], return_index=True)
        state[changed] = undone[first, 1]
        items = np.flatnonzero(state != self.tree.problem.state)
        return Piece(items, state[items], purse[DEAREST].copy(), self.tree.active[self].debts, share=0.0)

    def _rivals(self, item: int, since: int) -> Ints:
        stack = self.stack
        stack.now["stamp"] += 1
        count = mark_rivals(self.pool, item, since, stack.stamps, stack.now["stamp"], stack.rivals)
        return stack.rivals[:count].astype(np.int64)
