"""Node-link JSON, as networkx and D3 have it."""

from typing import Any

from bdam.errors import InputError
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.geometry import named_crs
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.graphs import graph_draft, with_position


def parse(content: Content, options: Options) -> Draft:
    """networkx's own reader would merge, turn or move edges."""
    document = content.document
    try:
        nodes = [dict(node) for node in document["nodes"]]
        links = [dict(link) for link in document["edges" if "edges" in document else "links"]]
        named = [(_id(node.pop("id", position)), with_position(node)) for position, node in enumerate(nodes)]
        edges = [(_id(link.pop("source")), _id(link.pop("target")), link) for link in links]
        crs = named_crs(dict(document.get("graph", {})).get("crs"))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"node-link JSON needs a list of nodes, and edges with a source and a target: {error}"
        ) from None
    draft = Draft(settings={"directed": cells.flag(document["directed"])} if "directed" in document else {}, crs=crs)
    return graph_draft(named, edges, draft, options)


def _id(value: Any) -> str:
    """JSON holds a networkx id such as (0, 1) as a list."""
    return str(tuple(value)) if isinstance(value, list) else cells.node_id(value)
