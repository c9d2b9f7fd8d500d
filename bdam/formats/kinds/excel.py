"""Excel workbooks: a sheet of edges, and perhaps one of nodes."""

import io
import itertools
import json
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import openpyxl
from defusedxml.ElementTree import fromstring, iterparse
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

from bdam.errors import InputError, suggestion
from bdam.formats.content import Content
from bdam.formats.draft import SETTINGS_KEY, Draft
from bdam.formats.options import Options
from bdam.formats.records import Records, Sheet
from bdam.formats.tables.columns import add_nodes, node_ids
from bdam.formats.tables.edge_tables import table_draft
from bdam.formats.tables.headers import edge_header, node_header
from bdam.formats.tables.rows import HeaderFinder, Row, headed_table, headings_of
from bdam.formats.tables.table import Table

NEVER_CALCULATED = "#formula that was never worked out: open and save the workbook in Excel"
MOST_ROWS, MOST_LETTERS = 1_048_576, 32_767  # of a sheet, and of a cell


def parse(content: Content, options: Options) -> Draft:
    sheets = sheets_of(content)
    stored = "".join(str(row[0]) for _, row in sheets.pop(SETTINGS_KEY, ())) or None
    if stored and options.sheet is None:
        options = replace(options, sheet="edges")
    if options.sheet is not None and options.sheet not in sheets:
        raise InputError(f"there is no sheet {options.sheet!r}{suggestion(options.sheet, sheets)}: see {list(sheets)}")
    wanted = sheets if options.sheet is None else {options.sheet: sheets[options.sheet]}
    headers = _headers(wanted, edge_header, options)
    if not headers:
        raise InputError("no sheet has a header such as 'from, to, length': give --from-column and --to-column")
    if len(headers) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, headers))} each hold edges: choose with --sheet")
    ((name, header),) = headers.items()
    draft = table_draft(_table(name, sheets[name], header, options, bool(stored)), options, stored)
    draft.columns["sheet"] = name
    if options.nodes is None and (table := _node_sheet(sheets, options, draft)):
        add_nodes(draft, table, node_ids(table, options, draft), options)
    return draft


def node_table(content: Content, options: Options) -> Table:
    table = _node_sheet(sheets_of(content), options, None)
    if table is None:
        raise InputError("expected one sheet with a column such as 'id' or 'node', or a sheet named 'nodes'")
    return table


def _headers(sheets: dict[str, list[Row]], find_header: HeaderFinder, options: Options) -> dict[str, int]:
    return {name: header for name, rows in sheets.items() if (header := find_header(rows, options)) is not None}


def _table(name: str, rows: list[Row], header: int, options: Options, exported: bool) -> Table:
    """Cells cannot shift in a sheet, so remarks to the right of the table do no harm."""
    width = max(column for column, cell in enumerate(rows[header][1], start=1) if cell not in (None, ""))
    below = [(number, row[:width]) for number, row in rows[header:] if any(headings_of(row[:width]))]
    return headed_table([*rows[:header], *below], header, options, f"sheet {name!r}, row", remarks=not exported)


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
    return _table(found[0], sheets[found[0]], headers[found[0]], options, bool(draft and draft.exported))


def sheets_of(content: Content) -> dict[str, list[Row]]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values = _workbook(content, data_only=True)
            with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
                books = [fromstring(archive.read(name)) for name in content.members if name.endswith("workbook.xml")]
                marks = {sheet.title: _marks(archive.open(sheet._worksheet_path)) for sheet in values.worksheets}
            # XlsxWriter asks for this, and stores 0 for every formula.
            stale = any(
                each.get("fullCalcOnLoad") in ("1", "true") for book in books for each in book.findall("{*}calcPr")
            )
            formulas = _workbook(content, data_only=False) if any(has for has, _ in marks.values()) else None
            exact = SETTINGS_KEY in marks
            return {
                name: list(_unmerged(_rows(values[name], formulas and formulas[name], stale, exact), merged))
                for name, (_, merged) in marks.items()
            }
    except MemoryError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"the file is damaged, or is not an .xlsx workbook: {error.__cause__ or error}") from None


def _marks(sheet: IO[bytes]) -> tuple[bool, list[str]]:
    """Whether a sheet has formulas, and its merged ranges. openpyxl tells neither when it reads row by row."""
    has_formulas, merged = False, []
    for _, element in iterparse(sheet):
        has_formulas |= element.tag.endswith("}f")
        if element.tag.endswith("}mergeCell"):
            merged.append(element.get("ref"))
        element.clear()
    return has_formulas, merged


