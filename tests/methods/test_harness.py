import ast
import inspect
import math
import statistics
from functools import partial

import numpy as np
import pytest

import bdam
from bdam.methods import baselines
from bdam.methods.harness import HEURISTICS
from bdam.methods.options import checked_options, default_options
from bdam.model.grids import benchmark, fitted
from bdam.scoring.referee import RULES
from bdam.scoring.rules import objectives
from tests import brute_force

solve = partial(bdam.solve, time_limit=500)


def fitness_of(instance, **options):
    kept = []

    def keep(instance, *, seed, time_limit, fitness):
        kept.append(fitness)
        return fitness.best

    solve(instance, keep, **options)
    return kept[0]


def batches(instance, *, seed, time_limit, fitness, size=7):
    rng = np.random.default_rng(seed)
    while not fitness.spent:
        fitness(fitness.random(size, rng))
    assert fitness(bdam.Plan()) == -math.inf
    return fitness.best


@pytest.mark.parametrize("rule", RULES)
def test_the_fitness_is_the_referees_f_on_networks_of_every_kind(rule):
    for seed in range(60):
        instance = brute_force.random_instance(seed)
        instance = brute_force.featured(instance, seed) if seed % 2 else instance
        fitness = fitness_of(instance, rule=rule, seed=seed)
        rows = fitness.random(5, np.random.default_rng(seed))
        for row, value in zip(rows, fitness(rows.tolist()), strict=True):
            plan = fitness.plan(row)
            assert value == fitness(row) == fitness(plan) == pytest.approx(bdam.evaluate(instance, plan, rule, seed).F)
            partly_open = bdam.Plan({**plan.wards, **dict.fromkeys(list(plan.wards)[seed % 2 :])}, plan.destroyed)
            assert fitness(partly_open) == pytest.approx(bdam.evaluate(instance, partly_open, rule, seed).F)
        assert fitness.evaluations == 20


@pytest.mark.parametrize("method", [*HEURISTICS, batches])
def test_a_budget_of_400_scores_400_plans_and_the_seed_decides_the_plan(method, monkeypatch):
    scored = []
    monkeypatch.setattr(
        "bdam.methods.fitness.objectives", lambda *given: scored.extend(values := objectives(*given)) or values
    )
    result = solve(benchmark(13), method, evaluations=400, rule="corridor", seed=1)
    assert len(scored) == result.details["evaluations"] == result.settings["evaluations"] == 400
    records = [[at + 1, value] for at, value in enumerate(scored) if value > max([0, *scored[:at]])]
    assert [[count, value] for count, _, value in result.details["improvements"]] == records
    assert [step.value for step in result.progress if step.objective == "F"] == [value for _, value in records]
    assert len(records) > 2 and result.F == pytest.approx(max(scored))
    again, other = (solve(benchmark(13), method, evaluations=400, rule="corridor", seed=seed) for seed in (1, 2))
    assert result.plan == again.plan != other.plan


@pytest.mark.parametrize("instance", [benchmark(11), fitted(14)], ids=lambda instance: instance.name)
def test_each_baseline_beats_random_search_at_equal_evaluations(instance):
    means = {
        method: statistics.mean(solve(instance, method, evaluations=1500, seed=seed).F for seed in range(3))
        for method in ("genetic", "annealing", "random")
    }
    assert min(means["genetic"], means["annealing"]) > 1.01 * means["random"]


@pytest.mark.parametrize("method", HEURISTICS)
def test_each_takes_several_ends_groups_and_wards_that_close(method):
    found = 0
    for seed in range(20):
        instance = brute_force.featured(brute_force.random_instance(seed), seed)
        value, largest = solve(instance, method, rule="corridor", evaluations=300).F, brute_force.largest_f(instance)
        assert value <= largest + 1e-9 * abs(largest)
        found += value >= largest or value == pytest.approx(largest)
    assert found >= 14


def test_the_baselines_use_the_public_names_alone():
    nodes = ast.walk(ast.parse(inspect.getsource(baselines)))
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "fitness"}
    assert used == {"best", "budget", "choices", "evaluations", "random", "repair", "spent"}


def test_a_plan_that_the_instance_forbids_is_an_error_and_is_not_counted():
    fitness = fitness_of(benchmark(1))
    empty, everything = np.zeros(len(fitness.choices)), fitness.choices - 1
    for plans, words in [
        (bdam.Plan(destroyed=range(4)), "over the edge budget"),
        ([empty, np.where(np.arange(len(empty)) < fitness.nodes, 0, everything)], "over the edge budget"),
        (everything, "over its capacity"),
        (empty + 256, "variable 0 of a row is 256"),
        (empty + 0.5, "whole number"),
        (empty[1:], f"rows of {len(empty)} numbers"),
        ([empty, empty[1:]], "differ in length"),
        ([bdam.Plan()], "takes a bdam.Plan, or rows"),
    ]:
        with pytest.raises(bdam.InputError, match=words):
            fitness(plans)
    assert fitness.evaluations == 0
    fitness.plan(fitness.repair(everything, np.random.default_rng(0))).check(benchmark(1))
    assert (everything == fitness.choices - 1).all()


def test_options_reach_the_keywords_that_a_method_names(tmp_path):
    seen = []

    def mine(instance, *, seed, time_limit, size, evaluations=9, pick=max, threads=3, **rest):
        seen.append((size, evaluations, pick, threads, rest))
        return bdam.Plan()

    solve(benchmark(1), mine, size=math.inf, threads=1).save(tmp_path / "result.json")
    solve(benchmark(1), mine, size=2, evaluations=20_000, pick=min)
    assert seen == [(math.inf, 9, max, 3, {}), (2, 20_000, min, 3, {})]
    assert bdam.read_result(tmp_path / "result.json").settings["size"] == "inf"
    assert default_options(batches) == {"size": 7, "evaluations": 20_000, "rule": "corridor"}
    with pytest.raises(bdam.InputError, match="needs the option 'size'"):
        solve(benchmark(1), mine)


def test_an_option_that_nothing_would_use_is_an_error():
    with pytest.raises(bdam.InputError, match=r"nothing would use the option 'evaluations'.*Name `fitness`"):
        solve(benchmark(1), lambda instance, *, seed, time_limit: bdam.Plan(), evaluations=50)
    for method, option in (("anchor", "evaluations"), ("issod", "alternatives"), (batches, "threads")):
        with pytest.raises(bdam.InputError, match=f"nothing would use the option '{option}'"):
            checked_options(method, {option: 5})
    assert "alternatives" not in solve(benchmark(1), "issod", evaluations=5, alternatives=5).settings


def test_the_thresholds_and_the_population_steer_issod():
    changes = [{}, {"population": 10}, {"c_g": 0.2}, {"c_p": 0.7}, {"c_w": 0.9}]
    plans = [repr(solve(benchmark(13), "issod", evaluations=600, **change).plan) for change in changes]
    assert len(set(plans)) == len(changes)
