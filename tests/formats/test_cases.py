"""Small files that are easy to misread. Each gives its right shortest path, or, if it is ambiguous, says why."""

import csv
import json
import re
import shlex
import warnings
from argparse import ArgumentParser
from pathlib import Path

import pytest

import bdam
from bdam.cli.options import add_network_options, network_keywords
from tests import brute_force
from tests.formats.test_geojson import collection
from tests.formats.test_tables import workbook

FOLDER = Path(__file__).parent / "cases"
CASES = list(csv.DictReader((FOLDER / "cases.csv").read_text().splitlines()))
ONLY_A_MESSAGE = {
    "gmns_blank_directed.csv", "geofabrik_F_T.csv", "nx_int_nodes.gml", "sci_id.csv", "xlsxwriter_formula.xlsx",
    "matrix3b.txt", "mixed.net",
}  # fmt: skip


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_holds(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    add_network_options(parser := ArgumentParser())
    options = network_keywords(parser.parse_args(shlex.split(case["options"]))) | {"edge_budget": 0}
    if case["file"] not in ONLY_A_MESSAGE:
        assert brute_force.shortest(bdam.read(case["file"], **options)) == pytest.approx(float(case["shortest"]))
        return
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            bdam.read(case["file"], **options)
            words = " ".join(str(each.message) for each in said)
        except bdam.InputError as error:
            words = str(error).removeprefix(case["file"])
    assert re.search(case["or_message"], words)


def arcs(instance):
    assert instance.directed
    return " ".join(f"{edge.u}{edge.v}{edge.length:g}" for edge in instance.edges)


@pytest.mark.parametrize(
    ("heading", "codes", "options"),
    [
        ("oneway", ("yes", "-1", "no"), {"oneway_column": "oneway"}),
        ("oneway", ("YES", "REVERSED", "UNKNOWN"), {"oneway_column": "oneway"}),
        ("one_way", ("1.0", "-1.0", "2.0"), {"oneway_column": "one_way"}),
        ("oneway", ("F", "T", "B"), {"oneway_column": "oneway"}),
        ("oneway", ("F", "T", ""), {"oneway_column": "oneway", "oneway_codes": "geofabrik"}),
        ("ONEWAY", ("FT", "TF", ""), {"oneway_column": "oneway"}),
        (
            "directionality",
            ("in direction", "in opposite direction", "both directions"),
            {"oneway_column": "directionality"},
        ),
        ("Dir", ("1", "-1", "0"), {}),
        ("dir_flag", ("1", "-1", "0"), {"directed": True}),
    ],
)
def test_every_convention_gives_the_same_arcs(load, heading, codes, options):
    content = "u,v,length,{}\ns,a,1,{}\nt,a,2,{}\ns,b,3,{}\n".format(heading, *codes)
    assert arcs(load(content, **options)) == "sa1 at2 sb3 bs3"


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("u,v,length,twoway\ns,t,1,no\ns,a,2,yes\n", {"oneway_column": "twoway"}, "st1 sa2 as2"),
        ("u,v,length,oneway\ns,t,1,FT\ns,a,2,N\n", {"oneway_column": "oneway"}, "st1"),
        ("u,v,length,oneway\ns,t,1,Y\ns,a,2,N\n", {"oneway_column": "oneway"}, "st1 sa2 as2"),
        ("u,v,length,oneway\ns,t,1,t\ns,a,2,f\n", {"oneway_column": "oneway"}, "st1 sa2 as2"),
        ("u,v,length,oneway,highway\ns,t,1,,motorway\ns,a,2,no,motorway\n", {"oneway_column": "oneway"}, "st1 sa2 as2"),
        ("u,v,length,directed\ns,t,1,\ns,a,2,0\n", {"directed": True}, "st1 sa2 as2"),
        ("from,to,origin,dest,Cost,Reverse Cost\ns,t,x,y,1,7\n", {}, "st1 ts7"),
        ("source,target,cost,reverse_cost\ns,t,1,7\na,s,-1,2\na,t,-1,-1\n", {}, "st1 sa2 ts7"),
        ("source,target,km,cost,reverse_cost\ns,t,5,1,1000000\ns,a,6,2,2\n", {"length": "km"}, "st5 sa6 as6"),
        ("source,target,cost,reverse_cost\ns,t,1,7\n", {"directed": True, "oneway_column": "none"}, "st1"),
        ("u,v,cost,reverse_cost,in_service\ns,t,1,-1,true\ns,t,2,2,false\n", {}, "st1"),
        ("u,v,length\ns,t,1\ns,t,Infinity\n", {"directed": True}, "st1"),
    ],
)
def test_arcs(load, content, options, expected):
    assert arcs(load(content, **options)) == expected


