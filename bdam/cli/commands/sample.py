"""bdam sample"""

from argparse import Namespace

from bdam.cli import status
from bdam.cli.streams import show
from bdam.samples import copy_samples


def run(options: Namespace) -> int:
    show("\n".join(f"Wrote {path}" for path in copy_samples(options.folder)))
    return status.DONE
