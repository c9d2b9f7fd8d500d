"""An exhaustive search for a plan whose H is above a threshold.

Take any plan, and the attacker's route under it. A larger plan that leaves this route no longer than the threshold
fails. So it is enough to branch on the route's wards and edges, and each branch may rule out those tried before it.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from bdam.verification.plans import affordable, most_wards, possible_edges, possible_wards
from bdam.verification.roads import Arc, Roads

Choice = str | int  # a ward's id, or the position of a destroyed edge, which for a group is its first


class Undecided(Exception):
    """The search neither found a plan above the threshold nor ruled one out. The message says why."""


class Branch(NamedTuple):
    """All plans that hold these wards and edges, and nothing that is ruled out."""

    wards: tuple[str, ...] = ()
    destroyed: tuple[int, ...] = ()
    ruled_out: frozenset[Choice] = frozenset()


class RouteSearch:
    def __init__(self, roads: Roads, threshold: float) -> None:
        self.roads, self.instance, self.threshold = roads, roads.instance, threshold
        self._possible, self._most_wards = possible_wards(roads) | possible_edges(roads), most_wards(self.instance)
        self._to_target = roads.distances(roads.targets, roads.lengths((), ()), backwards=True)

    def plan_above(self, seconds: float) -> Branch | None:
        """None proves that there is no such plan. Raises Undecided if that cannot be told."""
        deadline, stack = time.monotonic() + seconds, [iter([Branch()])]
        while stack:
            if (branch := next(stack[-1], None)) is None:
                stack.pop()
                continue
            if time.monotonic() >= deadline:
                raise Undecided(f"an exhaustive search did not finish in {seconds:g} s (--search-time)")
            if (branches := self._split(branch)) is None:
                return branch
            stack.append(branches)
        return None

    def _split(self, branch: Branch) -> Iterator[Branch] | None:
        """Branches that hold every plan of this one that is above the threshold, or None if its own plan is."""
        return self._lengthening(branch, self.threshold)

    def _lengthening(self, branch: Branch, needed: float) -> Iterator[Branch] | None:
        """Branches that hold every plan of this one whose H is above `needed`, or None if its own plan's is."""
        lengths = self.roads.lengths(branch.wards, branch.destroyed)
        route = self.roads.shortest_route(lengths, self._to_target)
        length = math.fsum(map(lengths, route))
        return self._branches(branch, route, length, needed) if route and length <= needed else None

    def _branches(self, branch: Branch, arcs: list[Arc], length: float, needed: float) -> Iterator[Branch]:
        """One for each choice that lengthens an arc, while those that are left could take `length` above `needed`."""
        gains: dict[Choice, float] = {}
        for arc in arcs:
            gains[arc.head] = max(gains.get(arc.head, 0), self.roads.ward_delay(arc))
            first = self.roads.group(arc.edge)[0]
            gains[first] = gains.get(first, 0) + self.roads.destruction_delay(arc.edge)
        useful = [choice for choice, gain in gains.items() if gain > 0 and self._allows(branch, choice)]
        useful.sort(key=gains.__getitem__, reverse=True)
        for tried, choice in enumerate(useful):
            if (length + self._most_gain(branch, useful[tried:], gains)) * (1 + self.roads.noise) <= needed:
                return
            ruled_out = branch.ruled_out.union(useful[: tried + 1])
            if isinstance(choice, str):
                yield Branch((*branch.wards, choice), branch.destroyed, ruled_out)
            else:
                yield Branch(branch.wards, (*branch.destroyed, *self.roads.group(choice)), ruled_out)

    def _allows(self, branch: Branch, choice: Choice) -> bool:
        if choice in branch.ruled_out or choice not in self._possible:
            return False
        if isinstance(choice, str):
            return len(branch.wards) < self._most_wards
        return affordable(self.instance, self.roads.cost((*branch.destroyed, choice)))

    def _most_gain(self, branch: Branch, choices: list[Choice], gains: dict[Choice, float]) -> float:
        """The largest gains, of as many wards and as many edges as could fit. `choices` is sorted by falling gain."""
        wards = [choice for choice in choices if isinstance(choice, str)][: self._most_wards - len(branch.wards)]
        edges = [choice for choice in choices if isinstance(choice, int)]
        spent, room = self.roads.cost(branch.destroyed), 0
        for cost in sorted(self.roads.cost([edge]) for edge in edges):
            spent += cost
            if not affordable(self.instance, spent * (1 - self.roads.noise)):
                break
            room += 1
        return sum(gains[ward] for ward in wards) + sum(gains[edge] for edge in edges[:room])
