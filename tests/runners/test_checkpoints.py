"""A long run keeps a checkpoint in its sweep's folder."""

import os
import signal

import bdam
from bdam.engines.checkpoint import Checkpoint
from bdam.model.documents import problem_digest
from bdam.model.grids import benchmark
from tests.runners.sweeping import Sweep, living, write_study


def test_a_run_whose_sweep_is_killed_goes_on_with_the_time_that_is_left(tmp_path):
    arms = {"long": {"method": "anchor", "engine": "labels", "time_limit": 600}}
    record = write_study(tmp_path, arms, {"hard": {"benchmark": 30}}, mlflow={"enabled": False})
    with Sweep(tmp_path) as sweep:
        sweep.until(
            lambda: list(record.checkpoints.glob("*/labels.checkpoint")) and list(record.checkpoints.glob("*/s*"))
        )
        os.kill(sweep.process.pid, signal.SIGKILL)
    for member in living(sweep.family):
        member.wait(60)
    (folder,) = record.checkpoints.iterdir()
    assert float((folder / "seconds").read_text()) > 0
    (folder / "seconds").write_text("599.0")
    saved = Checkpoint(folder, problem_digest(benchmark(30))).load("best").facts
    assert saved["wards"] and saved["bounds"]
    wards = {benchmark(30).nodes[ward].id: None for ward in saved["wards"]}
    reached = bdam.evaluate(benchmark(30), bdam.Plan(wards, saved["destroyed"])).H
    with Sweep(tmp_path) as sweep:
        assert sweep.finish() == 0, sweep.output
    document = record.document(folder.name)
    assert (document["stop"], document["settings"]["time_limit"]) == ("time-limit", 600)
    assert document["run"]["resumed_after"] == 599 < document["seconds"] and not record.checkpoints.exists()
    certificate = document["certificates"]["H"]
    assert reached <= certificate["value"] and certificate["bound"] <= min(saved["bounds"].values())
