"""A matrix of trips, with zones down the side and across the top, and perhaps with totals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bdam.errors import InputError
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.table import Table
from bdam.formats.trips.headers import IsZone, axis_of
from bdam.formats.trips.listing import TOTAL, Floats, Listing, check_total
from bdam.model.demands import check_pairs

EMPTY = (None, "", "-")
ZEROS = frozenset((0, "0", *(f"0{mark}{'0' * digits}" for mark in ".," for digits in range(1, 16))))


def matrix_listing(table: Table, side: int, above: Sequence[str], options: Options, is_zone: IsZone) -> Listing:
    """`side` is the column of the zones, and `above` holds the captions that stand over the columns of trips."""
    rows, columns = table.values(side, _label), table.headings[side + 1 :]
    notes = list(table.notes)
    (zone_rows, total_rows), (zone_columns, total_columns) = (_split(each, is_zone) for each in (rows, columns))
    grid = _marks(table.columns[side + 1 :])
    check_pairs(int(np.nansum(grid[np.ix_(zone_rows, zone_columns)])))
    _read_numbers(grid, table, side + 1, notes)
    trips = grid[np.ix_(zone_rows, zone_columns)]
    filled, rounded = np.nan_to_num(trips), []
    for row in total_rows:
        rounded += _check_totals(grid[row, zone_columns], filled.T, [f"column {columns[k]!r}" for k in zone_columns])
    for column in total_columns:
        rounded += _check_totals(grid[zone_rows, column], filled, [f"row {rows[k]!r}" for k in zone_rows])
    rows, columns = [rows[k] for k in zone_rows], [columns[k] for k in zone_columns]
    _check_labels(rows, columns, filled, notes)
    if options.origins is None:
        left = [str(cell) for column in table.columns[:side] for cell in column if cell]
        _check_reading(rows, columns, trips, [table.headings[side], *left], above, notes)
    if not table.typed and options.origins != "both" and None in table.columns[-1]:
        raise InputError(
            f"{table.place(table.columns[-1].index(None))} has fewer cells than the header, so they may have shifted: "
            "write 0 where there are no trips"
        )
    down, across = np.nonzero(filled)
    return replace(entries(rows, columns, down, across, filled[down, across], options), notes=notes + rounded[:1])


def entries(
    rows: Sequence[str], columns: Sequence[str], down: Any, across: Any, trips: Floats, options: Options
) -> Listing:
    """The listing of the cells at the positions `down` and `across`."""
    for zone, _ in (each for labels in (rows, columns) for each in Counter(labels).items() if each[1] > 1):
        if options.repeated_pairs is None:
            raise InputError(f"the matrix has the zone {zone!r} twice: mend it, or give --repeated-pairs add")
    side, top = np.array(rows, object)[down], np.array(columns, object)[across]
    cell = np.arange(len(trips))
    origins, destinations = (top, side) if options.origins == "columns" else (side, top)
    if options.origins == "both":
        back = np.flatnonzero(side != top)
        cell, origins, destinations = np.append(cell, back), np.append(side, top[back]), np.append(top, side[back])
    check_pairs(len(cell))
    return Listing(
        origins.tolist(),
        destinations.tolist(),
        trips[cell],
        lambda k: f"row {side[cell[k]]!r}, column {top[cell[k]]!r}",
        {"origins": options.origins or "rows"},
    )


def _label(cell: Any) -> str:
    return "" if cell in (None, "") else cells.node_id(cell)


def _marks(body: Sequence[Sequence[Any]]) -> Floats:
    """NaN for each empty cell, 0 for a plain zero, and 1 for a cell that has yet to be read."""
    return np.array([[np.nan if cell in EMPTY else float(cell not in ZEROS) for cell in column] for column in body]).T


def _read_numbers(grid: Floats, table: Table, first: int, notes: list[str]) -> None:
    """Fill in the marked cells. They are read as one column, so that all have one decimal mark."""
    body = table.columns[first:]
    down, across = (each.tolist() for each in np.nonzero(grid == 1))
    values = [body[column][row] for row, column in zip(down, across, strict=True)]

    def place(k: int) -> str:
        return f"{table.place(down[k])}, under {table.headings[first + across[k]]!r}"

    numbers = Table(["trips"], [values], len(values), place, table.mark, table.sure).numbers(0)
    if None in numbers:
        k = numbers.index(None)
        notes.append(f"cells such as {values[k]!r} count as no trips, first at {place(k)}")
    grid[down, across] = np.array(numbers, float)


def _split(labels: Sequence[str], is_zone: IsZone) -> tuple[list[int], list[int]]:
    """The positions of the zones, and those of the totals. A row or column with no label can only be totals."""
    totals = [k for k, label in enumerate(labels) if not label or (TOTAL.fullmatch(label) and not is_zone(label))]
    return [k for k in range(len(labels)) if k not in totals], totals


def _check_totals(stated: Floats, lines: Floats, names: Sequence[str]) -> list[str]:
    checked = zip(stated, lines, names, strict=True)
    notes = (check_total(total, line, f"the total of {name}") for total, line, name in checked if not np.isnan(total))
    return [note for each in notes for note in each]


def _check_labels(rows: list[str], columns: list[str], trips: Floats, notes: list[str]) -> None:
    for labels, lines in ((rows, trips), (columns, trips.T)):
        if len(labels) > 2 and TOTAL.fullmatch(labels[-1]) and np.allclose(lines[-1], lines[:-1].sum(axis=0)):
            raise InputError(f"{labels[-1]!r} could be the node of that name or the totals: rename the totals to 'Σ'")
    if rows and len(rows) < len(columns) and rows == columns[: len(rows)]:
        notes.append(f"the matrix has no row for {columns[len(rows)]!r} or the zones after it: it may be cut off")


def _check_reading(
    rows: list[str], columns: list[str], trips: Floats, beside: Sequence[str], above: Sequence[str], notes: list[str]
) -> None:
    """Rows are origins by custom. A caption that says otherwise, or a matrix of which half is empty, leaves it open."""
    if rows == columns:
        if np.array_equal(np.nan_to_num(trips), np.nan_to_num(trips.T)):
            return
        halves = trips[np.triu_indices(len(rows), 1)], trips[np.tril_indices(len(rows), -1)]
        if any(np.isnan(half).all() or (len(rows) > 3 and not np.nan_to_num(half).any()) for half in halves):
            raise InputError(
                "half of the matrix is empty, so its trips could go one way or both: give --origins both, or "
                "--origins rows or columns"
            )
    against = [text for text in beside if axis_of(text) == "destination"]
    if against := against + [text for text in above if axis_of(text) == "origin"]:
        raise InputError(
            f"the caption {against[0]!r} suggests that the origins are across the top: give --origins columns if they "
            "are, or --origins rows"
        )
    if not any(map(axis_of, (*beside, *above))):
        notes.append("the matrix's rows are read as origins, and its columns as destinations: see --origins")
