"""Which way each row of a table may be travelled."""

import math
import re
from collections.abc import Sequence

from bdam.errors import InputError
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables.closures import close_rows
from bdam.formats.tables.codes import TWO_WAY, Way, decoded, with_implied, word_of
from bdam.formats.tables.headers import IDS, LENGTHS, MAP_LENGTHS, OTHER_LENGTHS, ROLES, opposite
from bdam.formats.tables.table import CUT_TO, Table, fits, key_of
from bdam.model.instance import Edge, Feature

STATED = ("directed", "isdirected", "direction", "dir", "type")  # followed without an option
TAGS = ("oneway", "isoneway", *TWO_WAY)  # not followed unasked, since such a table may already list both arcs
SUSPECT = re.compile(
    r"oneway|twoway|bidir|direct(ion|ed)|^dir(?!flag)|dir$|^reverse(?!d$)|einbahn|sensunique|sentido"
    r"|^(ab|ba)(speed|time|lanes|cap|length|cost)|^(r|rev|back)(cost|length)|(cost|length|time)(ba|rev|back)"
)
KNOWN = (*TAGS, *IDS, *LENGTHS, *OTHER_LENGTHS, *MAP_LENGTHS, *ROLES["name"], *ROLES["shape"])
COSTS = ("cost", "reversecost")
NO_ARC = 1e6  # the reverse cost that osm2po gives a one-way street


def reverse_column(draft: Draft, table: Table, options: Options) -> int | None:
    """The column of lengths against the row, beside that of the lengths along it."""
    if options.reverse_column not in (None, "none"):
        if options.directed is False or "length" not in draft.columns:
            raise InputError("--reverse-column needs a column of lengths, and cannot go with --undirected")
        return table.named(str(options.reverse_column), "reverse_column")
    unasked = "none" in (options.oneway_column, options.reverse_column)
    if unasked or options.directed is False or "directed" in draft.settings or "length" not in draft.columns:
        return None
    heading = draft.columns["length"]
    if other := opposite(heading, table.headings):
        return table.headings.index(other)
    _check_forward(heading, table, "--length")
    if len(heading) == CUT_TO and (twin := f"{heading[:-2]}_1") in set(table.headings) - {heading}:
        raise InputError(
            f"{heading!r} and {twin!r} were cut from names that began alike, perhaps one for each direction: give "
            f"--reverse-column {twin}, or --reverse-column none"
        )
    return None


def _check_forward(heading: str, table: Table, flag: str) -> None:
    if forward := next((each for each in table.headings if opposite(each, [heading])), None):
        raise InputError(f"{heading!r} holds the values against each row: give {flag} {forward}, which reads both")


def arc_length(stated: float | None) -> float:
    """Where each direction has a column, a negative length means no arc. A blank is NaN, which no arc may have."""
    return math.nan if stated is None else math.inf if stated < 0 else stated


def add_direction(draft: Draft, table: Table, options: Options, shares: Sequence[float] | None = None) -> None:
    """The draft has one edge for each of the table's rows, or for that share of it."""
    close_rows(draft, table, options)
    reverse = reverse_column(draft, table, options)
    if options.speed_column and options.directed is not False:
        _check_forward(options.speed_column, table, "--speed-column")
    two_speeds = options.speed_column and opposite(options.speed_column, table.headings)
    is_graph = "directed" in draft.settings
    ways = _ways(draft, table, options)
    if reverse is not None or (two_speeds and options.directed is not False and not is_graph):
        ways = ways or [Way.FORWARD if draft.settings.get("directed") else Way.BOTH] * table.size
    if ways:
        back = [edge.length for edge in draft.edges]
        if reverse is not None:
            draft.use("reverse", table.headings[reverse])
            costs = zip(_costs(table, reverse, needed=False), shares or [1] * table.size, strict=True)
            back = [cost * share if cost < math.inf else cost for cost, share in costs]
        ways = _split(draft, table, ways, back, options)
    if not draft.exported and options.oneway_column != "none":
        _name_unused(draft, table, options, ways, is_graph)


