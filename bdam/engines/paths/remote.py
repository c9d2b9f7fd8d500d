"""A rung's pieces as tasks on other machines. Each comes back closed, or as smaller pieces and perhaps a plan."""

import pickle
import threading
from uuid import uuid4

from bdam.compiled import Ints
from bdam.engines.limits import Limits
from bdam.engines.paths.core.layout import Stored
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.rung import Rung
from bdam.engines.paths.strategy.router import Graph
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.engines.paths.strategy.worker import Worker
from bdam.engines.team import Executor

_kept = threading.local()  # a core's worker, so that its routes serve the next task of the same solve


class Dispatcher:
    """The problem goes out as bytes, which a core unpacks once."""

    def __init__(self, graph: Graph, problem: Problem, tuning: Tuning) -> None:
        self.shared, self.tuning = (uuid4().hex, pickle.dumps((graph, problem, tuning))), tuning

    def turn(self, rung: Rung, executor: Executor, limits: Limits) -> tuple[list[Ints], int, int]:
        """Deal out every piece for one task on each core. Returns the plans found, the work and the nodes.

        Tasks are short while the rung is young or its pieces are few, when a core would soon run out.
        """
        tuning, cores = self.tuning, executor.cores
        ripeness = min(1.0, rung.work / cores / tuning.ripe, len(rung.waiting) / cores / tuning.plenty)
        seconds = max(ripeness * tuning.longest_task, tuning.shortest_task), limits.remaining()
        tasks = [(part.stored(), *seconds) for part in rung.lend(cores)]
        outcomes = executor.map(search_pieces, self.shared, tasks)
        parts = [Rung.restored(rung.problem, *stored) for stored, _ in outcomes]
        for part in parts:
            rung.take_back(part)
        plans = [plan for _, plan in outcomes if plan is not None]
        return plans, sum(part.work for part in parts), sum(part.nodes for part in parts)


def search_pieces(shared: tuple[str, bytes], task: tuple[Stored, float, float]) -> tuple[Stored, Ints | None]:
    """Search the smallest pieces first, until they are closed, the seconds are over, or a plan reaches the target.

    The work on a piece's first node cannot be handed back, so that goes on until the solve's own seconds are over.
    """
    if getattr(_kept, "solve", None) != shared[0]:
        graph, _kept.problem, tuning = pickle.loads(shared[1])
        _kept.solve, _kept.worker = shared[0], Worker(_kept.problem, graph, tuning)
    part, worker = Rung.restored(_kept.problem, *task[0]), _kept.worker
    own, whole = Limits().within(task[1]), Limits().within(task[2])
    work, nodes = worker.work, worker.nodes
    while True:
        if worker not in part.active:
            worker.begin(part)
        worker.advance(worker.tuning.turn // 2)
        found = worker.conclude()
        if found or part.idle or whole.expired() or (own.expired() and not worker.now["fresh"]):
            break
    part.suspend()
    part.work, part.nodes = worker.work - work, worker.nodes - nodes
    return part.stored(), found[0] if found else None
