"""Open the MLflow UI on a sweep's folder: python -m runners.ui DIR [--port N]"""

import argparse
import os
import socket
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from bdam.errors import InputError
from runners.tracking.console import exit_status
from runners.tracking.mirror import Busy, settings, synchronise
from runners.tracking.record import Record
from runners.tracking.store import DATABASE, QUIET, local_page, local_uri

SERVER = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "PYTHONWARNINGS": "ignore",
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m runners.ui", description=__doc__.partition(":")[0])
    parser.add_argument("folder", metavar="DIR", help="a sweep's folder")
    parser.add_argument("--port", type=int, default=5000, help="default: 5000")
    parser.add_argument("--host", default="127.0.0.1", help="the UI has no login, so change this only in a container")
    given = parser.parse_args(arguments)
    return exit_status(partial(_serve, given.folder, given.host, given.port))


def _serve(folder: str, host: str, port: int) -> int:
    record = Record.existing(folder)
    try:
        socket.create_server((host, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host}:{port} ({error}): choose another --port") from None
    with suppress(Busy):  # a running sweep keeps it current
        synchronise(record, None, settings(record)["pictures"], patience=0)
    if not (record.folder / DATABASE).exists():
        raise InputError(f"{record.folder} has no {DATABASE} yet, and a sweep there is busy: try again in a moment")
    print(f"In a few seconds, open http://localhost:{port}/{local_page(record)}\nCtrl-C ends the UI.", flush=True)
    options = ["--backend-store-uri", local_uri(record.folder), "--host", host, "--port", str(port), "--workers", "1"]
    options += ["--uvicorn-opts", "--log-level warning"]
    os.chdir(record.folder)
    environment = {**os.environ, **QUIET, **SERVER}
    os.execve(sys.executable, [sys.executable, "-P", "-m", "mlflow", "server", *options], environment)


if __name__ == "__main__":
    sys.exit(main())
