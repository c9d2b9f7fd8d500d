"""Matrix Market. The entry in row i and column j is the length from node i to node j, counting from 1."""

import io

import numpy as np
import scipy.io
import scipy.sparse

from bdam.errors import InputError
from bdam.formats import limits
from bdam.formats.content import Content
from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables.columns import add_edges, ends_in
from bdam.formats.tables.table import Table


def parse(content: Content, options: Options) -> Draft:
    """A symmetric matrix is undirected. A stored 0 is an edge, except in a dense matrix, which stores every entry."""
    data = "".join(f"{text}\n" for _, text in content.lines()).encode()
    try:
        rows, columns, entries, _, field, symmetry = scipy.io.mminfo(io.BytesIO(data))
        if rows != columns or field == "complex" or symmetry not in ("general", "symmetric"):
            raise ValueError(f"a network is square and real, but this is {rows}×{columns}, {field} and {symmetry}")
        limits.check_nodes(rows)
        if entries > len(data):
            raise ValueError(f"it declares {entries} entries, so it is cut off")
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(data), spmatrix=False))
    except (ValueError, OverflowError) as error:
        raise InputError(f"this Matrix Market file cannot be read: {error}") from None
    kept = np.flatnonzero((matrix.row >= matrix.col) | (symmetry == "general"))
    values = {"from": matrix.row + 1, "to": matrix.col + 1} | ({} if field == "pattern" else {"length": matrix.data})
    table = Table(
        list(values), [each[kept].tolist() for each in values.values()], len(kept), lambda k: f"entry {k + 1}"
    )
    draft = Draft(settings={"directed": symmetry == "general"})
    add_edges(draft, table, *ends_in(table, 0, 1, draft, options), options)
    return draft
