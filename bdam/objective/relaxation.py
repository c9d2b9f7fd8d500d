"""The anchor's MILP with each ward's price in its objective: a bound on F, and plans that heed the supply cost."""

import math
from contextlib import closing

from bdam.engines.limits import Limits
from bdam.engines.protocol import PricesWards
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Interdiction

MOST_ARCS = 60_000  # beyond this, a solver takes minutes over the first LP


def priced_milp(incumbent: SuppliedIncumbent, solver: PricesWards, limits: Limits) -> Interdiction | None:
    """Maximise H less the plan's price. Returns the solver's best plan, whose wards need not all be supplied."""
    network, arena, plan = incumbent.network, incumbent.arena, None
    if arena.ceiling == math.inf or len(arena.length) > MOST_ARCS:
        return None
    weight, rebate = incumbent.node_prices()
    arcs = network.arcs_within(arena.ceiling)
    with closing(solver.priced(network, arcs, arena.ceiling, weight, limits)) as findings:
        for finding in findings:
            if isinstance(finding, Interdiction):
                incumbent.offer(plan := finding)
            else:
                incumbent.prove(finding + rebate)
            if incumbent.certified:
                break
    return plan
