"""No false claim, whatever the sizes of the numbers beside each other. BDAM_CASES sets how many networks.

Each command equals brute force in exact fractions, refuses, or claims nothing.
"""

import dataclasses
import itertools
import json
import math
import os
import random
import warnings
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import bdam
from bdam.engines.choose import ENGINES
from bdam.engines.protocol import Declined
from bdam.model.certificate import Certificate
from bdam.verification.bounds import Effort
from bdam.verification.claims import Fault
from bdam.verification.proofs.file import read_proof
from bdam.verification.proofs.kinds import proved_bound
from bdam.verification.proofs.means import Means
from bdam.verification.roads import Roads
from bdam.verification.verify import verify
from tests import brute_force
from tests.exact import Exact, OnTheEdge, any_magnitudes
from tests.results import as_saved, result_of

CASES = int(os.environ.get("BDAM_CASES", 48))
FOLDER = Path(__file__).parent / "cases"
TIE, GAP = Fraction(3, 10**9), Fraction(101, 10**8)  # the model's tolerances, and a little for rounding
TURNS = ("auto", "paths", "labels") * 7 + ("highs", "cbc")


def at_least(number, exact, tolerance=TIE):
    return number >= (exact if exact == math.inf else exact - abs(exact) * tolerance)


def near(number, exact, tolerance=TIE):
    return at_least(number, exact, tolerance) and at_least(
        exact, Fraction(number) if number < math.inf else number, tolerance
    )


def choices(plan):
    return tuple(plan.wards), tuple(plan.destroyed)


def assert_true(certificate, attained, optimum):
    """`attained` is the exact value of the certificate's plan."""
    assert at_least(certificate.bound, optimum), "the bound is false"
    if certificate.certified:
        assert at_least(attained, optimum, GAP), "the certified plan is not the best"
        assert near(certificate.value, optimum, GAP), "the certified value is not the optimum"


def solve_is_certified(exact, settings):
    result = bdam.solve(exact.instance, **settings)
    for name, score in (("H", exact.length), ("F", exact.value)):
        certificate = result.certificates[name]
        assert_true(certificate, score(*choices(certificate.plan or result.plan)), getattr(exact, name))
    assert near(result.H, exact.length(*choices(result.plan)))
    assert not verify(as_saved(result), Effort(60)).faults
    return all(certificate.certified for certificate in result.certificates.values())


def verify_proves_the_truth(exact, settings):
    """Forged results claim that some plan is the best, or bounds just below the optima. The last one is true."""
    rng, plans = random.Random(settings["seed"]), list(exact.lengths)
    longest = max(plans, key=exact.lengths.get)
    for plan, share in [(rng.choice(plans), None), (longest, None), (((), ()), 1 - 1e-8), (((), ()), 1 + 1e-8)]:
        document = as_saved(result_of(exact.instance, *plan))
        claims = document["certificates"]
        for name, claim in claims.items():
            value, optimum = math.inf if claim["value"] is None else claim["value"], float(getattr(exact, name))
            bound = max(value, optimum * (share or 1)) if share or (name == "H" and plan == longest) else value
            if name == "H" and share and rng.random() < 0.5:  # so that the bound on F is looked at
                bound = max(value, optimum * (1 + 1e-8))
            forged = Certificate(value, bound)
            claim.update(bound=bound if bound < math.inf else None, gap=forged.gap, certified=forged.certified)
        del document["digests"]
        verdict = verify(document | {"stop": "finished"}, Effort(60))
        for name, proof in verdict.proofs.items():
            assert not proof.proved or at_least(verdict.claims[name].bound, getattr(exact, name)), f"{name} is proved"
    assert not verdict.faults, "a true claim is rejected"
    return all(proof.proved for proof in verdict.proofs.values())