def _ways(draft: Draft, table: Table, options: Options) -> list[Way] | None:
    """Each row's way, where the edges must be split by it. Where one way holds for all, that is a setting instead."""
    if options.oneway_column == "none":
        return None
    if options.oneway_column is not None:
        if options.directed is False:
            raise InputError("--oneway-column makes the network directed, so it cannot go with --undirected")
        column = table.named(options.oneway_column, "oneway_column")
        stated = decoded(table, column, options.oneway_codes)
        if not any(way is not None for way in stated):
            draft.notes.append(f"{table.headings[column]!r} is empty, so it makes no edge one-way")
        draft.use("direction", heading := table.headings[column])
        ways = with_implied(table, stated)
        if turned := [row for row in sorted(table.drawn_backwards) if ways[row] in (Way.FORWARD, Way.BACKWARD)]:
            ends = [draft.columns[end] for end in ("from", "to")]
            draft.problems.append(
                f"{table.place(turned[0])} is one-way, but is drawn from its {ends[1]!r} to its {ends[0]!r}: give "
                f"--from-column {ends[0]} --to-column {ends[1]} if {heading!r} goes by those, or --from-column none "
                "if it goes by the line"
            )
        return ways
    if "directed" in draft.settings:
        return None
    for column in table.matching(STATED):
        if _states_direction(table, column):
            return _stated_ways(draft, table, column, options)
    pair = [min(found, key=lambda k: len(table.headings[k])) for key in COSTS if (found := table.matching([key]))]
    if len(pair) == 2 and options.directed is not False and reverse_column(draft, table, options) is None:
        for column in pair[::-1]:  # the lengths come from elsewhere, so only the signs count
            draft.use("direction", table.headings[column])
        return list(map(_open, _costs(table, pair[0]), _costs(table, pair[1])))
    return None


def _costs(table: Table, column: int, needed: bool = True) -> list[float]:
    costs = table.numbers(column, signed=True, needed=needed, endless=True)
    return [math.inf if cost == NO_ARC else arc_length(cost) for cost in costs]


def _states_direction(table: Table, column: int) -> bool:
    words, key = set(map(word_of, table.columns[column])) - {None}, key_of(table.headings[column])
    if key in ("directed", "isdirected") or not words:
        return bool(words)
    if words <= {"directed", "undirected", "mutual"}:
        return True
    # Elsewhere 0 and 1 may be the two directions of a bus line.
    signed = "-1" in words or table.matching(["anode"]) or table.matching(["ablanes"])
    return key != "type" and words <= {"-1", "0", "1"} and bool(signed)


def _stated_ways(draft: Draft, table: Table, column: int, options: Options) -> list[Way] | None:
    stated, heading = decoded(table, column, "osm"), table.headings[column]
    if None in stated and options.directed is None:
        draft.problems.append(
            f"{table.place(stated.index(None))}: {heading!r} is empty, which says nothing of direction: give "
            f"--directed if such rows are one arc each, or --oneway-column {heading} if they are two-way"
        )
    ways = [Way.FORWARD if way is None else way for way in stated]
    if set(ways) in ({Way.FORWARD}, {Way.BOTH}):
        draft.settings["directed"] = ways[0] == Way.FORWARD
    elif options.directed is False:
        return None
    draft.use("direction", heading)
    return None if "directed" in draft.settings else ways


def _split(draft: Draft, table: Table, ways: list[Way], back: list[float], options: Options) -> list[Way]:
    """Each row keeps its position, and second arcs follow the last row. Returns the ways that the lengths left open."""
    for row, (edge, way, length) in enumerate(zip(draft.edges, ways, back, strict=True)):
        for role, side, value in (("length", Way.FORWARD, edge.length), ("reverse", Way.BACKWARD, length)):
            if math.isnan(value) and side in way and row not in draft.closed:
                raise InputError(f"{table.place(row)}, {draft.columns[role]!r}: the value is missing")
    ways = [way & _open(edge.length, length) for edge, way, length in zip(draft.edges, ways, back, strict=True)]
    first: list[Edge] = []
    second: list[Edge] = []
    for row, (edge, way, length) in enumerate(zip(draft.edges, ways, back, strict=True)):
        arcs = [edge] if Way.FORWARD in way else []
        if Way.BACKWARD in way:
            shape = edge.feature.shape
            feature = Feature(edge.feature.attributes, shape[::-1]) if shape else edge.feature
            arcs.append(edge._replace(u=edge.v, v=edge.u, length=length, feature=feature))
        first.append(arcs[0] if arcs else edge._replace(length=math.inf))
        second += arcs[1:] if row not in draft.closed else ()
    two_way = {(arc.u, arc.v) for arc in second if arc.u != arc.v}
    if two_way and all((v, u) in two_way for u, v in two_way):
        raise InputError(
            "every two-way edge is already listed in both directions: give --directed"
            + (" alone" if options.oneway_column else " --oneway-column none")
        )
    if second and options.oneway_column is None and options.group is None:
        draft.notes.append("each two-way edge is read as two arcs, destroyed one by one: see --group streets")
    draft.edges, draft.settings["directed"] = first + second, True
    draft.against = {row for row, way in enumerate(ways) if way == Way.BACKWARD} | {
        *range(len(first), len(draft.edges))
    }
    return ways


