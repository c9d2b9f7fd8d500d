"""One thread's search, with the routes that it has learnt. It outlives pieces, proofs and budgets."""

import math
from collections.abc import Sequence

import numpy as np

from bdam.compiled import Ints
from bdam.engines.paths.core.branch import TAKEN, Branch
from bdam.engines.paths.core.cuts import Cuts
from bdam.engines.paths.core.depth_first import DepthFirstSearch
from bdam.engines.paths.core.layout import records
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.core.routes import RoutePool
from bdam.engines.paths.core.stack import Stack
from bdam.engines.paths.core.tree import SearchTree
from bdam.engines.paths.log import LIST, StepLog, note
from bdam.engines.paths.rung import Rung, Transcript
from bdam.engines.paths.strategy.blending import MOST_WORDS, Blender
from bdam.engines.paths.strategy.branching import Pseudocosts
from bdam.engines.paths.strategy.router import Graph, Links, Router, trim
from bdam.engines.paths.strategy.search import FINISHED, FOUND, FULL, LOG_FULL, PAUSED, PIECE, ROOT, Workspace, run
from bdam.engines.paths.strategy.separation import Separator, sow
from bdam.engines.paths.strategy.simplex import Simplex
from bdam.engines.paths.strategy.tuning import Tuning


class Worker(DepthFirstSearch):
    def __init__(self, problem: Problem, graph: Graph, tuning: Tuning) -> None:
        self.tuning, self.outcome = tuning, PAUSED
        self.seeds: Sequence[Ints] = []  # routes that came with its piece
        nodes, arcs, items = problem.network.node_count, len(problem.arcs.tail), len(problem.cost)
        entries = tuning.room // 16 + 4 * nodes
        room = tuning.room + items + 2 * entries + (tuning.cuts + 4) ** 2
        core = Branch.empty(items), Cuts.empty(tuning.cuts, entries, items), Stack.empty(tuning.depth, room, items)
        one_pass = (3 * tuning.batch + 2) * (items + 9) + 2 * tuning.cuts + tuning.depth + items + 16
        super().__init__(
            problem.arcs,
            *core,
            RoutePool.empty(tuning.routes, tuning.room + 8 * nodes + 8 + 4 * MOST_WORDS, items),
            tuning.lately,
        )
        counts = "seed nodes rounds stalls failures item side fresh diving routing blending weighed"
        self.now = records(1, counts, "before moved last margin aim unit")[0]
        numbers = records(1, "", " ".join(tuning._fields))
        numbers[0] = tuning
        self.search = Workspace(
            self.now,
            numbers[0],
            problem.arcs,
            self.pool,
            *core,
            Simplex.empty(tuning.cuts, tuning.depth, room, items, entries),
            Router.empty(graph.ahead, arcs),
            graph.whole,
            Links.empty(nodes, arcs),
            Separator.empty(
                tuning.batch,
                tuning.routes,
                nodes,
                StepLog.empty(tuning.log, one_pass, items),
                Blender.empty(nodes, items, tuning.cuts),
            ),
            np.zeros(items),
            Pseudocosts.empty(tuning.cuts, items),
            graph.gains,
            np.zeros((tuning.depth, 2)),
        )

    @property
    def work(self) -> int:
        return int(self.search.lp.now["work"] + self.search.router.now["work"] + self.search.separator.now["work"])

    @property
    def nodes(self) -> int:
        return int(self.now["nodes"])

    def begin(self, tree: SearchTree, seeds: Sequence[Ints] = ()) -> None:
        """`seeds` are routes that suit the piece. A prover that has no routes yet treats any piece as a root."""
        super().begin(tree)
        search, now, problem = self.search, self.now, tree.problem
        search.separator.log.start(problem.distinct_costs if isinstance(tree, Rung) and tree.written else None)
        fresh = PIECE if len(tree.active[self].items) and (seeds or self.nodes or now["diving"]) else ROOT
        search.shares[:] = search.branch.state == TAKEN
        now["rounds"], now["item"], now["fresh"], now["margin"], now["aim"] = 0, -1, fresh, problem.margin, 0.0
        search.separator.now["seeds"], self.seeds = 0, seeds
        search.lp.now["rows"], search.lp.now["unit"] = 0, problem.typical_cost

    def suspend(self) -> None:
        self._transcribe()
        super().suspend()

    def _transcribe(self) -> None:
        if isinstance(rung := self.tree, Rung) and rung.written:
            steps, cited = self.search.separator.log.packed(self.pool.now["count"])
            walks = [self.pool.walk(route).tobytes() for route in cited.tolist()]
            rung.transcripts[rung.active[self].name] = Transcript(steps, rung.numbered(walks))

    def advance(self, work: int) -> None:
        """Search for about so much work, and leave the `outcome`. It is all that threads do side by side."""
        until, search = self.work + work, self.search
        if self.seeds:
            words, ends = np.concatenate(self.seeds), np.cumsum([len(seed) for seed in self.seeds])
            sow(search.separator, self.pool, search.arcs, search.known, words, ends)
            self.seeds = []
        while (outcome := run(self.search, until)) == FOUND and self.branch.now["listing"]:
            self.list_branch()
            note(self.search.separator.log, LIST)
        self.outcome = outcome

    def conclude(self) -> tuple[Ints, float] | None:
        """Act on the outcome. If that is a plan, returns its items, without those that add nothing, and its H."""
        outcome, self.outcome, problem = self.outcome, PAUSED, self.tree.problem
        if outcome == FINISHED:
            self._transcribe()
            self.finish()
        elif outcome in (FULL, LOG_FULL):
            self.suspend()
        if outcome == FULL:
            self.forget_routes(self.tuning.routes // 64)
            self.search.separator.table[:] = 0
        elif outcome == FOUND:
            if problem.network.allows(problem.plan(items := np.flatnonzero(self.search.shares == 1))):
                return self.trimmed(items, -1.0)
            self.check_spending()
        return None

    def trimmed(self, items: Ints, above: float) -> tuple[Ints, float]:
        """The plan and its H. If that is above this value, the items that add nothing to it are left out."""
        search, shares = self.search, np.zeros(len(self.search.shares))
        shares[items], doubted = 1.0, items[: 0 if len(items) > self.tuning.trimmed else None]
        length = trim(search.router, search.arcs, search.known, search.whole, shares, doubted, above)
        return items[shares[items] == 1], length if length < search.arcs.beyond else math.inf

    def rounded(self) -> Ints:
        """The items of the last relaxed plan, the largest share first, as far as the budgets allow."""
        shares, problem, edges = self.search.shares, self.tree.problem, self.branch.now["edges"]
        held, kept, left = np.flatnonzero(shares > 0), [], [problem.budgets[0] - problem.margin, problem.budgets[1]]
        for item in held[np.argsort(-shares[held], kind="stable")].tolist():
            if problem.cost[item] <= left[int(item >= edges)]:
                left[int(item >= edges)] -= problem.cost[item]
                kept.append(item)
        return np.array(kept, np.int64)


def deal(tree: SearchTree, workers: list[Worker]) -> list[Worker]:
    """Give a piece to each worker that has none, as far as there are any. Returns those that have one."""
    for search in [each for each in tree.active if each not in workers]:
        search.suspend()  # this call has fewer threads than the last
    for worker in (each for each in workers if each not in tree.active):
        seeds = []
        if not tree.waiting and (donors := [each for each in workers if each in tree.active and each.levels]):
            donor = max(donors, key=lambda donor: donor.levels)
            seeds = [donor.pool.walk(route).copy() for route in donor.stack.routes(donor.stack.now["floor"]).tolist()]
            donor.hand_over()
        if tree.waiting:
            worker.begin(tree, seeds)
    return [worker for worker in workers if worker in tree.active]
