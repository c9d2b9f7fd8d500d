"""Ids that people typed. They stay as typed, but a likely slip is refused, since it splits one node in two."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from bdam.formats.draft import Draft
from bdam.formats.naming import folded
from bdam.formats.options import Options
from bdam.formats.tables import cells

UNSEEN = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None})
ACCENTS = re.compile("[\u0300-\u036f]")
SCIENTIFIC = re.compile(r"\d(\.\d+)?[eE]\+?\d\d?")  # as R writes 100000
SPREADSHEET_DAMAGE = re.compile(r"#(DIV/0!|N/A|REF!|VALUE!|NAME\?|NUM!)|\d([.,]\d+)?E\+\d\d")


def respelled(ids: Iterable[str], draft: Draft, options: Options) -> list[str]:
    """Ids that no reader could tell apart, such as é as one character or as two, take the first spelling."""
    if draft.exported:
        return list(ids)
    spelling = _loose if options.look_alikes == "same" else _visible
    first = {spelling(node): node for node in (*draft.ends(), *(node.id for node in draft.nodes))}
    return [first.setdefault(spelling(node), node) for node in ids]


def check_spelling(draft: Draft, options: Options) -> None:
    if not draft.typed_ids or options.look_alikes == "distinct":
        return
    doubts = draft.notes if draft.exported else draft.problems  # a stored problem must open as it was written
    words = [node.id for node in draft.nodes if not node.id.isdigit()]
    lone_blank = words if len(words) == 1 < len(draft.nodes) - 1 and cells.is_blank(words[0]) else []
    if damaged := [node for node in words if SPREADSHEET_DAMAGE.fullmatch(node)] or lone_blank:
        doubts.append(
            f"{damaged[0]!r} looks like an id that a spreadsheet has lost or damaged: mend it, or give --look-alikes "
            "distinct if it is one node"
        )
    seen: dict[str, str] = {}
    for node in draft.nodes:
        if (first := seen.setdefault(_loose(node.id), node.id)) != node.id:
            doubts.append(
                f"the ids {first!r} and {node.id!r} look alike: give --look-alikes same if such ids are one node, or "
                "--look-alikes distinct"
            )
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