def _workbook(content: Content, *, data_only: bool) -> Any:
    workbook = openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=data_only, keep_links=False)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs state too few rows, and the rest would be passed over
    return workbook


def _rows(sheet: Any, formulas: Any, stale: bool, exact: bool) -> Iterator[Row]:
    """`stale` says that a formula's 0 is no result, and `exact` that bdam wrote the spaces around a text."""
    sources = formulas.iter_rows() if formulas else itertools.repeat(())
    for number, (row, source) in enumerate(zip(sheet.iter_rows(), sources, strict=False), start=1):
        values = [cell.value if exact and cell.data_type == "s" else _value(cell) for cell in row]
        for column, cell in enumerate(source):
            missing = values[column] is None and row[column].data_type != "str"
            if cell.data_type == "f" and (missing or (stale and values[column] == 0)):
                values[column] = CellError(NEVER_CALCULATED)
        if any(value not in (None, "") for value in values):
            yield number, values


def _unmerged(rows: Iterator[Row], merged: list[str]) -> Iterator[Row]:
    """A cell that is merged down a column holds its value in each of those rows."""
    starting = defaultdict(list)
    for left, top, _, bottom in map(openpyxl.utils.range_boundaries, merged):
        starting[top].append((left - 1, bottom))
    running: dict[int, tuple[Any, int]] = {}
    for number, row in rows:
        running = {column: each for column, each in running.items() if each[1] >= number}
        values = [*row, *[None] * (max(running, default=0) + 1 - len(row))]
        for column, (value, _) in running.items():
            values[column] = value
        running |= {column: (row[column], bottom) for column, bottom in starting[number] if column < len(row)}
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


def render(records: Records) -> bytes:
    """A result opens on its plan. The settings may be longer than a cell, so they run down a sheet of their own."""
    sheets = records.sheets()
    if records.result is not None and not records.plan_only:
        sheets = [
            sheet._replace(name=name) for name, sheet in zip(("plan", "wards"), records.of_plan().sheets(), strict=True)
        ] + sheets
    summary = Sheet("summary", [{"figure": key, "value": value} for key, value in records.figures.items()])
    book = _book([sheets[0], *(sheet for sheet in (summary, records.origins(), *sheets[1:]) if sheet.rows)])
    if records.settings:
        stored, sheet = json.dumps(records.settings), book.create_sheet(SETTINGS_KEY)
        for start in range(0, len(stored), MOST_LETTERS):
            sheet.append([_cell(sheet, stored[start : start + MOST_LETTERS])])
    return _saved(book)


def render_table(sheet: Sheet) -> bytes:
    return _saved(_book([sheet]))


def _book(sheets: list[Sheet]) -> Any:
    for each in sheets:
        if len(each.rows) >= MOST_ROWS:
            raise InputError(f"a sheet holds {MOST_ROWS:,} rows, too few for the {each.name}: export to .csv or .gpkg")
        for text in (text for row in each.rows for pair in row.items() for text in pair if type(text) is str):
            if ILLEGAL_CHARACTERS_RE.search(text) or len(text) > MOST_LETTERS:
                raise InputError(f"{text!r:.60} is too long or holds a control character, for Excel: export to .csv")
    book = openpyxl.Workbook(write_only=True)
    for each in sheets:
        sheet, keys = book.create_sheet(each.name), each.keys()
        sheet.freeze_panes = "A2"
        for column, key in enumerate(keys, start=1):
            widest = max((len(str(row.get(key) or "")) for row in each.rows[:200]), default=0)
            sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = min(max(widest, len(key)) + 3, 45)
        sheet.append([_cell(sheet, key, bold=True) for key in keys])
        for row in each.rows:
            sheet.append([_cell(sheet, row.get(key)) for key in keys])
    return book


def _cell(sheet: Any, value: Any, bold: bool = False) -> Any:
    """openpyxl would make a formula of text that starts with =, and would drop a float's seventeenth digit."""
    if type(value) is float and float(f"{value:.16g}") != value:
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"
        return cell
    if value is None or isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15):
        return value
    if type(value) is str and value[:1].isalnum() and not bold:
        return value
    cell = WriteOnlyCell(sheet, str(value))
    cell.data_type = "s"
    if cell.value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # so that it stays text when the cell is edited too
    if bold:
        cell.font = openpyxl.styles.Font(bold=True)
    return cell


def _saved(book: Any) -> bytes:
    book.save(output := io.BytesIO())
    return output.getvalue()
