"""What a solve may use, and why it has to stop."""

import math
import os
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import psutil

from bdam import clock
from bdam.engines.executor import Cluster

GB = 2**30
OVERSHOOT = 1.15  # a solve may pass its memory limit by this factor
MEMBERSHIP, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@dataclass
class Limits:
    """`deadline` is a reading of `clock.now`. `memory` is in bytes, for this process and its solvers.

    With a `cluster`, the pieces of a long search go there. Those that wait on disk lie in `scratch`, or else in the
    system's folder for temporary files.
    """

    deadline: float = math.inf
    threads: int = 1
    memory: float = math.inf
    seed: int = 0
    interrupt: threading.Event = field(default_factory=threading.Event)
    cluster: Cluster | None = None
    scratch: Path | None = None

    def remaining(self) -> float:
        return max(0.0, self.deadline - clock.now())

    def reason(self) -> str | None:
        """The `stop` word that applies now, or None while the work may go on."""
        if self.interrupt.is_set():
            return "interrupted"
        return "time-limit" if clock.now() >= self.deadline else None

    def expired(self) -> bool:
        return self.reason() is not None

    def within(self, seconds: float) -> "Limits":
        """The same limits, ending after this many seconds at the latest."""
        return replace(self, deadline=min(self.deadline, clock.now() + seconds))

    def share(self, fraction: float) -> "Limits":
        """The same limits with a positive fraction of the remaining time."""
        return self.within(fraction * self.remaining())

    def free_memory(self) -> float:
        """The bytes that this process may still take."""
        return self.memory - _process(os.getpid()).memory_info().rss


_process = cache(psutil.Process)  # making one takes longer than reading its memory


def available_cores() -> int:
    """The cores that this process may use, within the quota of its container, job or service."""
    cores = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        quota = _numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        cores += [quota[0] // quota[1]] if len(quota) == 2 else []
    return max(1, min(cores))


def available_memory() -> int:
    """The machine's memory in bytes, or the limit of this process's container, job or service if that is less."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    files = [group / name for group in _control_groups("memory") for name in names]
    return min([psutil.virtual_memory().total, *_numbers(*files)])


def _control_groups(controller: str) -> list[Path]:
    """The folder of this process's group and of each above it, since any of them may hold the limit."""
    folders = []
    with suppress(OSError):
        for _, controllers, name in (line.split(":", 2) for line in MEMBERSHIP.read_text().splitlines()):
            if not controllers or controller in controllers.split(","):  # version 2 has one tree, with no name
                own = Path(name.lstrip("/"))
                folders += [CGROUPS / (controllers and controller) / group for group in (own, *own.parents)]
    return folders


def _numbers(*files: Path) -> list[int]:
    """Those in the files that exist. "max" and −1, which mean no limit, are left out."""
    words = []
    for file in files:
        with suppress(OSError):
            words += file.read_text().split()
    return [int(word) for word in words if word.isdigit()]
