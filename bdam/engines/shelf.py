"""Rows that wait for their turn: in memory while there is room, and otherwise on disk."""

import os
import shutil
import tempfile
import threading
import weakref

import numpy as np

from bdam.compiled import Ints
from bdam.engines.limits import Limits

WORKING_SHARE, WORKING_BYTES = 0.2, 200 * 2**20  # of the memory limit, and for each thread: left free for the work
FEW_BYTES = 2**17  # that stay in memory without a look at the limit
DISK_SHARE = 0.5  # of the free disk, that a search may plan to take


def capacity(limits: Limits) -> float:
    """The bytes that can wait, in memory and on disk together."""
    return limits.free_memory() + DISK_SHARE * shutil.disk_usage(limits.scratch or tempfile.gettempdir()).free


class Shelf:
    """Its file has no name, so it goes when the last of its rows do, or however the process ends."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._lock, self._end = limits, threading.Lock(), 0
        self.descriptor = -1

    def put(self, rows: Ints) -> "Ints | OnDisk":
        """`rows` is a contiguous matrix of 32-bit numbers. Raises MemoryError if the disk cannot take it."""
        limits = self._limits
        working = WORKING_SHARE * limits.memory + WORKING_BYTES * limits.threads
        if rows.nbytes <= FEW_BYTES or limits.free_memory() >= working:
            return rows
        data, done = rows.data.cast("B"), 0
        try:
            with self._lock:
                if self.descriptor < 0:
                    file = tempfile.TemporaryFile(dir=limits.scratch)  # noqa: SIM115
                    self.descriptor, _ = file.fileno(), weakref.finalize(self, file.close)
                start, self._end = self._end, self._end + rows.nbytes
            while done < len(data):
                done += os.pwrite(self.descriptor, data[done:], start + done)
        except OSError:
            raise MemoryError from None
        return OnDisk(self, start, *rows.shape)


class OnDisk:
    """A slice of it reads those rows."""

    def __init__(self, shelf: Shelf, start: int, count: int, width: int) -> None:
        self._shelf, self._start, self._count, self._width = shelf, start, count, width

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, part: slice) -> Ints:
        low, high, _ = part.indices(self._count)
        rows, start, done = np.empty((high - low, self._width), np.int32), self._start + 4 * self._width * low, 0
        while done < rows.nbytes:
            if not (read := os.preadv(self._shelf.descriptor, [rows.data.cast("B")[done:]], start + done)):
                raise OSError("a file of waiting states has been cut short")
            done += read
        return rows
