"""From any prices to the bound that they prove, and to the tables that the search looks up. All in whole ticks.

With non-increasing prices m and a rate λ ≥ 0, a node's *term* is its ward's weight, plus λ·cost − m(least label that
will do) for each arc that enters it, plus m(its own label) for each that leaves. Over a valid labelling the terms sum
to at most weight + λ·spent, since no tail's label is below the least that will do. So every plan that reaches the
threshold within the edge budget has wards that weigh at least Σ (least term of each node) − λ·budget.
"""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.engines.labels.model import Model

TICKS = 2**16  # to a ward
NEVER = 2**50  # the term of a cell that no label of some tail allows
DEAREST = 2**36  # no price or charge is larger, so sums of them stay far below NEVER
SPREAD = 40 * TICKS  # balancing tells terms apart up to this much above the least


class Prices(NamedTuple):
    """`weight` is by node, `price` by label of each arc's tail, and `term` by cell. `least` is a node's least."""

    weight: Ints
    rate: int
    price: Ints
    term: Ints
    least: Ints
    bound: int = 0


def exact_prices(
    model: Model,
    weight: Floats,
    price: Floats,
    rate: float,
    rounds: int = 0,
    pivot: float | None = None,
) -> Prices:
    """Round the LP's prices and make them valid, whatever they are.

    `rounds` of balancing can only raise the bound. A `pivot`, as a share of the arcs, then moves the losses away from
    there: before it towards the source, and after it towards the target.
    """
    prices = Prices(
        weight=np.minimum(weight * TICKS, DEAREST).astype(np.int64),
        rate=_rate_in_ticks(model, rate),
        price=_in_ticks(price),
        term=np.empty(2 * model.start[-1], np.int64),
        least=np.empty(len(model.node), np.int64),
    )
    return _balanced(model, prices, 0, len(model.tail), rounds, pivot)


def spliced_prices(model: Model, base: Prices, price: Floats, rate: float, start: int, stop: int) -> Prices:
    """New prices for the arcs into the nodes from `start` to `stop`, with their losses moved towards the source.

    Invariant: the nodes from `stop` on have the terms that they have under `base`. If there are any, the rate stays.
    """
    low, high = int(model.first[start]), int(model.first[stop])
    ticks, fresh = base.price.copy(), slice(model.tail_slot[low], model.tail_slot[high])
    ticks[fresh] = _in_ticks(price[fresh])
    whole_rate = base.rate if stop < len(model.node) else _rate_in_ticks(model, rate)
    prices = Prices(base.weight, whole_rate, ticks, np.empty_like(base.term), np.empty_like(base.least))
    return _balanced(model, prices, low, high, rounds=1, pivot=1.0)


def _rate_in_ticks(model: Model, rate: float) -> int:
    return int(min(rate * TICKS, DEAREST / max(1, model.budget))) if rate > 0 else 0


def _balanced(model: Model, prices: Prices, low: int, high: int, rounds: int, pivot: float | None) -> Prices:
    """Balance the arcs from `low` to `high`, and work out the terms and the bound."""
    sweeps = [(backward, 0.5, low, high) for _ in range(rounds) for backward in (True, False)]
    if pivot is not None:
        sweeps += [(True, 1.0, low, int(pivot * high)), (False, 0.0, int(pivot * high), high)]
    if sweeps:
        _work_out(model, prices)
    for sweep in sweeps:
        _balance(model, prices, *sweep)
    _work_out(model, prices)
    return prices._replace(bound=sum(prices.least.tolist()) - prices.rate * model.budget)


@kernel
def _in_ticks(price: Floats) -> Ints:
    ticks = np.zeros(len(price), np.int64)
    for entry in range(len(price)):
        if abs(price[entry]) * TICKS <= DEAREST:
            ticks[entry] = price[entry] * TICKS
    return ticks


@kernel
def _entering(model: Model, prices: Prices, arc: int, cell: int) -> int:
    """What an arc adds to the term of a cell of its head, destroyed or not, whichever is less."""
    entry, slot = np.uint64(model.cell_slot[arc] + cell), model.tail_slot[arc]
    plain, destroyed = model.need[0, entry], model.need[1, entry]
    cheapest = NEVER if destroyed < 0 else prices.rate * model.cost[arc] - prices.price[np.uint64(slot + destroyed)]
    return cheapest if plain < 0 else min(cheapest, -prices.price[np.uint64(slot + plain)])


