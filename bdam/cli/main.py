"""Running a command, and turning every expected failure into a message and an exit status."""

import atexit
import gc
import importlib
import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from bdam import clock
from bdam.cli import status
from bdam.cli.streams import tell
from bdam.errors import InputError, SolverError


def main(arguments: Sequence[str] | None = None) -> int:
    started = clock.now()
    atexit.register(gc.freeze)  # spares the last garbage collection, which is slow once Numba is loaded
    try:
        from bdam.cli.parser import parse

        options = parse(arguments)
        options.started = started
        with warnings.catch_warnings(), _termination_as_interrupt():
            warnings.showwarning = lambda message, *_, **__: tell(f"bdam: warning: {message}")
            return importlib.import_module(f"bdam.cli.commands.{options.command}").run(options)
    except InputError as error:
        tell(f"bdam: error: {error}")
        return status.BAD_INPUT
    except BrokenPipeError:
        return status.CLOSED_PIPE
    except OSError as error:
        tell(f"bdam: error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
        return status.BAD_INPUT
    except SolverError as error:
        tell(f"bdam: the solver failed: {error}")
        return status.FAILED
    except MemoryError:
        tell("bdam: error: out of memory")
        return status.FAILED
    except KeyboardInterrupt:
        tell("bdam: interrupted")
        return status.INTERRUPTED


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A scheduler or container ends a job with SIGTERM, and that should keep the best plan as Ctrl-C does."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
