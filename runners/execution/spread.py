"""One solve on every node: bdam's `Cluster`, with each piece a Ray task. It lives in the process of that solve."""

import copy
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import ray

from runners.execution.orders import real_home

ATTEMPTS = 5  # of one piece whose worker or node is lost


class RayCluster:
    """The solve keeps each piece until its outcome is back, so a lost node costs only the pieces that it held."""

    def __init__(self) -> None:
        self._task = ray.remote(num_cpus=1, max_retries=0)(_work_on)
        self._seen: dict[str, int] = {}
        self._seconds: list[float] = []
        self._lost: list[str] = []
        self._began = time.process_time()
        self.cores()

    def cores(self) -> int:
        living = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]}
        self._seen |= {node: cores for node, cores in living.items() if cores}
        return sum(living.values())

    def bind(self, work: Callable[[Any, Any], Any], shared: Any) -> Callable[[Any], Any]:
        stored = ray.put((work, shared))

        def call(item: Any) -> Any:
            for _ in range(ATTEMPTS):
                try:
                    outcome, seconds = ray.get(self._task.remote([stored], item))
                except ray.exceptions.RayTaskError as error:
                    raise error.cause from None
                except ray.exceptions.RayError as error:
                    self._lost.append(type(error).__name__)
                else:
                    self._seconds.append(seconds)
                    return copy.deepcopy(outcome)  # which frees its place in the object store
            raise ChildProcessError(f"a piece was lost {ATTEMPTS} times, the last by {self._lost[-1]}")

        return call

    def stamps(self) -> dict[str, Any]:
        """`core_seconds` is the processor time of the solve's own process and of all the pieces that came back."""
        return {
            "cluster_nodes": len(self._seen),
            "cluster_cores": sum(self._seen.values()),
            "core_seconds": time.process_time() - self._began + sum(self._seconds),
            "pieces": len(self._seconds),
            "pieces_lost": len(self._lost),
        }


@contextmanager
def connected(address: str) -> Iterator[RayCluster]:
    with ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False):
        yield RayCluster()


def _work_on(stored: list[Any], item: Any) -> tuple[Any, float]:
    """Arrays in the object store are read-only, for which each kernel would be compiled again. So they are copied."""
    began = time.process_time()
    os.environ.update(real_home())
    work, shared = _fetched(stored[0])
    return work(shared, copy.deepcopy(item)), time.process_time() - began


@lru_cache(maxsize=1)
def _fetched(stored: Any) -> Any:
    return copy.deepcopy(ray.get(stored))
