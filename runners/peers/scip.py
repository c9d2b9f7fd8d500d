"""The process in which SCIP runs."""

import math
from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Model, quicksum

from bdam.processes import parent
from runners.peers.problem import PlainModel


def solve(problem: PlainModel, gap: float, threads: int, seed: int, send: Callable[[dict[str, Any]], None]) -> None:
    model = Model()
    model.hideOutput()
    model.setParams({"limits/absgap": gap, "numerics/feastol": 1e-7, "randomization/randomseedshift": seed})
    columns = [
        model.addVar(vtype="B" if binary else "C", ub=upper, obj=problem.objective.get(column, 0.0))
        for column, (upper, binary) in enumerate(zip(problem.upper, problem.binary, strict=True))
    ]
    for terms, limit in problem.rows:
        model.addCons(quicksum(factor * columns[column] for column, factor in terms.items()) <= limit)
    model.setMaximize()

    def solution() -> dict[str, Any]:
        best = model.getBestSol()
        return {"chosen": [k for k, column in enumerate(columns) if problem.binary[k] and best[column] > 0.5]}

    def bound() -> dict[str, Any]:
        return {} if model.isInfinity(abs(model.getDualbound())) else {"bound": model.getDualbound()}

    model.attachEventHandlerCallback(lambda *_: send(solution()), [SCIP_EVENTTYPE.BESTSOLFOUND], "plans")
    model.attachEventHandlerCallback(lambda *_: send(bound()), [SCIP_EVENTTYPE.DUALBOUNDIMPROVED], "bounds")
    model.optimize()
    if (status := model.getStatus()) not in ("optimal", "gaplimit", "infeasible"):
        raise RuntimeError(f"it ended with the status {status}")
    send(({"bound": -math.inf} if status == "infeasible" else solution() | bound()) | {"last": True})


if __name__ == "__main__":
    with parent() as engine:
        engine.send({})
        problem, gap, threads, seed = engine.recv()
        solve(problem, gap, threads, seed, engine.send)
