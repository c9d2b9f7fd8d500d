"""From a table with one edge a row to a draft, whichever file the table came from."""

from typing import Any

from bdam.errors import InputError
from bdam.formats.draft import SETTINGS_KEY, Draft
from bdam.formats.options import Options
from bdam.formats.tables.columns import add_edges, add_nodes, edge_ends
from bdam.formats.tables.direction import add_direction
from bdam.formats.tables.spelling import note_slips
from bdam.formats.tables.table import Table, key_of
from bdam.model import checks
from bdam.model.instance import Node, checked_nodes

NODE_KEYS = ("x", "y", "lon", "lat", "name", "through", "warddelay")


def table_draft(table: Table, options: Options, stored: Any = None) -> Draft:
    """`stored` holds an export's settings, where they are not in the table."""
    draft = Draft.of_export(stored or _settings(table), "nodes")
    draft.notes, table.hidden = list(table.notes), draft.own
    alone = checks.sequence(draft.settings.pop("nodes", ()), "nodes")
    tails, heads = edge_ends(table, options, draft)
    _add_end_nodes(draft, table, tails, heads)
    draft.nodes += checked_nodes(Node(**checks.fields(node, "a node", ("id",), Node._fields)) for node in alone)
    add_edges(draft, table, tails, heads, options)
    add_direction(draft, table, options)
    note_slips(draft)
    return draft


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
    pairs = {key: found for key in NODE_KEYS if len(found := table.matching(end + key for end in prefixes)) == 2}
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
