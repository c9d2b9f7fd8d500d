"""Files that the releases wrote, each in the folder of its commit. They must never be written again.

`instance.*` and `result.*` hold one small problem, which the ranking and the hardening are about too. The proofs, the
prices and the checkpoint `finished` are of benchmark 7, and `unfinished` is of benchmark 10.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import bdam
from bdam.cli.main import main
from bdam.engines.labels.engine import LabelEngine
from bdam.model.documents import parse_plan, result_document
from bdam.model.grids import benchmark
from bdam.ownership import file_holds

HERE = Path(__file__).parent
LAST = HERE / "19800de"
NETWORKS = [*sorted(HERE.glob("*/instance.*")), *sorted(HERE.glob("*/result.*"))]
WRITTEN = [path for path in sorted(HERE.glob("[0-9]*/*")) if path.is_file()]


def named(path):
    return f"{path.parent.name}/{path.name}"


def stored(path):
    return json.loads(path.read_text())


def verified(capsys, *words):
    assert main(["verify", *map(str, words), "--search-time", "0", "--json"]) == 0
    return json.loads(capsys.readouterr().out)["bounds"]["H"]["proved"]


def test_no_fixture_is_missing():
    assert (len(NETWORKS), len(WRITTEN)) == (20, 48)


@pytest.mark.parametrize("path", NETWORKS, ids=named)
def test_a_stored_problem_solves_to_the_values_that_its_release_found(path):
    then, instance = stored(path.with_name("result.json")), bdam.read(path)
    stated = bdam.read_result(path.with_name("result.json")).instance
    assert set(instance.nodes) == set(stated.nodes) and replace(instance, nodes=stated.nodes) == stated
    now = bdam.solve(instance, engine="paths", threads=1)
    for name, certificate in now.certificates.items():
        assert certificate.certified and certificate.value == pytest.approx(then["certificates"][name]["value"])


@pytest.mark.parametrize("path", [*HERE.glob("*/result.json"), LAST / "labels.json", LAST / "prices.json"], ids=named)
def test_a_result_is_saved_again_whole(path, tmp_path):
    bdam.read_result(path).save(tmp_path / "again.json")
    assert stored(tmp_path / "again.json") == stored(path) == result_document(bdam.read_result(path))


def test_saved_prices_are_still_checked(capsys):
    assert bdam.read_result(LAST / "prices.json").certificates["H"].prices["arcs"]
    assert main(["verify", str(LAST / "prices.json"), "--search-time", "0"]) == 0
    assert "prices" in capsys.readouterr().out.replace("prices.json", "")


@pytest.mark.parametrize(("engine", "proves"), [("labels", True), ("paths", True), ("highs", False)])
def test_a_proof_proves_what_it_did(capsys, engine, proves):
    assert not verified(capsys, LAST / f"{engine}.json")
    assert verified(capsys, LAST / f"{engine}.json", "--proof", LAST / f"{engine}.proof") == proves


def test_a_finished_checkpoint_gives_its_plan_bound_and_proof_with_no_search(tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(LAST / "finished", tmp_path / "folder")
    monkeypatch.delattr(LabelEngine, "take_turn")
    now = bdam.solve(benchmark(7), "anchor", engine="labels", checkpoint=folder, proof=tmp_path / "proof")
    then = bdam.read_result(LAST / "labels.json")
    assert (now.plan.wards.keys(), now.plan.destroyed) == (then.plan.wards.keys(), then.plan.destroyed)
    assert now.certificates["H"].bound == pytest.approx(then.certificates["H"].bound)
    assert verified(capsys, LAST / "labels.json", "--proof", tmp_path / "proof")


@pytest.mark.filterwarnings("ignore:.*another version")
def test_a_solve_goes_on_from_an_unfinished_checkpoint(tmp_path):
    folder = shutil.copytree(LAST / "unfinished", tmp_path / "folder")
    kept = bdam.solve(benchmark(10), "anchor", checkpoint=folder, time_limit=1e-9).certificates["H"]
    assert (kept.value, kept.bound) == pytest.approx((10.328427, 10.740375))
    done = bdam.solve(benchmark(10), "anchor", engine="labels", threads=1, checkpoint=folder).certificates["H"]
    assert done.certified and done.value == pytest.approx(10.41, abs=0.005)


def test_a_ranking_holds_plans_and_values_that_are_found_again():
    then, instance = stored(LAST / "ranking.json"), bdam.read(LAST / "instance.json")
    now = bdam.rank(instance, engine="paths", threads=1).document()
    assert now.keys() >= then.keys() and now["edges"][0].keys() >= then["edges"][0].keys()
    for key in ("positions", "H_alone", "H_without"):
        assert [edge[key] for edge in now["edges"]] == [edge[key] for edge in then["edges"]]
    for edge in then["edges"]:
        assert bdam.evaluate(instance, parse_plan(instance, edge["plan"])).H == edge["H_without"]


def test_a_hardening_holds_a_plan_and_a_value_that_are_found_again():
    then, instance = stored(LAST / "hardening.json"), bdam.read(LAST / "instance.json")
    now = bdam.harden(instance, 1, engine="paths", threads=1).document()
    assert now.keys() >= then.keys() and (now["H"], now["certified"]) == (then["H"], then["certified"])
    assert bdam.evaluate(instance, parse_plan(instance, then["plan"])).H == then["H"]


def test_all_that_a_release_wrote_may_be_replaced():
    assert [named(path) for path in WRITTEN if file_holds(path) is None] == []
