"""Working out a route from its words. A route may be a plain walk, or blend several walks into one tighter bound.

A *sum* is a row: a length, and then a gain for each item of the route. Under every plan, it is at least the distance
from the source to its node, or from its node to the target. A *leg* is an earlier sum with some arcs added. Two legs
to one node are blended into the next sum. docs/proofs.md has the words, and the same arithmetic.
"""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.layout import exact_kernel, view_kernel

MARK = 2**31  # is added to each word that is not an arc
FORWARD, BACKWARD = range(2)  # and the numbers of the two empty sums, at the source and at the target
MOST_SUMS = 1024
MOST_CELLS = 2**18  # in the sums of a blended route
ULPS = 2.0**-48  # of the terms of a blend, for its rounding


class Sums(NamedTuple):
    """Room for the route in hand. `place` is an item's column in `rows`, and 0 between calls."""

    rows: Floats
    ends: Ints  # of each sum: its direction and its node
    place: Ints
    sign: Floats  # by column: −1 if the item is turned, and otherwise 1
    turned: Ints  # those columns

    @classmethod
    def empty(cls, items: int) -> "Sums":
        ends, (place, turned) = np.empty((MOST_SUMS + 1, 2), np.int64), np.zeros((2, items), np.uint32)
        return cls(np.empty(MOST_CELLS + items), ends, place, np.empty(items + 1), turned)


@exact_kernel
def work_out(sums: Sums, arcs: Arcs, words: Ints, items: Ints, gains: Floats) -> tuple[float, int]:
    """Write the route's items and gains, and return its length and their number. That is -1 if the words are faulty."""
    for word in words:
        if not (0 <= word < len(arcs.tail) or word >= MARK):
            return 0.0, -1
    count = 0
    for word in words:
        for kind in range(2 if word < MARK else 0):
            item = arcs.item[word, kind]
            if arcs.gain[word, kind] > 0 and not sums.place[item]:
                items[count], sums.place[item] = item, count + 1
                count += 1
    last = _follow(sums, arcs, words, count + 1)
    row = _row(sums, max(last, 2), count + 1)
    sound = last >= 0 and 0 <= row[0] < np.inf
    for entry in range(count):
        gains[entry], sums.place[items[entry]] = row[entry + 1], 0
        sound &= 0 <= gains[entry] < np.inf
    return row[0], count if sound else -1


@view_kernel
def _row(sums: Sums, number: int, width: int) -> Floats:
    return sums.rows[(number - 2) * width : (number - 1) * width]


@exact_kernel
def _follow(sums: Sums, arcs: Arcs, words: Ints, width: int) -> int:
    """The number of the sum that leads from the source to the target, or -1."""
    ends, size = sums.ends, len(words)
    for way, node in enumerate((arcs.source, arcs.target)):
        ends[way, 0], ends[way, 1] = way, node
    if not size or words[0] < MARK:
        return 2 if _leg(sums, arcs, words, 0, FORWARD, 2, width) == size and ends[2, 1] == arcs.target else -1
    at, size = 0, size - 1 - (int(np.int64(words[-1])) - MARK)
    if not 0 < size < len(words):
        return -1
    turned, words = sums.turned[: _turn(sums, words[size:-1], width)], words[:size]
    for number in range(2, min(MOST_SUMS, MOST_CELLS // width + 1)):
        for leg in (number, number + 1):
            if not (0 <= at < size and MARK <= words[at] < MARK + number):
                return -1
            at = _leg(sums, arcs, words, at + 1, int(np.int64(words[at])) - MARK, leg, width)
        one, other = _row(sums, number, width), _row(sums, number + 1, width)
        if at < 0 or ends[number, 1] != ends[number + 1, 1] or (ends[number, 0] != ends[number + 1, 0]) != (at == size):
            return -1
        if at == size:
            for column in range(width):
                one[column] += other[column]
            return number
        unit, at = np.int64(words[at]) - MARK, at + 1
        if not (unit < len(sums.place) and sums.place[unit] and blend(one, other, sums.place[unit], sums.sign, turned)):
            return -1
    return -1


@exact_kernel
def _turn(sums: Sums, words: Ints, width: int) -> int:
    """Set the signs, and list each turned column once. Returns their number."""
    count = 0
    for column in range(width):
        sums.sign[column] = 1.0
    for word in words:
        column = sums.place[np.int64(word) - MARK] if MARK <= word < MARK + len(sums.place) else 0
        if column and sums.sign[column] > 0:
            sums.sign[column], sums.turned[count] = -1.0, column
            count += 1
    return count


@exact_kernel
def _leg(sums: Sums, arcs: Arcs, words: Ints, at: int, start: int, number: int, width: int) -> int:
    """Make a sum of an earlier one and the arcs from `at` on. Returns where those end, or -1 if they do not join."""
    way, node, row = sums.ends[start, 0], sums.ends[start, 1], _row(sums, number, width)
    near, far = (arcs.tail, arcs.head) if way == FORWARD else (arcs.head, arcs.tail)
    earlier = _row(sums, max(start, 2), width)
    for column in range(width):
        row[column] = earlier[column] if start >= 2 else 0.0
    while at < len(words) and words[at] < MARK:
        arc = words[at]
        if near[arc] != node:
            return -1
        node, at = np.int64(far[arc]), at + 1
        row[0] += arcs.length[arc]
        for kind in range(2):
            if arcs.gain[arc, kind] > 0:
                row[sums.place[arcs.item[arc, kind]]] += arcs.gain[arc, kind]
    sums.ends[number, 0], sums.ends[number, 1] = way, node
    return at


@exact_kernel
def blend(one: Floats, other: Floats, unit: int, sign: Floats, turned: Ints) -> bool:
    """Make `one` a sum that is at least the lesser of the two under every plan. False if this unit gives none.

    The lesser is other − s, where s ≥ 0 and s ≥ other − one. Mixed-integer rounding of that bounds s from below.
    """
    divisor, gap, size = abs(one[unit] - other[unit]), other[0] - one[0], other[0] + one[0]
    for column in turned:
        gap, size = gap + (other[column] - one[column]), size + (other[column] + one[column])
    scale = 1 / divisor
    whole = np.floor(gap * scale)
    part = gap - whole * divisor
    if not 0 < part < divisor:
        return False
    length = other[0] - part * (whole + 1)
    for column in turned:
        length += _steps(other[column] - one[column], divisor, scale, part)
    for column in range(len(one)):
        own, rival = one[column], other[column]
        gain = rival + sign[column] * _steps(sign[column] * (own - rival), divisor, scale, part)
        one[column] = own if own == rival else gain + ULPS * (own + rival + divisor)
    one[0] = length + ULPS * (len(turned) + 1) * (size + (len(turned) + 1) * divisor)
    return True


@exact_kernel
def _steps(value: float, divisor: float, scale: float, part: float) -> float:
    """The rounding function: it rises with the value for the first `part` of each divisor, and is then level."""
    whole = np.floor(value * scale)
    return part * whole + min(part, value - whole * divisor)
