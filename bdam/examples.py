"""The paper's small examples. It prints no lengths for `fig1`, `manhattan` and `repair`, so those three are our own.

>>> import bdam.examples
>>> bdam.evaluate(bdam.examples.load("fig1"), bdam.examples.plan("fig1")).D_U
9.0
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bdam.model import checks
from bdam.model.grids import grid
from bdam.model.instance import Edge, Instance, Node
from bdam.model.plan import Plan

__all__ = ["NAMES", "load", "plan"]


def load(name: str) -> Instance:
    """One of the examples in `NAMES`."""
    return replace(_MAKERS[checks.choice(name, "example", NAMES)](), name=name, family="example")


def plan(name: str) -> Plan:
    """The plan under which the example makes its point. For `fig2` and `layered`, that is to do nothing."""
    wards, destroyed = _PLANS.get(checks.choice(name, "example", NAMES), ([], []))
    return Plan(dict.fromkeys(wards), destroyed)


def _fig1() -> Instance:
    """Two routes tie at 10. Supply costs 7 along the southern one's last edge, and 9 round it."""
    places = {"s": (0, 0), "i_n": (2, 1), "i_s": (2, -1), "t": (4, 0), "ward": (2, -2), "hub": (4, -2)}
    routes = [("s", "i_n", 5), ("i_n", "t", 5), ("s", "i_s", 5), ("i_s", "t", 5)]
    return _drawn(places, [*routes, ("hub", "t", 1), ("i_s", "ward", 1), ("hub", "ward", 9)], supply={"hub": 1})


def _fig2() -> Instance:
    places = {"s": (0, 0), "a": (1.5, 1), "b": (1.5, 0), "c": (1, -1), "d": (2, -1), "t": (3, 0)}
    return _drawn(places, [(u, v, 1) for u, v in ("sa", "sb", "at", "bt", "sc", "cd", "dt")], node_budget=1)


def _layered() -> Instance:
    places = {"s": (0, 0), "a": (1, 1), "b": (1, -1), "m": (2, 0), "c": (3, 1), "d": (3, -1), "t": (4, 0)}
    return _drawn(places, [(u, v, 1) for u, v in ("sa", "sb", "am", "bm", "mc", "md", "ct", "dt")], node_budget=1)


def _manhattan() -> Instance:
    """A grid without diagonals. A route round the supply node's corner takes both of its edges."""
    square = grid(2, 2, protected=(), edge_budget=0, supply={"0_2": 1})
    return replace(square, edges=tuple(edge for edge in square.edges if edge.length == 1))


def _repair() -> Instance:
    """The one plan of largest H leaves two of its four wards unsupplied, and releasing one frees the other."""
    return grid(3, 4, seed=34)


def _drawn(places: dict[str, Any], edges: list[tuple[str, str, int]], **settings: Any) -> Instance:
    nodes = tuple(Node(node, *place) for node, place in places.items())
    return Instance(
        nodes=nodes, edges=tuple(Edge(*edge) for edge in edges), source="s", target="t", edge_budget=0, **settings
    )


_MAKERS: dict[str, Callable[[], Instance]] = {
    "fig1": _fig1,
    "fig2": _fig2,
    "layered": _layered,
    "manhattan": _manhattan,
    "repair": _repair,
}
_PLANS: dict[str, tuple[list[str], list[int]]] = {
    "fig1": (["ward"], []),
    "manhattan": (["2_0"], []),
    "repair": (["0_2", "1_2", "2_1", "3_2"], [0, 1, 46]),
}
NAMES = tuple(_MAKERS)
