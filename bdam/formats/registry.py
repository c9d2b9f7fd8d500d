"""Every format: how a file in it is told, and what reads and writes it. A new format is a module and a line here."""

import importlib
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from bdam.errors import InputError
from bdam.formats.content import Content
from bdam.model import checks

Sign = Callable[[Content], object]

# An option that a format would pass over is refused, since the user expects it to change the problem.
COLUMNS = ("delay_column", "cost_column", "harden_cost_column", "destroyable_column", "name_column")
GRAPH = (*COLUMNS, "oneway_column", "oneway_codes")
TABLE = (*GRAPH, "from_column", "to_column", "reverse_column")
LINES = (*TABLE, "snap")


class Format(NamedTuple):
    """`read`, `nodes`, `write` and `table` name functions of the module in `kinds`, which is imported on first use.

    They make a draft of a file, a node table of a file, a file of a network's records, and a file of one sheet.
    `takes` lists the options that only some formats have. A format that is not read has `advice` instead.
    """

    module: str = ""
    sign: Sign = lambda content: False
    takes: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    read: str | None = "parse"
    nodes: str | None = None
    write: str | None = None
    table: str | None = None
    advice: str | None = None

    def call(self, function: str | None, *arguments: Any) -> Any:
        return getattr(importlib.import_module(f"bdam.formats.kinds.{self.module}"), str(function))(*arguments)


def _starts(magic: bytes, suffix: str | None = None) -> Sign:
    return lambda content: re.match(magic, content.data) or content.suffix == suffix


def _holds(pattern: str) -> Sign:
    return lambda content: re.search(pattern, content.opening, re.IGNORECASE | re.MULTILINE)


def _is_json(content: Content) -> bool:
    return content.suffix in ("json", "geojson") or bool(re.match(r"\s*\{\s*[\"}]", content.opening))


def _has_keys(*keys: str) -> Sign:
    """A JSON object with these keys, that is not one of bdam's own."""

    def sign(content: Content) -> bool:
        document = content.document if _is_json(content) else None
        return isinstance(document, dict) and document.keys() >= set(keys) and "format" not in document

    return sign


def _is_node_link(content: Content) -> bool:
    if not any(_has_keys("nodes", key)(content) for key in ("edges", "links")):
        return False
    edges = content.document.get("edges", content.document.get("links"))
    return isinstance(edges, list) and all(isinstance(edge, dict) and "source" in edge for edge in edges[:1])


def _is_shapefile(content: Content) -> bool:
    return content.data.startswith(b"\0\0\x27\x0a") or any(name.lower().endswith(".shp") for name in content.members)


def _unread(what: str, sign: Sign, instead: str = "CSV, with a row for each edge") -> dict[str, Format]:
    return {what: Format(sign=sign, read=None, advice=f"this is {what}, which is not read: save it as {instead}")}


def _xml(root: str) -> Sign:
    return _holds(rf"\A\s*(<[?!][^>]*>\s*)*<(\w+:)?({root})\b")


WRITES_BOTH: dict[str, Any] = {"nodes": "node_table", "write": "render", "table": "render_table"}
FOR_GIS = "a GeoPackage"
FOR_GRAPHS = "GraphML"

