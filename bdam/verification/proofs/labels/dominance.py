"""Dropping states that another matches or beats in every column. Only `_undominated` drops any."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdam.compiled import kernel
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Real

States = NDArray[np.signedinteger[Any]]
PIECE, BLOCK = 2**15, 2**10  # states that one thread takes, and that are compared with each other
SAMPLE, LANES = 64, 128


def sifted(states: States, weight: Real, means: Means) -> States:
    """Similar states are put together, in place, and each block of them is sifted by itself."""

    def halves(part: States, size: int) -> list[States]:
        return np.split(part, [_halve(part, weight)]) if len(part) > size else [part]

    def sift(piece: States) -> list[States]:
        if len(piece) > BLOCK:
            return [block for half in halves(piece, BLOCK) for block in sift(half)]
        kept = _undominated(piece, np.argsort(-piece.sum(axis=1)))
        piece[: len(kept)] = kept
        return [piece[: len(kept)]]

    pieces, size = [states], min(PIECE, max(BLOCK, len(states) // means.threads))
    while max(map(len, pieces)) > size:
        pieces = [half for both in means.map(lambda piece: halves(piece, size), pieces) for half in both]
    return np.concatenate([block for blocks in means.map(sift, pieces) for block in blocks])


@kernel
def _halve(states: States, weight: Real) -> int:
    """Swap to the front those above the mean in the column of widest spread. Returns where to cut, never at an end."""
    sample, widest, chosen, middle = states[:: 1 + len(states) // SAMPLE], -1.0, 0, 0.0
    for column in range(states.shape[1]):
        mean = spread = 0.0
        for row in range(len(sample)):
            mean += sample[row, column] / len(sample)
        for row in range(len(sample)):
            spread += abs(sample[row, column] - mean) * weight[column]
        if spread > widest:
            widest, chosen, middle = spread, column, mean
    low, high = 0, len(states) - 1
    while low <= high:
        if states[low, chosen] > middle:
            low += 1
        elif states[high, chosen] <= middle:
            high -= 1
        else:
            for column in range(states.shape[1]):
                states[low, column], states[high, column] = states[high, column], states[low, column]
    return min(max(low, 1 + len(states) // 64), len(states) - 1 - len(states) // 64)


@kernel
def _undominated(states: States, order: NDArray[np.int64]) -> States:
    """Take the states in this order, and keep each unless one that is kept has at least as much in every column.

    A rival's `margin` is negative once any difference has been. No column holds both signs, so none overflows.
    """
    kept, count = np.empty_like(states), 0
    rivals = np.zeros((states.shape[1], len(states) + LANES), states.dtype)  # the kept ones again, by column
    margin = np.empty(len(states) + LANES, states.dtype)
    for row in order:
        padded = (count + LANES - 1) // LANES * LANES
        for rival in range(padded):
            margin[rival] = 0 if rival < count else -1
        for column in range(states.shape[1]):
            value = states[row, column]
            for rival in range(padded):
                margin[rival] |= rivals[column, rival] - value
        beaten = False
        for rival in range(padded):
            beaten |= margin[rival] >= 0
        if not beaten:
            for column in range(states.shape[1]):
                kept[count, column] = rivals[column, count] = states[row, column]
            count += 1
    return kept[:count]
