"""One real sweep on Hydra, Ray and MLflow, and all that can be done with its folder."""

import ipaddress
import json
import math
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import urllib.request
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import psutil
import pytest

import bdam
import runners
from bdam.engines.limits import available_cores
from bdam.model.grids import benchmark
from runners import known, mirror, rerun
from runners.planning.config import load_config
from runners.planning.jobs import expand
from runners.sweep import main
from runners.tracking import pictures
from runners.tracking.mirror import synchronise
from runners.tracking.record import Record, as_json
from runners.tracking.store import ARTIFACTS, DATABASE, QUIET, Store, local_page
from tests.runners.sweeping import (
    Sweep,
    arguments,
    client,
    csv_rows,
    free_port,
    living,
    mirrored,
    mirrored_ids,
    overlapping,
    survivors,
    write_study,
)

ARMS = {
    "swarm": {"method": "issod", "seeds": 2, "options": {"evaluations": 500}},
    "steady": {"method": "mine.steady", "seeds": 3},
    "anchor": {"method": "anchor", "engine": "highs"},
    "tuned": {"method": "mine.tuned", "options": {"ceiling": math.inf, "evaluations": 1}, "vary": {"edge": [0, 5]}},
}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    write_study(folder, ARMS)
    meeting = {"MEETING": str(tmp_path_factory.mktemp("meeting"))} if available_cores() > 1 else {}
    with Sweep(folder, environment=meeting) as sweep:
        sweep.until(lambda: len(sweep.record.ids()) > 2)
        sweep.addresses = set()
        for process in [psutil.Process(sweep.process.pid), *living(sweep.family)]:
            with suppress(psutil.NoSuchProcess):
                sweep.addresses |= {
                    end.ip for one in process.net_connections() for end in (one.laddr, one.raddr) if end
                }
        assert sweep.finish() == 0, sweep.output
    sweep.folder = folder
    return sweep


@pytest.fixture
def copy(swept, tmp_path):
    """The folder elsewhere, under a name that a URI must escape."""
    return Record(shutil.copytree(swept.record.folder, tmp_path / "moved 50% #1 a%20b"))


def test_values_equal_those_of_single_solves(swept):
    rows = csv_rows(swept.record)
    assert [row["status"] for row in rows] == ["ok"] * 16
    for row in (row for row in rows if not row["method"].startswith("mine.")):
        instance = benchmark(int(row["instance"].removeprefix("benchmark-")))
        alone = bdam.solve(instance, row["method"], engine="cbc", seed=int(row["seed"]), threads=1, evaluations=500)
        assert float(row["H"]) == pytest.approx(alone.H)
        assert bdam.read_result(swept.record.path(row["run_id"])).H == float(row["H"])


@pytest.mark.skipif(available_cores() < 2, reason="runs can overlap only on two cores")
def test_solo_runs_are_alone_and_shared_runs_overlap(swept):
    rows = csv_rows(swept.record)
    assert {row["concurrency"] for pair in overlapping(rows) for row in pair} == {"shared"}
    assert {(row["concurrency"], int(row["threads"])) for row in rows} == {("solo", available_cores()), ("shared", 1)}


def test_its_sockets_are_on_loopback_and_nothing_is_left(swept):
    addresses = [ipaddress.ip_address(address.removeprefix("::ffff:")) for address in swept.addresses]
    assert addresses and all(address.is_loopback for address in addresses), addresses
    assert not survivors(swept.family)
    assert sorted(path.name for path in swept.folder.iterdir()) == ["output.txt", "own", "sweeps"]


def test_runs_have_the_priority_and_the_home_of_the_command(swept):
    logs = {swept.record.log_path(row["run_id"]).read_text() for row in csv_rows(swept.record) if "tuned" in row["arm"]}
    assert logs == {f"{os.nice(0)} {Path.home()}\n"}


def test_runs_are_stamped(swept):
    for document in map(swept.record.document, swept.record.ids()):
        stamps = document["run"]
        assert stamps["cpu"] and stamps["source"] and stamps["versions"]["ray"] and "commit" in stamps
        assert stamps["config"]["parts"]["all"]["arms"] == as_json(ARMS)
        assert stamps["repeats"] == ("value" if stamps["arm"] == "anchor" else "plan")
        assert stamps["arm"] != "anchor" or document["details"]["solver"].startswith("HiGHS")


