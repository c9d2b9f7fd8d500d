"""MATLAB files, whose layout is the author's own: the user says which field plays which role."""

import io
import re
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from bdam.errors import InputError, suggestion
from bdam.formats import limits
from bdam.formats.content import CHUNK, Content, unpacking
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.columns import add_edges
from bdam.formats.tables.table import Table
from bdam.model import checks
from bdam.model.instance import Node

EDGE_ROLES = ("from", "to", "length", "delay", "cost", "destroyable")
SCALARS = ("g1", "g2", "w", "edge_budget", "node_budget")
ROLES = (
    "root",
    "edges",
    "matrix",
    *EDGE_ROLES,
    "x",
    "y",
    "source",
    "target",
    "supply",
    "capacity",
    "protected",
    *SCALARS,
)
PAPER_FIELDS = {"capacity": "nItd", "edge_budget": "nDtr"}
STEP = re.compile(r"\.?([A-Za-z]\w*)|[({](\d{1,9})[)}]|\(:,\s*(\d{1,9})\)")
COMPRESSED = 15  # the type of a packed element


def parse(content: Content, options: Options) -> Draft:
    fields = _Fields(_variables(content.data), _mapping(options))
    draft = Draft(columns={"from": "from", "to": "to"}, format="mat")
    if set(fields.names.values()) & set(PAPER_FIELDS.values()) or "afprob" in content.name.name.lower():
        draft.notes.append("this reader has not been tried on the original afprob2025.mat, which is not public")
    columns = _edge_columns(fields, draft, options)
    size = len(columns["from"])
    for role, column in columns.items():
        if len(column) != size:
            raise InputError(f"there are {size} edges, but {len(column)} values of {role}")
    headings = ["destroy_cost" if role == "cost" else role for role in columns]
    table = Table(headings, list(columns.values()), size, lambda row: f"edge {row + 1}")
    add_edges(draft, table, table.values(0, cells.node_id), table.values(1, cells.node_id), options)
    draft.columns.update(fields.names)
    _add_nodes(draft, fields)
    _add_settings(draft, fields)
    return draft


class _Fields:
    """The value for each role, found by a path such as `prob(3).arcs(:,1)` that starts at the root."""

    def __init__(self, variables: dict[str, Any], names: dict[str, str]) -> None:
        self.root = _followed(variables, names["root"]) if "root" in names else variables
        own = _members(self.root)
        self.names = {role: name for role, name in PAPER_FIELDS.items() if name in own} | names

    def __contains__(self, role: str) -> bool:
        return role in self.names

    def value(self, role: str) -> Any:
        value = _followed(self.root, self.names[role])
        if not scipy.sparse.issparse(value) and np.asarray(value).dtype.kind not in "biuf":
            raise InputError(f"{self.names[role]!r} must hold numbers for the role {role}. {_listing(value)}")
        return value

    def vector(self, role: str) -> list[Any]:
        value = self.value(role)
        value = value.toarray() if scipy.sparse.issparse(value) else np.asarray(value)
        if sum(side > 1 for side in value.shape) > 1:
            raise InputError(
                f"{self.names[role]!r} must be a vector for the role {role}, but its size is {value.shape}"
            )
        return (value.astype(int) if value.dtype == bool else value).ravel().tolist()

    def scalar(self, role: str) -> Any:
        if len(values := self.vector(role)) != 1:
            raise InputError(
                f"{self.names[role]!r} holds {len(values)} values of {role}: pick one with an index, as in (1)"
            )
        return values[0]


def _mapping(options: Options) -> dict[str, str]:
    given = options.field or {}
    if not isinstance(given, Mapping):
        pairs = [
            str(each).partition("=") for each in checks.sequence([given] if isinstance(given, str) else given, "field")
        ]
        given = {role.strip(): name.strip() for role, _, name in pairs}
        if len(given) < len(pairs):
            raise InputError("--field gives one role twice")
    for role, name in given.items():
        if not checks.text(name, f"the field for {checks.choice(role, 'role of --field', ROLES)}"):
            raise InputError(f"--field takes ROLE=NAME, but no name follows {role!r}")
    return dict(given)


