"""From rows of cells, each with its line number, to a table."""

from collections.abc import Callable, Sequence
from typing import Any

from bdam.errors import InputError
from bdam.formats import cells
from bdam.formats.options import Options
from bdam.formats.table import Table

Row = tuple[int, Sequence[Any]]
HeaderFinder = Callable[[Sequence[Row], Options], int | None]
HEADER_WITHIN = 50  # rows that are not empty; titles and remarks may stand above the header


def table_of(headings: Sequence[str], rows: Sequence[Row], options: Options, unit: str = "line") -> Table:
    """A short row is filled with empty cells. A long one is refused, since its cells may have shifted."""
    width = len(headings)
    for line, row in rows:
        if len(row) > width and any(cell not in (None, "") for cell in row[width:]):
            raise InputError(
                f"{unit} {line} has {len(row)} cells, but there are {width} columns: a name or a number that holds "
                "the separator must be in quotes"
            )
    columns: list[Sequence[Any]] = [[row[k] if k < len(row) else None for _, row in rows] for k in range(width)]
    lines = [line for line, _ in rows]
    mark = cells.MARKS[options.decimal or "point"]
    return Table(list(headings), columns, len(rows), lambda row: f"{unit} {lines[row]}", mark, bool(options.decimal))


def headed_table(rows: Sequence[Row], header: int, options: Options, unit: str = "line") -> Table:
    """The rows below the header, without comments and repeats of the header."""
    first = rows[header][1]
    headings = headings_of(first)
    while not headings[-1]:
        headings.pop()
    body = [(line, row) for line, row in rows[header + 1 :] if row != first and not _is_comment(row)]
    table = table_of(headings, body, options, unit)
    if body and (like_data := [line for line, row in rows[:header] if _shape(row) == _shape(body[0][1])]):
        table.notes.append(f"{unit} {like_data[0]} looks like data, but is not read, since it is above the header")
    return table


def whole_number(word: str, line: int | None = None) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 100):
        raise InputError(f"{f'line {line}: ' if line else ''}expected a whole number, but found {word!r:.60}")
    return int(word)


def headings_of(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]


def _shape(row: Sequence[Any]) -> list[bool]:
    """Whether each of a row's first filled cells is a number."""
    return [cells.is_number(word) for word in headings_of(row) if word][:3]


def _is_comment(row: Sequence[Any]) -> bool:
    """An id may start with #, so a comment needs a space after it, or nothing in the other cells."""
    first = row[0] if isinstance(row[0], str) else ""
    return first.startswith("#") and (first.startswith("# ") or not any(row[1:]))
