"""`verify` on results with demands: honest ones pass, and no altered figure, false bound or spoilt proof does."""

import copy
import dataclasses
import math
import os

import numpy as np
import pytest

import bdam
from bdam.engines.demands import log
from bdam.model.digests import sealed
from bdam.verification.bounds import Effort
from bdam.verification.claims import Fault
from bdam.verification.proofs.file import read_proof
from bdam.verification.proofs.means import Means
from bdam.verification.trips.items import Items
from bdam.verification.trips.proof import proved_bound
from bdam.verification.trips.roads import TripRoads
from bdam.verification.trips.search import plan_above
from bdam.verification.verify import verify
from tests.results import as_saved
from tests.trip_cases import case, city, mixed, noise, rescaled, town

CASES = int(os.environ.get("BDAM_CASES", 24))
KINDS = [(mixed, 1), (rescaled, 1), (town, 4)]


def proved(instance, folder):
    result = bdam.solve(instance, threads=1, proof=folder / "proof")
    proof = read_proof(folder / "proof")
    (folder / "proof").unlink()
    return result, proof


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    return proved(city(5, edge_budget=3), tmp_path_factory.mktemp("trips"))


@pytest.mark.parametrize(("make", "share"), KINDS)
def test_an_honest_result_passes_and_its_proof_alone_gives_its_bound(make, share, tmp_path):
    for seed in range(CASES // share):
        result, proof = proved(case(make, seed)[0], tmp_path)
        verdict = verify(as_saved(result), Effort(0, proof))
        assert not verdict.faults and verdict.proofs["H"].proved and verdict.proofs["F"].proved, (seed, verdict)


@pytest.mark.parametrize(("make", "share"), KINDS)
def test_the_search_finds_a_plan_just_below_the_optimum_and_none_above_it(make, share):
    for seed in range(CASES // share):
        instance, best = case(make, seed)
        items, slack = Items(TripRoads(instance)), noise(instance) + 1e-7 * best
        assert plan_above(items, best + slack, math.inf) is None, seed
        assert best <= slack or items.value(plan_above(items, best - slack, math.inf)) >= best - slack, seed


def test_no_spoilt_proof_gives_less_than_the_optimum(tmp_path):
    outcomes, rng = [], np.random.default_rng(0)
    for seed in range(CASES // 3):
        instance, best = case(town, seed)
        items, proof = Items(TripRoads(instance)), proved(instance, tmp_path)[1]
        for name, array in proof.arrays.items() if proof.kind != "none" else ():
            others = rng.choice([*array, -1, 0, 1, 2 * array.max(initial=0) + 1], len(array)).astype(array.dtype)
            for spoilt in (np.where(rng.random(len(array)) < 0.3, others, array), array[1:], array[::-1].copy()):
                lie = dataclasses.replace(
                    proof, arrays=proof.arrays | {name: spoilt}, threshold=rng.choice([1e-9, 1e9])
                )
                try:
                    outcomes.append(proved_bound(items, lie, Means()) / best)
                except Fault:
                    outcomes.append(math.inf)
    assert 1 - 1e-9 <= min(outcomes) < 1 + 1e-6 and math.inf in outcomes


def test_a_proof_for_a_smaller_budget_does_not_pass_for_a_larger_one(solved):
    larger = city(5, edge_budget=4)
    assert proved_bound(Items(TripRoads(larger)), solved[1], Means()) >= bdam.solve(larger).H > solved[0].H


def test_a_proof_that_outgrows_its_file_proves_the_bound_at_that_point(solved, monkeypatch, tmp_path):
    monkeypatch.setattr(log, "MOST_NUMBERS", sum(array.size for array in solved[1].arrays.values()) // 2)
    with pytest.warns(UserWarning, match="shows only"):
        result, proof = proved(solved[0].instance, tmp_path)
    assert result.H * 1.001 < proved_bound(Items(TripRoads(result.instance)), proof, Means()) <= proof.threshold


def test_without_a_proof_or_time_the_bound_is_not_called_proved(solved):
    verdict = verify(as_saved(solved[0]), Effort(0))
    assert not verdict.faults and not verdict.unchecked and not verdict.proofs["H"].proved


def test_a_false_certificate_is_found_with_and_without_the_proof(solved):
    weaker = as_saved(bdam.solve(city(5, edge_budget=2))) | {"instance": as_saved(solved[0])["instance"]}
    for proof in (None, solved[1]):
        assert "is false" in verify(sealed(weaker), Effort(math.inf, proof)).faults["Bound on H"]


@pytest.mark.parametrize(
    "path",
    ["H", "baseline", "totals.cut_off", "origins.2.added", "origins.0.given_up", "loads.before.3", "loads.after.0"],
)
def test_an_altered_figure_is_a_fault_even_with_fresh_digests(solved, path):
    holder = document = copy.deepcopy(as_saved(solved[0]))
    *keys, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in keys:
        holder = holder[key]
    holder[last] += 1
    assert list(verify(sealed(document), Effort(0)).faults) == ["Score"]


def test_a_ward_at_an_origin_is_a_fault():
    document = as_saved(bdam.solve(city(3, node_budget=1, edge_budget=1)))
    document["plan"]["wards"] = {"(0, 0)": None}
    assert list(verify(sealed(document), Effort(0)).faults) == ["Plan"]
