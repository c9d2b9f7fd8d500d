"""bdam warm"""

from argparse import Namespace
from concurrent.futures import as_completed

from bdam.cli import status
from bdam.cli.streams import show, tell
from bdam.compiled import cache_root, unwritable
from bdam.compilers import COMPILER_BYTES, Compilers
from bdam.engines.limits import available_cores, available_memory
from bdam.errors import InputError
from bdam.methods.cold import STAGE
from bdam.methods.warm import STAGES


def run(options: Namespace) -> int:
    if why := unwritable():
        raise InputError(f"the kernels cannot be kept, since {why}")
    count = max(1, min(available_cores(), available_memory() // COMPILER_BYTES, len(STAGES)))
    tell(f"Compiling in {len(STAGES)} stages, {count} at a time")
    with Compilers(count) as compilers:
        stages = {compilers.submit(STAGE, name): name for name in STAGES}
        for number, done in enumerate(as_completed(stages), start=1):
            tell(f"{number} of {len(STAGES)}: {stages[done]}, {done.result():.1f} s")
    show(f"Every kernel is compiled, in {cache_root() / 'bdam'}")
    return status.DONE
