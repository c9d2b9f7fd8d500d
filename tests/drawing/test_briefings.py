"""What makes a map fit for a briefing: courses, names, numbers, a scale, and a page that needs no network."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

import bdam
from bdam import Edge, Instance, Node
from bdam.drawing.page import render
from bdam.model.instance import Feature
from tests.drawing.test_pictures import drawn
from tests.results import result_of

HOSTILE = "</script><script>document.title='hacked'</script><img src=x onerror=\"document.title='hacked'\">"


def town(name="High Street", **changes):
    """Two gates, a bend of the High Street that is drawn against its direction, and a way round. In UTM metres."""
    places = {"1": (0, 0), "2": (0, 400), "3": (500, 0), "4": (1000, 0), "5": (1500, 0)}
    nodes = tuple(Node(node, 583_000 + x, 4_507_000 + y) for node, (x, y) in places.items())
    bend = Feature({"note": name, name: 7}, ((584_000, 4_507_000), (583_750, 4_506_700), (583_500, 4_507_000)))
    edges = (
        Edge("1", "3", 500, name="Gate Road"),
        Edge("3", "4", 781, name=name, group="high", feature=bend),
        Edge("4", "3", 781, name=name, group="high"),
        Edge("4", "5", 500, name="=1+1"),
        Edge("2", "5", 3000, destroyable=False),
    )
    settings = {"source": ["1", "2"], "target": "5", "edge_budget": 1, "g2": math.inf, "crs": "EPSG:32618"}
    return Instance(nodes=nodes, edges=edges, directed=True, name=name, **settings | changes)


def texts(axis):
    return [text.get_text() for text in axis.texts]


def test_a_street_follows_its_course_and_a_group_has_one_mark():
    _, layers = drawn(result_of(town(), destroyed=[1, 2]))
    start, bend, end = layers["destroyed"][:3]
    assert math.dist(start, bend) / math.dist(start, end) == pytest.approx(math.hypot(250, 300) / 500, rel=0.01)
    assert start[0] < end[0] and bend[1] < start[1]
    assert (len(layers["destroyed-marks"]), len(layers["source-marks"])) == (1, 2)
    assert any(np.allclose(point, bend) for point in layers["before"])


@pytest.mark.parametrize(("crs", "words"), [("EPSG:32618", "200 m"), (None, "length 200")])
def test_the_scale_bar_is_as_long_as_it_says(crs, words):
    instance = town(crs=crs)
    axis, layers = drawn(
        result_of(instance if crs else instance.with_edges([1, 2], length=500).with_edges([4], length=1552))
    )
    gates = math.dist(*layers["source-marks"])
    assert words in texts(axis) and 400 * math.dist(*layers["scale"]) / gates == pytest.approx(200, rel=0.01)


def test_a_generated_grid_is_not_taken_for_a_place_on_earth():
    grid = bdam.grid(3, 3)
    nodes = tuple(node._replace(x=node.x + 0.01) for node in grid.nodes)
    assert "scale" not in drawn(result_of(replace(grid, nodes=nodes)))[1]


def test_many_marks_are_numbered_with_a_key():
    instance = bdam.grid(6, 6, edge_budget=12, supply={})
    axis, layers = drawn(result_of(instance, destroyed=range(0, 120, 10)))
    badges = {text.get_text(): text.xy for text in axis.texts if text.get_text().isdigit()}
    assert [list(badges[str(number)]) for number in range(1, 13)] == layers["destroyed-marks"].tolist()
    assert f"12  Slow: {instance.edges[110].u} -- {instance.edges[110].v}" in texts(axis)


def test_a_ranking_and_a_hardening_mark_their_links():
    axis, layers = drawn(bdam.rank(town(), 2))
    assert "ranked" in layers and "1  Gate Road from 1 to High Street (alone 3,000, if protected 3,000)" in texts(axis)
    instance = town().with_edges([0, 3], destroyable=False)
    axis, layers = drawn(bdam.harden(instance, 1))
    assert len(layers["hardened-marks"]) == 1 and "3,000 to 1,781" in " ".join(axis.get_title("left").split())


def test_a_page_holds_its_data_and_loads_only_the_tiles_asked_for():
    result = result_of(town(), destroyed=[1, 2])
    page = render(result)
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    assert data["nodes"]["place"][0] == pytest.approx([40.7098, -74.0174], abs=0.001)  # Lower Manhattan
    assert not re.search(r'<(script|img|link)[^>]*(src|href)="(?!data:)', page) and 'img-src data: "' in page
    assert 'img-src data: https://*.tiles.test"' in render(result, "https://{s}.tiles.test/{z}/{x}/{y}.png")
    for subject, tiles in ((result, "tiles.test"), (bdam.grid(2, 2), "https://tiles.test/{z}/{x}/{y}.png")):
        with pytest.raises(bdam.InputError, match="tiles"):
            render(subject, tiles)


def test_names_stay_text_in_a_page():
    page = render(result_of(town(HOSTILE), destroyed=[1, 2]))
    assert page.count("</script>") == 3 and "<img src=x" not in page and "&lt;/script&gt;" in page


def test_a_page_holds_no_column_that_was_not_asked_for(tmp_path):
    contact = Feature({"phone": "555-0199", "owner": "Ms Quill"})
    instance = town().with_edges([0, 3], feature=contact, cost=0.4321)
    secrets, path = ("555-0199", "phone", "Ms Quill", "0.4321"), tmp_path / "map.html"

    def held(subject, **asked):
        bdam.plot(subject, path, **asked)
        return [secret for secret in secrets if secret in path.read_text("utf-8")]

    result = bdam.solve(instance)
    for subject in (instance, result, bdam.curve(instance, 1), bdam.rank(instance), bdam.harden(instance, 1)):
        assert held(subject) == []
    assert held(result, columns="phone") == ["555-0199", "phone"]
    assert held(result, columns="owner, cost") == held(result, columns=["owner", "cost"]) == ["Ms Quill", "0.4321"]
    assert held(result, columns="all") == list(secrets)
    with pytest.raises(bdam.InputError, match=r"'fax'.*phone"):
        held(result, columns="fax")
    with pytest.raises(bdam.InputError, match=r"only an \.html map"):
        bdam.plot(result, tmp_path / "map.png", columns="all")