def _variables(data: bytes) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("version 7.3 files are not read: in MATLAB, save it again with the option -v7")
    if data.startswith(b"MATLAB"):
        _check_unpacked(data)
    try:
        found = scipy.io.loadmat(io.BytesIO(data))
    except MemoryError:
        raise
    except Exception as error:  # SciPy has no one error for a damaged file
        raise InputError(f"the file is cut off or damaged, or is not a MAT-file: {error}") from None
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _check_unpacked(data: bytes) -> None:
    """Count what the packed variables hold, without keeping any of it."""
    offset, total = 128, 0
    while offset + 8 <= len(data):
        kind, size = struct.unpack_from("<II" if data[126:128] == b"IM" else ">II", data, offset)
        stream, rest = zlib.decompressobj(), data[offset + 8 : offset + 8 + size]
        with unpacking():
            while kind == COMPRESSED and (chunk := stream.decompress(rest, CHUNK)):
                total, rest = total + len(chunk), stream.unconsumed_tail
                limits.check_unpacked(total, len(data))
        offset += 8 + size


def _opened(value: Any) -> Any:
    """A cell that holds one thing stands for that thing."""
    while isinstance(value, np.ndarray) and value.dtype == object and value.size == 1:
        value = value.flat[0]
    return value


def _members(value: Any) -> tuple[str, ...]:
    return tuple(value) if isinstance(value, dict) else getattr(getattr(value, "dtype", None), "names", None) or ()


def _listing(value: Any) -> str:
    def size(name: str) -> str:
        member = value[name] if isinstance(value, dict) else value.flat[0][name]
        return f" ({'×'.join(map(str, member.shape))})" if hasattr(member, "shape") else ""

    names = _members(value) if np.size(value) else ()
    return f"Its fields are: {', '.join(name + size(name) for name in names)}" if names else "It has no fields"


def _followed(value: Any, path: str) -> Any:
    offset = 0
    while offset < len(path):
        if not (step := STEP.match(path, offset)):
            raise InputError(f"{path!r} is not a path such as name, prob(3).arcs or arcs(:,1)")
        name, index, column = step.groups()
        here = repr(path[:offset]) if offset else "the file or its root"
        if name is None:
            value = _indexed(value, int(index or column), here, by_column=index is None)
        elif name not in _members(value := _opened(value)):
            raise InputError(f"{here} has no field {name!r}{suggestion(name, _members(value))}. {_listing(value)}")
        elif isinstance(value, dict):
            value = value[name]
        elif value.size != 1:
            raise InputError(f"{here} holds {value.size} records: pick one with an index, as in (1)")
        else:
            value = value.flat[0][name]
        offset = step.end()
    return _opened(value)


def _indexed(value: Any, index: int, here: str, *, by_column: bool) -> Any:
    """As in MATLAB, indices start at 1 and run down the columns."""
    if not isinstance(value, np.ndarray) or (by_column and value.ndim != 2):
        raise InputError(f"{here} is not an array that takes this index")
    if not 1 <= index <= (most := value.shape[1] if by_column else value.size):
        raise InputError(f"{here} has the indices 1 to {most}, not {index}")
    return value[:, index - 1] if by_column else _opened(value.ravel(order="F")[index - 1 : index])


def _edge_columns(fields: _Fields, draft: Draft, options: Options) -> dict[str, list[Any]]:
    if ("edges" in fields) + ("matrix" in fields) + ("from" in fields or "to" in fields) != 1 or (
        ("from" in fields) != ("to" in fields)
    ):
        raise InputError(
            "say where the edges are with one of --field edges=NAME, --field matrix=NAME, or --field from=NAME and "
            f"--field to=NAME. {_listing(fields.root)}"
        )
    columns: dict[str, list[Any]] = {}
    if "matrix" in fields:
        columns = _matrix_columns(fields, draft, options)
    elif "edges" in fields:
        rows = fields.value("edges")
        if scipy.sparse.issparse(rows) or rows.ndim != 2 or rows.shape[1] not in (2, 3):
            raise InputError(
                f"{fields.names['edges']!r} must have the columns from, to and perhaps length, but its size is "
                f"{rows.shape}: name its columns one by one, as in --field 'from={fields.names['edges']}(:,1)'"
            )
        columns = dict(zip(EDGE_ROLES, rows.T.tolist(), strict=False))
    return columns | {role: fields.vector(role) for role in EDGE_ROLES if role in fields}


