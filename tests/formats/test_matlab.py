import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import bdam
from bdam.formats import InputWarning, read
from bdam.model.instance import Edge
from tests import brute_force

ARCS = np.array([[1, 2, 1.5], [2, 3, 2], [1, 2, 4]])
ENDS = {"source": 1, "target": 3}


def mat(**variables):
    scipy.io.savemat(buffer := io.BytesIO(), variables, do_compression=True)
    return buffer.getvalue()


def problem(grid):
    number = {node.id: position + 1 for position, node in enumerate(grid.nodes)}
    return {
        "arcs": np.array([[number[edge.u], number[edge.v], edge.length] for edge in grid.edges]),
        "s": number[grid.source],
        "t": number[grid.target],
        "hubs": [number[hub] for hub in grid.supply],
        "safe": np.array([node.id in grid.protected for node in grid.nodes]),
        "xy": np.array([(node.x, node.y) for node in grid.nodes]),
        "nItd": max(grid.supply.values()),
        "nDtr": grid.edge_budget,
    }


@pytest.mark.parametrize("container", ["struct array", "cell array"])
def test_a_grid_is_picked_from_many_by_its_fields(saved, container):
    grids = [bdam.grid(3, 3, seed=1), bdam.grid(4, 5, seed=2)]
    records = list(map(problem, grids))
    if container == "struct array":
        problems = np.array([tuple(each.values()) for each in records], [(key, object) for key in records[0]])
    else:
        problems = np.array(records, object)
    fields = ["root=prob(2)", "edges=arcs", "source=s", "target=t", "supply=hubs", "protected=safe"]
    with pytest.warns(InputWarning, match="not been tried on the original"):
        instance = read(saved(mat(prob=problems), "p.mat"), field=[*fields, "x=xy(:,1)", "y=xy(:,2)"], directed=False)
    grid = grids[1]
    ids = {str(position + 1): node.id for position, node in enumerate(grid.nodes)}
    assert tuple(edge._replace(u=ids[edge.u], v=ids[edge.v]) for edge in instance.edges) == grid.edges
    assert tuple(node._replace(id=ids[node.id]) for node in instance.nodes) == grid.nodes
    assert {ids[hub]: room for hub, room in instance.supply.items()} == grid.supply
    assert {ids[node] for node in instance.protected} == set(grid.protected)
    assert (ids[instance.source], ids[instance.target], instance.edge_budget) == (grid.source, grid.target, 4)


def test_edges_as_vectors(load):
    content = mat(A=np.c_[ARCS, [7, 8, 9]], price=[2, 1, 1])
    fields = {"from": "A(:,1)", "to": "A(:,2)", "length": "A(:,3)", "delay": "A(:,4)", "cost": "price"}
    assert load(content, field=fields, **ENDS).edges[0] == Edge("1", "2", 1.5, 7, 2)


@pytest.mark.parametrize("stored", [np.array, scipy.sparse.csc_matrix])
def test_edges_as_a_matrix(load, stored):
    two_way = load(mat(D=stored([[0, 2, np.inf], [2, 0, 3], [np.inf, 3, 0]])), field=["matrix=D"], **ENDS)
    assert (two_way.edges, two_way.directed) == ((Edge("1", "2", 2), Edge("2", "3", 3)), False)
    one_way = load(mat(D=stored([[0, 2, 0], [0, 0, 3], [1, 0, 0]])), field=["matrix=D"], **ENDS)
    assert (brute_force.shortest(one_way), one_way.directed) == (5, True)


@pytest.mark.parametrize(
    ("content", "fields", "words"),
    [
        (mat(arcs=ARCS), [], ["--field edges=NAME", "arcs (3×3)"]),
        (mat(arcs=ARCS), ["edges=arks"], ["did you mean 'arcs'"]),
        (mat(arcs=ARCS), ["edge=arcs"], ["unknown role"]),
        (mat(arcs=ARCS[:, :2]), ["edges=arcs"], ["--length"]),
        (mat(A=np.eye(3)[[1, 2, 0]]), ["matrix=A"], ["--length"]),
        (mat(arcs=ARCS, d=[1, 2]), ["edges=arcs", "delay=d"], ["3 edges", "2 values"]),
        (mat(arcs=ARCS, nDtr=[1, 2]), ["edges=arcs"], ["'nDtr'", "index"]),
        (mat(arcs=ARCS), ["from=arcs(:,4)", "to=arcs(:,1)"], ["1 to 3"]),
        (mat(arcs=ARCS * [1, 1, -1]), ["edges=arcs"], ["edge 1", "negative"]),
        (mat(arcs=ARCS)[:-9], ["edges=arcs"], ["cut off"]),
        (b"MATLAB 7.3 MAT-file" + bytes(200), [], ["-v7"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_wrong_mapping_is_explained(refusal, content, fields, words):
    message = refusal(content, "p.mat", field=fields, **ENDS)
    assert all(word in message for word in words), message
