"""From rows of cells, each with its line number, to a table."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice, zip_longest
from typing import Any

from bdam.errors import InputError
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.table import UNITS, Table

Row = tuple[int, Sequence[Any]]
HeaderFinder = Callable[[Sequence[Row], Options], int | None]
UNIT_OR_TYPE = re.compile(
    rf"[(\[]?(({UNITS}|veh)(/\w+)?|mph|kph|[-%$€£]|int(eger)?\d*|float\d*|double|real|str(ing)?|text|bool(ean)?)[)\]]?",
    re.I,
)
HEADER_WITHIN = 50  # rows that are not empty; titles and remarks may stand above the header


def table_of(headings: Sequence[str], rows: Iterable[Row], options: Options, unit: str = "line") -> Table:
    """A short row is filled with empty cells. A long one is refused, since its cells may have shifted.

    The rows are taken one by one, and equal texts are stored once, so that a large file stays small in memory.
    """
    width, lines = len(headings), array("q")
    columns: list[Any] = [[] for _ in headings]
    texts: dict[str, str] = {}
    for line, row in rows:
        if len(row) > width and any(cell not in (None, "") for cell in row[width:]):
            raise InputError(
                f"{unit} {line} has {len(row)} cells, but there are {width} columns: a name or a number that holds "
                "the separator must be in quotes"
            )
        lines.append(line)
        for column, cell in zip_longest(columns, row[:width]):
            column.append(texts.setdefault(cell, cell) if type(cell) is str else cell)
    (mark, sure), typed = cells.stated_mark(options.decimal), unit != "line"
    return Table(list(headings), columns, len(lines), lambda row: f"{unit} {lines[row]}", mark, sure, typed=typed)


def headed_table(rows: Iterable[Row], header: int, options: Options, unit: str = "line", remarks: bool = True) -> Table:
    """The rows below the header, without repeats of the header, and without comments if the file may have `remarks`."""
    *above, (_, first) = islice(rows := iter(rows), header + 1)
    headings = headings_of(first)
    while not headings[-1]:
        headings.pop()
    body = ((line, row) for line, row in rows if row != first and not (remarks and _is_comment(row)))
    top = list(islice(body, 1))
    units = top.pop()[0] if top and _is_units(top[0][1]) else None
    table = table_of(headings, chain(top, body), options, unit)
    if units:
        table.notes.append(f"{unit} {units} is not read, since it holds the columns' units or types")
    if top and (
        like_data := [line for line, row in above if _shape(row) == _shape(top[0][1]) and not _is_comment(row)]
    ):
        raise InputError(
            f"{unit} {like_data[0]} looks like data, but is above the header: move it, or start it with '# '"
        )
    return table


def whole_number(word: str, line: int | None = None) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 100):
        raise InputError(f"{f'line {line}: ' if line else ''}expected a whole number, but found {word!r:.60}")
    return int(word)


def headings_of(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]


def _shape(row: Sequence[Any]) -> list[bool]:
    """Whether each of a row's filled cells is a number."""
    return [cells.is_number(word) for word in headings_of(row) if word]


def _is_units(row: Sequence[Any]) -> bool:
    """Each filled cell is a unit or a type. Single letters are not enough, since nodes may be named m and s."""
    words = [word for word in headings_of(row) if word]
    return any(len(word) > 1 or not word.isalpha() for word in words) and all(map(UNIT_OR_TYPE.fullmatch, words))


def _is_comment(row: Sequence[Any]) -> bool:
    """An id may start with #, so a comment needs a space after it, or nothing in the other cells."""
    first = row[0] if isinstance(row[0], str) else ""
    return first.startswith("#") and (first.startswith("# ") or not any(row[1:]))
