import doctest
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import runners
from runners.study.sections import findings
from tests.study.records import csv_rows

ROOT = Path(__file__).resolve().parents[2]
MANUAL = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
CHEAT = """

def cheat(instance, *, seed, time_limit):
    import bdam

    return bdam.Plan(destroyed=range(instance.edge_budget + 1))
"""


def block(language):
    return re.search(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


def test_the_manuals_walk_through_gives_all_that_it_promises_and_a_cheat_fails(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(block("yaml"))
    (tmp_path / "mine.py").write_text(block("python") + CHEAT)
    assert len(block("python").splitlines()) <= 20 and len(block("yaml").splitlines()) <= 10
    small = ["parts.tuning.instances.grids.benchmark=2-3", "seeds=2", "ray.cores=1", "mlflow.pictures=false"]
    done = subprocess.run(
        [sys.executable, *block("sh").split()[1:], *small, "+parts.tuning.arms.cheat.method=mine.cheat"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    folder = tmp_path / "sweeps" / "mine" / "report"
    assert folder.exists(), done.stderr
    promised = re.findall(r"`(tuning-[a-z.-]+)`", MANUAL)
    assert len(promised) == 9 and [name for name in promised if not (folder / name).exists()] == []
    assert "certified on 2 of 2 instances" in " ".join(done.stdout.split())

    runs = runners.load(folder.parent).query("status == 'ok'")
    optimum = runs["instance"].map({"benchmark-2": 6.409971, "benchmark-3": 6.527877})  # by exhaustive search
    assert runs["gap_to_best"].tolist() == pytest.approx((1 - runs["F_own"] / optimum).tolist(), abs=1e-6)
    assert (len(runs), set(runs["evaluations"]), set(runs["moves"].dropna())) == (16, {2000}, {1, 3, 9})
    with closing(sqlite3.connect(folder.parent / "mlflow.db")) as store:
        assert set(store.execute("select value from params where key = 'moves'")) == {("1",), ("3",), ("9",)}
    family = [row["Claim"] for row in csv_rows(folder / "tuning-tests.csv") if row["p (Holm)"]]
    assert family == [f"climb moves={n} {how} of 2 > issod {how} of 2" for n in (1, 3, 9) for how in ("best", "mean")]

    failed = csv_rows(folder / "overview-unfinished.csv")
    assert [row["Arm"] for row in failed] == ["cheat"] * 2 and "over the edge budget" in failed[0]["Cause"]
    last = csv_rows(folder / "verdict-arms.csv")[-1]
    assert (last["Arm"], last["Mean rank"], last["Failed runs"]) == ("cheat", "5.0", "2")
    assert [file.name for file in folder.glob("*.tex") if "U+" in file.read_text()] == []
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "report.tex"], cwd=folder, check=True, input=b"")


def test_the_map_of_the_paper_points_at_what_exists(smoke):
    page = ROOT / "docs" / "paper.md"
    files = re.findall(r"`((?:bdam|runners|tests)/.*?)`", page.read_text())
    assert files and [file for file in files if not (ROOT / file).exists()] == []
    tables = set(re.findall(r"`((?:ties|repair|anchors|comparison|published|frontier)-[a-z-]+)`", page.read_text()))
    assert tables and tables <= {table.name for table in findings(smoke).tables}
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
