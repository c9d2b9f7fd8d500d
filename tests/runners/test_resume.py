"""Sweeps that are killed, stopped or failed by their runs, on real Ray."""

import errno
import os
import signal

import pytest

import bdam
from bdam.model.grids import benchmark
from runners.sweep import main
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


@pytest.mark.slow
def test_a_driver_killed_three_times_loses_and_repeats_nothing(tmp_path):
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


@pytest.mark.slow
def test_failures_become_rows_and_can_be_run_again(tmp_path):
    names = ("fails_until_mended", "loses_its_worker_once", "steady")
    record = write_study(tmp_path, {name: {"method": f"mine.{name}"} for name in names}, {"one": {"benchmark": 1}})
    with Sweep(tmp_path, "mlflow.pictures=false") as sweep:
        assert sweep.finish() == 1
    failed, retried, steady = (next(row for row in csv_rows(record) if row["arm"] == name) for name in names)
    assert failed["status"] == "failed" and failed["error"].startswith("FileNotFoundError")
    assert "in fails_until_mended" in record.log_path(failed["run_id"]).read_text()
    assert (retried["status"], retried["attempts"], steady["status"]) == ("ok", "2", "ok")
    assert "Retry 1 of 2" in sweep.output and "1 of 3 runs FAILED" in sweep.output
    assert sorted(run.info.status for run in mirrored(record)) == ["FAILED", "FINISHED", "FINISHED"]
    assert not survivors(sweep.family)

    (tmp_path / "mended").touch()
    assert main(arguments(tmp_path, "mlflow.pictures=false")) == 1
    with Sweep(tmp_path, "retry_failed=true", "mlflow.pictures=false") as sweep:
        assert sweep.finish() == 0
    assert steady in csv_rows(record)
    assert [run.info.status for run in mirrored(record)] == ["FINISHED"] * 3


def test_a_full_disk_is_a_clear_error_and_damages_nothing(tmp_path, monkeypatch, capsys):
    record = write_study(tmp_path, {}, mlflow={"enabled": False})
    assert main(arguments(tmp_path)) == 0
    before = {path: path.read_bytes() for path in record.folder.rglob("*") if path.is_file()}

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert main(arguments(tmp_path, "grace=1")) == 3
    assert "sweep.json: No space left on device" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in record.folder.rglob("*") if path.is_file()} == before
