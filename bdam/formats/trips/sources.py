"""From a file or a DataFrame to a listing of its trips."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from bdam.errors import InputError, suggestion
from bdam.formats.content import LOST_LETTER, Content
from bdam.formats.kinds import delimited, frames
from bdam.formats.options import Options, flag_of
from bdam.formats.registry import recognise
from bdam.formats.tables import cells
from bdam.formats.tables.rows import HEADER_WITHIN, Row, headed_table, headings_of
from bdam.formats.tables.table import Table, key_of
from bdam.formats.trips import tntp
from bdam.formats.trips.headers import NOT_TRIPS, TRIPS, IsZone, heads_list, heads_matrix, side_of, trips_header
from bdam.formats.trips.listing import Listing
from bdam.formats.trips.lists import list_listing
from bdam.formats.trips.matrices import matrix_listing
from bdam.model.demands import MOST_PAIRS, check_pairs

OF_LISTS = ("origin_column", "destination_column", "trips_column")
NO_HEADER = (
    "there is no header such as 'origin, destination, trips' or 'node, population', and no matrix with zones down its "
    "side and across its top: add one, or see --origin-column, --destination-column and --trips-column"
)
FILLED_LINE = re.compile(r"^[^#\w\n]*\w", re.MULTILINE)


def file_listing(content: Content, options: Options, is_zone: IsZone) -> Listing:
    if content.data.startswith(b"\x89HDF") or content.suffix == "omx":
        from bdam.formats.trips.omx import omx_listing

        _refuse(options, OF_LISTS, "OMX")
        return omx_listing(content, options)
    kind = recognise(content, None)
    if kind == "xlsx":
        _refuse(options, ("lookup",), "a workbook")
        return _workbook_listing(content, options, is_zone)
    if kind not in ("csv", "tsv", "tntp"):
        raise InputError(f"--demand takes a table, a TNTP file of trips or OMX, but this is {kind}")
    _refuse(options, ("lookup", "demand_table"), "a text file")
    if tntp.SIGN.search(content.opening):
        _refuse(options, (*OF_LISTS, "origins"), "a TNTP file")
        return tntp.tntp_listing(content, options)
    listing = _text_listing(content, options, is_zone)
    for zone in (*listing.origins, *(listing.destinations or ())) if content.garbled else ():
        if LOST_LETTER in zone:
            raise InputError(f"{zone!r:.60} cannot be read, since {content.advice}")
    return listing


def frame_listing(frame: Any, options: Options, is_zone: IsZone) -> Listing:
    """The index of a matrix holds its zones, even where it has no name."""
    _refuse(options, ("lookup", "demand_table"), "a DataFrame")
    table = frames.table_of_frame(frame, options)
    starts_with_zone = frame.index.names == [None] and any(map(is_zone, table.headings[:1]))
    if starts_with_zone and heads_matrix(["", *table.headings], [["0"]], options, is_zone):
        table.headings.insert(0, "")
        table.columns.insert(0, frame.index.tolist())
    return _listing(table, [[None, frame.columns.name]], options, is_zone)


def _text_listing(content: Content, options: Options, is_zone: IsZone) -> Listing:
    above: list[Sequence[Any]] = []

    def find_header(rows: Sequence[Row], options: Options) -> int | None:
        header = trips_header(rows, options, is_zone)
        if header is not None:
            above[:] = [row for _, row in rows[:header]]
            if content.text.count("\n") > MOST_PAIRS:
                check_pairs(FILLED_LINE.subn("", content.text)[1] - header - 1)
        return header

    table = delimited.headed(content, options, find_header)
    if table is None:
        raise InputError(NO_HEADER)
    return _listing(table, above, options, is_zone)


def _workbook_listing(content: Content, options: Options, is_zone: IsZone) -> Listing:
    from bdam.formats.kinds import excel

    sheets, wanted = excel.sheets_of(content), options.demand_table
    if wanted is not None and wanted not in sheets:
        raise InputError(f"there is no sheet {wanted!r}{suggestion(wanted, sheets)}: see {list(sheets)}")
    find_header = partial(trips_header, options=options, is_zone=is_zone)
    headers = {
        name: k for name, rows in sheets.items() if wanted in (None, name) and (k := find_header(rows)) is not None
    }
    headers = {name: k for name, k in headers.items() if not _heads_network(sheets[name][k][1])} or headers
    if not headers:
        raise InputError(NO_HEADER)
    if len(headers) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, headers))} each hold trips: choose with --demand-table")
    ((name, header),) = headers.items()
    rows = sheets[name]
    table = headed_table(_without_remarks(rows, header), header, options, f"sheet {name!r}, row")
    listing = _listing(table, [row for _, row in rows[:header]], options, is_zone)
    listing.columns["sheet"] = name
    return listing


def _heads_network(row: Sequence[Any]) -> bool:
    keys = set(map(key_of, headings_of(row)))
    return keys.isdisjoint(TRIPS) and not keys.isdisjoint(NOT_TRIPS)


def _without_remarks(rows: list[Row], header: int) -> list[Row]:
    """Words to the right of a sheet's table do no harm. A number there may be trips that have lost their heading."""
    width = max(column for column, cell in enumerate(headings_of(rows[header][1]), start=1) if cell)
    for number, row in rows[header:]:
        if any(map(cells.is_number, headings_of(row[width : width + 1]))):
            raise InputError(f"row {number} has a number beyond the last heading: head its column, as with 'Total'")
    return [*rows[:header], *((number, row[:width]) for number, row in rows[header:] if any(headings_of(row[:width])))]


def _listing(table: Table, above: Sequence[Sequence[Any]], options: Options, is_zone: IsZone) -> Listing:
    if not table.size:
        raise InputError("the table holds no trips")
    opening = [headings_of([column[row] for column in table.columns]) for row in range(min(table.size, HEADER_WITHIN))]
    header = trips_header([(0, table.headings), *((0, row) for row in opening)], options, is_zone)
    if header != 0:
        raise InputError(f"{NO_HEADER}. {table.listing()}")
    if heads_matrix(table.headings, opening, options, is_zone) or not heads_list(table.headings, options):
        side = side_of(opening)
        captions = [cell for row in above[-1:] for cell in headings_of(row[side + 1 :]) if cell]
        return matrix_listing(table, side, captions, options, is_zone)
    return list_listing(table, options, is_zone)


def _refuse(options: Options, keys: Sequence[str], what: str) -> None:
    for key in keys:
        if getattr(options, key) is not None:
            raise InputError(f"{flag_of(key)} does not apply to {what}")
