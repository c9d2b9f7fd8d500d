"""A time limit for a whole command, of which the solve gets what start-up, reading and writing leave."""

from argparse import Namespace
from dataclasses import replace

from bdam import clock
from bdam.model.instance import Instance
from bdam.model.result import Result

LEAST = 0.01  # even a solve that starts late returns a scored plan and a valid bound
EXIT_SECONDS = 0.3  # for Python to unload the solvers
WRITE_SECONDS_PER_EDGE = 2e-5  # to score and write one result
PLOT_SECONDS = 1.5


def seconds_to_solve(options: Namespace, instance: Instance, result_files: int = 1) -> float:
    """What is left of the limit, less a reserve for the output. The reserve never takes more than half."""
    left = options.started + options.time_limit - clock.now()
    writing = WRITE_SECONDS_PER_EDGE * len(instance.edges) * result_files
    reserve = EXIT_SECONDS + writing + (PLOT_SECONDS if options.plot else 0)
    return max(LEAST, left / 2, left - reserve)


def with_limit_as_asked(result: Result, options: Namespace) -> Result:
    return replace(result, settings={**result.settings, "time_limit": options.time_limit})
