"""Whether edges are one-way, for the formats that have no word for it."""

from typing import Any

from bdam.errors import InputError
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.table import Table, key_of

BACKWARDS = ("-1", "reverse")  # OpenStreetMap's words for a street that runs against its line


def add_direction(draft: Draft, table: Table, options: Options) -> None:
    """Read the direction from a column, if one gives it. The draft has one edge for each of the table's rows."""
    if options.oneway_column is not None:
        _split_two_way(draft, table, table.named(options.oneway_column, "oneway_column"), options)
        return
    if "directed" in draft.settings:
        return
    for column in table.matching(("directed", "type", "direction")):
        words = {str(value).strip().lower() for value in table.columns[column]}
        if words <= {"directed", "undirected"} or table.headings[column].lower() == "directed":
            ways = set(table.values(column, _is_one_way))
            if len(ways) == 1:
                draft.settings["directed"] = ways.pop()
                _mark_used(draft, table.headings[column])
            elif options.directed is not False:
                _split_two_way(draft, table, column, options)
            return
    for column in table.matching(("oneway", "reversecost", "bidirectional", "twoway")):
        if (
            key_of(table.headings[column]) == "oneway"
            and all(map(_is_no, table.columns[column]))
            and not options.directed
        ):
            continue
        advice = "--oneway-column" if table.matching(["oneway"]) else "a row for each direction"
        if options.directed is None:
            draft.problems.append(
                f"{table.headings[column]!r} suggests that some edges are one-way: give --directed if each row is one "
                f"arc, --undirected to pass over it, or {advice} for a mix"
            )
        elif options.directed and not _reversed_share(draft):
            draft.notes.append(f"every edge is one-way, whatever {table.headings[column]!r} says: a mix needs {advice}")


def settle_direction(draft: Draft, options: Options) -> None:
    """The option wins, then the file. Otherwise edges are two-way, unless the file looks like a list of arcs."""
    if options.directed is not None:
        if options.directed and draft.settings.get("directed") is False:
            draft.notes.append("the file is undirected, so --directed makes each edge one-way, from its first end")
        draft.settings["directed"], draft.direction = options.directed, "option"
    elif "directed" not in draft.settings:
        draft.settings["directed"], draft.direction = False, "assumed"
        if (share := _reversed_share(draft)) >= 1 / 3:
            draft.problems.append(
                f"the file does not say whether edges are one-way, and {share:.0%} of them are also listed in reverse: "
                "give --directed, or --undirected to make each such pair two parallel edges"
            )
        elif not draft.problems:
            draft.notes.append("edges are read as two-way, since the file does not say: see --directed, --undirected")


def _reversed_share(draft: Draft) -> float:
    if draft.reversed_share is not None:
        return draft.reversed_share
    pairs = {(edge.u, edge.v) for edge in draft.edges if edge.u != edge.v}
    return sum((v, u) in pairs for u, v in pairs) / max(len(pairs), 1)


def _is_no(value: Any) -> bool:
    return cells.is_blank(value) or str(value).strip().lower() in cells.NO


def _is_one_way(value: Any) -> bool:
    word = str(value).strip().lower()
    if word in ("directed", "undirected", *BACKWARDS):
        return word != "undirected"
    return not cells.is_blank(value) and cells.flag(value)


def _split_two_way(draft: Draft, table: Table, column: int, options: Options) -> None:
    """Each row keeps its position, and the second arcs of two-way rows follow the last row."""
    if options.directed is False:
        raise InputError("--oneway-column makes the network directed, so it cannot go with --undirected")
    one_way = table.values(column, _is_one_way)
    listed = {(edge.u, edge.v) for edge in draft.edges}
    second = [
        edge._replace(u=edge.v, v=edge.u) for edge, single in zip(draft.edges, one_way, strict=True) if not single
    ]
    if second and all((edge.u, edge.v) in listed for edge in second):
        raise InputError("every two-way edge is already listed in both directions: give --directed alone")
    for row, (edge, value) in enumerate(zip(draft.edges, table.columns[column], strict=True)):
        if str(value).strip().lower() in BACKWARDS:
            draft.edges[row] = edge._replace(u=edge.v, v=edge.u)
    draft.edges += second
    if second and options.oneway_column is None:
        draft.notes.append("some edges are one-way, so each two-way edge is read as two arcs, destroyed one by one")
    draft.settings["directed"] = True
    _mark_used(draft, table.headings[column])


def _mark_used(draft: Draft, heading: str) -> None:
    draft.columns["direction"] = heading
    draft.unused_columns = [other for other in draft.unused_columns if other != heading]
