"""Shortest routes under shares of items, on the whole network or on just the arcs of the routes met so far."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.blends import BACKWARD, FORWARD, MARK
from bdam.engines.paths.core.layout import exact_kernel, loose_kernel, records
from bdam.engines.paths.core.problem import Problem


class Links(NamedTuple):
    """In each direction, a node's arcs are linked from `first` through `after` to -1. `arriving` counts the others."""

    first: Ints
    after: Ints
    arriving: Ints

    @classmethod
    def empty(cls, nodes: int, arcs: int) -> "Links":
        return cls(np.full((2, nodes), -1, np.int32), np.full((2, arcs), -2, np.int32), np.zeros((2, nodes), np.int32))


@exact_kernel
def link(lists: Links, arcs: Arcs, added: Ints) -> None:
    for arc in added:
        if arc < MARK and lists.after[FORWARD, arc] == -2:
            for way, (near, far) in enumerate(((arcs.tail[arc], arcs.head[arc]), (arcs.head[arc], arcs.tail[arc]))):
                lists.after[way, arc], lists.first[way, near] = lists.first[way, near], arc
                lists.arriving[way, far] += 1


class Graph(NamedTuple):
    """What the workers share. It depends on neither the budgets nor which edges can be destroyed."""

    whole: Links
    ahead: Floats
    gains: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Graph":
        network, arcs = problem.network, np.arange(len(problem.arcs.tail), dtype=np.uint32)
        link(whole := Links.empty(network.node_count, len(arcs)), problem.arcs, arcs)
        lengths = np.where(network.passable, network.length, np.inf)
        np.maximum.at(gains := np.zeros(len(problem.cost)), problem.arcs.item.ravel(), problem.arcs.gain.ravel())
        return cls(whole, np.array([network.to_target(lengths), network.from_source(lengths)]), gains)


class Router(NamedTuple):
    """A tree from the source and one from the target. A label belongs to the last search if its `stamp` is `now.stamp`.

    A label has the distance under the shares, the `plain` length of that way, its last arc, and the last `held` arc on
    it, which is one with an item that has a share. The search starts in the direction `now.lead`.
    """

    now: Any
    labels: Any
    ahead: Floats  # in each direction, the distance that is left with no interdiction
    keys: Floats
    nodes: Ints
    chain: Ints
    detours: Ints  # arcs outside the leading tree that lie on a route within the limit
    walk: Ints
    effort: Floats  # what a search of the whole network is expected to cost, if each direction leads

    @classmethod
    def empty(cls, ahead: Floats, arcs: int) -> "Router":
        nodes = ahead.shape[1]
        labels = records(2 * nodes, "stamp settled last held", "distance plain").reshape(2, nodes)
        heap, chain, detours, walk = (np.empty(size + 2, np.uint32) for size in (arcs, nodes, arcs, 2 * nodes))
        now = records(1, "stamp lead detours work")[0]
        return cls(now, labels, ahead, np.empty(arcs + 2), heap, chain, detours, walk, np.zeros(2))


