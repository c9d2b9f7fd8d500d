import functools
import signal

import pytest

import bdam
from bdam.model.grids import benchmark


@pytest.fixture
def keyboard():
    """Python's own handler of Ctrl-C, which a process started in the background lacks."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def pressing(objective, times, after=1):
    """A watcher that presses Ctrl-C at a report on this objective."""
    seen = []

    def watch(step):
        seen.extend([step] if step.objective == objective else [])
        for _ in range(times if step.objective == objective and len(seen) == after else 0):
            signal.raise_signal(signal.SIGINT)

    return watch, seen


@pytest.mark.parametrize(("method", "objective"), [("anchor", "H"), ("milp-da", "H"), ("best", "H"), ("best", "F")])
def test_ctrl_c_keeps_the_best_plan_even_when_it_is_delivered_twice(keyboard, method, objective):
    watch, seen = pressing(objective, times=2, after=2)
    result = bdam.solve(benchmark(7), method, time_limit=300, threads=1, progress=watch)
    assert result.stop == "interrupted"
    assert result.certificates[objective].value >= seen[1].value * (1 - 1e-9)
    assert method == "anchor" or not result.unsupplied


def test_a_later_ctrl_c_is_raised(keyboard, monkeypatch):
    monkeypatch.setattr("bdam.processes.ECHO", -1.0)
    with pytest.raises(KeyboardInterrupt):
        bdam.solve(benchmark(7), progress=pressing("H", times=2)[0])


def fixed(instance, *, seed, time_limit, wards):
    assert (seed, time_limit) == (7, 3)
    return bdam.Plan(dict.fromkeys(wards), [0])


def test_a_users_plan_is_scored_as_it_is_and_earns_no_certificate():
    instance = benchmark(1)
    result = bdam.solve(instance, functools.partial(fixed, wards=["1_2"]), seed=7, time_limit=3)
    assert result.F == bdam.evaluate(instance, bdam.Plan({"1_2": None}, [0])).F
    assert (result.stop, result.engine) == ("finished", None)
    assert result.certificates["H"].bound >= 6.121320 and result.certificates["F"].bound >= 6.031120


def test_an_unsupplied_plan_of_a_user_is_kept_but_the_f_certificate_holds_a_supplied_one():
    instance = benchmark(1)
    longest = bdam.solve(instance, "anchor", time_limit=300).plan
    result = bdam.solve(instance, lambda instance, seed, time_limit: longest)
    assert result.unsupplied and not bdam.evaluate(instance, result.certificates["F"].plan).unsupplied


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda instance: None, "must take .instance, ., seed, time_limit"),
        (lambda instance, seed, time_limit: {}, "must return a bdam.Plan, not dict"),
        (lambda instance, seed, time_limit: bdam.Plan({}, range(4)), "over the edge budget"),
        (lambda instance, seed, time_limit: bdam.Plan({"0_0": None}), "cannot be a ward"),
        ("milpda", "milp-da"),
    ],
)
def test_a_bad_method_is_named(method, words):
    with pytest.raises(bdam.InputError, match=words):
        bdam.solve(benchmark(1), method)


@pytest.mark.parametrize(
    "setting", [{"time_limit": 0}, {"threads": 0}, {"memory_limit": -1}, {"engine": "gurobi"}, {"selection_share": 1}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(bdam.InputError, match=next(iter(setting))):
        bdam.solve(benchmark(1), **setting)
