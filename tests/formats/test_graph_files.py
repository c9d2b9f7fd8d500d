"""JSON, DIMACS, TNTP, GraphML, GML and networkx."""

import json
import math
import re
from pathlib import Path

import networkx as nx
import pytest

import bdam
from bdam.errors import InputError
from bdam.formats import InputWarning, from_networkx, read, read_any, read_plan, read_result, with_options
from bdam.formats.options import KEYWORDS, flag_of
from bdam.model.documents import result_document
from bdam.model.instance import Edge, Node
from tests import brute_force

DOCUMENT = {
    "format": "bdam-instance/1", "source": "s", "target": "t", "edge_budget": 1, "supply": {"h": 2}, "protected": ["a"],
    "edges": [{"u": "s", "v": "a", "length": 1}, {"u": "a", "v": "t", "length": 1}, {"u": "h", "v": "a", "length": 2}],
}  # fmt: skip
JSON = json.dumps(DOCUMENT, indent=1)
DIMACS = "c roads\np sp 3 3\nn 1 s\nn 3 t\na 1 2 5\na 1 2 70\na 2 3 14\n"
TNTP = (
    "<NUMBER OF NODES> 9\n<FIRST THRU NODE> 4\n<NUMBER OF LINKS> 4\n<ORIGINAL HEADER>~ Tail Head\n<END OF METADATA>\n"
    "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\t;\n"
    "\t1\t2\t9\t1\t7\t0.5\t;\n\t2\t3\t9\t1\t7\t0.5\t;\n\t1\t4\t\t5\t8\t0.5\t;\n\t4\t3\t9\t6\t9\t0.5\t;\n"
)
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="length" attr.type="string"/>
<key id="d1" for="edge" attr.name="name" attr.type="string"><default>lane</default></key>
<key id="d2" for="node" attr.name="x" attr.type="string"/><key id="d3" for="node" attr.name="y" attr.type="string"/>
<graph edgedefault="directed">
<node id="s"><data key="d2">1.5</data><data key="d3">2</data></node><node id="t"/>
<edge id="0" source="t" target="s"><data key="d0">3</data></edge>
<edge id="0" source="s" target="t"><data key="d0">1.5</data><data key="d1">['Mill', 'Quay &amp; Dock']</data></edge>
<edge id="0" source="s" target="t"><data key="d0">2</data></edge>
</graph></graphml>
"""
GML = """graph [ # a comment
  node [ id 0 label "Z&#252;rich [north]" Longitude 0 Latitude 0 ]
  node [ id 1 label "Port" graphics [ x 9 y 9 ] Longitude 90 Latitude 0 ]
  edge [ source 0 target 1 weight 2 ]
  edge [ source 0 target 1 weight 3.5 ]
]
"""
FROM_FILE = {"source": None, "target": None}


def test_options_override_an_instance_file(saved):
    path = saved(JSON, "example.json")
    plain = read(path)
    assert (plain.name, plain.g1, plain.g2, plain.w, plain.directed) == ("example", 0.5, 0.5, 0.001, False)
    options = {"source": "h", "g2": math.inf, "edge_budget": 0, "supply": {}, "protect": [], "length": "hops"}
    changed = read(path, **options)
    assert (changed.source, changed.removal, changed.edge_budget, changed.supply) == ("h", True, 0, {})
    assert (changed.protected, [edge.length for edge in changed.edges]) == (("a",), [1, 1, 1])
    assert with_options(plain, **options) == changed


def test_results_and_plans_are_read_back(saved, tmp_path):
    instance = read(saved(JSON, "example.json"))
    result = bdam.solve(instance, lambda instance, **_: bdam.Plan(destroyed=[1]))
    result.save(path := tmp_path / "result.json")
    assert read_result(path) == read_any(path) == result
    assert read(path) == instance
    assert read_plan(path, instance) == read_plan(saved('{"destroyed": [1]}', "plan.json"), instance) == result.plan
    for plan, words in (
        ('{"destroyed": [0, 1]}', "over the edge budget"),
        ('{"destroyed": [1], "destroyed_ends": [["s", "a"]]}', "reordered"),
        ('{"destroy": [1]}', "did you mean 'destroyed'"),
        (JSON, "an instance"),
    ):
        with pytest.raises(InputError, match=f"plan.json.*{words}"):
            read_plan(saved(plan, "plan.json"), instance)
    with pytest.raises(InputError, match="leave out --edge-budget"):
        read_any(path, edge_budget=3)


def test_an_edited_result_is_pointed_out(saved, tmp_path):
    bdam.solve(read(saved(JSON)), lambda instance, **_: bdam.Plan()).save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    with pytest.warns(InputWarning, match="bdam verify"):
        read_result(saved(json.dumps(document | {"H": 9})))
    with pytest.raises(InputError, match="the corridor holds edge 3"):
        read_result(saved(json.dumps(document | {"corridor": [3]})))


def test_dimacs_keeps_parallel_arcs_and_reads_delays(load, saved):
    instance = load(DIMACS, "roads.txt", **FROM_FILE)
    assert instance.edges == (Edge("1", "2", 5), Edge("1", "2", 70), Edge("2", "3", 14))
    assert (instance.source, instance.target, instance.directed) == ("1", "3", True)
    assert load(DIMACS, directed=False, **FROM_FILE).edges == instance.edges
    assert load("p sp 2 1\r\na 0 1 5 9\r\n", source=0, target=1).edges == (Edge("0", "1", 5, 9),)
    places = saved("p aux sp co 1\nv 1 -73500000 41000000\n", "roads.co")
    assert load(DIMACS, nodes=places, **FROM_FILE).nodes[0] == Node("1", -73.5, 41)
    with pytest.warns(InputWarning, match="cut off"):
        load(DIMACS[:-2], **FROM_FILE)


def test_tntp_has_zones_other_lengths_and_a_node_file(load, saved):
    saved("Node\tX\tY\t;\n1 \t0.5 \t \t2 \t;\n", "town_node.tntp")
    instance = load(TNTP, "town_net.tntp", source=1, target=3)
    assert brute_force.shortest(instance) == 11  # and 2 through the zone
    assert instance.nodes[0] == Node("1", 0.5, 2, through=False)
    assert brute_force.shortest(load(TNTP, source=1, target=3, length="Free flow time")) == 17
    assert load(TNTP.replace("\t\t", "\t9\t").replace("\t", " "), source=1, target=3).edges == instance.edges


def test_graphml_keeps_the_order_and_each_parallel_edge(load):
    instance = load(GRAPHML, "city.xml")
    assert instance.edges == (
        Edge("t", "s", 3, name="lane"),
        Edge("s", "t", 1.5, name="Mill / Quay & Dock"),
        Edge("s", "t", 2, name="lane"),
    )
    assert (instance.nodes, instance.directed) == ((Node("s", 1.5, 2), Node("t")), True)
    greek = GRAPHML.replace("utf-8", "iso-8859-7").replace("lane", "οδός").encode("iso-8859-7")
    assert load(greek).edges[0].name == "οδός"
    mixed = load(
        GRAPHML.replace('target="s"', 'target="s" directed="false"').replace('"s" target="t"', '"t" target="t"')
    )
    assert brute_force.shortest(mixed) == 3


def test_gml_goes_by_id_and_measures_on_the_globe(load):
    instance = load(GML, "zoo.txt", source="zürich [north]", target=1)
    assert (instance.edges, instance.directed) == ((Edge("0", "1", 2), Edge("0", "1", 3.5)), False)
    quarter = load(GML, source=0, target=1, length="haversine").edges[0].length
    assert quarter == pytest.approx(math.pi / 2 * 6371.0088)


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml, nx.write_weighted_edgelist])
def test_what_networkx_writes_has_the_distances_that_networkx_finds(tmp_path, write):
    graph = nx.MultiDiGraph(nx.gnm_random_graph(20, 90, seed=1, directed=True))
    graph.add_edges_from(list(graph.edges())[:20])
    for k, (_, _, attributes) in enumerate(graph.edges(data=True)):
        attributes["weight"] = math.sqrt(k % 17)
    write(graph, path := tmp_path / "graph")
    options = {"source": 0, "target": 19, "edge_budget": 0, "directed": True}
    for instance in (read(path, **options), from_networkx(graph, **options)):
        assert len(instance.edges) == 110
        assert brute_force.shortest(instance) == pytest.approx(nx.dijkstra_path_length(graph, 0, 19))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (JSON[:-9], ["line", "cut off"]),
        (JSON.replace('"length": 2', '"length": -2'), ["edge 2", "negative"]),
        (JSON.replace('"length": 2', '"length": NaN'), ["edge 2", "finite"]),
        (JSON.replace('"length": 2', '"lenght": 2'), ["edge 2", "did you mean 'length'"]),
        (JSON.replace('"length": 2', '"length": 2, "length": 3'), ["'length'", "twice"]),
        (JSON.replace('"h": 2', '"hh": 2'), ["supply node 'hh'", "did you mean 'h'"]),
        (JSON.replace('"v": "t"', '"v": "a"'), ["target 't'", "not a node"]),
        (JSON.replace('"u": "a"', '"u": "b"'), ["no route"]),
        (JSON.replace("instance/1", "instance/2"), ["bdam-instance/2"]),
        (DIMACS[: DIMACS.rindex("a")], ["3 arcs", "cut off after line 6"]),
        (DIMACS[:-4], ["line 7", "cut off"]),
        (DIMACS + "a 1 3 1\n", ["3 arcs", "there are 4"]),
        (DIMACS.replace("70", "-70"), ["line 6", "negative"]),
        (DIMACS.replace("70", "70 1"), ["line 6", "4 values"]),
        (DIMACS.replace("a 2 3", "a 2 30"), ["line 7", "node 30"]),
        (TNTP[: TNTP.rindex("\t4\t3")], ["is 4", "cut off"]),
        (TNTP[:-9], ["line 10", "cut off"]),
        (TNTP.replace("\t5\t", "\t\t"), ["line 9", "missing"]),
        (GRAPHML[:-30], ["line 10", "cut off"]),
        (GRAPHML.replace('<data key="d0">2</data>', ""), ["line 10", "edge 2", "missing"]),
        (GRAPHML.replace('<node id="t"/>', '<node id="t"><graph/></node>'), ["line 7", "nested"]),
        (GRAPHML.replace('<node id="t"/>', '<node id="s"/>'), ["'s'", "again"]),
        (GML[:-3], ["line 1", "cut off"]),
        (GML.replace("weight 3.5", ""), ["line 5", "missing"]),
        (GML.replace("weight 3.5", "weight 3 weight 4"), ["line 5", "must be a number"]),
        (GML.replace("source 0 target 1 weight 2", "source 0"), ["line 4", "target"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_broken_file_is_refused_with_its_cause_and_place(refusal, content, words):
    message = refusal(content, "network", **FROM_FILE)
    assert all(word in message for word in words), message


def test_networkx_ids_become_text():
    graph = nx.grid_2d_graph(2, 3)
    instance = from_networkx(graph, source=(0, 0), target=(1, 2), supply={(0, 2): 1}, length="hops", edge_budget=1)
    assert (instance.source, instance.supply, brute_force.shortest(instance)) == ("(0, 0)", {"(0, 2)": 1}, 3)
    with pytest.raises(InputError, match="collide"):
        from_networkx(nx.Graph([(1, "1")]), source=1, target="1", length="hops", edge_budget=1)


def test_a_missing_networkx_weight_never_becomes_one():
    graph = nx.Graph([("s", "a", {"weight": 2}), ("a", "t", {})])
    with pytest.raises(InputError, match=r"'a' to 't'.*missing"):
        from_networkx(graph, source="s", target="t", length="weight", edge_budget=1)


def test_an_instance_survives_networkx():
    for seed in range(40):
        instance = brute_force.random_instance(seed)
        again = from_networkx(instance.to_networkx())
        assert again.nodes == instance.nodes
        assert (again.supply, again.protected, again.g2) == (instance.supply, instance.protected, instance.g2)
        for old, new in zip(instance.edges, again.edges, strict=True):
            assert new == old or (not instance.directed and new == old._replace(u=old.v, v=old.u))


def test_the_manuals_examples_are_read_and_its_tables_are_complete(saved):
    docs = Path(__file__).resolve().parents[2] / "docs"
    files, formats = ((docs / name).read_text() for name in ("files.md", "formats.md"))
    instance_text, plan_text = re.findall(r"```json\n(.*?)```", files, re.DOTALL)
    instance = read(saved(instance_text))
    result = bdam.solve(instance, lambda instance, **_: read_plan(saved(plan_text), instance))
    assert (result.H, result.D_U, result.F) == (3, 2, 2.998)
    assert [key for key in result_document(result) if f"`{key}`" not in files] == []
    assert [key for key, offer in KEYWORDS.items() if offer and flag_of(key) not in formats] == []
