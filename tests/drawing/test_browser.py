"""The pages as a reader uses them: opened from files in Chromium, on a desktop and on a phone.

What is drawn is judged by the pixels on the screen.
"""

import io
import itertools
import os
import shutil
from contextlib import chdir
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import bdam
from bdam import Edge, Instance, Node
from bdam.cli.main import main
from tests.model.test_wording import commuters

SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 720}},
    "phone": {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True},
}
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
BLUE, VERMILION, PALE_BLUE = (0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00), (0xC9, 0xE6, 0xF7)
HOSTILE = "</script><script>document.title='hacked'</script><img src=x onerror=\"document.title='hacked'\">"


def crossing(name="Twin Bridge"):
    """Two parallel bridges, and so many lanes that they are not bent apart."""
    nodes = [Node(node, 8 + k / 100, 50) for k, node in enumerate("sabt")]
    nodes += [Node(f"n{k}", 8 + k / 14_000, 50.01) for k in range(401)]
    edges = [Edge("a", "b", 700, name=name), Edge("a", "b", 710, name=name)]
    edges += [Edge(u, v, 700, destroyable=False, name=f"{u} road") for u, v in ("sa", "bt")]
    edges += [Edge(f"n{k}", f"n{k + 1}", 5) for k in range(400)]
    return Instance(nodes=tuple(nodes), edges=tuple(edges), source="s", target="t", edge_budget=2, name=name)


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    """Each answer, and the address of its page."""
    folder = tmp_path_factory.mktemp("pages")
    with chdir(folder):
        assert main(["sample"]) == 0
        problem = {"source": "West Gate", "target": "Waterworks", "edge_budget": 3, "g1": 1, "g2": 3}
        town = bdam.read("wrenford.csv", nodes="wrenford-junctions.csv", directed=False, **problem)
    warded = replace(town, node_budget=1)
    names = {node.name: node.id for node in town.nodes}
    trips = [(names["West Gate"], names["Waterworks"], 400), (names["Orchard & Kiln"], names["Waterworks"], 73)]
    trips += [(names["Orchard & Kiln"], names["Orchard & Mill"], 1000)]
    busy = replace(town, source=(), target=(), demands=trips, g2=3, edge_budget=2)
    found = {
        "trips": bdam.solve(busy, threads=1),
        "billions": bdam.rank(commuters(demands=[("Farm", "Clinic", 123_456_789)], edge_budget=1), threads=1),
        "trips-curve": bdam.curve(busy, 2, threads=1),
        "solve": bdam.solve(warded, threads=1),
        "curve": bdam.curve(warded, 3, threads=1),
        "tradeoff": bdam.tradeoff(replace(town, edge_budget=1, supply={names["Depot"]: 1}), threads=1),
        "cheapest": bdam.cheapest(town, "+20%", threads=1),
        "rank": bdam.rank(town, 3, threads=1),
        "harden": bdam.harden(town, 1, threads=1),
        "parallel": bdam.solve(crossing(), threads=1),
        "hostile": bdam.solve(crossing(HOSTILE).with_nodes(["s"], name=HOSTILE), threads=1),
    }
    for name, answer in found.items():
        bdam.plot(answer, folder / f"{name}.html")
    return {name: (answer, (folder / f"{name}.html").as_uri()) for name, answer in found.items()}


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture(scope="module", params=SCREENS)
def tab(browser, request):
    page = browser.new_page(offline=True, **SCREENS[request.param])
    page.on("pageerror", lambda error: page.faults.append(error))
    page.on("request", lambda asked: asked.url.startswith("file:") or page.faults.append(asked.url))
    page.touch = request.param == "phone"
    yield page
    page.close()


@pytest.fixture
def show(tab, answers):
    def opened(name):
        tab.goto(answers[name][1])
        return answers[name][0]

    tab.faults = []
    yield opened
    assert tab.faults == []


