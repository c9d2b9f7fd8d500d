"""The commands that answer what money and supply allow."""

import csv
import json
from pathlib import Path

import pytest

import bdam

# Two ways from s to t, by a and by b. The depot reaches a, and protecting s-a is dear.
NETWORK = """from,to,length,destroy_cost,works
s,a,1,2.5,7
a,t,1,4,0.5
s,b,2,1.25,
b,t,2,3,2
depot,a,3,9,1
"""
PROBLEM = "net.csv --undirected --source s --target t --harden-cost-column works"
QUIET = "-q --threads 1"


@pytest.fixture(autouse=True)
def network(run):
    Path("net.csv").write_text(NETWORK)


def answer(run, words):
    status, out, _ = run(f"{words} {QUIET} --json")
    assert status == 0
    return json.loads(out)


def test_the_cheapest_cut_needs_no_edge_budget(run):
    found = answer(run, f"cheapest {PROBLEM} --g2 inf --at-least inf -o cut.csv")
    assert (found["cost"], found["lower_bound"], found["certified"], found["H"]) == (3.75, 3.75, True, None)
    with Path("cut.csv").open(encoding="utf-8-sig") as file:
        assert [(row["v"], row["own_cost"]) for row in csv.DictReader(file)] == [("a", "2.5"), ("b", "1.25")]


def test_out_of_reach_cheapest_says_how_far_one_can_get(run):
    found = answer(run, f"cheapest {PROBLEM} --at-least +60%")
    assert (found["cost"], found["plan"], found["certified"], found["H"]) == (None, None, True, 3)
    assert found["furthest"]["plan"]["destroyed"] == [0, 1]
    assert "No plan can make" in run(f"cheapest {PROBLEM} --at-least +60% {QUIET}").out


def test_a_tradeoff_keeps_to_the_limits_on_supply(run):
    words = f"tradeoff {PROBLEM} --edge-budget 0 --supply depot:1"
    assert [(point["D_U"], point["H"]) for point in answer(run, words)["points"]] == [(0, 2), (3, 2.5)]
    for limit in ("--supply-budget", "--supply-reach"):
        found = answer(run, f"{words} {limit} 2.9")
        assert found["complete"] and len(found["points"]) == 1


def test_a_curve_shows_supplied_plans_unless_the_method_is_anchor(run):
    words = f"curve {PROBLEM} --supply depot:1 --supply-reach 1 --max-edge-budget 0"
    assert [answer(run, f"{words} {more}")["points"][0]["H"] for more in ("", "--method anchor")] == [2, 2.5]


def test_harden_spends_its_budget_by_the_costs_in_the_file(run):
    found = answer(run, f"harden {PROBLEM} --edge-budget 7 --harden-budget 6.5")
    assert (found["hardened"], found["cost"], found["H"], found["certified"]) == ([1], 0.5, 2.5, True)


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx", "geojson", "gpkg", "graphml"])
def test_an_export_holds_the_costs_of_hardening_only_if_there_are_any(run, ending):
    assert run(f"export {PROBLEM} --edge-budget 1 -o out.{ending}").status == 0
    assert [edge.harden_cost for edge in bdam.read(f"out.{ending}").edges] == [7, 0.5, None, 2, 1]
    assert run(f"export {PROBLEM.replace('works', 'none')} --edge-budget 1 -o out.{ending}").status == 0
    assert b"harden_cost" not in Path(f"out.{ending}").read_bytes()
