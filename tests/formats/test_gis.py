"""GIS files and data frames, in and out. geopandas stands for the analyst's own GIS."""

import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas
import networkx as nx
import openpyxl
import pandas as pd
import pytest
import shapely

import bdam
from bdam.exporting import export, write_table
from bdam.formats import InputWarning
from tests import brute_force
from tests.formats.test_geojson import collection
from tests.formats.test_tables import zipped

UTM = "EPSG:32632"
BEND = [(500000, 5500000), (500300, 5500400), (500300, 5500800)]
ENDS = {"source": "a", "target": "c", "edge_budget": 1}


@pytest.fixture
def streets():
    lines = [BEND, [BEND[-1], (500400, 5500800)]]
    columns = {
        "from": ["a", "b"],
        "to": ["b", "c"],
        "name": ["=1+1", "Łąka"],
        "osm_id": ["007", "12"],
        "cost": [3.5, 4],
    }
    columns |= {"lanes": pd.array([2, None], "Int64"), "oneway": [False, True]}
    return geopandas.GeoDataFrame(columns, geometry=list(map(shapely.LineString, lines)), crs=UTM)


@pytest.fixture
def result(streets, tmp_path):
    """It has been through its own file. The plan destroys the bend's second arc and the last street."""
    instance = bdam.read(streets, **ENDS | {"edge_budget": 2}, node_budget=1, length="geometry", oneway_column="oneway")
    bdam.solve(instance, lambda instance, **_: bdam.Plan({"b": None}, [1, 2])).save(path := tmp_path / "result.json")
    return bdam.read_result(path)


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.geojson", "zipped"])
def test_every_gis_file_gives_the_frames_instance(streets, tmp_path, name):
    streets.to_file(path := tmp_path / ("roads.shp" if name == "zipped" else name))
    if name == "zipped":
        path = shutil.make_archive(tmp_path.parent / f"{tmp_path.name}-roads", "zip", tmp_path.parent, tmp_path.name)
    options = ENDS | {"length": "geometry", "oneway_column": "oneway"}
    instance, expected = bdam.read(path, **options), bdam.read(streets, **options)
    assert (instance.edges, instance.nodes, instance.crs) == (expected.edges, expected.nodes, UTM)
    assert [edge[:3] for edge in instance.edges] == [("a", "b", 900), ("b", "c", 100), ("b", "a", 900)]
    assert instance.edges[0].feature.attributes.items() >= {"osm_id": "007", "lanes": 2}.items()


def test_lengths_are_metres_in_any_coordinate_system(streets):
    for crs in ("EPSG:4326", "EPSG:3857", "+proj=utm +zone=32 +units=us-ft"):
        instance = bdam.read(streets.to_crs(crs), **ENDS, length="geometry", directed=False)
        assert brute_force.shortest(instance) == pytest.approx(1000, rel=1e-3)
    with pytest.raises(bdam.InputError, match="--crs"):
        bdam.read(streets.set_crs(None, allow_override=True), **ENDS, length="geometry", directed=False)


def test_a_longitude_and_latitude_name_a_place_on_a_projected_network(streets):
    start, bend, _ = streets.to_crs("EPSG:4326").geometry[0].coords
    drawn, options = streets[["geometry"]], {"length": "geometry", "directed": False, "edge_budget": 0}
    assert brute_force.shortest(bdam.read(drawn, source=start, target=bend, **options)) == 500
    assert brute_force.shortest(bdam.read(drawn, source=BEND[2], target=bend, **options)) == 400
    with pytest.raises(bdam.InputError, match="swapped"):
        bdam.read(drawn, source=start[::-1], target=bend, **options)


def test_a_local_coordinate_system_gives_lengths_and_maps_but_no_degrees(streets, tmp_path):
    site = streets.set_crs('LOCAL_CS["site",UNIT["metre",1]]', allow_override=True)
    instance = bdam.read(site, **ENDS, length="geometry", directed=False)
    for name in ("site.gpkg", "site.html"):
        export(instance, tmp_path / name)
    assert brute_force.shortest(bdam.read(tmp_path / "site.gpkg")) == 1000
    with pytest.raises(bdam.InputError, match="local"):
        export(instance, tmp_path / "site.geojson")


