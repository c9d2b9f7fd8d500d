"""Which run goes to which node, and what happens when a worker or a node is lost."""

import math
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from runners.execution.cluster import RayClient
from runners.execution.nodes import Machine, Needs, check_fit
from runners.execution.orders import Answer, Order
from runners.execution.stamps import machine, now
from runners.planning.arms import SOLO_METHODS
from runners.planning.jobs import Job
from runners.tracking.console import BrokenOff

TICK, ROLL_CALL = 0.2, 1.0  # the longest wait for an answer, and the seconds between two looks at the nodes
FULL = 1 + 1e-9
MOST_WISHES = 200  # waiting runs that an autoscaler is shown at once


class Sent(NamedTuple):
    job: Job
    node: Machine
    order: Order
    when: str


class Finished(NamedTuple):
    """`lost` holds the cause of each earlier attempt's loss."""

    sent: Sent
    answer: Answer
    lost: list[str]


@dataclass(frozen=True)
class Policy:
    """`wait` is in seconds: for the first `nodes` to join, and for another when none is left.

    An exact run with a time limit of `checkpoint_from` or more keeps a checkpoint under the folder `checkpoints`.
    """

    retries: int
    grace: float
    nodes: int
    wait: float
    proofs: bool = False
    checkpoint_from: float | None = None
    checkpoints: Path | None = None


