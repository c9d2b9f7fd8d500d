import copy
import itertools
import json
import math
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import bdam
from bdam.model.digests import COVERED, sealed
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance
from bdam.verification.bounds import Effort
from bdam.verification.verify import verify
from tests.results import as_saved, random_result, result_of

CASES = int(os.environ.get("BDAM_CASES", 300))
THOROUGH, NO_SEARCH = Effort(search_time=math.inf), Effort(search_time=0)


@pytest.fixture(scope="module")
def solved():
    """Every optimum of H on this grid needs repair, so the H certificate holds a plan of its own."""
    return as_saved(bdam.solve(benchmark(1), "milp-da", engine="highs", threads=1))


@pytest.fixture
def result(solved):
    return copy.deepcopy(solved)


def faults(document, effort=THOROUGH):
    return " ".join(f"{name}: {words}" for name, words in verify(document, effort).faults.items())


def test_an_honest_result_passes_with_both_bounds_proved(result):
    verdict = verify(result, THOROUGH)
    assert not verdict.faults
    assert verdict.proofs["H"].proved and verdict.proofs["F"].proved and "Digests" in verdict.passed


def test_it_agrees_with_the_referee_on_random_plans_under_every_rule():
    seen = set()
    for seed in range(CASES):
        result = random_result(seed)
        rules = ("single-path", "single-path-priced")
        scores = {rule: bdam.evaluate(result.instance, result.plan, rule, seed) for rule in rules}
        assert faults(as_saved(replace(result, scores=scores))) == "", seed
        seen |= {"disconnected"} if result.disconnected else set()
        seen |= {"unsupplied"} if result.unsupplied else set()
        seen |= {"supplied"} if result.score.supply_routes else set()
    assert seen == {"disconnected", "unsupplied", "supplied"}


def test_a_bound_is_never_called_proved_without_a_proof(result):
    verdict = verify(result, NO_SEARCH)
    assert not verdict.faults and not verdict.proofs["H"].proved and not verdict.proofs["F"].proved


def test_a_forged_certificate_of_f_is_refuted(result):
    """MILP-DA's repaired plan is not the best one on this grid."""
    certificate = result["certificates"]["F"]
    certificate.update(bound=certificate["value"], gap=0, certified=True)
    assert "the certificates" in faults(result, NO_SEARCH)
    assert faults(sealed(result)).startswith("Bound on F: the bound")


def swap_supply_nodes(result):
    wards = result["plan"]["wards"]
    first = next(iter(wards))
    second = next(ward for ward in wards if wards[ward] != wards[first])
    wards[first], wards[second] = wards[second], wards[first]


def replace_edge(result):
    result["plan"].pop("destroyed_ends")
    result["plan"]["destroyed"][0] = next(k for k in result["route"]["edges"] if k not in result["plan"]["destroyed"])


def add_edge(result):
    result["plan"].pop("destroyed_ends")
    result["plan"]["destroyed"].append(next(k for k in range(36) if k not in result["plan"]["destroyed"]))


def longer_route(result):
    nodes = ["0_0", "0_1", "0_2", "0_3", "1_3", "1_2", "2_2", "3_2", "3_3"]
    ends = [{edge["u"], edge["v"]} for edge in result["instance"]["edges"]]
    result["route"].update(nodes=nodes, edges=[ends.index({u, v}) for u, v in itertools.pairwise(nodes)])


def hide_the_better_plan(result):
    """A certificate that is consistent in itself, and false."""
    result["certificates"]["H"] = {"value": result["H"], "bound": result["H"], "gap": 0, "certified": True}


def first_supply_route(result):
    return next(iter(result["supply_routes"].values()))


