"""Results in which an earlier release saved prices: one of a grid, and some of random networks of every kind."""

import copy
import dataclasses
import json
import math
from pathlib import Path

import pytest

from bdam.model.digests import sealed
from bdam.model.documents import result_document
from bdam.model.result import parse_result
from bdam.verification.bounds import Effort
from bdam.verification.claims import Fault
from bdam.verification.prices import proved_threshold
from bdam.verification.roads import Roads
from bdam.verification.verify import verify
from tests import brute_force

HERE = Path(__file__).parent
STORED = (HERE / "stored" / "results-with-prices.jsonl").read_text().splitlines()


@pytest.fixture(scope="module")
def document():
    return json.loads((HERE / "stored" / "grid-with-prices.json").read_text())


def test_verify_says_what_the_prices_prove_and_what_rests_on_the_search(document):
    claim, verdict = document["certificates"]["H"], verify(document, Effort(search_time=0))
    assert claim["certified"]
    assert claim["bound"] < claim["prices"]["threshold"] < claim["bound"] * 1.02
    assert not verdict.faults
    assert not verdict.proofs["H"].proved
    assert f"below {claim['prices']['threshold']:.12g}; the rest" in verdict.proofs["H"].words
    assert result_document(parse_result(document)) == document


def test_a_bound_no_lower_than_the_threshold_is_proved(document):
    result = parse_result(document)
    threshold = result.certificates["H"].prices["threshold"]
    looser = {name: dataclasses.replace(each, bound=threshold) for name, each in result.certificates.items()}
    verdict = verify(result_document(dataclasses.replace(result, certificates=looser, stop="time-limit")), Effort(0))
    assert not verdict.faults
    assert verdict.proofs["H"].proved


@pytest.mark.parametrize(
    ("alter", "fault"),
    [
        (lambda proof, bound: proof.update(threshold=bound), "wards are needed, not more than"),
        (lambda proof, bound: proof.update(rate=0), "wards are needed, not more than"),
        (lambda proof, bound: proof.update(arcs=proof["arcs"][::2]), "wards are needed, not more than"),
        (lambda proof, bound: proof.update(rate=-1), "the rate is out of range"),
        (lambda proof, bound: proof["order"].reverse(), "from source to target"),
        (lambda proof, bound: proof["order"].insert(1, "0_0"), "distinct nodes"),
        (lambda proof, bound: proof["arcs"][40]["prices"].reverse(), "must not rise"),
        (lambda proof, bound: proof["arcs"][0].update(prices=["1"]), "all numbers"),
        (lambda proof, bound: proof.update(cost_unit=1e-300), "must lie between"),
        (lambda proof, bound: proof.update(threshold=bound, rate=1e140), "wards are needed, not more than"),
        (lambda proof, bound: proof.pop("cost_unit"), "'cost_unit' is missing"),
    ],
)
def test_a_proof_whose_claim_does_not_follow_is_rejected(document, alter, fault):
    altered = copy.deepcopy(document)
    alter(altered["certificates"]["H"]["prices"], altered["certificates"]["H"]["bound"])
    assert fault in str(verify(sealed(altered), Effort(search_time=0)).faults)


@pytest.mark.parametrize("line", range(len(STORED)))
def test_stored_prices_are_accepted_and_none_can_be_moved_to_the_optimum(line):
    result = parse_result(json.loads(STORED[line]))
    proof = dict(result.certificates["H"].prices)
    roads, optimum = Roads(result.instance), brute_force.largest_h(result.instance)
    assert proved_threshold(roads, proof) > optimum
    for threshold in (optimum, math.nextafter(optimum, 0), optimum / 2):
        for forged in forgeries(proof | {"threshold": threshold}):
            with pytest.raises(Fault):
                proved_threshold(roads, forged)


def forgeries(proof):
    """Numbers so large or small that a careless checker's rounding would decide."""
    yield proof
    for factor in (1e-140, 1e-17, 1e17, 1e140):
        yield proof | {"unit": proof["threshold"] * factor}
        yield proof | {"cost_unit": proof["cost_unit"] * factor, "rate": proof["rate"] * factor}
    for shift in (1e16, -3e17):
        yield proof | {"arcs": [arc | {"prices": [each + shift for each in arc["prices"]]} for arc in proof["arcs"]]}
