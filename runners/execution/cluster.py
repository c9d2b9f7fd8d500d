"""Ray: starting or joining it, and sending orders to its nodes. No other module imports it."""

import logging
import os
import secrets
import site
import socket
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from bdam.engines.limits import GB
from bdam.errors import InputError
from runners.execution.nodes import Node
from runners.execution.orders import Answer, Order
from runners.execution.supervisor import companion, supervise

# Ray reads these on import. By default it reports usage, and under `uv run` it uploads the working folder.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# Without the first, Ray finds its own address by opening a socket towards a public one.
LOCAL = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "token"}
OPTIONS = {"logging_level": logging.ERROR, "log_to_driver": False}
OBJECT_STORE = GB // 4  # only orders and answers pass through it, and it overflows to disk
LONGEST_TEMPORARY = 25  # characters: Ray's sockets lie deep in its folder, and their paths may have 103

Ticket = Any


class Cluster:
    """`environment` is added to that of the solvers' processes."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        import ray

        self._ray, self._environment = ray, environment
        self._task = ray.remote(max_retries=0)(supervise)
        self._placed: dict[tuple[str, int, float], Any] = {}

    def nodes(self) -> list[Node]:
        """The living nodes that have cores for runs."""
        return [
            Node(node["NodeID"], node["NodeManagerHostname"], int(has["CPU"]), has["memory"] / GB)
            for node in self._ray.nodes()
            if node["Alive"] and (has := node["Resources"]).get("CPU", 0) >= 1
        ]

    def send(self, order: Order, node: Node, cores: int) -> Ticket:
        """Ray starts it once the cores and the memory are free, so the runs of another sweep are respected too."""
        place = (node.id, cores, order.settings["memory_limit"])
        if place not in self._placed:
            memory = max(1, int(order.settings["memory_limit"] * GB) - 1)
            selector = {"ray.io/node-id": node.id}
            self._placed[place] = self._task.options(num_cpus=cores, memory=memory, label_selector=selector)
        return self._placed[place].remote(order, self._environment)

    def answers(self, tickets: Collection[Ticket], seconds: float) -> list[tuple[Ticket, Answer]]:
        """Those that are in, after waiting up to this long for the first."""
        waiting = list(tickets)
        self._ray.wait(waiting, timeout=seconds)
        ready, _ = self._ray.wait(waiting, num_returns=len(waiting), timeout=0)
        return [(ticket, self._answer(ticket)) for ticket in ready]

    def cancel(self, ticket: Ticket) -> None:
        self._ray.cancel(ticket, force=True)

    def _answer(self, ticket: Ticket) -> Answer:
        try:
            return self._ray.get(ticket)
        except self._ray.exceptions.RayError as error:
            lines = str(error).strip().splitlines() or [""]
            said = lines[-1] if isinstance(error, self._ray.exceptions.RayTaskError) else lines[0]
            return Answer(error=f"{type(error).__name__}: {said[:200]}", lost=True, log=str(error))


@contextmanager
def started(machine: Node) -> Iterator[Cluster]:
    """A Ray of our own, which talks on loopback alone and leaves nothing behind."""
    short = None if len(tempfile.gettempdir()) <= LONGEST_TEMPORARY else "/tmp"
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory(prefix="bdam-", dir=short, ignore_cleanup_errors=True))
        stack.enter_context(companion("runners.execution.janitor", str(os.getpid()), home))
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # only this stops Ray's probes for a cloud
        stack.enter_context(_environment(QUIET | LOCAL | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}))
        import ray

        stack.callback(ray.shutdown)
        with _environment({"HOME": home, "PYTHONUSERBASE": site.getuserbase()}):  # for `pip --user`
            ray.init(
                address="local",
                num_cpus=machine.cores,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=OBJECT_STORE,
                _memory=int(machine.memory * GB),
                _temp_dir=home,
                **OPTIONS,
            )
        yield Cluster({"HOME": str(Path.home())})


@contextmanager
def joined(address: str) -> Iterator[Cluster]:
    """A running cluster, of which this machine is a node."""
    _check_reachable(address)
    with _environment(QUIET):
        import ray

        try:
            try:
                ray.init(address=address, **OPTIONS)
            except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
                raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
            yield Cluster({})
        finally:
            ray.shutdown()


def _check_reachable(address: str) -> None:
    """Ray itself would try for many minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "/" in host or not host or not port.isdigit():
        raise InputError(f"ray.address is auto or the head's HOST:PORT, not {address!r}")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"no Ray cluster answers at {address}: {error}") from None


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
