"""Trees of shortest routes that are kept, and mended where arcs have grown longer."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel, plain_kernel
from bdam.scoring.dijkstra import Adjacency


class Graph(NamedTuple):
    """No route goes on from a node that is not `through`, unless it starts there."""

    outgoing: Adjacency
    incoming: Adjacency
    tail: Ints
    head: Ints
    length: Floats
    through: Flags


class Forest(NamedTuple):
    """Tree t starts at `root[t]`, and serves the pairs `first[t]:first[t + 1]`, each of which has an `end`.

    `distance` and `last` have a row for each of the first trees, as they are before any plan. Any others would take
    too much memory, and are grown afresh each time.
    """

    root: Ints
    first: Ints
    end: Ints
    distance: Floats
    last: Ints


class Tree(NamedTuple):
    """Each node's distance, and the last arc on its way (-1 at the root and where unreached). The rest is scratch."""

    distance: Floats
    last: Ints
    loose: Ints
    keys: Floats
    nodes: Ints


@kernel
def new_tree(graph: Graph) -> Tree:
    nodes, room = len(graph.through), len(graph.through) + len(graph.tail) + 1
    last, loose = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    return Tree(np.empty(nodes), last, loose, np.empty(room), np.empty(room, np.int32))


@plain_kernel
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> int:
    """Add to a binary heap, and return its new size."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if keys[parent] <= key:
            break
        keys[place], nodes[place], place = keys[parent], nodes[parent], parent
    keys[place], nodes[place] = key, node
    return size + 1


@plain_kernel
def _pop(keys: Floats, nodes: Ints, size: int) -> int:
    """Remove the first entry of a binary heap, and return its new size."""
    size -= 1
    key, node, place = keys[size], nodes[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1 + (keys[2 * place + 2] < keys[2 * place + 1])
        if keys[child] >= key:
            break
        keys[place], nodes[place], place = keys[child], nodes[child], child
    keys[place], nodes[place] = key, node
    return size


@plain_kernel
def _settle(graph: Graph, length: Floats, root: int, tree: Tree, size: int) -> None:
    """Dijkstra's algorithm from the nodes in the heap. Invariant: a node leaves it with its final distance."""
    (first, arc_at, other_at), (distance, last, _, keys, nodes) = graph.outgoing, tree
    while size:
        reached, node = keys[0], nodes[0]
        size = _pop(keys, nodes, size)
        if reached == distance[node] and (graph.through[node] or node == root):
            for entry in range(first[node], first[node + 1]):
                other, further = other_at[entry], reached + length[arc_at[entry]]
                if further < distance[other]:
                    distance[other], last[other] = further, arc_at[entry]
                    size = _push(keys, nodes, size, further, other)


@plain_kernel
def _loosen(graph: Graph, longer: Ints, tree: Tree) -> int:
    """List the nodes whose routes take one of the longer arcs, forget those routes, and return how many there are."""
    (first, arc_at, other_at), count, done = graph.outgoing, 0, 0
    for arc in longer:
        if tree.last[graph.head[arc]] == arc:
            tree.loose[count], tree.last[graph.head[arc]] = graph.head[arc], -1
            count += 1
    while done < count:
        node, done = tree.loose[done], done + 1
        tree.distance[node] = np.inf
        for entry in range(first[node], first[node + 1]):
            if tree.last[other_at[entry]] == arc_at[entry]:
                tree.loose[count], tree.last[other_at[entry]] = other_at[entry], -1
                count += 1
    return count


@plain_kernel
def fill_tree(graph: Graph, forest: Forest, number: int, length: Floats, longer: Ints, tree: Tree) -> None:
    """Make `tree` the forest's tree of that number under these lengths, which exceed the graph's on the `longer` arcs.

    No arc is shorter than it was, so a route that avoids those is still a shortest one. The distances are those of a
    search from scratch, bit for bit.
    """
    root, (first, arc_at, other_at), distance = forest.root[number], graph.incoming, tree.distance
    if number >= len(forest.distance):
        distance[:], tree.last[:] = np.inf, -1
        distance[root] = 0.0
        _settle(graph, length, root, tree, _push(tree.keys, tree.nodes, 0, 0.0, root))
        return
    for node in range(len(distance)):
        distance[node], tree.last[node] = forest.distance[number, node], forest.last[number, node]
    size = 0
    for node in tree.loose[: _loosen(graph, longer, tree)]:
        for entry in range(first[node], first[node + 1]):
            other, further = other_at[entry], distance[other_at[entry]] + length[arc_at[entry]]
            if further < distance[node] and (graph.through[other] or other == root):
                distance[node], tree.last[node] = further, arc_at[entry]
        if distance[node] < np.inf:
            size = _push(tree.keys, tree.nodes, size, distance[node], node)
    _settle(graph, length, root, tree, size)


@kernel
def plant(graph: Graph, bare: Forest, forest: Forest, trees: Ints) -> None:
    """Fill in these trees of the forest. `bare` is the same forest with no rows."""
    tree = new_tree(graph)
    for number in trees:
        fill_tree(graph, bare, number, graph.length, trees[:0], tree)
        for node in range(len(tree.last)):
            forest.distance[number, node], forest.last[number, node] = tree.distance[node], tree.last[node]


@kernel
def route_lengths(graph: Graph, forest: Forest, length: Floats, longer: Ints, trees: Ints, found: Floats) -> None:
    """Write into `found` the shortest length of each pair of these trees."""
    tree = new_tree(graph)
    for number in trees:
        fill_tree(graph, forest, number, length, longer, tree)
        for pair in range(forest.first[number], forest.first[number + 1]):
            found[pair] = tree.distance[forest.end[pair]]


@kernel
def arc_loads(graph: Graph, forest: Forest, length: Floats, longer: Ints, trees: Ints, trips: Floats) -> Floats:
    """The trips on each arc, where each pair of these trees sends its own along the tree."""
    tree, load = new_tree(graph), np.zeros(len(length))
    for number in trees:
        fill_tree(graph, forest, number, length, longer, tree)
        for pair in range(forest.first[number], forest.first[number + 1]):
            arc = tree.last[forest.end[pair]]
            while arc >= 0:
                load[arc] += trips[pair]
                arc = tree.last[graph.tail[arc]]
    return load
