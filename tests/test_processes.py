"""Children that end with their parent, and the three ways to take a signal."""

import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from bdam import processes
from bdam.errors import InputError
from bdam.processes import Child, Stopped, signals_held, stop_on_signals, wind_up_on_signals

PARENT = """
import sys
from bdam.processes import Child
child = Child(["/bin/sh", "-c", "sleep 600 & echo $!; wait"], scratch=sys.argv[1])
print(child.process.pid, int(next(filter(None, child.watch()))), flush=True)
input()
"""


def test_a_child_its_children_and_its_scratch_end_with_a_killed_parent(tmp_path):
    (scratch := tmp_path / "a b").mkdir()
    with subprocess.Popen([sys.executable, "-c", PARENT, scratch], stdin=-1, stdout=-1) as parent:
        family = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]
        parent.kill()
    for _ in range(600):
        if not (left := [one for one in family if one.is_running()]) and not scratch.exists():
            break
        time.sleep(0.1)
    assert len(family) == 2 and not left and not scratch.exists()


def test_a_child_that_ends_without_a_message_leaves_its_last_words():
    with Child(["/bin/sh", "-c", "echo one; echo two >&2"]) as child, pytest.raises(ChildProcessError, match=r"^two$"):
        child.receive()


def test_another_platform_is_refused(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="WSL"):
        patch.setattr(processes.os, "name", "nt")
        Child(["true"])


def test_a_signal_stops_winds_up_or_is_held(monkeypatch):
    flag = threading.Event()
    with stop_on_signals():
        with signals_held() as caught:
            signal.raise_signal(signal.SIGTERM)
        with wind_up_on_signals(flag):
            signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
            monkeypatch.setattr(processes, "ECHO", -1)
            with pytest.raises(Stopped):
                signal.raise_signal(signal.SIGTERM)
        with pytest.raises(Stopped) as stopped:
            signal.raise_signal(signal.SIGTERM)
    assert caught == [signal.SIGTERM] and flag.is_set() and stopped.value.status == 143
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
