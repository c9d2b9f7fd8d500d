"""The process that clears up after a driver which was killed outright. Some of Ray's processes would outlive it."""

import os
import select
import shutil
import sys
from contextlib import suppress

import psutil

FIRST_CENSUS, LAST_CENSUS = 0.5, 30.0  # seconds between two; Ray's lasting processes all start early


def clear_up_after(driver: psutil.Process, folder: str) -> None:
    """The driver holds the other end of our input, which therefore closes when it dies."""
    family: set[psutil.Process] = set()
    pause = FIRST_CENSUS
    while not select.select([sys.stdin], [], [], pause)[0]:
        with suppress(psutil.Error):
            family = {member for member in family if member.is_running()} | set(driver.children(recursive=True))
        pause = min(1.05 * pause, LAST_CENSUS)
    doomed = [member for member in family if member.pid != os.getpid()]
    for member in doomed:
        with suppress(psutil.Error):
            member.kill()
    psutil.wait_procs(doomed, timeout=2)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    clear_up_after(psutil.Process(int(sys.argv[1])), sys.argv[2])
