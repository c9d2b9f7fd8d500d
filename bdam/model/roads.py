"""Road-like networks of any size, for measuring how reading and solving scale."""

import math
from typing import Any

import numpy as np

from bdam.model import checks
from bdam.model.instance import Edge, Instance, Node

BLOCK = 100.0  # metres between neighbouring junctions
MAIN_ROAD_EVERY = 12
SIDE_STREET_SHARE = 0.62  # of the lattice's other links; with the main roads, a junction has about 2.7 roads


def roads(nodes: int, seed: int = 0, **settings: Any) -> Instance:
    """A jittered square lattice with whole main roads, and side streets that wind and are often missing.

    It has at least `nodes` nodes, and lengths in whole metres. The source and the target are crossings of main roads
    near opposite corners. `settings` replace fields of the instance, such as g2.
    """
    side = max(math.isqrt(checks.count(nodes, "nodes", least=1) - 1) + 1, 2 * MAIN_ROAD_EVERY)
    rng = np.random.default_rng(checks.count(seed, "seed"))
    number = np.arange(side * side)
    row, column = divmod(number, side)
    x, y = (np.round(BLOCK * (line + rng.uniform(-0.35, 0.35, len(line)))) for line in (column, row))
    across, down = number[column < side - 1], number[row < side - 1]
    u, v = np.concatenate([across, down]), np.concatenate([across + 1, down + side])
    first = MAIN_ROAD_EVERY // 2
    main = np.concatenate([row[across], column[down]]) % MAIN_ROAD_EVERY == first
    winding = np.where(main, 1.0, rng.uniform(1.0, 1.3, len(u)))
    length = np.ceil(np.hypot(x[u] - x[v], y[u] - y[v]) * winding)
    kept = main | (rng.random(len(u)) < SIDE_STREET_SHARE)
    last = first + (side - 2 - first) // MAIN_ROAD_EVERY * MAIN_ROAD_EVERY
    ids = [str(node + 1) for node in range(side * side)]
    links = zip(u[kept].tolist(), v[kept].tolist(), length[kept].tolist(), strict=True)
    recipe: dict[str, Any] = {
        "name": f"roads-{nodes}-seed{seed}",
        "nodes": tuple(map(Node, ids, x.tolist(), y.tolist())),
        "edges": tuple(Edge(ids[start], ids[end], metres) for start, end, metres in links),
        "source": ids[first * (side + 1)],
        "target": ids[last * (side + 1)],
        "edge_budget": 3,
        "g2": 1.0,
    }
    return Instance(**recipe | settings)
