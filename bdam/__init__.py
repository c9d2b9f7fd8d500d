"""Shortest-path network interdiction, with certificates. The names below are the public interface.

Each is imported on first use, so that a command loads only what it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdam.drawing.plan import plot
    from bdam.errors import InputError, SolverError
    from bdam.exporting import export
    from bdam.formats import from_networkx, read, read_result
    from bdam.methods.cheapest import cheapest
    from bdam.methods.curve import curve
    from bdam.methods.harden import harden
    from bdam.methods.rank import rank
    from bdam.methods.solve import solve
    from bdam.methods.tradeoff import tradeoff
    from bdam.model.grids import grid
    from bdam.model.instance import Edge, Instance, Node
    from bdam.model.plan import Plan
    from bdam.model.result import Result
    from bdam.scoring.referee import evaluate

__all__ = [
    "Edge", "InputError", "Instance", "Node", "Plan", "Result", "SolverError",
    "cheapest", "curve", "evaluate", "export", "from_networkx", "grid", "harden", "plot", "rank", "read", "read_result",
    "solve", "tradeoff",
]  # fmt: skip

_HOMES = {
    "Edge": "model.instance",
    "InputError": "errors",
    "Instance": "model.instance",
    "Node": "model.instance",
    "Plan": "model.plan",
    "Result": "model.result",
    "SolverError": "errors",
    "cheapest": "methods.cheapest",
    "curve": "methods.curve",
    "evaluate": "scoring.referee",
    "export": "exporting",
    "from_networkx": "formats",
    "grid": "model.grids",
    "harden": "methods.harden",
    "plot": "drawing.plan",
    "rank": "methods.rank",
    "read": "formats",
    "read_result": "formats",
    "solve": "methods.solve",
    "tradeoff": "methods.tradeoff",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bdam' has no attribute {name!r}")
    return getattr(importlib.import_module(f"bdam.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
