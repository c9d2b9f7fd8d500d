"""Folders that the first release wrote. `released/own` holds the experiment and the methods, which must not change."""

import shutil
from pathlib import Path

from bdam.cli.main import main
from runners import sweep
from runners.benchmark import command
from runners.tracking.record import Record
from tests.runners.sweeping import csv_rows

RELEASED = Path(__file__).with_name("released")


def test_its_sweep_opens_reports_and_resumes_with_no_run_repeated(tmp_path, monkeypatch, capsys):
    record = Record(shutil.copytree(RELEASED / "sweep", tmp_path / "sweep"))
    monkeypatch.setattr(sweep, "execute", None)
    assert sweep.main(["-cd", str(RELEASED / "own"), "+experiment=old", f"output_dir={record.folder}"]) == 1
    assert "4 runs, of which 0 are to do" in capsys.readouterr().err
    rows = {row["arm"]: row for row in csv_rows(record)}
    assert rows.pop("broken")["error"] == "ValueError: no plan today"
    assert round(float(rows["exact"]["H"]), 6) == 6.121320
    assert [main(["verify", str(record.path(row["run_id"]))]) for row in rows.values()] == [0] * 3
    assert "6.121320" in (record.folder / "report" / "index.html").read_text()


def test_its_benchmark_resumes_with_no_solve_repeated(tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(RELEASED / "benchmark", tmp_path / "benchmark")
    monkeypatch.setattr(command, "supervise", None)
    for _ in range(2):
        assert command.run(["--benchmark", "1", "--engines", "highs", "--threads", "1", "-o", str(folder)]) == 0
        said = capsys.readouterr().out
        assert " 0.131 " in said and " 221 " in said and "stored earlier, 1 of them by other code" in said
