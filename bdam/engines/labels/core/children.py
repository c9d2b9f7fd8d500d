"""From states to their children. States that agree near the node being decided share their moves."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Ints, inner_kernel, kernel
from bdam.engines.labels.core.frontier import BUDGET, WARDS, WEIGHT
from bdam.engines.labels.core.moves import Moves
from bdam.engines.labels.core.vectors import AHEAD, BYTES, any_of, load, prefetch, store

SPARE = 16  # rows after the last, so that a vector may run over its end
COLUMNS = BYTES // 2  # of a state, in one vector


class Rows(NamedTuple):
    """States, with their loss under each set of prices. `history` packs the moves made since their `ancestor`."""

    states: Ints
    loss: Ints
    ancestor: Ints
    history: Ints


@inner_kernel
def _ask_for(matrix: Ints, row: int) -> None:
    """Live rows lie scattered, so a loop that did not ask ahead would mostly wait for memory."""
    prefetch(matrix, row * matrix.shape[1])
    prefetch(matrix, (row + 1) * matrix.shape[1] - 1)


@kernel
def groups(states: Ints, chosen: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """The group of each chosen state, by its values in these columns, and a copy of one state of each group."""
    bits = 4
    while 1 << bits < 2 * len(chosen):
        bits += 1
    group, examples = np.empty(len(chosen), np.int32), np.empty((len(chosen) + SPARE, states.shape[1]), np.int16)
    count = _hash(states, chosen, columns, np.full(1 << bits, -1, np.int32), 64 - bits, group, examples)
    return group, examples[:count]


@inner_kernel
def _hash(states: Ints, chosen: Ints, columns: Ints, slots: Ints, shift: int, group: Ints, examples: Ints) -> int:
    count = 0
    for place in range(len(chosen)):
        _ask_for(states, chosen[np.uint64(min(place + AHEAD, len(chosen) - 1))])
        state, key = np.uint64(chosen[place]), np.uint64(0)
        for column in columns:
            key = (key + np.uint64(states[state, np.uint64(column)])) * np.uint64(0x9E3779B97F4A7C15)
        slot = key >> np.uint64(shift)
        while slots[slot] >= 0:
            differs = False
            for column in columns:
                differs |= examples[np.uint64(slots[slot]), np.uint64(column)] != states[state, np.uint64(column)]
            if not differs:
                break
            slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
        if slots[slot] < 0:
            for column in range(states.shape[1]):
                examples[count, column] = states[state, column]
            slots[slot], count = count, count + 1
        group[place] = slots[slot]
    return count


@inner_kernel
def find_children(old: Rows, chosen: Ints, group: Ints, moves: Moves, limit: Ints, pairs: Ints) -> int:
    """List each state and move that stay within the budgets and the limits. `limit` fills a vector."""
    count, sets, most = 0, old.loss.shape[1], load(limit, 0)
    for place in range(len(chosen)):
        later = chosen[np.uint64(min(place + AHEAD, len(chosen) - 1))]
        prefetch(old.states, later * old.states.shape[1])
        _ask_for(old.loss, later)
        state, own = np.uint64(chosen[place]), np.uint64(group[place])
        loss, wards, budget = load(old.loss, chosen[place] * sets), old.states[state, WARDS], old.states[state, BUDGET]
        for move in range(moves.first[own], moves.first[own + np.uint64(1)]):
            fits = not any_of(loss + load(moves.loss, move * sets) > most)
            fits &= (wards + moves.change[np.uint64(move), WARDS] >= 0) & (
                budget + moves.change[np.uint64(move), BUDGET] >= 0
            )
            fits &= old.states[state, WEIGHT] + moves.change[np.uint64(move), WEIGHT] >= 0
            pairs[np.uint64(count), 0], pairs[np.uint64(count), 1] = state, move
            count += fits
    return count


@inner_kernel
def write_children(old: Rows, moves: Moves, pairs: Ints, shift: int, new: Rows, at: int) -> None:
    """Write from row `at`. The last vectors run into the SPARE rows that follow."""
    width, sets = old.states.shape[1], old.loss.shape[1]
    for turn in range(len(pairs)):
        later = pairs[np.uint64(min(turn + AHEAD, len(pairs) - 1)), 0]
        _ask_for(old.states, later)
        _ask_for(old.loss, later)
        prefetch(old.ancestor, later)
        prefetch(old.history, later)
        state, move, child = pairs[turn, 0], pairs[turn, 1], at + turn
        for column in range(0, width, COLUMNS):
            row = load(old.states, state * width + column) + load(moves.change, move * width + column)
            store(new.states, child * width + column, row)
        store(new.loss, child * sets, load(old.loss, state * sets) + load(moves.loss, move * sets))
        new.ancestor[np.uint64(child)] = old.ancestor[np.uint64(state)]
        new.history[np.uint64(child)] = old.history[np.uint64(state)] | moves.code[np.uint64(move)] << shift
