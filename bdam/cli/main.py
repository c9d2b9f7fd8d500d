"""Running a command, and turning every expected failure into a message and an exit status."""

import importlib
import time
import warnings
from collections.abc import Sequence

from bdam.cli import status
from bdam.cli.streams import tell
from bdam.errors import InputError, SolverError


def main(arguments: Sequence[str] | None = None) -> int:
    started = time.monotonic()
    try:
        from bdam.cli.parser import parse

        options = parse(arguments)
        options.started = started
        with warnings.catch_warnings():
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
