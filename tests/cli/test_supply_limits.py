"""The limits on supply, from the options to the summaries, maps and exports."""

import dataclasses
import json
from pathlib import Path

import pytest

import bdam
from tests.results import result_of
from tests.scoring.test_supply_limits import street

ROADS = "from,to,length\ns,a,1\na,b,2\nb,c,3\nc,t,1\ndepot,a,0.1\ndepot,b,0.2\ndepot,c,5\n"
PROBLEM = "roads.csv --directed --source s --target t --edge-budget 0 --g1 1 --w 0"


@pytest.fixture(autouse=True)
def files(run):
    Path("roads.csv").write_text(ROADS)
    Path("plan.json").write_text(json.dumps({"wards": dict.fromkeys("abc")}))


def words(outcome):
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split())


@pytest.mark.parametrize("limit", ["--supply-budget 0.3", "--supply-reach 0.2"])
def test_a_solve_keeps_to_the_limit_and_verifies(run, limit):
    said = words(run(f"solve {PROBLEM} --supply depot:3 {limit} --threads 1 -o result.json"))
    assert "Proved: no plan that can be supplied makes it longer. If supply is ignored, another plan reaches 13" in said
    assert set(bdam.read_result("result.json").plan.wards) == {"a", "b"}
    assert run("verify result.json").status == 0


def test_a_plan_over_the_budget_is_called_so_and_shows_no_f(run):
    command = f"evaluate {PROBLEM} plan.json --supply depot:3 --supply-budget 1"
    said = words(run(command))
    assert "This plan cannot be supplied. Its supply routes add up to 5.3, and the supply budget is 1" in said
    assert said.endswith("5.300000, over the budget")
    assert run(command, "--json").document["over_budget"] is True


def test_a_ward_beyond_reach_is_named_with_the_reach(run):
    said = words(run(f"evaluate {PROBLEM} plan.json --supply depot:3 --supply-reach 1"))
    assert "No supply reaches c by a route of at most 1" in said


def test_inspect_shows_the_limits(run):
    said = words(run(f"inspect {PROBLEM} --supply depot:3 --supply-budget 4 --supply-reach 0"))
    assert "supply budget 4, supply reach 0" in said


@pytest.mark.parametrize("command", ["solve", "inspect"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [("--supply-budget 1", "there are none"), ("--supply depot:3 --supply-reach -1", "--supply-reach")],
)
def test_a_limit_that_means_nothing_is_refused(run, command, options, cause):
    outcome = run(f"{command} {PROBLEM} {options}")
    assert outcome.status == 2
    assert cause in outcome.err


def test_the_page_and_the_table_say_that_a_plan_is_over_the_budget():
    result = result_of(street(supply_budget=1), "abc")
    bdam.export(result, "map.html")
    bdam.export(result, "edges.csv")
    assert "This plan cannot be supplied" in Path("map.html").read_text()
    assert "Proved: no plan that can be supplied" not in result.summary()
    assert ",over_budget," in Path("edges.csv").read_text()


@pytest.mark.filterwarnings("ignore:the coordinate system is not stated")
@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "graphml", "geojson", "gpkg"])
def test_an_export_keeps_the_limits(suffix):
    instance = dataclasses.replace(bdam.read("grid.json"), supply_budget=2.5, supply_reach=0)
    bdam.export(instance, f"limited.{suffix}")
    again, changed = bdam.read(f"limited.{suffix}"), bdam.read(f"limited.{suffix}", supply_reach=3)
    assert (again.supply_budget, again.supply_reach, changed.supply_reach) == (2.5, 0, 3)


def test_a_graph_keeps_the_limits():
    again = bdam.from_networkx(street(supply_budget=2.5, supply_reach=0).to_networkx())
    assert (again.supply_budget, again.supply_reach) == (2.5, 0)
