"""Proofs of F: true ones are accepted, and no altered proof or broken search proves a false bound."""

import dataclasses
import json
import math
import os
import random
import warnings
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

import bdam
from bdam.engines.evidence import Evidence
from bdam.engines.labels.core import covers, listing
from bdam.engines.labels.core.frontier import WEIGHT
from bdam.engines.labels.core.load import Load
from bdam.engines.paths.engine import PathEngine
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.engines.protocol import Declined
from bdam.methods import proof as writing
from bdam.methods.proof import packed
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance
from bdam.objective import closure
from bdam.objective.prices import Prices
from bdam.objective.staircase import Staircase
from bdam.scoring.network import Network
from bdam.verification.bounds import Effort
from bdam.verification.claims import Fault
from bdam.verification.proofs.file import ProofFile, read_proof
from bdam.verification.proofs.labels import listing as checkers_listing
from bdam.verification.proofs.labels.forward import list_labels
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.proofs.problem import Problem, WeightLimit
from bdam.verification.proofs.supplied.closure import Beaten, Closure
from bdam.verification.proofs.supplied.stairs import check_stairs
from bdam.verification.roads import Roads
from bdam.verification.search import Undecided
from bdam.verification.verify import verify
from tests import brute_force
from tests.objective import networks
from tests.objective.networks import Unassisted, case, limited, searched
from tests.results import as_saved

LISTERS = ["labels", "paths"]
CASES = int(os.environ.get("BDAM_CASES", 40))


def stairs_of(instance, longest, start=0.0, lister="labels", threads=1):
    """The bound that the search states, and its stairs. It starts from a value, with no plan."""
    incumbent = Unassisted(Network(instance), longest)
    incumbent.value = max(incumbent.value, start)
    stairs = searched(incumbent, lister, threads, keeps_evidence=True).staircase.stairs
    return incumbent.stated, stairs


def outcome(instance, longest, stairs, bound, threads=1):
    """What the stairs alone say of the bound, with no exhaustive search to fall back on."""
    proof, ceiling = ProofFile("none", 1.0, "", packed(stairs, bound).arrays), longest * (1 + 1e-9)
    try:
        check_stairs(Closure(Roads(instance), bound * (1 + 1e-9), ceiling), proof, ceiling, Means(threads), 600)
    except Beaten:
        return "false"
    except (Unfinished, Undecided):
        return "not proved"
    return "proved"


@cache
def solved(lister):
    """Small networks, half with limits on supply, on which the search for F has built stairs."""
    found = []
    for seed in range(CASES):
        instance, longest, optimum = case(seed)
        for each in (instance, limited(instance, seed)):
            optimum = optimum if each is instance else brute_force.largest_f(each)
            with suppress(Declined):
                bound, stairs = stairs_of(each, longest, 0, lister) if 0 < optimum < longest else (0, [])
                found += [(seed, each, longest, optimum, bound, stairs)] if stairs else []
    assert len(found) > CASES / 4
    return found


@pytest.mark.parametrize("lister", LISTERS)
def test_the_stairs_prove_the_bound_and_nothing_below_the_optimum(lister):
    for seed, instance, longest, optimum, bound, stairs in solved(lister):
        assert outcome(instance, longest, stairs, bound, threads=1 + seed % 2) == "proved", seed
        assert outcome(instance, longest, stairs, optimum * (1 - 1e-7)) != "proved", seed


def test_closing_from_the_empty_plan_honours_the_limits_on_supply():
    for seed in range(CASES):
        instance = limited(case(seed)[0], seed)
        optimum, roads = brute_force.largest_f(instance), Roads(instance)
        assert optimum == math.inf or Closure(roads, optimum * (1 + 1e-9)).plan_above(math.inf) is None, seed
        assert not optimum or Closure(roads, min(optimum * (1 - 1e-7), 1e50)).plan_above(math.inf), seed


def test_every_plan_of_a_stair_holds_one_that_the_checker_lists(monkeypatch):
    """Under other weights too, for which the prices are poor."""
    monkeypatch.setattr(checkers_listing, "FEW_PAIRS", 2)
    held = 0
    for seed, instance, _, _, _, stairs in solved("labels"):
        rng, problem = random.Random(seed), Problem(Roads(instance))
        for stair in [each for each in stairs if each.evidence][:1]:
            weight = np.array([rng.choice([0, 1, 2.5, math.inf]) for _ in range(problem.node_count)])
            arrays, limit = {**stair.evidence.arrays, "step": np.array([0.01])}, rng.choice([1, 3.5, 9])
            proof, edges = ProofFile("labels", stair.threshold, "", arrays), len(problem.cost)
            listed = list_labels(problem, proof, WeightLimit(weight, limit), Means())
            rows = listed.plans(0, listed.size, edges + problem.node_count) if listed else []
            plans = [set(np.flatnonzero(row).tolist()) for row in rows]
            for wards, destroyed in brute_force.plans(instance):
                nodes = [instance.index[ward] for ward in wards]
                if weight[nodes].sum() <= limit and brute_force.shortest(instance, wards, destroyed) > stair.threshold:
                    assert any(plan <= {*destroyed, *(edges + node for node in nodes)} for plan in plans), seed
                    held += 1
    assert held > CASES


