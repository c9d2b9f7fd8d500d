"""Solves that start from an empty cache of kernels."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest
from numba.cpython.unsafe.numbers import trailing_zeros

import bdam
from bdam.compiled import kernel
from bdam.engines.limits import Limits
from bdam.methods import cold
from bdam.scoring import assignment
from bdam.verification.bounds import Effort
from bdam.verification.proofs.file import read_proof
from bdam.verification.verify import verify
from tests.objective.networks import case

CASES = int(os.environ.get("BDAM_CASES", 12))
SCRIPT = """
import math, sys
from pathlib import Path
import bdam
from bdam.methods.cold import ColdStart
from bdam.model.documents import result_text

ColdStart.allowance = math.inf
for path in Path(sys.argv[1]).glob("*.json"):
    result = bdam.solve(bdam.read(path), engine="paths", threads=1, proof=path.with_suffix(".proof"))
    path.with_suffix(".result").write_text(result_text(result))
"""


def test_small_networks_are_certified_and_proved_with_no_kernel_compiled(tmp_path):
    cases = [case(seed) for seed in range(CASES)]
    for seed, (instance, *_) in enumerate(cases):
        bdam.export(instance, tmp_path / f"{seed}.json")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-c", SCRIPT, tmp_path], cwd=Path(__file__).parents[2], env=environment, check=True)
    assert not list(tmp_path.glob("cache/bdam/*"))
    for seed, (_, largest_h, largest_f) in enumerate(cases):
        result = bdam.read_result(tmp_path / f"{seed}.result")
        for name, largest in {"H": largest_h, "F": largest_f}.items():
            assert result.certificates[name].certified and result.certificates[name].value == pytest.approx(largest)
        stored = json.loads((tmp_path / f"{seed}.result").read_text())
        report = verify(stored, Effort(60, read_proof(tmp_path / f"{seed}.proof")))
        assert not report.faults and report.proofs["H"].proved and report.proofs["F"].proved, seed


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cold.ColdStart, "allowance", 10.0)
    return tmp_path / "bdam"


def test_an_attempt_that_plain_python_cannot_finish_begins_again(cache):
    lowest, attempts = kernel(lowest_bit), []
    assert cold.ColdStart(bdam.grid(2, 2), Limits()).run(lambda: attempts.append(1) or lowest(40)) == 3
    assert len(attempts) == 2


def lowest_bit(number):
    return trailing_zeros(number)


def twice(number):
    return 2 * number


def test_kernels_are_compiled_for_a_large_network_and_once_the_allowance_is_spent(cache, monkeypatch):
    monkeypatch.setattr(cold.ColdStart, "allowance", 1e-9)
    double = kernel(twice)
    assert cold.ColdStart(bdam.grid(20, 20), Limits()).run(lambda: double(1.0)) == 2 and len(double.signatures) == 1
    counts = cold.ColdStart(bdam.grid(2, 2), Limits()).run(lambda: [double(1) + len(double.signatures) for _ in "ab"])
    assert counts == [2 + 1, 2 + 2]


def test_a_spare_core_compiles_what_is_reached_and_no_process_is_left(cache, monkeypatch):
    monkeypatch.setattr(cold, "available_cores", lambda: 2)
    nearest, before = kernel(assignment._nearest.py_func), set(psutil.Process().children(recursive=True))

    def attempt():
        while not nearest.signatures:
            assert nearest(np.array([3.0, 1.0]), np.zeros(2, bool)) == 1
            time.sleep(0.1)

    cold.ColdStart(bdam.grid(2, 2), Limits(threads=2)).run(attempt)
    assert len(nearest.stats.cache_hits) == 1 and not nearest.stats.cache_misses
    assert [path.name.partition("-")[0] for path in cache.iterdir()] == ["_nearest"]
    assert set(psutil.Process().children(recursive=True)) <= before
