"""Starting or joining a Ray cluster, and sending orders to its nodes."""

import secrets
import site
import socket
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bdam.engines.limits import GB
from bdam.errors import InputError
from bdam.processes import Child
from runners.execution.nodes import Machine
from runners.execution.orders import REAL_HOME, Answer, Order
from runners.tracking.console import BrokenOff

DRIVER = "runners.execution.driver"
# By default Ray reports usage, and under `uv run` it uploads the working folder.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# Without the first, Ray finds its own address by opening a socket towards a public one.
# Without the last, runs have so low a priority that any other busy program takes nearly all of their time limit.
LOCAL = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "token", "RAY_worker_niceness": "0"}
OBJECT_STORE = GB // 4  # only orders and answers pass through it, and it overflows to disk
LONGEST_TEMPORARY = 25  # characters: Ray's sockets lie deep in its folder, and their paths may have 103


class RayClient:
    """`remedy` says what to do if it is lost."""

    def __init__(self, driver: Child, remedy: str, may_grow: bool) -> None:
        self._driver, self._remedy, self._may_grow = driver, remedy, may_grow
        self._wished: object = None

    def nodes(self) -> list[Machine]:
        """The living nodes that have cores for runs."""
        return [Machine(*facts) for facts in self._call("nodes")]

    def send(self, order: Order, node: Machine, cores: int) -> int:
        """Ray starts it once the cores and the memory are free, so the runs of another sweep are respected too."""
        return self._call("send", order, node.id, cores)

    def answers(self, seconds: float) -> list[tuple[int, Answer]]:
        """Those that are in, each with its ticket from `send`, after waiting up to this long for the first."""
        return self._call("answers", seconds)

    def cancel(self, ticket: int) -> None:
        self._call("cancel", ticket)

    def wish(self, sizes: list[tuple[int, float]], living: Collection[str]) -> None:
        """Show an autoscaler the cores and GB of the runs that are waiting."""
        if self._may_grow and (wished := (sizes, sorted(living))) != self._wished:
            self._wished = wished
            self._call("wish", *wished)

    def _call(self, *call: Any) -> Any:
        self._driver.send(call)
        try:
            return self._driver.receive()[0]
        except ChildProcessError as error:
            raise BrokenOff(f"{self._remedy} Ray's last words: {str(error)[:300]}") from None


@contextmanager
def started(machine: Machine) -> Iterator[RayClient]:
    """A Ray of our own, which talks on loopback alone and leaves nothing behind."""
    home = tempfile.mkdtemp(prefix="bdam-", dir=None if len(tempfile.gettempdir()) <= LONGEST_TEMPORARY else "/tmp")
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # only this stops Ray's probes for a cloud
    private = {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": home, "HOME": home}
    private |= {REAL_HOME: str(Path.home()), "PYTHONUSERBASE": site.getuserbase()}
    options = {
        "address": "local",
        "num_cpus": machine.cores,
        "num_gpus": 0,
        "include_dashboard": False,
        "object_store_memory": OBJECT_STORE,
        "_memory": int(machine.memory * GB),
        "_temp_dir": home,
    }
    with Child(DRIVER, QUIET | LOCAL | private, scratch=home) as driver:
        cluster = RayClient(driver, "Ray has stopped on this machine.", may_grow=False)
        cluster._call("start", options)
        yield cluster


@contextmanager
def joined(address: str) -> Iterator[RayClient]:
    """A running cluster, of which this machine is a node."""
    _check_reachable(address)
    with Child(DRIVER, QUIET) as driver:
        cluster = RayClient(driver, f"the head at {address} was lost: start the cluster again.", may_grow=True)
        try:
            cluster._call("start", {"address": address})
        except BrokenOff:
            raise InputError(f"cannot join the Ray cluster at {address}: {driver.last_words()}") from None
        yield cluster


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
