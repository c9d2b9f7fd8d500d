"""CSV and TSV: an edge list or a node table under a header, and the export to one table of edges."""

import csv
import io
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from bdam.errors import InputError
from bdam.formats.content import LINE, Content
from bdam.formats.draft import SETTINGS_KEY, Draft
from bdam.formats.kinds import plain
from bdam.formats.options import Options
from bdam.formats.records import Record, Records, Sheet, stated_keys
from bdam.formats.tables.edge_tables import table_draft
from bdam.formats.tables.headers import edge_header, node_header, shape_header
from bdam.formats.tables.rows import HEADER_WITHIN, HeaderFinder, Row, headed_table
from bdam.formats.tables.table import Table, key_of
from bdam.model.instance import stated_fields

SEPARATORS = (",", ";", "\t", "|", " ")
NEEDS_GUARD = re.compile(
    r"[=+\-@＝＋－＠'#\s]|$|.*\s$", re.DOTALL
)  # what a spreadsheet would run, or a reader would trim
csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))  # a cell may hold a long road's geometry


def parse(content: Content, options: Options) -> Draft:
    table = headed(content, options, edge_header) or headed(content, options, shape_header)
    if table is None:
        return plain.parse(content, options)
    if table.matching([key_of(SETTINGS_KEY)]):
        table.headings = list(map(_unguarded, table.headings))
        table.columns = [list(map(_unguarded, column)) for column in table.columns]
    return table_draft(table, options)


def node_table(content: Content, options: Options) -> Table:
    table = headed(content, options, node_header)
    if table is None:
        raise InputError("there is no header with a column such as 'id' or 'node': name the column with --id-column")
    return table


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not empty, with their cells trimmed, each with the line on which it starts."""
    lines: Iterator[str] = (line[0] for line in LINE.finditer(text))
    if separator == " ":
        lines = ("\n" if line.startswith(("#", "%")) else line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(_unpadded(lines, separator), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: a quotation mark is not closed, or the file is cut off ({error})") from None


def render(records: Records) -> str:
    """One row an edge, with its two nodes beside it. The first row also holds the settings and a result's figures."""
    nodes = {node["id"]: node for node in records.nodes_with_ends()}
    node_keys = stated_keys(list(nodes.values()))[1:]
    edges = records.edges_with_wkt()
    rows = [edge | {f"{end}_{key}": nodes[edge[end]].get(key) for end in "uv" for key in node_keys} for edge in edges]
    if records.plan_only:
        return _text([{"kind": "edge", **row} for row in rows] + [{"kind": "ward", **ward} for ward in records.wards()])
    on_edges = {edge[end] for edge in rows for end in "uv"}
    alone = [stated_fields(node) for node in records.instance.nodes if node.id not in on_edges]
    once = {**records.figures, SETTINGS_KEY: json.dumps(records.settings | ({"nodes": alone} if alone else {}))}
    keys = [*stated_keys(edges), *(f"{end}_{key}" for end in "uv" for key in node_keys), *once]
    return _text([rows[0] | once, *rows[1:]], keys)


def render_table(sheet: Sheet) -> str:
    return _text(sheet.rows, sheet.keys())


def render_tabbed(sheet: Sheet) -> str:
    return _text(sheet.rows, sheet.keys(), "\t")


def _text(rows: list[Record], keys: list[str] | None = None, separator: str = ",") -> str:
    keys = keys or stated_keys(rows) or ["kind", "u", "v"]
    output = io.StringIO()
    writer = csv.writer(output, delimiter=separator)
    writer.writerow(map(_cell, keys))
    writer.writerows([_cell(row.get(key)) for key in keys] for row in rows)
    return "\ufeff" + output.getvalue()  # without the mark, Excel does not take it for UTF-8


def _cell(value: Any) -> Any:
    """Text that needs it gets an apostrophe in front, and one behind if it ends in a space or an apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and NEEDS_GUARD.match(value):
        return f"'{value}'" if value[-1:].isspace() or value.endswith("'") or not value else f"'{value}"
    return value


def _unguarded(cell: Any) -> Any:
    return cell and (cell[:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell).removeprefix("'")


def _unpadded(lines: Iterator[str], separator: str) -> Iterator[str]:
    """Spaces after a closing quotation mark would be an error to the strict reader."""
    padding = re.compile(rf'(?<=[^"{re.escape(separator)}\s]") +(?=[{re.escape(separator)}\r\n]|$)')
    return (padding.sub("", line) if '" ' in line and separator != " " else line for line in lines)


def headed(content: Content, options: Options, find_header: HeaderFinder) -> Table | None:
    """The table under the first separator that reveals a header, or None if none does."""
    text = content.text
    for separator in SEPARATORS:
        opening: list[Row] = []
        with suppress(InputError):  # under the right separator it is met again below
            opening.extend(itertools.islice(split_rows(text[: 1 << 20], separator), HEADER_WITHIN))
        header = find_header(opening, options)
        if header is None or (separator == " " and _is_prose(opening[header:])):
            continue
        table = headed_table(_whole(split_rows(text, separator), header, content), header, options)
        if separator == ";" and not table.sure:
            table.mark = ","
        if separator == " ":
            _check_full(table)
        return table
    return None


def _is_prose(rows: Sequence[Row]) -> bool:
    """A remark such as "roads from here to there" has other words than the next row has cells."""
    return len(rows) > 1 and len(rows[0][1]) != len(rows[1][1])


def _whole(rows: Iterator[Row], header: int, content: Content) -> Iterator[Row]:
    """The rows, and then an error if the last one alone is short and has no line end."""
    yield from itertools.islice(rows, header)
    widths = []
    for row in rows:
        widths.append(len(row[1]))
        yield row
    if widths[-1] < widths[0] and not content.ends_its_line and len(set(widths[:-1])) == 1:
        raise InputError(f"line {row[0]} has {widths[-1]} of {widths[0]} cells and no line end, so the file is cut off")


def _check_full(table: Table) -> None:
    """Between spaces an empty cell leaves no trace, and the cells after it would move left."""
    if None in table.columns[-1]:
        raise InputError(f"{table.place(table.columns[-1].index(None))} has fewer than {len(table.headings)} values")
