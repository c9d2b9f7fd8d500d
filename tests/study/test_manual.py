import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

from runners.study.sections import findings
from tests.study.records import csv_rows

ROOT = Path(__file__).resolve().parents[2]
CHEAT = """

def cheat(instance, *, seed, time_limit):
    return bdam.Plan(destroyed=range(instance.edge_budget + 1))
"""


def block(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / "study.md").read_text(), re.DOTALL)[1]


def test_the_manuals_own_method_enters_the_study_and_a_cheat_fails(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(block("yaml"))
    (tmp_path / "mine.py").write_text(block("python") + CHEAT)
    small = ["parts.comparison.instances.certified.benchmark=2-3", "parts.comparison.arms.best=null", "seeds=2"]
    more = ["+parts.comparison.arms.cheat.method=mine.cheat", "mlflow.enabled=false", "ray.cores=1"]
    done = subprocess.run(
        [sys.executable, "-m", "runners.sweep", "--config-dir", ".", "+experiment=mine", *small, *more],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    folder = tmp_path / "sweeps" / "mine" / "report"
    assert folder.exists(), done.stderr
    tests = {row["Claim"]: row["W/T/L"] for row in csv_rows(folder / "comparison-tests.csv")}
    assert tests["greedy mean of 2 > milp-da"] == "0/0/2"
    assert "greedy best of 2 > issod best of 2" in tests and tests["cheat > milp-da"] == "no pairs"
    failed = csv_rows(folder / "overview-unfinished.csv")
    assert [row["Arm"] for row in failed] == ["cheat"] * 2 and "over the edge budget" in failed[0]["Cause"]
    assert [row["Arms left out"] for row in csv_rows(folder / "comparison-friedman.csv")] == ["cheat"]


def test_the_map_of_the_paper_points_at_what_exists(smoke):
    page = ROOT / "docs" / "paper.md"
    files = re.findall(r"`((?:bdam|runners|tests)/.*?)`", page.read_text())
    assert files and [file for file in files if not (ROOT / file).exists()] == []
    tables = set(re.findall(r"`((?:ties|repair|anchors|comparison|published|frontier)-[a-z-]+)`", page.read_text()))
    assert tables and tables <= {table.name for table in findings(smoke).tables}
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
