"""From any prices to the bound that they prove, and to the tables that the search looks up. All in whole ticks.

With non-increasing prices m and a rate λ ≥ 0, a node's *term* is its ward's weight, plus λ·cost − m(least label that
will do) for each arc that enters it, plus m(its own label) for each that leaves. Over a valid labelling the terms sum
to at most weight + λ·spent, since no tail's label is below the least that will do. So every plan that reaches the
threshold within the edge budget has wards that weigh at least Σ (least term of each node) − λ·budget.
"""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.engines.labels.core.model import Model

TICKS = 2**16  # to a ward
NEVER = 2**50  # the term of a cell that no label of some tail allows
DEAREST = 2**36  # no price or charge is larger, so that their sums fit in 64 bits


class Guess(NamedTuple):
    """Prices that anyone may suggest, in ticks: `price` by label of each arc's tail, and the `rate`."""

    price: Ints
    rate: int


class Prices(NamedTuple):
    """`weight` is by node, `price` by label of each arc's tail, and `term` by cell. `least` is a node's least."""

    weight: Ints
    rate: int
    price: Ints
    term: Ints
    least: Ints
    bound: int = 0


def checked_prices(model: Model, guess: Guess, weight: Floats | None = None) -> Prices:
    """Make a guess valid, whatever it is. A ward weighs 1 unless it has a `weight`, which is rounded down."""
    wards = np.ones(len(model.node)) if weight is None else np.fmin(np.fmax(weight, 0), DEAREST / TICKS)
    return _checked(model, (wards * TICKS).astype(np.int64), guess)


def spliced_prices(model: Model, base: Prices, guess: Guess, start: int, stop: int, *, own_rate: bool) -> Prices:
    """The guess for the arcs into the nodes from `start` to `stop`, and `base` for the others.

    Unless it has its `own_rate`, the nodes that none of those arcs touch keep their terms.
    """
    price, fresh = base.price.copy(), slice(*model.tail_slot[model.first[[start, stop]]])
    price[fresh] = guess.price[fresh]
    return _checked(model, base.weight, Guess(price, guess.rate if own_rate else base.rate))


def _checked(model: Model, weight: Ints, guess: Guess) -> Prices:
    """A node has under 2¹⁸ arcs, of which 30 at most enter it. So no term passes 2⁵⁶, and no least passes NEVER."""
    rate = min(max(int(guess.rate), 0), DEAREST // max(1, model.budget))
    price = np.clip(guess.price, -DEAREST, DEAREST).reshape(model.tail_slot[-1])
    prices = Prices(weight, rate, price, np.empty(2 * model.start[-1], np.int64), np.empty(len(model.node), np.int64))
    _work_out(model, prices)
    return prices._replace(bound=sum(prices.least.tolist()) - rate * model.budget)


@kernel
def entering(model: Model, prices: Prices, arc: int, cell: int) -> int:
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
                term += entering(model, prices, arc, cell)
            prices.term[2 * model.start[node] + cell], least = term, min(least, term)
        prices.least[node] = least


@kernel
def ahead_table(model: Model, prices: Prices) -> Ints:
    """For each arc and cell of its head: the least term up to that label, without this arc or those before it."""
    table, rest = np.empty(model.cell_slot[-1], np.int64), prices.term.copy()
    for arc in range(len(model.tail)):
        cells, stretch = 2 * model.start[model.head[arc]], (model.cell_slot[arc + 1] - model.cell_slot[arc]) // 2
        for ward in range(2):
            least = NEVER
            for cell in range(ward * stretch, (ward + 1) * stretch):
                rest[cells + cell] -= entering(model, prices, arc, cell)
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
