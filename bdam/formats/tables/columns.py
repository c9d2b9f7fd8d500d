"""From tables to nodes and edges: which column plays which role."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from bdam.errors import InputError
from bdam.formats.courses import ON_LINE
from bdam.formats.draft import Draft
from bdam.formats.geometry import wkt_line
from bdam.formats.options import MEASURES, Options
from bdam.formats.tables import cells
from bdam.formats.tables.direction import arc_length, reverse_column
from bdam.formats.tables.headers import ENDS, LENGTHS, MAP_LENGTHS, OTHER_ENDS, OTHER_LENGTHS, ROLES
from bdam.formats.tables.spelling import respelled
from bdam.formats.tables.table import Table, key_of
from bdam.model.instance import Edge, Feature, Node

FIXED_DELAY = ("dimacs", "mat", "networkx")  # elsewhere a "delay" might be a latency
FIRST_WINS = ("name", "id", "x", "y", "label", "zone")  # roles whose usual headings are in order of preference


def end_columns(table: Table, names: Sequence[tuple[str, str]]) -> list[tuple[list[int], list[int]]]:
    """For each of these pairs of names that the table has, the columns that could be its two ends."""
    found = [(tails, heads) for u, v in names if (tails := table.matching([u])) and (heads := table.matching([v]))]
    return [pair for k, pair in enumerate(found) if pair not in found[:k]]


def edge_ends(table: Table, options: Options, draft: Draft, oriented: bool = False) -> tuple[list[str], list[str]]:
    """`oriented` says that it matters which end is the first, even if the edges are two-way."""
    if options.from_column and options.to_column:
        pairs = [(table.named(options.from_column, "from_column"), table.named(options.to_column, "to_column"))]
    elif options.from_column or options.to_column:
        raise InputError("give --from-column and --to-column together")
    else:
        found = end_columns(table, ENDS) or end_columns(table, OTHER_ENDS)
        pairs = [(table.only(u, "from_column"), table.only(v, "to_column")) for u, v in found]
    if not pairs or pairs[0][0] == pairs[0][1]:
        raise InputError(
            f"name the two columns of the edges' ends with --from-column and --to-column. {table.listing()}"
        )
    u, v = pairs[0]
    for other in pairs[1:]:
        first, second = ([table.headings[column] for column in pair] for pair in ((u, v), other))
        rows = list(zip(*(table.columns[column] for column in (u, v, *other)), strict=True))
        swapped = [row for row in rows if row[:2] != row[2:]]
        from_osmnx = [*map(key_of, first + second)] == ["u", "v", "from", "to"]  # where only the latter has a direction
        matters = options.directed or options.oneway_column
        if any(row[:2] != row[:1:-1] for row in swapped) or (swapped and matters and not from_osmnx):
            raise InputError(f"the edges' ends could be in {first} or {second}: give --from-column and --to-column")
        if swapped and from_osmnx and (oriented or matters):
            u, v = other
    return ends_in(table, u, v, draft, options)


def ends_in(table: Table, u: int, v: int, draft: Draft, options: Options) -> tuple[list[str], list[str]]:
    draft.columns.update({"from": table.headings[u], "to": table.headings[v]})
    pairs = zip(table.values(u, cells.node_id), table.values(v, cells.node_id), strict=True)
    ids, draft.typed_ids = respelled(chain.from_iterable(pairs), draft, options), True
    return ids[::2], ids[1::2]


def add_edges(draft: Draft, table: Table, tails: Sequence[str], heads: Sequence[str], options: Options) -> None:
    """One edge a row, in the rows' order."""
    length = _length_column(table, options, draft)
    delay, cost, harden, destroyable, name = (
        _column(table, role, options, draft) for role in ("delay", "cost", "harden_cost", "destroyable", "name")
    )
    if cost is None and options.cost_column is None:
        cost = _plain_cost_column(table, length, draft)
    nothing: list[Any] = [None] * table.size
    delays, costs, hardens = (nothing if column is None else table.numbers(column) for column in (delay, cost, harden))
    signed = reverse_column(draft, table, options) is not None
    lengths = (
        [0.0] * table.size if length is None else table.numbers(length, signed=signed, needed=not signed, endless=True)
    )
    group = _column(table, "group", options, draft) if draft.exported else None
    draft.edges = list(
        map(
            Edge,
            tails,
            heads,
            list(map(arc_length, lengths)) if signed else lengths,
            delays,
            [1.0 if value is None else value for value in costs],
            [True] * table.size if destroyable is None else table.flags(destroyable, True),
            nothing if name is None else table.values(name, cells.label),
            nothing if group is None else table.values(group, cells.label),
            _features(draft, table, options),
            hardens,
        )
    )
    if not draft.exported:
        if delay is not None and options.delay_column is None and draft.format not in FIXED_DELAY:
            draft.notes.append(
                f"{table.headings[delay]!r} is read as the length that destroying an edge adds, in place of "
                "g2 × length: if it is not, give --delay-column none"
            )
        for column, values, default in ((delay, delays, "g2 × length"), (cost, costs, "1"), (harden, hardens, "1")):
            if column is not None and None in values:
                place = table.place(values.index(None))
                draft.notes.append(f"an empty {table.headings[column]!r} counts as {default}, first at {place}")
    draft.unused_columns = [name for column, name in enumerate(table.headings) if name and column not in table.used]


