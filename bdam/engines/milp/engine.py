"""What CBC and HiGHS have in common: turning a solver's findings into scored plans and true bounds."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from typing import Any, NamedTuple

import pulp

from bdam.engines.demands.busiest import busiest
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.milp.model import FAINT, AnchorModel, PlanModel, Values, unit_for
from bdam.engines.milp.trips import TripModel
from bdam.engines.team import Expired
from bdam.model.instance import TIE
from bdam.processes import Child
from bdam.scoring.network import Interdiction

GAP = 5e-6  # in model units: a solver may pass over a plan that is better by this much
PADDING = 2e-5  # in model units: added to each bound, for that gap and the solver's other tolerances
REACH = 8  # a model tells lengths apart up to this many times the best H so far


class Finding(NamedTuple):
    """News from a solver: an unpadded upper bound on the objective (-inf if nothing is feasible), or a solution."""

    bound: float = math.inf
    values: Values | None = None


class MilpEngine(ABC):
    name: str

    @abstractmethod
    def build(self) -> str:
        """The solver and its version."""

    @abstractmethod
    def search(self, problem: pulp.LpProblem, limits: Limits) -> Generator[Finding, None, None]:
        """Maximise a bounded problem whose objective has no constant. Closing the generator ends the solver."""

    def threads(self, limits: Limits) -> int:
        """The threads that the solver really has."""
        return limits.threads

    def warm(self) -> None:  # noqa: B027
        """A MILP has no kernels."""

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        """Lengths may differ by any factor, so each model covers one range of H. The paper's grids need only one."""
        if incumbent.network.trips:
            incumbent.offer(busiest(incumbent.network))
        with suppress(Expired):
            while not incumbent.certified and not limits.expired() and self._outgrows_model(incumbent, limits):
                pass

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        """The paper's Step 2: hold the target's potential at H*, and cut off each plan once it is found."""
        network, value = incumbent.network, incumbent.value
        held = min(value, network.beyond_any_route)
        with suppress(Expired):
            model = AnchorModel(network, held, unit_for(held), limits)
            model.at_most([(model.H, -1)], PADDING - held / model.unit)
            plan = incumbent.best
            while not limits.expired():
                model.exclude(plan)
                found = [each.values for each in self.search(model.problem, limits) if each.values is not None]
                if not found or (plan := model.interdiction(found[-1])) in model.excluded:
                    return
                if network.allows(plan) and network.shortest_length(plan) >= value * (1 - TIE):
                    yield plan

    def _outgrows_model(self, incumbent: Incumbent, limits: Limits) -> bool:
        """Search one model, and say whether a plan reached its ceiling."""
        network, (model, ceiling) = incumbent.network, _next_model(incumbent, limits)
        while not limits.expired():
            last = None
            with closing(self.search(model.problem, limits)) as findings:
                for finding in findings:
                    if finding.values is not None:
                        last = model.interdiction(finding.values)
                        if network.allows(last):
                            incumbent.offer(last)
                    bound = (finding.bound + PADDING + model.overlooked) * model.unit
                    if model.excluded:  # the bound says nothing of those plans, but none beats the incumbent
                        bound = max(bound, incumbent.value)
                    if 0 <= bound < ceiling:
                        incumbent.prove(bound)
                    if incumbent.certified or incumbent.value >= ceiling:
                        return True
            if last is None or last in model.excluded:
                break
            model.exclude(last)  # the solver's tolerances flattered it, and it has been scored
        return False


def _next_model(incumbent: Incumbent, limits: Limits) -> tuple[PlanModel, float]:
    """The model for the range of H above the incumbent's, and the ceiling of that range."""
    network, start = incumbent.network, incumbent.value
    least = start or incumbent.steps.least or incumbent.bound * FAINT
    if network.trips:
        return TripModel(network, REACH * least, unit_for(least), limits), REACH * least
    ceiling, arcs = network.shortest_length(network.everything()), None
    if incumbent.bound < ceiling:  # a ceiling as low as the bound would leave the LP flat, and no cut would bite
        ceiling, arcs = min(ceiling, 2 * incumbent.bound - start), incumbent.arcs_in_play()
    ceiling = min(ceiling, REACH * least)
    return AnchorModel(network, ceiling, unit_for(least), limits, arcs), ceiling


def within_limits(solver: Child, limits: Limits, wind_up: Callable[[], None], grace: float) -> Iterator[Any]:
    """The solver's output and messages, until it ends or `grace` seconds after it was asked to wind up at a limit.

    Ends with MemoryError if that limit was the memory. The caller ends the solver.
    """
    give_up, out_of_memory = math.inf, False
    for news in solver.watch():
        if news is not None:
            yield news
        elif time.monotonic() > give_up:
            break
        elif give_up == math.inf and ((out_of_memory := solver.resident > limits.free_memory()) or limits.expired()):
            wind_up()
            give_up = time.monotonic() + (grace / 4 if out_of_memory else grace)
    if out_of_memory:
        raise MemoryError
