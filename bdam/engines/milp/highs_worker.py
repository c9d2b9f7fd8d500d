"""The process in which HiGHS runs. It answers each request with messages, the last of which has a "status"."""

import math
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import highspy

from bdam.processes import parent


def nonzero(values: Any) -> list[tuple[int, float]]:
    return [(column, float(value)) for column, value in enumerate(values) if value]


def solve(request: dict[str, Any], channel: Connection) -> None:
    """Minimise. Each solution and bound is passed on at once, so that nothing is lost when the process is killed."""
    highs, proven = highspy.Highs(), -math.inf
    highs.resetGlobalScheduler(True)
    for option, value in request["options"].items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refused {option} = {value}")
    highs.passModel(*request["model"])

    def say(**news: Any) -> None:
        channel.send(news)

    def say_bound(event: Any) -> None:
        nonlocal proven
        if proven < (bound := min(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)) < math.inf:
            proven = bound
            say(bound=bound)

    highs.cbMipImprovingSolution.subscribe(lambda event: say(values=nonzero(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(say_bound)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:  # presolve has said so of feasible models
        highs.setOptionValue("presolve", "off")
        highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kOptimal:
        bound = min(info.objective_function_value, info.mip_dual_bound if request["integer"] else math.inf)
        say(status="Optimal", bound=bound, values=nonzero(highs.getSolution().col_value))
    elif status == highspy.HighsModelStatus.kInfeasible:
        say(status="Infeasible", bound=math.inf)
    else:
        say(status=highs.modelStatusToString(status))


if __name__ == "__main__":
    with parent() as engine, suppress(EOFError):
        while True:
            solve(engine.recv(), engine)
