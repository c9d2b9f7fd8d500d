"""The length that an answer is measured against. A result does not hold it, and the model cannot call the referee."""

import heapq
from collections import defaultdict

from bdam.model.instance import Instance


def untouched_length(instance: Instance) -> float:
    """The shortest route with no plan. An instance always has one."""
    arcs = defaultdict(list)
    for edge in instance.edges:
        arcs[edge.u].append((edge.v, edge.length))
        if not instance.directed:
            arcs[edge.v].append((edge.u, edge.length))
    sources, targets = set(instance.sources), set(instance.targets)
    heap = sorted((0.0, source) for source in sources)
    while True:
        length, node = heapq.heappop(heap)
        if node in targets:
            return length
        if node in sources or instance.nodes[instance.index[node]].through:
            for head, step in arcs.pop(node, ()):
                heapq.heappush(heap, (length + step, head))
