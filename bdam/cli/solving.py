"""What the commands that solve share: limits that cover reading and writing too, and an answer that is kept."""

import _thread
import signal
import threading
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import bdam
from bdam import clock, formats
from bdam.cli.options import network_keywords, solve_keywords
from bdam.cli.progress import ProgressLine
from bdam.drawing.pictures import page_columns
from bdam.engines.limits import GB, OVERSHOOT, Limits
from bdam.errors import SolverError
from bdam.model.instance import Instance
from bdam.model.result import Result
from bdam.processes import GLANCE, signals_held

Answer = TypeVar("Answer")
LEAST = 0.01  # even a solve that starts late returns a scored plan and a valid bound
LATE = 2.0  # seconds past the limit that are worth a warning
EXIT_SECONDS = 0.3  # for Python to unload the solvers
WRITE_SECONDS_PER_EDGE = 2e-5  # to score and write one result
PLOT_SECONDS = 1.5
SMALL = 0.25 * GB  # a lower memory limit is passed by Python and the kernels, whatever the file


def read_within_limits(options: Namespace, **overrides: Any) -> Instance:
    """The network. Reading ends as soon as it passes the memory limit, and says so when it passes the time limit."""
    memory = max(SMALL, OVERSHOOT * GB * options.memory_limit) if options.memory_limit else float("inf")
    limits, done = Limits(options.started + options.time_limit + LATE, memory=memory), threading.Event()

    def watch() -> None:
        while not done.wait(GLANCE):
            if limits.free_memory() < 0:
                limits.interrupt.set()
                return _thread.interrupt_main(signal.SIGTERM)
            if limits.expired():
                limits.deadline = float("inf")
                warnings.warn("reading has used up --time-limit: bdam will end late, with no search", stacklevel=1)
        return None

    watcher = threading.Thread(target=watch)
    try:
        try:
            watcher.start()
            return formats.read(options.file, **network_keywords(options) | overrides)
        finally:
            done.set()
            watcher.join()
    except KeyboardInterrupt:
        if not limits.interrupt.is_set():
            raise
        raise MemoryError(f"reading {options.file} takes more than --memory-limit {options.memory_limit:g}") from None


def solved(
    options: Namespace, name: str, instance: Instance, *arguments: Any, write: Callable[[Answer], None], files: int = 1
) -> Answer:
    """Call bdam's function of this name, and write its answer, as well as that which a failed solver leaves."""
    page_columns(instance, options.columns)  # a mistyped one is refused before the solve
    try:
        with ProgressLine(options.started, quiet=options.quiet) as progress:
            function = getattr(bdam, name)  # slow to import, so bad input is refused first
            seconds = seconds_to_solve(options, instance, files)
            answer = function(instance, *arguments, time_limit=seconds, progress=progress, **solve_keywords(options))
    except SolverError as error:
        if hasattr(error, "result"):
            with signals_held():
                write(error.result)
        raise
    from bdam.methods.cold import ColdStart

    with signals_held():
        ColdStart(instance, Limits()).run(lambda: write(answer))  # the words and the picture need kernels too
    return answer


def seconds_to_solve(options: Namespace, instance: Instance, files: int = 1) -> float:
    """What is left of the limit, less a reserve for the output. The reserve never takes more than half."""
    left = options.started + options.time_limit - clock.now()
    crowding = max(1.0, (options.time_limit - left) / time.process_time())  # on a busy machine all of it takes longer
    writing = WRITE_SECONDS_PER_EDGE * len(instance.edges) * files * crowding
    reserve = EXIT_SECONDS + writing + (PLOT_SECONDS if getattr(options, "plot", None) else 0)
    if writing > left / 2 + LATE and left > -LATE:
        warnings.warn(f"scoring and writing can take {writing:.0f} s, so --time-limit may be passed", stacklevel=1)
    return max(LEAST, left / 2, left - reserve)


def with_limit_as_asked(result: Result, options: Namespace) -> Result:
    return replace(result, settings={**result.settings, "time_limit": options.time_limit})
