"""Layered grids with random lengths, delays and costs: the usual test of shortest-path interdiction."""

import random

from bdam.errors import InputError
from bdam.model import checks
from bdam.model.grids import MOST_CELLS
from bdam.model.instance import Edge, Instance

LONGEST, DEAREST = 10, 5  # lengths and delays are whole numbers from 1 to the first, and costs from 1 to the second


def layered(size: int, budget: int, seed: int | None = None) -> Instance:
    """`size` layers of `size` nodes. The source leads to all of the first layer, and all of the last to the target.

    A node has arcs to the three nearest nodes of the next layer and, in an inner layer, to its two neighbours.
    """
    size, name = checks.count(size, "size", least=2), f"layered-{size}-{budget}" + ("" if seed is None else f"@{seed}")
    if size * size > MOST_CELLS:
        raise InputError(f"a layered grid may have {MOST_CELLS:,} nodes at most, not {size * size:,}")
    rng, edges = random.Random(1 if seed is None else checks.count(seed, "seed")), []
    for row in range(size):
        edges += [Edge("s", f"{row}_0", 0.0, destroyable=False), Edge(f"{row}_{size - 1}", "t", 0.0, destroyable=False)]
    for layer in range(size - 1):
        for row in range(size):
            heads = [(other, layer + 1) for other in (row - 1, row, row + 1)]
            heads += [(row - 1, layer), (row + 1, layer)] if layer else []
            for i, j in heads:
                if 0 <= i < size:
                    length, delay, cost = (rng.randint(1, most) for most in (LONGEST, LONGEST, DEAREST))
                    edges.append(Edge(f"{row}_{layer}", f"{i}_{j}", length, delay, cost))
    return Instance(
        name=name,
        family="layered",
        edges=tuple(edges),
        directed=True,
        source="s",
        target="t",
        g1=0,
        g2=1,
        edge_budget=budget,
    )
