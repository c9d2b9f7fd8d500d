"""States as rows of 32-bit words, so that a move is one vector sum.

A row has a state's columns, two to a word. Then come its ancestor, two words of history, and its *room* under each set
of prices: how much more it may lose. A column is never negative, so a sum of words is also the sum of their halves.
"""

import numpy as np

from bdam.compiled import Ints, inner_kernel, kernel
from bdam.engines.labels.core.frontier import BUDGET, WARDS, WEIGHT
from bdam.engines.labels.core.vectors import AHEAD, LANES, any_of, load, prefetch, store

ANCESTOR, HISTORY, ROOMS = 0, 1, 3  # counted from the last word of the columns
HISTORY_BITS = 63
MOST_ROOM = 2**30 - 1  # ticks: so that the difference of two fits in a word


def packed(states: Ints, rooms: Ints) -> Ints:
    """Rows with no history, each its own ancestor."""
    words = (states.shape[1] + 1) // 2
    rows = np.zeros((len(states), words + ROOMS + rooms.shape[1]), np.int32)
    rows.view(np.int16)[:, : states.shape[1]], rows[:, words + ROOMS :] = states, rooms
    rows[:, words + ANCESTOR] = np.arange(len(rows))
    return rows


def unpacked(rows: Ints, width: int) -> tuple[Ints, Ints]:
    """Views of the states and of their rooms."""
    return rows.view(np.int16)[:, :width], rows[:, (width + 1) // 2 + ROOMS :]


@inner_kernel
def add_to_column(rows: Ints, row: int, column: int, amount: int) -> None:
    rows[np.uint64(row), np.uint64(column >> 1)] += amount << 16 * (column & 1)


@kernel
def groups(states: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """The group of each state, by its values in these columns, and the first state of each group."""
    bits = 4
    while 1 << bits < 2 * len(states):
        bits += 1
    group, examples = np.empty(len(states), np.int32), np.empty(len(states), np.int32)
    keys, slots = np.empty((len(states) + 1, len(columns)), np.int16), np.full(1 << bits, -1, np.int32)
    return group, examples[: _hash(states, columns, keys, slots, 64 - bits, group, examples)]


@inner_kernel
def _hash(states: Ints, columns: Ints, keys: Ints, slots: Ints, shift: int, group: Ints, examples: Ints) -> int:
    count = np.uint64(0)
    for state in range(len(states)):
        key = np.uint64(0)
        for place in range(len(columns)):
            keys[count, place] = value = states[state, np.uint64(columns[place])]
            key += np.uint64(value) * MIXERS[np.uint64(place % len(MIXERS))]
        slot = key >> np.uint64(shift)
        while slots[slot] >= 0:
            differs = False
            for place in range(len(columns)):
                differs |= keys[np.uint64(slots[slot]), place] != keys[count, place]
            if not differs:
                break
            slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
        if slots[slot] < 0:
            slots[slot], examples[count], count = count, state, count + np.uint64(1)
        group[state] = slots[slot]
    return np.int64(count)  # type: ignore[return-value]


MIXERS = np.array([pow(0x9E3779B97F4A7C15, power + 1, 2**64) for power in range(64)], np.uint64)


@inner_kernel
def note_most_rooms(rows: Ints, group: Ints, most: Ints, members: Ints) -> None:
    """Count each group's states, and raise `most` to the largest room that one has under each set."""
    start = rows.shape[1] - most.shape[1]
    for row in range(len(group)):
        own = np.uint64(group[row])
        members[own] += 1
        for each in range(most.shape[1]):
            most[own, each] = max(most[own, each], rows[row, np.uint64(start + each)])


@kernel
def sign_bits(length: int, sets: int) -> Ints:
    """The bits of a row that are set if a budget or a room is below 0, and a vector of 0 after them."""
    signs = np.zeros(length + LANES, np.int32)
    for column in (WARDS, BUDGET, WEIGHT):
        signs[column >> 1] |= 1 << 15 + 16 * (column & 1)
    for word in range(length - sets, length):
        signs[word] = -(2**31)
    return signs


@inner_kernel
def write_children(old: Ints, group: Ints, first: Ints, moves: Ints, least: Ints, signs: Ints, new: Ints) -> int:
    """Add each move of its group to each row. Keep the sums that have no sign bit above `least`, and count them.

    A half that falls below 0 borrows from its neighbour, but then the row is not kept. Vectors run past the last row.
    """
    count, length = 0, old.shape[1]
    for row in range(len(group)):
        own = np.uint64(group[row])
        for move in range(first[own], first[own + np.uint64(1)]):
            short = False
            for word in range(0, length, LANES):
                child = load(old, row * length + word) + load(moves, move * length + word)
                store(new, count * length + word, child)
                short |= any_of(((child - load(least, word)) & load(signs, word)) != 0)
            count += not short
    return count


@inner_kernel
def copy_rows(old: Ints, chosen: Ints, new: Ints, at: int) -> int:
    """Write from row `at`, and return the next. Vectors run past the last row of both."""
    length = old.shape[1]
    for place in range(len(chosen)):
        prefetch(old, chosen[np.uint64(min(place + AHEAD, len(chosen) - 1))] * length)
        for word in range(0, length, LANES):
            store(new, (at + place) * length + word, load(old, chosen[place] * length + word))
    return at + len(chosen)