def _matrix_columns(fields: _Fields, draft: Draft, options: Options) -> dict[str, list[Any]]:
    """Entry (i, j) is the length from node i to node j, and 0, Inf or NaN means no edge. Edges come row by row."""
    value = fields.value("matrix")
    if value.ndim != 2 or value.shape[0] != value.shape[1]:
        raise InputError(f"{fields.names['matrix']!r} must be a square matrix, but its size is {value.shape}")
    limits.check_nodes(value.shape[0])
    matrix = scipy.sparse.csr_array(value, dtype=float)
    matrix.data[np.isnan(matrix.data) | np.isposinf(matrix.data)] = 0
    matrix.eliminate_zeros()
    if (matrix != matrix.T).nnz == 0 and not options.directed:
        matrix, draft.settings["directed"] = scipy.sparse.triu(matrix, format="csr"), False
    elif scipy.sparse.tril(matrix, -1).nnz and scipy.sparse.triu(matrix, 1).nnz:
        draft.settings["directed"] = True
    entries = matrix.sorted_indices().tocoo()
    columns = {"from": (entries.row + 1).tolist(), "to": (entries.col + 1).tolist()}
    return columns if (entries.data == 1).all() else columns | {"length": entries.data.tolist()}  # 1 only marks an edge


def _add_nodes(draft: Draft, fields: _Fields) -> None:
    draft.nodes = [Node(node) for node in sorted(draft.ends(), key=float)]
    if "x" not in fields and "y" not in fields:
        return
    x, y = (fields.vector(role) if role in fields else [] for role in "xy")
    placed = [Node(str(number), *point) for number, point in enumerate(zip(x, y, strict=False), start=1)]
    if len(x) != len(y) or not draft.ends().keys() <= {node.id for node in placed}:
        raise InputError(f"x and y need a value for each node, numbered from 1, but have {len(x)} and {len(y)} values")
    draft.nodes = placed


def _add_settings(draft: Draft, fields: _Fields) -> None:
    settings = draft.settings
    settings.update({role: fields.scalar(role) for role in SCALARS if role in fields})
    settings.update({role: cells.node_id(fields.scalar(role)) for role in ("source", "target") if role in fields})
    if "protected" in fields:
        settings["protected"] = _node_list(fields, "protected", draft)
    if "supply" in fields:
        if "capacity" not in fields:
            raise InputError("supply nodes need their capacity: give --field capacity=NAME")
        hubs, rooms = _node_list(fields, "supply", draft), fields.vector("capacity")
        if len(rooms) not in (1, len(hubs)):
            raise InputError(f"there are {len(hubs)} supply nodes, but {len(rooms)} capacities")
        settings["supply"] = dict(zip(hubs, rooms * len(hubs), strict=False))
    elif "capacity" in fields:
        draft.notes.append(f"the capacity in {fields.names['capacity']!r} is not used without --field supply=NAME")


def _node_list(fields: _Fields, role: str, draft: Draft) -> list[str]:
    """Node numbers, or a 0 or 1 for every node."""
    values = fields.vector(role)
    if len(values) >= max(len(draft.nodes), 3) and set(values) <= {0, 1}:
        return [str(number) for number, marked in enumerate(values, start=1) if marked]
    if len(set(values)) < len(values):
        raise InputError(f"{fields.names[role]!r} names a node twice: it must hold node numbers, or a 0 or 1 for each")
    return list(map(cells.node_id, values))