def test_an_undirected_osmnx_graph_takes_its_one_way_streets_from_its_attributes(load):
    keys = "".join(f'<key id="{key}" for="edge" attr.name="{key}"/>' for key in ("from", "to", "oneway", "length"))
    data = '<data key="from">s</data><data key="to">t</data><data key="oneway">True</data><data key="length">1</data>'
    text = f'<graphml>{keys}<graph edgedefault="undirected"><edge source="t" target="s">{data}</edge></graph></graphml>'
    assert arcs(load(text, oneway_column="oneway")) == "st1"
    with pytest.warns(bdam.formats.InputWarning, match="'oneway' looks like direction"):
        assert not load(text).directed


def lines(*drawn):
    return collection(*(("LineString", points, {"length": 1, **more}) for points, more in drawn))


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("u,v,length,direction\ns,t,1,NB\n", {}, "'direction' looks like direction"),
        ("u,v,length,direction\ns,t,1,0\ns,a,1,1\n", {}, "'direction' looks like direction"),
        ("u,v,length,direction\ns,t,1,1-\ns,a,1,-1\n", {}, "'direction' looks like direction"),
        ("u,v,length,directed,oneway\ns,t,1,1,yes\ns,a,1,0,yes\n", {}, "'oneway' looks like direction"),
        ("u,v,length,TrafDir\ns,t,1,W\n", {"directed": True}, "'TrafDir' looks like direction"),
        ("u,v,length,flow\ns,t,1,TF\n", {"directed": True}, "'flow' looks like direction"),
        ("u,v,length,length_ba\ns,t,1,7\n", {"directed": True}, "'length_ba' looks like direction"),
        ("u,v,cost,rcost\ns,t,1,-1\n", {"directed": False}, "'rcost' looks like direction"),
        ("u,v,length,is_active\ns,t,1,0\n", {}, "is_active=0"),
        ("u,v,length,oneway\ns,t,1,no\n", {"directed": True}, "every edge is one-way"),
        ("u,v,length,junction\ns,t,1,roundabout\n", {}, "'junction' looks like direction"),
        ("u,v,cost,reverse_cost\ns,t,1,-1\n", {"directed": False}, "'reverse_cost' looks like direction"),
        ("# Directed graph: roads\ns t 1\n", {}, "Directed graph"),
        ("u,v,length\ns,t,1\nt,s,1\n", {"directed": False}, "--undirected doubles"),
        ("u,v,length,status\ns,t,1,open\ns,t,1,Closed\n", {}, "status=Closed"),
        ("u,v,length\ns,t,1\ns,t,inf\n", {}, "1 edges are closed or infinitely long"),
        ("u,v,length\ns,t,1\ns,2.50,1\n2.5,t,1\n", {}, "'2.50' and '2.5'"),
        (
            lines(([[8, 50], [8.1, 50]], {}), ([[8.05, 50.00001], [8.05, 50.1]], {})),
            {"source": "8,50", "target": "8.1,50"},
            "--snap 1.2",
        ),
    ],
)
def test_what_is_passed_over_is_named(load, content, options, words):
    with pytest.warns(bdam.formats.InputWarning) as said:
        load(content, **options)
    assert words in " ".join(str(each.message) for each in said)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("u,v,length,directed\ns,t,1,1\ns,a,1,\n", "line 3: 'directed' is empty"),
        (",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "matrix"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 4\n", "Matrix Market"),
        ('<?xml version="1.0"?>\n<gexf xmlns="x"/>', "GEXF"),
        ('<?xml version="1.0"?>\n<osm version="0.6"/>', "OpenStreetMap"),
        (b"fgb\3fgb\1\0\0", "FlatGeobuf"),
        ('Version 300\nCharset "Neutral"\n', "MapInfo"),
        ("  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF"),
        ('{"type": "Feature"}\n{"type": "Feature"}\n', "sequence of GeoJSON"),
        ('WKT,length\n"LINESTRING (0 0,1 1)",4\n', "well-known text"),
        ("digraph roads {\n s -> t\n}\n", "DOT"),
        ('{"geometryType": "esriGeometryPolyline", "features": []}', "Esri JSON"),
        ('{"nodes": [], "links": [{"source": "s"}]}', "node-link"),
    ],
    ids=lambda value: value[:12],
)
def test_a_refusal_names_the_cause(refusal, content, words):
    assert words in refusal(content, "network")