def _open(there: float, back: float) -> Way:
    return Way((there < math.inf) + 2 * (back < math.inf))


def _name_unused(draft: Draft, table: Table, options: Options, followed: list[Way] | None, is_graph: bool) -> None:
    """A column that looks like direction is named, unless it agrees with how the edges are read.

    That is a note where an option or a graph's own declaration overrules it, and otherwise a question.
    """
    directed = draft.settings.get("directed") if options.directed is None else options.directed
    for column, heading in enumerate(table.headings):
        key = key_of(heading)
        is_tag = column in table.matching(TAGS)
        if heading not in draft.unused_columns or (key in COSTS and followed) or "speed" in key:
            continue
        has_esri_code = any(type(cell) is str and cell == "TF" for cell in table.columns[column])
        if not (SUSPECT.search(key) or has_esri_code or (key == "junction" and not table.matching(TAGS))):
            continue
        try:
            blank: list[Way | None] = [None] * table.size
            stated = blank if key == "junction" else decoded(table, column, options.oneway_codes)
            ways = with_implied(table, stated)
            silent = set(stated) == {None} and (Way.FORWARD not in ways or not (is_tag or key == "junction"))
            if followed:
                silent |= all(way in (None, other) for way, other in zip(stated, followed, strict=True))
            if silent or (not followed and _agree(draft.edges, ways, bool(directed))):
                continue
        except InputError:
            pass
        if is_tag and options.directed is None and options.oneway_column is None and not is_graph:
            draft.problems.append(
                f"{heading!r} suggests that some edges are one-way: give --oneway-column {heading} to follow it, "
                "--directed if each row is one arc, or --undirected to pass over it"
            )
        elif directed is not None:
            usual = "every edge is one-way" if directed else "every edge is two-way"
            instead = f"{draft.columns['direction']!r} is" if "direction" in draft.columns else usual
            draft.notes.append(
                f"{heading!r} looks like direction, but is not followed, and {instead}: see --oneway-column"
            )


def _agree(edges: list[Edge], ways: list[Way], directed: bool) -> bool:
    """Whether the edges allow all that the rows' ways do. A list of arcs has a two-way street as two rows."""
    if not directed:
        return set(ways) == {Way.BOTH}
    arcs = {(edge.u, edge.v) for edge in edges}
    rows = zip(edges, ways, strict=True)
    return all(way == Way.FORWARD or (way == Way.BOTH and (edge.v, edge.u) in arcs) for edge, way in rows)


def settle_direction(draft: Draft, options: Options) -> None:
    """The option wins, then the file. Otherwise edges are two-way, unless the file looks like a list of arcs."""
    if options.directed is not None:
        if options.directed and draft.settings.get("directed") is False:
            draft.notes.append("the file is undirected, so --directed makes each edge one-way, from its first end")
        doubles = not options.directed and draft.settings.get("directed") is not False and options.group != "streets"
        if doubles and (share := _reversed_share(draft)):
            draft.notes.append(
                f"--undirected doubles the {share:.0%} of the edges that are also listed in reverse: each such road "
                "becomes two parallel edges, and both must be destroyed. --group streets destroys them as one"
            )
        draft.settings["directed"], draft.direction = options.directed, "option"
    elif "directed" not in draft.settings:
        draft.settings["directed"], draft.direction = False, "assumed"
        if (share := _reversed_share(draft)) >= 1 / 3:
            draft.problems.append(
                f"the file does not say whether edges are one-way, and {share:.0%} of them are also listed in reverse: "
                "give --directed, or --undirected to make each such pair two parallel edges"
            )


def check_assumed_direction(draft: Draft) -> None:
    """Any column that bdam does not know may hold the direction, in another language or code."""
    if draft.direction != "assumed" or any("--directed" in problem for problem in draft.problems):
        return
    filled = {heading for edge in draft.edges for heading in edge.feature.attributes}
    unknown = [each for each in draft.unused_columns if each in filled and not any(fits(each, key) for key in KNOWN)]
    if unknown:
        draft.problems.append(
            f"the file does not say whether edges are one-way, unless in {', '.join(map(repr, unknown))}, which bdam "
            "does not know: give --undirected, --directed or --oneway-column"
        )
    else:
        draft.notes.append("edges are read as two-way, since the file does not say: see --directed, --undirected")


def _reversed_share(draft: Draft) -> float:
    if draft.reversed_share is not None:
        return draft.reversed_share
    pairs = {(edge.u, edge.v) for edge in draft.edges if edge.u != edge.v}
    return sum((v, u) in pairs for u, v in pairs) / max(len(pairs), 1)
