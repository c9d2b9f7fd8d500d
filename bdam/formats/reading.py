"""Reading a network: recognise the format, let its reader make a draft, and complete that with the options."""

import gc
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bdam.errors import InputError
from bdam.formats import native
from bdam.formats.columns import add_nodes, node_ids
from bdam.formats.completion import apply_options, finished
from bdam.formats.content import Content, naming_file
from bdam.formats.draft import Draft
from bdam.formats.graphs import networkx_draft
from bdam.formats.options import FilePath, Options, flag_of
from bdam.formats.recognition import READ_FORMATS, recognise
from bdam.formats.table import Table
from bdam.model.instance import Instance
from bdam.model.result import Result

EDGE_COLUMNS = ("delay_column", "cost_column", "destroyable_column", "name_column")
TABLES = ("csv", "tsv", "xlsx", "edgelist", "geojson")
GRAPHS = ("graphml", "gml", "networkx")
# An option that a format would pass over is refused, since the user expects it to change the problem.
ONLY_FOR = {
    "sheet": ("xlsx",),
    "field": ("mat",),
    "from_column": TABLES,
    "to_column": TABLES,
    "oneway_column": (*TABLES, *GRAPHS),
    **dict.fromkeys(EDGE_COLUMNS, (*TABLES, *GRAPHS, "dimacs", "tntp", "mat")),
}


def read(path: FilePath, **options: Any) -> Instance:
    """The instance in a file of any format. The keywords are the command line's options, and override the file."""
    chosen = Options.of(options)
    with naming_file(path), collector_paused():
        return finished(read_draft(Content(path, chosen.encoding), chosen))


def read_any(path: FilePath, **options: Any) -> Instance | Result:
    """A result if the file holds one, and otherwise its instance."""
    chosen = Options.of(options)
    with naming_file(path), collector_paused():
        content = Content(path, chosen.encoding)
        if recognise(content, chosen.format) != "json" or not native.is_result(content.document):
            return finished(read_draft(content, chosen))
        if changes := [flag_of(key) for key in chosen.given() if key not in ("format", "encoding")]:
            raise InputError(f"this is a result, whose plan belongs to its instance as it is: leave out {changes[0]}")
        return native.result_of(content)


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
    name = recognise(content, options.format)
    _check_applicable(options, name)
    draft = _module(name).parse(content, options)
    draft.format = draft.format or name
    draft.settings.setdefault("name", content.name.stem)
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
    if options.nodes is not None:
        with naming_file(options.nodes):
            table = _node_table(Content(options.nodes, options.encoding), options)
            ids = node_ids(table, options, draft)
            ends = draft.ends()
            if ends and ends.keys().isdisjoint(ids):
                raise InputError(f"none of its ids is on an edge, such as {draft.edges[0].u!r}: see --id-column")
            add_nodes(draft, table, ids, options)
            if alone := [node for node in ids if node not in ends]:
                draft.notes.append(f"{len(alone)} of the node table's ids are on no edge, such as {alone[0]!r}")
    apply_options(draft, options)
    return draft


def _node_table(content: Content, options: Options) -> Table:
    if content.name.suffix.lower() == ".co":
        return _module("dimacs").coordinates(content)
    name = recognise(content, None)
    if name not in ("csv", "tsv", "xlsx", "tntp"):
        raise InputError(f"--nodes takes a CSV, Excel, TNTP or DIMACS .co table, but this is {name}")
    return _module(name).node_table(content, options)


def _module(name: str) -> Any:
    return importlib.import_module(f"bdam.formats.{READ_FORMATS[name]}")


def _check_applicable(options: Options, name: str) -> None:
    for key in options.given():
        if name not in ONLY_FOR.get(key, (name,)):
            raise InputError(f"{flag_of(key)} does not apply to the {name} format")
