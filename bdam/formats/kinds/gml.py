"""GML, as the Topology Zoo has it. Nodes go by `id`, since labels repeat, and parallel edges need no declaration."""

import html
import re
from typing import Any, NamedTuple

from bdam.errors import InputError, located
from bdam.formats import limits
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.graphs import graph_draft

TOKEN = re.compile(r'\n|"[^"]*"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
KEY = re.compile(r"[^\W\d]\S*")
ENTITY = re.compile(r"&#?\w{1,8};")


class Block(NamedTuple):
    """What stands between a pair of brackets. A value is text or a block."""

    line: int
    pairs: list[tuple[str, Any]]

    def blocks(self, name: str) -> list["Block"]:
        return [value for key, value in self.pairs if key.lower() == name and isinstance(value, Block)]

    def attributes(self) -> dict[str, Any]:
        """A repeated key gives a list. Coordinates are lifted out of a drawing program's `graphics` block."""
        found: dict[str, Any] = {}
        for key, value in self.pairs:
            if not isinstance(value, Block):
                key = key.lower() if key.lower() in ("id", "source", "target", "directed") else key
                earlier = found.get(key, [])
                found[key] = [*(earlier if isinstance(earlier, list) else [earlier]), value] if key in found else value
        for block in self.blocks("graphics"):
            found = {key: value for key, value in block.pairs if key in ("x", "y")} | found
        return found


def parse(content: Content, options: Options) -> Draft:
    graphs = _top_block(content.text).blocks("graph")
    if len(graphs) != 1:
        raise InputError(f"expected one 'graph [ … ]', but found {len(graphs)}")
    node_blocks, edge_blocks = graphs[0].blocks("node"), graphs[0].blocks("edge")
    nodes, edges = [], []
    for block in node_blocks:
        attributes = block.attributes()
        nodes.append((_taken(attributes, "id", block), attributes))
    for block in edge_blocks:
        attributes = block.attributes()
        edges.append((_taken(attributes, "source", block), _taken(attributes, "target", block), attributes))
    with located("'directed'"):
        directed = cells.flag(graphs[0].attributes().get("directed", 0))
    lines = [block.line for block in node_blocks], [block.line for block in edge_blocks]
    return graph_draft(nodes, edges, Draft(settings={"directed": directed}, format="gml"), options, lines)


def _taken(attributes: dict[str, Any], key: str, block: Block) -> str:
    if not isinstance(attributes.get(key), str):
        raise InputError(f"line {block.line}: this {'node' if key == 'id' else 'edge'} must have one {key}")
    return attributes.pop(key)


def _top_block(text: str) -> Block:
    stack, key, line = [Block(1, [])], None, 1
    for match in TOKEN.finditer(text.replace("\r\n", "\n").replace("\r", "\n")):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            raise InputError(f"line {line}: expected a {'value' if key else 'key'}, but found {token!r:.60}")
        elif token == "[":
            stack[-1].pairs.append((key, block := Block(line, [])))
            stack.append(block)
            limits.check_nesting(len(stack) - 1)
            key = None
        else:
            stack[-1].pairs.append((key, _unquoted(token) if token[0] == '"' else token))
            key, line = None, line + token.count("\n")
    if len(stack) > 1:
        raise InputError(f"the bracket opened on line {stack[-1].line} is never closed, so the file is cut off")
    return stack[0]


def _unquoted(token: str) -> str:
    return ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