def test_frames_as_osmnx_and_pandas_keep_them(streets):
    edges = streets.rename(columns={"from": "u", "to": "v"}).assign(key=0).set_index(["u", "v", "key"])
    points = geopandas.points_from_xy([1, 2, 3], [4, 5, 6], crs=UTM)
    nodes = geopandas.GeoDataFrame({"osmid": list("abc")}, geometry=points).set_index("osmid")
    instance = bdam.read(edges, nodes=nodes, directed=True, **ENDS)
    assert ([edge[:3] for edge in instance.edges], instance.nodes[1][:3]) == (
        [("a", "b", 3.5), ("b", "c", 4)],
        ("b", 2, 5),
    )
    table = pd.DataFrame({"u": [1, 2], "v": [2, 3], "length": [1.5, None]})
    with pytest.raises(bdam.InputError, match=r"row 1, 'length'.*missing"):
        bdam.read(table, source=1, target=3, edge_budget=1)
    assert brute_force.shortest(bdam.read(table.fillna(2), source=1, target=3, edge_budget=1)) == 3.5


def test_layers_are_chosen_and_damage_is_named(streets, tmp_path, refusal):
    for layer in ("roads", "rail"):
        streets.to_file(path := tmp_path / "both.gpkg", layer=layer)
    assert "--layer" in refusal(path.read_bytes(), "copy.gpkg")
    assert len(bdam.read(path, layer="rail", directed=True, **ENDS).edges) == 2
    assert "damaged" in refusal(path.read_bytes()[:5000], "cut.gpkg")


def test_gdal_opens_no_file_that_another_names(streets, tmp_path, refusal):
    streets.to_file(other := tmp_path / "other.gpkg", layer="roads")
    streets.to_file(tmp_path / "real.shp")
    layer = f'<OGRVRTLayer name="roads"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    (tmp_path / "plain.vrt").write_text(vrt)
    assert len(geopandas.read_file(tmp_path / "plain.vrt")) == 2  # GDAL itself would follow it
    parts = {path.name: path.read_bytes() for path in tmp_path.glob("real.*")}
    for content, name, options in (
        (zipped(**parts | {"real.shp": vrt}), "roads.zip", {}),
        (zipped(**parts | {"real.shp": parts["real.shp"][:4] + vrt.encode()}), "roads.zip", {}),
        (zipped(**{"roads.gpkg": vrt}), "roads.zip", {"format": "gpkg"}),
        (vrt, "real.shp", {"format": "shp"}),
        (b"SQLite format 3" + vrt.encode(), "roads.gpkg", {}),
        (b"SQLite format 3\0" + vrt.encode(), "roads.gpkg", {}),
    ):
        assert re.search("not a GeoPackage or a shapefile|cut off", refusal(content, name, **options, **ENDS))


@pytest.mark.parametrize("name", ["new!c.gpkg", "a;b!/c.shp"])
def test_a_path_is_no_address(streets, tmp_path, name):
    streets.to_file(tmp_path / f"plain{Path(name).suffix}")
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    for part in list(tmp_path.glob("plain.*")):
        part.rename(path.with_suffix(part.suffix))
    assert brute_force.shortest(bdam.read(path, directed=True, **ENDS)) == 7.5


@pytest.mark.parametrize(("ending", "kept"), [(".dbf", -40), (".dbf", 0), (".shx", -8), (".shp", -20)])
def test_a_shapefile_with_a_short_part_is_refused(streets, tmp_path, ending, kept):
    streets.to_file(path := tmp_path / "roads.shp")
    path.with_suffix(ending).write_bytes(path.with_suffix(ending).read_bytes()[:kept])
    with pytest.raises(bdam.InputError, match=r"cut off|missing"):
        bdam.read(path, directed=True, **ENDS)


@pytest.mark.parametrize(("encoding", "stated"), [("utf-8", "1252"), ("cp1250", "1250"), ("cp1250", None)])
def test_a_shapefiles_text(streets, tmp_path, encoding, stated):
    streets.to_file(path := tmp_path / "roads.shp", encoding=encoding)
    path.with_suffix(".cpg").write_text(stated or "")
    if stated is None:
        with pytest.raises(bdam.InputError, match="--encoding"):
            bdam.read(path, directed=True, **ENDS)
    assert bdam.read(path, directed=True, encoding=None if stated else encoding, **ENDS).edges[1].name == "Łąka"


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_wide_ids_beside_a_null_keep_their_digits(streets, tmp_path, suffix):
    streets.assign(asset=pd.array([None, 2**62 + 1], "Int64")).to_file(path := tmp_path / f"roads.{suffix}")
    assert bdam.read(path, directed=True, **ENDS).edges[1].feature.attributes["asset"] == 2**62 + 1


