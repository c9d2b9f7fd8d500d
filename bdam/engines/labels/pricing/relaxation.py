"""The label LP of one model: where its iteration starts, and how long it runs."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.prices import DEAREST, TICKS, Guess, Prices, checked_prices, spliced_prices
from bdam.engines.labels.core.vectors import LANES
from bdam.engines.labels.pricing.balancing import balanced
from bdam.engines.labels.pricing.flow import Flow
from bdam.engines.labels.pricing.steps import Course, Point, Scratch, Shared, Sums, Terms, take_steps
from bdam.engines.limits import Limits
from bdam.engines.team import Team

UNUSABLE = 1e6  # the cost of a cell that no label of some tail allows
WORK_A_THREAD = 4000  # entries: with fewer, threads would mostly wait for each other
WORK_A_NODE = 60
FAINT = 0.7  # wards: an arc whose prices fall by less moves them only now and then
STEPS = 100  # between restarts
MOST_RESTARTS = 40  # at one balance: where no number of wards reaches the threshold, the bound rises for ever


class Aim(NamedTuple):
    """Fit only the nodes from `start` to `stop`, to the `budget` that is left and the `boundary` of a `Course`.

    The rate moves only if it is `free`.
    """

    start: int
    stop: int
    forward: bool
    boundary: Floats
    budget: float
    free: bool


class Relaxation:
    """Minimise the wards' summed `weight` over mixes of cells. Any point is a valid start."""

    def __init__(self, model: Model, team: Team, weight: Floats | None = None) -> None:
        self.model, self.team = model, team
        self.weight = np.ones(len(model.node)) if weight is None else weight
        self.terms = Terms(*_terms(model, self.weight))
        cells, entries = 2 * model.start[-1], model.tail_slot[-1]
        self.point = Point(_zeros(cells), _zeros(model.cell_slot[-1]), _zeros(entries), np.ones(1))
        self.level = _zeros(len(model.node))

    def start_from_flow(self, flow: Flow) -> None:
        """Prices that fall in a straight line, as steeply as each arc carries flow, prove what the flow does."""
        model, per_ward = self.model, flow.per_ward
        arc, tail = self._entries()
        value = model.value[model.start[tail] + np.arange(len(arc)) - model.tail_slot[arc]]
        price = flow.amount[model.arc][arc] / per_ward * (flow.level[model.node][tail] - value)
        self.point.price[:] = np.clip(price, -UNUSABLE, UNUSABLE)
        self.point.rate[0] = min(flow.per_cost / per_ward, UNUSABLE) if model.ward_limit else 1 / model.cost_unit

    def start_from(self, other: "Relaxation", old_arcs: Ints, arcs: Ints) -> None:
        """Carry shares and prices over from another model, by the labels' values. The arrays name each one's arcs."""
        _carry(other.model, other.point, self.model, self.point, _matches(old_arcs, arcs))
        self.point.rate[0] = other.point.rate[0]

    def copy(self) -> "Relaxation":
        """The same model, with a point of its own."""
        other = object.__new__(Relaxation)
        vars(other).update(vars(self))
        other.point, other.level = _copied(self.point), self.level.copy()
        return other

    def take_point(self, arrays: Sequence[Floats]) -> None:
        """Those of another point of the same model."""
        for source, target in zip(arrays, self.point, strict=True):
            target[:] = source

    def __getstate__(self) -> dict[str, Any]:
        """On another machine it has one thread."""
        return vars(self) | {"team": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, team=Team(Limits()))

    def run(self, balance: float, steps: int, aim: Aim | None = None) -> None:
        """One restart. A larger `balance` moves the prices faster and the shares more slowly."""
        self.team.map(operator.call, self.restart(balance, steps, aim, self.team.size))

    def restart(self, balance: float, steps: int, aim: Aim | None, threads: int) -> list[Callable[[], None]]:
        """The same as tasks for up to so many threads. It is done once any of them returns."""
        model, point, count = self.model, self.point, len(self.model.node)
        self.team.check(8 * model.cell_slot[-1])
        aim = aim or Aim(0, count, True, np.zeros(model.start[-1], np.float32), model.budget, True)
        sums = Sums(
            *(_zeros(model.start[-1]), _zeros(model.start[-1]), _zeros(model.tail_slot[-1]), _zeros(count)),
            *(self.level, np.ones(len(point.share) // LANES, np.uint8), np.zeros(len(model.tail), np.uint8)),
        )
        sums.offered[:] = aim.boundary
        _add_outgoing(model, point.price, sums.outgoing)
        low = model.tail[model.first[aim.start] :].min(initial=aim.start)
        work = model.cell_slot[model.first] // 2 + WORK_A_NODE * np.arange(count + 1)
        members = int(max(1, min(threads, (work[aim.stop] - work[aim.start]) // WORK_A_THREAD)))
        borders = np.searchsorted(work, np.linspace(work[aim.start], work[aim.stop], members + 1))
        borders[0] = low
        rate_step = 0.05 * balance / (len(model.tail) + np.count_nonzero(point.part)) / model.cost_unit**2
        rate_step *= model.ward_limit > 0  # without wards the scale is free, so the rate sets it
        rate_step *= aim.free
        course = Course(*aim[:4], float(balance), rate_step, float(aim.budget), FAINT)
        counters = np.zeros((members + 1, 2 * steps), np.int64)
        shared = Shared(borders, counters[1:], counters[0], np.full(steps + 1, point.rate[0]))
        given = model, self.terms, point, _copied(point), sums

        def take_part(member: int) -> None:
            take_steps(*given, self._scratch(), course, shared, member)
            point.rate[0] = shared.rates[-1]

        return [partial(take_part, member) for member in range(members)]

    def guess(self, rounds: int = 0, pivot: int | None = None) -> Guess:
        """The point's prices in ticks, after that many rounds of balancing."""
        guess = Guess(_in_ticks(self.point.price), int(_in_ticks(self.point.rate.astype(np.float32))[0]))
        if not rounds:
            return guess
        model = self.model
        return balanced(model, checked_prices(model, guess, self.weight), rounds, pivot, 0, len(model.node))

    def guess_within(self, base: Prices, aim: Aim) -> Guess:
        """The same for only the aim's nodes, with their losses moved towards the decided ones."""
        start, stop, model = aim.start, aim.stop, self.model
        prices = spliced_prices(model, base, self.guess(), start, stop, own_rate=True)
        return balanced(model, prices, 1, len(model.node) * aim.forward, start, stop)

    def bound(self, rounds: int = 0) -> float:
        """The least weight of wards that the point's prices prove."""
        return checked_prices(self.model, self.guess(rounds), self.weight).bound / TICKS

    def pin(self, prices: Prices, aim: Aim) -> None:
        """Take from these prices those that the aim does not move."""
        low, high = self.model.tail_slot[self.model.first[[aim.start, aim.stop]]]
        beyond = slice(high, None) if aim.forward else slice(low)
        self.point.price[beyond] = prices.price[beyond] / TICKS
        self.point.rate[0] = self.point.rate[0] if aim.free else prices.rate / TICKS

    def converge(self, balances: Sequence[float], tolerance: float, enough: float = math.inf) -> float:
        """Run at each balance until a restart gains too little, or the bound passes `enough`. Returns the bound.

        The gain that counts is `tolerance` times the balance, since a large balance cannot settle the last digits.
        """
        bounds = [self.bound()]
        for balance in balances:
            for restart in range(MOST_RESTARTS):
                if bounds[-1] > enough or (restart >= 2 and bounds[-1] - bounds[-3] <= 2 * tolerance * balance):
                    break
                self.run(balance, STEPS)
                bounds.append(self.bound())
        return bounds[-1]

    def ward_shares(self) -> Floats:
        start = self.model.start
        halves = np.column_stack([2 * start[:-1], start[:-1] + start[1:]]).ravel()
        return np.add.reduceat(self.point.share, halves)[1::2]

    def spending(self) -> Floats:
        """How much of the edge budget the point spends on the arcs into each node."""
        model, point = self.model, self.point
        parts = np.add.reduceat(point.part, model.cell_slot[:-1]) * model.cost
        forced = np.add.reduceat(point.share * self.terms.forced, 2 * model.start[:-1])
        return np.maximum(forced + np.bincount(model.head, parts, len(forced)), 0)

    def _entries(self) -> tuple[Ints, Ints]:
        arc = np.repeat(np.arange(len(self.model.tail)), np.diff(self.model.tail_slot))
        return arc, self.model.tail[arc]

    def _scratch(self) -> Scratch:
        cells, degree = 2 * int(np.diff(self.model.start).max()) + LANES, int(np.diff(self.model.first).max())
        arrays: dict[str, Any] = {
            **{name: _zeros(cells) for name in ("base", "new", "pool_sum", "pool_mass")},
            **{name: _zeros(degree * cells).reshape(degree, cells) for name in ("wish", "ranked")},
            **{name: np.zeros(cells, np.int64) for name in ("pulling", "awake", "pool_end")},
        }
        return Scratch(**arrays)


def _zeros(count: int) -> Floats:
    """Single precision, starting on a cache line."""
    spare = np.zeros(count + LANES, np.float32)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + count]


def _copied(point: Point) -> Point:
    other = Point(_zeros(len(point.share)), _zeros(len(point.part)), _zeros(len(point.price)), np.empty(1))
    for source, target in zip(point, other, strict=True):
        target[:] = source
    return other


def _matches(old: Ints, new: Ints) -> Ints:
    """Where each of the `new` stands in the `old`, or −1."""
    ranks = np.argsort(old)
    place = ranks[np.minimum(np.searchsorted(old, new, sorter=ranks), len(old) - 1)]
    return np.where(old[place] == new, place, -1)


@kernel
def _in_ticks(price: Floats) -> Ints:
    ticks = np.zeros(len(price), np.int64)
    for entry in range(len(price)):
        if abs(price[entry]) * TICKS <= DEAREST:
            ticks[entry] = price[entry] * TICKS
    return ticks


@kernel
def _terms(model: Model, weight: Floats) -> tuple[Floats, Floats, Ints, Ints, Floats]:
    """The fields of `Terms`. A price's stiffness counts the entries in its row."""
    fixed, forced = np.zeros(2 * model.start[-1], np.float32), np.zeros(2 * model.start[-1], np.float32)
    plain, destroyed = np.zeros(model.cell_slot[-1], np.uint16), np.zeros(model.cell_slot[-1], np.uint16)
    stiffness = np.full(model.tail_slot[-1], 2, np.float32)
    for node in range(len(model.node)):
        stretch = model.start[node + 1] - model.start[node]
        for cell in range(2 * stretch):
            usable = cell % stretch < model.size[node]
            for arc in range(model.first[node], model.first[node + 1]):
                usable &= model.need[1, model.cell_slot[arc] + cell] >= 0
            fixed[2 * model.start[node] + cell] = weight[node] * (cell >= stretch) if usable else UNUSABLE
            for arc in range(model.first[node], model.first[node + 1] if usable else 0):
                entry, slot = model.cell_slot[arc] + cell, model.tail_slot[arc]
                must = model.need[0, entry] < 0
                plain[entry], destroyed[entry] = model.need[1 if must else 0, entry], model.need[1, entry]
                forced[2 * model.start[node] + cell] += must * model.cost[arc]
                differs = plain[entry] != destroyed[entry]
                stiffness[slot + plain[entry]] = min(stiffness[slot + plain[entry]] + 1 + differs, 100)
                stiffness[slot + destroyed[entry]] = min(stiffness[slot + destroyed[entry]] + differs, 100)
    return fixed, forced, plain, destroyed, stiffness


@kernel
def _add_outgoing(model: Model, price: Floats, outgoing: Floats) -> None:
    for arc in range(len(model.tail)):
        for label in range(model.size[model.tail[arc]]):
            outgoing[model.start[model.tail[arc]] + label] += price[model.tail_slot[arc] + label]


@kernel
def _carry(old: Model, source: Point, new: Model, point: Point, match: Ints) -> None:
    """Prices are interpolated. A share, with its parts, goes to the highest label that is no higher than its own."""
    for arc in range(len(match)):
        was = match[arc]
        if was < 0:
            continue
        known, wanted, below = old.start[old.tail[was]], new.start[new.tail[arc]], 0
        for label in range(new.size[new.tail[arc]]):
            while below + 1 < old.size[old.tail[was]] and old.value[known + below + 1] <= new.value[wanted + label]:
                below += 1
            price = source.price[old.tail_slot[was] + below]
            if below + 1 < old.size[old.tail[was]] and new.value[wanted + label] > old.value[known + below]:
                along = new.value[wanted + label] - old.value[known + below]
                along /= old.value[known + below + 1] - old.value[known + below]
                price += along * (source.price[old.tail_slot[was] + below + 1] - price)
            point.price[new.tail_slot[arc] + label] = price
        known, wanted, below = old.start[old.head[was]], new.start[new.head[arc]], 0
        old_stretch, new_stretch = old.start[old.head[was] + 1] - known, new.start[new.head[arc] + 1] - wanted
        point.share[2 * wanted : 2 * (wanted + new_stretch)] = 0
        for label in range(old.size[old.head[was]]):
            while below + 1 < new.size[new.head[arc]] and new.value[wanted + below + 1] <= old.value[known + label] * (
                1 + 1e-8
            ):
                below += 1
            for ward in range(2):
                old_cell, new_cell = ward * old_stretch + label, ward * new_stretch + below
                point.share[2 * wanted + new_cell] += source.share[2 * known + old_cell]
                point.part[new.cell_slot[arc] + new_cell] += source.part[old.cell_slot[was] + old_cell]
