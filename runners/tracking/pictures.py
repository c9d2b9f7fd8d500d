"""Drawing the plans of many runs, on all cores."""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from runners.tracking.record import Record

WORTH_A_PROCESS = 20  # pictures


def pictures(record: Record, run_ids: Sequence[str], cores: int) -> Iterator[bytes | str]:
    """For each run, its plan as a PNG file, or the reason why there is none."""
    if (processes := min(cores, len(run_ids) // WORTH_A_PROCESS)) < 2:
        yield from map(partial(_picture, record), run_ids)
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield from pool.map(partial(_picture, record), run_ids)
    finally:
        pool.shutdown(cancel_futures=True)


def _picture(record: Record, run_id: str) -> bytes | str:
    from bdam.drawing.plan import save_plan

    with tempfile.TemporaryDirectory(prefix="bdam-picture-") as folder:
        try:
            save_plan(record.result(run_id), Path(folder, "plan.png"))
        except (ValueError, MemoryError) as error:
            return f"{type(error).__name__}: {error}"
        return Path(folder, "plan.png").read_bytes()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def leave() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave, daemon=True).start()