def test_two_names_that_a_shapefile_cut_alike_are_not_told_apart(load, refusal):
    rows = "u,v,travel_tim,travel_t_1\nt,s,1,9\n"
    assert "--reverse-column travel_t_1" in refusal(rows, length="travel_time_ab")
    assert brute_force.shortest(load(rows, length="travel_time_ab", reverse_column="travel_t_1")) == 9


def test_measures_are_not_heights():
    rows = pd.read_csv(Path(__file__).parent / "cases/gis/measures_wkt.csv")
    frame = geopandas.GeoDataFrame(rows[["length"]], geometry=shapely.from_wkt(rows.wkt), crs=UTM)
    instance = bdam.read(frame, source=BEND[0], target=(500200, 5500000), directed=False, edge_budget=0)
    assert brute_force.shortest(instance) == 9


def test_points_are_nodes_only_where_the_lines_put_their_ids(load, refusal):
    roads = [("LineString", [[0, 0], [1, 0]], {"u": "s", "v": "t", "length": 1})]
    shops = [("Point", [5, 5], {"id": "s"}), ("Point", [6, 6], {"id": "t"})]
    assert load(collection(*roads, *shops)).nodes[0][1:3] == (0, 0)
    assert load(collection(*roads, *shops), id_column="id").nodes[0][1:3] == (5, 5)
    assert "--id-column none" in refusal(collection(*roads, shops[0], ("Point", [1, 0], {"id": "t"})))


def test_a_coordinate_on_a_named_line_cuts_both_its_arcs(streets):
    options = {"length": "geometry", "oneway_column": "oneway", "edge_budget": 0}
    for source, target, length in (
        ("500300,5500500", "a", 600),
        ("500300,5500500", "c", 400),
        ("500330,5500700", "c", 100),
    ):
        assert brute_force.shortest(bdam.read(streets, source=source, target=target, **options)) == pytest.approx(
            length
        )


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_a_plan_lands_where_the_streets_are(streets, result, tmp_path, suffix):
    export(result, path := tmp_path / f"plan.{suffix}", plan_only=True)
    if suffix == "gpkg":
        plan, wards = (geopandas.read_file(path, layer=layer) for layer in ("edges", "wards"))
    else:
        plan, wards = (rows for _, rows in geopandas.read_file(path).groupby("kind"))
    assert plan.crs == (UTM if suffix == "gpkg" else "EPSG:4326")
    assert (list(plan.osm_id), list(plan.own_cost), list(wards["id"])) == (["12", "007"], [4, 3.5], ["b"])
    assert plan.to_crs(UTM).geometry.iloc[1].equals_exact(shapely.LineString(BEND[::-1]), 1e-3)
    assert wards.to_crs(UTM).geometry.iloc[0].distance(shapely.Point(BEND[-1])) < 1e-3
    assert plan.to_crs(4326).geometry.iloc[1].coords[-1] == pytest.approx((9, 49.6525), abs=1e-4)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "csv", "graphml", "xlsx"])
def test_own_columns_and_shapes_come_back_and_play_no_role(result, tmp_path, suffix):
    export(result, path := tmp_path / f"all.{suffix}")
    again = bdam.read(path)
    assert again.edges == result.instance.edges
    assert list(again.edges[0].feature.attributes) == ["osm_id", "own_cost", "lanes", "oneway"]
    assert again.edges[0].feature.attributes["osm_id"] == "007"
    if suffix != "xlsx":
        lengths = [edge.length for edge in bdam.read(path, length="geometry").edges]
        assert lengths == pytest.approx([900, 100, 900], rel=1e-3)


