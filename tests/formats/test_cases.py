"""Small files that are easy to misread. Each gives its right shortest path, or, if it is ambiguous, says why."""

import csv
import json
import re
import shlex
from argparse import ArgumentParser
from pathlib import Path

import networkx as nx
import pytest

import bdam
from bdam.cli.options import add_network_options, network_keywords
from tests import brute_force
from tests.formats.test_geojson import collection
from tests.formats.test_tables import workbook

FOLDER = Path(__file__).parent / "cases"
CASES = [
    case | {"folder": table.parent}
    for table in (FOLDER / "cases.csv", FOLDER / "gis/cases.csv")
    for case in csv.DictReader(table.read_text("utf-8").splitlines())
]
# The files that are refused. Where options can settle one, they must give its right length.
SETTLED_BY = {
    "geofabrik_F_T.csv": {"oneway_codes": "geofabrik"},
    "nx_int_nodes.gml": {"source": 0, "target": 2, "label_column": "none"},
    "sci_id.csv": {"look_alikes": "same"},
    "look_alike.csv": {"look_alikes": "same"},
    "oneway_drawn_backwards.gpkg": {"from_column": "none", "source": "500000,5500000", "target": "500200,5500000"},
    "mileposts.shp": {"from_column": "none"},
    "other_language.csv": {"directed": True},
} | dict.fromkeys(
    (
        "gmns_blank_directed.csv",
        "xlsxwriter_formula.xlsx",
        "matrix3b.txt",
        "mixed.net",
        "row_names.txt",
        "short_table.shp",
    )
)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_holds(case, monkeypatch):
    monkeypatch.chdir(case["folder"])
    add_network_options(parser := ArgumentParser())
    options = {"edge_budget": 0} | network_keywords(parser.parse_args(shlex.split(case["options"])))
    if case["file"] in SETTLED_BY:
        assert case["or_message"]
        with pytest.raises(bdam.InputError) as error:
            bdam.read(case["file"], **options)
        assert re.search(case["or_message"], str(error.value).removeprefix(case["file"]))
    if (settling := SETTLED_BY.get(case["file"], {})) is not None:
        instance = bdam.read(case["file"], **options | settling)
        destroyable = [k for k, edge in enumerate(instance.edges) if edge.destroyable and instance.edge_budget]
        longest = max(brute_force.shortest(instance, destroyed=plan) for plan in ([], *([k] for k in destroyable)))
        assert longest == pytest.approx(float(case["shortest"]))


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
        ("dir_flag", ("1", "-1", "0"), {"oneway_column": "dir_flag"}),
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
        ("u,v,length,dir_flag\ns,t,1,-1\ns,a,2,0\n", {"directed": True}, "st1 sa2"),
        ("u,v,length,length_ba\ns,t,1,7\n", {"directed": True}, "st1 ts7"),
        ("u,v,Dir,ABTime,BATime\ns,t,1,1,\ns,a,-1,,2\na,t,0,3,4\n", {"length": "ABTime"}, "st1 as2 at3 ta4"),
        ("u,v,FT_Minutes,TF_Minutes\nt,s,-1,2\n", {"length": "FT_Minutes"}, "st2"),
        ("u,v,cost,rcost\ns,t,1,2\n", {"reverse_column": "rcost"}, "st1 ts2"),
        ("source,target,cost,reverse_co\nt,s,-1,2\n", {}, "st2"),
        ("start_node,end_node_i,length,bidirectio\ns,t,1,yes\n", {"oneway_column": "bidirectional"}, "st1 ts1"),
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
        ("u,v,length,direction\ns,t,1,NB\n", {"directed": False}, "'direction' looks like direction"),
        ("u,v,length,direction\ns,t,1,0\ns,a,1,1\n", {"directed": False}, "'direction' looks like direction"),
        ("u,v,length,TrafDir\ns,t,1,W\n", {"directed": True}, "'TrafDir' looks like direction"),
        ("u,v,length,flow\ns,t,1,TF\n", {"directed": True}, "'flow' looks like direction"),
        ("u,v,cost,rcost\ns,t,1,-1\n", {"directed": False}, "'rcost' looks like direction"),
        ("u,v,length,oneway\ns,t,1,no\n", {"directed": True}, "every edge is one-way"),
        ("u,v,length,junction\ns,t,1,roundabout\n", {"directed": False}, "'junction' looks like direction"),
        ("u,v,cost,reverse_cost\ns,t,1,-1\n", {"directed": False}, "'reverse_cost' looks like direction"),
        ("u,v,length\ns,t,1\nt,s,1\n", {"directed": False}, "--undirected doubles"),
        ("u,v,length\ns,t,1\ns,t,inf\n", {}, "1 edges are closed or infinitely long"),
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
        ('WKT,length\n"LINESTRING (0 0,1 1)",4\n"LINESTRING (0 0,1",4\n', "line 3, 'WKT': the well-known text"),
        (lines(([[8, 50], [8.1, 50]], {}), ([[8.05, 50.00001], [8.05, 50.1]], {})), "--snap 1.2"),
        (lines(([[8, 50], [8.1, 50]], {"u": "s", "v": "t"}), ([[8, 50], [8, 51]], {})), "only 1 of the 2 lines"),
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


