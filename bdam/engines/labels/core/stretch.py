"""Carrying one piece of a layer through a few turns. It needs nothing of the others, so it can run anywhere."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel, plain_kernel
from bdam.engines.labels.core.dominance import split, undominated
from bdam.engines.labels.core.frontier import BUDGET
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.moves import MOST_SETS, Moves, Rules, backward_moves, forward_moves
from bdam.engines.labels.core.rows import ROOMS, copy_rows, groups, note_most_rooms, sign_bits, unpacked, write_children
from bdam.engines.labels.core.vectors import LANES

COMPARED = 2**10  # the most states that are compared with each other
LARGE, GROWTH = 2**16, 24  # a piece may always reach that many states, or that many times as many as it had
BINS = 2**11  # of the scores in a beam
SPARE = LANES  # rows after the last, so that a vector may run over its end


class Cut(NamedTuple):
    """A beam's: a piece keeps its best states, `factor` times as many as it had with a score of at least `floor`.

    A state's *score* is its least room, less the node's `drift` times the square of how far its budget lies beyond
    `leeway` from the node's `pace`. With a factor of 0 nothing is cut.
    """

    factor: float = 0.0
    floor: float = -np.inf
    leeway: float = 0.0
    pace: Floats = np.zeros(0)
    drift: Floats = np.zeros(0)


class Stretch(NamedTuple):
    """At its turn at each of the `nodes`, a state keeps that row of `reserves` of its room under each set.

    Its moves depend only on the columns `near[first_near[node]:first_near[node + 1]]`, and their codes go that many
    `shifts` up its history. The layer is then sifted, where `sifts` says so.
    """

    forward: bool
    deciding: Model
    model: Model
    rules: Rules
    scale: Floats
    first_near: Ints
    near: Ints
    nodes: Ints
    reserves: Ints
    shifts: Ints
    sifts: Ints
    cut: Cut
    keeps_layers: bool


class Carried(NamedTuple):
    """`most` is the most room under the first set after each turn, and `effort` the states that were kept.

    The `receipt` says what was carried: the stretch's first node, the piece's number, and how many states it had.
    Where they are kept, `layers` has the states before each turn.
    """

    receipt: tuple[int, int, int]
    rows: Ints
    most: Ints
    effort: int
    layers: list[Ints]


class Grown(Exception):
    """A piece has grown far too large to go on, after as many turns as the argument says."""


def carry(stretch: Stretch, piece: tuple[int, Ints]) -> Carried:
    (number, rows), cut, turns = piece, stretch.cut, len(stretch.nodes)
    receipt, most, effort = (int(stretch.nodes[0]), number, len(rows)), np.full(turns, -1), 0
    good = np.count_nonzero(scores(rows, len(stretch.scale), stretch.nodes[0], cut) >= cut.floor) if cut.factor else 0
    width = max(1, round(cut.factor * good)) if cut.factor else 0
    turn, layers, largest = 0, [], max(LARGE, GROWTH * len(rows), width)
    while turn < turns and len(rows):
        if len(rows) > largest:
            raise Grown(turn)
        if stretch.keeps_layers:
            layers.append(unpacked(rows, len(stretch.scale))[0].copy())
        turn, rows, kept = _take_turns(stretch, rows, turn, turn + 1 if layers else turns, width, largest, most)
        effort += kept
    return Carried(receipt, rows.copy(), most, effort, layers)


@kernel
def _take_turns(
    stretch: Stretch, given: Ints, turn: int, stop: int, width: int, largest: int, most: Ints
) -> tuple[int, Ints, int]:
    """Up to `stop`, or until the piece has grown. Returns the next turn, the rows, and the states that were kept."""
    count, length, effort = len(given), given.shape[1], 0
    rows: Ints = np.empty((count + SPARE, length), np.int32)
    other: Ints = np.empty((SPARE, length), np.int32)
    flat, copy = given.reshape(-1), rows.reshape(-1)
    for word in range(len(flat)):
        copy[word] = flat[word]
    while turn < stop and 0 < count <= largest:
        other, count = _children(stretch, turn, rows[:count], other)
        rows, other = other, rows
        if stretch.sifts[turn] and count > 1:
            other = _roomy(other, count)
            rows, other, count = other, rows, _sifted(rows[:count], stretch.scale, other)
        if 0 < width < count:
            best = _best(scores(rows[:count], len(stretch.scale), stretch.nodes[turn], stretch.cut), width)
            other = _roomy(other, count)
            rows, other, count = other, rows, copy_rows(rows, best, other, 0)
        room = most[turn]
        for row in range(count):
            room = max(room, rows[row, length - stretch.reserves.shape[1]])
        most[turn] = room
        turn, effort = turn + 1, effort + count
    return turn, rows[:count], effort


@kernel
def _children(stretch: Stretch, turn: int, rows: Ints, store: Ints) -> tuple[Ints, int]:
    """Decide the turn's node in every way that leaves room. States that agree near the node share their moves."""
    node, sets, length, states = stretch.nodes[turn], stretch.rules.least.shape[1], rows.shape[1], rows.view(np.int16)
    group, examples = groups(states, stretch.near[stretch.first_near[node] : stretch.first_near[node + 1]])
    most, members = np.full((len(examples), sets), -1, np.int32), np.zeros(len(examples), np.int64)
    note_most_rooms(rows, group, most, members)
    degree = stretch.model.first[node + 1] - stretch.model.first[node]
    each = 2 * degree + 2 if stretch.forward else 2 << degree
    moves, first = np.empty((2 * len(examples) + each + SPARE, length), np.int32), np.zeros(len(examples) + 1, np.int64)
    done, spare, reach, options = 0, np.empty(sets, np.int64), np.empty((2, 32), np.int64), np.empty((64, 3), np.int64)
    loss, state = np.empty(MOST_SETS, np.int64), np.empty(len(stretch.scale), np.int16)
    while done < len(examples):
        if done:
            fewer, moves = moves, np.empty((2 * len(moves), length), np.int32)
            copy_rows(fewer, np.arange(first[done]).astype(np.int32), moves, 0)
        written = Moves(moves, stretch.shifts[turn], spare, loss, state, reach, options)
        done = _list_moves(stretch, turn, states, examples, most, written, each, first, done)
    total, least = 0, np.zeros(length + LANES, np.int32)
    for own in range(len(examples)):
        total += members[own] * (first[own + 1] - first[own])
    for prices in range(sets):
        least[length - sets + prices] = stretch.reserves[turn, prices]
    store = _roomy(store, total)
    return store, write_children(rows, group, first, moves, least, sign_bits(length, sets), store)


