"""Sweeps that are killed, stopped or failed by their runs, on real Ray."""

import errno
import os
import shutil
import signal

import pytest

import bdam
import runners
from bdam.model.grids import benchmark
from runners.benchmark.command import run
from runners.known import DATA
from runners.known import __main__ as known
from runners.report import __main__ as report
from runners.sweep import main
from runners.tracking.console import exit_status
from tests.runners.sweeping import (
    Sweep,
    arguments,
    csv_rows,
    mirrored,
    mirrored_ids,
    study,
    survivors,
    write_study,
)


def test_a_killed_driver_loses_nothing_and_its_failed_runs_can_be_made_again(tmp_path):
    names = ("fails_until_mended", "loses_its_worker_once", "steady", "hangs_until_mended")
    arms = {name: {"method": f"mine.{name}"} for name in names}
    record = write_study(tmp_path, arms, {"one": {"benchmark": 1}}, mlflow={"enabled": False}, ray={"cores": 1})
    with Sweep(tmp_path) as sweep:
        sweep.until(lambda: len(record.ids()) == 3 and (tmp_path / "hanging").exists())
    assert sweep.process.returncode == -signal.SIGKILL and not survivors(sweep.family)
    failed, retried, steady = (runners.load(record.folder).set_index("arm").loc[name] for name in names[:3])
    assert failed["status"] == "failed" and failed["error"].startswith("FileNotFoundError")
    assert "in fails_until_mended" in record.log_path(failed["run_id"]).read_text()
    assert (retried["status"], retried["attempts"]) == ("ok", 2) and "Retry 1 of 2" in sweep.output
    finished = {run["run_id"]: record.path(run["run_id"]).read_bytes() for run in (retried, steady)}

    with pytest.MonkeyPatch.context() as patch:
        made = []
        patch.setattr("runners.report.folder.pictures", lambda runs: [])  # they take most of a report's time
        with patch.context() as idle:
            idle.setattr("runners.sweep.execute", lambda config, study, jobs, record: made.extend(jobs))
            assert main(arguments(tmp_path)) == 1
        assert [job.request.method for job in made] == ["mine.hangs_until_mended"]
        (tmp_path / "mended").touch()
        patch.setenv("NOTES", str(tmp_path))
        assert main(arguments(tmp_path, "retry_failed=true")) == 0
    assert [row["status"] for row in csv_rows(record)] == ["ok"] * 4
    assert {run_id: record.path(run_id).read_bytes() for run_id in finished} == finished
    assert not record.log_path(failed["run_id"]).exists()


@pytest.mark.slow
def test_a_driver_killed_in_a_solver_or_while_mirroring_repeats_nothing(tmp_path):
    arms = {
        "anchor": {"method": "anchor", "engine": "cbc"},
        "swarm": {"method": "issod", "seeds": 4, "options": {"evaluations": 5000}},
    }
    record = write_study(tmp_path, arms, {"small": {"benchmark": "7-8"}}, mlflow={"pictures": False})
    moments = [
        lambda: sweep.has("cbc") and record.ids(),  # inside a solver
        lambda: len(record.ids()) >= 4,  # among the shared runs
        lambda: "Report:" in sweep.output and any(record.folder.glob("mlflow-artifacts/*")),  # while mirroring
    ]
    finished = {}
    for moment in moments:
        with Sweep(tmp_path) as sweep:
            sweep.until(moment)
        assert sweep.process.returncode == -signal.SIGKILL
        assert not survivors(sweep.family)
        finished = {run_id: record.path(run_id).read_bytes() for run_id in record.ids()} | finished
    assert main(arguments(tmp_path)) == 0
    assert {run_id: record.path(run_id).read_bytes() for run_id in finished} == finished
    assert mirrored_ids(record) == record.ids() == sorted(study(tmp_path).jobs)
    assert {run.info.status for run in mirrored(record)} == {"FINISHED"}
    for row in csv_rows(record):
        instance = benchmark(int(row["instance"].removeprefix("benchmark-")))
        alone = bdam.solve(instance, row["method"], engine="highs", seed=int(row["seed"]), threads=1, evaluations=5000)
        column = "H" if row["method"] == "anchor" else "F"
        assert float(row[column]) == pytest.approx(getattr(alone, column), rel=1e-9)


@pytest.mark.parametrize(
    ("number", "engine"), [(signal.SIGINT, "cbc"), pytest.param(signal.SIGTERM, "highs", marks=pytest.mark.slow)]
)
def test_a_signal_stops_every_solver(tmp_path, number, engine, capsys):
    arms = {"anchor": {"method": "anchor", "engine": engine, "time_limit": 500}}
    record = write_study(tmp_path, arms, {"both": {"benchmark": [1, 27]}}, mlflow={"enabled": False})
    with Sweep(tmp_path) as sweep:
        sweep.until(lambda: record.ids() and sweep.has({"cbc": "/cbc", "highs": "highs_worker"}[engine]))
        assert main(arguments(tmp_path)) == 2
        assert "another sweep is using" in capsys.readouterr().err
        (os.killpg if number == signal.SIGINT else os.kill)(sweep.process.pid, number)  # as a terminal, and as `kill`
        assert sweep.finish() == 128 + number
    assert not survivors(sweep.family)
    assert [(row["instance"], row["stop"]) for row in csv_rows(record)] == [("benchmark-1", "optimal")]


@pytest.mark.parametrize("command", ["sweep", "report", "benchmark", "known"])
def test_a_full_disk_is_a_clear_error_and_damages_nothing(tmp_path, command, monkeypatch, capsys):
    record = write_study(tmp_path, {}, mlflow={"enabled": False})
    assert main(arguments(tmp_path)) == 0
    data = shutil.copy(DATA, record.folder)
    before = {path: path.read_bytes() for path in record.folder.rglob("*") if path.is_file()}
    commands = {
        "sweep": lambda: main(arguments(tmp_path, "grace=1")),
        "report": lambda: report.main([str(record.folder)]),
        "benchmark": lambda: exit_status(lambda: run(["--benchmark", "1", "-o", str(record.folder)])),
        "known": lambda: known.main([str(record.folder), "--data", data]),
    }

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert commands[command]() == 3
    assert ": No space left on device" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in record.folder.rglob("*") if path.is_file()} == before


def test_known_optima_are_not_merged_into_another_kind_of_file(tmp_path):
    (result := tmp_path / "result.json").write_text('{"id": "mine"}')
    assert known.main([str(result), "--data", str(result)]) == 2
    assert result.read_text() == '{"id": "mine"}'
