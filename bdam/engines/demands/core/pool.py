"""A few routes for each pair. Under any plan, a trip is no longer than the shortest of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bdam.compiled import Floats, Ints, kernel, plain_kernel
from bdam.engines.demands.core.problem import Effects, Pairs
from bdam.scoring.trees import Forest, Graph
from bdam.scoring.trips import NOISE

SLOTS = 62  # the most routes of a pair: a set of them is the bits of one integer


class Pool(NamedTuple):
    """Pair p has the routes `routes[p]:routes[p + 1]`, and the entries `entries[p]:entries[p + 1]`.

    A route has a `slot`, and a `rise` over the pair's shortest before any plan. They are in the order of their rises.
    An entry is an `effect`, in rising order, with the `mask` of the slots whose routes it lengthens.
    """

    routes: Ints
    rise: Floats
    slot: Ints
    entries: Ints
    effect: Ints
    mask: Ints

    @classmethod
    def empty(cls, pairs: int) -> "Pool":
        starts = np.zeros(pairs + 1, np.int64)
        return cls(starts, np.empty(0), np.empty(0, np.int8), starts, np.empty(0, np.int32), np.empty(0, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Pool"]) -> "Pool":
        """Of parts that hold consecutive pairs."""
        columns = dict(zip(cls._fields, zip(*parts, strict=True), strict=True))
        for name in ("routes", "entries"):
            columns[name] = ([0], np.concatenate([np.diff(starts) for starts in columns[name]]).cumsum())
        return cls(**{name: np.concatenate(column) for name, column in columns.items()})

    @property
    def size(self) -> int:
        return sum(array.nbytes for array in self)


class Offer(NamedTuple):
    """For consecutive pairs: the slots to `keep`, and new routes.

    The i-th pair's are `routes[i]:routes[i + 1]`. Route r is `arcs[starts[r]:starts[r + 1]]`, from its end backwards.
    """

    keep: Ints
    routes: Ints
    starts: Ints
    arcs: Ints


@plain_kernel
def _walk(graph: Graph, arcs: Ints, root: int, end: int) -> float:
    """The route's length, summed as Dijkstra's algorithm would. Infinite unless a trip could take it."""
    node, length = root, 0.0
    for place in range(len(arcs) - 1, -1, -1):
        arc = arcs[place]
        if not 0 <= arc < len(graph.tail) or graph.tail[arc] != node or not (graph.through[node] or node == root):
            return np.inf
        node, length = graph.head[arc], length + graph.length[arc]
    return length if node == end else np.inf


@plain_kernel
def _mark(effects: Effects, arcs: Ints, bit: int, masks: Ints, listed: Ints, count: int) -> int:
    """Set the bit for each effect on the route, list the effects that are new, and return how many are listed.

    A route that repeats an arc has its delay only once, which is still no less than the route without the loop has.
    """
    for arc in arcs:
        for kind in range(2):
            effect = effects.of_arc[arc, kind]
            if effect >= 0:
                if not masks[effect]:
                    place, count = count, count + 1
                    while place and listed[place - 1] > effect:
                        listed[place], place = listed[place - 1], place - 1
                    listed[place] = effect
                masks[effect] |= bit
    return count


@kernel
def extended(
    graph: Graph, forest: Forest, effects: Effects, pairs: Pairs, pool: Pool, trees: tuple[int, int], offer: Offer
) -> tuple[Pool, Ints]:
    """The pool of these trees' pairs with the offered routes that are real and short enough, and their slots, or -1."""
    placed = np.full(len(offer.starts) - 1, -1)
    low, high = forest.first[trees[0]], forest.first[trees[1]]
    room = pool.routes[high] - pool.routes[low] + len(offer.starts)
    routes, rise, slot = np.zeros(high - low + 1, np.int64), np.empty(room), np.empty(room, np.int8)
    room = pool.entries[high] - pool.entries[low] + 2 * len(offer.arcs)
    entries, effect, mask = np.zeros(high - low + 1, np.int64), np.empty(room, np.int32), np.empty(room, np.int64)
    masks, tree, r, e = np.zeros(len(effects.item), np.int64), trees[0], 0, 0
    for i, pair in enumerate(range(low, high)):
        tree += pair == forest.first[tree + 1]
        taken = count = 0
        for route in range(pool.routes[pair], pool.routes[pair + 1]):
            if offer.keep[i] >> pool.slot[route] & 1:
                rise[r], slot[r], taken, r = pool.rise[route], pool.slot[route], taken | 1 << pool.slot[route], r + 1
        for entry in range(pool.entries[pair], pool.entries[pair + 1]):
            if pool.mask[entry] & taken:
                effect[e + count], masks[pool.effect[entry]] = pool.effect[entry], pool.mask[entry] & taken
                count += 1
        for route in range(offer.routes[i], offer.routes[i + 1]):
            arcs, free = offer.arcs[offer.starts[route] : offer.starts[route + 1]], trailing_zeros(~taken)
            more = _walk(graph, arcs, forest.root[tree], forest.end[pair]) - pairs.plain[pair]
            more = 0.0 if more <= NOISE * pairs.plain[pair] else more
            if more < pairs.cap[pair] and free < SLOTS:
                place, r, taken = r, r + 1, taken | 1 << free
                while place > routes[i] and rise[place - 1] > more:
                    rise[place], slot[place], place = rise[place - 1], slot[place - 1], place - 1
                rise[place], slot[place], placed[route] = more, free, free
                count = _mark(effects, arcs, 1 << free, masks, effect[e:], count)
        for entry in range(e, e + count):
            mask[entry], masks[effect[entry]] = masks[effect[entry]], 0
        e += count
        routes[i + 1], entries[i + 1] = r, e
    return Pool(routes, rise[:r].copy(), slot[:r].copy(), entries, effect[:e].copy(), mask[:e].copy()), placed
