"""The moves that led to the live states, from which their plans are read back."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.rows import ANCESTOR, HISTORY, HISTORY_BITS, ROOMS


class Generation(NamedTuple):
    """Each state after the turns of these `nodes` has one of the `pasts`: its ancestor before them, and its history."""

    nodes: Ints
    pasts: Ints


def code_shifts(model: Model, nodes: Ints) -> Ints:
    """Where each node's code stands in a history, for as many of them as fit."""
    bits = model.first[nodes + 1] - model.first[nodes] + 1
    return (np.cumsum(bits) - bits)[np.cumsum(bits) <= HISTORY_BITS]


def begin_generation(nodes: Ints, parts: list[Ints], width: int) -> Generation:
    """Take the pasts of these rows, and make each its own ancestor, with no history."""
    pasts = [rows[:, (width + 1) // 2 :][:, :ROOMS] for rows in parts]
    generation, count = Generation(nodes, np.concatenate([np.zeros((0, ROOMS), np.int32), *pasts])), 0
    for past in pasts:
        past[:, ANCESTOR], past[:, HISTORY:] = np.arange(count, count + len(past)), 0
        count += len(past)
    return generation


def codes_of(model: Model, lineage: list[Generation], state: int) -> dict[int, int]:
    """The code of the move that led to this state of the last generation, at each node."""
    codes = {}
    for nodes, pasts in reversed(lineage):
        history = int.from_bytes(pasts[state, HISTORY:].astype("<i4").tobytes(), "little")
        for node in nodes.tolist():
            history, codes[node] = divmod(history, 2 << int(model.first[node + 1] - model.first[node]))
        state = pasts[state, ANCESTOR]
    return codes
