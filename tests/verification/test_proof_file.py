"""The proof file, from `solve --proof` to `verify --proof`."""

import dataclasses
import io
import json
import math
import random
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import bdam
from bdam.cli.main import main
from bdam.engines.evidence import Evidence
from bdam.engines.units import Steps
from bdam.errors import InputError
from bdam.model.digests import sealed
from bdam.model.grids import benchmark
from bdam.scoring.network import Network
from bdam.verification.proofs import file
from bdam.verification.proofs.file import read_proof
from bdam.verification.proofs.multiples import highest_below
from bdam.verification.proofs.problem import Problem
from bdam.verification.roads import Roads
from tests import brute_force


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A command's status, output and messages, in a folder that holds a grid, its result and its proof."""

    def run(words):
        return main(words.split()), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    assert run("generate --benchmark 14 -o grid.json")[0] == 0
    status, _, err = run("solve grid.json -q --method anchor --threads 1 --proof proof -o result.json")
    assert status == 0 and "proof" not in err
    return run


def verdict(run, more="--proof proof"):
    status, out, _ = run(f"verify result.json --json --search-time 0 {more}")
    return status, json.loads(out)


def rewrite(**changes):
    proof = dataclasses.replace(read_proof("proof"), **changes)
    Evidence(proof.kind, proof.threshold, proof.arrays).save("proof", proof.instance)


def forge(change):
    """Edit the result, and make every digest match."""
    document = json.loads(Path("result.json").read_text())
    change(document)
    Path("result.json").write_text(json.dumps(document := sealed(document)))
    rewrite(instance=document["digests"]["instance"])


def test_only_with_the_proof_is_the_bound_proved(run):
    assert not verdict(run, "")[1]["bounds"]["H"]["proved"]
    status, found = verdict(run)
    assert status == 0 and found["bounds"]["H"]["proved"] and "the proof shows" in found["bounds"]["H"]["reason"]


def test_a_proof_of_a_weaker_bound_proves_that_much_only(run):
    rewrite(threshold=read_proof("proof").threshold * (1 + 1e-8))
    status, found = verdict(run)
    assert status == 0 and not found["bounds"]["H"]["proved"] and "shows only" in found["bounds"]["H"]["reason"]


def test_a_larger_budget_is_rejected_although_every_digest_matches(run):
    forge(lambda document: document["instance"].update(edge_budget=document["instance"]["edge_budget"] + 1))
    assert verdict(run, "")[0] == 0
    status, found = verdict(run)
    assert status == 1 and list(found["faults"]) == ["Bound on H"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"instance": "0" * 64}, "another instance"), ({"kind": "faith"}, "unknown kind"), ({"threshold": 1}, "attains")],
)
def test_a_proof_of_something_else_is_a_fault(run, changes, words):
    rewrite(**changes)
    status, found = verdict(run)
    assert status == 1 and words in str(found["faults"])


def test_a_check_that_lacks_memory_says_so_and_is_no_fault(run):
    status, found = verdict(run, "--proof proof --memory-limit 0.0001")
    assert status == 0 and not found["bounds"]["H"]["proved"] and "--memory-limit" in found["bounds"]["H"]["reason"]


def test_a_milp_says_that_it_has_no_proof(run):
    Path("proof").unlink()
    run("generate --benchmark 4 -o grid.json")
    status, _, err = run("solve grid.json -q --method anchor --engine highs --proof proof -o result.json")
    assert status == 0 and "the proof shows nothing" in err
    status, found = verdict(run)
    assert status == 0 and not found["bounds"]["H"]["proved"]


def test_a_proof_never_replaces_the_input_or_the_result(run):
    for words in ("--proof grid.json", "--proof out.json -o out.json", "--proof nowhere/proof"):
        status, _, err = run(f"solve grid.json {words}")
        assert status == 2 and "cannot write" in err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full disk to write to")
def test_a_full_disk_costs_only_the_proof():
    with pytest.warns(UserWarning, match="could not be written"):
        assert bdam.solve(benchmark(1), "anchor", proof="/dev/full").certificates["H"].certified


def test_a_file_that_is_cut_off_or_foreign_is_refused(run):
    whole = Path("proof").read_bytes()
    np.savez("plain.npz", numbers=np.arange(3))
    np.savez("pickled.npz", header=np.array([{}]))
    np.savez("later.npz", header=np.frombuffer(b'{"format": "bdam-proof/2"}', np.uint8))
    np.savez("many.npz", *np.zeros((100, 1)))
    Path("cut").write_bytes(whole[: len(whole) // 2])
    for name, words in {
        "cut": "cut off",
        "result.json": "no .npz archive",
        "plain.npz": "no header",
        "pickled.npz": "other than numbers",
        "later.npz": "bdam-proof/2",
        "many.npz": "too large",
        "absent": "cannot read",
    }.items():
        status, _, err = run(f"verify result.json --proof {name}")
        assert status == 2 and name in err and words in err


def test_a_damaged_file_is_refused_or_reads_as_before(run):
    whole, before, rng, refused = Path("proof").read_bytes(), read_proof("proof"), random.Random(0), 0
    for _ in range(200):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] ^= 1 << rng.randrange(8)
        Path("damaged").write_bytes(damaged)
        try:
            after = read_proof("damaged")
        except InputError:
            refused += 1
        else:
            assert all(np.array_equal(array, before.arrays[name]) for name, array in after.arrays.items())
    assert refused > 100


@pytest.mark.parametrize(("stated", "words"), [(2**23, "too large"), (2**40, "not as long"), (5, "not as long")])
def test_an_oversized_file_is_refused_before_it_is_unpacked(stated, words, tmp_path, monkeypatch):
    monkeypatch.setattr(file, "MOST_NUMBERS", 2**22)
    text = io.BytesIO()
    np.lib.format.write_array_header_1_0(text, {"descr": "|u1", "fortran_order": False, "shape": (stated,)})
    with zipfile.ZipFile(tmp_path / "proof", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("drop.npy", text.getvalue() + bytes(2**23))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            read_proof(tmp_path / "proof")
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_the_step_to_a_multiple_skips_no_value_of_h_and_goes_as_far_as_the_engines():
    lowered = 0
    for seed in range(60):
        instance = brute_force.random_instance(seed)
        instance = (instance, brute_force.featured(instance, seed), brute_force.rescaled(instance, seed))[seed % 3]
        plans = list(brute_force.plans(instance))
        values = {brute_force.shortest(instance, *plan) for plan in random.Random(seed).choices(plans, k=5)}
        problem, steps = Problem(Roads(instance)), Steps.of(Network(instance))
        for value in values - {math.inf}:
            for threshold in (value * (1 + 1e-13) or 1e-99, value * (1 + 5e-7) or 1e-99, steps.after(value)):
                bound = highest_below(problem, threshold)
                assert value <= bound * (1 + 1e-14) or threshold < value, seed
                assert bound <= steps.rounded_down(threshold) * (1 + 1e-9), seed
                lowered += bound < 0.999 * threshold
    assert lowered > 20


def test_warming_reaches_every_kernel_of_the_checker():
    script = (
        "import sys; from bdam.methods.warm import stage; stage('the checker of proofs')\n"
        "modules = [vars(module) for name, module in sys.modules.items() if name.startswith('bdam.verification')]\n"
        "kernels = [each for module in modules for each in module.values() if hasattr(each, 'py_func')]\n"
        "inner = {name for each in kernels for name in each.py_func.__code__.co_names}\n"
        "print(len(kernels) > 9, [each for each in kernels if each.__name__ not in inner and not each.signatures])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True []"
