"""The open branches, which between them hold every plan that has not been bounded."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.demands.core.pool import Offer, Pool, extended
from bdam.engines.demands.core.problem import DemandProblem
from bdam.engines.demands.core.rows import first_mixture, single_gains
from bdam.engines.demands.core.table import BARRED, CLOSED, tabled
from bdam.engines.team import Team
from bdam.errors import SolverError

PADDING = 1e-8  # relative: covers the rounding of sums over millions of pairs


@dataclass(frozen=True, slots=True, eq=False)
class DemandBranch:
    """The plans with every `closed` item and any of the `live` ones, which are packed bits. None beats `bound`."""

    closed: tuple[int, ...]
    live: bytes
    bound: float


class Division(NamedTuple):
    """The items that a branch lost, those that it must hold, and its open parts with the picked item and without."""

    dropped: Ints
    forced: Ints
    pick: int | None
    parts: tuple[DemandBranch | None, DemandBranch | None]


class Relaxation:
    """A branch's table, and a mixture of rows for it. The strategy improves that with `propose` and `accept`.

    `items` are the live ones, of which the first `edges` are edges. Those may cost `rooms[0]`, and `rooms[1]` of the
    others may be wards.
    """

    def __init__(self, search: "DemandSearch", branch: DemandBranch, blocks: int = 1) -> None:
        self.search, self.growths, problem, pool = search, search.growths, search.problem, search.pool
        live = np.unpackbits(np.frombuffer(branch.live, np.uint8), count=len(problem.cost)).astype(bool)
        self.branch, self.items = branch, np.flatnonzero(live & problem.affordable(branch.closed))
        self.cost, self.edges = problem.cost[self.items], int(np.searchsorted(self.items, problem.edges))
        (money, wards), costs = problem.left(branch.closed), np.sort(self.cost[: self.edges])
        count = int(np.searchsorted(costs.cumsum(), money * (1 + PADDING), "right"))
        self.rooms = (
            min(money, float(costs[self.edges - count :].sum())),
            float(min(wards, len(self.items) - self.edges)),
        )
        state = np.full(len(problem.cost), BARRED)
        state[self.items], state[list(branch.closed)] = np.arange(len(self.items)), CLOSED
        most = count + int(self.rooms[1])
        self.table = tabled(problem.effects, problem.pairs, pool, state, len(self.items), most, max(1, blocks))
        self.mixture, self._padding = first_mixture(self.table), PADDING + problem.error

    def row(self) -> Floats:
        return single_gains(self.table) if self.table.most <= 1 else self.mixture.rows.sum(axis=0)

    def bounds(self) -> tuple[float, Floats, Floats]:
        """On the H of the branch's plans, and for each live item on those with it and on those without it."""
        row = self.row()
        total, parts = self.table.constant + row[-1], (slice(self.edges), slice(self.edges, len(self.items)))
        sacks = (_knapsack(row[part], self.cost[part], room) for part, room in zip(parts, self.rooms, strict=True))
        loads, with_it, without = zip(*sacks, strict=True)
        total = float(total + sum(loads)) * (1 + self._padding)
        return total, total - np.concatenate(with_it), total - np.concatenate(without)


def _knapsack(load: Floats, cost: Floats, room: float) -> tuple[float, Floats, Floats]:
    """A bound on the load that fits, and how much less it is with each item, and without it.

    At any price for the room, no choice beats the room's worth plus all the surpluses of loads over their costs.
    """
    ratio = np.divide(load, cost, out=np.full(len(load), np.inf), where=cost > 1e-200 * load)
    order = np.argsort(-ratio)
    fitting = int(np.searchsorted(cost[order].cumsum(), room, "right"))
    prices = [ratio[order[place]] if 0 <= place < len(load) else 0.0 for place in (fitting, fitting - 1)]
    low, high = (price if price < np.inf else 0.0 for price in prices)
    least, other = (price * room + float(np.maximum(load - price * cost, 0).sum()) for price in (low, high))
    with_it = np.maximum(low * cost - load, (high * cost - load) * (1 - PADDING) - (other * (1 + PADDING) - least))
    return least, np.maximum(with_it, 0) * (1 - PADDING), np.maximum(load - low * cost, 0)


