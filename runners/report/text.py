"""A table as CSV, as Markdown, and for a terminal."""

import textwrap

from bdam.tables import aligned, markdown, markdown_text, printable
from runners.study.tables import Findings, Table, shortened

TERMINAL_ROWS, TERMINAL_CELL = 40, 100


def as_markdown(table: Table) -> str:
    return f"{markdown(table.headers, table.shown(), table.numeric)}\n\n{markdown_text(table.stamp)}"


def summary(found: Findings) -> str:
    """The verdict comes last, where the terminal leaves it in view."""
    blocks = []
    for section in sorted(found.sections, key=lambda section: bool(section.lines)):
        blocks += [_for_terminal(table) for table in section.tables if table.headline]
        blocks += [textwrap.fill(printable(line), 120) for line in section.lines]
    return "\n\n".join([*blocks, *map(printable, found.notices)])


def _for_terminal(table: Table) -> str:
    rows = [[shortened(cell, TERMINAL_CELL) for cell in row] for row in table.shown(TERMINAL_ROWS)]
    more = len(table.rows) - TERMINAL_ROWS
    rest = [f"... and {more:,} more rows, in report/{table.name}.csv"] if more > 0 else []
    stamp = textwrap.wrap(printable(table.stamp), 120)
    return "\n".join([printable(table.title), aligned(table.headers, rows, table.numeric), *rest, *stamp])
