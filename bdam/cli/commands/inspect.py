"""bdam inspect"""

import math
from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import Any

from bdam import formats
from bdam.cli import status
from bdam.cli.options import network_keywords
from bdam.cli.streams import show
from bdam.model.documents import document_text
from bdam.model.summary import Row, counted, figure, printable, table

Facts = Mapping[str, Any]

DIRECTION_WORDS = {"file": "as the file says", "option": "as asked", "assumed": "assumed"}
MOST_TO_LIST = 12


def run(options: Namespace) -> int:
    facts = formats.inspect_file(options.file, **network_keywords(options))
    rows = [*_network_rows(facts), *_problem_rows(facts)]
    show(document_text(facts) if options.json else f"{printable(options.file)}\n{table(rows)}")
    return status.DONE


def _network_rows(facts: Facts) -> Iterator[Row]:
    yield "Format", facts["format"]
    if facts["columns"]:
        yield "Columns", ", ".join(f"{role}={column!r}" for role, column in facts["columns"].items())
    if facts["unused_columns"]:
        yield "Not used", ", ".join(map(repr, facts["unused_columns"]))
    if facts["unused_node_columns"]:
        yield "Nor, of nodes", ", ".join(map(repr, facts["unused_node_columns"]))
    direction = DIRECTION_WORDS.get(facts["direction"], facts["direction"])
    yield "Direction", f"{'directed' if facts['directed'] else 'undirected'} ({direction})"
    yield "Nodes", f"{facts['nodes']:,}: {facts['located_nodes']:,} with coordinates, {counted(facts['zones'], 'zone')}"
    edges = f"{facts['edges']:,}: {facts['parallel_edges']:,} parallel, {counted(facts['self_loops'], 'self-loop')}"
    yield "Edges", edges + ("" if facts["zero_lengths"] is None else f", {facts['zero_lengths']:,} of length zero")
    if facts["groups"] or facts["protected_edges"]:
        yield "Of those", f"{facts['protected_edges']:,} cannot be destroyed; {counted(facts['groups'], 'group')}"
    if facts["crs"]:
        yield "Coordinates", facts["crs"][:100]
    yield "Components", _components(facts["components"], facts["largest_component"])
    if facts["strong_components"] is not None:
        yield "Strong ones", _components(facts["strong_components"], facts["largest_strong_component"])


def _problem_rows(facts: Facts) -> Iterator[Row]:
    for end in ("source", "target"):
        if facts[end] is not None:
            yield end.capitalize(), facts[end] if isinstance(facts[end], str) else _shortened(facts[end], ", ")
    if "demands" in facts:
        yield from _demand_rows(facts["demands"], facts["unit"], float(facts["give_up"]))
    keys = ("edge_budget", "node_budget", "supply_budget", "supply_reach", "g1", "g2", "w")
    settings = (key for key in keys if facts[key] is not None)
    yield "Settings", ", ".join(f"{key.replace('_', ' ')} {float(facts[key]):g}" for key in settings) or "none"
    if facts["supply"]:
        yield "Supply", _shortened([f"{node}:{capacity}" for node, capacity in facts["supply"].items()], ", ")
    if facts["protected"]:
        yield "Protected", _shortened(facts["protected"], ", ")
    if path := facts["shortest_path"]:
        steps = counted(len(path["edges"]), "edge")
        length = f"{figure(path['length'])} {facts['unit'] or ''}".strip()
        yield "Shortest path", f"{length} over {steps}: {_shortened(path['nodes'], ' > ')}"
    if facts["engine"]:
        yield "Engine", f"auto would pick {facts['engine']}"
    yield from (("Note", note) for note in facts["notes"])
    yield from (("To solve", problem) for problem in facts["problems"])


def _demand_rows(demands: Facts, unit: str | None, give_up: float) -> Iterator[Row]:
    if demands["columns"]:
        yield "Trip table", ", ".join(f"{role}={column!r}" for role, column in demands["columns"].items())
    pairs = f"{counted(demands['pairs'], 'pair')} from {counted(demands['origins'], 'origin')}"
    yield "Trips", f"{demands['trips']:,.10g} in {pairs}"
    if demands["within_zone"]:
        yield "Within a zone", f"{demands['within_zone']:,.10g} more, which add nothing"
    if demands["no_route"]:
        yield "No route", f"{demands['no_route']:,.10g} of the trips, which add nothing"
    if demands["baseline"] is not None:
        yield "Baseline", f"{demands['baseline']:,.12g}{f' {unit}' if unit else ''}, the length of all trips together"
    if give_up < math.inf:
        yield "Give up", f"past {figure(give_up)}{f' {unit}' if unit else ''} more"


def _components(count: int, largest: int) -> str:
    return f"{count:,}" + (f", the largest with {counted(largest, 'node')}" if count > 1 else "")


def _shortened(items: list[str], between: str) -> str:
    half = math.ceil(MOST_TO_LIST / 2)
    return between.join(items if len(items) <= MOST_TO_LIST else [*items[:half], "...", *items[-half:]])
