"""The process in which CP-SAT runs."""

import math
import threading
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model

from bdam.processes import parent
from runners.peers.problem import PlainModel
from runners.peers.whole import in_whole_numbers


def solve(given: PlainModel, gap: float, threads: int, seed: int, send: Callable[[dict[str, Any]], None]) -> None:
    problem, scale = in_whole_numbers(given)
    model, solver, lock = cp_model.CpModel(), cp_model.CpSolver(), threading.Lock()
    columns = [model.new_int_var(0, int(upper), "") for upper in problem.upper]

    def total(terms: dict[int, float]) -> Any:
        return cp_model.LinearExpr.weighted_sum([columns[column] for column in terms], list(terms.values()))

    def say(**news: Any) -> None:
        with lock:  # its threads report by themselves
            send(news)

    def chosen(found: Any) -> list[int]:
        return [k for k, column in enumerate(columns) if problem.binary[k] and found.value(column)]

    class Plans(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            say(chosen=chosen(self))

    for terms, limit in problem.rows:
        model.add(total(terms) <= limit)
    model.maximize(total(problem.objective))
    solver.parameters.num_workers, solver.parameters.random_seed = threads, seed
    solver.parameters.absolute_gap_limit = gap * scale
    solver.best_bound_callback = lambda bound: say(bound=bound / scale)
    status = solver.solve(model, Plans())
    if status == cp_model.INFEASIBLE:
        say(bound=-math.inf, last=True)
    elif status == cp_model.OPTIMAL:
        say(chosen=chosen(solver), bound=solver.best_objective_bound / scale, last=True)
    else:
        raise RuntimeError(f"it ended with the status {solver.status_name(status)}")


if __name__ == "__main__":
    with parent() as engine:
        engine.send({})
        problem, gap, threads, seed = engine.recv()
        solve(problem, gap, threads, seed, engine.send)
