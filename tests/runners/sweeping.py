"""Running the sweep's commands as a user would, and looking at what they leave."""

import csv
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from itertools import combinations

import psutil
import yaml

from runners.planning.config import load_config
from runners.planning.jobs import expand
from runners.tracking.record import Record
from runners.tracking.store import QUIET, RUN, local_uri

METHODS = """
import os, signal, subprocess, sys, time
from pathlib import Path
import bdam

def steady(instance, *, seed, time_limit):
    if place := os.environ.get("MEETING"):  # wait for a run in another process, however slowly that starts
        Path(place, str(os.getpid())).touch()
        patience = time.monotonic() + time_limit / 3
        while len(os.listdir(place)) < 2 and time.monotonic() < patience:
            time.sleep(0.05)
    time.sleep(0.3)
    return bdam.Plan(destroyed=[seed % len(instance.edges)])

def tuned(instance, *, seed, time_limit, fitness, edge=0, w=0.7, ceiling=1.0):
    assert isinstance(ceiling, float)
    print(os.nice(0), Path.home())
    fitness(bdam.Plan())
    fitness(bdam.Plan(destroyed=[edge]))
    return bdam.Plan(destroyed=[edge])

def greedy_for_edges(instance, *, seed, time_limit):
    return bdam.Plan(destroyed=range(10))

def raises(instance, *, seed, time_limit):
    print("about to divide")
    return 1 / 0

def segfaults(instance, *, seed, time_limit):
    os.kill(os.getpid(), signal.SIGSEGV)

def killed(instance, *, seed, time_limit):
    os.kill(os.getpid(), signal.SIGKILL)

def hangs(instance, *, seed, time_limit):
    print(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid)
    time.sleep(600)

def hoards(instance, *, seed, time_limit):
    hoard = b"x" * 2**30
    time.sleep(600)

def threads(instance, *, seed, time_limit):
    print(os.environ["OMP_NUM_THREADS"], os.environ["OPENBLAS_NUM_THREADS"], os.getpid())
    return bdam.Plan()

def fails_until_mended(instance, *, seed, time_limit):
    Path(os.environ["NOTES"], "mended").stat()
    return bdam.Plan()

def hangs_until_mended(instance, *, seed, time_limit):
    if not Path(os.environ["NOTES"], "mended").exists():
        Path(os.environ["NOTES"], "hanging").touch()
        time.sleep(600)
    return bdam.Plan()

def loses_its_worker_once(instance, *, seed, time_limit):
    if not (note := Path(os.environ["NOTES"], "lost")).exists():
        note.touch()
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(600)
    return bdam.Plan()
"""


def write_study(folder, arms, instances=None, **settings):
    """A config folder outside the package, with the experiment `mine` and the methods above."""
    part = {"time_limit": 120, "instances": instances or {"small": {"benchmark": "1-2"}}, "arms": arms}
    (folder / "own" / "experiment").mkdir(parents=True, exist_ok=True)
    text = "# @package _global_\n" + yaml.safe_dump({"parts": {"all": part}, **settings}, sort_keys=False)
    (folder / "own" / "experiment" / "mine.yaml").write_text(text)
    (folder / "own" / "mine.py").write_text(METHODS)
    return Record(folder / "sweeps" / "mine")


def arguments(folder, *overrides):
    return ["--config-dir", str(folder / "own"), "+experiment=mine", f"output_dir={folder}/sweeps/mine", *overrides]


def study(folder, *overrides):
    return expand(load_config(["+experiment=mine", *overrides], [folder / "own"]), [folder / "own"])


class Sweep:
    """A sweep in the background. `family` remembers each process that it was seen to have started."""

    def __init__(self, folder, *overrides, environment=None):
        self.record, self.family, self._output = Record(folder / "sweeps" / "mine"), set(), folder / "output.txt"
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "runners.sweep", *arguments(folder, *overrides)],
                cwd=folder,
                env={**os.environ, "NOTES": str(folder), **(environment or {})},
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's `&` has it ignored
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def output(self):
        return self._output.read_text()

    def until(self, happened):
        while not happened():
            assert self.process.poll() is None, self.output
            self.look()
            time.sleep(0.1)
        self.look()

    def look(self):
        with suppress(psutil.Error):
            self.family.update(psutil.Process(self.process.pid).children(recursive=True))

    def has(self, word):
        """Whether a process that it started has this in its command."""
        with suppress(psutil.Error):
            return any(word in " ".join(member.cmdline()) for member in living(self.family))
        return False

    def finish(self):
        while self.process.poll() is None:
            self.look()
            time.sleep(0.3)
        assert "Traceback" not in self.output
        return self.process.returncode


def living(processes):
    found = []
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def survivors(processes):
    deadline = time.monotonic() + 60
    while living(processes) and time.monotonic() < deadline:
        time.sleep(0.1)
    return [process.cmdline() for process in living(processes)]


def csv_rows(record):
    with (record.folder / "runs.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def overlapping(rows):
    """The pairs of runs that were on one node at one time."""
    return [
        (one, other)
        for one, other in combinations(rows, 2)
        if one["node"] == other["node"] and one["started"] < other["ended"] and other["started"] < one["ended"]
    ]


def client(record, uri=None):
    os.environ.update(QUIET)
    from mlflow import MlflowClient

    return MlflowClient(uri or local_uri(record.folder))


def mirrored(record, uri=None):
    """MLflow's runs, without the report's, in the order of their ids in the record."""
    store = client(record, uri)
    runs = store.search_runs([store.get_experiment_by_name(record.manifest()["name"]).experiment_id], max_results=50000)
    return sorted((run for run in runs if RUN in run.data.tags), key=lambda run: run.data.tags[RUN])


def mirrored_ids(record, uri=None):
    return [run.data.tags[RUN] for run in mirrored(record, uri)]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
