"""The anchor on HiGHS."""

import atexit
import json
import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Generator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from bdam.engines.limits import Limits
from bdam.engines.milp.engine import GAP, Finding, MilpEngine
from bdam.engines.milp.model import watched
from bdam.engines.milp.process import end, watch
from bdam.errors import SolverError

BRIEF = 1.0  # seconds: a worker that answered this fast holds little memory, and is kept for the next problem
OPTIONS = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": GAP, "mip_feasibility_tolerance": 1e-7}

_idle: list[subprocess.Popen[bytes]] = []
os.register_at_fork(after_in_child=_idle.clear)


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
        worker, started, status, said = _worker(), time.monotonic(), None, ""
        assert worker.stdin and worker.stdout
        try:
            with suppress(BrokenPipeError):  # its last words are read below
                pickle.dump(request, worker.stdin)
                worker.stdin.flush()
            for line in watch(worker, worker.stdout.fileno(), limits, worker.kill, grace=1.0):
                news, said = (json.loads(line), said) if line.startswith('{"') else ({}, line)
                if status := news.get("status"):
                    break
                yield _finding(news, variables)
        finally:
            if status and time.monotonic() - started < BRIEF and not limits.expired():
                _idle.append(worker)
            else:
                end(worker)
        if status in ("Optimal", "Infeasible"):
            yield _finding(news, variables)
        elif not limits.expired():
            raise SolverError(f"HiGHS failed: {status or said or f'it ended with status {worker.returncode}'}")


def _finding(news: dict[str, Any], variables: list[pulp.LpVariable]) -> Finding:
    values = {variables[column].name: value for column, value in news["values"]} if "values" in news else None
    return Finding(-news.get("bound", -math.inf), values)


def _worker() -> subprocess.Popen[bytes]:
    """Its own process group keeps the terminal's Ctrl-C from it."""
    with suppress(IndexError):
        while (worker := _idle.pop()).poll() is not None:
            end(worker)
        return worker
    return subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("highs_worker.py")), str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        process_group=0,
    )


@atexit.register
def _end_idle_workers() -> None:
    while _idle:
        end(_idle.pop())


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
