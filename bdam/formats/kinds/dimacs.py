"""The shortest-path format of the 9th DIMACS Challenge, with an optional delay after each length."""

from collections.abc import Iterator
from itertools import chain, islice

from bdam.errors import InputError
from bdam.formats import limits
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables.columns import add_edges
from bdam.formats.tables.rows import Row, table_of, whole_number
from bdam.formats.tables.table import Table
from bdam.model.instance import Node

HEADINGS = ("tail", "head", "length", "delay")
TERMINALS = {"s": "source", "t": "target"}


def parse(content: Content, options: Options) -> Draft:
    draft = Draft(settings={"directed": True}, columns={"from": "tail", "to": "head"}, format="dimacs")
    declared: list[int] = []
    arcs = _arcs(content, draft, declared)
    first = list(islice(arcs, 1))
    table = table_of(HEADINGS[: len(first[0][1]) if first else 3], chain(first, arcs), options)

    def node(word: str) -> str:
        """Ids count from 1, or from 0 in some collections."""
        if (number := whole_number(word)) > declared[0]:
            raise InputError(f"node {number} is beyond the {declared[0]} nodes that the 'p' line declares")
        return word if word[0] != "0" else str(number)

    tails, heads = table.values(0, node), table.values(1, node)
    add_edges(draft, table, tails, heads, options)
    draft.nodes = [Node(node) for node in sorted({*tails, *heads}, key=int)]
    return draft


def _arcs(content: Content, draft: Draft, declared: list[int]) -> Iterator[Row]:
    """On the way, the source and the target go to the draft, and the counts of nodes and arcs to `declared`."""
    count = width = 0
    lines = content.lines()
    for line, text in lines:
        kind, *words = text.split()
        kind = kind.lower()
        if kind == "a" and declared:
            width, count = width or (4 if len(words) == 4 else 3), count + 1
            if len(words) != width:
                cause = ", so the file is cut off" if len(words) < width and not next(lines, None) else ""
                expected = " ".join(HEADINGS[:width]).upper()
                raise InputError(f"line {line}: expected 'a {expected}', but found {len(words)} values{cause}")
            yield line, words
        elif kind == "p" and not declared:
            if len(words) != 3 or words[0].lower() != "sp":
                raise InputError(f"line {line}: expected 'p sp NODES ARCS', but found {text!r:.60}")
            declared += (whole_number(word, line) for word in words[1:])
            limits.check_nodes(declared[0])
        elif kind == "n" and len(words) == 2 and words[1].lower() in TERMINALS:
            role, node = TERMINALS[words[1].lower()], str(whole_number(words[0], line))
            if draft.settings.setdefault(role, node) != node:
                raise InputError(f"line {line}: a second {role} is named")
        elif not kind.startswith(("c", "#", "%")):
            expected = "an arc 'a TAIL HEAD LENGTH'" if declared else "'p sp NODES ARCS'"
            raise InputError(f"line {line}: expected {expected} or a comment 'c …', but found {text!r:.60}")
    if not declared:
        raise InputError("there is no line 'p sp NODES ARCS', so the file is cut off or is not DIMACS")
    if count != declared[1]:
        cause = f": the file is cut off after line {line}" if count < declared[1] else ""
        raise InputError(f"the 'p' line declares {declared[1]} arcs, but there are {count}{cause}")
    if not content.ends_its_line and kind == "a":
        draft.notes.append(f"line {line} has no line end: if the file was cut off there, its last number is wrong")


def coordinates(content: Content, options: Options) -> Table:
    """A .co file, whose lines are 'v ID X Y' in millionths of a degree."""
    rows = ((line, text.split()[1:]) for line, text in content.lines() if text[0] in "vV")
    table = table_of(["id", "longitude", "latitude"], rows, Options(decimal="point"))
    for column in (1, 2):
        table.columns[column] = [value / 1e6 for value in table.numbers(column, signed=True, needed=True)]
    table.used.clear()
    return table