class DemandSearch:
    """Invariant: each plan of the problem's items is in an open branch, or has an H of at most `_settled`.

    A branch stays open until `divide` has put its parts in its place. `scored` lists the plans that the referee was
    asked about, with their H, for the strategy to take away.
    """

    def __init__(self, problem: DemandProblem) -> None:
        self.problem, self.pool = problem, Pool.empty(len(problem.pairs.cap))
        self.growths, self._settled, self._numbers = 0, 0.0, itertools.count()
        self.scored: list[tuple[float, tuple[int, ...]]] = []
        self._open: set[DemandBranch] = set()
        self._heap: list[tuple[float, int, DemandBranch]] = []
        self._add((), np.ones(len(problem.cost), bool), math.inf, 0.0)

    def __len__(self) -> int:
        return len(self._open)

    @property
    def bound(self) -> float:
        return max([self._settled, *(branch.bound for branch in self.highest(1))])

    def highest(self, count: int) -> list[DemandBranch]:
        """So many open branches, highest bound first."""
        found: list[tuple[float, int, DemandBranch]] = []
        while self._heap and len(found) < count:
            if (entry := heapq.heappop(self._heap))[2] in self._open:
                found.append(entry)
        for entry in found:
            heapq.heappush(self._heap, entry)
        return [entry[2] for entry in found]

    def extend(self, offer_for: Callable[[Pool, int, int], Offer], team: Team) -> list[tuple[Offer, Ints]]:
        """Ask for an offer of routes for each batch of trees, from one number up to another, and take the real ones.

        Returns each offer, with the slots that its routes got.
        """
        problem, pool = self.problem, self.pool

        def part(trees: Ints) -> tuple[Pool, Ints, Offer]:
            span = int(trees[0]), int(trees[-1]) + 1
            offer, pairs = offer_for(pool, *span), np.diff(problem.forest.first[list(span)])[0]
            sized = len(offer.keep) == pairs == len(offer.routes) - 1
            if not (sized and _rising(offer.routes, len(offer.starts) - 1) and _rising(offer.starts, len(offer.arcs))):
                raise SolverError("the demand engine was offered routes that do not match its pairs")
            return *extended(problem.graph, problem.forest, problem.effects, problem.pairs, pool, span, offer), offer

        parts, slots, offers = zip(*team.map(part, problem.trips.batches), strict=True)
        self.pool, self.growths = Pool.joined(parts), self.growths + 1
        return list(zip(offers, slots, strict=True))

    def divide(self, relaxation: Relaxation, pick: int | None, goal: float) -> Division:
        """Settle the plans that cannot beat the goal. Part the rest into those with the picked item and those without.

        The pick, if any, is a place among the relaxation's items.
        """
        branch, items = relaxation.branch, relaxation.items
        if relaxation.search is not self or branch not in self._open:
            raise SolverError("the demand engine was asked to divide a branch that is not open")
        bound, with_it, without = relaxation.bounds()
        bound, live, holding = min(bound, branch.bound), np.zeros(len(self.problem.cost), bool), None
        hopeless = (with_it <= goal) & (bound > goal)
        needed = (without <= goal) & (bound > goal) & ~hopeless
        self._settled = max(self._settled, float(np.append(with_it[hopeless], without[needed]).max(initial=0)))
        live[items[~hopeless & ~needed]] = True
        closed = (*branch.closed, *items[needed].tolist())
        if (item := int(items[pick]) if pick is not None and live[items[pick]] else None) is not None:
            live[item] = False
            holding = self._add((*closed, item), live, min(bound, float(with_it[pick])), goal)
            bound = min(bound, float(without[pick]))
        lacking = self._add(closed, live, bound, goal)
        self._open.remove(branch)
        return Division(items[hopeless], items[needed], item, (holding, lacking))

    def _add(self, closed: tuple[int, ...], live: Flags, bound: float, goal: float) -> DemandBranch | None:
        """A branch of one plan is settled at the referee's H."""
        network, plan = self.problem.network, self.problem.plan(closed)
        if not network.allows(plan):
            return None
        if bound > goal and (live & self.problem.affordable(closed)).any():
            self._open.add(branch := DemandBranch(closed, np.packbits(live).tobytes(), float(bound)))
            heapq.heappush(self._heap, (-branch.bound, -next(self._numbers), branch))
            return branch
        if bound > goal:
            bound = network.shortest_length(plan)
            self.scored.append((bound, closed))
        self._settled = max(self._settled, float(bound))
        return None


def _rising(starts: Ints, most: int) -> bool:
    return bool(len(starts) and starts[0] >= 0 and starts[-1] <= most and (np.diff(starts) >= 0).all())
