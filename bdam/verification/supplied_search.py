"""An exhaustive search for a fully supplied plan whose F is above a threshold.

While a plan's H is too short to pay even for unblocked supply, its route must be lengthened, as in the search for H.
Past that point, a larger plan that lengthens no arc of the corridor has the same H and the same corridor, and its
supply is no cheaper. So it is enough to branch on the corridor's wards and edges.
"""

import math
from collections.abc import Iterator

from bdam.verification.roads import Arc, Roads
from bdam.verification.search import Branch, RouteSearch, Undecided


class SuppliedSearch(RouteSearch):
    def __init__(self, roads: Roads, threshold: float) -> None:
        super().__init__(roads, threshold)
        self._unblocked = [roads.distances([hub], roads.lengths((), ())) for hub in self.instance.supply]
        self._too_close = False

    def plan_above(self, seconds: float) -> Branch | None:
        if (plan := super().plan_above(seconds)) is None and self._too_close:
            raise Undecided("for some plan, w·D_U cancels so much of H that rounding hides whether F is above it")
        return plan

    def _split(self, branch: Branch) -> Iterator[Branch] | None:
        least_cost = sum(
            min((reach.get(ward, math.inf) for reach in self._unblocked), default=0) for ward in branch.wards
        )
        if least_cost == math.inf:
            return iter(())
        noise, w = self.roads.noise, self.instance.w
        if (branches := self._lengthening(branch, self.threshold + w * least_cost * (1 - noise))) is not None:
            return branches
        lengths = self.roads.lengths(branch.wards, branch.destroyed)
        corridor = self.roads.corridor_arcs(lengths)
        if (cost := self._supply_cost(branch, {arc.edge for arc in corridor})) < math.inf:
            length = self.roads.shortest(lengths)
            if length * (1 - noise) - w * cost > self.threshold:
                return None
            self._too_close |= length * (1 + noise) - w * cost > self.threshold
        return self._branches(branch, corridor, 0, -math.inf)

    def _supply_cost(self, branch: Branch, blocked: set[int]) -> float:
        """The cost of the best assignment, or infinity if none supplies every ward."""
        if not self.instance.supply or not branch.wards:
            return 0
        from scipy.optimize import linear_sum_assignment

        unblocked = self.roads.lengths((), branch.destroyed)

        def lengths(arc: Arc) -> float:
            return math.inf if arc.edge in blocked else unblocked(arc)

        seats = []
        for hub, capacity in self.instance.supply.items():
            reach = self.roads.distances([hub], lengths)
            seats += [[reach.get(ward, math.inf) for ward in branch.wards]] * min(capacity, len(branch.wards))
        try:
            return math.fsum(seats[seat][ward] for seat, ward in zip(*linear_sum_assignment(seats), strict=True))
        except ValueError:  # how SciPy says that every assignment holds an infinite entry
            return math.inf
