"""The limits of a run, held from outside its process."""

import pickle
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from runners.execution.nodes import Machine
from runners.execution.supervisor import supervise
from tests.runners.sweeping import (
    study,
    survivors,
    write_study,
)


@pytest.fixture
def run(tmp_path):
    def run(method, **arm):
        write_study(tmp_path, {"arm": {"method": f"mine.{method}", **arm}}, {"one": {"benchmark": 1}})
        (job,) = study(tmp_path).jobs.values()
        return supervise(Machine("node", "host", 20, 80.0).order(job, grace=0.5))

    return run


def test_the_process_is_kept_through_errors_with_its_threads_capped(run):
    first = run("threads")
    assert first.document["method"] == "mine.threads" and first.log.split()[:2] == ["1", "1"]
    raised, infeasible = run("raises"), run("greedy_for_edges")
    assert raised.error == "ZeroDivisionError: division by zero"
    assert "about to divide" in raised.log and "in raises" in raised.log
    assert "over the edge budget (edge_budget) of 3" in infeasible.error and not infeasible.document
    assert run("threads").log == first.log


def test_a_crash_has_its_cause_and_its_place(run):
    answer = run("segfaults")
    assert "crashed with signal 11" in answer.error and "in segfaults" in answer.log and not answer.lost


def test_an_overrun_is_killed_with_its_children(run):
    answer = run("hangs", time_limit=1.5)
    assert "overran its time limit of 1.5 s" in answer.error
    child = int(answer.log)
    assert not psutil.pid_exists(child) or not survivors([psutil.Process(child)])


def test_a_run_over_its_memory_is_killed(run):
    assert "passed its memory limit of 0.5 GB" in run("hoards", memory_limit=0.5).error


def test_a_kill_from_outside_is_a_loss(run):
    assert run("killed").lost


def test_a_methods_own_children_end_with_a_killed_supervisor(tmp_path):
    write_study(tmp_path, {"arm": {"method": "mine.hangs"}}, {"one": {"benchmark": 1}})
    (job,) = study(tmp_path).jobs.values()
    script = "import pickle, sys, runners.execution.supervisor as s; s.supervise(pickle.load(sys.stdin.buffer))"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as supervisor:
        supervisor.stdin.write(pickle.dumps(Machine("node", "host", 1, 8.0).order(job, grace=1)))
        supervisor.stdin.flush()
        while not _has_sleeper(psutil.Process(supervisor.pid)):
            time.sleep(0.1)
        family = psutil.Process(supervisor.pid).children(recursive=True)
        supervisor.kill()
    assert not survivors(family)


def _has_sleeper(process):
    with suppress(psutil.Error):
        return any("sleep" in " ".join(one.cmdline()) for one in process.children(recursive=True))
    return False