def test_a_multigraph_as_networkx_writes_it(load):
    graph = nx.MultiDiGraph([((0, 0), "t", {"weight": 2}), ((0, 0), "t", {"weight": 3})])
    instance = load(json.dumps(nx.node_link_data(graph, edges="edges")), source="(0, 0)")
    assert [(edge.length, edge.feature.attributes["key"]) for edge in instance.edges] == [(2, 0), (3, 1)]


def test_a_row_of_units_is_passed_over_in_a_workbook_too(load):
    assert len(load(workbook(a=[["from", "to", "length"], [None, None, "km"], ["s", "t", 2]])).edges) == 1


@pytest.mark.parametrize(
    ("drawn", "options", "route"),
    [
        ([([[179.5, 1], [180, 1]], {}), ([[-180, 1], [-179.5, 1]], {})], {}, 2),
        ([([[8, 50], [8.1, 50]], {}), ([[8.1, 50.00001], [8.2, 50]], {})], {"snap": 0}, None),
        ([([[8, 50], [8.1, 50]], {}), ([[8.1, 50.00001], [8.2, 50]], {})], {"snap": 1.2}, 2),
        ([([[8, 50], [8.1, 50]], {}), ([[8.1, 50.00001], [8.2, 50]], {})], {"snap": 1}, None),
        ([([[8, 0], [8.4, 0]], {}), ([[8.1, 0.00001], [8.1, 1]], {})], {"snap": 2}, 1.25),
        ([([[0, 0], [1, 0], [2, 0]], {"layer": "1"}), ([[1, -1], [1, 0], [1, 1]], {})], {}, None),
        ([([[0, 0], [1, 0]], {"layer": "1"}), ([[1, -1], [1, 0], [1, 1]], {})], {}, 1.5),
        ([([[0, 0, 7], [1, 0, 7.1]], {}), ([[1, 0, 7], [1, 1, 9]], {})], {}, 2),
        ([([[0, 0, 7], [1, 0, 7]], {}), ([[1, 0, 1], [1, 1, 1]], {})], {}, None),
        ([([[0, 0, 7], [1, 0, 7]], {}), ([[1, 0, 0], [1, 1, 0]], {})], {}, 2),
        ([([[0, 0, 7], [1, 0, 7], [2, 0, 7]], {}), ([[1, -1, 0], [1, 0, 0], [1, 1, 0]], {})], {}, None),
        ([([[0, 0, 212], [1, 0, 214], [2, 0, 212]], {}), ([[1, -1, 0], [1, 0, 0], [1, 1, 0]], {})], {}, 1),
        ([([[8, 0], [8.4, 0]], {}), ([[8.1, 0], [8.1, 1]], {})], {}, 1.25),
        ([([[8, 0], [8.4, 0]], {}), ([[8.1, 0.00001], [8.1, 1]], {"bridge": "yes"})], {"snap": 2}, None),
        ([([[8, 0, 3], [8.4, 0, 3]], {}), ([[8.1, 0.00001, 9], [8.1, 1, 9]], {})], {"snap": 2}, None),
        ([([[8, 0], [8.1, 0]], {}), ([[8.1, 0.00001], [8.1, 1]], {"layer": 1})], {"snap": 2}, 2),
        (
            [([[8, 0], [8.1, 0]], {}), *(([[8.1, k / 1e5], [8.1, (k + 1) / 1e5]], {}) for k in range(9))],
            {"snap": 5},
            10,
        ),
        ([([[0, 0], [1, 0]], {"F_ELEV": 0, "T_ELEV": 1}), ([[1, 0], [1, 1]], {"F_ELEV": 0, "T_ELEV": 0})], {}, None),
    ],
)
def test_where_lines_meet(load, refusal, drawn, options, route):
    ends = {"source": "{},{}".format(*drawn[0][0][0]), "target": "{},{}".format(*drawn[-1][0][-1])}
    if route is None:
        assert "no route" in refusal(lines(*drawn), **ends, **options)
    else:
        assert brute_force.shortest(load(lines(*drawn), **ends, **options)) == pytest.approx(route)