def pixels(tab):
    """The map, without any legend or name that lies on it."""
    picture = tab.screenshot(clip=tab.locator("#map").bounding_box(), style=".leaflet-control, .end {display: none}")
    return np.array(Image.open(io.BytesIO(picture)).convert("RGB"))


def painted(picture, colour):
    return (picture == colour).all(axis=2)


def middle(instance, edge):
    ends = [instance.nodes[instance.index[node]] for node in instance.edges[edge][:2]]
    return [sum(node.y for node in ends) / 2, sum(node.x for node in ends) / 2]


def on_map(tab, place):
    return tab.evaluate("place => { const { x, y } = map.latLngToContainerPoint(place); return [x, y] }", place)


def near(tab, mask, instance, edge):
    x, y = map(round, on_map(tab, middle(instance, edge)))
    return mask[y - 6 : y + 7, x - 6 : x + 7].any()


def point_at(tab, x, y):
    frame = tab.locator("#map").bounding_box()
    (tab.touchscreen.tap if tab.touch else tab.mouse.move)(frame["x"] + x, frame["y"] + y)


def switch(tab, words):
    box = tab.get_by_label(words)
    if not box.is_visible():
        tab.get_by_text("Legend").click()
    box.click()


def test_each_row_of_a_curve_shows_its_own_plan_wards_route_and_length(tab, show):
    points = show("curve")
    for budget in (0, 2):
        tab.locator("tbody tr").nth(budget).click()
        result, picture = points[budget], pixels(tab)
        assert f"{result.H:,.0f}" in tab.locator("header").inner_text()
        assert f"{points[-1].H:,.0f}" not in tab.locator("header").inner_text()
        assert tab.locator(".mark [fill='#d55e00']").count() == len(result.plan.destroyed) == budget
        (ward,) = (result.instance.nodes[result.instance.index[node]] for node in result.plan.wards)
        x, y = map(round, on_map(tab, [ward.y, ward.x]))
        assert tuple(picture[y, x]) == (0xF0, 0xE4, 0x42)
        route, others = set(result.score.route.edges), {edge for point in points for edge in point.score.route.edges}
        blue = painted(picture, BLUE)
        assert [edge for edge in route - set(result.plan.destroyed) if not near(tab, blue, result.instance, edge)] == []
        assert others - route and not any(near(tab, blue, result.instance, edge) for edge in others - route)


def test_a_point_of_the_chart_chooses_its_row(tab, show):
    points = show("curve")
    tab.locator("figure button").nth(1).click(timeout=5_000)
    assert f"to {points[1].H:,.0f}." in tab.locator("header").inner_text()
    assert tab.locator("tr.chosen td").first.inner_text() == "1"


def test_a_ranked_row_shows_its_plan_b_until_it_is_closed(tab, show):
    ranking = show("rank")
    first = tab.locator("header").inner_text()
    tab.locator("tbody tr").first.click()
    assert f"to {ranking.edges[0].H_without:,.0f}." in tab.locator("header").inner_text()
    red, instance = painted(pixels(tab), VERMILION), ranking.result.instance
    (new,) = set(ranking.edges[0].plan.destroyed) - set(ranking.result.plan.destroyed)
    assert near(tab, red, instance, new) and not near(tab, red, instance, ranking.edges[0].positions[0])
    tab.keyboard.press("Escape")
    assert tab.locator("header").inner_text() == first


def test_the_corridor_stays_beneath_the_routes(tab, show):
    show("solve")
    switch(tab, "corridor")
    without = pixels(tab)
    switch(tab, "corridor")
    again = pixels(tab)
    assert painted(again, PALE_BLUE).sum() > 100 + painted(without, PALE_BLUE).sum()
    assert painted(again, BLUE).sum() >= 0.9 * painted(without, BLUE).sum() > 0


def test_a_switch_hides_the_lines_with_their_marks(tab, show):
    show("harden")
    for words, colour in (("destroyed edge", VERMILION), ("hardened edge", (0x7B, 0x32, 0x94))):
        assert painted(pixels(tab), colour).any()
        switch(tab, words)
        assert not painted(pixels(tab), colour).any()


