"""bdam warm"""

import logging
import time
from argparse import Namespace

from bdam.cli import status
from bdam.cli.streams import show, tell
from bdam.compiled import cache_root, unwritable
from bdam.errors import InputError
from bdam.methods.warm import STAGES


def run(options: Namespace) -> int:
    if why := unwritable():
        raise InputError(f"the kernels cannot be kept, since {why}")
    logging.getLogger("bdam").setLevel(logging.ERROR)  # that it is compiling is no news here
    for number, (words, stage) in enumerate(STAGES.items(), start=1):
        tell(f"{number} of {len(STAGES)}: {words} ...", end=" ")
        began = time.monotonic()
        stage()
        tell(f"{time.monotonic() - began:.1f} s")
    show(f"Every kernel is compiled, in {cache_root() / 'bdam'}")
    return status.DONE
