"""What weights on routes prove. It holds whatever made the weights."""

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.engines.paths.core.pool import Pool

SAFETY = 1e-10  # of the weights' sum, for rounding


def surplus(
    pool: Pool, entries: Ints, budgets: Floats, scale: Floats, slots: Ints, weights: Floats
) -> tuple[float, Floats, Floats]:
    """The most by which a plan from `entries` exceeds the weighted cover that it needs, their scores and profits.

    An item's score is its weighted cover, and its profit is that less its price. A plan that reaches the target covers
    each short route at least once, so its scores sum to Σ weights or more. For any prices, they sum to at most
    Σ price·budget + Σ profit. So no plan exists if the surplus is negative, and none holds an item that loses more.
    """
    score = np.zeros(len(entries))
    _add_scores(pool.gain, entries, scale, slots, weights, score)
    profit = score.copy()
    most = _charge(profit, pool.cost[entries], pool.kind[entries], budgets, np.zeros(len(entries)))
    return most - float(weights.sum()) * (1 - SAFETY), score, profit


@kernel
def _add_scores(gain: Floats, entries: Ints, scale: Floats, slots: Ints, weights: Floats, score: Floats) -> None:
    for place in range(len(entries)):
        for route in range(len(slots)):
            score[place] += weights[route] * min(1.0, gain[entries[place], slots[route]] * scale[slots[route]])


@kernel
def _charge(score: Floats, cost: Floats, kind: Ints, budgets: Floats, ratio: Floats) -> float:
    """Turn scores into profits, and return the bound on a plan's score.

    A budget's price is the score for each unit of cost of the item that fills it, when the best are taken first.
    """
    most = 0.0
    for budget in range(2):
        for place in range(len(score)):
            ratio[place] = score[place] / cost[place] if kind[place] == budget and cost[place] > 0 else 0.0
        price, left = 1.0, budgets[budget] * (1 - 1e-6)
        while price > 0:
            price, best = 0.0, 0
            for place in range(len(score)):
                if ratio[place] > price:
                    price, best = ratio[place], place
            if price > 0:
                ratio[best], left = 0.0, left - cost[best]
            if left <= 0:
                break
        most += price * budgets[budget]
        for place in range(len(score)):
            if kind[place] == budget:
                score[place] -= price * cost[place]
                most += max(score[place], 0.0)
    return most
