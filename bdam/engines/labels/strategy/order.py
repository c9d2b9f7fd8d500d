"""Orders in which to decide the nodes, found from the network's shape alone. Any order gives valid bounds."""

import heapq
from collections.abc import Iterator

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.labels.core.acyclic import MOST_NODES, open_counts, places_of_arcs
from bdam.scoring.dijkstra import adjacency, shortest_tree
from bdam.scoring.network import Interdiction, Network


class Shape:
    """The nodes and arcs that lie on some route no longer than `bound`, before any interdiction."""

    def __init__(self, network: Network, bound: float) -> None:
        self.network = network
        self.length = network.attacker_lengths(Interdiction())
        self.before, self.after = network.from_source(self.length), network.to_target(self.length)
        detour = self.before[network.tail] + self.length + self.after[network.head]
        useful = np.isfinite(detour) & (detour <= bound * (1 + 1e-9))
        useful &= (network.head != network.source) & (network.tail != network.target)
        self.arcs = np.flatnonzero(useful)
        self.tail, self.head, self.length = network.tail[useful], network.head[useful], self.length[useful]
        self.nodes = np.union1d(self.tail, self.head)
        excess = detour[useful] - self.before[network.target]
        self.importance = np.exp(-3 * excess / (excess.mean() or 1.0))

    def orders(self) -> list[Ints]:
        """Distinct orders from the source to the target. Narrow ones that drop few important arcs come first."""
        one_way = self._one_way()
        found = [self._sorted(keys, one_way) for keys in self._keys()]
        found = list({order.tobytes(): order for order in found}.values())
        dropped = np.array([self.importance[~self._forward(order)].sum() for order in found])
        effort = np.array([np.mean(self.open_counts(order) ** 3.0) ** (1 / 3) for order in found])
        return [found[index] for index in np.argsort(effort * (dropped + 0.05 * self.importance.sum()) ** 0.5)]

    def doubled(self, order: Ints, most: int) -> Ints:
        """Each small set of nodes that all reach each other comes twice, there and back, unless it may hold a ward.

        If the set is a chain, as a column of a layered network is, then no route through it is lost.
        """
        import networkx as nx  # slow to load, and only directed networks need it

        network, place = self.network, self.places(order)
        tail, head = place[self.tail], place[self.head]
        links = nx.DiGraph(zip(tail.tolist(), head.tolist(), strict=True))
        parts = nx.condensation(links)
        slowed = set(place[network.head[network.can_ward[network.head] & (network.ward_delay > 0)]].tolist())
        members, line = dict(parts.nodes(data="members")), []
        if not 1 < max(map(len, members.values())) <= most:
            return order
        for part in nx.lexicographical_topological_sort(parts, key=lambda part: min(members[part])):
            inner = links.subgraph(members[part])
            end = list(nx.bfs_tree(inner, min(inner)))[-1]
            line += (there := list(nx.bfs_tree(inner, end))) + [node for node in there[-2::-1] if node not in slowed]
        return order[line] if len(line) <= MOST_NODES else order

    def relayed(self, order: Ints, most: int) -> Ints:
        """If more arcs than this enter the target, it gets a further place after every few of their tails."""
        tail, head = places_of_arcs(order, self.tail, self.head)
        tails = np.sort(tail[head == len(order) - 1])
        return np.insert(order, tails[2:-1:3] + 1, order[-1]) if len(tails) > most else order

    def open_counts(self, order: Ints) -> Ints:
        place = self.places(order)
        return open_counts(place[self.tail], place[self.head], len(order))

    def places(self, order: Ints) -> Ints:
        place = np.zeros(self.network.node_count, np.int64)
        place[order] = np.arange(len(order))
        return place

    def _forward(self, order: Ints) -> Flags:
        place = self.places(order)
        return place[self.tail] < place[self.head]

    def _keys(self) -> Iterator[tuple[Floats, ...]]:
        """Sort keys. The best are usually layers parallel to a side: a shortest route from an end to a far corner."""
        before, after = (np.nan_to_num(far, posinf=0.0) for far in (self.before, self.after))
        remote = (before + after)[self.nodes]
        corner = self.nodes[remote.argmax()]
        apart = self._spread([corner], self.length)[0][self.nodes]
        for far in (corner, self.nodes[(remote + apart).argmax()]):
            for end, sign, along in ((self.network.source, 1, before), (self.network.target, -1, after)):
                layer = self._spread(self._side(end, far), np.ones(len(self.length)))[0]
                yield sign * layer, sign * along
        yield before - after, before
        yield before, -after
        yield -after, before

    def _spread(self, starts: list[int], length: Floats) -> tuple[Floats, Ints]:
        """Distances from a set of nodes, whatever the arcs' direction, and the node before each."""
        root = self.network.node_count
        tail = np.concatenate([self.tail, self.head, np.full(len(starts), root)])
        head = np.concatenate([self.head, self.tail, starts])
        lengths = np.concatenate([length, length, np.zeros(len(starts))])
        distance, last_arc = shortest_tree(adjacency(root + 1, tail, head), lengths, np.ones(root + 1, bool), root)
        return distance[:root], tail[last_arc[:root]]

    def _side(self, end: int, corner: int) -> list[int]:
        previous, side = self._spread([end], self.length)[1], [int(corner)]
        while side[-1] != end:
            side.append(int(previous[side[-1]]))
        return side

    def _one_way(self) -> list[tuple[int, int]]:
        pairs = set(zip(self.tail.tolist(), self.head.tolist(), strict=True))
        return [(u, v) for u, v in pairs if (v, u) not in pairs] if self.network.instance.directed else []

    def _sorted(self, keys: tuple[Floats, ...], one_way: list[tuple[int, int]]) -> Ints:
        ends = (self.nodes == self.network.target).astype(int) - (self.nodes == self.network.source)
        order = self.nodes[np.lexsort([*(key[self.nodes] for key in reversed(keys)), ends])]
        if not one_way:
            return order
        place = self.places(order).tolist()
        return order[_respecting([(place[u], place[v]) for u, v in one_way], len(order))]


def frontier_width(network: Network, bound: float) -> int:
    """The most nodes open at once in the best order, among those on routes no longer than `bound`."""
    shape = Shape(network, bound)
    return len(shape.nodes) if len(shape.nodes) > MOST_NODES else int(shape.open_counts(shape.orders()[0]).max())


def _respecting(arcs: list[tuple[int, int]], count: int) -> list[int]:
    """0 to count − 1, each put off until its tails have come. A cycle breaks at its least, and the last stays last."""
    heads: list[list[int]] = [[] for _ in range(count)]
    awaited = [0] * count
    for tail, head in arcs:
        heads[tail].append(head)
        awaited[head] += 1
    waiting = sorted((awaited[node] > 0, node) for node in range(count - 1))
    placed: dict[int, None] = {}
    while waiting:
        if (node := heapq.heappop(waiting)[1]) not in placed:
            placed[node] = None
            for head in heads[node]:
                awaited[head] -= 1
                if not awaited[head] and head < count - 1:
                    heapq.heappush(waiting, (False, head))
    return [*placed, count - 1]
