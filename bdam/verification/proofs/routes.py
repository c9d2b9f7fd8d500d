"""The routes of a proof of the kind "paths", each worked out as a length and a gain for each of its items.

A *sum* is a row of such numbers. Under every plan, it is at least the distance from the source to its node, or from its
node to the target. Adding an arc keeps that true, and so does blending two sums. docs/proofs.md has the format.
"""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import plain_kernel
from bdam.verification.claims import Fault, require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Problem, Real, Whole

MOST_WORDS = 2**20  # of a route, so that each of its sums is right to a relative 2^-32
MOST_CELLS = 2**18  # in the sums of a blended route
MARK = 2**31  # is added to each word that is no arc
ULPS = 2.0**-48  # of the terms of a blend, for its rounding


class Routes(NamedTuple):
    """Route r is `length[r]` long, and the items of start[r]:start[r + 1] add their gains to that."""

    length: Real
    start: Whole
    item: Any
    gain: Real
    place: Whole  # by item: where it was listed last, or -1


class _Arcs(NamedTuple):
    """`ends[0]` are the tails and `ends[1]` the heads. Each arc has two items, with their delays."""

    ends: Whole
    usable: Any
    length: Real
    item: Whole
    delay: Real
    roots: tuple[int, int]  # the source and the target


class _Room(NamedTuple):
    """For the route in hand. Sum k + 2 is row k of `cells`, and `tips` has each sum's direction and node."""

    cells: Real
    tips: Whole
    sign: Real  # by column: −1 if its item is turned
    turned: Whole


def read_routes(problem: Problem, proof: ProofFile, means: Means) -> Routes:
    """Raises Fault unless each of them bounds H."""
    words, sizes = proof.whole("arcs", 0, 2 * MARK - 1), proof.whole("sizes", 1, MOST_WORDS)
    require(sizes.sum() == len(words), "the proof's 'sizes' do not add up to its 'arcs'")
    cap = proof.real("cap", count=1)[0] if "cap" in proof.arrays else np.inf
    require(cap >= proof.threshold, "the proof's 'cap' is below its threshold")
    edges, longest = len(problem.cost), int(sizes.max(initial=0))
    items, cells = edges + problem.node_count, max(2 * longest + 1, min(MOST_CELLS, longest * (2 * longest + 1)))
    means.claim(32 * len(words) + 8 * cells)
    terms = np.column_stack([problem.item, edges + problem.head]), np.column_stack([problem.by_item, problem.by_ward])
    ends, roots = np.array([problem.tail, problem.head]), (problem.source, problem.target)
    arcs = _Arcs(ends, problem.usable, problem.length, terms[0], np.minimum(terms[1], cap), roots)
    entries = np.empty(2 * len(words), np.uint32), np.empty(2 * len(words))
    routes = Routes(np.zeros(len(sizes)), np.zeros(len(sizes) + 1, np.int64), *entries, np.full(items, -1))
    room = _Room(np.empty(cells), np.empty((longest + 4, 2), np.int64), np.empty(items + 1), np.empty(items, np.int64))
    _work_out(arcs, words, np.cumsum(sizes), routes, room)
    return routes._replace(item=routes.item[: routes.start[-1]], gain=routes.gain[: routes.start[-1]])


@plain_kernel
def _work_out(arcs: _Arcs, words: Whole, ends: Whole, routes: Routes, room: _Room) -> None:
    count = 0
    for way in range(2):
        room.tips[way, 0], room.tips[way, 1] = way, arcs.roots[way]
    for route in range(len(ends)):
        own, first = words[ends[route - 1] if route else 0 : ends[route]], count
        for arc in own:
            if arc < MARK and not (arc < len(arcs.usable) and arcs.usable[arc]):
                raise Fault("a route of the proof does not lead from the source to the target")
            for kind in range(2 if arc < MARK else 0):
                if arcs.delay[arc, kind] > 0 and routes.place[arcs.item[arc, kind]] < first:
                    routes.item[count], routes.place[arcs.item[arc, kind]], count = (
                        arcs.item[arc, kind],
                        count,
                        count + 1,
                    )
        width, row = count - first + 1, 0
        if own[0] >= MARK:
            row = _blended(arcs, own, routes.place, first, width, room)
        elif _leg(arcs, own, 0, 0, 2, routes.place, first, width, room) < len(own) or room.tips[2, 1] != arcs.roots[1]:
            raise Fault("a route of the proof does not lead from the source to the target")
        routes.length[route], routes.start[route + 1] = room.cells[row * width], count
        for column in range(1, width):
            routes.gain[first + column - 1] = room.cells[row * width + column]


