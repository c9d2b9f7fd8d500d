"""F and the checker against brute force, with lengths and delays from 1e-12 to 1e20 in one network."""

import math
import os
import random
from contextlib import suppress

import pytest

import bdam
from bdam.engines.protocol import Declined
from bdam.scoring.network import Network
from bdam.verification.bounds import Effort
from bdam.verification.proofs.supplied.closure import Closure
from bdam.verification.roads import Roads
from bdam.verification.search import RouteSearch
from bdam.verification.verify import verify
from tests import brute_force
from tests.objective.networks import LISTERS, Unassisted, searched, supplied_instance
from tests.results import as_saved, result_of

CASES = int(os.environ.get("BDAM_CASES", 40))


@pytest.fixture(scope="module")
def cases():
    instances = [brute_force.rescaled(supplied_instance(seed), seed) for seed in range(CASES)]
    return [
        (seed, each, brute_force.largest_h(each), brute_force.largest_f(each)) for seed, each in enumerate(instances)
    ]


@pytest.mark.parametrize("lister", LISTERS)
def test_listing_alone_states_no_false_bound(cases, lister):
    certified = 0
    for seed, instance, longest, optimum in cases:
        incumbent = Unassisted(Network(instance), longest * [1, 1e9, math.inf][seed % 3] if longest else 0.0)
        with suppress(Declined):
            searched(incumbent, lister)
            assert incumbent.value == pytest.approx(optimum, rel=1e-6, abs=0) and incumbent.stated >= optimum, seed
            certified += incumbent.certified
    assert certified > 0.75 * CASES


def test_best_certifies_the_optimum_and_the_checker_proves_it_again(cases):
    for seed, instance, _, optimum in cases:
        result = bdam.solve(instance, threads=1, time_limit=300)
        assert result.stop == "optimal" and result.F == pytest.approx(optimum, rel=1e-6, abs=0), seed
        verdict = verify(as_saved(result), Effort(search_time=300))
        assert not verdict.faults and verdict.proofs["F"].proved, seed


def test_the_checker_refutes_a_bound_just_below_the_optimum_and_accepts_any_true_score(cases):
    for seed, instance, longest, optimum in cases:
        for search, value in ((RouteSearch, longest), (Closure, optimum)):
            assert not value or search(Roads(instance), min(value * (1 - 1e-7), 1e50)).plan_above(math.inf), seed
        for plan in random.Random(seed).choices(list(brute_force.plans(instance)), k=3):
            assert not verify(as_saved(result_of(instance, *plan)), Effort(search_time=0)).faults, seed
