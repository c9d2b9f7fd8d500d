"""Moving each arc's prices to the best for the others. That raises the bound, and decides where the losses show."""

import numpy as np

from bdam.compiled import kernel
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.prices import NEVER, TICKS, Guess, Prices, entering

SPREAD = 40 * TICKS  # terms are told apart up to this much above the least


def balanced(model: Model, prices: Prices, rounds: int, pivot: int | None, start: int, stop: int) -> Guess:
    """Balance the arcs into the nodes from `start` to `stop`. The prices are used up.

    The losses are then moved away from the node `pivot`: before it towards the source, and after it towards the target.
    """
    low, high = int(model.first[start]), int(model.first[stop])
    for backward in (True, False) * rounds:
        _balance(model, prices, backward, 0.5, low, high)
    if pivot is not None:
        middle = min(max(int(model.first[pivot]), low), high)
        _balance(model, prices, True, 1.0, low, middle)
        _balance(model, prices, False, 0.0, middle, high)
    return Guess(prices.price, prices.rate)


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
            term[cells + cell] -= entering(model, prices, arc, cell)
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
            term[cells + cell] += entering(model, prices, arc, cell)
