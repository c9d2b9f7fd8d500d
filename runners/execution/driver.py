"""The process that talks to Ray. `cluster` calls its methods from the sweep, which never imports Ray.

Ray ends this process when it loses its head, and a local Ray's own processes end with it.
"""

import itertools
import logging
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import ray

from bdam.engines.limits import GB
from bdam.processes import parent
from runners.execution.orders import Answer, Order
from runners.execution.supervisor import supervise

NODE = "ray.io/node-id"


class Driver:
    def start(self, options: dict[str, Any]) -> None:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
        self._numbers = itertools.count()
        self._run, self._nothing = ray.remote(max_retries=0)(supervise), ray.remote(max_retries=0)(lambda: None)
        self._sent: dict[int, Any] = {}
        self._placed: dict[tuple[str, int, int], Any] = {}
        self._wishes: list[Any] = []

    def nodes(self) -> list[tuple[str, str, int, float]]:
        """This machine's comes first."""
        own = ray.get_runtime_context().get_node_id()
        return [
            (node["NodeID"], node["NodeManagerHostname"], int(has["CPU"]), has["memory"] / GB)
            for node in sorted(ray.nodes(), key=lambda node: node["NodeID"] != own)
            if node["Alive"] and (has := node["Resources"]).get("CPU", 0) >= 1
        ]

    def send(self, order: Order, node: str, cores: int) -> int:
        if order.spread:  # its cores are left to its pieces
            order, cores = replace(order, cluster=ray.get_runtime_context().gcs_address), 0
        memory = max(1, int(order.settings["memory_limit"] * GB) - 1)
        if (place := (node, cores, memory)) not in self._placed:
            self._placed[place] = self._run.options(num_cpus=cores, memory=memory, label_selector={NODE: node})
        self._sent[ticket := next(self._numbers)] = self._placed[place].remote(order)
        return ticket

    def answers(self, seconds: float) -> list[tuple[int, Answer]]:
        tickets = {task: ticket for ticket, task in self._sent.items()}
        ray.wait(list(tickets), timeout=seconds)
        ready, _ = ray.wait(list(tickets), num_returns=len(tickets), timeout=0)
        return [(tickets[task], _answer(self._sent.pop(tickets[task]))) for task in ready]

    def cancel(self, ticket: int) -> None:
        ray.cancel(self._sent.pop(ticket), force=True)

    def wish(self, sizes: Collection[tuple[int, float]], living: Collection[str]) -> None:
        """Queue an empty task of each size for a node that does not exist yet, since an autoscaler sees only queues.

        Unlike a request to the autoscaler, these go when the sweep does.
        """
        for task in self._wishes:
            ray.cancel(task)
        elsewhere = {NODE: f"!in({','.join(living)})"} if living else None
        self._wishes = [
            self._nothing.options(num_cpus=cores, memory=int(memory * GB), label_selector=elsewhere).remote()
            for cores, memory in sizes
        ]


def _answer(task: Any) -> Answer:
    try:
        return ray.get(task)
    except ray.exceptions.RayError as error:
        lines = str(error).strip().splitlines() or [""]
        said = lines[-1] if isinstance(error, ray.exceptions.RayTaskError) else lines[0]
        return Answer(error=f"{type(error).__name__}: {said[:200]}", lost=True, log=str(error))


if __name__ == "__main__":
    sweep, driver = parent(), Driver()
    while True:
        name, *arguments = sweep.recv()
        sweep.send([getattr(driver, name)(*arguments)])
