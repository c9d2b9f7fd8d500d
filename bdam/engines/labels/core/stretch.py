"""Carrying one piece of a layer through a few turns. It needs nothing of the others, so it can run anywhere.

A piece is a matrix with a row for each state: its ancestor, its columns two to a number, and its loss under each set.
"""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.children import groups
from bdam.engines.labels.core.frontier import BUDGET, LABELS, Frontier
from bdam.engines.labels.core.layer import Layer, Sift
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.moves import MOST_SETS, Rules, add_outlooks
from bdam.engines.limits import Limits
from bdam.engines.team import Team

MOST_LOSS = 2**30 - 1  # ticks: losses take 32 bits, and two of them are added


class Stretch(NamedTuple):
    """After its turn at each of the `nodes`, a state stays within that row of `limits`, and the layer is sifted.

    With a `new_allowance`, that of the first set, the later sets are new and each has an allowance of MOST_LOSS.
    """

    frontier: Frontier
    rules: Rules
    nodes: list[int]
    limits: Ints
    sifts: list[Sift]
    forward: bool
    new_allowance: int | None = None


class Carried(NamedTuple):
    """`least` is the least loss under the first set after each turn, and `effort` the states that were kept.

    The `receipt` says what was carried: the stretch's first node, the piece's number, and how many states it had.
    """

    receipt: tuple[int, int, int]
    rows: Ints
    least: Ints
    effort: int


class TooRoomy(Exception):
    """Under a new set of prices, some state has more room than 32 bits can count."""


def carry(stretch: Stretch, piece: tuple[int, Ints]) -> Carried:
    number, rows = piece
    frontier, model, sets = stretch.frontier, stretch.frontier.model, stretch.limits.shape[1]
    layer = Layer(frontier, Team(Limits()), [0] * LABELS, remember=False)
    states, loss = unpacked(rows, frontier.width)
    layer.fill(states, loss, rows[:, 0])
    if stretch.new_allowance is not None:
        room = stretch.new_allowance - loss[:, 0]
        room = rooms(frontier, model, stretch.rules, stretch.nodes[0], layer.rows.states, layer.chosen, room)
        loss = np.append(stretch.new_allowance, np.full(sets - 1, MOST_LOSS)) - room
        fits = np.flatnonzero((loss <= stretch.limits[0]).all(axis=1))
        if (loss := loss[fits]).min(initial=0) < 0:
            raise TooRoomy
        layer.reprice(fits, loss)
    base = loss.min(axis=0, initial=MOST_LOSS).astype(np.int32)  # counted from here, fewer moves are within a limit
    layer.rows.loss[: len(layer)] -= base
    least, effort = np.full(len(stretch.nodes), MOST_LOSS + 1), 0
    for turn, (node, limit, sift) in enumerate(zip(stretch.nodes, stretch.limits, stretch.sifts, strict=True)):
        if len(layer):
            layer.advance(
                node, stretch.rules, np.maximum(limit - base, -1), (model, model) if stretch.forward else None
            )
        layer.sift(sift)
        if len(layer) and not stretch.forward:
            least[turn] = base[0] + layer.rows.loss[layer.chosen, 0].min()
        effort += len(layer)
    kept = packed(layer)
    unpacked(kept, frontier.width)[1][:] += base
    return Carried((stretch.nodes[0], number, len(rows)), kept, least, effort)


def packed(layer: Layer) -> Ints:
    rows = np.zeros((len(layer), 1 + (layer.frontier.width + 1) // 2 + layer.rows.loss.shape[1]), np.int32)
    states, loss = unpacked(rows, layer.frontier.width)
    rows[:, 0], states[:], loss[:] = (
        each.take(layer.chosen, axis=0) for each in (layer.rows.ancestor, layer.rows.states, layer.rows.loss)
    )
    return rows


def unpacked(rows: Ints, width: int) -> tuple[Ints, Ints]:
    """Views of the states and of their losses."""
    return rows.view(np.int16)[:, 2 : 2 + width], rows[:, 1 + (width + 1) // 2 :]


def rooms(frontier: Frontier, model: Model, rules: Rules, node: int, states: Ints, chosen: Ints, first: Ints) -> Ints:
    """By how much each chosen state is within the ceiling under each set, if by `first` under the first.

    It is the node's turn. Sets differ only in what they say the undecided nodes will add.
    """
    sets = rules.least.shape[1]
    ahead = rules.least[node:].sum(axis=0) - states[chosen, BUDGET, None] * rules.rate[0]
    for head in range(node, frontier.furthest[node - 1] + 1):
        tails = model.tail[model.first[head] : model.first[head + 1]]
        if len(tails := tails[tails < node]):
            group, examples = groups(states, chosen, frontier.column[tails])
            outlooks = np.empty((len(examples), MOST_SETS), np.int64)
            add_outlooks(model, rules, head, model.first[head] + len(tails), examples, outlooks)
            ahead += np.ascontiguousarray(outlooks[:, :sets]).take(group, axis=0)
    return (first + ahead[:, 0])[:, None] - ahead
