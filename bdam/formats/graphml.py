"""GraphML, as OSMnx, networkx and the Topology Zoo save it. Edges keep the file's order."""

import json
import re
from typing import Any, NoReturn
from xml.parsers import expat

from bdam.errors import InputError
from bdam.formats import cells, limits
from bdam.formats.content import Content
from bdam.formats.draft import SETTINGS_KEY, Draft
from bdam.formats.graphs import graph_draft
from bdam.formats.native import exported_settings
from bdam.formats.options import Options
from bdam.formats.records import Record, Records, stated_keys

TYPES = {bool: "boolean", int: "double", float: "double", str: "string"}
ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
    | {"\ufeff": "&#65279;"}
)
NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def parse(content: Content, options: Options) -> Draft:
    graph = _Graph(content.text)
    settings = exported_settings(graph.own[SETTINGS_KEY]) if SETTINGS_KEY in graph.own else {}
    ways = {graph.directed if way is None else way for way in graph.ways} - {None}
    if len(ways) == 1:
        settings["directed"] = ways.pop()
    elif ways:
        for (_, _, attributes), way in zip(graph.edges, graph.ways, strict=True):
            attributes["directed"] = graph.directed if way is None else way
    return graph_draft(graph.nodes, graph.edges, settings, options, (graph.node_lines, graph.edge_lines))


class _Graph:
    """One pass over the XML. A file that declares an entity is refused before any is expanded."""

    def __init__(self, text: str) -> None:
        self.nodes: list[tuple[str, Record]] = []
        self.edges: list[tuple[str, str, Record]] = []
        self.node_lines: list[int] = []
        self.edge_lines: list[int] = []
        self.own: Record = {}
        self.directed: bool | None = None
        self.ways: list[bool | None] = []
        self.keys: dict[str, str] = {}
        self.defaults: dict[str, Record] = {"node": {}, "edge": {}, "graph": {}, "all": {}}
        self.open: list[tuple[str, dict[str, str], Record]] = []
        self.letters: list[str] = []
        self.graphs = 0
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.letters.append
        parser.EntityDeclHandler = _refuse_entity
        parser.StartDoctypeDeclHandler = lambda *_: _refuse_references(text)
        skipped = text[: len(text) - len(text.lstrip())].count("\n")
        try:
            parser.Parse(text.lstrip(), True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            cut_off = reason.startswith(("no element found", "unclosed"))
            cause = "the XML ends too early, so the file is cut off" if cut_off else f"invalid XML: {reason}"
            raise InputError(f"line {error.lineno + skipped}: {cause}") from None
        except InputError as error:
            raise InputError(f"line {parser.CurrentLineNumber + skipped}: {error}") from None
        finally:
            del self.parser

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        limits.check_nesting(len(self.open) + 1)
        values: Record = {}
        if not self.open:
            if tag != "graphml":
                raise InputError(f"this XML is <{tag}>, not <graphml>")
        elif self.open[-1][0] in ("data", "foreign"):
            tag = "foreign"  # a drawing program's own markup
        elif tag in ("data", "default"):
            self.letters.clear()
        elif tag == "edge":
            values = self.defaults["all"] | self.defaults["edge"]
            self.edges.append((_needed(attributes, "source", tag), _needed(attributes, "target", tag), values))
            self.edge_lines.append(self.parser.CurrentLineNumber)
            self.ways.append(cells.flag(attributes["directed"]) if "directed" in attributes else None)
        elif tag == "node":
            values = self.defaults["all"] | self.defaults["node"]
            self.nodes.append((_needed(attributes, "id", tag), values))
            self.node_lines.append(self.parser.CurrentLineNumber)
        elif tag == "key":
            key = _needed(attributes, "id", tag)
            self.keys[key] = attributes.get("attr.name", key)
        elif tag == "graph":
            values = self._start_graph(attributes)
        elif tag == "hyperedge":
            raise InputError("hyperedges are not read")
        self.open.append((tag, attributes, values))

    def _start_graph(self, attributes: dict[str, str]) -> Record:
        self.graphs += 1
        if self.graphs > 1:
            raise InputError("a second or nested <graph> is not read: save the network as one flat graph")
        default = attributes.get("edgedefault", "").strip().lower()
        self.directed = {"directed": True, "undirected": False}.get(default)
        return self.own

    def _end(self, _: str) -> None:
        tag, attributes, _values = self.open.pop()
        if tag == "data":
            key = _needed(attributes, "key", tag)
            self.open[-1][2][self.keys.get(key, key)] = "".join(self.letters)
        elif tag == "default" and self.open[-1][0] == "key":
            key_attributes = self.open[-1][1]
            defaults = self.defaults.get(key_attributes.get("for", "all"), {})
            defaults[self.keys[key_attributes["id"]]] = "".join(self.letters)


def _needed(attributes: dict[str, str], name: str, tag: str) -> str:
    if name not in attributes:
        raise InputError(f"<{tag}> has no {name}")
    return attributes[name]


def _refuse_references(text: str) -> None:
    """Under a document type that lies in another file, the parser would drop unknown entities without a word."""
    if reference := re.search(r"&(?!(?:amp|lt|gt|quot|apos);)([\w.:-]{1,200});", text):
        _refuse_entity(reference[1])


def _refuse_entity(name: str, *_: Any) -> NoReturn:
    raise InputError(f"the file uses the XML entity {name!r:.40}, and entities are never expanded")


def render(records: Records) -> str:
    own = {"name": records.settings["name"], **records.figures, SETTINGS_KEY: json.dumps(records.settings)}
    lines = ['<?xml version="1.0" encoding="utf-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    keys: dict[str, list[str]] = {}
    for kind, items in (("graph", [own]), ("node", records.nodes), ("edge", records.edges)):
        keys[kind] = [key for key in stated_keys(items) if key not in ("id", "u", "v")]
        for key in keys[kind]:
            example = next(item[key] for item in items if item[key] is not None)
            declared = next(name for python, name in TYPES.items() if isinstance(example, python))
            lines.append(f'<key id="{kind}_{key}" for="{kind}" attr.name="{key}" attr.type="{declared}"/>')

    def data(kind: str, item: Record) -> str:
        return "".join(
            f'<data key="{kind}_{key}">{_text(item[key])}</data>' for key in keys[kind] if item[key] is not None
        )

    lines.append(f'<graph edgedefault="{"directed" if records.settings["directed"] else "undirected"}">')
    lines.append(data("graph", own))
    lines += (f'<node id="{_text(node["id"])}">{data("node", node)}</node>' for node in records.nodes)
    lines += (
        f'<edge id="{position}" source="{_text(edge["u"])}" target="{_text(edge["v"])}">{data("edge", edge)}</edge>'
        for position, edge in enumerate(records.edges)
    )
    return "\n".join([*lines, "</graph>", "</graphml>", ""])


def _text(value: Any) -> str:
    if not isinstance(value, str):
        return str(value).lower()
    if NOT_IN_XML.search(value):
        raise InputError(f"{value!r:.60} holds a control character, which GraphML cannot store: export to JSON")
    return value.translate(ESCAPES)