ALTERATIONS = {
    "an edge replaced": (replace_edge, "Score: "),
    "an edge added": (add_edge, "over the edge budget of 3"),
    "an edge's ends": (lambda r: r["plan"]["destroyed_ends"].reverse(), "destroyed_ends"),
    "a ward removed": (lambda r: r["plan"]["wards"].popitem(), "Score: "),
    "a protected ward": (lambda r: r["plan"]["wards"].update({"1_1": "2_3"}), "'1_1' is not a node that can be a ward"),
    "an unknown ward": (lambda r: r["plan"]["wards"].update({"9_9": "2_3"}), "'9_9'"),
    "the assignment swapped": (swap_supply_nodes, "Score: "),
    "the assignment overfull": (lambda r: r["plan"].update(wards=dict.fromkeys(r["plan"]["wards"], "0_3")), "capacity"),
    "the assignment open": (lambda r: r["plan"].update(wards=dict.fromkeys(r["plan"]["wards"])), "no supply node"),
    "H": (lambda r: r.update(H=r["H"] * (1 + 1e-8)), "H is given as"),
    "H null": (lambda r: r.update(H=None, F=None, disconnected=True), "H is given as null"),
    "D_U": (lambda r: r.update(D_U=r["D_U"] - 1e-6), "D_U is given as"),
    "F": (lambda r: r.update(F=r["F"] + 1e-6), "F is given as"),
    "unsupplied": (lambda r: r.update(unsupplied=list(r["plan"]["wards"])), "unsupplied wards"),
    "the edge budget lowered": (lambda r: r["instance"].update(edge_budget=2), "over the edge budget of 2"),
    "the edge budget raised": (lambda r: r["instance"].update(edge_budget=5), "is false"),
    "the edge budget negative": (lambda r: r["instance"].update(edge_budget=-1), "Instance: edge_budget"),
    "a node budget": (lambda r: r["instance"].update(node_budget=1), "over the node budget of 1"),
    "a capacity lowered": (lambda r: r["instance"].update(supply={"0_3": 1, "2_3": 1}), "capacity"),
    "w": (lambda r: r["instance"].update(w=0.002), "F is given as"),
    "the route longer": (longer_route, "but the shortest is"),
    "the route broken": (lambda r: r["route"]["edges"].reverse(), "does not lead"),
    "the route removed": (lambda r: r.update(route=None), "'route' must be an object"),
    "the corridor": (lambda r: r["corridor"].pop(), "corridor is wrong"),
    "a supply route": (lambda r: first_supply_route(r)["nodes"].reverse(), "the supply route of"),
    "a supply route's length": (lambda r: first_supply_route(r).update(length=0), "length is given as 0"),
    "a supply route removed": (lambda r: r["supply_routes"].popitem(), "supply routes and the supplied wards differ"),
    "a certificate's value": (lambda r: r["certificates"]["H"].update(value=6.1), "value is given as 6.1"),
    "a certificate's plan": (lambda r: r["certificates"]["H"].pop("plan"), "value is given as"),
    "an unsupplied plan for F": (
        lambda r: r["certificates"]["F"].update(plan=r["certificates"]["H"]["plan"]),
        "unsupplied",
    ),
    "a bound": (lambda r: r["certificates"]["H"].update(bound=6), "below the value"),
    "a gap": (lambda r: r["certificates"]["F"].update(gap=0), "gap is given as 0"),
    "certified set": (lambda r: r["certificates"]["F"].update(certified=True), "must be false"),
    "certified cleared": (lambda r: r["certificates"]["H"].update(certified=False), "must be true"),
    "optimal for F": (lambda r: r.update(method="best", stop="optimal"), "F is not certified"),
    "a forged certificate": (hide_the_better_plan, "is false"),
}


@pytest.mark.parametrize("name", ALTERATIONS)
def test_an_alteration_is_rejected_even_with_fresh_digests(result, name):
    alter, expected = ALTERATIONS[name]
    alter(result)
    assert expected in faults(sealed(result))


def test_a_raised_budget_is_rejected_without_any_search(result):
    result["instance"]["edge_budget"] += 1
    assert faults(result, NO_SEARCH) == "Digests: altered since the result was written: the instance"


def test_a_stored_plan_must_not_beat_a_bound(result):
    bare = result_of(benchmark(1))
    result["certificates"]["H"].update(value=bare.H, bound=bare.H, gap=0, plan={"wards": {}, "destroyed": []})
    assert "over the bound" in faults(sealed(result), NO_SEARCH)


def test_a_route_through_a_zone_is_rejected():
    edges = (Edge("s", "zone", 1), Edge("zone", "t", 1), Edge("s", "t", 2))
    document = as_saved(result_of(Instance(edges=edges, source="s", target="t", edge_budget=0)))
    document["instance"]["nodes"][1]["through"] = False
    document.update(route={"nodes": ["s", "zone", "t"], "edges": [0, 1], "length": 2}, corridor=[2])
    assert "crosses a zone" in faults(sealed(document))


def places(value):
    """Every (container, key) within a document."""
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def test_any_value_replaced_by_nonsense_is_a_fault_and_never_a_crash(result):
    covered = [key for keys in COVERED.values() for key in keys]
    inner = [place for key in covered if key != "instance" for place in places(result[key])]
    settings = [(result["instance"], key) for key in result["instance"]]
    for container, key in [*((result, key) for key in covered), *inner, *settings]:
        original = container[key]
        for nonsense in (None, -7, 10**400, "nonsense", [[]], {"a": []}):
            container[key] = nonsense
            assert nonsense == original or faults(result, NO_SEARCH), (key, nonsense)
        container[key] = original
    assert len(inner) > 100


def test_other_tools_may_rewrite_the_file(result):
    def shortest_form(text):
        return int(float(text)) if float(text).is_integer() else float(text)

    rewritten = json.loads(json.dumps({**result, "run": {"host": "a"}}, sort_keys=True), parse_float=shortest_form)
    assert faults(rewritten) == faults(json.loads(json.dumps(result), parse_int=float)) == ""


def test_a_result_with_the_required_fields_alone_passes_and_says_what_is_unchecked(result):
    for key in ("route", "corridor", "supply_routes", "scores", "repair", "digests", "rule"):
        del result[key]
    verdict = verify(result, THOROUGH)
    assert not verdict.faults and "no digests" in verdict.unchecked[0]


def test_it_loads_none_of_the_solvers_code(result, tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(result))
    script = (
        "import sys; from bdam.cli.main import main; assert main(['verify', sys.argv[1]]) == 0; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path / "result.json"], text=True).split()
    assert "bdam.verification.search" in loaded
    assert not [name for name in loaded if name.startswith(("bdam.scoring", "bdam.engines", "bdam.methods", "numba"))]
