"""Passwords in a tracking address, and sweeps that share a store."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from runners import mirror, sweep
from runners.execution.execute import run_document
from runners.execution.nodes import this_machine
from runners.execution.orders import Answer
from runners.execution.schedule import Finished, Sent
from runners.execution.stamps import now
from runners.tracking.mirror import synchronise
from runners.tracking.record import Record
from runners.tracking.store import ARTIFACTS, QUIET
from tests.runners.sweeping import arguments, client, free_port, write_study

RELEASED = Path(__file__).with_name("released") / "sweep"
PASSWORDS = ["hun,ter2", "é/hun'ter2", "hun@ter2", "hun?x=ter2&ter2", "hun " * 30 + "ter2"]
PLACES = ["http://me:{}@127.0.0.1:1", "http://127.0.0.1:1/db?user=me&password={}"]
ADDRESSES = [place.format(password) for place in PLACES for password in PASSWORDS]


def clean(text):
    return "hun" not in text and "ter2" not in text


@pytest.mark.parametrize("address", ADDRESSES)
def test_no_error_and_no_config_shows_a_password(address, tmp_path, capsys):
    for key in ("+mlflow.enabled=", "mlflow=", "", "--uri="):
        with suppress(SystemExit):
            sweep.main(["+experiment=published", "dry_run=true", f"{key}{address}"])
        said = capsys.readouterr().err
        assert "error" in said and clean(said), said
    write_study(tmp_path, {}, mlflow={"tracking_uri": address})
    assert sweep.main(["-cd", str(tmp_path / "own"), "+experiment=mine", "--cfg", "job"]) == 0
    assert sweep.main(["+experiment=published", f"mlflow.tracking_uri={address}", "--cfg", "all"]) == 0
    said = capsys.readouterr().out
    assert said.count("tracking_uri") == 4 and clean(said), said


def test_info_and_a_resolved_config_show_no_password(monkeypatch, capsys):
    monkeypatch.setenv("SECRET", "hunter2")
    words = ["+experiment=published", "mlflow.tracking_uri=http://127.0.0.1:1?password=${oc.env:SECRET}&token=hun"]
    assert sweep.main([*words, "--cfg", "job", "--resolve"]) == sweep.main([*words, "--info", "config"]) == 0
    said = capsys.readouterr().out
    assert said.count("tracking_uri: http://127.0.0.1:1\n") == 2 and clean(said)


@pytest.mark.parametrize(
    "address",
    [
        "http://me:hunter2@127.0.0.1:{port}",
        "http://127.0.0.1:{port}?password=hun ter2",
        "sqlite:///{db}?password=hunter2",
    ],
)
def test_a_sweep_prints_and_stores_no_password(address, tmp_path, monkeypatch, capfd):
    def fail(config, study, jobs, record):
        for job in jobs:
            sent = Sent(job, this_machine(), this_machine().order(job, grace=1), now())
            record.add(run_document(Finished(sent, Answer(error="it crashed"), []), study.places()[job.id], config))

    record = write_study(tmp_path, {"anchor": {"method": "anchor"}})
    monkeypatch.setattr(sweep, "execute", fail)
    address = address.format(port=free_port(), db=tmp_path / "store.db")
    assert sweep.main(arguments(tmp_path, f"mlflow.tracking_uri={address}")) == 1
    assert mirror.main([str(record.folder), "--tracking-uri", address]) == (0 if "sqlite" in address else 3)
    assert clean("".join(capfd.readouterr()))
    stored = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert sum(b"tracking_uri" in content for content in stored) >= 3
    assert not any(b"ter2" in content for content in stored)


def test_two_sweeps_of_one_name_can_begin_one_store_at_once_and_keep_their_own_files(tmp_path):
    uri = f"sqlite:///{tmp_path}/new/shared.db"
    records = [Record(shutil.copytree(RELEASED, tmp_path / name)) for name in ("first", "second")]
    script = (
        "import sys, mlflow.store.tracking.sqlalchemy_store; from runners.tracking.mirror import Record, synchronise;"
        "print(flush=True); input(); synchronise(Record(sys.argv[1]), sys.argv[2], pictures=False)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": os.environ | QUIET, "bufsize": 0}
    writers = [subprocess.Popen([sys.executable, "-c", script, record.folder, uri], **pipes) for record in records]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.write(b"\n")
    assert [(writer.communicate(), writer.returncode)[1] for writer in writers] == [0, 0]
    synchronise(records[1], uri, pictures=False)
    store = client(records[0], uri)
    assert len(store.search_runs([one.experiment_id for one in store.search_experiments()])) == 8
    for record in records:
        assert len(list((record.folder / ARTIFACTS).iterdir())) == 4
