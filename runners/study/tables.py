"""What a report is made of. Cells hold plain values, and each column says how people should see them."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Row = dict[str, Any]
Columns = tuple[str, str, str] | str  # one column's key, header and style, or some keys of SHARED


def _probability(value: float) -> str:
    return f"{value:.6f}" if value >= 1e-3 else f"{value:.3e}" if value else "< 1e-300"


STYLES: dict[str, Callable[[Any], str]] = {
    "text": str,
    "prose": str,  # text that may be wrapped
    "flag": lambda value: "yes" if value else "no",
    "count": lambda value: f"{value:,.0f}",
    "plain": "{:g}".format,
    "length": "{:z.4f}".format,
    "fine": "{:z.6f}".format,
    "change": "{:+z.4f}".format,
    "percent": "{:z.2f}".format,
    "seconds": "{:.2f}".format,
    "brief": "{:.3f}".format,
    "p": _probability,
}
SHARED = {  # the header and style of each key that several tables have
    "tier": ("Tier", "text"), "label": ("Instance", "text"), "arm": ("Arm", "text"), "run_id": ("Run id", "text"),
    "instances": ("Instances", "count"), "runs": ("Runs", "count"), "planned": ("Runs", "count"),
    "seed": ("Seed", "plain"), "state": ("Stop", "text"), "seconds": ("Seconds", "seconds"),
    "edges": ("Edges", "count"), "g1": ("g1", "plain"), "g2": ("g2", "plain"), "engine": ("Engine", "text"),
    "anchor": ("Anchor", "length"), "anchor_certified": ("Certified", "flag"), "where": ("Largest on", "text"),
    "score": ("W/T/L", "text"), "median": ("Median Δ", "change"), "p": ("p", "p"), "left_out": ("Left out", "count"),
}  # fmt: skip


class Column(NamedTuple):
    header: str
    style: str

    @property
    def numeric(self) -> bool:
        return self.style not in ("text", "prose", "flag")

    def shown(self, value: Any) -> str:
        if value is None or isinstance(value, str):
            return "–" if value is None else value
        return str(value).replace("inf", "∞") if math.isinf(value) else STYLES[self.style](value)


@dataclass(frozen=True)
class Table:
    """`stamp` says where the figures come from. A `headline` table is printed when its sweep ends."""

    name: str
    title: str
    columns: list[Column]
    rows: list[tuple[Any, ...]]
    stamp: str
    note: str = ""
    headline: bool = False
    folded: bool = False  # closed at first on the page
    marked: Collection[tuple[int, int]] = ()  # the row and column of each cell that is set in bold

    @classmethod
    def of(cls, rows: pd.DataFrame | list[Row], *columns: Columns, **about: Any) -> "Table":
        given = [one for each in columns for one in (_shared(each) if isinstance(each, str) else [each])]
        cells = pd.DataFrame(rows).reindex(columns=[key for key, _, _ in given]).itertuples(index=False)
        plain = [tuple(map(_plain, row)) for row in cells]
        return cls(columns=[Column(header, style) for _, header, style in given], rows=plain, **about)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def numeric(self) -> list[int]:
        return [position for position, column in enumerate(self.columns) if column.numeric]

    def shown(self, most: int | None = None) -> list[list[str]]:
        return [
            [column.shown(cell) for column, cell in zip(self.columns, row, strict=True)] for row in self.rows[:most]
        ]


@dataclass(frozen=True)
class Section:
    """`runs` holds the runs that its figures are drawn from, and `lines` go before its tables."""

    name: str
    tables: list[Table]
    runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: Collection[str] = ()


@dataclass(frozen=True)
class Findings:
    """All that a report says. `notices` are what a reader must know before trusting the rest."""

    title: str
    notices: list[str]
    sections: list[Section]

    @property
    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables]


def listing(items: Iterable[Any], most: int = 6) -> str:
    """The distinct items in words, with a count of those beyond the first few."""
    words = list(dict.fromkeys(map(str, items)))
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def _shared(keys: str) -> list[tuple[str, str, str]]:
    return [(key, *SHARED[key]) for key in keys.split()]


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    return value.item() if isinstance(value, np.generic) else value
