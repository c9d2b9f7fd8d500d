"""One timed solve, in a process of its own."""

import multiprocessing
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

from bdam.model.documents import Document
from bdam.model.instance import Instance

PATIENCE = 0.1  # seconds between two looks at the memory
GRACE = 120.0  # seconds past its time limit, after which a solve counts as hung
NEGLIGIBLE = 0.01  # the share of a solve's time that may have gone to loading kernels


class Failed(Exception):
    """The solve gave no result."""


def measure(instance: Instance, settings: dict[str, Any], *, may_restart: bool = True) -> tuple[Document, int]:
    """The result of `bdam.solve`, and the peak resident bytes of its process and solvers together."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_solve, args=(theirs,))
    process.start()
    theirs.close()
    watched, peak, give_up = psutil.Process(process.pid), 0, None
    try:
        ours.send((instance, settings, may_restart))
        while True:
            if ours.poll(PATIENCE):
                kind, content = ours.recv()
                if kind == "failed":
                    raise Failed(content)
                if kind == "compiled":  # the compiler's memory is not the solve's
                    return measure(instance, settings, may_restart=False)
                if kind == "result":
                    return content[0], max(peak, content[1])
                give_up = time.monotonic() + settings["time_limit"] + GRACE if kind == "started" else None
            elif give_up:
                peak = max(peak, _resident(watched))
                if time.monotonic() > give_up:
                    raise Failed(f"still running {GRACE:g} s after its time limit")
    except (EOFError, ConnectionError):
        process.join()
        raise Failed(f"its process ended with status {process.exitcode}") from None
    finally:
        for member in _family(watched):
            with suppress(psutil.Error):
                member.kill()
        process.join()
        ours.close()


def _solve(parent: Connection) -> None:
    from numba.core.event import install_recorder, install_timer

    import bdam
    from bdam.model.documents import result_document
    from runners.warm import warm_for

    try:
        instance, settings, may_restart = parent.recv()
        with install_recorder("numba:compile") as compiled:
            warm_for(instance, settings["method"], settings["engine"])
        if compiled.buffer and may_restart:
            parent.send(("compiled", None))
            return
        for _ in range(2):
            waits: list[float] = []
            parent.send(("started", None))
            with install_timer("numba:compiler_lock", waits.append):
                result = bdam.solve(instance, **settings)
            resident = _resident(psutil.Process())
            parent.send(("ended", None))
            if sum(waits) <= NEGLIGIBLE * result.seconds:
                break  # otherwise it met a kernel that warming had missed
        if result.stop != "interrupted":
            parent.send(("result", (result_document(result), resident)))
    except KeyboardInterrupt:
        pass
    except Exception as error:
        parent.send(("failed", f"{type(error).__name__}: {error}"))


def _family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def _resident(process: psutil.Process) -> int:
    total = 0
    for member in _family(process):
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total
