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


class Needs(NamedTuple):
    """What a run asks of a node. `memory` is in GB. A solo run that is `spread` takes every other node too."""

    solo: bool
    threads: int | None
    memory: float | None
    spread: bool = False

    @classmethod
    def of(cls, job: Job) -> "Needs":
        return cls(job.solo, job.request.threads, job.request.memory_limit, job.spread)


@dataclass(frozen=True)
class Machine:
    """`memory` is what its runs may use together, in GB."""

    id: str
    host: str
    cores: int
    memory: float

    def fits(self, needs: Needs) -> bool:
        return (needs.threads or 1) <= self.cores and (needs.memory or 0) <= self.memory

    def cores_for(self, needs: Needs) -> int:
        return self.cores if needs.solo else needs.threads or 1

    def memory_for(self, needs: Needs) -> float:
        return needs.memory or self.memory * (SPREAD_SHARE if needs.spread else self.cores_for(needs) / self.cores)

    def share(self, needs: Needs) -> float:
        """The fraction of the node that the run takes, by cores or by memory, whichever is more."""
        return max(self.cores_for(needs) / self.cores, self.memory_for(needs) / self.memory)

    def order(self, job: Job, grace: float, rehearsal: bool = False) -> Order:
        request, needs = job.request, Needs.of(job)
        settings = {
            **{key: getattr(request, key) for key in ("method", "engine", "seed", "time_limit")},
            "threads": request.threads or self.cores_for(needs),
            "memory_limit": self.memory_for(needs),
            **{key: value for key, value in request.options.items() if job.user_method or key != "save_prices"},
        }
        method = pickle.dumps(job.user_method) if job.user_method else None
        return Order(job.problem.pickled, method, settings, grace, rehearsal, spread=job.spread and not rehearsal)


def this_machine(cores: int | None = None) -> Machine:
    """Within a container's limits, and any affinity that a batch system has set."""
    return Machine("local", "this machine", cores or available_cores(), RUNS_SHARE * available_memory() / GB)


def check_fit(jobs: Iterable[Job], nodes: Collection[Machine]) -> None:
    """Ray would wait for ever for a node that is large enough."""
    for needs, job in {Needs.of(job): job for job in jobs}.items():
        if not any(node.fits(needs) for node in nodes):
            asked = [f"threads={needs.threads}"] if needs.threads else []
            asked += [f"memory_limit={needs.memory:g}"] if needs.memory else []
            offers = sorted({f"{node.host} has {node.cores} cores and {node.memory:.1f} GB for runs" for node in nodes})
            raise InputError(
                f"no node can run {job.request.method} on {job.problem.instance.name} with {' and '.join(asked)}: "
                + "; ".join(offers)
            )


def worst_case(jobs: Iterable[Job], node: Machine, count: int) -> float:
    """The seconds that `count` such nodes need if every run takes its whole time limit."""
    batches = Counter((Needs.of(job), job.request.time_limit) for job in jobs)
    at_once = {
        needs: (1 if needs.spread else count) * max(1, int(1 / node.share(needs) + 1e-9)) for needs, _ in batches
    }
    return sum(limit * -(-runs // at_once[needs]) for (needs, limit), runs in batches.items())
