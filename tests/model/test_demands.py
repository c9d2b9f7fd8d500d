"""Demands in the instance, its file, the referee and the result."""

import dataclasses
import json
import math
import os
import pickle

import numpy as np
import pytest

import bdam
from bdam.model import demands as module
from bdam.model.demands import Demands, Origin
from bdam.model.digests import digests
from bdam.model.documents import instance_document, parse_instance, problem_digest, result_document
from tests import trip_cases

CASES = int(os.environ.get("BDAM_CASES", 40))
ROWS = [("a", "b", 10), ("a", "d", 2.5), ("a", "a", 4), ("c", "b", 1), ("c", "z", 7)]


def village(**settings):
    """a–b has a detour by m that adds 2, c–b one by a that adds 4, d hangs on b, and z stands alone."""
    roads = {"ab": 2, "am": 2, "mb": 2, "bd": 1, "cb": 1, "ca": 1}
    stated = {"demands": ROWS, "g2": math.inf, "give_up": 3, "edge_budget": 3} | settings
    edges = tuple(bdam.Edge(u, v, length) for (u, v), length in roads.items())
    return bdam.Instance(edges=edges, nodes=tuple(map(bdam.Node, "abcdmz")), **stated)


def test_the_referee_says_who_is_hurt():
    score = bdam.evaluate(village(), bdam.Plan(destroyed=[0, 3, 4]))
    assert score.H == score.F == 10 * 2 + 2.5 * 3 + 1 * 3 and not score.disconnected
    assert score.impact.baseline == 10 * 2 + 2.5 * 3 + 1
    assert score.impact.origins == (Origin("a", 16.5, 27.5, 0, 2.5, 0, 4), Origin("c", 8, 3, 1, 0, 7, 0))
    assert score.impact.totals == {"trips": 24.5, "given_up": 1, "cut_off": 2.5, "no_route": 7, "within_zone": 4}
    assert (score.impact.load_before, score.impact.load_after) == ((12.5, 0, 0, 2.5, 1, 0), (0, 10, 10, 0, 0, 0))


def test_a_trip_that_grows_by_exactly_give_up_is_made():
    assert bdam.evaluate(village(give_up=4), bdam.Plan(destroyed=[0, 4])).impact.totals["given_up"] == 0


def test_trips_with_no_destination_go_to_the_nearest_target_that_is_left():
    instance = village(demands={"origin": ["c", "m"], "trips": [5, 1]}, target=["b", "m"])
    score = bdam.evaluate(instance, bdam.Plan(destroyed=[0, 4]))
    assert (score.H, score.impact.baseline, score.impact.totals["within_zone"]) == (10, 5, 1)
    assert score.impact.load_after == (0, 5, 0, 0, 0, 5)


def test_a_tie_that_rounding_breaks_adds_nothing():
    edges = (bdam.Edge("a", "b", 0.3), bdam.Edge("a", "m", 0.1), bdam.Edge("m", "b", 0.2))
    result = bdam.solve(bdam.Instance(edges=edges, demands=[("a", "b", 1)], edge_budget=1))
    assert (result.H, result.stop) == (0, "optimal")


def test_scores_equal_brute_force_and_loads_add_up_to_the_lengths():
    for seed in range(CASES):
        instance = trip_cases.mixed(seed)
        wards, destroyed = list(trip_cases.plans(instance))[-1]
        score = bdam.evaluate(instance, bdam.Plan(dict.fromkeys(wards), destroyed))
        assert (
            pytest.approx(trip_cases.added(instance, wards, destroyed), abs=trip_cases.noise(instance), rel=1e-9)
            == score.H
        )
        baseline = sum(trips * length for _, trips, length in trip_cases.lengths(instance) if length < math.inf)
        travelled = np.dot(score.impact.load_before, [edge.length for edge in instance.edges])
        assert [score.impact.baseline, travelled, score.impact.total("added")] == pytest.approx(
            [baseline, baseline, score.H]
        )


def test_a_table_is_the_same_however_it_is_laid_out():
    origin, destination, trips = map(np.array, zip(*ROWS[::-1], ("m", "b", 0), strict=True))
    other = village(demands=Demands(origin, destination, trips))
    assert other == village() == pickle.loads(pickle.dumps(other)) != village(demands=ROWS[1:])
    assert problem_digest(other) == problem_digest(village()) != problem_digest(village(give_up=4))


