"""The threads take turns on a ladder of proofs and on improving the plan, and meet between turns."""

from collections import deque
from collections.abc import Generator
from functools import cached_property

from bdam.compiled import Ints
from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.core.tree import LEAST_TARGET
from bdam.engines.paths.remote import Dispatcher
from bdam.engines.paths.rung import Rung
from bdam.engines.paths.strategy.ladder import Ladder
from bdam.engines.paths.strategy.lister import PathLister
from bdam.engines.paths.strategy.neighbourhoods import NeighbourhoodSearch
from bdam.engines.paths.strategy.router import Graph
from bdam.engines.paths.strategy.search import PAUSED
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.engines.paths.strategy.worker import Worker, deal
from bdam.engines.plateau import plateau
from bdam.engines.team import Executor, Team
from bdam.model.grids import benchmark
from bdam.scoring.network import Interdiction, Network


class PathEngine:
    """Work is counted and not timed, so with as many threads a solve that finishes gives the same plan every time."""

    name = "paths"

    def __init__(self, tuning: Tuning | None = None) -> None:
        self.tuning = tuning or Tuning()
        self._solve: _Solve | None = None

    def build(self) -> str:
        return "bdam's path engine"

    def warm(self) -> None:
        """With no room for a second level, even a small search is cut into pieces."""
        incumbent = Incumbent(Network(benchmark(7)))
        incumbent.wants_proof = True
        PathEngine(Tuning(depth=1, routes=1024)).maximise(incumbent, Limits())

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        """A later call with this incumbent goes on where this one stopped, and one on these roads keeps the routes."""
        if limits.expired() or incumbent.certified:
            return
        solve, self._solve, team = self._solve, None, Team(limits)  # an error leaves nothing to go on from
        if not solve or solve.incumbent is not incumbent:
            solve = _Solve(incumbent, self.tuning, solve)
        while not incumbent.certified and not limits.expired() and incumbent.bound > LEAST_TARGET * (1 + MARGIN):
            if limits.free_memory() < 0:
                solve.save()
                raise MemoryError
            solve.turn(team)
            if incumbent.checkpoint and incumbent.checkpoint.due():
                solve.save()
        solve.save()
        self._solve = solve

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        return plateau(incumbent, limits)

    def lister(self, network: Network, bound: float, limits: Limits) -> PathLister:
        """It takes any network, and starts with the routes that the search for H has found."""
        if not self._solve or self._solve.incumbent.network is not network:
            self._solve = _Solve(Incumbent(network), self.tuning, self._solve)
        return PathLister(self._solve.problem, self._solve.provers, self.tuning)


