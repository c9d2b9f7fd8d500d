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
COLUMNS = ("delay_column", "cost_column", "destroyable_column", "name_column")
GRAPH = (*COLUMNS, "oneway_column")
TABLE = (*GRAPH, "from_column", "to_column")


class Format(NamedTuple):
    """`read`, `nodes` and `write` name functions of the module in `kinds`, which is imported on first use.

    They make a draft of a file, make a node table of it, and make its text. `takes` lists the options that only some
    formats have. A format that is not read has `advice` instead.
    """

    module: str = ""
    sign: Sign = lambda content: False
    takes: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    read: str | None = "parse"
    nodes: str | None = None
    write: str | None = None
    advice: str | None = None

    def call(self, function: str | None, *arguments: Any) -> Any:
        return getattr(importlib.import_module(f"bdam.formats.kinds.{self.module}"), str(function))(*arguments)


def _starts(magic: bytes, suffix: str | None = None) -> Sign:
    return lambda content: re.match(magic, content.data) or content.suffix == suffix


def _holds(pattern: str) -> Sign:
    return lambda content: re.search(pattern, content.opening, re.IGNORECASE | re.MULTILINE)


def _is_json(content: Content) -> bool:
    return content.suffix in ("json", "geojson") or bool(re.match(r"\s*\{\s*[\"}]", content.opening))


def _is_geojson(content: Content) -> bool:
    document = content.document if _is_json(content) else None
    return isinstance(document, dict) and "type" in document and "format" not in document


def _unread(sign: Sign, advice: str) -> Format:
    return Format(sign=sign, read=None, advice=advice)


# Signs are tried in this order, so those on bytes stand before those on text.
FORMATS = {
    "xls": _unread(_starts(b"\xd0\xcf\x11\xe0"), "old or password-protected Excel is not read: save it as plain .xlsx"),
    "gpkg": _unread(_starts(b"SQLite format"), "GeoPackage and SQLite files are not read: save the layer as GeoJSON"),
    "shp": _unread(_starts(b"\0\0\x27\x0a"), "shapefiles are not read: save the layer as GeoJSON"),
    "parquet": _unread(_starts(b"PAR1\x15"), "Parquet files are not read: save the table as .csv"),
    "xlsx": Format("excel", _starts(b"PK\3\4"), (*TABLE, "sheet"), ("excel", "xlsm"), nodes="node_table"),
    "mat": Format("matlab", _starts(rb"MATLAB \d\.\d MAT-file", "mat"), (*COLUMNS, "field"), ("matlab",)),
    "geojson": Format("geojson", _is_geojson, TABLE, write="render"),
    "json": Format("native", _is_json, write="render"),
    "co": Format("dimacs", _starts(rb"p aux sp co", "co"), read=None, nodes="coordinates"),
    "dimacs": Format("dimacs", _holds(r"^[ \t]*p[ \t]+(sp|max|min|edge)([ \t]+\d+){2}[ \t]*$"), COLUMNS, ("gr",)),
    "tntp": Format(
        "tntp", _holds(r"^[ \t]*<(number of (zones|nodes|links)|end of metadata)>"), COLUMNS, nodes="node_table"
    ),
    "graphml": Format("graphml", _holds(r"\A\s*<(\?xml|!--|!doctype|(\w+:)?graphml)"), GRAPH, write="render"),
    "gml": Format("gml", _holds(r"^[ \t]*graph\s*\[\s*(\w+\s|#|$)"), GRAPH),
    "ampl": _unread(_holds(r"^(?-i:param)\b.*:="), "AMPL data is not read: list the arcs in a CSV file"),
    "csv": Format("delimited", takes=TABLE, nodes="node_table", write="render"),
    "tsv": Format("delimited", takes=TABLE, nodes="node_table"),
    "edgelist": Format("plain", takes=TABLE, aliases=("plain",)),
    "networkx": Format(takes=GRAPH, read=None),
    "lp": Format("programs", read=None, write="render_lp"),
    "mps": Format("programs", read=None, write="render_mps"),
}
READ_FORMATS = tuple(name for name, each in FORMATS.items() if each.read)
EXPORT_FORMATS = tuple(name for name, each in FORMATS.items() if each.write)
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
    return "csv" if named in ("xlsx", "edgelist") else named  # other programs give text these names too
