"""The usual headings of a trip table, and telling a matrix from a list by its header."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.headers import IDS, LENGTHS, OTHER_LENGTHS
from bdam.formats.tables.rows import HEADER_WITHIN, Row, headings_of
from bdam.formats.tables.table import key_of
from bdam.formats.trips.listing import TOTAL

IsZone = Callable[[str], bool]

FROM = ("origin", "origins", "orig", "o", "from", "source", "src", "start", "von")
TO = ("destination", "destinations", "dest", "d", "to", "target", "dst", "end", "nach")
FORMS = ("{}", "{}id", "{}zone", "{}zoneid", "{}taz", "{}node", "{}nodeid", "zone{}", "taz{}", "node{}")
ORIGINS, DESTINATIONS = ([form.format(word) for word in words for form in FORMS] for words in (FROM, TO))
PLACES = ("nodeid", "node", "zoneid", "zone", "taz", "id", "name")  # of a table of weights, in order of preference
TRIPS = ("trips", "demand", "volume", "flow", "count", "total", "weight", "population", "pop", "ton", "tons")
NOT_TRIPS = {*LENGTHS, *OTHER_LENGTHS, *IDS, "x", "y", "lon", "lat"} - {"weight"}


def trips_header(rows: Sequence[Row], options: Options, is_zone: IsZone) -> int | None:
    """The first row that heads a matrix or a list. Failing that, one that heads a matrix of unknown zones."""
    opening = [headings_of(row) for _, row in rows[:HEADER_WITHIN]]
    for k, row in enumerate(opening):
        if heads_matrix(row, opening[k + 1 :], options, is_zone) or heads_list(row, options):
            return k
        if is_zone(row[0]) and any(map(cells.is_number, row[1:])):
            return None
    cornered = (k for k, row in enumerate(opening[:-1]) if len(row) > 2 and (not row[0] or axis_of(row[0])))
    return next((k for k in cornered if heads_matrix(opening[k], opening[k + 1 :], options, None)), None)


def heads_list(row: Sequence[str], options: Options) -> bool:
    keys = {key_of(cell) for cell in row if cell}
    if len(keys) < 2:
        return False
    if options.origin_column:
        return key_of(options.origin_column) in keys
    if any(map(cells.is_number, row)) and not options.trips_column:
        return False
    weighed = len(keys) == 2 or options.trips_column or not keys.isdisjoint(TRIPS)
    return not keys.isdisjoint(ORIGINS) or bool(weighed and not keys.isdisjoint(PLACES))


def heads_matrix(row: Sequence[str], below: Sequence[Sequence[str]], options: Options, is_zone: IsZone | None) -> bool:
    """Most cells to the right of the corner are zones. A corner that is a zone or a number begins a row of data.

    Without `is_zone`, the row's shape alone decides.
    """
    side = side_of(below)
    if options.origin_column or options.trips_column or not below or side + 1 >= len(row):
        return False
    corner, top = row[side], [cell for cell in row[side + 1 :] if cell and not TOTAL.fullmatch(cell)]
    spare = _width(row, bool) - _width(below[0], cells.is_number)  # a title is narrower than what is below it
    if cells.is_number(corner) or re.search("[;\t|]", "".join(row)) or spare < -1:
        return False
    if len(top) == 1 and (heads_list(row, options) or spare < 0):
        return False
    return bool(top) if is_zone is None else not is_zone(corner) and 2 * sum(map(is_zone, top)) > len(top)


def side_of(below: Sequence[Sequence[Any]]) -> int:
    """The column that holds a matrix's zones. To its left there may be empty ones, or a word such as "Origin"."""
    firsts = (next((k for k, cell in enumerate(row) if cell and not _is_caption(cell)), len(row)) for row in below)
    return min(firsts, default=0)


def axis_of(text: str) -> str | None:
    """Which end of a trip a caption names first: "origin" for "From / To", and "destination" for "To"."""
    for word in re.findall(r"[^\W_]+", text.casefold()):
        if word in ORIGINS or word in DESTINATIONS:
            return "origin" if word in ORIGINS else "destination"
    return None


def _is_caption(cell: str) -> bool:
    return len(cell) > 1 and key_of(cell) in (*ORIGINS, *DESTINATIONS)


def _width(row: Sequence[str], counts: Callable[[str], bool]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if counts(cell)), default=0)
