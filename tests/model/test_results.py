import json
import math
import pickle

import pytest

import bdam
from bdam.model.certificate import Certificate
from bdam.model.documents import document_text, result_document, result_text
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance, Node
from tests.results import random_result, result_of


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def test_results_come_back_from_their_files_unchanged(tmp_path):
    results = [random_result(seed) for seed in range(60)]
    results.append(bdam.solve(benchmark(1), "milp-da", engine="highs", threads=1))
    results.append(bdam.solve(benchmark(1), "issod", evaluations=200))
    assert any(result.disconnected for result in results) and results[-2].repair and results[-1].scores
    for result in results:
        result.save(tmp_path / "result.json")
        json.loads((tmp_path / "result.json").read_text(), parse_constant=refuse)
        assert bdam.read_result(tmp_path / "result.json") == result == pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize(
    ("value", "bound", "gap", "certified"),
    [
        (4, 5, 0.25, False),
        (-4, -3, 0.25, False),
        (1, 1 + 0.9e-6, 0.9e-6, True),
        (1, 1 + 1.1e-6, 1.1e-6, False),
        (0, 0, 0, True),
        (0, 1e-12, None, False),
        (3, math.inf, None, False),
        (math.inf, math.inf, None, True),
    ],
)
def test_gap_and_certified(value, bound, gap, certified):
    certificate = Certificate(value, bound)
    assert (certificate.gap, certificate.certified) == (pytest.approx(gap), certified)


@pytest.mark.parametrize(("value", "bound"), [(2, 1), (math.nan, 1), (1, math.nan)])
def test_a_value_above_its_bound_is_no_certificate(value, bound):
    with pytest.raises(bdam.SolverError):
        Certificate(value, bound)


@pytest.mark.parametrize(
    ("wards", "destroyed", "message"),
    [
        ({}, [0, 1, 2, 3], "over the edge budget"),
        ({}, [1, 1], "more than once"),
        ({}, [36], "the last edge is 35"),
        ({}, [-1], "negative"),
        ({"1_1": None}, [], "cannot be a ward"),
        ({"1_9": None}, [], "not a node"),
        ({"1_2": "0_0"}, [], "not a supply node"),
        (dict.fromkeys(["1_2", "1_3", "2_1"], "0_3"), [], "over its capacity of 2"),
        (dict.fromkeys(["1_2", "1_3", "2_1", "2_0", "3_0"]), [], "total supply capacity"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_refused(wards, destroyed, message):
    with pytest.raises(bdam.InputError, match=message):
        bdam.Plan(wards, destroyed).check(benchmark(1))


def street(**settings):
    nodes = (Node("s", name="Gate"), Node("a", name="Mill\x1b[2J\n"), Node("t"), Node("hub"))
    edges = (Edge("s", "a", 1, name="High Street"), Edge("a", "t", 2), Edge("hub", "t", 4))
    return Instance(nodes=nodes, edges=edges, source="s", target="t", edge_budget=1, supply={"hub": 1}, **settings)


def test_a_summary_names_streets_and_cannot_steer_the_terminal():
    summary = result_of(street(name="a\nb"), destroyed=[0]).summary()
    assert r"High Street between Gate and Mill\x1b[2J\n" in summary
    assert r"a\nb: 4 nodes, 3 edges" in summary and "\x1b" not in summary


def test_a_summary_never_shows_the_penalty_as_a_cost():
    summary = result_of(street(), wards=["a"]).summary()
    assert "1 ward unsupplied: a" in summary and "1000000" not in summary and "-99" not in summary


def test_a_summary_says_when_no_route_is_left():
    summary = result_of(street(g2=math.inf), destroyed=[1]).summary()
    assert "disconnected" in summary and "inf" not in summary


def test_the_text_that_spares_memory_is_that_of_the_whole_document():
    for result in map(random_result, range(10)):
        assert result_text(result) == document_text(result_document(result))