def _features(draft: Draft, table: Table, options: Options) -> list[Feature]:
    """Each row's own cells and its shape. A column that an edge holds under the same name is not kept twice."""
    held = {heading for role, heading in draft.columns.items() if role in ("from", "to", heading.casefold())}
    held -= {draft.columns.get("length")} if options.timed else set()
    shapes: list[Any] = [None] * table.size
    for column in table.matching(ROLES["shape"]):
        if any(found := list(map(wkt_line, table.columns[column]))):
            shapes, draft.columns["shape"] = found, table.headings[column]
            draft.cut_within = None if draft.exported else ON_LINE
            held.add(table.headings[column])
            table.used.add(column)
            break
    own = draft.own if draft.exported else [heading for heading in table.headings if heading and heading not in held]
    kept = [column for column, heading in enumerate(table.headings) if heading in own]
    return list(map(Feature, table.records(kept), shapes)) if kept or any(shapes) else [Feature()] * table.size


def node_ids(table: Table, options: Options, draft: Draft) -> list[str]:
    column = _column(table, "id", options, draft)
    if column is None:
        raise InputError(f"name the node table's column of ids with --id-column. {table.listing()}")
    return respelled(table.values(column, cells.node_id), draft, options)


def add_nodes(draft: Draft, table: Table, ids: Sequence[str], options: Options) -> None:
    """One node a row. What the table states of a node that the draft already has is added to that node."""
    draft.notes += table.notes
    rows: dict[str, int] = {}
    for row, node in enumerate(ids):
        if rows.setdefault(node, row) != row:
            raise InputError(f"{table.place(row)}: the node {node!r} is listed again, after {table.place(rows[node])}")
    roles = ("x", "y", "label", "through", "ward_delay")
    x, y, label, through, delay = (_column(table, role, options, draft) for role in roles)
    nothing: list[Any] = [None] * table.size
    stated = map(
        Node,
        ids,
        nothing if x is None or y is None else table.numbers(x, signed=True),
        nothing if x is None or y is None else table.numbers(y, signed=True),
        nothing if label is None else table.values(label, cells.label),
        [True] * table.size if through is None else table.flags(through, True),
        nothing if delay is None else table.numbers(delay),
    )
    nodes = {node.id: node for node in draft.nodes}
    for new in stated:
        if new.x is None or new.y is None:
            new = new._replace(x=None, y=None)
        if (old := nodes.get(new.id)) is not None:
            placed = old if new.x is None else new
            crossed = old.through if through is None else new.through
            new = Node(
                new.id, placed.x, placed.y, new.name or old.name, crossed, old.delay if new.delay is None else new.delay
            )
        nodes[new.id] = new
    for column in table.matching(ROLES["centroid"]) if through is None else ():
        marks = ("centroid",) if key_of(table.headings[column]) == "nodetype" else cells.YES
        if zones := [node for node, mark in zip(ids, table.columns[column], strict=True) if str(mark).lower() in marks]:
            table.used.add(column)
            draft.columns["through"] = table.headings[column]
            draft.centroids.update(zones)
            if set(zones) >= {*ids, *draft.ends()}:
                draft.notes.append("every node is a centroid, so all are junctions and none is a zone")
            else:
                nodes.update({node: nodes[node]._replace(through=False) for node in zones})
                draft.notes.append(f"{len(zones)} centroids, such as {zones[0]!r}, are zones: see --cross-zones")
    draft.nodes = list(nodes.values())
    _add_roles(draft, table, ids, options)
    if options.demand is not None and (zone := _column(table, "zone", options, draft)) is not None:
        named = table.values(zone, lambda cell: None if cells.is_blank(cell) else cells.node_id(cell))
        draft.zone_of |= {node: name for node, name in zip(ids, named, strict=True) if name}
    draft.unused_node_columns += [name for k, name in enumerate(table.headings) if name and k not in table.used]