def test_mlflow_has_budgets_certificates_curves_and_plans(swept):
    assert mirrored_ids(swept.record) == swept.record.ids()
    (run,) = (run for run in mirrored(swept.record) if run.info.run_name == "benchmark-1 anchor")
    document, store = swept.record.document(run.data.params["run_id"]), client(swept.record)
    budgets = {"edge_budget": "3", "ward_limit": "4", "time_limit": "120", "threads": str(available_cores())}
    assert budgets.items() <= run.data.params.items()
    assert (run.data.metrics["H"], run.data.metrics["H_certified"]) == (document["H"], 1)
    best, bound = (
        [point.value for point in sorted(store.get_metric_history(run.info.run_id, key), key=lambda point: point.step)]
        for key in ("curve/H_best", "curve/H_bound")
    )
    assert best == sorted(best) and bound == sorted(bound, reverse=True) and best[0] < best[-1] == document["H"]
    files = Path(store.download_artifacts(run.info.run_id, ""))
    assert json.loads((files / "plan.json").read_text()) == document["plan"]
    assert (files / "plan.png").read_bytes().startswith(b"\x89PNG")
    (report,) = store.search_runs([run.info.experiment_id], "attributes.run_name = 'report'")
    assert "index.html" in [file.path for file in store.list_artifacts(report.info.run_id)]
    assert f"-m runners.ui {swept.record.folder}" in swept.output


def test_each_option_reaches_its_method_and_is_a_column_and_a_param(swept):
    table = runners.load(swept.record.folder)
    written = pd.read_csv(swept.record.folder / "runs.csv", dtype={"run_id": str})
    assert list(table) == list(written) and table["run_id"].tolist() == written["run_id"].tolist()
    assert table["F_own"].tolist() == pytest.approx(written["F_own"].tolist(), nan_ok=True)
    assert set(table.loc[table["arm"] == "swarm", "population"]) == {100}
    params = {run.data.params["run_id"]: run.data.params for run in mirrored(swept.record)}
    tuned = table[table["method"] == "mine.tuned"]
    assert sorted(tuned["edge"]) == [0, 0, 5, 5]
    for run in tuned.itertuples():
        assert swept.record.result(run.run_id).plan.destroyed == [run.edge] and run.arm == f"tuned edge={run.edge:g}"
        assert (run.evaluations, run.option_evaluations, run.w, run.option_w) == (1, 1, 0.001, 0.7)
        wanted = {"edge": f"{run.edge:g}", "evaluations": "1", "ceiling": "inf", "w": "0.001", "option_w": "0.7"}
        assert wanted.items() <= params[run.run_id].items()


def test_a_selection_that_the_clock_cut_short_counts_as_stopped_by_it(copy):
    document = copy.document(next(row["run_id"] for row in csv_rows(copy) if row["stop"] == "optimal"))
    document["details"]["selection"] = {"optima": 2, "cap": 60, "first_D_U": 1.0, "ended": "time-limit"}
    copy.add(document)
    assert runners.load(copy.folder).query("clocked")["run_id"].tolist() == [document["run"]["run_id"]]


def test_a_run_that_no_arm_asks_for_any_more_is_marked(swept, copy):
    config = load_config(["+experiment=mine", "parts.all.arms.tuned.vary.edge=[5]"], [swept.folder / "own"])
    copy.plan(config, expand(config, [swept.folder / "own"]).planned)
    assert runners.load(copy.folder).query("not planned")["arm"].tolist() == ["tuned edge=0"] * 2


def test_mlflow_has_a_searchs_course_and_opens_on_columns_that_it_holds(swept):
    (run,) = (run for run in mirrored(swept.record) if run.info.run_name == "benchmark-2 swarm seed 1")
    result, store = swept.record.result(run.data.params["run_id"]), client(swept.record)
    curve = {point.step: point.value for point in store.get_metric_history(run.info.run_id, "curve/F_by_evaluation")}
    own = result.scores["single-path"].F
    assert curve == {count: F for count, _, F in result.details["improvements"]} | {500: own} and len(curve) > 2
    assert run.data.metrics["curve/F_best"] == run.data.metrics["F_own"] == own
    key = re.search(r"viewStateShareKey=(\w+)", local_page(swept.record))[1]
    view = json.loads(store.get_experiment(run.info.experiment_id).tags[f"mlflow.sharedViewState.{key}"])
    held = {f"{kind}.`{name}`" for kind in ("params", "metrics") for name in getattr(run.data, kind)}
    assert {"params.`arm`", "metrics.`gap_to_best`"} <= set(view["selectedColumns"]) <= held


def test_gaps_in_mlflow_follow_the_best_known_value(copy, monkeypatch):
    before = runners.load(copy.folder).set_index("run_id")["gap_to_best"].to_dict()
    monkeypatch.setattr(known, "shipped", dict)
    synchronise(copy, None, pictures=False)
    after = runners.load(copy.folder).set_index("run_id")["gap_to_best"].dropna().to_dict()
    logged = {run.data.params["run_id"]: run.data.metrics.get("gap_to_best") for run in mirrored(copy)}
    assert after.items() <= logged.items() and not after.items() <= before.items()


def test_mlflow_follows_a_moved_folder(swept, copy):
    assert mirror.main([str(copy.folder)]) == 0
    assert [run.info.run_id for run in mirrored(copy)] == [run.info.run_id for run in mirrored(swept.record)]
    for run in mirrored(copy):
        assert unquote(run.info.artifact_uri).startswith(str(copy.folder))
        assert "plan.png" in [file.path for file in client(copy).list_artifacts(run.info.run_id)]


