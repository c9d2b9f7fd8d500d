"""The peers as engines. Each gets the model that CBC and HiGHS get, in a process of its own."""

import math
from collections.abc import Generator
from importlib.metadata import version
from typing import ClassVar

import pulp

from bdam.engines.limits import Limits
from bdam.engines.milp.engine import GAP, Finding, MilpEngine, within_limits
from bdam.engines.milp.model import watched
from bdam.errors import SolverError
from bdam.processes import Child
from runners.peers import PACKAGES
from runners.peers.problem import Constraint, PlainModel


class PeerEngine(MilpEngine):
    module: str
    _ready: ClassVar[dict[str, Child]] = {}

    def build(self) -> str:
        return f"{self.name} from {PACKAGES[self.name]} {version(PACKAGES[self.name])}"

    def warm(self) -> None:
        """The peer's library is loaded before the clock starts, as our kernels are."""
        self._ready[self.name] = self._started()

    def search(self, problem: pulp.LpProblem, limits: Limits) -> Generator[Finding, None, None]:
        variables = problem.variables()
        request = (plain(problem, limits), GAP, limits.threads, limits.seed % 2**31)
        with self._ready.pop(self.name, None) or self._started() as solver:
            solver.send(request)
            for news in within_limits(solver, limits, solver.process.kill, grace=1.0):
                if isinstance(news, dict):
                    values = {variables[column].name: 1.0 for column in news["chosen"]} if "chosen" in news else None
                    yield Finding(news.get("bound", math.inf), values)
                    if "last" in news:
                        return
            if not limits.expired():
                raise SolverError(f"{self.name} failed: {solver.last_words()}")

    def _started(self) -> Child:
        solver = Child(self.module, {"OPENBLAS_NUM_THREADS": "1"})
        try:
            solver.receive()
        except ChildProcessError as error:
            solver.end()
            raise SolverError(f"{self.name} cannot start: {error}") from None
        return solver


class ScipEngine(PeerEngine):
    name, module = "scip", "runners.peers.scip"

    def threads(self, limits: Limits) -> int:
        """Its branch and bound is sequential."""
        return 1


class CpSatEngine(PeerEngine):
    name, module = "cp-sat", "runners.peers.cp_sat"


def plain(problem: pulp.LpProblem, limits: Limits) -> PlainModel:
    variables = problem.variables()
    column = {variable.name: position for position, variable in enumerate(variables)}

    def terms(expression: pulp.LpAffineExpression) -> dict[int, float]:
        return {column[variable.name]: float(factor) for variable, factor in expression.items()}

    return PlainModel(
        upper=[float(variable.upBound) for variable in variables],
        binary=[variable.cat == pulp.LpInteger for variable in variables],
        objective=terms(problem.objective),
        rows=[Constraint(terms(row), float(row.getUb())) for row in watched(problem.constraints(), limits)],
    )