@plain_kernel
def _leg(
    arcs: _Arcs, words: Whole, at: int, start: int, made: int, place: Whole, first: int, width: int, room: _Room
) -> int:
    """Make a sum of an earlier one and the arcs from `at` on. Returns where those end."""
    way, node, row = room.tips[start, 0], room.tips[start, 1], room.cells[(made - 2) * width :]
    for column in range(width):
        row[column] = room.cells[(start - 2) * width + column] if start >= 2 else 0.0
    while at < len(words) and words[at] < MARK:
        arc, at = words[at], at + 1
        if arcs.ends[way, arc] != node:
            raise Fault("a route of the proof does not lead from the source to the target")
        node, row[0] = arcs.ends[1 - way, arc], row[0] + arcs.length[arc]
        for kind in range(2):
            if arcs.delay[arc, kind] > 0:
                row[place[arcs.item[arc, kind]] - first + 1] += arcs.delay[arc, kind]
    room.tips[made, 0], room.tips[made, 1] = way, node
    return at


@plain_kernel
def _blended(arcs: _Arcs, words: Whole, place: Whole, first: int, width: int, room: _Room) -> int:
    """Work out the blends and then the join, and return the row of that."""
    size, turned = len(words) - 1 - (words[-1] - MARK), 0
    if not 0 < size < len(words):
        raise Fault("a blended route of the proof is malformed")
    for column in range(width):
        room.sign[column] = 1.0
    for word in words[size:-1]:
        column = place[word - MARK] - first + 1 if 0 <= word - MARK < len(place) else 0
        if column > 0 and room.sign[column] > 0:
            room.sign[column], room.turned[turned], turned = -1.0, column, turned + 1
    at, made, words, tips = 0, 2, words[:size], room.tips
    while True:
        for leg in range(made, made + 2):
            if not (at < size and 0 <= words[at] - MARK < made and made * width <= len(room.cells)):
                raise Fault("a blended route of the proof is malformed")
            at = _leg(arcs, words, at + 1, words[at] - MARK, leg, place, first, width, room)
        one, other = room.cells[(made - 2) * width : (made - 1) * width], room.cells[(made - 1) * width : made * width]
        if tips[made, 1] != tips[made + 1, 1] or (tips[made, 0] == tips[made + 1, 0]) != (at < size):
            raise Fault("a route of the proof does not lead from the source to the target")
        if at == size:
            break
        unit = place[words[at] - MARK] - first + 1 if words[at] - MARK < len(place) else 0
        _blend(one, other, abs(one[unit] - other[unit]) if unit > 0 else 0.0, room.sign, room.turned[:turned])
        at, made = at + 1, made + 1
    for column in range(width):
        one[column] += other[column]
        if not 0 <= one[column] < np.inf:
            raise Fault("a blended route of the proof is not finite")
    return made - 2


@plain_kernel
def _blend(one: Real, other: Real, divisor: float, sign: Real, turned: Whole) -> None:
    """Replace `one` by a sum that no plan makes less than the lesser of the two.

    With y = x, or 1 − x for a turned item, other − one = gap − Σ c·y. So other − min(one, other) is at least 0 and at
    least that. By mixed-integer rounding, it is at least part·(⌊gap / divisor⌋ + 1) − Σ G(c)·y.
    """
    gap, size, terms = other[0] - one[0], other[0] + one[0], len(turned) + 1
    for column in turned:
        gap += other[column] - one[column]
        size += other[column] + one[column]
    whole = np.floor(gap * (1 / divisor))
    part = gap - whole * divisor
    if not 0 < part < divisor:
        raise Fault("a blend of the proof has no use for its divisor")
    length = other[0] - part * (whole + 1)
    for column in turned:
        length += _staircase(other[column] - one[column], divisor, part)
    one[0] = length + ULPS * terms * (size + terms * divisor)
    for column in range(1, len(one)):
        if one[column] != other[column]:
            rise = sign[column] * _staircase(sign[column] * (one[column] - other[column]), divisor, part)
            one[column] = other[column] + rise + ULPS * (one[column] + other[column] + divisor)


@plain_kernel
def _staircase(value: float, divisor: float, part: float) -> float:
    """G. It moves no more than its value does, so a floor that rounding puts off by one does no harm."""
    whole = np.floor(value * (1 / divisor))
    return part * whole + min(part, value - whole * divisor)
