import json
import math

import pytest

from bdam.model.instance import Edge, Node
from tests import brute_force

DEGREE = math.pi / 180 * 6371.0088


def collection(*features):
    listed = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
        for kind, coordinates, properties in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


TEE = collection(
    ("LineString", [[0, 0], [0.5, 0], [1, 0, 99], [1, 0], [4, 0]], {"name": "Equator", "minutes": 8, "delay": 4}),
    ("MultiLineString", [[[1, 0], [1, 2]]], {"minutes": 5}),
    ("Point", [4, 0], {"name": "Port"}),
    ("Polygon", [[[0, 0], [1, 2], [4, 0], [0, 0]]], None),
)


def test_lines_are_cut_where_they_meet_and_share_out_their_length(load):
    instance = load(TEE, source="1,2", target="Port", length="minutes")
    assert [edge[:2] for edge in instance.edges] == [
        ("0.0,0.0", "1.0,0.0"),
        ("1.0,0.0", "4.0,0.0"),
        ("1.0,0.0", "1.0,2.0"),
    ]
    assert [edge.length for edge in instance.edges] == pytest.approx([2, 6, 5])
    assert [edge.delay for edge in instance.edges] == pytest.approx([1, 3, None])
    assert brute_force.shortest(
        load(TEE, source="1,2", target="Port", length="haversine", directed=False)
    ) == pytest.approx(5 * DEGREE)


def test_a_named_point_in_the_middle_of_a_line_becomes_a_node(load):
    instance = load(TEE, source="@0.75,0.01", target="Port", length="haversine", directed=False)
    assert instance.source == "0.75,0.0"
    assert brute_force.shortest(instance) == pytest.approx(3.25 * DEGREE)


def test_a_ring_has_two_ways_round(load):
    ring = collection(("LineString", [[0, 0], [1, 0], [2, 0], [1, 1.5], [0, 0]], {}))
    instance = load(ring, source="0,0", target="2,0", length="haversine", g2=math.inf)
    assert brute_force.shortest(instance) == pytest.approx(2 * DEGREE)
    assert 3 * DEGREE < brute_force.shortest(instance, destroyed=[0]) < math.inf


def test_named_ends_win_over_the_drawing(load):
    bridge = collection(
        ("LineString", [[0, 0], [1, 0], [2, 0]], {"u": 1, "v": 2.0, "length": 7}),
        ("LineString", [[1, -1], [1, 0], [1, 1]], {"u": "3", "v": 4, "length": 9}),
    )
    instance = load(bridge, source=1, target=2)
    assert (instance.edges, instance.nodes[1]) == ((Edge("1", "2", 7), Edge("3", "4", 9)), Node("2", 2, 0))
    assert len(load(bridge, source="0,0", target="1,1", from_column="none", directed=False).edges) == 4


def test_faults_name_their_feature(refusal):
    assert "--length" in refusal(collection(("LineString", [[0, 0], [1, 1]], {})), source="0,0", target="1,1")
    assert "feature 0" in refusal(collection(("LineString", [[0, 0]], {})))
    assert "no LineString" in refusal(collection(("Point", [0, 0], {})))
    assert "degrees" in refusal(collection(("LineString", [[5e5, 4e6], [6e5, 4e6]], {})), length="haversine")