def test_an_instance_and_a_result_come_back_from_their_files(tmp_path):
    instance = village(demands=[*ROWS, ("d", None, 0.5)], target="a")
    assert parse_instance(json.loads(json.dumps(instance_document(instance), allow_nan=False))) == instance
    (result := bdam.solve(instance)).save(tmp_path / "result.json")
    again = bdam.read_result(tmp_path / "result.json")
    assert (again.instance, again.score, again.baseline) == (instance, result.score, 30.0)
    document = result_document(result)
    assert digests(document) == document["digests"] != digests(document | {"baseline": 1.0})


def test_an_instance_without_demands_stores_none_of_their_keys():
    document = result_document(
        bdam.solve(village(demands=None, give_up=math.inf, source="a", target="b"), engine="highs")
    )
    assert not {"demands", "give_up", "baseline", "impact"} & {*document, *document["instance"], *document["digests"]}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"demands": [("a", "q", 1)]}, "zone 'q' is not a node"),
        ({"demands": [("a", "b", -1)]}, "from 'a' to 'b' must not be negative"),
        ({"demands": [("a", "b", math.nan)]}, "from 'a' to 'b' must be finite"),
        ({"demands": [("a", "b", "3")]}, "must be a number"),
        ({"demands": [("a", 2, 1)]}, "a destination must be text"),
        ({"demands": [(None, "a", 1)]}, "an origin must be text"),
        ({"demands": [("a", "b", 1), ("a", "b", 0)]}, "from 'a' to 'b' more than once"),
        ({"demands": [("a", "b", 0)]}, "no trips"),
        ({"demands": []}, "no trips"),
        ({"demands": [("a", "b")]}, "each row"),
        ({"demands": "trips.csv"}, "must be a list"),
        ({"demands": {"origin": ["a"], "trips": [1, 2]}}, "2 numbers of trips, but 1 origins"),
        ({"demands": {"origin": ["a"], "trips": [1]}}, "there is no target"),
        ({"source": "a"}, "the place of the source"),
        ({"target": "b"}, "no trip would go to the target"),
        ({"supply": {"m": 1}}, "corridor is defined for one route"),
        ({"give_up": math.inf}, "can remove edges.*give_up"),
        ({"give_up": math.inf, "g2": 1, "g1": math.inf, "node_budget": 1}, "can close nodes.*give_up"),
        ({"give_up": -1}, "must not be negative"),
        ({"demands": None, "source": "a", "target": "b"}, "give_up is for demands"),
    ],
)
def test_bad_demands_are_refused_with_their_cause(settings, words):
    with pytest.raises(bdam.InputError, match=words):
        village(**settings)


def test_too_many_pairs_are_refused_before_any_is_read():
    with pytest.raises(bdam.InputError, match="at most 5,000,000"):
        Demands(*[range(module.MOST_PAIRS + 1)] * 3)


def test_no_end_of_a_trip_can_be_a_ward():
    instance = village(node_budget=1)
    assert bdam.evaluate(instance, bdam.Plan({"m": None}, [0, 4])).H > 0
    with pytest.raises(bdam.InputError, match="trips start or end there"):
        bdam.evaluate(instance, bdam.Plan({"d": None}))


@pytest.mark.parametrize(
    "settings",
    [{"engine": "paths"}, {"engine": "labels"}, {"method": "issod"}, {"method": lambda _, fitness, **rest: 0}],
)
def test_what_cannot_take_demands_says_so(settings):
    with pytest.raises(bdam.InputError, match="cannot take demands"):
        bdam.solve(village(), **settings)


def test_the_demand_engine_needs_demands():
    with pytest.raises(bdam.InputError, match="needs demands"):
        bdam.solve(
            dataclasses.replace(village(), demands=None, give_up=math.inf, source="a", target="b"), engine="demands"
        )


@pytest.mark.parametrize("method", ["best", "anchor", "milp-da"])
def test_the_exact_methods_take_demands_and_go_on_from_a_checkpoint(method, tmp_path):
    first, second = (bdam.solve(village(), method, checkpoint=tmp_path) for _ in range(2))
    assert first.H == second.H == trip_cases.largest_h(village()) and first.stop == second.stop == "optimal"