def _add_roles(draft: Draft, table: Table, ids: Sequence[str], options: Options) -> None:
    """The source, the target, supply nodes and protected nodes, where a node table marks them."""
    if (column := _column(table, "supply", options, draft)) is not None:
        draft.settings["supply"] = {node: room for node, room in zip(ids, table.numbers(column), strict=True) if room}
    if (column := _column(table, "protected", options, draft)) is not None:
        draft.settings["protected"] = [node for node, yes in zip(ids, table.flags(column, False), strict=True) if yes]
    if (column := _column(table, "terminal", options, draft)) is not None:
        demands = table.numbers(column, signed=True)
        for role, sign in (("source", -1), ("target", 1)):
            marked = [node for node, demand in zip(ids, demands, strict=True) if demand and demand * sign > 0]
            if marked:
                draft.settings[role] = marked


def _column(table: Table, role: str, options: Options, draft: Draft) -> int | None:
    name, offered = getattr(options, option := f"{role}_column", None), hasattr(options, option)
    column = table.take(name, option if offered else None, ROLES[role], first=role in FIRST_WINS)
    if column is not None:
        draft.columns[role] = table.headings[column]
    return column


def _length_column(table: Table, options: Options, draft: Draft) -> int | None:
    if options.length in MEASURES:
        return None
    if options.length is not None:
        found = [table.named(options.length, "length")]
    else:
        taken = {
            key_of(name) for name in (options.cost_column, options.delay_column, options.harden_cost_column) if name
        }
        usual = table.matching(key for key in LENGTHS if key not in taken)
        found = table.matching(["length"]) or usual or table.matching(key for key in OTHER_LENGTHS if key not in taken)
        found = found or ([] if table.drawn else table.matching(MAP_LENGTHS))
        if others := [table.headings[k] for k in usual if k not in found and key_of(table.headings[k]) != "cost"]:
            draft.notes.append(f"lengths are read from {table.headings[found[0]]!r}, not {others[0]!r}: see --length")
    if not found:
        return None
    try:
        column = table.only(found, "length")
    except InputError as error:
        draft.problems.append(f"the edges' lengths are unclear: {error}")
        return None
    table.used.add(column)
    draft.columns["length"] = table.headings[column]
    return column


def _plain_cost_column(table: Table, length: int | None, draft: Draft) -> int | None:
    """Beside "length", a "cost" means what it does in an instance file. Elsewhere it is as likely a cost of travel."""
    found = [column for column in table.matching(["cost"]) if column != length]
    if not found or table.matching(["reversecost"]):
        return None
    column = table.only(found, "cost_column")
    heading = table.headings[column]
    beside_length = length is not None and key_of(table.headings[length]) == "length"
    if not (draft.exported or draft.format == "networkx" or beside_length):
        draft.notes.append(f"{heading!r} is not read: if it is the cost of destroying an edge, give --cost-column")
        return None
    if not draft.exported:
        draft.notes.append(
            f"{heading!r} is read as the cost of destroying an edge: if it is not, give --cost-column none or --length"
        )
    table.used.add(column)
    draft.columns["cost"] = heading
    return column