def test_a_restored_experiment_lists_each_run_once(copy):
    again = copy.document(copy.ids()[0])
    again["run"]["ended"] = "2100-01-01T00:00:00.000000+00:00"
    copy.add(again)
    synchronise(copy, None, pictures=False)
    client(copy).delete_experiment(mirrored(copy)[0].info.experiment_id)
    synchronise(copy, None, pictures=False)
    assert mirrored_ids(copy) == copy.ids() and mirrored(copy)[0].data.tags["bdam.ended"].startswith("2100")


def test_pictures_come_in_order_from_several_processes(swept, monkeypatch):
    monkeypatch.setattr(pictures, "WORTH_A_PROCESS", 1)
    run_ids = swept.record.ids()[:3]
    assert list(pictures.pictures(swept.record, run_ids, 2)) == list(pictures.pictures(swept.record, run_ids, 1))


def test_mlflow_is_rebuilt_once_though_its_writer_was_cut_short(copy, monkeypatch, capsys):
    (copy.folder / DATABASE).write_text("not a database " * 100)
    assert mirror.main([str(copy.folder)]) == 3
    assert "delete it first" in capsys.readouterr().err
    (copy.folder / DATABASE).unlink()
    shutil.rmtree(copy.folder / ARTIFACTS)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "_attach", lambda *_: 1 / 0)
        assert mirror.main([str(copy.folder)]) == 3
    assert [run.info.status for run in mirrored(copy)] == ["RUNNING"]
    synchronise(copy, None, pictures=False)
    assert mirrored_ids(copy) == copy.ids()
    for run in mirrored(copy):
        assert run.info.status == "FINISHED"
        assert len(client(copy).get_metric_history(run.info.run_id, "H")) == 1


@pytest.mark.slow
def test_a_server_that_is_down_only_delays_the_mirror(swept, tmp_path, capsys):
    port = free_port()
    uri, record = f"http://127.0.0.1:{port}", Record(shutil.copytree(swept.record.folder, tmp_path / "out"))
    secret = uri.replace("//", "//me:hunter2@")
    words = arguments(
        swept.folder, f"output_dir={record.folder}", f"mlflow.tracking_uri='{secret}'", "mlflow.pictures=false"
    )
    assert main(words) == 0
    said = "".join(capsys.readouterr())
    assert f"--tracking-uri {uri}" in said and "hunter2" not in said + (record.folder / "sweep.json").read_text()
    shutil.copy(record.folder / DATABASE, tmp_path / "server.db")  # it saves the server from making its tables
    with closing(sqlite3.connect(tmp_path / "server.db")) as database, database:
        database.execute("UPDATE experiments SET name = 'other' WHERE name = 'mine'")
    options = [
        "--backend-store-uri",
        "sqlite:///server.db",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "mlflow", "server", *options],
        cwd=tmp_path,
        env={**os.environ, **QUIET, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        start_new_session=True,
    )
    try:
        while server.poll() is None and not _answers(f"{uri}/health"):
            time.sleep(0.2)
        assert mirror.main([str(record.folder), "--tracking-uri", uri]) == 0
        assert main(words) == 0
        assert mirrored_ids(record, uri) == record.ids()
        assert len(list((tmp_path / "mlartifacts").rglob("plan.json"))) == len(record.ids())
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def _answers(url):
    with suppress(OSError), urllib.request.urlopen(url):
        return True
    return False


@pytest.mark.parametrize("arm", ["swarm", "steady", "anchor", "tuned edge=5"])
def test_a_stored_run_repeats(swept, arm, capsys):
    run_id = next(row["run_id"] for row in csv_rows(swept.record) if row["arm"] == arm)
    assert rerun.main([str(swept.record.folder), run_id[:10], "--config-dir", str(swept.folder / "own")]) == 0
    assert "Matched: the same" in capsys.readouterr().out


def test_a_run_that_does_not_repeat_is_told(swept, copy, capsys):
    first, second = (
        row["run_id"] for row in csv_rows(copy) if (row["arm"], row["instance"]) == ("swarm", "benchmark-1")
    )
    forged = copy.document(second) | {"run": copy.document(first)["run"]}
    copy.add(forged)
    assert rerun.main([str(copy.folder), first]) == 1
    assert "MISMATCH" in capsys.readouterr().out
    forged["run"]["repeats"] = "maybe"
    agreed, words = rerun.verdict(forged, swept.record.document(first))
    assert agreed and "clock" in words
    assert rerun.main([str(copy.folder), "zz"]) == 2


def test_a_rerun_that_beats_a_recorded_bound_is_a_mismatch(swept):
    weaker, stronger = (
        swept.record.document(row["run_id"]) for row in csv_rows(swept.record) if row["arm"] == "anchor"
    )
    weaker["run"]["repeats"] = "maybe"
    assert rerun.verdict(weaker, stronger) == (False, "MISMATCH: one run's H beats the bound that the other proved.")
