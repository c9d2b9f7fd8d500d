"""Exports with demands say who is hurt, leave out the trip table, and never read back as another problem."""

import csv
import json
from dataclasses import replace

import networkx as nx
import openpyxl
import pyogrio
import pytest

import bdam
from bdam import InputError, Node
from tests.formats.test_export import same
from tests.model.test_wording import commuters

FORMATS = ["csv", "xlsx", "gpkg", "geojson", "graphml"]
LOADS = [(100, 0), (0, 100), (10, 0), (0, 0), (5, 0), (0, 0)]
HURT = {"Farm": (1500, 0, 0), "Mill": (200, 10, 0), "Isle": (100, 0, 5), "Reef": (0, 0, 0)}
FIGURES = ("added", "given_up", "cut_off")


@pytest.fixture(scope="module")
def result():
    plain = commuters()
    nodes = tuple(Node(node.id, 8 + k / 100, 50 + k % 2 / 100) for k, node in enumerate(plain.nodes))
    return bdam.solve(replace(plain, nodes=nodes, crs="EPSG:4326"))


def sheet(path, name):
    head, *rows = openpyxl.load_workbook(path)[name].values
    return [dict(zip(head, row, strict=True)) for row in rows]


def layer(path, name):
    meta, _, shapes, columns = pyogrio.raw.read(path, layer=name)
    assert all(shapes)
    return [dict(zip(meta["fields"], row, strict=True)) for row in zip(*columns, strict=True)]


def edges_and_origins(path):
    """As another program reads them."""
    if table := {".xlsx": sheet, ".gpkg": layer}.get(path.suffix):
        assert [row["id"] for row in table(path, "origins")] == list(HURT)
        return table(path, "edges"), table(path, "origins")
    if path.suffix == ".geojson":
        rows = [feature["properties"] for feature in json.loads(path.read_text())["features"]]
        return [row for row in rows if row["kind"] == "edge"], rows
    if path.suffix == ".graphml":
        graph = nx.read_graphml(path)
        edges = [data for *_, data in sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])]
        return edges, [{"id": node, **data} for node, data in graph.nodes(data=True)]
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    return rows, [{"id": row[end]} | {key: row[f"{end}_{key}"] for key in FIGURES} for row in rows for end in "uv"]


@pytest.mark.parametrize("ending", FORMATS)
def test_an_export_gives_each_origins_harm_and_each_streets_load(result, tmp_path, ending):
    bdam.export(result, path := tmp_path / f"out.{ending}")
    edges, nodes = edges_and_origins(path)
    assert [(float(edge["load_before"]), float(edge["load_after"])) for edge in edges] == LOADS
    origins = [node for node in nodes if node.get("added") not in (None, "")]
    assert {node["id"]: tuple(float(node[key]) for key in FIGURES) for node in origins} == HURT


@pytest.mark.parametrize("ending", FORMATS)
def test_an_export_is_read_back_with_its_own_trips_alone(result, tmp_path, ending):
    columns = result.instance.demands.columns()
    rows = [",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]
    (own := tmp_path / "own.csv").write_text("\n".join(rows))
    (other := tmp_path / "other.csv").write_text("\n".join(rows).replace("100", "101"))
    for subject in (result, result.instance):
        bdam.export(subject, path := tmp_path / f"out.{ending}")
        with pytest.raises(InputError, match=r"leaves out its problem's trip table.*--demand"):
            bdam.read(path)
        with pytest.raises(InputError, match="made with other trips"):
            bdam.read(path, demand=other)
        assert same(bdam.read(path, demand=own), result.instance)


def test_the_settings_do_not_grow_with_the_trip_table(result, tmp_path):
    ids, sizes = [node.id for node in result.instance.nodes], set()
    for trips in ([("Farm", "Mill", 1)], [(origin, end, 1) for origin in ids for end in ids]):
        bdam.export(replace(result.instance, demands=trips), path := tmp_path / "out.xlsx")
        sizes.add(len(openpyxl.load_workbook(path)["bdam_settings"]["A1"].value))
    assert len(sizes) == 1
