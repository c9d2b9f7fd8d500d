"""Graphs whose nodes and edges carry attributes: networkx's, and those of GraphML and GML."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bdam.errors import InputError
from bdam.formats.draft import Draft
from bdam.formats.geometry import named_crs
from bdam.formats.options import Options
from bdam.formats.tables.columns import add_edges, add_nodes
from bdam.formats.tables.direction import add_direction
from bdam.formats.tables.table import Table, key_of
from bdam.model.documents import SETTINGS

Attributes = Mapping[Any, Any]


def graph_draft(
    nodes: Sequence[tuple[str, Attributes]],
    edges: Sequence[tuple[str, str, Attributes]],
    draft: Draft,
    options: Options,
    lines: tuple[list[int], list[int]] | None = None,
) -> Draft:
    """`lines` holds the line of each node and of each edge, where they come from a file."""

    def placed(kind: int, words: Callable[[int], str]) -> Callable[[int], str]:
        return lambda row: f"line {lines[kind][row]}, {words(row)}" if lines else words(row)

    node_place = placed(0, lambda row: f"node {nodes[row][0]!r}")
    edge_place = placed(1, lambda row: f"edge {row} ({edges[row][0]!r} to {edges[row][1]!r})")
    node_table = Table.of_records([node[1] for node in nodes], node_place, options.decimal)
    edge_table = Table.of_records([edge[2] for edge in edges], edge_place, options.decimal)
    edge_table.hidden, edge_table.typed = draft.own, draft.format != "gml"
    own = (
        options
        if options.nodes is None
        else dataclasses.replace(options, x_column=None, y_column=None, label_column=None)
    )
    add_nodes(draft, node_table, [node[0] for node in nodes], own)
    ends = [edge[:2] for edge in edges]
    if draft.settings.get("directed") is False and (options.directed or options.oneway_column):
        # An undirected graph has no order of ends, so OSMnx keeps it in these attributes.
        stated = ((str(edge[2].get("from")), str(edge[2].get("to"))) for edge in edges)
        ends = [pair if pair == own[::-1] else own for own, pair in zip(ends, stated, strict=True)]
    add_edges(draft, edge_table, [u for u, _ in ends], [v for _, v in ends], options)
    add_direction(draft, edge_table, options)
    if key_of(draft.columns.get("x", "x")) not in ("x", "xcoord") and "shape" not in draft.columns:
        draft.crs = None  # it describes x and y, but longitude and latitude were read
    return draft


def networkx_draft(graph: Any, options: Options) -> Draft:
    if not all(hasattr(graph, name) for name in ("is_directed", "is_multigraph", "nodes", "edges")):
        raise InputError(f"from_networkx takes a networkx graph, not {type(graph).__name__}")
    seen: dict[str, Any] = {}
    for node in graph:
        if seen.setdefault(str(node), node) is not node:
            raise InputError(
                f"the nodes {seen[str(node)]!r} and {node!r} collide: both have the id {str(node)!r} as text"
            )
    ids = {node: text for text, node in seen.items()}
    ours = "edge_budget" in graph.graph  # as `Instance.to_networkx` leaves it; other graphs use "source" for a credit
    settings = {key: graph.graph[key] for key in SETTINGS if ours and key in graph.graph}
    for role in {"source", "target"} & settings.keys():
        given = settings[role]
        settings[role] = str(given) if not isinstance(given, list | tuple) or given in graph else list(map(str, given))
    settings.update(name=str(graph.graph.get("name") or "unnamed"), directed=graph.is_directed())
    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    if graph.is_multigraph() and {edge[2] for edge in edges} == set(range(len(edges))):
        edges.sort(key=lambda edge: edge[2])  # the keys are positions, so that plans keep their meaning
    nodes = [(ids[node], with_position(attributes)) for node, attributes in graph.nodes(data=True)]
    if ours:
        nodes = [(node, {**attributes, "ward_delay": attributes.get("delay")}) for node, attributes in nodes]
    keyed = graph.is_multigraph() and not ours
    links = [(ids[edge[0]], ids[edge[1]], {"key": edge[2], **edge[-1]} if keyed else edge[-1]) for edge in edges]
    draft = Draft(settings=settings, format="networkx", crs=named_crs(graph.graph.get("crs")), exported=ours)
    return graph_draft(nodes, links, draft, options)


def with_position(attributes: Attributes) -> Attributes:
    """networkx's generators and layouts keep both coordinates in `pos`."""
    position: Any = attributes.get("pos", ())
    if isinstance(position, str | Mapping) or not hasattr(position, "__len__") or len(position) != 2:
        return attributes
    return {"x": position[0], "y": position[1], **attributes}
