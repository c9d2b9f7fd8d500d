import json
import math
import re
from pathlib import Path

import pytest

import bdam
from bdam.cli import options, parser
from bdam.engines.choose import DEMANDS, ENGINES
from bdam.methods.solve import METHODS
from bdam.model.grids import benchmark
from bdam.scoring.referee import RULES
from tests import brute_force

DOCS = Path(__file__).parents[2] / "docs"
SOLVE = "solve grid.json --engine highs --threads 1"


def test_generate_writes_the_grid_that_python_makes(run):
    assert bdam.read("grid.json") == benchmark(1)
    assert run("generate 3 5 --seed 7 -o other").status == 0
    assert bdam.read("other") == bdam.grid(3, 5, seed=7)


def test_options_override_the_network(run):
    words = "--source 0_1 --target 3_2 --g1 2 --g2 inf --w 0.1 --edge-budget 1.5 --node-budget 2 --directed"
    run(f"generate 3 3 -o other.json {words} --supply 0_3:1 --supply 3_0:4 --protect 1_2 --length hops")
    instance = bdam.read("other.json")
    assert (instance.source, instance.target, instance.directed) == ("0_1", "3_2", True)
    assert set(instance.protected) == {*bdam.grid(3, 3).protected, "1_2"}
    assert (instance.g1, instance.g2, instance.w) == (2, math.inf, 0.1)
    assert (instance.edge_budget, instance.node_budget, instance.supply) == (1.5, 2, {"0_3": 1, "3_0": 4})
    assert {edge.length for edge in instance.edges} == {1}


@pytest.mark.parametrize("method", options.METHODS)
def test_solve_evaluate_and_verify_agree(run, method):
    solved = run(f"{SOLVE} --method {method} --evaluations 300 --time-limit 300 --seed 3 -o result.json --json")
    result = solved.document
    assert result == json.loads(Path("result.json").read_text())
    assert (result["method"], result["settings"]["time_limit"], result["settings"]["seed"]) == (method, 300, 3)
    assert re.search(r"H [\d.]+ bound [\d.]+ gap [\d.]+%", solved.err)
    Path("plan.json").write_text(json.dumps(result["plan"]))
    for plan in ("result.json", "plan.json"):
        score = run(f"evaluate grid.json {plan} --json").document
        assert [score[key] for key in ("H", "D_U", "F")] == [result[key] for key in ("H", "D_U", "F")]
    verdict = run("verify result.json --search-time 300 --json").document
    assert verdict["valid"] and verdict["bounds"]["H"]["proved"] and verdict["bounds"]["F"]["proved"]


def test_a_solve_ends_with_a_summary_and_a_map(run):
    status, out, err = run(f"{SOLVE} --method milp-da --quiet --plot map.png")
    assert (status, err) == (0, "") and Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert "reconstructed" in out and "6.121320, certified" in out and "Repair" in out


def test_verify_says_what_it_proved_and_exits_with_1_on_a_fault(run):
    result = run(f"{SOLVE} --method anchor -o result.json --json").document
    assert "both bounds were proved again" in run("verify result.json --search-time 300").out
    status, out, _ = run("verify result.json --search-time 0")
    assert status == 0 and "NOT proved again" in out and "H and F were not proved again" in out
    Path("result.json").write_text(json.dumps({**result, "H": 7}))
    status, out, _ = run("verify result.json")
    assert status == 1 and "H is given as 7" in out and "REJECTED" in out and "proved again" not in out


def test_evaluate_takes_a_rule_and_a_seed(run):
    Path("plan.json").write_text('{"wards": {"1_2": null}, "destroyed": [24]}')
    score = run("evaluate grid.json plan.json --rule single-path --seed 5 --json").document
    assert (score["rule"], score["seed"], score["plan"]["wards"]) == ("single-path", 5, {"1_2": "0_3"})
    assert "1_2, supplied from 0_3" in run("evaluate grid.json plan.json").out


def test_a_curve_has_the_optimum_and_a_verifiable_result_for_each_budget(run):
    Path("net.csv").write_text("from,to,length\ns,a,1\na,t,1\ns,b,2\nb,t,3\n")
    words = "curve net.csv --source s --target t --g2 inf --max-edge-budget 2"
    points = run(f"{words} --json --results all --plot curve.svg").document["points"]
    assert [(point["edge_budget"], point["H"]) for point in points] == [(0, 2), (1, 5), (2, None)]
    for budget, point in enumerate(points):
        instance = bdam.read_result(f"all/budget-{budget}.json").instance
        assert brute_force.shortest(instance, (), point["plan"]["destroyed"]) == brute_force.largest_h(instance)
        assert point["certificates"]["H"]["certified"] and run(f"verify all/budget-{budget}.json").status == 0
    assert "no route left" in Path("curve.svg").read_text()
    assert re.search(r"1 +5 +\+3 +yes.*\n +2 +no route +yes", run(words).out)


def test_inspect_needs_no_problem_and_takes_a_negative_coordinate(run):
    run("sample")
    words = "inspect wrenford.csv --nodes wrenford-junctions.csv"
    assert re.search(r"To solve .*--source", run(words).out)
    facts = run(f"{words} --source -29.9995,45.0 --target Waterworks --json").document
    assert (facts["nodes"], facts["located_nodes"], facts["source"]) == (64, 64, "28")


def test_export_keeps_the_problem(run):
    assert run("export grid.json --edge-budget 2 -o copy --to graphml").status == 0
    copy = bdam.read("copy")
    assert (copy.edges, copy.supply, copy.edge_budget) == (benchmark(1).edges, benchmark(1).supply, 2)


def test_sample_never_replaces_a_users_file(run):
    assert run("sample new/town").status == run("sample new/town").status == 0
    Path("new/town/wrenford.csv").write_text("mine")
    assert run("sample new/town").status == 2 and Path("new/town/wrenford.csv").read_text() == "mine"


def test_the_choices_are_the_librarys():
    engines = ("auto", *sorted(ENGINES | DEMANDS))
    assert (options.METHODS, options.ENGINES, options.RULES) == (tuple(METHODS), engines, RULES)


@pytest.mark.parametrize("command", parser.COMMANDS)
def test_every_option_has_help_and_is_in_the_manual(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        parser.parse([command, "--help"])
    flags = set(re.findall(r"^  (?:-\w(?: \w+)?, )?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    manual = set(re.findall(r"--[\w-]+", (DOCS / "commands.md").read_text() + (DOCS / "formats.md").read_text()))
    assert "--help" in flags and flags <= manual
