"""What was understood of a file, for a user to check before a solve."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bdam.errors import InputError
from bdam.files import FilePath
from bdam.formats.content import Content, naming_file
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.reading import collector_paused, read_draft
from bdam.model.instance import SUPPLY_LIMITS, Instance


def inspect_file(path: FilePath, **options: Any) -> dict[str, Any]:
    """A description that is ready for JSON. What a solve would still need is listed under "problems"."""
    chosen = Options.of(options)
    with naming_file(path), collector_paused():
        draft = read_draft(Content(path, chosen.encoding), chosen)
    settings = {"g1": Instance.g1, "g2": Instance.g2, "w": Instance.w, "supply": {}, "protected": [], **draft.settings}
    stated = {key: settings.get(key) for key in ("source", "target", "g1", "g2", "w", "edge_budget", "node_budget")}
    with naming_file(path):
        instance = _instance(draft)
    return {
        "file": str(path),
        "format": draft.format,
        "name": settings["name"],
        "columns": draft.columns,
        "unused_columns": draft.unused_columns,
        "unused_node_columns": draft.unused_node_columns,
        "unit": settings.get("unit"),
        "directed": settings["directed"],
        "direction": draft.direction,
        "crs": draft.crs,
        **_counts(draft),
        **_components(draft),
        **{key: _plain(value) for key, value in stated.items()},
        "supply": settings["supply"],
        **{key: settings.get(key) for key in SUPPLY_LIMITS},
        "protected": list(settings["protected"]),
        **_demands(draft, instance),
        **_route_and_engine(instance, settings.get("edge_budget") is not None),
        "notes": draft.notes,
        "problems": draft.problems,
    }


def _plain(value: Any) -> Any:
    return "inf" if value == math.inf else (list(value) or None) if isinstance(value, tuple) else value


def _counts(draft: Draft) -> dict[str, int | None]:
    edges, directed = draft.edges, draft.settings["directed"]
    pairs = {(edge.u, edge.v) if directed or edge.u < edge.v else (edge.v, edge.u) for edge in edges}
    return {
        "nodes": len(draft.nodes),
        "edges": len(edges),
        "parallel_edges": len(edges) - len(pairs),
        "self_loops": sum(edge.u == edge.v for edge in edges),
        "zero_lengths": sum(edge.length == 0 for edge in edges) if "length" in draft.columns else None,
        "groups": len({edge.group for edge in edges} - {None}),
        "protected_edges": sum(not edge.destroyable for edge in edges),
        "zones": sum(not node.through or node.id in draft.zones for node in draft.nodes),
        "located_nodes": sum(node.x is not None and node.y is not None for node in draft.nodes),
    }


def _components(draft: Draft) -> dict[str, int | None]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    index = {node.id: position for position, node in enumerate(draft.nodes)}
    ends = np.array([(index[edge.u], index[edge.v]) for edge in draft.edges], np.int32)
    matrix = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(index), len(index))).tocsr()
    weak, strong = (np.bincount(connected_components(matrix, connection=kind)[1]) for kind in ("weak", "strong"))
    directed = draft.settings["directed"]
    return {
        "components": len(weak),
        "largest_component": int(weak.max()),
        "strong_components": len(strong) if directed else None,
        "largest_strong_component": int(strong.max()) if directed else None,
    }


def _instance(draft: Draft) -> Instance | None:
    """The instance with a budget of 0 if it has none, or None where there is no route to speak of."""
    settings = draft.settings
    demands = settings.get("demands")
    ends = ("source", "target") if demands is None else ("target",) if demands.to_nearest else ()
    if "length" not in draft.columns or not all(map(draft.terminals, ends)):
        return None
    try:
        return draft.instance(edge_budget=0)
    except InputError as error:
        if not str(error).startswith(("there is no route", "a plan can")):
            raise
        draft.problems.append(str(error))
        return demands and replace(draft, settings=settings | {"give_up": 0}).instance(edge_budget=0)


def _demands(draft: Draft, instance: Instance | None) -> dict[str, Any]:
    """Pairs, origins and trips leave out the trips within one zone. The last two figures need lengths and targets."""
    if (demands := draft.settings.get("demands")) is None:
        return {}
    between = demands.origin != demands.destination
    facts = {
        "columns": draft.trip_columns,
        "pairs": int(between.sum()),
        "origins": len(np.unique(demands.origin[between])),
        "trips": math.fsum(demands.trips[between]),
        "within_zone": math.fsum(demands.trips[~between]),
        "no_route": None,
        "baseline": None,
    }
    if instance is not None:
        from bdam.scoring.network import Network

        trips = Network(instance).trips
        assert trips is not None
        routed = np.isfinite(trips.plain)
        facts["no_route"] = math.fsum(trips.trips[~routed])
        facts["baseline"] = math.fsum(trips.trips[routed] * trips.plain[routed])
    return {"demands": facts, "give_up": _plain(draft.settings.get("give_up", math.inf))}


def _route_and_engine(instance: Instance | None, has_budget: bool) -> dict[str, Any]:
    if instance is None:
        return {"shortest_path": None, "engine": None}
    if instance.demands:
        return {"shortest_path": None, "engine": "demands" if has_budget else None}
    from bdam.engines.choose import auto_order
    from bdam.scoring.network import Interdiction, Network

    network = Network(instance)
    length, arcs = network.shortest_path(network.attacker_lengths(Interdiction()))
    route = network.route(arcs, length)
    return {
        "shortest_path": {"length": length, "nodes": list(route.nodes), "edges": list(route.edges)},
        "engine": auto_order(network)[0] if has_budget else None,
    }