def test_a_workbook_opens_on_the_plan_and_holds_no_formula(result, tmp_path):
    export(result, path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["plan", "summary", "wards", "edges", "nodes", "bdam_settings"]
    assert list(pd.read_excel(path)["name"]) == ["Łąka", "=1+1"]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_the_plan_alone_in_the_other_formats(result, tmp_path):
    export(result, path := tmp_path / "plan.csv", plan_only=True)
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert [(row["kind"], row["position"], row["id"]) for row in rows] == [
        ("edge", "1", ""),
        ("edge", "2", ""),
        ("ward", "", "b"),
    ]
    export(result, path := tmp_path / "plan.json", plan_only=True)
    assert bdam.formats.read_plan(path, result.instance) == result.plan
    for subject, name in ((result, "plan.lp"), (result.instance, "plan.csv")):
        with pytest.raises(bdam.InputError, match="--plan-only"):
            export(subject, tmp_path / name, plan_only=True)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "geojson", "gpkg"])
def test_a_table_takes_the_format_of_its_name(result, tmp_path, suffix):
    rows = [{"positions": [0, 2], "H": 1.5}, {"positions": [], "H": float("inf")}]
    write_table(path := tmp_path / f"rank.{suffix}", rows, result.instance)
    readers = {"csv": pd.read_csv, "tsv": pd.read_table, "xlsx": pd.read_excel}
    table = readers.get(suffix, geopandas.read_file)(path)
    assert (table.positions[0], table.u[0], table.lanes[0], table.H[0]) == ("0; 2", "a; b", 2, 1.5)
    if suffix not in readers:
        assert table.to_crs(UTM).geometry[0].length == pytest.approx(1800)
        assert table.geometry[1] is None


def test_an_unstated_coordinate_system_is_pointed_out_and_can_be_stated(load, tmp_path):
    content = "u,v,length,u_x,u_y,v_x,v_y\ns,t,1,500000,5500000,500300,5500400\n"
    with pytest.warns(InputWarning, match="--crs"):
        export(load(content), path := tmp_path / "net.geojson")
    export(load(content, crs=32632), path)
    assert json.loads(path.read_text())["features"][0]["geometry"]["coordinates"][0][0] == pytest.approx(9)


def test_lower_manhattan_goes_out_and_comes_back(data, tmp_path):
    instance = bdam.read(data / "osmnx/lowermanhattan.graphml", source=42520404, target=42437670, g2=1, edge_budget=2)
    export(instance, path := tmp_path / "manhattan.gpkg")
    result = bdam.solve(bdam.read(path), method="anchor", threads=1)
    assert (result.instance, result.H) == (instance, pytest.approx(9836.841))
    export(result, tmp_path / "plan.gpkg", plan_only=True)
    plan = geopandas.read_file(tmp_path / "plan.gpkg")
    graph = nx.read_graphml(data / "osmnx/lowermanhattan.graphml")
    original = nx.to_pandas_edgelist(graph, "u", "v", edge_key="key")
    joined = plan.merge(original, on=["osmid", "key", "u", "v"])
    assert list(joined.length_x) == list(map(float, joined.length_y)) == list(plan["length"])
    assert list(plan.to_crs(32618).length) == pytest.approx(list(plan["length"]), rel=0.01)


def test_a_projected_osmnx_graph_whose_nodes_are_in_degrees_too(data, tmp_path):
    instance = bdam.read(data / "osmnx/nyc_graph.graphml", source=42442475, target=42443366, edge_budget=0)
    export(instance, path := tmp_path / "nyc.gpkg")
    edges, nodes = (geopandas.read_file(path, layer=layer) for layer in ("edges", "nodes"))
    starts = nodes.set_index("id").geometry[edges.u]
    assert (
        max(point.distance(shapely.Point(line.coords[0])) for point, line in zip(starts, edges.geometry, strict=True))
        < 0.01
    )
    assert nodes.to_crs(4326).geometry[0].coords[0] == pytest.approx(instance.nodes[0][1:3])


def test_reading_other_formats_loads_no_gis_library(result, tmp_path):
    paths = [tmp_path / f"net.{suffix}" for suffix in ("graphml", "geojson", "csv", "json")]
    for path in paths:
        export(result, path)
    code = "import sys, bdam; [bdam.solve(bdam.read(path), threads=1) for path in sys.argv[1:]]; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, *paths], text=True).split()
    assert {"pyogrio", "shapely", "pyproj", "geopandas"}.isdisjoint(loaded)
