import itertools
import math
import xml.etree.ElementTree as ElementTree
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

import bdam
from bdam.drawing.curve import draw_curve, save_curve
from bdam.drawing.layout import layout
from bdam.drawing.plan import draw_plan, save_plan
from bdam.drawing.scene import Scene
from bdam.model.certificate import Certificate
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance, Node
from tests.results import random_result, result_of

ODD_NAMES = ["=cmd()", "<script>", "$x_i$", r"$\frac{$", "_hidden"]


def odd_result():
    edges = tuple(Edge(u, v, 1, name=f"{u} road") for u, v in itertools.pairwise(ODD_NAMES))
    ends = {"source": ODD_NAMES[0], "target": ODD_NAMES[-1]}
    return result_of(Instance(name="$a_$ </svg>\0", edges=edges, edge_budget=2, **ends), destroyed=[1, 2])


def drawn(result):
    axis = Figure().add_subplot()
    draw_plan(result, axis)
    return axis, {line.get_gid(): line.get_xydata() for line in axis.lines if line.get_gid()}


def without_coordinates(instance):
    return replace(instance, nodes=tuple(Node(node.id) for node in instance.nodes))


def test_each_mark_and_route_is_where_the_plan_says():
    instance = benchmark(1)
    result = result_of(instance, wards=["1_2", "1_3", "2_1", "3_1"], destroyed=[24, 33, 35])
    _, layers = drawn(result)

    def at(*nodes):
        return [[int(node[2]), -int(node[0])] for node in nodes]

    assert layers["source-marks"].tolist() == at("0_0") and layers["target-marks"].tolist() == at("3_3")
    assert layers["hub-marks"].tolist() == at("0_3", "2_3")
    assert layers["unsupplied-marks"].tolist() == at("2_1", "3_1")
    assert layers["ward-marks"].tolist() == at("1_2", "1_3")
    assert layers["destroyed"][[0, 8]].tolist() == at(*instance.edges[24][:2]) and len(layers["destroyed-marks"]) == 3
    assert layers["after"][::8].tolist() == at(*result.score.route.nodes)
    assert layers["supply"][:9:8].tolist() == at(*result.score.supply_routes["1_2"].nodes)
    assert np.hypot(*np.diff(layers["before"][:-1], axis=0).T).sum() == pytest.approx(result_of(instance).H)
    assert np.isnan(layers["corridor"][:, 0]).sum() == len(result.score.corridor)


def test_no_two_keys_of_the_legend_differ_by_colour_alone():
    axis, _ = drawn(result_of(benchmark(1), wards=["1_2", "1_3", "2_1", "3_1"], destroyed=[24, 33, 35]))
    keys = axis.get_legend().legend_handles
    assert (
        len(
            {
                (key.get_marker(), key.get_linestyle(), round(key.get_linewidth()), key.get_dash_capstyle())
                for key in keys
            }
        )
        == len(keys)
        == 10
    )


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
@pytest.mark.parametrize("save", [save_plan, lambda result, path: save_curve([result], path)])
def test_each_format_is_written_the_same_twice(tmp_path, save, suffix, start):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        save(odd_result(), path)
    assert paths[0].read_bytes() == paths[1].read_bytes() and paths[0].read_bytes().startswith(start)


def test_names_stay_text(tmp_path):
    save_plan(odd_result(), tmp_path / "map.svg")
    elements = list(ElementTree.parse(tmp_path / "map.svg").iter())
    texts = [element.text for element in elements if element.tag.endswith("}text")]
    assert {*ODD_NAMES, "<script> road", "$x_i$ road"} <= set(texts)
    assert any(text.startswith(r"$a_$ </svg>\x00") for text in texts)
    assert not any(element.tag.endswith("script") for element in elements)


def test_another_kind_of_file_is_refused(tmp_path):
    with pytest.raises(bdam.InputError, match=r"\.png, \.svg or \.pdf"):
        save_plan(odd_result(), tmp_path / "map.jpg")


@pytest.mark.filterwarnings("error")
def test_any_small_network_can_be_drawn():
    for seed in range(40):
        result = random_result(seed)
        axis, layers = drawn(result)
        assert ("after" in layers) != result.disconnected, seed
        for points in (points for name, points in layers.items() if name.endswith("marks")):
            assert axis.bbox.count_contains(axis.transData.transform(points)) == len(points), seed


def test_the_title_says_certified_only_when_it_is():
    assert "Not proved" in drawn(result_of(benchmark(1)))[0].get_title("left")
    assert "Proved" in drawn(result_of(bdam.grid(3, 3, edge_budget=0, supply={})))[0].get_title("left")


@pytest.mark.parametrize("size", [(4, 7), (25, 40)])
def test_a_grid_without_coordinates_gets_its_shape_back(size):
    instance = bdam.grid(*size)
    points, _, guessed, *_ = layout(without_coordinates(instance))
    assert guessed == len(points) and points[0, 0] < points[-1, 0]
    assert np.corrcoef(pdist(points), pdist(layout(instance).points))[0, 1] > 0.97


def test_a_node_without_coordinates_goes_among_its_neighbours():
    instance = bdam.grid(4, 4)
    nodes = tuple(Node(node.id) if node.id == "2_2" else node for node in instance.nodes)
    points, _, guessed, *_ = layout(replace(instance, nodes=nodes))
    assert guessed == 1 and math.dist(points[instance.index["2_2"]], (2, -2)) < 0.6


@pytest.mark.parametrize("west", [10.0, 179.99])
def test_degrees_keep_their_shape_on_earth(west):
    """At 60° north, a degree of longitude is half a degree of latitude."""
    nodes = (Node("s", west, 59.995), Node("t", (west + 0.02 + 180) % 360 - 180, 60.005))
    points = layout(Instance(nodes=nodes, edges=(Edge("s", "t", 1),), source="s", target="t", edge_budget=0)).points
    assert points[1] - points[0] == pytest.approx([0.01, 0.01])


def test_a_small_plan_in_a_large_network_is_shown_close_up():
    instance = bdam.grid(40, 40, source="20_20", target="23_24", supply={})
    result = result_of(instance)
    assert np.ptp(Scene(result).box, axis=0).max() < 12 and len(drawn(result)[0].child_axes) == 1
    assert not Scene(result_of(replace(instance, target="40_40", source="0_0"))).zoomed


def test_a_curve_tells_certified_points_from_open_ones_and_cuts():
    base, certificates = odd_result(), [Certificate(4, 4), Certificate(5, 7), Certificate(math.inf, math.inf)]
    results = [
        replace(base, instance=replace(base.instance, edge_budget=budget), certificates={"H": certificate})
        for budget, certificate in enumerate(certificates)
    ]
    axis = Figure().add_subplot()
    draw_curve(results, axis)
    lines = {line.get_label(): line.get_xydata().tolist() for line in axis.lines}
    assert (lines["proved best"], lines["best found"], lines["proven bound"]) == ([[0, 4]], [[1, 5]], [[1, 7]])
    assert [budget for budget, _ in lines["no route left"]] == [2]
