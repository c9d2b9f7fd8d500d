"""Public networks, read from their original files, against published or independently computed answers."""

import csv
import json
import math
import os
from pathlib import Path

import networkx as nx
import pandas as pd
import pyogrio
import pytest

import bdam
from bdam.exporting import export
from bdam.formats import inspect_file

AMPL_ARCS = [(1, 2, 3, 3), (2, 3, 1, 4), (3, 5, 8, 5), (2, 4, 4, 1), (4, 5, 6, 3)]  # that one format is not read


def expected_rows():
    if "BDAM_TEST_DATA" not in os.environ:
        return [None]  # the `data` fixture skips it
    with Path(os.environ["BDAM_TEST_DATA"], "expected.csv").open() as file:
        return list(csv.DictReader(file))


def instance_of(row, data, folder):
    path = data / row["file"]
    if path.suffix == ".dat":
        edges = [{"u": str(u), "v": str(v), "length": length, "delay": delay} for u, v, length, delay in AMPL_ARCS]
        (path := folder / "typed.json").write_text(json.dumps({"format": "bdam-instance/1", "edges": edges}))
    return bdam.read(
        path,
        source=row["source"],
        target=row["target"],
        directed=row["directed"] == "true",
        g1=float(row["g1"]),
        g2=None if row["g2"] == "delay" else float(row["g2"]),
        edge_budget=int(row["edge_budget"]),
        node_budget=int(row["node_budget"]),
        protect_connectors=False,
        length=("haversine" if "Abilene" in path.name else "hops") if row["file"].startswith("zoo") else None,
    )


@pytest.mark.parametrize(
    "row",
    expected_rows(),
    ids=lambda row: row and f"{Path(row['file']).stem}-{row['edge_budget']}-{row['node_budget']}",
)
def test_each_expected_value_is_certified(data, tmp_path, row):
    result = bdam.solve(instance_of(row, data, tmp_path), method="anchor", time_limit=300, threads=1)
    assert result.H == pytest.approx(float(row["H"]), rel=1e-6)
    assert result.certificates["H"].certified


