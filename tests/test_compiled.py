"""A cached kernel is used exactly while nothing that it compiled in has changed."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
PARTS = """
from typing import NamedTuple
from bdam.compiled import inner_kernel

CONSTANT = 1
DOTTED = 20
UNUSED = 5

class Pair(NamedTuple):
    first: int
    second: int

@inner_kernel
def inlined():
    return 300
"""
EXTENSIONS = """
from numba import types
from numba.extending import intrinsic

@intrinsic
def built(typing):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 4000)
"""
KERNELS = """
import parts
from bdam.compiled import kernel
from extensions import built
from parts import CONSTANT, inlined

@kernel
def constant():
    return CONSTANT

@kernel
def dotted():
    return parts.DOTTED

@kernel
def calling():
    return inlined()

@kernel
def extended():
    return built()

@kernel
def field(pair):
    return pair.first
"""
SCRIPT = """
import time
import kernels, parts
from bdam.engines.limits import Limits

began, limits = time.monotonic(), Limits().within(1000)
print(kernels.constant(), kernels.dotted(), kernels.calling(), kernels.extended(), kernels.field(parts.Pair(6, 7)))
print(sum(len(getattr(kernels, name).stats.cache_misses) for name in "constant dotted calling extended field".split()))
print(limits.remaining() > 1000.001 - (time.monotonic() - began))
"""


def write(folder, parts=PARTS, extensions=EXTENSIONS):
    folder.mkdir()
    for name, text in {"parts": parts, "extensions": extensions, "kernels": KERNELS}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(folder, cache):
    """The kernels' values, how many were compiled, whether the clock stood still, and what was said."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    values, compiled, stood_still = done.stdout.splitlines()
    return values, int(compiled), stood_still == "True", done.stderr


def test_an_edit_in_another_file_reaches_the_next_run_and_recompiles_nothing_else(tmp_path):
    cache = tmp_path / "cache"
    *first, said = run(write(tmp_path / "first"), cache)
    assert first == ["1 20 300 4000 6", 5, True]
    assert said.count("compiling kernels") == 1

    moved = write(tmp_path / "moved", "# a comment\n" + PARTS.replace("UNUSED = 5", "UNUSED = 6"))
    assert run(moved, cache) == ("1 20 300 4000 6", 0, False, "")

    shutil.rmtree(moved)
    edited = PARTS.replace("= 1\n", "= 2\n").replace("= 20", "= 21").replace("300", "301")
    edited = edited.replace("first: int\n    second: int", "second: int\n    first: int")
    assert run(write(moved, edited, EXTENSIONS.replace("4000", "4001")), cache)[:2] == ("2 21 301 4001 7", 5)

    for entry in (cache / "bdam").glob("constant-*"):
        entry.write_bytes(entry.read_bytes()[:100])
    assert run(moved, cache)[:2] == ("2 21 301 4001 7", 1)


def test_several_processes_compile_into_one_cache_at_once(tmp_path):
    folder, cache = write(tmp_path / "code"), tmp_path / "cache"
    with ThreadPoolExecutor() as pool:
        assert {values for values, *_ in pool.map(run, [folder] * 2, [cache] * 2)} == {"1 20 300 4000 6"}
    assert run(folder, cache)[:2] == ("1 20 300 4000 6", 0)


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    values, compiled, _, said = run(write(tmp_path / "code"), tmp_path / "file" / "cache")
    assert (values, compiled) == ("1 20 300 4000 6", 5)
    assert "set NUMBA_CACHE_DIR" in said
