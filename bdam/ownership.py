"""Telling from a file's content whether bdam wrote it, and whether making it again would take a solve."""

import enum
import gzip
import io
import re
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from typing import IO, Any

from bdam.files import arrays_header

PROOF_FORMAT = "bdam-proof/1"
ENDS = 2**20  # bytes at the start of a file, or at the end of a PDF, within which its sign stands
TABLES = rb"(curve|rank|harden|tradeoff|cheapest)"
SHEETS = re.compile(rb"edges|nodes|wards|origins|plan|summary|bdam_settings|" + TABLES)
ANSWER = rb'\A\{\r?\n "format": "bdam-(result|curve|ranking|hardening|tradeoff|cheapest)/'
# An instance or a plan that was typed by hand has the same keys as ours, but hardly the same layout.
COPIES = (
    rb'\A\{\n "format": "bdam-instance/1",\n( "\w+": .*,\n)+ "nodes": \[\{"id": ',
    rb'\A\{\n "wards": .*,\n "destroyed": .*,\n "destroyed_ends": .*\n\}\n\Z',
    rb"\A(\xef\xbb\xbf)?u,v,length,.*,bdam_settings\r?\n",
    rb"\A\xef\xbb\xbf(kind,(position,u,v|u,v\r|id,)|(edge_budget|D_U)[,\t]H[,\t]disconnected|(rank|role)[,\t]positions)",
    rb"\A\xef\xbb\xbf(kind\tu\tv\r|role[,\t](ward[,\t])?H_before)",
    rb'\A\{"type": "FeatureCollection", "name": (.*"bdam_(settings|result)": |"' + TABLES + rb'", "features": \[\n)',
    rb'\A<\?xml .*\n<graphml .*\n(<key .*\n)*<key id="graph_(bdam_settings|H_certified)"',
    rb"\A[\\*] The largest H of a bdam instance",
    rb"\A<!DOCTYPE html>\n(<.*\n){,8}<meta http-equiv=\S+ content=\"default-src 'none'; .*\n<link rel=\"icon\" href=",
    rb"(?s)\A\x89PNG.{,200}Software\0bdam",
    rb"(?s)\A<\?xml .{,900}<dc:title>bdam</dc:title>",
    rb"(?s)\A%PDF.*/Creator \(bdam\)",
    # Pictures that do not name bdam are told by their width, and by Matplotlib's stamp with no date.
    rb"(?s)\A\x89PNG.{8}IHDR\0\0(\x04\x92|\x03\xcf).{21}Software\0Matplotlib.{,80}pHYs\0\0\x13\xfe",
    rb'(?s)\A<\?xml (?!.{,900}<dc:date>).{,300} width="(648|540)pt".{,900}<dc:title>Matplotlib',
    rb"(?s)\A%PDF(?!.*/CreationDate)(?=.*/MediaBox \[ 0 0 (648|540) ).*/Creator \(Matplotlib",
)


class Holds(enum.Enum):
    COPY = "a network, a table or a map"
    ANSWER = "the answer of a solve"
    PROOF = "a proof"


def file_holds(path: Path) -> Holds | None:
    """None for a file that bdam did not write, or to which someone has added layers or sheets."""
    log = Path(f"{path.resolve()}-wal")  # where a GIS keeps its changes until it closes a GeoPackage
    with path.open("rb") as file:
        return None if log.is_file() and log.stat().st_size else holds(file)


def holds(file: IO[bytes]) -> Holds | None:
    try:
        return _holds(file)
    except MemoryError:
        raise
    except Exception:  # a damaged file can make a reader raise nearly anything
        return None


def _holds(file: Any) -> Holds | None:
    start = file.read(ENDS)
    if start.startswith(b"\x1f\x8b"):
        file.seek(0)
        return _holds(gzip.GzipFile(fileobj=file, mode="rb"))
    if start.startswith(b"PK"):
        archive = zipfile.ZipFile(file)
        if "header.npy" in archive.namelist():
            return Holds.PROOF if arrays_header(archive)["format"] == PROOF_FORMAT else None
        return Holds.COPY if _is_own_workbook(archive) else None
    if start.startswith(b"SQLite format 3"):
        with closing(_database(file)) as package:
            return Holds.COPY if _is_own_package(package) else None
    if re.match(ANSWER, start):
        return Holds.ANSWER
    if start.startswith(b"%PDF"):
        file.seek(max(len(start), file.seek(0, io.SEEK_END) - ENDS))
        start += file.read()
    return Holds.COPY if any(re.match(sign, start) for sign in COPIES) else None


def _is_own_workbook(archive: zipfile.ZipFile) -> bool:
    """A spreadsheet program states each sheet's `dimension` when it saves one, and bdam never does."""
    names = re.findall(rb'<sheet [^>]*name="([^"]*)"', archive.read("xl/workbook.xml"))
    first = archive.open("xl/worksheets/sheet1.xml").read(ENDS)
    return bool(names) and all(map(SHEETS.fullmatch, names)) and b'"frozen"' in first and b"<dimension" not in first


def _database(file: IO[bytes]) -> sqlite3.Connection:
    """A user's GeoPackage may be larger than memory, so one on disk is opened where it lies."""
    if isinstance(file, io.BufferedReader):
        return sqlite3.connect(f"{Path(file.name).resolve().as_uri()}?immutable=1", uri=True)
    file.seek(0)
    (database := sqlite3.connect(":memory:")).deserialize(file.read())
    return database


def _is_own_package(package: sqlite3.Connection) -> bool:
    listed = package.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    layers = [name for (name,) in listed if not name.startswith(("gpkg_", "rtree_", "sqlite_"))]
    if len(layers) == 1 and re.fullmatch(TABLES, layers[0].encode()):
        columns = {column[1] for column in package.execute(f"PRAGMA table_info({layers[0]})")}
        return bool(columns & {"positions", "H_before"}) or columns <= {"fid", "geom"}
    stamped = package.execute("SELECT 1 FROM gpkg_metadata WHERE metadata LIKE '%key=\"bdam_%'").fetchone()
    return set(layers) <= {"edges", "nodes", "wards", "origins"} and bool(stamped)
