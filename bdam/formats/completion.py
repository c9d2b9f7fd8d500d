"""From a draft and the options to an instance."""

import math
import warnings

from bdam.errors import InputError
from bdam.formats import limits
from bdam.formats.draft import Draft, InputWarning
from bdam.formats.lengths import measure, time_travel
from bdam.formats.naming import NodeFinder
from bdam.formats.options import Options, flag_of
from bdam.formats.restrictions import drop_closed, group_edges, protect
from bdam.formats.tables.direction import check_assumed_direction, settle_direction
from bdam.formats.tables.spelling import check_spelling
from bdam.formats.trips.demand import add_demands
from bdam.model.instance import SUPPLY_LIMITS, Instance, Node, checked_settings


def apply_options(draft: Draft, options: Options) -> None:
    """Whatever is still missing afterwards is among the draft's problems."""
    if not draft.edges:
        raise InputError("the network has no edges")
    _add_unlisted_nodes(draft)
    limits.check_nodes(len(draft.nodes))
    drop_closed(draft, options)
    check_spelling(draft, options)
    measure(draft, options)
    time_travel(draft, options)
    settle_direction(draft, options)
    try:
        add_demands(draft, options)
        _name_nodes(draft, options)
    except InputError as error:  # what is still unsettled may be why a node is not found
        raise InputError("; ".join([*draft.problems, str(error)])) from None
    for key in ("give_up", "g1", "g2", "w", "edge_budget", "node_budget", *SUPPLY_LIMITS):
        if getattr(options, key) is not None:
            draft.settings[key] = getattr(options, key)
    draft.settings = checked_settings(draft.settings)
    if options.ward_delay is not None:
        draft.nodes = [node._replace(delay=options.ward_delay) for node in draft.nodes]
    group_edges(draft, options)
    protect(draft, options)
    check_assumed_direction(draft)
    if options.g1 not in (None, 0, math.inf) and all(node.delay is not None for node in draft.nodes):
        draft.notes.append("--g1 has no effect, since every node has a delay of its own")
    if options.g2 not in (None, 0, math.inf) and all(edge.delay is not None for edge in draft.edges):
        draft.notes.append("--g2 has no effect, since every edge has a delay of its own")
    if draft.trips_digest:
        _check_same_trips(draft)
    elif missing := [key for key in _needed(draft) if draft.settings.get(key) in (None, ())]:
        words = ", ".join(f"no {key.replace('_', ' ')}" for key in missing)
        draft.problems.append(f"{words} is stated: give {', '.join(map(flag_of, missing))}")
        if "target" in missing and draft.settings.get("demands"):
            draft.problems.append("the trips go to the nearest target, unless --destination-column names a column")


def finished(draft: Draft) -> Instance:
    """The instance, with a warning for each note."""
    if draft.problems:
        raise InputError("; ".join(draft.problems))
    for note in draft.notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return draft.instance()


def _check_same_trips(draft: Draft) -> None:
    """An export has lost what tied zones to nodes, so a table that reads otherwise than before may be misread."""
    if (demands := draft.settings.get("demands")) is None:
        draft.problems.append("this export leaves out its problem's trip table: give the same table with --demand")
    elif demands.digest() != draft.trips_digest:
        draft.problems.append("this export was made with other trips than these: use the network's original file")


def _needed(draft: Draft) -> tuple[str, ...]:
    if (demands := draft.settings.get("demands")) is None:
        return ("source", "target", "edge_budget")
    return ("target", "edge_budget") if demands.to_nearest else ("edge_budget",)


def _add_unlisted_nodes(draft: Draft) -> None:
    listed = {node.id for node in draft.nodes}
    unlisted = [Node(end) for end in draft.ends() if end not in listed]
    if listed and unlisted:
        draft.notes.append(f"{len(unlisted)} of the edges' ends are not among the nodes, such as {unlisted[0].id!r}")
        draft.typed_ids = True
    draft.nodes += unlisted


def _name_nodes(draft: Draft, options: Options) -> None:
    finder, settings = NodeFinder(draft, labelled=options.label_column != "none"), draft.settings
    for role in ("source", "target"):
        if getattr(options, role) is not None:
            settings[role] = finder.find_all(getattr(options, role), role)
    settings.update(checked_settings({role: settings[role] for role in ("source", "target") if role in settings}))
    if both := [node for node in draft.terminals("source") if node in draft.terminals("target")]:
        raise InputError(f"the source and the target are the same node, {both[0]!r}")
    if options.protect is not None:
        listed = checked_settings({"protected": settings.get("protected", ())})["protected"]
        named = [finder.find(name, "protected node") for name in options.protect]
        settings["protected"] = tuple(dict.fromkeys((*listed, *named)))
    if options.supply is not None:
        settings["supply"] = {}
        for name, capacity in options.supply.items():
            if (node := finder.find(name, "supply node")) in settings["supply"]:
                raise InputError(f"the supply node {node!r} is named twice, the second time as {name!r}")
            settings["supply"][node] = capacity
