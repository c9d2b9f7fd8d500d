"""A long run that goes on from its checkpoint. Its time limit covers all its attempts together."""

import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import bdam
from bdam.files import write_atomically
from bdam.model.instance import Instance
from bdam.model.result import Result

BEAT = 2.0  # seconds between two notes of the time that has been used
LEAST = 1.0  # seconds: enough to take up the saved plan and bound


def solve_from(folder: Path, instance: Instance, settings: Mapping[str, Any]) -> tuple[Result, float]:
    """The result, as of one unbroken run, and the seconds that earlier attempts took."""
    folder.mkdir(exist_ok=True)
    note, began, done = folder / "seconds", time.monotonic(), threading.Event()
    earlier = float(note.read_text()) if note.exists() else 0.0

    def keep_time() -> None:
        while not done.wait(BEAT):
            write_atomically(note, repr(earlier + time.monotonic() - began))

    (timer := threading.Thread(target=keep_time)).start()
    try:
        left = max(LEAST, settings["time_limit"] - earlier) if earlier else settings["time_limit"]
        result = bdam.solve(instance, **{**settings, "time_limit": left}, checkpoint=folder)
    finally:
        done.set()
        timer.join()
    return replace(
        result,
        seconds=earlier + result.seconds,
        progress=tuple(step._replace(seconds=earlier + step.seconds) for step in result.progress),
        settings={**result.settings, "time_limit": settings["time_limit"]},
    ), earlier
