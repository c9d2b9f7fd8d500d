"""From a table with one edge a row to a draft, whichever file the table came from."""

from dataclasses import replace
from typing import Any

from bdam.errors import InputError
from bdam.formats.draft import SETTINGS_KEY, Draft
from bdam.formats.geometry import wkt_line
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.columns import add_edges, add_nodes, edge_ends
from bdam.formats.tables.direction import add_direction
from bdam.formats.tables.headers import ROLES
from bdam.formats.tables.lines import add_layer, names_line_ends, place_ends
from bdam.formats.tables.shapes import feature_of, shapes_of
from bdam.formats.tables.table import Table, key_of
from bdam.model import checks
from bdam.model.instance import Node, checked_nodes

NODE_KEYS = ("x", "y", "lon", "lat", "name", "through", "warddelay")


def table_draft(table: Table, options: Options, stored: Any = None) -> Draft:
    """`stored` holds an export's settings, where they are not in the table."""
    draft = Draft.of_export(stored or _settings(table), "nodes")
    draft.notes, table.hidden = list(table.notes), draft.own
    alone = checks.sequence(draft.settings.pop("nodes", ()), "nodes")
    drawn = [column for column in table.matching(ROLES["shape"]) if any(map(wkt_line, table.columns[column]))]
    table.drawn = bool(drawn)
    if drawn and not names_line_ends(table, options):
        add_layer(draft, *shapes_of(_features(table, drawn[0]), draft), options)
        return draft
    if options.snap is not None:
        raise InputError("the columns name the edges' ends, so --snap needs shapes and --from-column none")
    tails, heads = edge_ends(table, options, draft)
    _add_end_nodes(draft, table, tails, heads)
    draft.nodes += checked_nodes(Node(**checks.fields(node, "a node", ("id",), Node._fields)) for node in alone)
    add_edges(draft, table, tails, heads, options)
    if "shape" in draft.columns and not draft.exported:
        place_ends(draft, table, [edge.feature.shape for edge in draft.edges], options)
    add_direction(draft, table, options)
    return draft


def _features(table: Table, drawn: int) -> list[dict[str, Any]]:
    """A table of lines in well-known text, as a GIS layer. Numbers stay text where a point may group thousands."""
    import shapely

    def geometry(cell: Any) -> Any:
        try:
            return None if cells.is_blank(cell) else shapely.from_wkt(str(cell).rpartition(";")[2])
        except shapely.errors.ShapelyError as error:
            raise InputError(f"the well-known text is damaged: {error}") from None

    others = [column for column, heading in enumerate(table.headings) if heading and column != drawn]
    rows = replace(table, typed=table.typed or table.mark == ",").records(others)
    return list(map(feature_of, table.values(drawn, geometry), rows))


def _settings(table: Table) -> Any:
    """An export has them in one cell, which sorting may have moved to any row."""
    if not (found := table.matching([key_of(SETTINGS_KEY)])):
        return None
    stored = set(table.values(found[0], lambda cell: cell)) - {None, ""}
    if len(stored) != 1:
        raise InputError(f"the column {SETTINGS_KEY} must have one filled cell, but has {len(stored)}")
    return stored.pop()


def _add_end_nodes(draft: Draft, table: Table, tails: list[str], heads: list[str]) -> None:
    """Columns such as u_x and v_x, or from_lon and to_lon, describe the edges' ends."""
    prefixes = [key_of(draft.columns[end]) for end in ("from", "to")]
    found = {key: table.matching(end + key for end in prefixes) for key in NODE_KEYS}
    pairs = {key: pair for key, pair in found.items() if len(pair) == 2 and table.used.isdisjoint(pair)}
    if not pairs:
        return
    first: dict[str, tuple[int, int]] = {}
    for row, ends in enumerate(zip(tails, heads, strict=True)):
        for side, node in enumerate(ends):
            first_row, first_side = first.setdefault(node, (row, side))
            if zones := pairs.get("through"):
                here, there = table.columns[zones[side]][row], table.columns[zones[first_side]][first_row]
                if here != there:
                    raise InputError(f"{table.place(row)} and {table.place(first_row)} differ on crossing {node!r}")
    places = list(first.values())
    columns = [[table.columns[pair[side]][row] for row, side in places] for pair in pairs.values()]
    nodes = Table(list(pairs), list(columns), len(places), lambda k: table.place(places[k][0]), table.mark, table.sure)
    add_nodes(draft, nodes, list(first), Options())
    table.used.update(column for pair in pairs.values() for column in pair)
