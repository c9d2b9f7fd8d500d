"""Plain lists of `u v length` without a header, and with or without a first line that counts nodes and edges."""

import csv
import re

from bdam.errors import InputError
from bdam.formats import limits
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.options import MEASURES, Options
from bdam.formats.tables import cells
from bdam.formats.tables.columns import add_edges, edge_ends, ends_in
from bdam.formats.tables.headers import names_ends
from bdam.formats.tables.rows import Row, table_of
from bdam.formats.tables.table import Table

NO_HEADER = "If the file has a header, name its columns with --from-column, --to-column and --length"


def parse(content: Content, options: Options) -> Draft:
    """Columns are named by their numbers, from 1."""
    lines = [(line, text) for line, text in content.lines() if text[0] not in "#%" and text.strip(",;|\t ")]
    separator = _separator([text for _, text in lines[:100]])
    rows: list[Row] = [(line, _split(text, separator)) for line, text in lines]
    draft = Draft(format="edgelist")
    rows = _without_counts(rows, draft, options)
    if options.format is None and _is_matrix(rows):
        raise InputError(
            "this looks like a matrix of distances, which is not read: list its edges, or save it as Matrix Market. "
            "If each line is an edge after all, give --format edgelist"
        )
    table = _table(rows, options)
    if len(table.headings) == 2 and names_ends(rows[0][1], Options()) and options.format is None:
        draft.problems.append(
            f"line {rows[0][0]} could be a header or an edge: give --from-column and --to-column if it is a header, "
            "or --format edgelist"
        )
    if separator == ";" and not table.sure:
        table.mark = ","
    if options.from_column or options.to_column:
        tails, heads = edge_ends(table, options, draft)
    else:
        tails, heads = ends_in(table, 0, 1, draft, options)
    spare = [column for column in range(len(table.headings)) if column not in table.used]
    if len(spare) == 1 and options.length in (None, "length"):
        table.headings[spare[0]] = "length"
    add_edges(draft, table, tails, heads, options)
    if "length" not in draft.columns and options.length is None and len(spare) > 1:
        draft.problems.append(f"there are {len(table.headings)} columns: give the lengths' number, as in --length 3")
    return draft


def _separator(lines: list[str]) -> str | None:
    """None stands for any run of spaces. A comma comes last, since it may be a decimal mark."""
    for separator in ";|":
        if all(separator in text for text in lines[1:] or lines):
            return separator
    if all("\t" in text for text in lines[1:] or lines):
        return "\t"
    commas = min((text.count(",") for text in lines[1:] or lines), default=0)
    return "," if commas > 1 or (commas and all(len(text.replace(", ", ",").split()) < 3 for text in lines)) else None


def _split(text: str, separator: str | None) -> list[str]:
    if separator is None and '"' not in text:
        return text.partition(" #")[0].split()
    try:
        row = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{text!r:.60} cannot be split into cells: {error}") from None
    while row and not row[-1].strip():
        row.pop()
    return [cell.strip() for cell in row]


def _without_counts(rows: list[Row], draft: Draft, options: Options) -> list[Row]:
    """A first line `NODES EDGES` is checked against the rest. Lists that begin so are undirected by custom."""
    first = " ".join(rows[0][1]).split() if rows else []
    if (
        len(rows) < 2
        or len(first) != 2
        or not all(word.isascii() and word.isdigit() and len(word) < 19 for word in first)
    ):
        return rows
    nodes, edges = map(int, first)
    if len(rows[1][1]) == 2:  # then it may be an edge like the others
        ids = {end for _, row in rows[1:] for end in row}
        if edges != len(rows) - 1 or nodes < len(ids) or (options.format is not None and ids.issuperset(first)):
            return rows
        if ids.issuperset(first):
            draft.problems.append(
                f"line {rows[0][0]} could count the nodes and edges, or be an edge: start it with '# ' if it counts, "
                "or give --format edgelist"
            )
    limits.check_nodes(nodes)
    if edges != len(rows) - 1:
        cause = "the file is cut off" if edges >= len(rows) else "the count is wrong"
        raise InputError(
            f"line {rows[0][0]} declares {edges} edges, but {len(rows) - 1} follow: {cause}, or that line is an edge "
            "without a length"
        )
    if nodes < (met := len({end for _, row in rows[1:] for end in row[:2]})):
        raise InputError(
            f"line {rows[0][0]} declares {nodes} nodes, but the edges have {met}: is it an edge without a length?"
        )
    draft.settings["directed"] = False
    return rows[1:]


def _is_matrix(rows: list[Row]) -> bool:
    """Square with nothing on its diagonal, or with the same names along its top and down its side."""
    size = len(rows)
    if size < 3 or len(rows[-1][1]) not in (size, size - 1):
        return False
    if all(
        len(row) == size and re.fullmatch(r"0([.,]0*)?|-|inf|nan?|", row[k].lower()) for k, (_, row) in enumerate(rows)
    ):
        return True
    names = [row[0] for _, row in rows[1:] if row]
    return len(set(names)) == size - 1 and list(rows[0][1]) in (names, ["", *names]) and len(rows[1][1]) == size


def _table(rows: list[Row], options: Options) -> Table:
    if not rows:
        raise InputError("the file holds nothing but comments")
    line, first = rows[0]
    width = len(first)
    if len(rows) > 1 and names_ends(first, options) and all(len(row) == width + 1 for _, row in rows[1:]):
        raise InputError(
            f"line {rows[1][0]} has one value more than the header: if the first values are row names, as R writes "
            "them, give them a heading, or write the file with row.names = FALSE"
        )
    numbered = len(rows) > 2 and all(any(map(cells.is_number, row)) for _, row in rows[1:100])
    if width < 2 or ((width > 2 or numbered) and not any(map(cells.is_number, first[2:] if width == 3 else first))):
        raise InputError(f"line {line}: expected 'U V LENGTH' or a known header, but found {first!r:.100}. {NO_HEADER}")
    for name in (options.from_column, options.to_column, options.length):
        if name is not None and name not in ("length", *MEASURES) and not name.isdigit():
            raise InputError(f"no header with the column {name!r} is found: the first row is {first!r:.100}")
    for other, row in rows:
        if len(row) != width:
            raise InputError(
                f"line {other} has {len(row)} values, but line {line} has {width}: a value is missing or one too many, "
                f"or the file is cut off. {NO_HEADER}"
            )
    return table_of([str(column + 1) for column in range(width)], rows, options)
