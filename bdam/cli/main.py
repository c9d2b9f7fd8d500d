"""Running a command, and turning every expected failure into a message and an exit status."""

import atexit
import gc
import importlib
import warnings
from collections.abc import Sequence

from bdam import clock
from bdam.cli import status
from bdam.cli.streams import tell
from bdam.errors import InputError, SolverError
from bdam.processes import stop_on_signals


def main(arguments: Sequence[str] | None = None) -> int:
    started = clock.now()
    atexit.register(gc.freeze)  # spares the last garbage collection, which is slow once Numba is loaded
    try:
        from bdam.cli.parser import parse

        options = parse(arguments)
        options.started = started
        with warnings.catch_warnings(), stop_on_signals():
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
    except MemoryError as error:
        tell(f"bdam: error: out of memory{f': {error}' if str(error) else ''}")
        return status.FAILED
    except KeyboardInterrupt:
        tell("bdam: interrupted")
        return status.INTERRUPTED
