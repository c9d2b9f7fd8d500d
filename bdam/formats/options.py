"""What a user may say about a file. Every option overrides the file, and None leaves it to the file."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bdam.errors import InputError, suggestion
from bdam.model import checks

FilePath = str | os.PathLike[str]
MEASURES = ("hops", "haversine")  # values of `length` that name no column

READER_OPTIONS = (
    ("nodes", "FILE", "a node table with ids and, if wanted, coordinates, names and zones", False),
    ("from_column", "NAME", "the column of each edge's first node", False),
    ("to_column", "NAME", "the column of each edge's second node", False),
    ("delay_column", "NAME", "the column of the length that destroying an edge adds, or 'none'", False),
    ("cost_column", "NAME", "the column of each edge's share of the edge budget, or 'none'", False),
    ("destroyable_column", "NAME", "the column that says whether an edge can be destroyed, or 'none'", False),
    ("name_column", "NAME", "the column of the edges' names, or 'none'", False),
    ("oneway_column", "NAME", "the column that marks one-way edges; every other edge becomes two arcs", False),
    ("id_column", "NAME", "the node table's column of ids", False),
    ("x_column", "NAME", "the nodes' column of x or longitude", False),
    ("y_column", "NAME", "the nodes' column of y or latitude", False),
    ("label_column", "NAME", "the nodes' column of names, or 'none'", False),
    ("sheet", "NAME", "the Excel sheet that holds the edges", False),
    ("decimal", "point|comma", "the decimal mark, where a number such as 1,234 could be read both ways", False),
    ("encoding", "NAME", "the text encoding, if not UTF-8, UTF-16 or Windows-1252", False),
    ("field", "ROLE=NAME", "where a .mat file keeps a part of the instance, such as edges=prob(3).arcs", True),
)


@dataclass(frozen=True, kw_only=True)
class Options:
    source: Any = None
    target: Any = None
    g1: float | None = None
    g2: float | None = None
    w: float | None = None
    edge_budget: float | None = None
    node_budget: int | None = None
    supply: Mapping[Any, int] | None = None
    protect: Sequence[Any] | None = None
    length: str | None = None
    directed: bool | None = None
    format: str | None = None
    nodes: FilePath | None = None
    from_column: str | None = None
    to_column: str | None = None
    delay_column: str | None = None
    cost_column: str | None = None
    destroyable_column: str | None = None
    name_column: str | None = None
    oneway_column: str | None = None
    id_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    label_column: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    field: Mapping[str, str] | Sequence[str] | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """The keywords of a call, checked."""
        known = [each.name for each in dataclasses.fields(cls)]
        stated = {}
        for key, value in given.items():
            if key not in known:
                raise InputError(f"unknown option {key!r}{suggestion(key, known)}")
            if value is not None:
                stated[key] = _checked(key, value)
        return cls(**stated)

    def given(self) -> list[str]:
        return [key for key, value in vars(self).items() if value is not None]

    def named_nodes(self) -> list[Any]:
        """Every node that the options mention, as the user named it."""
        ends = [name for name in (self.source, self.target) if name is not None]
        return [*ends, *(self.supply or ()), *(self.protect or ())]


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _checked(key: str, value: Any) -> Any:
    if key.endswith("_column") or key in ("length", "sheet", "encoding", "format"):
        return str(value) if type(value) is int else checks.text(value, key)
    if key in ("g1", "g2", "w", "edge_budget"):
        return checks.amount(value, key, unlimited=key == "g2")
    if key == "decimal":
        return checks.choice({".": "point", ",": "comma"}.get(str(value), value), "decimal mark", ("point", "comma"))
    rules: dict[str, Callable[[Any, str], Any]] = {
        "node_budget": checks.count,
        "directed": checks.flag,
        "supply": checks.mapping,
        "protect": checks.sequence,
    }
    return rules[key](value, key) if key in rules else value
