"""bdam's own JSON: instances, plans and results."""

import warnings
from typing import Any

from bdam.errors import InputError
from bdam.files import FilePath
from bdam.formats.content import Content, naming_file
from bdam.formats.draft import Draft, InputWarning
from bdam.formats.options import MEASURES, Options
from bdam.formats.records import Records
from bdam.model import checks, documents
from bdam.model.digests import digests
from bdam.model.instance import Instance, checked_edges, checked_nodes
from bdam.model.layer import layer_fields
from bdam.model.plan import Plan
from bdam.model.result import Result, parse_result


def read_json(path: FilePath) -> Any:
    """Any JSON file, as plain lists and dictionaries."""
    with naming_file(path):
        return Content(path).document


def read_result(path: FilePath) -> Result:
    """A result file, as `Result.save` or a sweep wrote it."""
    with naming_file(path):
        return result_of(Content(path))


def result_of(content: Content) -> Result:
    """Saving a result seals it anew, so an edit must be pointed out while it still shows."""
    document = content.document
    result = parse_result(document)
    if "digests" in document and document["digests"] != digests(document):
        warnings.warn(f"{content.path} was edited since it was written: run bdam verify", InputWarning, stacklevel=3)
    return result


def read_plan(path: FilePath, instance: Instance) -> Plan:
    """The plan of a result file, or a file that holds only a plan. The instance must allow it."""
    with naming_file(path):
        document = checks.mapping(Content(path).document, "a plan file")
        if document.get("format") == documents.INSTANCE_FORMAT:
            raise InputError("this is an instance, not a plan or a result")
        return documents.parse_plan(instance, document.get("plan", document))


def is_result(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == documents.RESULT_FORMAT


def parse(content: Content, options: Options) -> Draft:
    """An instance file, or the instance inside a result file."""
    check_single_length(options)
    document = content.document
    settings = documents.instance_fields(document.get("instance") if is_result(document) else document)
    if is_result(document) and "layer" in document:
        settings |= layer_fields(document["layer"], settings["edges"])
    crs = settings.pop("crs", None)
    nodes, edges = checked_nodes(settings.pop("nodes")), checked_edges(settings.pop("edges"))
    listed = {node.id for node in nodes}
    for position, edge in enumerate(edges if listed else ()):
        for end in {edge.u, edge.v} - listed:
            raise InputError(f"edge {position} ends at {end!r}, which is not among the nodes")
    settings.setdefault("directed", bool(options.directed))
    return Draft(list(nodes), list(edges), settings, {"length": "length"}, crs=crs, exported=True)


def check_single_length(options: Options) -> None:
    if options.length not in (None, "length", *MEASURES):
        raise InputError(f"the edges have no attribute {options.length!r}: --length may be hops, haversine or geometry")


def render(records: Records) -> str:
    if records.result is None:
        if records.instance.crs or any(edge.feature.shape for edge in records.instance.edges):
            warnings.warn("an instance file holds no shapes and no coordinate system: .gpkg does", InputWarning, 4)
        return documents.document_text(documents.instance_document(records.instance))
    if records.plan_only:
        return documents.document_text(documents.plan_document(records.instance, records.result.plan))
    return documents.document_text(documents.result_document(records.result))
