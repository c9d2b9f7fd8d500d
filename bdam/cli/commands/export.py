"""bdam export"""

from argparse import Namespace

from bdam import formats
from bdam.cli import status
from bdam.cli.options import network_keywords
from bdam.cli.outputs import check_outputs
from bdam.cli.streams import tell
from bdam.exporting import export


def run(options: Namespace) -> int:
    check_outputs(options)
    subject = formats.read_any(options.file, **network_keywords(options))
    export(subject, options.output, options.to, plan_only=options.plan_only, columns=options.columns)
    tell(f"Wrote {options.output}")
    return status.DONE
