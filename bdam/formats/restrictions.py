"""The options that say which edges are there, which fall together, and which cannot be touched."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bdam.errors import InputError, suggestion
from bdam.formats.draft import Draft
from bdam.formats.naming import folded
from bdam.formats.options import NO_CONDITION, Options, flag_of
from bdam.formats.tables import cells
from bdam.formats.tables.table import CUT_TO, letters
from bdam.model.instance import TIE, Edge

FIELDS = {"from": "u", "to": "v"} | {key: key for key in Edge._fields if key != "feature"}


def drop_closed(draft: Draft, options: Options) -> None:
    """Later edges move up, so positions count only the edges that are there."""
    endless = {position for position, edge in enumerate(draft.edges) if edge.length == math.inf} - draft.closed
    if endless:
        edge = draft.edges[min(endless)]
        draft.notes.append(
            f"{len(endless)} edges are closed or infinitely long, and are left out, such as {edge.u!r} to {edge.v!r}"
        )
    if closed := draft.closed | endless | _matching(draft, options, "closed"):
        kept = [position for position in range(len(draft.edges)) if position not in closed]
        draft.edges = [draft.edges[position] for position in kept]
        draft.against = {new for new, old in enumerate(kept) if old in draft.against}
    if not draft.edges:
        raise InputError("every edge is closed")


def group_edges(draft: Draft, options: Options) -> None:
    if options.group is None:
        return
    if options.group == "streets":
        groups = _streets(draft.edges)
    else:
        values = values_under(draft, options.group, "group")
        groups = [cells.label(int(each) if type(each) is float and each.is_integer() else each) for each in values]
    if not any(groups):
        draft.notes.append(f"--group {options.group} finds no edges that belong together")
    draft.edges = [edge._replace(group=group) for edge, group in zip(draft.edges, groups, strict=True)]


def _streets(edges: Sequence[Edge]) -> list[str | None]:
    """A name for each arc that has an opposite. Of parallel arcs, one row's two pair first, then the most alike."""
    between = defaultdict(list)
    for position, edge in enumerate(edges):
        between[edge.u, edge.v].append(position)

    def unlikeness(pair: tuple[int, int]) -> tuple[bool, float]:
        there, back = edges[pair[0]], edges[pair[1]]
        return there.feature.attributes is not back.feature.attributes, abs(there.length - back.length)

    groups: list[str | None] = [None] * len(edges)
    for (u, v), forward in between.items():
        pairs = [(there, back) for there in forward for back in between.get((v, u), ())] if u < v else []
        for there, back in sorted(pairs, key=unlikeness):
            if groups[there] is None and groups[back] is None:
                groups[there] = groups[back] = f"street {min(there, back)}"
    return groups


def protect(draft: Draft, options: Options) -> None:
    safe = _matching(draft, options, "protect_edges")
    zones = draft.zones | {node.id for node in draft.nodes if not node.through}
    if options.protect_connectors or (options.protect_connectors is None and not draft.exported):
        safe |= {position for position, edge in enumerate(draft.edges) if edge.u in zones or edge.v in zones}
    if options.protect_connectors and not zones:
        draft.notes.append("--protect-connectors has no effect, since the network has no zones")
    if options.cross_zones:
        draft.zones, draft.nodes = zones, [node._replace(through=True) for node in draft.nodes]
    if options.protect_near is not None:
        safe |= _protect_near(draft, options.protect_near)
        if draft.settings.get("demands") and not draft.terminals("target"):
            draft.notes.append(
                "--protect-near has no effect: with demands it counts from the targets, and there is none"
            )
    if safe:
        draft.edges = [edge._replace(destroyable=False) if k in safe else edge for k, edge in enumerate(draft.edges)]
        if not any(edge.destroyable for edge in draft.edges):
            draft.notes.append("every edge is protected, so none can be destroyed")


def _protect_near(draft: Draft, reach: float) -> set[int]:
    """Protects the nodes within reach. Returns the edges of which any part is: those that a route takes from them."""
    import networkx as nx

    graph = nx.MultiDiGraph() if draft.settings["directed"] else nx.MultiGraph()
    graph.add_nodes_from(node.id for node in draft.nodes)
    graph.add_edges_from((edge.u, edge.v, position, {"d": edge.length}) for position, edge in enumerate(draft.edges))
    zones = {node.id for node in draft.nodes if not node.through}
    edges, nodes = set(), set()
    for role, view in (("source", graph), ("target", graph.reverse(copy=False) if graph.is_directed() else graph)):
        if ends := {node for node in draft.terminals(role) if node in graph}:
            barred = zones - ends

            def length(u: str, _: str, parallel: Any, barred: set[str] = barred) -> float | None:
                return None if u in barred else min(each["d"] for each in parallel.values())

            near = nx.multi_source_dijkstra_path_length(view, ends, reach * (1 + TIE), length).keys()
            nodes |= near - ends
            edges |= {position for *_, position in view.edges(near - barred, keys=True)}
    listed = (*draft.settings.get("protected", ()), *(node.id for node in draft.nodes if node.id in nodes))
    draft.settings["protected"] = tuple(dict.fromkeys(listed))
    return edges


def _matching(draft: Draft, options: Options, option: str) -> set[int]:
    """The positions of the edges that meet any of the option's conditions."""
    found: set[int] = set()
    for column, wanted in (each for each in getattr(options, option) or () if each != NO_CONDITION):
        values, sought = values_under(draft, column, option), _spelling(wanted)
        fits = {str(value): value for value in values}
        fitting = {text for text, value in fits.items() if sought in map(_spelling, (value, *cells.items(value)))}
        if not fitting:
            seen = [text for text, value in fits.items() if value is not None]
            hint = suggestion(str(wanted), seen[:10_000]) or f": its values include {', '.join(map(repr, seen[:5]))}"
            raise InputError(f"{flag_of(option)} names {column}={wanted}, which no edge has{hint}")
        found |= {position for position, value in enumerate(values) if str(value) in fitting}
    return found


def values_under(draft: Draft, column: str, option: str) -> list[Any]:
    """Each edge's value in the column that an option names: an attribute of its own, or else one of its fields."""
    own = dict.fromkeys(key for edge in draft.edges for key in edge.feature.attributes)
    fields = FIELDS | {heading: FIELDS[role] for role, heading in draft.columns.items() if role in FIELDS}
    for same in (str, letters):
        if keys := [key for key in own if same(key) == same(column)] or [key for key in own if key == column[:CUT_TO]]:
            draft.use(option.removesuffix("_column"), heading := keys[0])
            return [edge.feature.attributes.get(heading) for edge in draft.edges]
        if keys := [key for key in fields if same(key) == same(column)]:
            return [getattr(edge, fields[keys[0]]) for edge in draft.edges]
    known = ["name", "u", "v", *own]
    raise InputError(
        f"{flag_of(option)} names {column!r}, but no edge has a value in such a column{suggestion(column, known)}. "
        f"There are: {', '.join(map(repr, known[:40]))}"
    )


def _spelling(value: Any) -> Any:
    """What 3 and "3.0" have in common, or "Yes", true and 1."""
    text = "" if value is None else folded(str(value))
    if cells.PLAIN_NUMBER.fullmatch(text):
        return float(text)
    return {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}.get(text, text)
