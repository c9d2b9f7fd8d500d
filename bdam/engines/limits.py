"""What a solve may use, and why it has to stop."""

import math
import os
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path

import psutil

from bdam import clock

GB = 2**30


@dataclass
class Limits:
    """`deadline` is a reading of `clock.now`. `memory` is in bytes, for this process and its solvers."""

    deadline: float = math.inf
    threads: int = 1
    memory: float = math.inf
    seed: int = 0
    interrupt: threading.Event = field(default_factory=threading.Event)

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
        return self.memory - psutil.Process().memory_info().rss


def available_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _cgroup("cpu.max") or _cgroup("cpu/cpu.cfs_quota_us") + _cgroup("cpu/cpu.cfs_period_us")
    return max(1, min(cores, quota[0] // quota[1])) if len(quota) == 2 else cores


def available_memory() -> int:
    """The machine's memory in bytes, or a container's limit if that is less."""
    return min([psutil.virtual_memory().total, *_cgroup("memory.max"), *_cgroup("memory/memory.limit_in_bytes")])


def _cgroup(name: str) -> list[int]:
    """The numbers in a control-group file; none where it is missing or says that there is no limit."""
    try:
        words = Path("/sys/fs/cgroup", name).read_text().split()
    except OSError:
        return []
    return [int(word) for word in words] if all(word.isdigit() for word in words) else []