class Scheduler:
    """Solo runs go first, so none starves: while one waits, the nodes that it fits take no shared run.
    Before them go the runs that are spread over the whole cluster, each from the first node that fits it.

    A node rehearses before its first run, alone, so that kernels are compiled once. It does so again after a loss,
    so that a dead node which Ray has not yet noticed uses up no run's retries.
    """

    def __init__(self, cluster: RayClient, jobs: Collection[Job], policy: Policy, say: Callable[[str], None]) -> None:
        self.sent: dict[int, Sent] = {}
        self._cluster, self._jobs, self._policy, self._say = cluster, jobs, policy, say
        self._waiting: dict[Needs, deque[Job]] = defaultdict(deque)
        for job in jobs:
            self._waiting[Needs.of(job)].append(job)
        self._samples = list({job.kernels: job for job in jobs}.values())
        self._nodes: dict[str, Machine] = {}
        self._rehearsals: dict[str, list[Job]] = {}
        self._failed_rehearsals: Counter[str] = Counter()
        self._lost: dict[str, list[str]] = defaultdict(list)
        self._called, self._last_busy, self._gathered = -math.inf, time.monotonic(), False

    @property
    def done(self) -> bool:
        return not any(self._waiting.values()) and all(sent.order.rehearsal for sent in self.sent.values())

    def step(self) -> Iterator[Finished]:
        """Send what fits, wait a moment, and give the runs that have ended for good."""
        if time.monotonic() > self._called + ROLL_CALL:
            yield from self._call_roll()
        for node in self._nodes.values() if self._gathered else ():
            self._fill(node)
        if not self.sent:
            self._wait_for_nodes()
            return
        self._last_busy = time.monotonic()
        for ticket, answer in self._cluster.answers(TICK):
            yield from self._settle(ticket, answer)

    def _call_roll(self) -> Iterator[Finished]:
        self._called = time.monotonic()
        self._nodes = {node.id: node for node in self._cluster.nodes()}
        if not self._gathered and len(self._nodes) >= self._policy.nodes:
            check_fit(self._jobs, self._nodes.values())
            self._gathered = True
        for ticket, sent in list(self.sent.items()):
            if sent.node.id not in self._nodes:
                self._cluster.cancel(ticket)
                yield from self._settle(ticket, Answer(error="its node left the cluster", lost=True))
        largest = max((node.cores for node in self._nodes.values()), default=1)
        waiting = map(Needs.of, islice(chain(*self._waiting.values()), MOST_WISHES))
        sizes = [(max(each.threads or 1, largest if each.solo else 1), each.memory or 0) for each in waiting]
        self._cluster.wish(sizes, self._nodes)

    def _wait_for_nodes(self) -> None:
        if not self.done and time.monotonic() > self._last_busy + self._policy.wait:
            joined = f"only {len(self._nodes)} of {self._policy.nodes} nodes joined"
            problem = "no node is left that can make the remaining runs" if self._gathered else joined
            raise BrokenOff(f"{problem}, after {self._policy.wait:g} s (ray.wait)")
        time.sleep(TICK)

    def _fill(self, node: Machine) -> None:
        here = [sent for sent in self.sent.values() if sent.node.id == node.id]
        if rehearsals := self._rehearsals.setdefault(node.id, list(self._samples)):
            if not here and self._failed_rehearsals[node.id] <= self._policy.retries:
                self._send(rehearsals[0], node, rehearsal=True)
            return
        if any(sent.job.solo for sent in here) or any(sent.order.spread for sent in self.sent.values()):
            return
        load = sum(node.share(Needs.of(sent.job)) for sent in here)
        for needs, jobs in sorted(self._waiting.items(), key=lambda entry: (not entry[0].spread, not entry[0].solo)):
            while jobs and node.fits(needs):
                if load + node.share(needs) > self._room(needs) or (needs.spread and not self._all_ready()):
                    return
                self._send(jobs.popleft(), node)
                load += node.share(needs)
                if needs.solo:
                    return

    def _all_ready(self) -> bool:
        """Whether every node is idle, and has its kernels or has been left out."""
        unready = [node for node in self._nodes if self._rehearsals.get(node, True)]
        return not self.sent and all(self._failed_rehearsals[node] > self._policy.retries for node in unready)

    def _room(self, needs: Needs) -> float:
        """While shared runs are plenty, a second round of them waits on each node, so no core waits for the driver."""
        plenty = len(self._waiting[needs]) > 2 * sum(node.cores for node in self._nodes.values())
        return 2 * FULL if plenty and not needs.solo else FULL

    def _send(self, job: Job, node: Machine, rehearsal: bool = False) -> None:
        order = node.order(job, self._policy.grace, rehearsal)
        if rehearsal:  # a job that is too large for this node still has kernels in common with others
            order = replace(order, settings={**order.settings, "memory_limit": node.memory})
        elif job.request.method in SOLO_METHODS:
            policy = self._policy
            long = policy.checkpoint_from is not None and job.request.time_limit >= policy.checkpoint_from
            folder = str(policy.checkpoints / job.id) if long and policy.checkpoints else None
            order = replace(order, checkpoint=folder, proof=policy.proofs)
        cores = node.cores if rehearsal else node.cores_for(Needs.of(job))
        self.sent[self._cluster.send(order, node, cores)] = Sent(job, node, order, now())

    def _settle(self, ticket: int, answer: Answer) -> Iterator[Finished]:
        job, node, order, _ = sent = self.sent.pop(ticket)
        if order.rehearsal:
            self._rehearsed(node, answer)
        elif not answer.lost:
            yield Finished(sent, answer, self._lost.pop(job.id, []))
        else:
            self._rehearsals[node.id] = [job]
            earlier, attempts = self._lost[job.id], self._policy.retries + 1
            if len(earlier) + 1 == attempts:
                error = f"lost in {attempts} of {attempts} attempts: {answer.error}"
                yield Finished(sent, replace(answer, error=error), self._lost.pop(job.id))
                return
            earlier.append(f"on {node.host}: {answer.error}")
            self._say(f"Lost run {job.id} {earlier[-1]}. Retry {len(earlier)} of {self._policy.retries} follows.")
            self._waiting[Needs.of(job)].appendleft(job)

    def _rehearsed(self, node: Machine, answer: Answer) -> None:
        """An error inside the solver is left for the run itself to report."""
        if answer.lost:
            self._failed_rehearsals[node.id] += 1
            if self._failed_rehearsals[node.id] > self._policy.retries:
                self._say(f"Leaving out the node {node.host}, which cannot start a run: {answer.error}")
            return
        self._failed_rehearsals[node.id] = 0
        self._rehearsals[node.id].pop(0)
        if not self._rehearsals[node.id] and answer.stamps["source"] != machine()["source"]:
            self._say(f"Warning: the node {node.host} has another version of bdam's code than the driver.")