@kernel
def _work_out(model: Model, prices: Prices) -> None:
    """Make each arc's prices non-increasing, and then work out every term and each node's least from nothing."""
    for arc in range(len(model.tail)):
        for entry in range(model.tail_slot[arc] + 1, model.tail_slot[arc + 1]):
            prices.price[entry] = min(prices.price[entry], prices.price[entry - 1])
    for node in range(len(model.node)):
        stretch, least = model.start[node + 1] - model.start[node], NEVER
        for cell in range(2 * stretch):
            label = cell if cell < stretch else cell - stretch
            term = NEVER if label >= model.size[node] else 0 if cell < stretch else prices.weight[node]
            for place in range(model.first_out[node], model.first_out[node + 1]):
                term += prices.price[model.tail_slot[model.out[place]] + label]
            for arc in range(model.first[node], model.first[node + 1]):
                term += _entering(model, prices, arc, cell)
            prices.term[2 * model.start[node] + cell], least = term, min(least, term)
        prices.least[node] = least


@kernel
def _balance(model: Model, prices: Prices, backward: bool, lean: float, low: int, high: int) -> None:
    """Give each arc in turn the best prices for the others as they stand, and keep the terms up to date.

    Those lie between what a label is worth to the head and what it costs the tail. `lean` is the head's share.
    """
    worth, term = np.empty(model.size.max(), np.int64), prices.term
    for turn in range(low, high):
        arc = high + low - 1 - turn if backward else turn
        tail, slot = model.tail[arc], model.tail_slot[arc]
        cells, count = 2 * model.start[model.head[arc]], model.cell_slot[arc + 1] - model.cell_slot[arc]
        own, stretch, size = 2 * model.start[tail], model.start[tail + 1] - model.start[tail], model.size[tail]
        worth[:size] = NEVER
        for cell in range(count):
            term[cells + cell] -= _entering(model, prices, arc, cell)
            for destroyed in range(2):
                need = model.need[destroyed, model.cell_slot[arc] + cell]
                if need >= 0:
                    worth[need] = min(worth[need], term[cells + cell] + destroyed * prices.rate * model.cost[arc])
        for label in range(1, size):
            worth[label] = min(worth[label], worth[label - 1])
        outlay, cheapest = NEVER, NEVER
        for label in range(size):
            cheapest = min(cheapest, min(term[own + label], term[own + stretch + label]) - prices.price[slot + label])
        for label in range(size - 1, -1, -1):
            outlay = min(outlay, min(term[own + label], term[own + stretch + label]) - prices.price[slot + label])
            price = int(
                lean * min(worth[label] - worth[size - 1], SPREAD) - (1 - lean) * min(outlay - cheapest, SPREAD)
            )
            term[own + label] += price - prices.price[slot + label]
            term[own + stretch + label] += price - prices.price[slot + label]
            prices.price[slot + label] = price
        for cell in range(count):
            term[cells + cell] += _entering(model, prices, arc, cell)


@kernel
def ahead_table(model: Model, prices: Prices) -> Ints:
    """For each arc and cell of its head: the least term up to that label, without this arc or those before it."""
    table, rest = np.empty(model.cell_slot[-1], np.int64), prices.term.copy()
    for arc in range(len(model.tail)):
        cells, stretch = 2 * model.start[model.head[arc]], (model.cell_slot[arc + 1] - model.cell_slot[arc]) // 2
        for ward in range(2):
            least = NEVER
            for cell in range(ward * stretch, (ward + 1) * stretch):
                rest[cells + cell] -= _entering(model, prices, arc, cell)
                least = min(least, rest[cells + cell])
                table[model.cell_slot[arc] + cell] = least
    return table


@kernel
def behind_table(model: Model, prices: Prices) -> Ints:
    """For each arc and label of its tail: the least term from that label up, without this arc or those after it."""
    table, rest = np.empty(model.tail_slot[-1], np.int64), prices.term.copy()
    for arc in model.out[::-1]:
        tail, slot, least = model.tail[arc], model.tail_slot[arc], NEVER
        own, stretch = 2 * model.start[tail], model.start[tail + 1] - model.start[tail]
        for label in range(model.size[tail] - 1, -1, -1):
            rest[own + label] -= prices.price[slot + label]
            rest[own + stretch + label] -= prices.price[slot + label]
            least = min(least, rest[own + label], rest[own + stretch + label])
            table[slot + label] = least
    return table
