"""A solver in a process of its own, so that the limits hold whatever it does."""

import os
import select
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import psutil

from bdam.engines.limits import Limits

PATIENCE = 0.05  # seconds between two looks at the limits


def watch(
    process: subprocess.Popen[bytes], output: int, limits: Limits, wind_up: Callable[[], None], grace: float
) -> Iterator[str]:
    """The solver's lines, until its output ends or `grace` seconds after it was asked to wind up at a limit.

    Ends with MemoryError if that limit was the memory. The caller kills the process.
    """
    pending, give_up, out_of_memory, next_look = b"", None, False, 0.0
    while give_up is None or time.monotonic() < give_up:
        if give_up is None and time.monotonic() >= next_look:
            next_look = time.monotonic() + PATIENCE
            out_of_memory = _resident(process) > limits.free_memory()
            if out_of_memory or limits.expired():
                wind_up()
                give_up = time.monotonic() + (grace / 4 if out_of_memory else grace)
        if select.select([output], [], [], PATIENCE)[0]:
            if not (chunk := _read(output)):
                break
            *lines, pending = (pending + chunk).split(b"\n")
            yield from (line.decode(errors="replace").strip() for line in lines)
    if out_of_memory:
        raise MemoryError


def end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(BrokenPipeError):
            pipe.close()


def _read(output: int) -> bytes:
    try:
        return os.read(output, 1 << 16)
    except OSError:  # how Linux reports the end of a terminal's output
        return b""


def _resident(process: subprocess.Popen[bytes]) -> int:
    try:
        return psutil.Process(process.pid).memory_info().rss
    except psutil.Error:
        return 0
