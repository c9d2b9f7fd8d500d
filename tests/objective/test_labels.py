"""The label engine's part in the search for F, against brute force and the branch and bound."""

import dataclasses
import math
import random

import pytest

from bdam.engines.choose import make_engine
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined
from bdam.model.grids import benchmark
from bdam.objective import windows
from bdam.objective.exhaustive import Exhaustive
from bdam.objective.thresholds import Thresholds
from bdam.scoring.network import Network
from tests.objective.test_exhaustive import CASES, Unassisted, case


def searched(network, bound):
    leader, limits = Unassisted(network, bound), Limits()
    wards = make_engine("labels").weighted(network, limits)
    thresholds = Thresholds(leader, wards, limits)
    thresholds.bound(bound)
    list(thresholds.plans(bound, 100))
    windows.walk(leader, wards, 100, random.Random(0), limits)
    thresholds.bound(bound)
    return leader


def test_no_threshold_bound_is_false(monkeypatch):
    monkeypatch.setattr(windows, "PATIENCE", 2)
    tighter = 0
    for seed in range(CASES):
        instance, longest, optimum = case(seed)
        network = Network(instance)
        if longest in (0, math.inf) or not network.can_ward.any():
            continue
        try:
            leader = searched(network, longest)
        except Declined:
            continue
        assert leader.stated >= optimum >= leader.value * (1 - 1e-9), seed
        tighter += leader.stated < longest * (1 - 1e-5)
    assert tighter > CASES / 10


@pytest.mark.parametrize("w", [0.001, 0.03])
def test_on_a_grid_the_bound_is_true_and_takes_most_of_the_supply_cost_off_h(w):
    network, longest = Network(dataclasses.replace(benchmark(10), w=w)), 9 + math.sqrt(2)
    exact, leader = Unassisted(network, longest), searched(network, longest)
    exact.offer(leader.best)
    Exhaustive(exact).run(Limits())
    assert exact.value <= leader.stated < (exact.value + longest) / 2
    assert leader.value > 0.99 * exact.value
