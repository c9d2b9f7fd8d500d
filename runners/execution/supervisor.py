"""Holding a run to its limits from outside its process, which is kept for the next run while it stays healthy."""

import atexit
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Pipe, wait

import psutil

from runners.execution.orders import Answer, Order
from runners.execution.stamps import ROOT, machine, now

GB = 2**30
MEMORY_SLACK = 1.15  # our engines stop themselves at the limit, and need some room to wind up
LEFTOVER = GB // 4  # a process that has grown by this much would leave the next run less than its share
WARMING_TIME = 1800.0
GLANCE, CENSUS = 0.05, 1.0  # seconds between two looks at memory, and between two searches for child processes
LOG_BYTES = 1 << 18
THREAD_CAPS = tuple(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR"))
# It waits in the worker's process group, as nobody's child, and kills the group when our end of its input closes.
SENTINEL = "exec 3<&0; (read -r _ <&3; kill -s KILL 0) &"


def python_module(name: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run a module of this very install, whatever the working folder holds."""
    search = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return [sys.executable, "-P", "-u", "-m", name], {**os.environ, "PYTHONPATH": search}


@contextmanager
def companion(module: str, *arguments: str, **environment: str) -> Iterator[None]:
    """Run a module for the length of this block. Ctrl-C does not reach it, and its input closes if we are killed."""
    command, inherited = python_module(module)
    with subprocess.Popen(
        [*command, *arguments], stdin=subprocess.PIPE, env=inherited | environment, process_group=0
    ) as process:
        try:
            yield
        finally:
            process.kill()


class Worker:
    """One process that runs `worker`. It and its children end with this process, however that ends."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self.environment = environment
        self._orders, theirs = Pipe()
        command, inherited = python_module("runners.execution.worker")
        with theirs:
            self._process = subprocess.Popen(
                [*command, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                env={**inherited, **environment},
                process_group=0,
            )
        assert self._process.stdout
        self._output = self._process.stdout
        os.set_blocking(self._output.fileno(), False)
        lifeline, self._lifeline = os.pipe()
        subprocess.run(["/bin/sh", "-c", SENTINEL], stdin=lifeline, process_group=self._process.pid, check=True)
        os.close(lifeline)
        self._family = [psutil.Process(self._process.pid)]
        self._counted, self._fresh_size = time.monotonic(), 0
        self._log, self._started = b"", now()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, order: Order) -> Answer:
        self._log, self._started = b"", now()
        try:
            self._orders.send(order)
            answer = self._watch(order)
        except (EOFError, ConnectionError):
            answer = self._obituary()
        stamps = {**machine(), "started": self._started, "ended": now(), **answer.stamps}
        self._listen()
        if ("ended" not in answer.stamps and answer.error) or self._spoilt(order):
            self.end()
        return replace(answer, stamps=stamps, log=self._log.decode(errors="replace"))

    def end(self) -> None:
        if self._orders.closed:
            return
        self._count()
        for member in self._family:
            with suppress(psutil.Error):
                member.kill()
        os.close(self._lifeline)
        self._process.wait()
        self._orders.close()
        self._output.close()

    def _watch(self, order: Order) -> Answer:
        time_limit, memory_limit = order.settings["time_limit"], order.settings["memory_limit"]
        deadline, running, sources = time.monotonic() + WARMING_TIME, False, [self._orders, self._output]
        while True:
            ready = wait(sources, GLANCE)  # type: ignore[arg-type]
            if self._output in ready and not self._listen():
                sources.remove(self._output)
            if self._orders in ready:
                if isinstance(message := self._orders.recv(), Answer):
                    return message
                self._started, running, deadline = message, True, time.monotonic() + time_limit + order.grace
                self._fresh_size = self._fresh_size or self._size()
            elif not self.alive:
                raise EOFError
            elif time.monotonic() > deadline:
                late = f"overran its time limit of {time_limit:g} s by {order.grace:g} s (grace)"
                return Answer(error=f"{late if running else 'never got ready to run'}, and was killed")
            elif running and (size := self._size() / GB) > MEMORY_SLACK * memory_limit:
                return Answer(
                    error=f"passed its memory limit of {memory_limit:.3g} GB, at {size:.3g} GB, and was killed"
                )

    def _obituary(self) -> Answer:
        try:
            status = self._process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            return Answer(error="crashed: its process stopped answering")
        if status >= 0:
            return Answer(error=f"crashed: its process ended with status {status}")
        cause = f"signal {-status} ({signal.strsignal(-status)})"
        if -status in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            return Answer(error=f"its process was ended from outside, by {cause}", lost=True)
        return Answer(error=f"crashed with {cause}")

    def _listen(self) -> bool:
        """Keep the end of what the run has printed. False once its output has closed."""
        for _ in range(16):
            if not (chunk := self._output.raw.read(1 << 16)):  # type: ignore[attr-defined]
                return chunk is None
            self._log = (self._log + chunk)[-LOG_BYTES:]
        return True

    def _spoilt(self, order: Order) -> bool:
        """Whether the run left memory behind, or a user's method left a process that may still be computing."""
        if order.user_method:
            self._count()
            if len(self._family) > 1:
                return True
        return bool(self._fresh_size) and self._size() > self._fresh_size + LEFTOVER

    def _count(self) -> None:
        self._counted = time.monotonic()
        with suppress(psutil.Error):
            self._family[1:] = self._family[0].children(recursive=True)

    def _size(self) -> int:
        if time.monotonic() > self._counted + CENSUS:
            self._count()
        size = 0
        for member in self._family:
            with suppress(psutil.Error):
                size += member.memory_info().rss
        return size


_kept: list[Worker] = []


def supervise(order: Order, environment: Mapping[str, str] | None = None) -> Answer:
    """Make one run. Libraries read their thread caps on import, so another cap needs another process."""
    wanted = {**(environment or {}), **dict.fromkeys(THREAD_CAPS, str(order.settings["threads"]))}
    if not (_kept and _kept[0].alive and _kept[0].environment == wanted):
        dismiss()
        _kept.append(Worker(wanted))
    try:
        return _kept[0].run(order)
    except BaseException:
        dismiss()
        raise


@atexit.register
def dismiss() -> None:
    while _kept:
        _kept.pop().end()