def test_details_are_whole_at_every_edge_of_the_map(tab, show):
    instance = show("solve").instance
    place, frame = middle(instance, 40), tab.locator("#map").bounding_box()
    tab.evaluate("void map.doubleClickZoom.disable()")  # Leaflet takes any two quick taps for a double one
    move = "([place, to]) => { map.panBy(map.latLngToContainerPoint(place).subtract(to), { animate: false }) }"
    for across, down in ((0.4, 0.01), (0.02, 0.5), (0.52, 0.8), (0.98, 0.8)):
        to = [round(across * frame["width"]), round(down * frame["height"])]
        tab.evaluate(move, [place, to])
        point_at(tab, *to)
        expect(tab.locator(".facts")).to_contain_text(instance.edges[40].name)
        expect(tab.locator(".facts")).to_be_in_viewport(ratio=1)


def test_nothing_covers_the_map_and_the_legend_folds(tab, show):
    show("solve")
    legend = tab.get_by_text("source", exact=True)
    opened = legend.is_visible()
    assert opened != tab.touch
    tab.get_by_text("Legend").click(timeout=5_000)
    assert legend.is_visible() != opened
    if not opened:
        frame = tab.locator("#map").bounding_box()
        assert legend.bounding_box()["y"] >= frame["y"] + frame["height"] >= frame["y"] + 100
    assert tab.evaluate("document.documentElement.scrollWidth") == tab.viewport_size["width"]


def test_the_last_streets_details_do_not_stay(tab, show):
    result = show("solve")
    edges, chosen = result.instance.edges, result.instance.edges[result.plan.destroyed[0]]
    other = next(k for k, edge in enumerate(edges) if {*edge[:2]} & {*chosen[:2]} and edge.name != chosen.name)
    tab.evaluate("map.options.zoomAnimationThreshold = 0")
    tab.locator("tbody tr").first.click()  # so that choosing it again does not zoom
    point_at(tab, *on_map(tab, middle(result.instance, other)))
    expect(tab.locator(".facts b")).to_have_text(edges[other].name)
    tab.locator("tbody tr").first.dispatch_event("click")  # with no pointer that leaves the map
    expect(tab.locator(".facts b")).to_have_text(chosen.name)
    tab.get_by_label("Close the details").click()
    expect(tab.locator(".facts")).to_be_hidden()


@pytest.mark.parametrize("target", ["tbody tr", ".number"])
def test_enter_on_a_row_or_a_number_gives_its_details(tab, show, target):
    result = show("solve")
    tab.locator(target).nth(1).press("Enter")
    assert tab.locator("tr.chosen td").first.all_inner_texts() == ["2"]
    expect(tab.locator(".facts")).to_contain_text(f"edge {result.plan.destroyed[1]},")


def test_the_keyboard_reaches_any_street(tab, show):
    instance = show("solve").instance
    for _ in range(30):
        tab.keyboard.press("Tab")
        if tab.evaluate("document.activeElement.type") == "search":
            break
    tab.keyboard.type("kiln")
    for edge in [k for k, edge in enumerate(instance.edges) if "Kiln" in edge.name][:2]:
        tab.keyboard.press("Enter")
        expect(tab.locator(".facts")).to_contain_text(f"edge {edge},")


def test_parallel_edges_have_their_own_words(tab, show):
    show("parallel")
    first, second = (row.locator("td").all_inner_texts()[1:3] for row in tab.locator("tbody tr").all())
    assert first != second


def test_no_number_hides_another(tab, show):
    show("parallel")
    boxes = [number.bounding_box() for number in tab.locator(".number span").all()]
    assert len(boxes) == 2
    for a, b in itertools.combinations(boxes, 2):
        assert abs(a["x"] - b["x"]) >= a["width"] or abs(a["y"] - b["y"]) >= a["height"]