def proof_is_checked(exact, settings):
    """An engine's proof is accepted, and the same steps are not for a threshold that a plan reaches."""
    settings = settings | {"engine": "labels" if settings["engine"] == "labels" else "paths"}
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=UserWarning):
        result = bdam.solve(exact.instance, "anchor", proof=(path := Path(folder, "proof")), **settings)
        proof = read_proof(path) if path.exists() else None
    verdict = verify(as_saved(result), Effort(0, proof))
    assert not verdict.faults, verdict.faults
    if proof and proof.kind != "none" and 0 < exact.H < math.inf:
        assert at_least(proved_bound(Roads(exact.instance), proof, Means()), exact.H)
        with pytest.raises(Fault):
            lowered = dataclasses.replace(proof, threshold=float(exact.H) * (1 - 1e-9))
            proved_bound(Roads(exact.instance), lowered, Means())
    return verdict.proofs["H"].proved


def destroyable(instance):
    return [group for group in brute_force.groups(instance) if all(instance.edges[edge].destroyable for edge in group)]


def rank_is_certified(exact, settings):
    ranking, untouched = bdam.rank(exact.instance, **settings), exact.length((), ())
    listed = {edge.positions: edge for edge in ranking.edges}
    assert_true(ranking.result.certificates["H"], exact.length(*choices(ranking.result.plan)), exact.H)
    for group in destroyable(exact.instance):
        alone, spared = exact.length((), group), exact.sparing(group)
        if edge := listed.get(group):
            assert near(edge.H_alone, alone) and set(group).isdisjoint(edge.plan.destroyed)
            assert_true(edge.certificate, exact.length(*choices(edge.plan)), spared)
            assert not ranking.certified or alone > untouched or spared < exact.H, "a listed edge has no effect"
        elif ranking.certified:
            assert at_least(untouched, alone) and at_least(spared, exact.H, 2 * GAP), "an edge that matters is left out"
    return ranking.certified


def harden_is_certified(exact, settings):
    groups, budget = destroyable(exact.instance), 1 + settings["seed"] % 2
    optimum = min(exact.sparing(sum(some, ())) for some in itertools.combinations(groups, min(budget, len(groups))))
    found = bdam.harden(exact.instance, budget, **settings)
    left, hardened = exact.sparing(found.hardened), exact.instance.grouped(found.hardened)
    assert len(hardened) <= budget and at_least(found.upper_bound, left)
    assert found.lower_bound <= optimum or near(found.lower_bound, optimum)
    if found.certified:
        assert at_least(optimum, left, GAP)
        assert all(exact.sparing(set(found.hardened) - set(group)) > left for group in hardened), "an edge is needless"
    return found.certified


COMMANDS = (solve_is_certified, verify_proves_the_truth, proof_is_checked, rank_is_certified, harden_is_certified)


def answers(seed, commands=COMMANDS):
    """The commands that answered in full on this network."""
    try:
        exact = Exact(dataclasses.replace(any_magnitudes(seed)))
    except (bdam.InputError, OnTheEdge):
        return
    engine = TURNS[seed % len(TURNS)]
    settings = {"engine": engine, "seed": seed, "threads": 1, "time_limit": 3 if engine == "labels" else 60}
    for command in commands:
        with suppress(Declined, OnTheEdge):
            if command(exact, settings):
                yield command


def test_every_command_is_right_or_claims_nothing():
    answered = Counter()
    for seed in range(CASES):
        try:
            answered.update(answers(seed))
        except Exception as error:
            raise AssertionError(f"network {seed}") from error
    print(f"answered in full, of {CASES}:", {command.__name__: answered[command] for command in COMMANDS})
    assert all(answered[command] > 0.6 * CASES for command in COMMANDS)


def test_products_too_small_for_a_double_do_not_hide_the_best_plan():
    certificate = bdam.solve(bdam.read(FOLDER / "tiny-products.json"), threads=1).certificates["F"]
    assert certificate.certified and certificate.value == pytest.approx(19.5e-170, rel=1e-9, abs=0)


