"""A table as CSV, as Markdown, and for a terminal."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from runners.rows import csv_cell
from runners.study.tables import Findings, Table

TERMINAL_ROWS, TERMINAL_CELL = 40, 100


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """At full precision."""
    text = io.StringIO()
    csv.writer(text).writerows([csv_cell(cell) for cell in row] for row in [header, *rows])
    return text.getvalue()


def as_markdown(table: Table) -> str:
    lines = [
        [_markdown(column.header) for column in table.columns],
        ["---:" if column.numeric else "---" for column in table.columns],
        *([_markdown(cell) for cell in row] for row in table.shown()),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + f"\n\n{_markdown(table.stamp)}"


def summary(found: Findings) -> str:
    return "\n\n".join([*(_aligned(table) for table in found.tables if table.headline), *found.notices])


def _aligned(table: Table) -> str:
    lines = [
        [column.header for column in table.columns],
        *([_shortened(one_line(cell)) for cell in row] for row in table.shown(TERMINAL_ROWS)),
    ]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    aligned = [
        "  ".join(
            cell.rjust(width) if column.numeric else cell.ljust(width)
            for cell, width, column in zip(line, widths, table.columns, strict=True)
        ).rstrip()
        for line in lines
    ]
    more = len(table.rows) - TERMINAL_ROWS
    rest = [f"... and {more:,} more rows, in report/{table.name}.csv"] if more > 0 else []
    return "\n".join([table.title, *aligned, *rest, *textwrap.wrap(one_line(table.stamp), 120)])


def one_line(text: str) -> str:
    """Without line breaks, or control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _shortened(text: str) -> str:
    return text if len(text) <= TERMINAL_CELL else text[: TERMINAL_CELL - 3] + "..."


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<&|~$]", r"\\\g<0>", one_line(text))
