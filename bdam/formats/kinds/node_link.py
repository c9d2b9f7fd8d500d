"""Node-link JSON, as networkx and D3 have it."""

import networkx as nx

from bdam.errors import InputError
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.geometry import named_crs
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.graphs import graph_draft, with_position

POSITION = "bdam_position"


def parse(content: Content, options: Options) -> Draft:
    """It is loaded as a directed multigraph keyed by position, so that no edge is merged, turned or moved."""
    document = content.document
    try:
        listed = document["edges" if "edges" in document else "links"]
        edges = [{**edge, POSITION: position} for position, edge in enumerate(listed)]
        stated = {**document, "directed": True, "multigraph": True, "edges": edges}
        graph = nx.node_link_graph(stated, edges="edges", key=POSITION)
        crs = named_crs(dict(graph.graph).get("crs"))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"node-link JSON needs a list of nodes, and edges with a source and a target: {error}"
        ) from None
    draft = Draft(settings={"directed": cells.flag(document["directed"])} if "directed" in document else {}, crs=crs)
    if (unlisted := len(graph) - len(document["nodes"])) > 0:
        draft.notes.append(f"{unlisted} of the edges' ends are not among the nodes, such as {list(graph)[-1]!r}")
    nodes = [(str(node), with_position(attributes)) for node, attributes in graph.nodes(data=True)]
    links = sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
    return graph_draft(nodes, [(str(u), str(v), attributes) for u, v, _, attributes in links], draft, options)
