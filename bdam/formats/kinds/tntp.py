"""The TNTP format of the Transportation Networks for Research collection, with its node file."""

import re
from pathlib import Path

from bdam.errors import InputError
from bdam.formats import limits
from bdam.formats.content import Content, naming_file
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables.columns import add_edges, add_nodes
from bdam.formats.tables.rows import Row, table_of, whole_number
from bdam.formats.tables.table import Table, key_of
from bdam.model.instance import Node

HEADINGS = (
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
)
TAG = re.compile(r"<([^>]*)>(.*)")


def parse(content: Content, options: Options) -> Draft:
    tags, headings, links = _sections(content)
    limits.check_nodes(tags.get("numberofnodes", 0))
    declared = tags.get("numberoflinks", len(links))
    if len(links) != declared:
        cause = ", so the file is cut off" if len(links) < declared else ""
        raise InputError(f"<NUMBER OF LINKS> is {declared}, but there are {len(links)}{cause}")
    widest = max((len(row) for _, row in links), default=0)
    table = table_of([*headings, *(f"column {k + 1}" for k in range(len(headings), widest))], links, options)
    tails, heads = (table.values(column, lambda word: str(whole_number(word or ""))) for column in (0, 1))
    draft = Draft(settings={"directed": True}, columns={"from": headings[0], "to": headings[1]})
    add_edges(draft, table, tails, heads, options)
    first_through = tags.get("firstthrunode", 0)
    draft.nodes = [Node(node, through=int(node) >= first_through) for node in sorted({*tails, *heads}, key=int)]
    if len(zones := {node.id for node in draft.nodes if int(node.id) <= tags.get("numberofzones", -1)}) < len(
        draft.nodes
    ):
        draft.zones = zones
    if options.nodes is None and (beside := _node_file(content.path)):
        _add_coordinates(draft, beside, options)
    return draft


def node_table(content: Content, options: Options) -> Table:
    """A header, which may be missing, then the id, X and Y of a node on each line."""
    rows = [(line, text.replace(";", " ").split()[:3]) for line, text in content.lines() if text[0] not in "~<;"]
    return table_of(["node", "X", "Y"], rows if rows and rows[0][1][0].isdigit() else rows[1:], options)


def _sections(content: Content) -> tuple[dict[str, int], list[str], list[Row]]:
    tags: dict[str, int] = {}
    header: list[str] = []
    tabbed = closed = False
    links: list[Row] = []
    for line, text in content.lines():
        if tag := TAG.match(text):
            key = key_of(tag[1])
            if key in ("numberofzones", "numberofnodes", "numberoflinks", "firstthrunode"):
                tags[key] = whole_number(tag[2].partition("~")[0].strip(), line)
            elif key == "totalodflow":
                raise InputError("this is a TNTP file of trips: the network is in the one that ends in _net.tntp")
        elif text.startswith("~"):
            named = _cells(text[1:])
            if not links and len(named) > 3 and re.match("init|tail|from", key_of(named[0])):
                header = named if "length" in map(key_of, named) else []
                tabbed = "\t" in text
        else:
            row = _cells(text)
            if closed and ";" not in text and len(row) <= len(links[0][1]) and not content.ends_its_line:
                raise InputError(f"line {line} does not end with ';' as the other links do, so the file is cut off")
            if len(row) < 4:
                raise InputError(f"line {line}: expected a link's tail, head, capacity and length, not {text!r:.60}")
            closed = ";" in text
            links.append((line, row))
    if not tags:
        raise InputError(
            "there is no <NUMBER OF LINKS> line, so this is not a TNTP network, whose name ends in _net.tntp"
        )
    fits = header and (tabbed or (links and len(header) == len(links[0][1])))  # a heading may hold spaces
    return tags, header if fits else list(HEADINGS), links


def _cells(text: str) -> list[str]:
    """Tabs separate the cells where there are any, since a cell may be empty."""
    body, _, rest = text.partition(";")
    if rest.strip() and not rest.lstrip().startswith("~") and body.strip()[:1].isdigit():
        raise InputError(f"expected one link a line, but found {text!r:.80}")
    row = [cell.strip() for cell in body.strip().split("\t")]
    shifted = len(row) < 4 or (row[0][:1].isdigit() and (not row[1] or any(" " in cell for cell in row)))
    return body.split() if shifted else row


def _node_file(path: Path) -> Path | None:
    for word in ("_node.", "_nodes.", "_Node.", "_Nodes."):
        beside = path.with_name(re.sub(r"_net\.", word, path.name, flags=re.IGNORECASE))
        if beside != path and beside.is_file():
            return beside
    return None


def _add_coordinates(draft: Draft, path: Path, options: Options) -> None:
    """The user did not ask for this file, so a fault in it does not stop the solve."""
    try:
        with naming_file(path):
            table = node_table(Content(path, options.encoding), options)
            add_nodes(draft, table, table.values(0, lambda word: str(whole_number(word))), options)
    except InputError as error:
        draft.notes.append(f"the node file is not read: {error}")
    else:
        draft.columns["nodes"] = path.name