# Signs are tried in this order, so those on bytes stand before those on text.
FORMATS = {
    **_unread("old or password-protected Excel", _starts(b"\xd0\xcf\x11\xe0"), "a plain .xlsx or .csv"),
    **_unread("Parquet or Arrow", _starts(b"PAR1\x15|ARROW1\0"), ".csv, or hand bdam.read its DataFrame"),
    **_unread("HDF5", _starts(b"\x89HDF"), "CSV, or give it with --demand if it is a trip table in OMX"),
    **_unread("a Python pickle", _starts(b"\x80[\2-\5][\x95c(\\]}]"), FOR_GRAPHS),
    **_unread("a PDF", _starts(b"%PDF-")),
    **_unread("OpenStreetMap's PBF", _starts(b"(?s).{6}OSMHeader"), "GraphML with OSMnx"),
    **_unread("FlatGeobuf", _starts(b"fgb.fgb"), FOR_GIS),
    **_unread("a shapefile's table alone", _starts(b"(?!)", "dbf"), ".csv, or name the .shp file"),
    "gpkg": Format("gis", _starts(b"SQLite format 3"), (*LINES, "layer"), ("geopackage",), **WRITES_BOTH),
    "shp": Format("gis", _is_shapefile, (*LINES, "layer"), ("shapefile",), nodes="node_table"),
    "xlsx": Format("excel", _starts(b"PK\3\4"), (*TABLE, "sheet"), ("excel", "xlsm"), **WRITES_BOTH),
    "mat": Format("matlab", _starts(rb"MATLAB \d\.\d MAT-file", "mat"), (*COLUMNS, "field"), ("matlab",)),
    **_unread("a sequence of GeoJSON features", _holds(r'\A\x1e?\{\s*"type":\s*"Feature".*\}\s*^\x1e?\{'), FOR_GIS),
    **_unread("Esri JSON", _has_keys("geometryType", "features"), FOR_GIS),
    **_unread("TopoJSON", _has_keys("type", "arcs", "objects"), FOR_GIS),
    **_unread("Overpass JSON", _has_keys("osm3s", "elements"), "GeoJSON"),
    **_unread("Cytoscape JSON", _has_keys("elements"), FOR_GRAPHS),
    **_unread("adjacency JSON", _has_keys("nodes", "adjacency"), "node-link JSON"),
    "geojson": Format("geojson", _has_keys("type"), LINES, **WRITES_BOTH),
    "node-link": Format("node_link", _is_node_link, GRAPH),
    "json": Format("native", _is_json, write="render"),
    "co": Format("dimacs", _starts(rb"p aux sp co", "co"), read=None, nodes="coordinates"),
    "mtx": Format("matrix_market", _holds(r"\A\s*%%?MatrixMarket\s")),
    "dimacs": Format("dimacs", _holds(r"^[ \t]*p[ \t]+(sp|max|min|edge)([ \t]+\d+){2}[ \t]*$"), COLUMNS, ("gr",)),
    "tntp": Format(
        "tntp", _holds(r"^[ \t]*<(number of (zones|nodes|links)|end of metadata)>"), COLUMNS, nodes="node_table"
    ),
    **_unread("GEXF", _xml("gexf"), FOR_GRAPHS),
    **_unread("OpenStreetMap XML", _xml("osm"), "GraphML with OSMnx"),
    **_unread("KML or GPX", _xml("kml|gpx"), FOR_GIS),
    **_unread("the GML of GIS programs", _xml("FeatureCollection"), FOR_GIS),
    **_unread("a MATSim or SUMO network", _xml("network|net")),
    "graphml": Format("graphml", _holds(r"\A\s*<(\?xml|!--|!doctype|(\w+:)?graphml)"), GRAPH, write="render"),
    "gml": Format("gml", _holds(r"^[ \t]*graph\s*\[\s*(\w+\s|#|$)"), GRAPH),
    **_unread("AMPL data", _holds(r"^(?-i:param)\b.*:=")),
    **_unread("Pajek", _holds(r"^\*vertices[ \t]+\d"), FOR_GRAPHS),
    **_unread("Graphviz DOT", _holds(r"^(strict )?(di)?graph\b[^,;\n]*\s*\{"), FOR_GRAPHS),
    **_unread("LEDA", _holds(r"^LEDA\.GRAPH"), FOR_GRAPHS),
    **_unread("UCINET DL", _holds(r"\Adl\s+n\s*=\s*\d"), FOR_GRAPHS),
    **_unread("TSPLIB", _holds(r"^(NODE_COORD|EDGE_WEIGHT)_SECTION")),
    **_unread("SteinLib STP", _holds(r"\A33D32945")),
    **_unread("an EPANET or SWMM model", _holds(r"^\[JUNCTIONS\]")),
    **_unread("a MapInfo table", _holds(r'\A(!table\s+!version|version \d+\s+charset ")'), FOR_GIS),
    **_unread("a DXF drawing", _holds(r"\A\s*(999\s.*\s+)?0\s+SECTION\s+2\s+(HEADER|ENTITIES)$"), FOR_GIS),
    **_unread("a Visum network", _holds(r"\A\$VISION"), "a shapefile"),
    "csv": Format("delimited", takes=LINES, **WRITES_BOTH),
    "tsv": Format("delimited", takes=LINES, nodes="node_table", table="render_tabbed"),
    "edgelist": Format("plain", takes=TABLE, aliases=("plain",)),
    "networkx": Format(takes=GRAPH, read=None),
    "frame": Format("frames", takes=LINES, read=None),
    "lp": Format("programs", read=None, write="render_lp"),
    "mps": Format("programs", read=None, write="render_mps"),
}
READ_FORMATS = tuple(name for name, each in FORMATS.items() if each.read)
EXPORT_FORMATS = tuple(name for name, each in FORMATS.items() if each.write)
TABLE_FORMATS = tuple(name for name, each in FORMATS.items() if each.table)
ALIASES = {alias: name for name in READ_FORMATS for alias in (name, *FORMATS[name].aliases)}


def recognise(content: Content, stated: str | None) -> str:
    """The format that the user states, else the first whose sign the file shows, else that of its name, else CSV."""
    if stated is not None:
        return checks.choice(ALIASES.get(stated.lower(), stated.lower()), "format", READ_FORMATS)
    for name, each in FORMATS.items():
        if each.sign(content):
            if each.advice:
                raise InputError(each.advice)
            return name
    named = ALIASES.get(content.suffix, "csv")
    return "csv" if named in ("xlsx", "edgelist", "gpkg", "shp") else named  # other programs give text these names too
