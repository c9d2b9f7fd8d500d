"""The process that keeps MLflow current during a sweep. It may be killed at any moment, and ends with the sweep."""

import os
import time

from bdam.errors import InputError
from bdam.processes import parent
from runners.tracking.console import BrokenOff, say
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


if __name__ == "__main__":
    os.nice(19)
    follow(*parent().recv())
