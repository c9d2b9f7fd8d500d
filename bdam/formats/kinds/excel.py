"""Excel workbooks: a sheet of edges, and perhaps one of nodes."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from bdam.errors import InputError, suggestion
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables.columns import add_nodes, node_ids
from bdam.formats.tables.edge_tables import table_draft
from bdam.formats.tables.headers import edge_header, node_header
from bdam.formats.tables.rows import HeaderFinder, Row, headed_table, headings_of
from bdam.formats.tables.table import Table

NEVER_CALCULATED = "#formula without a stored value: open and save the workbook in Excel"
BARE_FORMULA = re.compile(rb"(</f>|<f[^>]*/>)(<v\s*/>|<v></v>)?</c>")


def parse(content: Content, options: Options) -> Draft:
    sheets = _sheets(content)
    if options.sheet is not None and options.sheet not in sheets:
        raise InputError(f"there is no sheet {options.sheet!r}{suggestion(options.sheet, sheets)}: see {list(sheets)}")
    wanted = sheets if options.sheet is None else {options.sheet: sheets[options.sheet]}
    headers = _headers(wanted, edge_header, options)
    if not headers:
        raise InputError("no sheet has a header such as 'from, to, length': give --from-column and --to-column")
    if len(headers) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, headers))} each hold edges: choose with --sheet")
    ((name, header),) = headers.items()
    draft = table_draft(_table(name, sheets[name], header, options), options)
    draft.columns["sheet"] = name
    if options.nodes is None and (table := _node_sheet(sheets, options, draft)):
        add_nodes(draft, table, node_ids(table, options, draft), options)
    return draft


def node_table(content: Content, options: Options) -> Table:
    table = _node_sheet(_sheets(content), options, None)
    if table is None:
        raise InputError("expected one sheet with a column such as 'id' or 'node', or a sheet named 'nodes'")
    return table


def _headers(sheets: dict[str, list[Row]], find_header: HeaderFinder, options: Options) -> dict[str, int]:
    return {name: header for name, rows in sheets.items() if (header := find_header(rows, options)) is not None}


def _table(name: str, rows: list[Row], header: int, options: Options) -> Table:
    """Cells cannot shift in a sheet, so remarks to the right of the table do no harm."""
    width = max(column for column, cell in enumerate(rows[header][1], start=1) if cell not in (None, ""))
    below = [(number, row[:width]) for number, row in rows[header:] if any(headings_of(row[:width]))]
    return headed_table([*rows[:header], *below], header, options, f"sheet {name!r}, row")


def _node_sheet(sheets: dict[str, list[Row]], options: Options, draft: Draft | None) -> Table | None:
    """Beside the edges, a sheet must be named for nodes. In a file given as the node table, it need not."""
    others = {name: rows for name, rows in sheets.items() if edge_header(rows, options) is None}
    headers = _headers(others, node_header, options)
    named = [name for name in headers if re.search("node|vertices|junction", name, re.IGNORECASE)]
    found = named or (list(headers) if draft is None else [])
    if draft is not None and headers and len(found) != 1:
        draft.notes.append(f"the sheet {next(iter(headers))!r} is not read: a node table's sheet is named 'nodes'")
    if len(found) != 1:
        return None
    return _table(found[0], sheets[found[0]], headers[found[0]], options)


def _sheets(content: Content) -> dict[str, list[Row]]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values = _workbook(content, data_only=True)
            formulas = _workbook(content, data_only=False) if _has_bare_formula(content) else None
            return {sheet.title: list(_rows(sheet, formulas and formulas[sheet.title])) for sheet in values.worksheets}
    except MemoryError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"the file is damaged, or is not an .xlsx workbook: {error.__cause__ or error}") from None


def _workbook(content: Content, *, data_only: bool) -> Any:
    workbook = openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=data_only, keep_links=False)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs state too few rows, and the rest would be passed over
    return workbook


def _has_bare_formula(content: Content) -> bool:
    with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        return any(BARE_FORMULA.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name)


def _rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    sources = formulas.iter_rows() if formulas else itertools.repeat(())
    for number, (row, source) in enumerate(zip(sheet.iter_rows(), sources, strict=False), start=1):
        values = list(map(_value, row))
        for column, cell in enumerate(source):
            if cell.data_type == "f" and values[column] is None and row[column].data_type != "str":
                values[column] = CellError(NEVER_CALCULATED)
        if any(value not in (None, "") for value in values):
            yield number, values


class CellError:
    """What a cell shows in place of a value. It is neither text nor a number, so no role accepts it."""

    def __init__(self, words: str) -> None:
        self.words = words

    def __repr__(self) -> str:
        return self.words


def _value(cell: Any) -> Any:
    """What the user sees, where that differs: the number 7 in the format 000 is the id 007."""
    value = cell.value
    if isinstance(value, str):
        return CellError(value) if cell.data_type == "e" else value.strip()
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value
