"""A node, and how much of it a run takes."""

import pickle
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from bdam.engines.limits import GB, available_cores, available_memory
from bdam.errors import InputError
from runners.execution.orders import Order
from runners.planning.jobs import Job

RUNS_SHARE = 0.85  # of this machine's memory; the rest is for Ray, the driver and the system
SPREAD_SHARE = 0.6  # of a node's memory, for a solve that shares it with its own pieces


class Demand(NamedTuple):
    """What a run asks of a node. `memory` is in GB. A solo run that is `spread` takes every other node too."""

    solo: bool
    threads: int | None
    memory: float | None
    spread: bool = False

    @classmethod
    def of(cls, job: Job) -> "Demand":
        return cls(job.solo, job.request.threads, job.request.memory_limit, job.spread)


@dataclass(frozen=True)
class Node:
    """`memory` is what its runs may use together, in GB."""

    id: str
    host: str
    cores: int
    memory: float

    def fits(self, demand: Demand) -> bool:
        return (demand.threads or 1) <= self.cores and (demand.memory or 0) <= self.memory

    def cores_for(self, demand: Demand) -> int:
        return self.cores if demand.solo else demand.threads or 1

    def memory_for(self, demand: Demand) -> float:
        return demand.memory or self.memory * (SPREAD_SHARE if demand.spread else self.cores_for(demand) / self.cores)

    def share(self, demand: Demand) -> float:
        """The fraction of the node that the run takes, by cores or by memory, whichever is more."""
        return max(self.cores_for(demand) / self.cores, self.memory_for(demand) / self.memory)

    def order(self, job: Job, grace: float, rehearsal: bool = False) -> Order:
        request, demand = job.request, Demand.of(job)
        settings = {
            **{key: getattr(request, key) for key in ("method", "engine", "seed", "time_limit")},
            "threads": request.threads or self.cores_for(demand),
            "memory_limit": self.memory_for(demand),
            **{key: value for key, value in request.options.items() if job.user_method or key != "save_prices"},
        }
        method = pickle.dumps(job.user_method) if job.user_method else None
        return Order(job.problem.pickled, method, settings, grace, rehearsal, spread=job.spread and not rehearsal)


def this_machine(cores: int | None = None) -> Node:
    """Within a container's limits, and any affinity that a batch system has set."""
    return Node("local", "this machine", cores or available_cores(), RUNS_SHARE * available_memory() / GB)


def check_fit(jobs: Iterable[Job], nodes: Collection[Node]) -> None:
    """Ray would wait for ever for a node that is large enough."""
    for demand, job in {Demand.of(job): job for job in jobs}.items():
        if not any(node.fits(demand) for node in nodes):
            asked = [f"threads={demand.threads}"] if demand.threads else []
            asked += [f"memory_limit={demand.memory:g}"] if demand.memory else []
            offers = sorted({f"{node.host} has {node.cores} cores and {node.memory:.1f} GB for runs" for node in nodes})
            raise InputError(
                f"no node can run {job.request.method} on {job.problem.instance.name} with {' and '.join(asked)}: "
                + "; ".join(offers)
            )


def worst_case(jobs: Iterable[Job], node: Node, count: int) -> float:
    """The seconds that `count` such nodes need if every run takes its whole time limit."""
    batches = Counter((Demand.of(job), job.request.time_limit) for job in jobs)
    at_once = {
        demand: (1 if demand.spread else count) * max(1, int(1 / node.share(demand) + 1e-9)) for demand, _ in batches
    }
    return sum(limit * -(-runs // at_once[demand]) for (demand, limit), runs in batches.items())
