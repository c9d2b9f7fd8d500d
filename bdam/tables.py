"""Tables of text, for a terminal and as Markdown. Cells come formatted, and `right` lists columns by position."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

Rows = Iterable[Sequence[str]]
GLUE = "\N{NO-BREAK SPACE}"  # keeps an item on one line while its list is wrapped


def printable(words: str) -> str:
    """Names come from users' files, and must not steer the terminal or start a line of their own."""
    return "".join(letter if letter.isprintable() or letter == GLUE else repr(letter)[1:-1] for letter in words)


def aligned(header: Sequence[str], rows: Rows, right: Collection[int] = (), wrap: int | None = None) -> str:
    """The last column is wrapped at `wrap` characters."""
    cells = [[printable(cell) for cell in row] for row in [header, *rows]]
    widths = [*[None] * (len(header) - 1), wrap]
    text = _rendered(cells, right, tablefmt="plain", maxcolwidths=widths if wrap else None, break_on_hyphens=False)
    return text.replace(GLUE, " ")


def markdown(header: Sequence[str], rows: Rows, right: Collection[int] = ()) -> str:
    cells = [[markdown_text(cell) for cell in row] for row in [header, *rows]]
    return _rendered(cells, right, tablefmt="pipe", headers="firstrow")


def markdown_text(words: str) -> str:
    return re.sub(r"[\\`*_\[\]<&|~$]", r"\\\g<0>", printable(words))


def _rendered(cells: list[list[str]], right: Collection[int], **style: Any) -> str:
    from tabulate import tabulate  # a plain solve prints no table, and should not wait for this import

    sides = ["right" if column in right else "left" for column in range(len(cells[0]))]
    return tabulate(cells, disable_numparse=True, colalign=sides, **style)
