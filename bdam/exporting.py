"""Writing an instance, a result or a table in a format that other programs read."""

import gzip
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bdam.drawing.pictures import Columns
from bdam.errors import InputError
from bdam.files import FilePath
from bdam.formats import registry
from bdam.formats.geometry import ground
from bdam.formats.records import Record, Records, Sheet, flat, own_headings
from bdam.formats.registry import FORMATS, TABLE_FORMATS
from bdam.model import checks
from bdam.model.instance import Edge, Instance
from bdam.model.layer import plain
from bdam.model.result import Result
from bdam.outputs import check_output, write_output

EXPORT_FORMATS = (*registry.EXPORT_FORMATS, "html")


def export(
    subject: Instance | Result,
    path: FilePath,
    format: str | None = None,
    *,
    plan_only: bool = False,
    columns: Columns = None,
) -> None:
    """Write the file, whole or not at all. The format is the name's suffix unless given, and .gz packs it.

    With `plan_only`, the file holds just a result's destroyed edges and wards. `columns` are those that a page shows.
    """
    if not isinstance(subject, Instance | Result):
        raise InputError(f"export takes an instance or a result, not {type(subject).__name__}")
    if (format := export_format(path) if format is None else format) is None:
        raise InputError(f"cannot tell the format of {path}: end its name in .{', .'.join(EXPORT_FORMATS)}")
    records = Records(subject, checks.flag(plan_only, "plan_only"))
    if checks.choice(format, "export format", EXPORT_FORMATS) == "html":
        from bdam.drawing import page  # slow to import

        records.whole_instance()
        _write(path, records.instance, lambda: page.render(subject, columns=columns))
    elif columns:
        raise InputError("only an .html map can have columns: any other export holds all of them")
    else:
        _write(path, records.instance, lambda: FORMATS[format].call(FORMATS[format].write, records))


def write_table(
    path: FilePath, rows: Sequence[Mapping[str, Any]], instance: Instance | None = None, *, title: str = "bdam"
) -> None:
    """Write the rows in the format that the name says. A list becomes text, and infinity an empty cell.

    Given the instance, a row with "positions" gains those edges' ends, names and own attributes, and their shapes.
    """
    if (name := table_format(path)) is None:
        raise InputError(f"cannot tell the format of {path}: end its name in .{', .'.join(TABLE_FORMATS)}")
    sheet = Sheet(title, [{key: _cell(value) for key, value in row.items()} for row in rows], [[]] * len(rows))
    if instance is not None:
        headings, where = own_headings(instance, (*sheet.keys(), "u", "v", "name", "length", "geom")), ground(instance)
        positions = [row.get("positions") or () for row in rows]
        for row, listed in zip(sheet.rows, positions, strict=True):
            for key, value in _described([instance.edges[position] for position in listed], headings).items():
                row.setdefault(key, value)
        parts = [[course for position in listed if (course := where.courses[position])] for listed in positions]
        sheet = sheet._replace(parts=parts, kind="MultiLineString", crs=where.crs)
    _write(path, instance, lambda: FORMATS[name].call(FORMATS[name].table, sheet))


def export_format(path: FilePath) -> str | None:
    """The format that a network or a result takes under this name, if any."""
    return _suffix(path) if _suffix(path) in EXPORT_FORMATS else None


def table_format(path: FilePath) -> str | None:
    """The format that a table takes under this name, if any."""
    return _suffix(path) if _suffix(path) in TABLE_FORMATS else None


def _suffix(path: FilePath) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix.removeprefix(".")


def _write(path: FilePath, instance: Instance | None, render: Callable[[], str | bytes]) -> None:
    check_output(path, instance.read_from if instance else ())
    try:
        data = made.encode() if isinstance(made := render(), str) else made
    except UnicodeEncodeError as error:
        raise InputError(f"a name holds {error.object[error.start]!r}, which is not a letter: export to JSON") from None
    write_output(path, gzip.compress(data, mtime=0) if str(path).lower().endswith(".gz") else data)


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return _joined(value)
    return None if isinstance(value, float) and math.isinf(value) else plain(value)


def _joined(values: Sequence[Any]) -> Any:
    return "; ".join(map(str, values)) if len(values) > 1 else flat(values[0]) if values else None


def _described(edges: Sequence[Edge], headings: Mapping[str, str]) -> Record:
    """The ends of each edge in turn. Any other value that the edges share is written once."""
    own = {heading: [edge.feature.attributes.get(key) for edge in edges] for key, heading in headings.items()}
    shared: Record = {"name": [edge.name for edge in edges], "length": [edge.length for edge in edges], **own}
    distinct = {key: dict.fromkeys(flat(each) for each in values if each is not None) for key, values in shared.items()}
    ends = {"u": _joined([edge.u for edge in edges]), "v": _joined([edge.v for edge in edges])}
    return ends | {key: _joined(list(values)) for key, values in distinct.items() if values}
