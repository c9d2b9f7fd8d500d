"""Child processes that compile kernels into the cache, since Numba compiles on one core in each process."""

import logging
import pkgutil
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

from bdam.processes import Child, parent

COMPILER_BYTES = 2**30  # to allow for each child


class Compilers:
    """Up to `count` children, each started when there is work for it. All have ended once the `with` block is left."""

    def __init__(self, count: int) -> None:
        self._pool, self._ending = ThreadPoolExecutor(count, "bdam-compiler"), threading.Event()
        self._children: dict[int, Child] = {}  # by the thread that waits for it

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        self._pool.shutdown(cancel_futures=True)
        for child in self._children.values():
            child.end()

    def submit(self, function: str, argument: Any) -> Future[float]:
        """Have a child call "module:function". The future gives the seconds, or raises ChildProcessError."""
        return self._pool.submit(self._call, function, argument)

    def _call(self, function: str, argument: Any) -> float:
        if (thread := threading.get_ident()) not in self._children:
            self._children[thread] = Child("bdam.compilers")
        child, began = self._children[thread], time.monotonic()
        child.send((function, argument))
        for news in child.watch():
            if news is True or self._ending.is_set():
                return time.monotonic() - began
        raise ChildProcessError(f"compiling failed: {child.last_words()}")


if __name__ == "__main__":
    logging.disable()
    with suppress(EOFError), parent() as channel:
        while True:
            name, given = channel.recv()
            pkgutil.resolve_name(name)(given)
            channel.send(True)
