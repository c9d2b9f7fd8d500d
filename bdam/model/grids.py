"""The families of grids. The paper's own instances are not public; docs/model.md gives the recipes."""

import dataclasses
import math
import random
from typing import Any

from bdam.errors import InputError
from bdam.model import checks
from bdam.model.instance import Edge, Instance, Node

BENCHMARK_SIZES = [(rows, cols) for rows in (3, 5, 10, 15) for cols in (rows, (3 * rows + 1) // 2, 2 * rows)]
BENCHMARK_WEIGHTS = [(0.5, 0.5), (0.5, 1.0), (1.0, 0.5)]
JITTER = 0.3  # how far a node of a jittered grid may move along each axis
MOST_CELLS = 10_000_000


def grid(rows: int, cols: int, seed: int = 0, **settings: Any) -> Instance:
    """A grid of rows × cols cells with random diagonals. `settings` replace fields of the instance, such as g1."""
    rows, cols = checks.count(rows, "rows", least=1), checks.count(cols, "cols", least=1)
    seed = checks.count(seed, "seed")
    if rows * cols > MOST_CELLS:
        raise InputError(f"a grid may have {MOST_CELLS:,} cells at most, and {rows}×{cols} has {rows * cols:,}")
    checks.fields(settings, "the grid's settings", (), [field.name for field in dataclasses.fields(Instance)])
    places = [(i, j) for i in range(rows + 1) for j in range(cols + 1)]
    hubs = [f"{i}_{cols}" for i in range(0, rows, 2)]
    corners = [(i, j) for i, j in places if (i <= 1 and j <= 1) or (i >= rows - 1 and j >= cols - 1)]
    recipe: dict[str, Any] = {
        "name": f"grid-{rows}x{cols}-seed{seed}",
        "family": "reconstructed",
        "nodes": tuple(Node(f"{i}_{j}", j, -i) for i, j in places),
        "edges": (*_unit_edges(rows, cols), *_diagonals(rows, cols, random.Random(seed))),
        "source": "0_0",
        "target": f"{rows}_{cols}",
        "edge_budget": rows,
        "supply": dict.fromkeys(hubs, -(-len(places) // (5 * len(hubs)))),
        "protected": tuple(f"{i}_{j}" for i, j in corners),
    }
    return Instance(**recipe | settings)


def benchmark(number: int, seed: int | None = None) -> Instance:
    """Instance 1 to 36, with the size and weights of that row of the paper's Table 4. Its own seed is its number."""
    last = len(BENCHMARK_SIZES) * len(BENCHMARK_WEIGHTS)
    if checks.count(number, "the benchmark number", least=1) > last:
        raise InputError(f"benchmark instances run from 1 to {last}, not to {number}")
    size, weights = divmod(int(number) - 1, len(BENCHMARK_WEIGHTS))
    g1, g2 = BENCHMARK_WEIGHTS[weights]
    name = f"benchmark-{number}" + ("" if seed is None else f"@{seed}")
    return grid(*BENCHMARK_SIZES[size], seed=number if seed is None else seed, g1=g1, g2=g2, name=name)


def fitted(number: int, seed: int | None = None) -> Instance:
    """The benchmark instance with the target and the edge budget that fit the paper's printed anchors better."""
    base = benchmark(number, seed)
    rows, cols = map(int, base.targets[0].split("_"))
    column = -(-3 * cols // 4)
    beside = [(i + down, j + right) for i, j in ((0, 0), (rows, column)) for down in (-1, 0, 1) for right in (-1, 0, 1)]
    return _of_family(
        base,
        "fitted",
        target=f"{rows}_{column}",
        protected=sorted({f"{i}_{j}" for i, j in beside} & base.index.keys()),
        edge_budget=-(-len(base.edges) // 20),
    )


def jittered(number: int, seed: int | None = None) -> Instance:
    """The benchmark instance with its nodes moved at random, so that hardly two lengths are the same."""
    base, rng = benchmark(number, seed), random.Random(number if seed is None else seed)
    at = {}
    for node in base.nodes:
        i, j = map(int, node.id.split("_"))
        at[node.id] = j + rng.uniform(-JITTER, JITTER), -i + rng.uniform(-JITTER, JITTER)
    edges = [edge._replace(length=round(math.dist(at[edge.u], at[edge.v]), 6)) for edge in base.edges]
    nodes = [Node(node, *place) for node, place in at.items()]
    return _of_family(base, "jittered", nodes=nodes, edges=edges, protected=sorted(base.protected))


def frontier(rows: int, cols: int) -> Instance:
    """The grid of this size in the frontier scan, the paper's Table 6."""
    return grid(rows, cols, seed=100 * rows + cols, name=f"frontier-{rows}x{cols}")


def _of_family(base: Instance, family: str, **changes: Any) -> Instance:
    return dataclasses.replace(base, family=family, name=base.name.replace("benchmark", family), **changes)


def _unit_edges(rows: int, cols: int) -> list[Edge]:
    edges = []
    for i in range(rows + 1):
        for j in range(cols + 1):
            if j < cols:
                edges.append(Edge(f"{i}_{j}", f"{i}_{j + 1}", 1.0))
            if i < rows:
                edges.append(Edge(f"{i}_{j}", f"{i + 1}_{j}", 1.0))
    return edges


def _diagonals(rows: int, cols: int, rng: random.Random) -> list[Edge]:
    edges = []
    for i in range(rows):
        for j in range(cols):
            draw = rng.random()
            if draw < 1 / 3 or draw >= 2 / 3:
                edges.append(Edge(f"{i}_{j}", f"{i + 1}_{j + 1}", math.sqrt(2)))
            if draw >= 1 / 3:
                edges.append(Edge(f"{i + 1}_{j}", f"{i}_{j + 1}", math.sqrt(2)))
    return edges