@plain_kernel
def _list_moves(
    stretch: Stretch,
    turn: int,
    states: Ints,
    examples: Ints,
    most: Ints,
    moves: Moves,
    each: int,
    first: Ints,
    own: int,
) -> int:
    """The moves of the groups from `own` on, while `each` more would fit. Returns the next group."""
    node = stretch.nodes[turn]
    while own < len(examples) and first[own] + each + SPARE <= len(moves.rows):
        for prices in range(len(moves.most)):
            moves.most[prices] = most[own, prices] - stretch.reserves[turn, prices]
        state = states[examples[own]]
        if stretch.forward:
            first[own + 1] = forward_moves(
                stretch.deciding, stretch.model, stretch.rules, node, state, moves, first[own]
            )
        else:
            first[own + 1] = backward_moves(stretch.model, stretch.rules, node, state, moves, first[own])
        own += 1
    return own


@kernel
def _roomy(store: Ints, count: int) -> Ints:
    """Reusing memory saves the system clearing it."""
    return store if len(store) >= count + SPARE else np.empty((count + count // 2 + SPARE, store.shape[1]), np.int32)


@kernel
def _sifted(rows: Ints, scale: Floats, store: Ints) -> int:
    """Only similar states are compared, so some dominated ones stay."""
    states, order, count = rows.view(np.int16), np.arange(len(rows)).astype(np.int32), 0
    borders = split(states, order, COMPARED, scale)
    for part in range(len(borders) - 1):
        count = copy_rows(rows, undominated(states, len(scale), order[borders[part] : borders[part + 1]]), store, count)
    return count


@kernel
def scores(rows: Ints, width: int, node: int, cut: Cut) -> Floats:
    found, states = np.empty(len(rows)), rows.view(np.int16)
    for row in range(len(rows)):
        room = rows[row, -1]
        for word in range((width + 1) // 2 + ROOMS, rows.shape[1] - 1):
            room = min(room, rows[row, word])
        found[row] = room - cut.drift[node] * max(abs(states[row, BUDGET] - cut.pace[node]) - cut.leeway, 0.0) ** 2
    return found


@kernel
def _best(score: Floats, count: int) -> Ints:
    """The places of about the highest scores. The bins reach twice as far below the best as the mean does."""
    top, mean = -np.inf, 0.0
    for each in score:
        top, mean = max(top, each), mean + each / len(score)
    bins, tally = np.empty(len(score), np.int64), np.zeros(BINS, np.int64)
    for place in range(len(score)):
        bins[place] = min((top - score[place]) * BINS / (2 * (top - mean) + 1), BINS - 1)
        tally[bins[place]] += 1
    last, left = 0, count
    while tally[last] < left:
        last, left = last + 1, left - tally[last]
    best, found = np.empty(count + 1, np.int32), 0
    for place in range(len(score)):
        best[found], tied = place, (bins[place] == last) & (left > 0)
        found, left = found + ((bins[place] < last) | tied), left - tied
    return best[:count]
