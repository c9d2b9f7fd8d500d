"""Where the anchor's wards cannot be supplied: bar them, and solve for H again."""

import copy
from dataclasses import dataclass

import numpy as np

from bdam.compiled import Flags
from bdam.engines import choose
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.methods.repair import repair
from bdam.methods.run import Run
from bdam.objective.bottlenecks import cases
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Interdiction
from bdam.scoring.referee import score_interdiction

WORTHWHILE = 0.99  # of a case's H: a supplied plan that comes this near leaves little to gain


@dataclass(eq=False)
class Case:
    """The plans with no ward on the `barred` nodes. None has an H above `bound`, and `anchor` is the best found."""

    barred: Flags
    bound: float
    anchor: Interdiction
    solved: bool = False


def bar_unsupplied(run: Run, supplied: SuppliedIncumbent, limits: Limits) -> None:
    """Invariant: every supplied plan is in one of the cases, so the largest of their bounds holds for F.

    The case with that bound is solved and then split. If it cannot be split, a dive from it looks for plans alone.
    """
    network = run.network
    left = [Case(np.zeros(network.node_count, bool), run.incumbent.bound, run.incumbent.best, solved=True)]
    while not supplied.certified and not limits.expired():
        case = max(left, key=lambda each: each.bound)
        if not case.solved:
            _solve(run, case, supplied, limits.share(1 / (1 + sum(not each.solved for each in left))))
        elif parts := cases(network, case.anchor.wards, case.bound):
            left.remove(case)
            left += [Case(case.barred | nodes, case.bound, case.anchor) for nodes in parts]
        else:
            _dive(run, case, supplied, limits)
            return
        supplied.prove(max(each.bound for each in left))


def _dive(run: Run, case: Case, supplied: SuppliedIncumbent, limits: Limits) -> None:
    network = run.network
    while network.shortest_length(supplied.best) < WORTHWHILE * network.shortest_length(case.anchor):
        if limits.expired() or not (unsupplied := score_interdiction(network, case.anchor).unsupplied):
            return
        case = Case(case.barred.copy(), case.bound, case.anchor)
        case.barred[[network.instance.index[ward] for ward in unsupplied]] = True
        _solve(run, case, supplied, limits.share(0.3))


def _solve(run: Run, case: Case, supplied: SuppliedIncumbent, limits: Limits) -> None:
    """Start from what is left of the last anchor, and offer the new one, repaired."""
    network = copy.copy(run.network)
    network.can_ward = network.can_ward & ~case.barred
    network.ward_delay = np.where(case.barred[network.head], 0.0, network.ward_delay)
    incumbent = Incumbent(network)
    incumbent.offer(case.anchor._replace(wards=tuple(ward for ward in case.anchor.wards if not case.barred[ward])))
    choose.maximise(run.options["engine"], incumbent, limits)
    run.incumbent.faults += incumbent.faults
    case.bound, case.anchor, case.solved = min(case.bound, incumbent.bound), incumbent.best, True
    repaired, _ = repair(run.network, score_interdiction(run.network, case.anchor), limits)
    supplied.offer(run.network.interdiction(repaired.plan))
