"""GraphML, as OSMnx, networkx and the Topology Zoo save it. Edges keep the file's order."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from xml.sax import ContentHandler, SAXParseException

import defusedxml.sax

from bdam.errors import InputError
from bdam.formats import limits
from bdam.formats.content import Content
from bdam.formats.draft import SETTINGS_KEY, Draft
from bdam.formats.geometry import named_crs
from bdam.formats.options import Options
from bdam.formats.records import Record, Records, column_type, stated_keys
from bdam.formats.tables import cells
from bdam.formats.tables.graphs import graph_draft

TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}
LOST_IN_READING = str.maketrans({"\r": "&#13;", "\ufeff": "&#65279;"})
NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def parse(content: Content, options: Options) -> Draft:
    graph = _Handler(content.text)
    draft = Draft.of_export(graph.own.get(SETTINGS_KEY))
    draft.crs = draft.crs or named_crs(graph.own.get("crs"))
    ways = {graph.directed if way is None else way for way in graph.ways} - {None}
    if len(ways) == 1:
        draft.settings["directed"] = ways.pop()
    elif ways:
        for (_, _, attributes), way in zip(graph.edges, graph.ways, strict=True):
            attributes["directed"] = graph.directed if way is None else way
    id_name = (
        "key" if len(set(graph.edge_ids)) < len(graph.edges) else "id"
    )  # networkx writes a multigraph's keys there
    for (_, _, attributes), edge_id in zip(graph.edges, graph.edge_ids, strict=True):
        attributes.setdefault(id_name, _typed(edge_id, "int") if id_name == "key" else edge_id)
    del graph.parser  # it refers back, and the garbage collector is paused
    return graph_draft(graph.nodes, graph.edges, draft, options, (graph.node_lines, graph.edge_lines))


class _Handler(ContentHandler):
    """One pass over the XML, which keeps the line of each node and edge."""

    def __init__(self, text: str) -> None:
        self.nodes: list[tuple[str, Record]] = []
        self.edges: list[tuple[str, str, Record]] = []
        self.node_lines: list[int] = []
        self.edge_lines: list[int] = []
        self.edge_ids: list[str | None] = []
        self.own: Record = {}
        self.directed: bool | None = None
        self.ways: list[bool | None] = []
        self.keys: dict[str, tuple[str, str | None]] = {}
        self.defaults: dict[str, Record] = {"node": {}, "edge": {}, "graph": {}, "all": {}}
        self.open: list[tuple[str, dict[str, str], Record]] = []
        self.letters: list[str] = []
        self.characters = self.letters.append  # type: ignore[assignment]
        self.graphs = 0
        self.parser = defusedxml.sax.make_parser()
        self.parser.setContentHandler(self)
        self.skipped = text[: len(text) - len(text.lstrip())].count("\n")
        try:
            self.parser.feed(re.sub(r"<!DOCTYPE[^[>]*>", "", text.lstrip(), count=1))  # GraphML needs no DTD
            self.parser.close()
        except SAXParseException as error:
            cut_off = (reason := error.getMessage()).startswith(("no element found", "unclosed"))
            cause = "the XML ends too early, so the file is cut off" if cut_off else f"invalid XML: {reason}"
            raise InputError(f"line {self._line()}: {cause}") from None
        except defusedxml.DefusedXmlException:
            raise InputError("the file declares an XML entity, and entities are never expanded") from None
        except InputError as error:
            raise InputError(f"line {self._line()}: {error}") from None

    def _line(self) -> int:
        return self.parser.getLineNumber() + self.skipped

    def startElement(self, tag: str, attributes: Any) -> None:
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
            self.edge_lines.append(self._line())
            self.edge_ids.append(attributes.get("id"))
            self.ways.append(cells.flag(attributes["directed"]) if "directed" in attributes else None)
        elif tag == "node":
            values = self.defaults["all"] | self.defaults["node"]
            self.nodes.append((_needed(attributes, "id", tag), values))
            self.node_lines.append(self._line())
        elif tag == "key":
            key = _needed(attributes, "id", tag)
            self.keys[key] = attributes.get("attr.name", key), attributes.get("attr.type")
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

    def endElement(self, name: str) -> None:
        tag, attributes, _values = self.open.pop()
        if tag == "data":
            name, declared = self.keys.get(key := _needed(attributes, "key", tag), (key, None))
            self.open[-1][2][name] = _typed("".join(self.letters), declared)
        elif tag == "default" and self.open[-1][0] == "key":
            key_attributes = self.open[-1][1]
            defaults = self.defaults.get(key_attributes.get("for", "all"), {})
            name, declared = self.keys[key_attributes["id"]]
            defaults[name] = _typed("".join(self.letters), declared)


def _typed(text: Any, declared: str | None) -> Any:
    """A value of the type that its key declares. Text that does not fit stays text."""
    if declared in ("int", "long") and re.fullmatch(r"\s*-?\d{1,19}\s*", text or ""):
        return int(text)
    if declared in ("double", "float") and re.fullmatch(r"\s*-?\d+(\.\d*)?([eE][+-]?\d\d?)?\s*", text):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text) if declared == "boolean" else text


def _needed(attributes: dict[str, str], name: str, tag: str) -> str:
    if name not in attributes:
        raise InputError(f"<{tag}> has no {name}")
    return attributes[name]


def render(records: Records) -> str:
    stored = json.dumps(records.settings) if records.settings else None
    own = {"name": records.instance.name, "crs": records.instance.crs, **records.figures, SETTINGS_KEY: stored}
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = Element("graph", edgedefault="directed" if records.instance.directed else "undirected")
    listed, links = records.nodes_with_ends(), records.edges_with_wkt()
    nodes = [SubElement(graph, "node", id=node["id"]) for node in listed]
    edges = [
        SubElement(graph, "edge", id=str(k), source=e["u"], target=e["v"])
        for k, e in zip(records.positions, links, strict=True)
    ]
    for elements, items, ids in (([graph], [own], ()), (nodes, listed, ("id",)), (edges, links, ("u", "v"))):
        for key in stated_keys(items):
            if key not in ids:
                _add_data(root, key, elements, [item.get(key) for item in items])
    root.append(graph)
    indent(root, "")
    text = tostring(root, encoding="unicode", xml_declaration=True)
    if found := NOT_IN_XML.search(text):
        raise InputError(f"a name holds the control character {found[0]!r}, which GraphML cannot store: export to JSON")
    return text.translate(LOST_IN_READING) + "\n"


def _add_data(root: Element, key: str, elements: list[Element], values: list[Any]) -> None:
    kind = elements[0].tag
    declared = TYPES[column_type(values)]
    SubElement(root, "key", {"id": f"{kind}_{key}", "for": kind, "attr.name": key, "attr.type": declared})
    for element, value in zip(elements, values, strict=True):
        if value is not None:
            SubElement(element, "data", key=f"{kind}_{key}").text = (
                str(value).lower() if type(value) is bool else str(value)
            )
