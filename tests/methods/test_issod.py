import os
import signal
import statistics
from itertools import count

import numpy as np
import pytest

import bdam
from bdam.methods import issod
from bdam.methods.genes import Genes
from bdam.methods.issod import entropy, update
from bdam.model.grids import benchmark
from bdam.scoring.network import Network
from tests import brute_force

# H* of benchmark 1 to 18, each certified by CBC.
OPTIMA = [
    6.121320, 6.414214, 6.535534, 7.914214, 9.035534, 9.000000, 9.035534, 9.449747, 9.914214,
    10.414214, 11.449747, 11.414214, 12.949747, 13.742641, 14.328427, 15.949747, 16.485281, 16.571068,
]  # fmt: skip


def solve(instance, **keywords):
    return bdam.solve(instance, "issod", **{"time_limit": 500} | keywords)


def test_it_finds_the_best_plan_of_tiny_networks_of_every_kind():
    found = 0
    for seed in range(100):
        instance = brute_force.random_instance(seed)
        result, largest = solve(instance, rule="corridor", evaluations=1500), brute_force.largest_f(instance)
        assert result.certificates["F"].value <= largest + 1e-9 * abs(largest)
        assert result.certificates["H"].bound >= brute_force.largest_h(instance) * (1 - 1e-9)
        found += result.F >= largest or result.F == pytest.approx(largest)
    assert found >= 95


@pytest.mark.parametrize(("numbers", "seeds", "allowed"), [(range(1, 10), 1, 0.04), (range(10, 19, 4), 1, 0.08)])
def test_its_mean_is_near_the_optimum_and_never_above_it(numbers, seeds, allowed):
    gaps = []
    for number in numbers:
        scores = [solve(benchmark(number), seed=seed).scores["single-path"] for seed in range(seeds)]
        assert max(score.H for score in scores) <= OPTIMA[number - 1] + 1e-6
        gaps += [1 - score.F / OPTIMA[number - 1] for score in scores]
    assert statistics.mean(gaps) < allowed


def test_a_seed_gives_the_plan_that_it_gave_in_the_first_release():
    assert solve(benchmark(16), seed=3, evaluations=3000).F == pytest.approx(14.683841697246063, rel=1e-12)


def test_the_seed_decides_the_plan_and_both_rules_score_it():
    first, again, other = (solve(benchmark(16), seed=seed, evaluations=1234) for seed in (7, 7, 8))
    assert first.plan == again.plan != other.plan
    assert (first.stop, first.engine, first.details["evaluations"]) == ("finished", None, 1234)
    assert first.score == bdam.evaluate(first.instance, first.plan)
    assert first.scores == {"single-path": bdam.evaluate(first.instance, first.plan, "single-path", 7)}


@pytest.mark.parametrize("time_limit", [1e-9, 0.2])
def test_the_time_limit_ends_it_with_a_plan(time_limit):
    result = solve(benchmark(19), evaluations=10**15, time_limit=time_limit)
    assert result.stop == "time-limit"
    result.plan.check(result.instance)


def test_limits_that_cannot_be_met_are_refused_at_once():
    hubs = {f"{row}_{column}": 1 for row in range(10, 70) for column in range(10, 70)}
    with pytest.raises(bdam.InputError, match=r"too short for a search.* 3,600 supply nodes"):
        solve(bdam.grid(100, 100, supply=hubs), time_limit=0.5)
    with pytest.raises(MemoryError, match=r"population of 100,000,000 needs [\d.]+ GB"):
        solve(benchmark(1), population=10**8, memory_limit=5)


def test_ctrl_c_ends_it_with_a_plan(monkeypatch):
    calls = count()

    def interrupting(plans):
        if next(calls) == 2:
            os.kill(os.getpid(), signal.SIGINT)
        return entropy(plans)

    monkeypatch.setattr(issod, "entropy", interrupting)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        result = solve(benchmark(10), evaluations=10**15)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert result.stop == "interrupted"
    assert 0 < result.details["evaluations"] < 1000


def test_the_update_follows_equation_2_3():
    genes = Genes.of(Network(benchmark(1)))._replace(choices=np.ones(100_000, np.int64))
    swarm, personal = np.repeat(np.array([[[1], [1]], [[3], [2]]], np.uint8), 100_000, axis=2)
    update(genes, swarm, personal, 0, (0.65, 0.85, 0.99), np.random.default_rng(0))
    assert np.bincount(swarm[1]) / 100_000 == pytest.approx([0.01, 0.14, 0.20, 0.65], abs=0.004)


def test_entropy_is_in_bits():
    assert entropy(np.array([[0, 1, 2], [0, 0, 1]])).tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    "keywords", [{"evaluations": 0}, {"evaluations": 1.5}, {"rule": "path"}, {"c_g": 0.9}, {"populaton": 5}]
)
def test_bad_settings_are_refused(keywords):
    with pytest.raises(bdam.InputError, match=next(iter(keywords))):
        solve(benchmark(1), **keywords)
