"""Every engine against exhaustive search. BDAM_CASES sets the number of random networks."""

import dataclasses
import math
import os
import random
from contextlib import closing
from functools import cache
from itertools import islice

import pytest

from bdam.engines.choose import ENGINES, make_engine
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined
from bdam.scoring.network import Network
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 60))


class Unassisted(Incumbent):
    """Keeps every bound as the engine stated it, before a better plan or bound could hide a false one."""

    stated = math.inf

    def prove(self, bound, evidence=None):
        self.stated = min(self.stated, bound)
        super().prove(bound, evidence)


def mixed_scales(seed):
    """Lengths from 1e-4 to 1e5 in one network."""
    instance, rng = brute_force.random_instance(seed), random.Random(seed)
    scales = rng.choice([[1e-4, 1e5], [1e-4, 1, 1e5], [1e-4, 1], [1, 1 + 1e-7, 1 + 1e-6, 1 + 1e-5]])
    longest = max(edge.length for edge in instance.edges) or 1
    edges = [edge._replace(length=edge.length / longest * rng.choice(scales)) for edge in instance.edges]
    return dataclasses.replace(instance, edges=tuple(edges))


@cache
def case(make, seed):
    instance = make(seed)
    return instance, brute_force.largest_h(instance)


def judged(instance, plan):
    """The plan's H by the independent judge, which must also find it within the budgets."""
    wards = {instance.nodes[ward].id for ward in plan.wards}
    assert any(set(some) == wards and edges == plan.destroyed for some, edges in brute_force.plans(instance))
    return brute_force.shortest(instance, wards, plan.destroyed)


def maximised(engine, instance):
    incumbent = Unassisted(Network(instance))
    try:
        if not incumbent.certified:
            engine.maximise(incumbent, Limits().within(120))
    except Declined:
        return None
    return incumbent


@pytest.fixture(params=ENGINES)
def name(request):
    return request.param


@pytest.mark.parametrize(("make", "cases"), [(brute_force.random_instance, CASES), (mixed_scales, CASES // 2)])
def test_no_bound_is_false_and_most_cases_are_certified(name, make, cases):
    hard = certified = 0
    for seed in range(cases):
        instance, optimum = case(make, seed)
        if Incumbent(Network(instance)).certified:
            continue
        hard += 1
        if incumbent := maximised(make_engine(name), instance):
            assert incumbent.stated >= optimum * (1 - 1e-9), seed
            assert judged(instance, incumbent.best) == pytest.approx(incumbent.value, rel=1e-9, abs=0), seed
            if incumbent.certified:
                assert incumbent.value == pytest.approx(optimum, rel=1e-6, abs=0), seed
                certified += 1
    print(f"{name} certified {certified} of the {hard} cases that need an engine, out of {cases}")
    assert hard >= cases / 4 and certified >= (0.9 * hard if name == "labels" else hard)


@pytest.mark.parametrize("seed", [221, 407])
def test_highs_certifies_where_its_presolve_finds_no_plan(seed):
    instance, optimum = case(mixed_scales, seed)
    incumbent = maximised(make_engine("highs"), instance)
    assert incumbent.certified and incumbent.value == pytest.approx(optimum, rel=1e-6)


def test_labels_search_a_tiny_network_however_poor_its_prices():
    instance, optimum = case(mixed_scales, 195)
    assert maximised(make_engine("labels"), instance).value == pytest.approx(optimum, rel=1e-6)


def test_alternatives_are_distinct_plans_that_attain_the_same_h(name):
    seen = 0
    for seed in range(CASES // 4):
        instance, engine = case(brute_force.random_instance, seed)[0], make_engine(name)
        if not (incumbent := maximised(engine, instance)):
            continue
        with closing(engine.alternatives(incumbent, Limits().within(120))) as alternatives:
            plans = list(islice(alternatives, 4))
        assert len({incumbent.best, *plans}) == len(plans) + 1, seed
        assert all(judged(instance, plan) >= incumbent.value * (1 - 1e-8) for plan in plans), seed
        seen += len(plans)
    assert seen > 0
