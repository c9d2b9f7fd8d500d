"""A table with a row for each pair, or with a weight for each origin alone."""

from dataclasses import replace

import numpy as np

from bdam.errors import InputError
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.table import Table, key_of
from bdam.formats.trips.headers import DESTINATIONS, NOT_TRIPS, ORIGINS, PLACES, TRIPS, IsZone
from bdam.formats.trips.listing import TOTAL, Listing, check_total
from bdam.model.demands import check_pairs


def list_listing(table: Table, options: Options, is_zone: IsZone) -> Listing:
    if options.origins is not None:
        raise InputError("--origins is for a matrix, and this is a list: see --origin-column")
    destination = table.take(options.destination_column or None, "destination_column", DESTINATIONS)
    origin = table.take(options.origin_column or None, "origin_column", ORIGINS)
    if origin is None and destination is None:
        origin = next(iter(table.matching(PLACES)), None)
    if origin is None or origin == destination:
        raise InputError(f"name the column of the trips' origins with --origin-column. {table.listing()}")
    table.used.add(origin)
    count, notes = _trips_column(table, options), list(table.notes)
    body, total = _without_total(table, origin, destination, is_zone)
    check_pairs(body.size)
    trips = np.array(table.numbers(count, needed=True), float)
    if total:
        notes += check_total(trips[-1], trips[:-1], f"the total at {table.place(body.size)}")
    if unused := [heading for column, heading in enumerate(table.headings) if heading and column not in table.used]:
        others = ", ".join(map(repr, unused[:8]))
        notes.append(f"trips are read from {table.headings[count]!r}, and not from {others}: see --trips-column")
    roles = {"origin": origin, "destination": destination, "trips": count}
    return Listing(
        body.values(origin, cells.node_id),
        None if destination is None else body.values(destination, cells.node_id),
        trips[: body.size],
        table.place,
        {role: table.headings[column] for role, column in roles.items() if column is not None},
        notes,
    )


def _trips_column(table: Table, options: Options) -> int:
    """The one with a usual name, or else the only one that is left, unless its name says that it holds no trips."""
    ends = set(table.used)
    if (column := table.take(options.trips_column or None, "trips_column", TRIPS)) is not None and column not in ends:
        return column
    left = [column for column, heading in enumerate(table.headings) if heading and column not in ends]
    if options.trips_column or len(left) != 1 or key_of(table.headings[left[0]]) in NOT_TRIPS:
        raise InputError(f"name the column of the numbers of trips with --trips-column. {table.listing()}")
    table.used.add(left[0])
    return left[0]


def _without_total(table: Table, origin: int, destination: int | None, is_zone: IsZone) -> tuple[Table, bool]:
    """The table without its last row, if that is a total, and whether it is."""
    ends = [table.columns[column][-1] for column in (origin, destination) if column is not None and table.size]
    words = [str(cell) for cell in ends if cell not in (None, "")]
    if not words or not all(TOTAL.fullmatch(word) and not is_zone(word) for word in words):
        return table, False
    return replace(table, columns=[column[:-1] for column in table.columns], size=table.size - 1), True
