"""One network gives one answer, however it is saved, projected, drawn and ordered."""

import itertools
import math
import os
import random

import geopandas
import networkx as nx
import pytest
import shapely
from pyproj import Geod, Transformer

import bdam
from tests import brute_force

UTM = "EPSG:32632"
SEEDS = range(int(os.environ.get("BDAM_CASES", "100")) // 50)


def town(seed):
    """Bent streets on a grid far to the north, with two dead ends and a parallel street. Each has a distance."""
    chance = random.Random(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3), label_attribute="cell")
    north = chance.uniform(5e6, 7.5e6)
    places = {
        node: (500000 + 300 * i + chance.uniform(-40, 40), north + 300 * j + chance.uniform(-40, 40))
        for node, (i, j) in [*grid.nodes(data="cell"), (9, (-1, 0)), (10, (3, 2))]
    }
    degrees, streets = Transformer.from_crs(UTM, 4326, always_xy=True), []
    for u, v in [*grid.edges, (9, 0), (8, 10), chance.choice(list(grid.edges))]:
        bend = tuple((a + b) / 2 + chance.uniform(-50, 50) for a, b in zip(places[u], places[v], strict=True))
        points = [places[u], bend, places[v]]
        streets.append((u, v, points, Geod(ellps="WGS84").line_length(*degrees.transform(*zip(*points, strict=True)))))
    return streets


def drawn(chance, points):
    points = points[:: chance.choice((1, -1))]
    return shapely.MultiLineString(chance.sample([points[:2], points[1:]], 2) if chance.random() < 0.3 else [points])


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
@pytest.mark.parametrize("named", [True, False], ids=["named ends", "lines that meet"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_saving_gives_the_answer_of_the_streets_themselves(tmp_path, seed, named):
    streets, chance = town(seed), random.Random(seed)
    (_, _, first, _), (_, _, last, _) = streets[-3:-1]
    start, end = first[1], last[2]  # the bend of one dead end, and the tip of the other

    def by_networkx(doubled):
        graph = nx.MultiGraph()
        for k, (u, v, points, length) in enumerate(streets):
            share = math.dist(*points[1:]) / shapely.LineString(points).length if u == 9 else 1
            graph.add_edge(u, v, weight=length * share * (2 if k == doubled else 1))
        return nx.dijkstra_path_length(graph, 9, 10)

    for crs, suffix in itertools.product((UTM, "EPSG:4326", "EPSG:3857"), ("gpkg", "shp", "geojson", "csv")):
        rows = chance.sample(streets, len(streets))
        ends = {"from_node_id": [row[0] for row in rows], "to_node_id": [row[1] for row in rows]} if named else {}
        layer = geopandas.GeoDataFrame(ends, geometry=[drawn(chance, row[2]) for row in rows], crs=UTM).to_crs(crs)
        path = tmp_path / f"{crs[5:]}.{suffix}"
        layer.to_csv(path, index=False) if suffix == "csv" else layer.to_file(path)
        source, target = (
            "@{!r},{!r}".format(*Transformer.from_crs(UTM, crs, always_xy=True).transform(*at)) for at in (start, end)
        )
        options = {"length": "geometry", "g2": 1, "edge_budget": 1, "crs": crs if suffix == "csv" else None}
        instance = bdam.read(path, source=source, target=target, **options)
        assert (len(instance.nodes), len(instance.edges)) == (12, 16), (crs, suffix)
        plans = [[], *([k] for k in range(16))]
        found = [brute_force.shortest(instance, destroyed=plan) for plan in plans]
        expected = [by_networkx(doubled) for doubled in (None, None, *range(15))]
        # UTM is measured in its own plane, which is 0.04% short here.
        assert sorted(found) == pytest.approx(sorted(expected), rel=5e-4 if crs == UTM else 1e-5), (crs, suffix)
