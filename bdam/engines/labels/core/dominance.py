"""Dropping states that another matches or beats in every column. The other can copy their every later move."""

import numpy as np

from bdam.compiled import Flags, Floats, Ints, inner_kernel, kernel
from bdam.engines.labels.core.vectors import AHEAD, any_of, load, prefetch, store

BLOCK = 512  # states whose bits fill one vector
WORDS = BLOCK // 64
SAMPLE = 64  # states that choose a split


@kernel
def split(states: Ints, order: Ints, size: int, scale: Floats) -> Ints:
    """Rearrange `order` into pieces of similar states, of about `size` at most, and return their borders."""
    borders, waiting = [0], [len(order)]
    while waiting:
        middle = low = borders[-1]
        if waiting[-1] - low > size:
            part = order[low : waiting[-1]]
            column, mean = widest_column(states, part, scale)
            middle += put_first(states, part, column, mean)
        if low < middle < waiting[-1]:
            waiting.append(middle)
        else:
            borders.append(waiting.pop())
    return np.array(borders)


@kernel
def widest_column(states: Ints, order: Ints, scale: Floats) -> tuple[int, int]:
    """The column in which a sample of these states spreads most, and its mean there."""
    stride, width, count = max(1, len(order) // SAMPLE), len(scale), 0
    sums, spreads = np.zeros(width, np.int64), np.zeros(width, np.int64)
    for place in range(0, len(order), stride):
        count += 1
        for column in range(width):
            sums[column] += states[np.uint64(order[place]), column]
    for place in range(0, len(order), stride):
        for column in range(width):
            spreads[column] += abs(states[np.uint64(order[place]), column] * count - sums[column])
    widest = 0
    for column in range(width):
        widest = column if spreads[column] * scale[column] > spreads[widest] * scale[widest] else widest
    return widest, sums[widest] // count


@inner_kernel
def put_first(states: Ints, order: Ints, column: int, middle: int) -> int:
    """Put first the states that are above `middle` in the column, and count them."""
    above = 0
    for place in range(len(order)):
        prefetch(states, order[np.uint64(min(place + 2 * AHEAD, len(order) - 1))] * states.shape[1] + column)
        state = order[place]
        order[place], order[np.uint64(above)] = order[np.uint64(above)], state
        above += states[np.uint64(state), np.uint64(column)] > middle
    return above


@kernel
def undominated(states: Ints, width: int, piece: Ints) -> Ints:
    """The states of the piece that no other of it dominates in the first `width` columns. Of equal states one stays.

    A block's table holds, for each value in each column, a bit for each of its states that has at least that value.
    Invariant: a state is dropped only for one that is still there.
    """
    ranks, starts = _ranks(states, width, piece)
    alive, table = np.ones(len(piece), np.bool_), np.empty((starts[-1] + 1) * WORDS, np.uint64)
    members, others = np.empty(BLOCK, np.int64), np.arange(len(piece))
    done = 0
    while done < len(piece):
        count = 0
        while done < len(piece) and count < BLOCK:
            members[count] = done
            count, done = count + alive[done], done + 1
        _fill_table(ranks, starts, members[:count], table)
        others = others[: _drop_dominated(ranks, members[:count], table, others, alive)]
    return piece[others]


@kernel
def _ranks(states: Ints, width: int, piece: Ints) -> tuple[Ints, Ints]:
    """Each state's rows in a block's table, and where each column's rows start. Constant columns have none."""
    ranks, starts, used = np.empty((len(piece), width), np.uint32), np.zeros(width + 1, np.int64), 0
    values, rank_of = np.empty((width, len(piece)), np.uint16), np.empty(32768, np.uint32)
    for place in range(len(piece)):
        for column in range(width):
            values[column, place] = states[np.uint64(piece[place]), column]
    for column in range(width):
        low, high = np.uint16(32767), np.uint16(0)
        for place in range(len(piece)):
            low, high = min(low, values[column, place]), max(high, values[column, place])
        if low < high:
            rank_of[low : high + 1] = 0
            for place in range(len(piece)):
                rank_of[values[column, place]] = 1
            row = starts[used]
            for value in range(low, high + 1):
                rank_of[value], row = row * WORDS, row + rank_of[value]
            for place in range(len(piece)):
                ranks[place, used] = rank_of[values[column, place]]
            used += 1
            starts[used] = row
    return ranks[:, :used], starts[: used + 1]


@inner_kernel
def _fill_table(ranks: Ints, starts: Ints, members: Ints, table: Ints) -> None:
    """The last row has a bit for each member that is still there."""
    for row in range(starts[-1] + 1):
        store(table, row * WORDS, 0)
    for place in range(len(members)):
        word, bit = np.uint64(place // 64), np.uint64(1) << np.uint64(place % 64)
        table[np.uint64(starts[-1] * WORDS) + word] |= bit
        for column in range(ranks.shape[1]):
            table[ranks[np.uint64(members[place]), column] + word] |= bit
    for column in range(ranks.shape[1]):
        higher = load(table, (starts[column + 1] - 1) * WORDS)
        for row in range(starts[column + 1] - 2, starts[column] - 1, -1):
            higher = higher | load(table, row * WORDS)
            store(table, row * WORDS, higher)


@inner_kernel
def _drop_dominated(ranks: Ints, members: Ints, table: Ints, others: Ints, alive: Flags) -> int:
    """Keep those of `others` that no member dominates, and count them. A member is not held against itself."""
    present, count, place = len(table) - WORDS, 0, 0
    for state in others:
        own = place < len(members) and members[place] == state
        if own:
            table[present + place // 64] ^= np.uint64(1) << np.uint64(place % 64)
        rivals = load(table, present)
        for column in range(ranks.shape[1]):
            rivals = rivals & load(table, ranks[np.uint64(state), column])
        stays = not any_of(rivals != 0)
        if own:
            table[present + place // 64] |= np.uint64(stays) << np.uint64(place % 64)
            place += 1
        others[count], alive[np.uint64(state)] = state, stays
        count += stays
    return count