class _Solve:
    """It takes over the workers of an `earlier` solve with the same routes."""

    def __init__(self, incumbent: Incumbent, tuning: Tuning, earlier: "_Solve | None") -> None:
        self.incumbent, self.tuning = incumbent, tuning
        self.problem: Problem = Problem(incumbent.network, earlier.problem if earlier else None)
        kept = earlier if earlier and earlier.problem.arcs is self.problem.arcs else None
        self.graph: Graph = kept.graph if kept else Graph.of(self.problem)
        self.workers: dict[tuple[str, int], Worker] = kept.workers if kept else {}
        self.ladder = Ladder(incumbent, self.problem, tuning)
        self.improvers: list[NeighbourhoodSearch] = []
        self.leads: deque[Ints] = deque(maxlen=tuning.leads)
        self.improving = self.rewarded = 0  # work on improving, in all and up to the last success
        self.shown = 0  # the work at which progress was last reported
        if incumbent.checkpoint and (saved := incumbent.checkpoint.load(PathEngine.name)):
            self.ladder.restore(saved.facts["ladder"], saved.arrays)
            self.improving, self.rewarded = saved.facts["improving"], saved.facts["rewarded"]

    def save(self) -> None:
        if (checkpoint := self.incumbent.checkpoint) and self.incumbent.certified:
            checkpoint.discard(PathEngine.name)
        elif checkpoint:
            ladder, arrays = self.ladder.stored()
            facts = {"ladder": ladder, "improving": self.improving, "rewarded": self.rewarded}
            checkpoint.save(PathEngine.name, facts, arrays.items())

    def turn(self, team: Team) -> None:
        tuning, proving, executor = self.tuning, self.ladder.work, team.executor
        self.ladder.cores = executor.cores
        due = tuning.improving * proving + tuning.first_improving + 2 * self.rewarded
        if self.improving < min(due, proving - tuning.head_start):
            self._advance(team, [], team.size, tuning.turn)
            return
        if (rung := self.ladder.choose()).work >= tuning.away and rung.nodes and executor.remote:
            work, nodes = self._send(rung, team, executor)
        else:
            work, nodes = self._prove(rung, team, team.size if proving >= tuning.head_start else 1)
        before = self.incumbent.bound
        rung.report(self.incumbent, rung.evidence)
        self.ladder.record(rung, work, nodes, before)
        if rung.work >= tuning.long and (rung.idle or self.ladder.work >= self.shown + tuning.long / 4):
            self.incumbent.advance(1.0 if rung.idle else min(rung.done, 0.99))
            self.shown = self.ladder.work

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        return Dispatcher(self.graph, self.problem, self.tuning)

    def _send(self, rung: Rung, team: Team, executor: Executor) -> tuple[int, int]:
        """Plans are improved here alone, so that keeps its share of the time and not of the work."""
        rung.suspend()
        plans, work, nodes = self._dispatcher.turn(rung, executor, team.limits)
        for plan in plans:
            self._offer(plan)
        self.improving += int(self.tuning.improving * work * max(0, 1 - team.size / executor.cores))
        return work, nodes

    def _worker(self, task: str, number: int) -> Worker:
        if (task, number) not in self.workers:
            self.workers[task, number] = Worker(self.problem, self.graph, self.tuning)
        return self.workers[task, number]

    def provers(self, threads: int) -> list[Worker]:
        return [self._worker("proving", number) for number in range(threads)]

    def _prove(self, rung: Rung, team: Team, threads: int) -> tuple[int, int]:
        """Give a piece to each thread that has none, and let them search. Returns the work and the nodes.

        Threads for which there is no piece yet improve the plan meanwhile.
        """
        busy = deal(rung, self.provers(threads))
        work, nodes = sum(worker.work for worker in busy), sum(worker.nodes for worker in busy)
        turn = min(self.tuning.turn, self.tuning.turn // 10 + rung.work // 20)
        if rung.nodes and len(busy) < threads:  # there will soon be levels to hand over
            turn //= 4
        self._advance(team, busy, threads - len(busy), turn)
        self.leads += [worker.rounded() for worker in busy[:2] if worker.outcome == PAUSED]
        for worker in busy:
            if found := worker.conclude():
                self._offer(found[0])
        work, nodes = sum(worker.work for worker in busy) - work, sum(worker.nodes for worker in busy) - nodes
        if nodes and not rung.nodes and not self.incumbent.certified:  # the rung's first relaxed plan
            plan, length = busy[0].trimmed(busy[0].rounded(), self.incumbent.value)
            if length > self.incumbent.value:
                self._offer(plan)
        return work, nodes

    def _advance(self, team: Team, provers: list[Worker], improving: int, work: int) -> None:
        """Let these provers and so many improvers each search for so much work."""
        for number in range(len(self.improvers), improving):
            worker, seed = self._worker("improving", number), team.limits.seed * 1000 + number
            self.improvers.append(NeighbourhoodSearch(worker, self.incumbent, self.problem, seed, self.leads))
        improvers = self.improvers[:improving]
        before = sum(improver.worker.work for improver in improvers)
        searches: list[Worker | NeighbourhoodSearch] = [*provers, *improvers]
        plans = team.map(lambda search: search.advance(work), searches)
        self.improving += sum(improver.worker.work for improver in improvers) - before
        for plan in plans:
            if plan is not None:
                self._offer(plan)
                self.rewarded = self.improving

    def _offer(self, items: Ints) -> None:
        self.incumbent.offer(self.problem.plan(items))
