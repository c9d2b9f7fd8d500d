import csv
import dataclasses
import itertools
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import bdam
from bdam.errors import InputError
from bdam.exporting import export
from bdam.formats import read
from bdam.model.instance import Edge, Instance, Node
from tests import brute_force

NETWORKS = ["json", "graphml", "geojson", "csv", "csv.gz", "xlsx", "gpkg"]
NAMES = ["=cmd()", "<script>", "$x_1$", "+1", "-1", "@a", "'q'", "'", " pad ", "007", "7", "NA", "# x", 'a,"b" ;\n\tc']
NAMES += ["]]>&amp;", "é", "e\u0301", "\r=1", "u"]
HIGHS_ALONE = """
import sys, highspy
for path in sys.argv[1:]:
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("mip_rel_gap", 0)
    solver.readModel(path)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, path
    print(solver.getObjectiveValue())
"""


def same(first, second):
    """CSV has no place for the order of nodes."""
    return dataclasses.replace(first, nodes=sorted(first.nodes)) == dataclasses.replace(
        second, nodes=sorted(second.nodes)
    )


def random_instances(count):
    for seed in range(count):
        yield (instance := brute_force.random_instance(seed))
        yield brute_force.featured(instance, seed)


@pytest.fixture(scope="module")
def awkward():
    """A result in which every id and name is one that some program would run or mangle."""
    instance = Instance(
        name="=1+1 <b>",
        nodes=(*(Node(name, k + 0.5, 1.5, name) for k, name in enumerate(NAMES)), Node("=alone", through=False)),
        edges=tuple(Edge(u, v, 1.0, name=u) for u, v in itertools.pairwise(NAMES)),
        source=NAMES[0],
        target=NAMES[3],
        edge_budget=1,
        supply={NAMES[4]: 1, "=alone": 1},
    )
    return bdam.solve(instance, lambda instance, **_: bdam.Plan({NAMES[5]: None}, [1]))


@pytest.mark.parametrize("suffix", NETWORKS)
def test_an_exported_instance_reads_back_the_same(tmp_path, suffix):
    for instance in (bdam.grid(3, 3, seed=1), *random_instances(4 if suffix in ("xlsx", "gpkg") else 16)):
        export(instance, path := tmp_path / f"net.{suffix}")
        assert same(read(path), instance)
        assert [edge.cost for edge in read(path, length="hops").edges] == [edge.cost for edge in instance.edges]


@pytest.mark.parametrize("suffix", NETWORKS)
def test_awkward_names_read_back_as_they_were(tmp_path, awkward, suffix):
    export(awkward, path := tmp_path / f"net.{suffix}")
    if suffix == "xlsx":  # a cell has one kind of line end
        assert [edge.u for edge in read(path).edges] == [name.replace("\r", "\n") for name in NAMES[:-1]]
        return
    assert same(read(path), awkward.instance)
    if suffix in ("graphml", "geojson"):
        assert b"<script>" not in path.read_bytes()


def test_no_csv_cell_is_a_formula(tmp_path, awkward):
    export(awkward, path := tmp_path / "plan.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["u"] == "'=cmd()"
    assert not [cell for row in rows for cell in row.values() if re.match(r"\s*[=+@]|-\D|[\t\r]", cell)]
    assert [k for k, row in enumerate(rows) if row["destroyed"] == "true"] == [1]
    assert float(rows[0]["H"]) == 3.5


def test_other_programs_see_the_plan(tmp_path, awkward):
    export(awkward, tmp_path / "plan.graphml")
    graph = nx.read_graphml(tmp_path / "plan.graphml")
    assert list(graph)[:-1] == NAMES
    assert [(u, v) for u, v, destroyed in graph.edges(data="destroyed") if destroyed] == [("<script>", "$x_1$")]
    assert (graph.graph["H"], graph.nodes["@a"]["ward"], graph.nodes["@a"]["supplied_from"]) == (3.5, True, "-1")
    export(awkward, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    destroyed = [each["geometry"] for each in features if each["properties"].get("destroyed")]
    assert destroyed == [{"type": "LineString", "coordinates": [[1.5, 1.5], [2.5, 1.5]]}]


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_highs_alone_finds_the_optimum_of_an_exported_model(tmp_path, awkward, suffix):
    small = dataclasses.replace(awkward.instance, supply={}, node_budget=1)
    instances = [small, *map(brute_force.random_instance, range(40))]
    paths = [tmp_path / f"{k}.{suffix}" for k in range(len(instances))]
    for instance, path in zip(instances, paths, strict=True):
        export(instance, path)
    assert "cmd" not in paths[0].read_text()
    found = subprocess.check_output([sys.executable, "-c", HIGHS_ALONE, *paths], text=True).split()
    for instance, path, optimum in zip(instances, paths, found, strict=True):
        if (expected := brute_force.largest_h(instance)) == math.inf:
            expected = float(re.search(r"An optimum of (\S+)", path.read_text())[1])
        assert float(optimum) == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_failed_export_leaves_the_old_file(saved):
    instance = Instance(edges=(Edge("s", "t\x07", 1),), source="s", target="t\x07", edge_budget=1)
    for name, words in (("old.graphml", "control character"), ("old.shp", "end its name in")):
        with pytest.raises(InputError, match=words):
            export(instance, path := saved("", name))
        assert path.read_text() == ""


def test_a_csv_export_of_the_first_release_opens_whole():
    instance = read(Path(__file__).parent / "released" / "result.csv")
    assert instance == Instance(
        name="quay",
        nodes=(
            Node("s", 0.5, 1.5, "Gate"), Node("=a", 1.5, 2.5, "Łódź"), Node("t", 2.5, 1.5, through=False),
            Node("007", 1.5, 0.5), Node("h", 0.5, 3), Node("far", 9, 9),
        ),
        edges=(
            Edge("s", "=a", 1.25, name="Mill, Lane"), Edge("=a", "t", 2, delay=3), Edge("s", "007", 2, cost=0.5),
            Edge("007", "t", 2, destroyable=False), Edge("h", "=a", 4),
        ),
        source="s", target="t", edge_budget=1.5, supply={"h": 1}, protected=("007",), g2=1,
    )  # fmt: skip
    assert bdam.evaluate(instance, bdam.Plan({"=a": None}, [1, 2])).H == 6
