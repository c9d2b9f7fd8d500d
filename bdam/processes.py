"""Child processes and signals: starting a child, watching it, ending it with its parent, and Ctrl-C and SIGTERM."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, Literal, Self

import psutil

from bdam.errors import InputError

ROOT = Path(__file__).resolve().parent.parent  # the folder that holds this install's packages
GLANCE, CENSUS = 0.05, 1.0  # seconds between two looks at a child's memory, and between two searches for its children
LOG_BYTES = 1 << 18
ECHO = 2.0  # seconds in which a second signal counts as the first: launchers pass on one that we have had already
# It is told a process group, which it kills once its input says more or closes, as it does however we end.
# It works in a subshell, because Ray kills the direct children of a worker that it ends.
SENTINEL = '(read -r group; read -r _; kill -s KILL -- "-$group"; [ -z "$1" ] || rm -rf -- "$1"); exit'


def check_platform() -> None:
    if os.name != "posix":
        raise InputError("sweeps and the engines cbc and highs need Linux or macOS. On Windows, use WSL or the image")


class Child:
    """A process out of Ctrl-C's reach. It and all that it starts end with this process, and `scratch` is deleted.

    `command` is a program's words, or the name of a module of this install, which finds us with `parent()`. Its output
    comes through a pipe, comes through a terminal, or is shown with ours.
    """

    def __init__(
        self,
        command: Sequence[str] | str,
        environment: Mapping[str, str] | None = None,
        *,
        output: Literal["pipe", "terminal", "shown"] = "pipe",
        files: Sequence[int] = (),
        scratch: str = "",
    ) -> None:
        check_platform()
        self.channel, theirs = Pipe()
        environment = {**os.environ, **(environment or {})}
        if isinstance(command, str):
            command = [sys.executable, "-P", "-u", "-m", command, str(theirs.fileno())]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), environment.get("PYTHONPATH")]))
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        sentinel = ["/bin/sh", "-c", SENTINEL, "sentinel", scratch]
        self._sentinel = subprocess.Popen(sentinel, 0, stdin=subprocess.PIPE, process_group=0, **quiet)
        self._output, printed = os.openpty() if output == "terminal" else os.pipe()
        with theirs, os.fdopen(printed, "wb") as stream:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=None if output == "shown" else stream,
                stderr=None if output == "shown" else stream,
                pass_fds=[theirs.fileno(), *files],
                env=environment,
                process_group=0,
            )
        assert self._sentinel.stdin
        self._sentinel.stdin.write(b"%d\n" % self.process.pid)
        self._family, self._counted = [psutil.Process(self.process.pid)], -math.inf
        self.log = b""  # the end of what it has printed
        self.resident = 0  # the bytes that it and its children held at the last look

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def send(self, message: Any) -> None:
        with suppress(ConnectionError):  # `watch` finds that it has ended
            self.channel.send(message)

    def watch(self) -> Iterator[Any]:
        """What it prints, as bytes, its messages, and None after each look at its memory, until it has ended.

        What it printed before a message comes before that message.
        """
        sources: list[Any] = [self.channel, self._output]
        next_look = time.monotonic() + GLANCE
        while True:
            ended = not self.alive
            ready = wait(sources, 0 if ended else GLANCE if sources else GLANCE / 50)
            if ended and not ready:
                return
            if self._output in ready:
                if chunk := self._read():
                    self.log = (self.log + chunk)[-LOG_BYTES:]
                    yield chunk
                else:
                    sources.remove(self._output)
            if self.channel in ready:
                try:
                    message = self.channel.recv()
                except (EOFError, OSError):
                    sources.remove(self.channel)
                else:
                    yield message
            if time.monotonic() >= next_look:
                next_look = time.monotonic() + GLANCE
                self.measure()
                yield None

    def receive(self) -> Any:
        """Its next message. Raises ChildProcessError if it ends first."""
        for news in self.watch():
            if not isinstance(news, bytes | None):
                return news
        raise ChildProcessError(self.last_words())

    def family(self, within: float = 0.0) -> list[psutil.Process]:
        """It and its descendants, as they were at most this many seconds ago."""
        if time.monotonic() >= self._counted + within:
            self._counted = time.monotonic()
            with suppress(psutil.Error):
                self._family[1:] = self._family[0].children(recursive=True)
        return self._family

    def measure(self) -> int:
        self.resident = 0
        for member in self.family(within=CENSUS):
            with suppress(psutil.Error):
                self.resident += member.memory_info().rss
        return self.resident

    def last_words(self) -> str:
        lines = self.log.decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"it ended with status {self.process.poll()}"

    def end(self) -> None:
        if self.channel.closed:
            return
        for member in self.family() if self.alive else ():  # some may have left its group
            with suppress(psutil.Error):
                member.kill()
        self._sentinel.communicate(b"\n")
        self.process.wait()
        self.channel.close()
        os.close(self._output)

    def _read(self) -> bytes:
        try:
            return os.read(self._output, 1 << 16)
        except OSError:  # how Linux reports the end of a terminal's output
            return b""


def parent() -> Connection:
    """In a module that runs as a Child: its end of the channel. A message must be neither bytes nor None."""
    return Connection(int(sys.argv[1]))


class Stopped(KeyboardInterrupt):
    """Ctrl-C or SIGTERM. `status` is what a shell would report for it."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


def stop_on_signals() -> AbstractContextManager[None]:
    """For a command's main function. A scheduler or container ends a job with SIGTERM, which then acts as Ctrl-C."""
    return _handled(_stop, replaces=(signal.default_int_handler, signal.SIG_DFL))


def wind_up_on_signals(flag: threading.Event) -> AbstractContextManager[None]:
    """A signal that would raise KeyboardInterrupt sets the flag instead. A later one raises as usual."""
    first = math.inf

    def wind_up(number: int, _: object) -> None:
        nonlocal first
        if time.monotonic() > first + ECHO:
            raise Stopped(number)
        if first == math.inf:  # a handler can interrupt itself, and setting the flag takes a lock
            first = time.monotonic()
            flag.set()

    return _handled(wind_up, replaces=(signal.default_int_handler, _stop))


@contextmanager
def signals_held() -> Iterator[list[int]]:
    """For the moments between the end of some work and its saved result. Signals are only added to the list."""
    caught: list[int] = []
    with _handled(lambda number, _: caught.append(number), replaces=(signal.default_int_handler, _stop)):
        yield caught


def _stop(number: int, _: object) -> None:
    raise Stopped(number)


@contextmanager
def _handled(handler: Callable[[int, Any], None], replaces: Sequence[object]) -> Iterator[None]:
    """A program's own handlers stay, and only its main thread can have any."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handler) for number in numbers if signal.getsignal(number) in replaces}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
