"""Ids that people typed. They stay as typed, but a likely slip is pointed out, since it splits one node in two."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from bdam.formats.draft import Draft
from bdam.formats.naming import folded
from bdam.formats.tables import cells

UNSEEN = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None})
ACCENTS = re.compile("[\u0300-\u036f]")
SCIENTIFIC = re.compile(r"\d(\.\d+)?[eE]\+?\d\d?")  # as R writes 100000
SPREADSHEET_DAMAGE = re.compile(r"#(DIV/0!|N/A|REF!|VALUE!|NAME\?|NUM!)|\d([.,]\d+)?E\+\d\d")


def respelled(ids: Iterable[str], draft: Draft) -> list[str]:
    """Ids that no reader could tell apart, such as é as one character or as two, take the first spelling."""
    if draft.exported:
        return list(ids)
    first = {_visible(node): node for node in (*draft.ends(), *(node.id for node in draft.nodes))}
    return [first.setdefault(_visible(node), node) for node in ids]


def note_slips(draft: Draft) -> None:
    ids = draft.ends()
    words = [node for node in ids if not node.isdigit()]
    if damaged := [node for node in words if SPREADSHEET_DAMAGE.fullmatch(node)]:
        draft.notes.append(f"{damaged[0]!r} is read as a node, but looks like an id that a spreadsheet has damaged")
    elif len(words) == 1 < len(ids) - 1 and cells.is_blank(words[0]):
        draft.notes.append(f"{words[0]!r} is read as a node, though every other id is a number")
    seen: dict[str, str] = {}
    for node in ids:
        if seen.setdefault(loose := _loose(node), node) != node:
            draft.notes.append(f"{seen[loose]!r} and {node!r} look alike, but are read as two nodes")
            return


def _visible(node: str) -> str:
    return node if node.isascii() else unicodedata.normalize("NFC", node).translate(UNSEEN)


def _loose(node: str) -> str:
    """What "Mill", "mill.", "#Mill" and "Míll" have in common, or "7", "07", "7.0" and "7e+00"."""
    if SCIENTIFIC.fullmatch(node):
        node = f"{Decimal(node):f}"
    text = node if node.isascii() and node.isdigit() else folded(node).replace("’", "'").lstrip("#'").rstrip(".,;")
    if not text.lstrip("+")[:1].isdigit():
        return ACCENTS.sub("", unicodedata.normalize("NFD", text))
    return re.sub(r"[.,]0+$|(?<=\.\d)0+$", "", text).lstrip("+0") or "0"
