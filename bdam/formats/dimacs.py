"""The shortest-path format of the 9th DIMACS Challenge, with an optional delay after each length."""

from bdam.errors import InputError
from bdam.formats import limits
from bdam.formats.columns import add_edges
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.rows import Row, table_of, whole_number
from bdam.formats.table import Table
from bdam.model.instance import Node

TERMINALS = {"s": "source", "t": "target"}


def parse(content: Content, options: Options) -> Draft:
    draft, declared = Draft(settings={"directed": True}, format="dimacs"), None
    arcs: list[Row] = []
    for line, text in content.lines():
        kind, *words = text.split()
        kind = kind.lower()
        if kind == "a" and declared:
            arcs.append((line, words))
        elif kind == "p" and not declared:
            declared = _problem_line(line, words)
        elif kind == "n" and len(words) == 2 and words[1].lower() in TERMINALS:
            role, node = TERMINALS[words[1].lower()], str(whole_number(words[0], line))
            if draft.settings.setdefault(role, node) != node:
                raise InputError(f"line {line}: a second {role} is named")
        elif not kind.startswith(("c", "#", "%")):
            expected = "an arc 'a TAIL HEAD LENGTH'" if declared else "'p sp NODES ARCS'"
            raise InputError(f"line {line}: expected {expected} or a comment 'c …', but found {text!r:.60}")
    if not declared:
        raise InputError("there is no line 'p sp NODES ARCS', so the file is cut off or is not DIMACS")
    node_count, arc_count = declared
    if len(arcs) != arc_count:
        cause = f": the file is cut off after line {line}" if len(arcs) < arc_count else ""
        raise InputError(f"the 'p' line declares {arc_count} arcs, but there are {len(arcs)}{cause}")
    table = _arc_table(arcs, options)
    tails, heads = (_ends(table, column, node_count) for column in (0, 1))
    add_edges(draft, table, tails, heads, options)
    draft.nodes = [Node(node) for node in sorted({*tails, *heads}, key=int)]
    if not content.ends_its_line and kind == "a":
        draft.notes.append(f"line {line} has no line end: if the file was cut off there, its last number is wrong")
    return draft


def coordinates(content: Content) -> Table:
    """A .co file, whose lines are 'v ID X Y' in millionths of a degree."""
    rows = [(line, text.split()[1:]) for line, text in content.lines() if text[0] in "vV"]
    table = table_of(["id", "x", "y"], rows, Options(decimal="point"))
    for column in (1, 2):
        table.columns[column] = [value / 1e6 for value in table.numbers(column, signed=True, needed=True)]
    table.used.clear()
    return table


def _problem_line(line: int, words: list[str]) -> tuple[int, int]:
    if len(words) != 3 or words[0].lower() != "sp":
        raise InputError(f"line {line}: expected 'p sp NODES ARCS', but found {' '.join(['p', *words])!r:.60}")
    nodes, arcs = (whole_number(word, line) for word in words[1:])
    limits.check_nodes(nodes)
    return nodes, arcs


def _arc_table(arcs: list[Row], options: Options) -> Table:
    width = 4 if arcs and len(arcs[0][1]) == 4 else 3
    headings = ["tail", "head", "length", "delay"][:width]
    for line, words in arcs:
        if len(words) != width:
            cause = ", so the file is cut off" if len(words) < width and line == arcs[-1][0] else ""
            raise InputError(
                f"line {line}: expected 'a {' '.join(headings).upper()}', but found {len(words)} values{cause}"
            )
    return table_of(headings, arcs, options)


def _ends(table: Table, column: int, node_count: int) -> list[str]:
    """Ids count from 1, or from 0 in some collections."""

    def checked(word: str) -> str:
        if (node := whole_number(word)) > node_count:
            raise InputError(f"node {node} is beyond the {node_count} nodes that the 'p' line declares")
        return str(node)

    return table.values(column, checked)