def spoilt(stair, rng):
    """With one thing changed."""
    what = rng.choice(["tolls", "threshold", "limit", "drop", "step", "ward_fee", "step_fee", "rate", "goal", "width"])
    factor = rng.choice([0, 0.5, 0.99, 1.01, 2, 50])
    if what == "tolls":
        return stair._replace(tolls=np.array([rng.choice([0, 0.3, 5]) * stair.threshold for _ in stair.tolls]))
    if what in ("threshold", "limit"):
        return stair._replace(**{what: getattr(stair, what) * (factor or 1e-3)})
    if not stair.evidence:
        return stair
    arrays = stair.evidence.arrays
    if stair.evidence.kind == "paths":
        steps = arrays["steps"].copy()
        steps.view(np.uint8)[rng.randrange(steps.nbytes)] = rng.randrange(9)
        return stair._replace(evidence=stair.evidence._replace(arrays={**arrays, "steps": steps}))
    changed = (arrays[what] * float(factor)).astype(float if what == "step" else np.int64)
    return stair._replace(evidence=stair.evidence._replace(arrays={**arrays, what: changed}))


@pytest.mark.parametrize("lister", LISTERS)
def test_altered_or_missing_stairs_prove_nothing_false(lister):
    """Each stair claims any weight, so that it is the checker's own search that has to find the plan."""
    outcomes = []
    for seed, instance, longest, optimum, _, stairs in solved(lister):
        rng, boasting = random.Random(seed), [each._replace(limit=math.inf) for each in stairs]
        for _ in range(5):
            kept = [spoilt(each, rng) if rng.random() < 0.5 else each for each in boasting if rng.random() < 0.9]
            lowest = [boasting[0]._replace(threshold=optimum / 2, evidence=None)]
            with suppress(Fault):
                outcomes.append(outcome(instance, longest, lowest + kept, optimum * (1 - 1e-7)))
    assert "proved" not in outcomes and outcomes.count("false") > len(solved(lister))


def test_a_true_bound_is_not_proved_without_its_first_stair_or_beyond_a_limit():
    instance, longest = benchmark(7), 9.0355339060
    bound, stairs = stairs_of(instance, longest)
    assert outcome(instance, longest, stairs, bound) == "proved"
    assert outcome(instance, longest, [each for each in stairs if each.threshold > bound + 0.01], bound) != "proved"
    assert outcome(instance, longest, [each._replace(limit=each.limit / 2) for each in stairs], bound) == "not proved"


@pytest.mark.parametrize(("number", "w"), [(1, 0.001), (4, 0.1)])
def test_the_path_engines_trees_hold_in_pieces_and_only_up_to_their_weight(number, w, monkeypatch):
    """Short logs and two threads cut each tree into pieces."""
    instance = dataclasses.replace(benchmark(number), w=w)
    longest = bdam.solve(instance, "anchor", threads=1).certificates["H"].bound
    monkeypatch.setattr(networks, "make_engine", lambda _: PathEngine(Tuning(log=300, turn=100_000)))
    bound, stairs = stairs_of(instance, longest, 0, "paths", threads=2)
    assert outcome(instance, longest, stairs, bound) == "proved"
    assert outcome(instance, longest, [each._replace(limit=math.inf) for each in stairs], bound - 1e-4) != "proved"


def after(owner, name, spoil):
    """Pass what the function returns, and its arguments, through `spoil`."""
    right = getattr(owner, name)
    return owner, name, lambda *given: spoil(right(*given), *given)


def without_wards(moves, *_):
    return tuple(each[moves[1] & 1 == 0] for each in moves)


def no_branches_where(promising):
    def spoil(found, arena, net, goal, branches):
        weighs = np.array([goal.weight[row == closure.TAKEN].sum() for row in branches])
        lengths = np.array([closure.score(arena, net, row == closure.TAKEN)[0] for row in branches])
        found[1][(lengths - arena.w * (weighs - goal.rebate) > goal.cutoff) == promising] = False
        return found

    return after(closure, "_examine", spoil)