@loose_kernel
def grow(router: Router, arcs: Arcs, lists: Links, way: int, shares: Floats, cap: float, limit: float) -> float:
    """Label the nodes on routes shorter than the limit by A*, and return the shortest length, or infinity.

    A whole share adds the item's gain, and a part adds that part of the gain up to `cap`. The search against the lead
    follows one with it. A node with one arc in skips the heap, so a chain of arcs costs little more than one.
    """
    now, labels, led, keys, nodes = router.now, router.labels[way], router.labels[1 - way], router.keys, router.nodes
    leading, ahead = way == now.lead, router.ahead[way]
    now.stamp += leading
    stamp, size, chained, work, detours = now.stamp, 0, 1, 0, 0
    root, goal, far = (arcs.source, arcs.target, arcs.head) if way == FORWARD else (arcs.target, arcs.source, arcs.tail)
    first, after, arriving = lists.first[way], lists.after[way], lists.arriving[way]
    label, router.chain[0] = labels[root], root
    label.stamp, label.last, label.held, label.distance, label.plain = stamp, -1, -1, 0.0, 0.0
    while size or chained:
        if chained:
            chained -= 1
            node = router.chain[chained]
        else:
            node = nodes[1]
            pop(keys, nodes, size)
            size, work = size - 1, work + 40
        label, arc = labels[node], first[node]
        if label.settled == stamp or node == goal:
            continue
        label.settled = stamp
        while arc >= 0:
            here, arc = np.uint32(arc), after[np.uint32(arc)]
            other, distance, held = far[here], label.distance + arcs.length[here], label.held
            for kind in range(2):
                share, gain = shares[arcs.item[here, kind]], arcs.gain[here, kind]
                distance += share * (gain if share == 1 else min(gain, cap))
                held = np.int64(here) if share > 0 else held
            work += 12
            if leading:
                key = distance + ahead[other]
            else:
                key = distance + led[other].distance if led[other].settled == stamp else np.inf
            if not key < limit:
                continue
            if not leading and led[node].last != here:
                router.detours[detours] = here
                detours += 1
            reached = labels[other]
            if reached.stamp != stamp or (distance < reached.distance and reached.settled != stamp):
                reached.stamp, reached.last, reached.held = stamp, here, held
                reached.distance, reached.plain = distance, label.plain + arcs.length[here]
                if arriving[other] == 1:
                    router.chain[chained] = other
                    chained += 1
                else:
                    size += 1
                    push(keys, nodes, size, key, other)
    if not leading:
        router.detours[detours] = led[root].last
    now.work, now.detours = now.work + work, detours + 1
    return labels[goal].distance if labels[goal].stamp == stamp else np.inf


@loose_kernel
def choose_lead(router: Router, work: int) -> None:
    """A search is cheap from the end where the plan bites. The other end is tried again now and then."""
    lead = router.now.lead
    router.effort[lead], router.effort[1 - lead] = work, router.effort[1 - lead] - work / 16
    router.now.lead = lead if work <= router.effort[1 - lead] else 1 - lead


@loose_kernel
def trace(router: Router, arcs: Arcs, via: int) -> int:
    """Write to `walk` the forward tree's way to an arc, the arc, and the backward tree's way on. Returns its size."""
    walk, size, arc = router.walk, 0, via
    while arc >= 0:
        walk[size], size, arc = arc, size + 1, router.labels[FORWARD, arcs.tail[arc]].last
    for place in range(size // 2):
        walk[place], walk[size - 1 - place] = walk[size - 1 - place], walk[place]
    while arcs.head[walk[size - 1]] != arcs.target:
        walk[size], size = router.labels[BACKWARD, arcs.head[walk[size - 1]]].last, size + 1
    return size


@exact_kernel
def trim(router: Router, arcs: Arcs, known: Links, whole: Links, shares: Floats, doubted: Ints, above: float) -> float:
    """The H of a plan of whole shares. If it is `above`, each doubted item that adds nothing to it loses its share."""
    length = min(grow(router, arcs, whole, router.now.lead, shares, 0.0, arcs.beyond), arcs.beyond)
    for item in doubted[: len(doubted) if length > above else 0]:
        shares[item] = 0.0
        for lists in (known, whole):
            if grow(router, arcs, lists, router.now.lead, shares, 0.0, length * (1 - 1e-12)) < np.inf:
                shares[item] = 1.0
                break
    return length


@loose_kernel
def push(keys: Floats, nodes: Ints, place: int, key: float, node: int) -> None:
    """Add to a binary heap that starts at 1, and now ends at `place`."""
    while place > 1 and keys[place >> 1] > key:
        keys[place], nodes[place] = keys[place >> 1], nodes[place >> 1]
        place >>= 1
    keys[place], nodes[place] = key, node


@loose_kernel
def pop(keys: Floats, nodes: Ints, last: int) -> None:
    """Drop the least entry of the heap that ends at `last`."""
    place, child = 1, 2
    while child < last:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[last]:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place, child = child, 2 * child
    keys[place], nodes[place] = keys[last], nodes[last]
