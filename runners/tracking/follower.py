"""The process that keeps MLflow current during a sweep. It may be killed at any moment, and ends with the sweep."""

import os
import sys
import threading
import time

from bdam.errors import InputError
from runners.execution.progress import say
from runners.tracking.console import BrokenOff
from runners.tracking.mirror import settings, writing
from runners.tracking.record import Record

FIRST_LOOK, NEXT_LOOK, NEXT_TRY = 10.0, 2.0, 10.0  # seconds
PICTURES_A_LOOK = 10  # so that new runs do not wait behind old pictures


def follow(record: Record, uri: str | None) -> None:
    pictures, warned = settings(record)["pictures"], False
    time.sleep(FIRST_LOOK)
    while True:
        try:
            with writing(record, uri, patience=NEXT_TRY) as store:
                while True:
                    store.copy_runs()
                    if pictures:
                        store.copy_pictures(cores=1, most=PICTURES_A_LOOK)
                    warned = False
                    time.sleep(NEXT_LOOK)
        except (BrokenOff, InputError):
            if not warned:
                say("MLflow cannot be written just now. The sweep goes on, and the mirror will catch up.")
            warned = True
            time.sleep(NEXT_TRY)


def _leave_with_sweep() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_leave_with_sweep, daemon=True).start()
    os.nice(19)
    follow(Record(sys.argv[1]), os.environ["BDAM_TRACKING_URI"] or None)