def opened_by_an_idle_edge():
    """The routes by b and by c tie. Only once c–t is destroyed can supply use a–c."""
    edges = [Edge("s", "a", 10, destroyable=False), Edge("h", "c", 1, destroyable=False), Edge("c", "t", 1)]
    edges += [Edge(u, v, 1, destroyable=False) for u, v in ("ab", "bt", "ac")]
    return Instance(edges=edges, source="s", target="t", edge_budget=1, supply={"h": 1}, protected=("b", "c"))


GRID = dataclasses.replace(benchmark(1), w=0.03)
BREAKS = {
    "weight column": [after(Load, "debits", lambda debits, *_: np.minimum(3 * debits, 30_001))],
    "idle items": [after(listing, "_steps", without_wards)],
    "unmet asks": [after(listing, "_met", lambda met, asks, _: met & (asks[:, WEIGHT] < 100))],
    "one route": [
        after(covers, "batches", lambda batches, *_: (0 * codes for codes in batches)),
        no_branches_where(promising=False),
    ],
    "corridor": [no_branches_where(promising=True)],
    "prices": [after(Prices, "of", lambda prices, *_: prices._replace(weight=3 * prices.weight))],
    "staircase": [after(Staircase, "cost_at", lambda cost, *_: math.inf if cost > 0 else cost),
                  after(Staircase, "bound", lambda *_: 0.0)],
}  # fmt: skip


@pytest.mark.parametrize("rule", BREAKS)
def test_the_false_bound_of_a_broken_rule_is_not_proved(rule, monkeypatch):
    instance = opened_by_an_idle_edge() if rule == "corridor" else GRID
    right = bdam.solve(instance, threads=1, time_limit=600)
    longest = right.certificates["H"].bound
    for patch in BREAKS[rule]:
        monkeypatch.setattr(*patch)
    bound, stairs = stairs_of(instance, longest, right.F - (0.3 if rule == "staircase" else 1e-3))
    assert bound < right.F
    assert outcome(instance, longest, stairs, bound) != "proved"
    with suppress(Fault):
        assert outcome(instance, longest, [each._replace(limit=math.inf) for each in stairs], bound) != "proved"


def proofs(result, path):
    verdict = verify(as_saved(result), Effort(0, read_proof(path)))
    assert not verdict.faults
    return verdict.proofs["H"].proved, verdict.proofs["F"].proved


def test_one_file_proves_both_bounds_and_outlasts_a_solve_that_proves_less(tmp_path):
    path = tmp_path / "proof"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = bdam.solve(benchmark(7), threads=1, time_limit=600, proof=path)
        assert proofs(result, path) == (True, True)
        bdam.solve(benchmark(7), "anchor", engine="paths", threads=1, time_limit=600, proof=path)
        assert proofs(result, path) == (True, True)
        bdam.solve(benchmark(7), "anchor", threads=1, time_limit=600, proof=tmp_path / "of H")
    assert proofs(result, tmp_path / "of H") == (True, False)
    assert not {"stairs", "integers", "floats"} & read_proof(tmp_path / "of H").arrays.keys()


def test_stairs_that_do_not_fit_are_left_out_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "MOST_NUMBERS", 10)
    with pytest.warns(UserWarning, match="shows only that F is at most"):
        result = bdam.solve(benchmark(7), threads=1, time_limit=600, proof=tmp_path / "proof")
    assert proofs(result, tmp_path / "proof") == (True, False)


def test_a_stair_of_another_kind_is_no_fault_and_a_malformed_one_is(tmp_path):
    result = bdam.solve(benchmark(7), threads=1, time_limit=600, proof=(path := tmp_path / "proof"))
    proof = read_proof(path)
    described = json.loads(proof.arrays["stairs"].tobytes())

    def verdict(text):
        arrays = proof.arrays | {"stairs": np.frombuffer(text.encode(), np.uint8)}
        Evidence(proof.kind, proof.threshold, arrays).save(path, proof.instance)
        return verify(as_saved(result), Effort(0, read_proof(path)))

    other = verdict(json.dumps([each | {"kind": "other"} for each in described]))
    assert not other.faults and not other.proofs["F"].proved
    wrong = [{"floats": {"tolls": 10**9}}, {"floats": {}}, {"threshold": -1}, {"integers": []}, {"limit": "x"}]
    for text in ("[", "{}", "[1]", *(json.dumps([described[0] | change]) for change in wrong)):
        assert list(verdict(text).faults) == ["Bound on F"], text