def test_libraries_neither_merge_nor_reorder_edges(load):
    listed = (("t", "s", 3), ("s", "t", 1), ("s", "t", 2))
    links = json.dumps([{"source": u, "target": v, "weight": length} for u, v, length in listed])
    document = f'{{"directed": true, "multigraph": false, "nodes": [{{"id": "s"}}, {{"id": "t"}}], "links": {links}}}'
    assert arcs(load(document)) == "ts3 st1 st2"
    matrix = "%%MatrixMarket matrix coordinate real {}\n3 3 3\n3 1 0\n2 1 4\n2 1 5\n"
    assert arcs(load(matrix.format("general"), source=2, target=1)) == "310 214 215"
    symmetric = load(matrix.format("symmetric"), source=2, target=1)
    assert ([edge.length for edge in symmetric.edges], symmetric.directed) == ([0, 4, 5], False)


def test_a_row_of_units_is_passed_over_in_a_workbook_too(load):
    assert len(load(workbook(a=[["from", "to", "length"], [None, None, "km"], ["s", "t", 2]])).edges) == 1


@pytest.mark.parametrize(
    ("drawn", "options", "route"),
    [
        ([([[179.5, 1], [180, 1]], {}), ([[-180, 1], [-179.5, 1]], {})], {}, 2),
        ([([[8, 50], [8.1, 50]], {}), ([[8.1, 50.00001], [8.2, 50]], {})], {}, None),
        ([([[8, 50], [8.1, 50]], {}), ([[8.1, 50.00001], [8.2, 50]], {})], {"snap": 1.2}, 2),
        ([([[8, 50], [8.1, 50]], {}), ([[8.1, 50.00001], [8.2, 50]], {})], {"snap": 1}, None),
        ([([[8, 0], [8.4, 0]], {}), ([[8.1, 0.00001], [8.1, 1]], {})], {"snap": 2}, 1.25),
        ([([[0, 0], [1, 0], [2, 0]], {"layer": "1"}), ([[1, -1], [1, 0], [1, 1]], {})], {}, None),
        ([([[0, 0], [1, 0]], {"layer": "1"}), ([[1, -1], [1, 0], [1, 1]], {})], {}, 1.5),
        ([([[0, 0, 7], [1, 0, 7.1]], {}), ([[1, 0, 7], [1, 1, 9]], {})], {}, 2),
        ([([[0, 0, 7], [1, 0, 7]], {}), ([[1, 0, 0], [1, 1, 0]], {})], {}, None),
        ([([[0, 0], [1, 0]], {"F_ELEV": 0, "T_ELEV": 1}), ([[1, 0], [1, 1]], {"F_ELEV": 0, "T_ELEV": 0})], {}, None),
    ],
)
def test_where_lines_meet(load, refusal, drawn, options, route):
    ends = {"source": "{},{}".format(*drawn[0][0][0]), "target": "{},{}".format(*drawn[-1][0][-1])}
    if route is None:
        assert "no route" in refusal(lines(*drawn), **ends, **options)
    else:
        assert brute_force.shortest(load(lines(*drawn), **ends, **options)) == pytest.approx(route)
