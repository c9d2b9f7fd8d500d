"""Reading a network: recognise the format, let its reader make a draft, and complete that with the options."""

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from bdam.errors import InputError
from bdam.files import FilePath
from bdam.formats.completion import apply_options, finished
from bdam.formats.content import LOST_LETTER, Content, naming_file
from bdam.formats.draft import Draft
from bdam.formats.geometry import coordinate_system, named_crs
from bdam.formats.kinds import native
from bdam.formats.kinds.frames import is_frame
from bdam.formats.options import Options, flag_of
from bdam.formats.registry import FORMATS, recognise
from bdam.formats.tables.columns import add_nodes, node_ids
from bdam.formats.tables.graphs import networkx_draft
from bdam.formats.tables.table import Table, key_of
from bdam.model.instance import Instance
from bdam.model.result import Result


def read(path: Any, **options: Any) -> Instance:
    """The instance in a file of any format, or in a DataFrame or GeoDataFrame with a row for each edge.

    The keywords are the command line's options, and override the file.
    """
    chosen = Options.of(options)
    if is_frame(path):
        _check_applicable(chosen, "frame")
        return finished(_completed(FORMATS["frame"].call("parse", path, chosen), chosen))
    with naming_file(path), collector_paused():
        return finished(read_draft(Content(path, chosen.encoding), chosen))


def read_any(path: FilePath, **options: Any) -> Instance | Result:
    """A result if the file holds one, and otherwise its instance."""
    chosen = Options.of(options)
    with naming_file(path), collector_paused():
        content = Content(path, chosen.encoding)
        if recognise(content, chosen.format) != "json" or not native.is_result(content.document):
            return finished(read_draft(content, chosen))
        if changes := [flag_of(key) for key in chosen.given() if key not in ("format", "encoding", "crs")]:
            raise InputError(f"this is a result, whose plan belongs to its instance as it is: leave out {changes[0]}")
        result = native.result_of(content)
        return replace(result, instance=replace(result.instance, crs=_stated_crs(chosen))) if chosen.crs else result


def from_networkx(graph: Any, **options: Any) -> Instance:
    """The instance on a networkx graph. Node ids become text, and edges keep the order of `graph.edges`."""
    chosen = Options.of(options)
    _check_applicable(chosen, "networkx")
    with collector_paused():
        return finished(_completed(networkx_draft(graph, chosen), chosen))


def with_options(instance: Instance, **options: Any) -> Instance:
    """The instance, with the options overriding it as they would its file."""
    chosen = Options.of(options)
    _check_applicable(chosen, "json")
    native.check_single_length(chosen)
    return finished(_completed(Draft.of_instance(instance), chosen))


def read_draft(content: Content, options: Options) -> Draft:
    with content.blamed():
        name = recognise(content, options.format)
        _check_applicable(options, name)
        if not FORMATS[name].read:
            raise InputError("this file holds nodes and no edges: give it with --nodes")
        draft = FORMATS[name].call(FORMATS[name].read, content, options)
    _check_letters(draft, content, options)
    if name in ("csv", "tsv", "edgelist") and options.directed is None:
        _check_remarks(draft, content)
    draft.format = draft.format or name
    draft.settings.setdefault("name", content.name.stem)
    files = [file for file in (content.path, options.nodes) if isinstance(file, str | os.PathLike)]
    draft.settings["read_from"] = tuple(str(Path(file).absolute()) for file in files)
    with content.blamed():
        return _completed(draft, options)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes millions of small objects and no cycles, so the garbage collector's passes are wasted."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _completed(draft: Draft, options: Options) -> Draft:
    if is_frame(options.nodes):
        _add_node_table(draft, FORMATS["frame"].call("node_table", options.nodes, options), options)
    elif options.nodes is not None:
        with naming_file(options.nodes), (content := Content(options.nodes, options.encoding)).blamed():
            if not (kind := FORMATS[name := recognise(content, None)]).nodes:
                raise InputError(f"--nodes takes a table or a layer of points, but this is {name}")
            _add_node_table(draft, kind.call(kind.nodes, content, options), options)
            _check_letters(draft, content, options)
    draft.crs = _stated_crs(options) or draft.crs
    apply_options(draft, options)
    return draft


def _stated_crs(options: Options) -> str | None:
    """A mistyped one is refused now, and not when the result is exported."""
    if options.crs is not None:
        coordinate_system(options.crs)
    return named_crs(options.crs)


def _add_node_table(draft: Draft, table: Table, options: Options) -> None:
    ids, ends = node_ids(table, options, draft), draft.ends()
    if ends and ends.keys().isdisjoint(ids):
        found = f"its first is {ids[0]!r}" if ids else "it has no rows"
        raise InputError(f"none of its ids is on an edge, such as {draft.edges[0].u!r} ({found}): see --id-column")
    add_nodes(draft, table, ids, options)
    if table.crs and key_of(draft.columns.get("x", "")) == "x":
        if draft.crs not in (None, table.crs) and coordinate_system(draft.crs) != coordinate_system(table.crs):
            raise InputError("the nodes and the edges are in different coordinate systems: save both in one")
        draft.crs = table.crs
    if alone := [node for node in ids if node not in ends]:
        draft.notes.append(f"{len(alone)} of the node table's ids are on no edge, such as {alone[0]!r}")


def _check_remarks(draft: Draft, content: Content) -> None:
    """SNAP and KONECT state the direction in a remark above the edges."""
    remark = re.search(r"^[#%].*\b(directed|asym|digraph|one-?way)\b.*", content.opening, re.I | re.MULTILINE)
    if remark and draft.settings.get("directed") is not True:
        draft.problems.append(f"the remark {remark[0]!r:.80} speaks of direction: give --directed or --undirected")


def _check_letters(draft: Draft, content: Content, options: Options) -> None:
    """Bytes that are not UTF-8 are refused where they could change the network: in ids, or in values that choose."""
    if not content.garbled:
        return
    ids = [*draft.ends(), *(node.id for node in draft.nodes)]
    others: list[Any] = [each.name for each in draft.nodes + draft.edges]
    others += [part for edge in draft.edges for pair in edge.feature.attributes.items() for part in pair]
    lost = next((text for text in map(str, ids + others) if LOST_LETTER in text), None)
    if lost and (lost in ids or options.closed or options.protect_edges or options.group not in (None, "streets")):
        raise InputError(f"{lost!r:.60} cannot be read, since {content.advice}")
    if lost:
        draft.notes.append(f"names such as {lost!r:.60} lose letters, since {content.advice}")


def _check_applicable(options: Options, name: str) -> None:
    for key in options.given():
        if key not in FORMATS[name].takes and any(key in other.takes for other in FORMATS.values()):
            raise InputError(f"{flag_of(key)} does not apply to the {name} format")