def test_a_page_says_why_the_route_crosses_a_destroyed_edge(tab, show):
    show("parallel")
    expect(tab.get_by_text("still crosses Twin Bridge")).to_contain_text("only slowed")


def test_a_map_of_trips_shows_closures_worst_hit_origins_and_streets_that_gain_load(tab, show):
    result = show("trips")
    instance, picture = result.instance, pixels(tab)
    gains = np.subtract(result.impact.load_after, result.impact.load_before)
    blue, red = painted(picture, BLUE), painted(picture, VERMILION)
    assert all(near(tab, red, instance, edge) for edge in result.plan.destroyed)
    assert tab.locator(".mark.origin").count() == sum(origin.added > 0 for origin in result.impact.origins) > 0
    assert all(near(tab, blue, instance, edge) for edge in np.flatnonzero(gains > gains.max() / 4))
    busier = {end for edge in np.flatnonzero(gains > 0) for end in instance.edges[edge][:2]}
    relieved = [edge for edge in np.flatnonzero(gains < 0) if busier.isdisjoint(instance.edges[edge][:2])]
    assert relieved and not any(near(tab, blue, instance, edge) for edge in relieved)
    expect(tab.get_by_text("Congestion is not modelled")).to_be_in_viewport(ratio=1)
    assert tab.locator("#map").bounding_box()["height"] > 180
    tab.locator("tbody tr", has_text="Worst hit").first.click()
    expect(tab.locator(".facts b")).to_have_text("Orchard & Kiln")
    switch(tab, "gains much load")
    assert not painted(pixels(tab), BLUE).any()


def test_each_row_of_a_curve_of_trips_shows_who_it_hurts(tab, show):
    points = show("trips-curve")
    for budget in (0, 1):
        tab.locator("tbody tr").nth(budget).click()
        assert painted(pixels(tab), BLUE).any() == bool(tab.locator(".mark.origin").count()) == bool(budget)
    assert f"adds {points[1].H:,.0f} to all trips" in tab.locator("header").inner_text()


def test_a_large_figure_is_not_broken_over_lines(tab, show):
    show("billions")
    cell = tab.get_by_role("cell", name="1,851,851,835 min")
    digits = "cell => { const r = new Range(); r.setStart(cell.firstChild, 0); r.setEnd(cell.firstChild, 13); "
    assert cell.evaluate(digits + "return r.getClientRects().length }") == 1


def test_names_stay_text(tab, show):
    show("hostile")
    tab.locator("tbody tr").first.click()
    expect(tab.locator(".facts b")).to_have_text(HOSTILE)
    assert tab.title() != "hacked" and not tab.locator("img").count()
    assert tab.evaluate("document.documentElement.scrollWidth") == tab.viewport_size["width"]


def test_a_point_of_a_tradeoff_shows_its_own_plan(tab, show):
    tradeoff = show("tradeoff")
    instance, buttons = tradeoff.result.instance, tab.locator("figure button")
    assert buttons.count() == len(tradeoff.points) > 2
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    for place in (len(tradeoff.points) - 1, 0):
        buttons.nth(place).click(timeout=5_000)
        point, picture = tradeoff.points[place], pixels(tab)
        assert f"Supply cost {point.D_U:,.0f}." in tab.locator("header").inner_text()
        assert f"to {point.H:,.0f}." in tab.locator("header").inner_text()
        (ward,) = (instance.nodes[instance.index[node]] for node in tradeoff.points[-1].plan.wards)
        x, y = map(round, on_map(tab, [ward.y, ward.x]))
        assert (tuple(picture[y, x]) == (0xF0, 0xE4, 0x42)) == (place > 0)


def test_the_page_of_the_cheapest_plan_leads_with_its_cost(tab, show):
    found = show("cheapest")
    assert "It costs 2," in tab.locator("header").inner_text()
    red = painted(pixels(tab), VERMILION)
    assert [near(tab, red, found.result.instance, edge) for edge in found.plan.destroyed] == [True, True]
