"""The anchor on HiGHS."""

import atexit
import math
import os
import time
from collections import defaultdict
from collections.abc import Generator
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
import pulp

from bdam.engines.limits import Limits
from bdam.engines.milp.engine import GAP, Finding, MilpEngine, within_limits
from bdam.engines.milp.model import watched
from bdam.errors import SolverError
from bdam.processes import Child

BRIEF = 1.0  # seconds: a worker that answered this fast holds little memory, and is kept for the next problem
OPTIONS = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": GAP, "mip_feasibility_tolerance": 1e-7}

_idle: defaultdict[int, list[Child]] = defaultdict(list)  # by their parent, since a fork inherits this


class HighsEngine(MilpEngine):
    name = "highs"

    def build(self) -> str:
        return f"HiGHS {version('highspy')}"

    def search(self, problem: pulp.LpProblem, limits: Limits) -> Generator[Finding, None, None]:
        variables = problem.variables()
        request = {
            "options": {**OPTIONS, "threads": limits.threads, "random_seed": limits.seed % 2**31},
            "model": _arrays(problem, variables, limits),
            "integer": problem.isMIP(),
        }
        worker, started, status = _worker(), time.monotonic(), None
        try:
            worker.send(request)
            for news in within_limits(worker, limits, worker.process.kill, grace=1.0):
                if isinstance(news, dict):
                    if status := news.get("status"):
                        break
                    yield _finding(news, variables)
        finally:
            if status and time.monotonic() - started < BRIEF and not limits.expired():
                _idle[os.getpid()].append(worker)
            else:
                worker.end()
        if status in ("Optimal", "Infeasible"):
            yield _finding(news, variables)
        elif not limits.expired():
            raise SolverError(f"HiGHS failed: {status or worker.last_words()}")


def _finding(news: dict[str, Any], variables: list[pulp.LpVariable]) -> Finding:
    values = {variables[column].name: value for column, value in news["values"]} if "values" in news else None
    return Finding(-news.get("bound", -math.inf), values)


def _worker() -> Child:
    with suppress(IndexError):
        while not (worker := _idle[os.getpid()].pop()).alive:
            worker.end()
        return worker
    return Child("bdam.engines.milp.highs_worker", {"OPENBLAS_NUM_THREADS": "1"})


@atexit.register
def _end_idle_workers() -> None:
    for worker in _idle.pop(os.getpid(), ()):
        worker.end()


def _arrays(problem: pulp.LpProblem, variables: list[pulp.LpVariable], limits: Limits) -> tuple[Any, ...]:
    """The arguments of `Highs.passModel`: the negated objective to minimise, and the matrix by rows."""
    column = {variable.name: position for position, variable in enumerate(variables)}
    rows, starts, entries = problem.constraints(), [], []
    columns: list[int] = []
    for row in watched(rows, limits):
        starts.append(len(columns))
        columns += [column[variable.name] for variable in row.keys()]  # noqa: SIM118
        entries += row.values()
    by_rows, minimise = 2, 1
    return (
        *(len(variables), len(rows), len(entries), by_rows, minimise, 0.0),
        np.array([-problem.objective.get(variable, 0.0) for variable in variables], float),
        *_ranges(variables),
        *_ranges(rows),
        np.array(starts, np.int32),
        np.array(columns, np.int32),
        np.array(entries, float),
        np.array([variable.cat == pulp.LpInteger for variable in variables], np.int32),
    )


def _ranges(items: list[Any]) -> list[Any]:
    """The lower and the upper limits of variables or rows."""
    lower = [-math.inf if item.getLb() is None else item.getLb() for item in items]
    upper = [math.inf if item.getUb() is None else item.getUb() for item in items]
    return [np.array(lower, float), np.array(upper, float)]