def test_a_bound_on_f_is_not_proved_where_a_huge_h_hides_a_better_plan():
    document = json.loads((FOLDER / "false-claim.json").read_text())
    assert "F = 902" in verify(document, Effort(60)).faults["Certificates"]
    del document["digests"], document["certificates"]["H"]["plan"]  # so that only the search can find that plan
    document["certificates"]["H"].update(value=2, gap=5e14, certified=False)
    assert "the bound 2 is false" in verify(document, Effort(60)).faults["Bound on F"]


def test_a_bound_on_f_within_the_rounding_of_h_is_not_proved():
    """With the ward, H is 1e30 + 2 and F is 2, but doubles could not tell that from 1e30 + 1000."""
    edges = (bdam.Edge("s", "a", 1), bdam.Edge("a", "t", 1), bdam.Edge("h", "a", 1e30))
    instance = bdam.Instance(edges=edges, source="s", target="t", edge_budget=0, w=1, supply={"h": 1})
    document = as_saved(result_of(instance.with_nodes(["a"], delay=1e30)))
    document["certificates"]["F"].update(bound=2, gap=0, certified=True)
    del document["digests"]
    verdict = verify(document, Effort(60))
    assert not verdict.faults and verdict.proofs["H"].proved and not verdict.proofs["F"].proved


@pytest.mark.parametrize("field", ["length", "delay", "cost"])
def test_a_number_that_could_overflow_is_refused(field):
    with pytest.raises(bdam.InputError, match=f"{field} must be .*at most 1e.100"):
        bdam.grid(2, 2).with_edges([0], **{field: 1e101})


@pytest.mark.parametrize("field", ["length", "delay", "cost", "harden_cost", "w"])
@pytest.mark.parametrize("number", [5e-324, 1e-251])
def test_files_with_a_number_near_zero_open_and_only_solving_refuses(field, number, tmp_path):
    edges = (bdam.Edge("s", "t", 1.0, delay=1.0), bdam.Edge("u", "v", 1.0))
    result = result_of(plain := bdam.Instance(edges=edges, source="s", target="t", edge_budget=1))
    tiny = dataclasses.replace(plain, w=number) if field == "w" else plain.with_edges([1], **{field: number})
    bdam.export(tiny, tmp_path / "instance.json")
    (tmp_path / "result.json").write_text(json.dumps(document := as_saved(dataclasses.replace(result, instance=tiny))))
    assert bdam.read(tmp_path / "instance.json") == bdam.read_result(tmp_path / "result.json").instance == tiny
    verdict = verify(document, Effort(60))
    assert not verdict.faults and not verdict.proofs["H"].proved and not verdict.proofs["F"].proved
    for ask in (bdam.solve, bdam.rank):
        with pytest.raises(bdam.InputError, match=f"{field} must be 0 or at least 1e-250"):
            ask(tiny)


def test_a_result_opens_whose_figures_are_larger_than_any_number_of_its_instance(tmp_path):
    edges = (bdam.Edge("s", "a", 1e100), bdam.Edge("a", "t", 1e100))
    result = result_of(bdam.Instance(edges=edges, source="s", target="t", edge_budget=1))
    bdam.export(result, tmp_path / "result.json")
    assert bdam.read_result(tmp_path / "result.json").H == result.H == 2e100


def test_a_gap_too_large_for_a_double_is_saved_as_null():
    instance = bdam.Instance(edges=(bdam.Edge("s", "t", 1e-250, delay=1e100),), source="s", target="t", edge_budget=1)
    document = as_saved(result_of(instance))
    assert document["certificates"]["H"]["gap"] is None and not verify(document, Effort(60)).faults


@pytest.mark.parametrize("engine", ["auto", *ENGINES])
def test_an_edge_that_gains_nothing_is_not_hardened(engine):
    assert bdam.harden(bdam.read(FOLDER / "needless-hardening.json"), 1, engine=engine, threads=1).hardened == ()


@pytest.mark.parametrize("engine", ["auto", *ENGINES])
def test_a_group_whose_arcs_share_one_cost_does_not_stop_the_search_short(engine):
    assert bdam.solve(bdam.read(FOLDER / "five-nodes.json"), "anchor", engine=engine, threads=1).H == 6
