"""Telling a file's format from its content, and from its name where the content leaves it open."""

import re

from bdam.errors import InputError
from bdam.formats.content import Content
from bdam.model import checks

# The module of each format is imported on first use, so that a solve loads one reader only.
READ_FORMATS = {
    "json": "native",
    "dimacs": "dimacs",
    "tntp": "tntp",
    "csv": "delimited",
    "tsv": "delimited",
    "xlsx": "excel",
    "edgelist": "plain",
    "graphml": "graphml",
    "gml": "gml",
    "geojson": "geojson",
    "mat": "matlab",
}
ALIASES = {"gr": "dimacs", "excel": "xlsx", "plain": "edgelist", "matlab": "mat", "xlsm": "xlsx"}
OPENING = 1 << 16  # letters
SIGNS = {
    "dimacs": r"^[ \t]*p[ \t]+(sp|max|min|edge)[ \t]+\d+[ \t]+\d+[ \t]*$",
    "tntp": r"^[ \t]*<(number of (zones|nodes|links)|end of metadata)>",
    "graphml": r"\A\s*<(\?xml|!--|!doctype|(\w+:)?graphml)",
    "gml": r"^[ \t]*graph\s*\[\s*(\w+\s|#|$)",
}
UNREAD = {
    b"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel file: save it as a plain .xlsx or .csv",
    b"SQLite format": "GeoPackage and SQLite files are not read: save the layer as GeoJSON",
    b"\x00\x00\x27\x0a": "shapefiles are not read: save the layer as GeoJSON",
    b"PAR1\x15": "Parquet files are not read: save the table as .csv",
}


def recognise(content: Content, stated: str | None) -> str:
    if stated is not None:
        return checks.choice(ALIASES.get(stated.lower(), stated.lower()), "format", READ_FORMATS)
    suffix = content.name.suffix.lower().removeprefix(".")
    by_name = ALIASES.get(suffix, suffix)
    for magic, advice in UNREAD.items():
        if content.data.startswith(magic):
            raise InputError(advice)
    if content.data.startswith(b"PK\x03\x04"):
        return "xlsx"
    if re.match(rb"MATLAB \d\.\d MAT-file", content.data) or by_name == "mat":
        return "mat"
    opening = content.text[:OPENING].replace("\r", "\n")
    if re.match(r"\s*\{\s*[\"}]", opening) or by_name in ("json", "geojson"):
        document = content.document
        return "geojson" if isinstance(document, dict) and "type" in document and "format" not in document else "json"
    for name, sign in SIGNS.items():
        if re.search(sign, opening, re.IGNORECASE | re.MULTILINE):
            return name
    if re.search(r"^param\b.*:=", opening, re.MULTILINE):
        raise InputError("AMPL data is not read: list the arcs in a CSV file with the columns from, to, length, delay")
    if by_name in ("dimacs", "tntp", "graphml", "gml", "csv", "tsv"):
        return by_name
    return "csv"