@pytest.mark.parametrize(
    ("file", "facts"),
    [
        ("tntp/Anaheim_net.tntp", {"nodes": 416, "edges": 914, "zones": 38, "directed": True}),
        ("tntp/Barcelona_net.tntp", {"nodes": 930, "edges": 2522, "zones": 110}),
        ("tntp/ChicagoSketch_net.tntp", {"located_nodes": 933, "zero_lengths": 0}),
        ("tntp/friedrichshain-center_net.tntp", {"located_nodes": 224, "zero_lengths": 184}),
        ("tntp/munich_net.tntp", {"nodes": 742, "edges": 1872, "zones": 0, "zero_lengths": 98}),
        ("dimacs/rome99.gr", {"nodes": 3353, "edges": 8870, "parallel_edges": 11, "strong_components": 1}),
        ("interdiction/Grid30x30_100-100_2.txt", {"format": "dimacs", "edges": 4236, "source": "0", "target": "901"}),
        ("osmnx/nyc_graph.graphml", {"nodes": 46, "edges": 73, "directed": False}),
        ("osmnx/piedmont.graphml", {"parallel_edges": 11, "self_loops": 6, "largest_strong_component": 343}),
        ("osmnx/lowermanhattan.graphml", {"parallel_edges": 88, "self_loops": 9, "largest_strong_component": 2113}),
        ("zoo/Interoute.gml", {"edges": 158, "parallel_edges": 10, "self_loops": 2, "located_nodes": 96}),
        ("zoo/Kdl.gml", {"nodes": 754, "edges": 899, "parallel_edges": 4, "directed": False}),
        ("zoo/Geant2012.graphml", {"nodes": 40, "edges": 61, "zero_lengths": None}),
        ("geojson/network.json", {"format": "geojson", "nodes": 46, "edges": 44, "components": 5}),
        ("geojson/two-islands.json", {"components": 2}),
        ("contest/flowerytrails_test06.in", {"nodes": 5000, "edges": 246585, "parallel_edges": 239538}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_file_has_its_documented_counts(data, file, facts):
    found = inspect_file(data / file)
    assert {key: found[key] for key in facts} == facts


def test_anaheim_is_the_same_in_two_formats_but_for_its_zones(data, tmp_path):
    options = {"source": 1, "target": 38, "edge_budget": 0, "directed": True, "protect_connectors": False}
    links, lines = (bdam.read(data / file, **options) for file in ("tntp/Anaheim_net.tntp", "geojson/anaheim.geojson"))
    assert links.edges == lines.edges
    assert bdam.evaluate(lines, bdam.Plan()).H == 40340
    for suffix in ("csv", "graphml", "geojson"):
        export(links, path := tmp_path / f"anaheim.{suffix}")
        assert bdam.evaluate(bdam.read(path), bdam.Plan()).H == 53540


def test_a_node_table_names_the_source_and_the_target(data):
    folder = data / "interdiction"
    instance = bdam.read(folder / "sample_arcs_data.csv", nodes=folder / "sample_nodes_data.csv", edge_budget=0)
    assert (instance.source, instance.target) == ("Start", "End")


def test_cities_and_coordinates_name_nodes(data):
    options = {"length": "haversine", "edge_budget": 0}
    instance = bdam.read(data / "zoo/Abilene.gml", source="New York", target="-122.3,47.6", **options)
    assert (instance.source, instance.target) == ("0", "3")
    with pytest.raises(bdam.InputError, match="swapped"):
        bdam.read(data / "osmnx/piedmont.graphml", source="37.82,-122.23", target="53078914", edge_budget=0)


def test_lines_cut_at_junctions_keep_the_distances_between_their_points(data):
    graph = nx.Graph()
    for feature in json.loads((path := data / "geojson/network.json").read_text())["features"]:
        nx.add_path(graph, map(tuple, feature["geometry"]["coordinates"]))

    def kilometres(a, b, _):
        return 111.19508 * math.hypot((a[0] - b[0]) * math.cos(math.radians((a[1] + b[1]) / 2)), a[1] - b[1])

    points = sorted(max(nx.connected_components(graph), key=len))
    for source, target in zip(points[::50], points[::-50], strict=True):
        instance = bdam.read(
            path, source=source, target=target, length="haversine", edge_budget=0, directed=False, snap=0
        )
        expected = nx.dijkstra_path_length(graph, source, target, kilometres)
        assert bdam.evaluate(instance, bdam.Plan()).H == pytest.approx(expected, rel=1e-5)


def test_lima_goes_by_its_ids_whatever_the_order_of_its_shapes(data):
    links = pd.read_csv(data / "gmns/link.csv", dtype={"from_node_id": str, "to_node_id": str})
    graph = nx.from_pandas_edgelist(links, "from_node_id", "to_node_id", "length", nx.MultiDiGraph)
    options = {"nodes": data / "gmns/node.csv", "directed": True, "edge_budget": 0}
    instance = bdam.read(data / "gmns/link.csv", source=1, target=57, **options)
    for source in list(graph)[::200]:
        found, expected = (
            nx.single_source_dijkstra_path_length(each, source, weight="length")
            for each in (instance.to_networkx(), graph)
        )
        assert found == expected


def test_each_of_ra2ces_nodes_lies_on_the_ends_of_its_own_lines(data):
    lines = pyogrio.read_dataframe(path := data / "ra2ce/base_network.gpkg")
    instance = bdam.read(path, source=0, target=1, directed=False, edge_budget=0)
    for edge, line in zip(instance.edges, lines.geometry, strict=True):
        places = [instance.nodes[instance.index[end]][1:3] for end in edge[:2]]
        assert sorted(places) == sorted([line.coords[0], line.coords[-1]])
