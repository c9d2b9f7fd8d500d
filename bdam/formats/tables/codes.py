"""The codes in which people write which way a street may be travelled."""

import re
from enum import Flag
from typing import Any

from bdam.errors import InputError
from bdam.formats.tables import cells
from bdam.formats.tables.table import Table


class Way(Flag):
    CLOSED = 0
    FORWARD = 1
    BACKWARD = 2
    BOTH = 3


def _codes(**words: str) -> dict[str, Way]:
    return {word: Way[way.upper()] for way, listed in words.items() for word in listed.split()}


# The conventions that people use. A column follows those that have a word for each of its values.
CONVENTIONS = {
    # OpenStreetMap and osm2pgrouting; `directed` in GMNS; 1, -1 and 0 in AequilibraE and TransCAD; Gephi
    "osm": _codes(
        forward=f"{' '.join(cells.YES)} directed forward oneway indirection",
        backward="-1 reverse reversed backward inoppositedirection",
        both=f"{' '.join(cells.NO)} 2 undirected mutual both twoway bothdirections reversible alternating unknown",
    ),
    "geofabrik": _codes(forward="f", backward="t", both="b"),
    "esri": _codes(forward="ft", backward="tf", both="b both", closed="n"),
}
TWO_WAY_CODES = _codes(both=" ".join(cells.YES), forward=" ".join(cells.NO))
TWO_WAY = ("bidirectional", "twoway", "bothways")  # headings under which true means the opposite


def word_of(value: Any) -> str | None:
    """A cell as the conventions spell it, or None for a blank, which says nothing."""
    if cells.is_blank(value):
        return None
    return re.sub(r"[.,]0+$|(?<=[a-z])[-_ ]", "", str(value).strip().casefold().replace("−", "-"))


def decoded(table: Table, column: int, convention: str | None) -> list[Way | None]:
    """Each row's way by the convention that is named, or else by the one that fits."""
    heading, values = table.headings[column], table.columns[column]
    words = list(map(word_of, values))
    seen = {word for word in words if word is not None}
    codes = CONVENTIONS[convention] if convention else max(CONVENTIONS.values(), key=lambda c: len(seen & c.keys()))
    if column in table.matching(TWO_WAY):
        codes = TWO_WAY_CODES
    elif not convention and seen <= {"f", "t"} and not {"F", "T"}.isdisjoint(map(str, values)):
        if not table.matching(["fclass"]):  # a column of Geofabrik's alone
            raise InputError(
                f"in {heading!r}, F and T could be false and true, or forward and backward: give --oneway-codes osm "
                "for the first, or --oneway-codes geofabrik"
            )
        codes = CONVENTIONS["geofabrik"]
    if strange := seen - codes.keys():
        row = min(map(words.index, strange))
        raise InputError(
            f"{table.place(row)}, {heading!r}: {values[row]!r:.60} does not fit the column's other one-way codes, "
            "which may be true, false and -1; F, T and B; or FT, TF and N"
        )
    return [None if word is None else codes[word] for word in words]


def with_implied(table: Table, stated: list[Way | None]) -> list[Way]:
    """Where OpenStreetMap has no tag, a street is two-way, but for a roundabout or a motorway."""
    ways = list(stated)
    for key, kinds in (("junction", ("roundabout", "circular")), ("highway", ("motorway",))):
        for column in table.matching([key]):
            for row, value in enumerate(table.columns[column]):
                if ways[row] is None and str(value).lower() in kinds:
                    ways[row] = Way.FORWARD
    return [Way.BOTH if way is None else way for way in ways]
