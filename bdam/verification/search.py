"""An exhaustive search for a plan whose H is above a threshold.

Take any plan, and the attacker's route under it. A larger plan that leaves this route no longer than the threshold
fails. So it is enough to branch on the route's wards and edges, and each branch may rule out those tried before it.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from bdam.verification.plans import affordable, most_wards, possible_wards
from bdam.verification.roads import Roads

Choice = str | int  # a ward's id, or a destroyed edge's position
SLACK = 1 + 1e-12  # so that the rounding of a sum never cuts off a branch


class Branch(NamedTuple):
    """All plans that hold these wards and edges, and nothing that is ruled out."""

    wards: tuple[str, ...] = ()
    destroyed: tuple[int, ...] = ()
    ruled_out: frozenset[Choice] = frozenset()


class Search:
    def __init__(self, roads: Roads, threshold: float) -> None:
        self.roads, self.instance, self.threshold = roads, roads.instance, threshold
        self.plans_tried = 0
        self._possible_wards, self._most_wards = possible_wards(self.instance), most_wards(self.instance)
        self._to_target = roads.distances(self.instance.target, roads.lengths((), ()), backwards=True)

    def plan_above(self, seconds: float) -> Branch | None:
        """None proves that there is no such plan. Raises TimeoutError if the time does not suffice."""
        deadline, stack = time.monotonic() + seconds, [iter([Branch()])]
        while stack:
            if (branch := next(stack[-1], None)) is None:
                stack.pop()
                continue
            if time.monotonic() >= deadline:
                raise TimeoutError
            self.plans_tried += 1
            lengths = self.roads.lengths(branch.wards, branch.destroyed)
            route = self.roads.shortest_route(lengths, self._to_target)
            length = math.fsum(map(lengths, route))
            if not route or length > self.threshold:
                return branch
            gains: dict[Choice, float] = {}
            for arc in route:
                gains[arc.head] = self.instance.g1 * self.instance.edges[arc.edge].length
                gains[arc.edge] = self.roads.destruction_delay(arc.edge)
            stack.append(self._branches(branch, length, gains))
        return None

    def _branches(self, branch: Branch, length: float, gains: dict[Choice, float]) -> Iterator[Branch]:
        """One for each choice that lengthens the route, while those that are left could take it past the threshold."""
        useful = [choice for choice, gain in gains.items() if gain > 0 and self._allows(branch, choice)]
        useful.sort(key=gains.__getitem__, reverse=True)
        for tried, choice in enumerate(useful):
            if (length + self._most_gain(branch, useful[tried:], gains)) * SLACK <= self.threshold:
                return
            ruled_out = branch.ruled_out.union(useful[: tried + 1])
            if isinstance(choice, str):
                yield Branch((*branch.wards, choice), branch.destroyed, ruled_out)
            else:
                yield Branch(branch.wards, (*branch.destroyed, choice), ruled_out)

    def _allows(self, branch: Branch, choice: Choice) -> bool:
        if choice in branch.ruled_out:
            return False
        if isinstance(choice, str):
            return choice in self._possible_wards and len(branch.wards) < self._most_wards
        cost = math.fsum(self.instance.edges[edge].cost for edge in (*branch.destroyed, choice))
        return self.instance.edges[choice].destroyable and affordable(self.instance, cost)

    def _most_gain(self, branch: Branch, choices: list[Choice], gains: dict[Choice, float]) -> float:
        """The largest gains, of as many wards and as many edges as could fit. `choices` is sorted by falling gain."""
        wards = [choice for choice in choices if isinstance(choice, str)][: self._most_wards - len(branch.wards)]
        edges = [choice for choice in choices if isinstance(choice, int)]
        spent, room = math.fsum(self.instance.edges[edge].cost for edge in branch.destroyed), 0
        for cost in sorted(self.instance.edges[edge].cost for edge in edges):
            spent += cost
            if not affordable(self.instance, spent / SLACK):
                break
            room += 1
        return sum(gains[choice] for choice in (*wards, *edges[:room]))
