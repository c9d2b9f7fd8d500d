"""What `inspect` reports, and the ways to name a node."""

import json

import pytest

from bdam.engines.choose import auto_order
from bdam.formats import inspect_file, read
from bdam.scoring.network import Network

EDGES = "from,to,km,lanes\n1,2,4,1\n1,2,3,1\n2,3,0,1\n3,4,5,1\n1,5,1,1\n5,4,1,1\n4,4,1,1\n8,9,1,1\n"
NODES = (
    "id,name,lon,lat,through\n1,Old Mill,10.00,60.00,1\n2,Quay,10.10,60.00,1\n3,Quay,10.20,60.03,1\n"
    "4,Pier,10.16,60.00,1\n5,Depot,10.10,60.10,0\n8,,10.3,60.1,1\n9,,,,1\n"
)


@pytest.fixture
def town(saved):
    return saved(EDGES), {"nodes": saved(NODES, "nodes.csv"), "target": "4", "edge_budget": 1, "directed": False}


def test_a_file_alone_is_described_with_what_it_lacks(saved):
    found = inspect_file(saved("u,v,lanes\na,c,1\nc,a,2\n"))
    assert (found["format"], found["edges"], found["unused_columns"]) == ("csv", 2, ["lanes"])
    assert found["shortest_path"] is found["engine"] is found["zero_lengths"] is None
    for option in ("--length", "--directed", "--source", "--target", "--edge-budget"):
        assert option in " ".join(found["problems"])


def test_the_whole_description(town):
    path, options = town
    options |= {"source": "1", "directed": True, "g2": float("inf")}
    found = json.loads(json.dumps(inspect_file(path, **options), allow_nan=False))
    expected = {
        "nodes": 7, "edges": 8, "parallel_edges": 1, "self_loops": 1, "zero_lengths": 1, "zones": 1, "located_nodes": 6,
        "components": 2, "largest_component": 5, "strong_components": 7, "direction": "option", "g2": "inf",
        "shortest_path": {"length": 8, "nodes": ["1", "2", "3", "4"], "edges": [1, 2, 3]}, "problems": [],
        "engine": auto_order(Network(read(path, **options)))[0],
    }  # fmt: skip
    assert {key: found[key] for key in expected} == expected
    assert (found["columns"]["length"], found["unused_columns"], found["notes"]) == ("km", ["lanes"], [])


def test_each_column_is_either_taken_for_something_or_not_used(saved):
    edges = saved("u,v,km,speed_kph,kind,span,in_service,owner\ns,t,1,50,a,7,1,x\ns,t,1,50,b,7,1,x\n")
    nodes = saved("id,name,phone\ns,Gate,1\nt,Port,2\n", "nodes.csv")
    found = inspect_file(edges, nodes=nodes, speed_column="speed_kph", protect_edges="kind=a", group="span")
    assert found["columns"] == {
        "from": "u", "to": "v", "length": "km", "speed": "speed_kph", "protect_edges": "kind", "group": "span",
        "closed": "in_service", "id": "id", "label": "name",
    }  # fmt: skip
    assert (found["unused_columns"], found["unused_node_columns"], found["unit"]) == (["owner"], ["phone"], "min")


def test_no_route_is_a_finding(town):
    path, options = town
    assert "no route" in inspect_file(path, source="8", **options)["problems"][0]


@pytest.mark.parametrize(
    ("name", "node"),
    [
        ("1", "1"),
        (2, "2"),
        ("Old Mill", "1"),
        (" old  MILL", "1"),
        ("10.01,60.0", "1"),
        ("@10.1, 60.09", "5"),
        ((10.1, 60.0), "2"),
    ],
)
def test_a_node_is_named_by_id_label_or_coordinate(town, name, node):
    path, options = town
    instance = read(path, source=name, supply={name: 1}, protect=[name], **options)
    assert (instance.source, instance.supply, instance.protected) == (node, {node: 1}, (node,))


def test_nearest_is_measured_on_the_globe(load, saved):
    """At 60° north, 0.010° east is nearer than 0.007° north."""
    nodes = saved("id,x,y\ns,10.010,60\na,10,60.007\nt,11,61\n", "nodes.csv")
    assert load("s a 1\na t 1\n", nodes=nodes, source="10,60").source == "s"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Old Mil", "did you mean 'Old Mill'"),
        ("Quay", "'2', '3'"),
        ("60.0,10.01", "swapped, so try @10.01,60.0"),
        ("12,60", "far from the network"),
        ("500000,4000000", "far from the network"),
        ("10.161,60", "the same node"),
    ],
)
def test_a_name_that_fails_says_why(refusal, town, name, words):
    assert words in refusal(EDGES, source=name, **town[1])


def test_a_coordinate_needs_coordinates(refusal):
    assert "no coordinates" in refusal(EDGES, source="10,60", target="4")
