"""bdam export"""

from argparse import Namespace

from bdam import formats
from bdam.cli import status
from bdam.cli.options import network_keywords
from bdam.cli.outputs import check_outputs
from bdam.cli.streams import tell


def run(options: Namespace) -> int:
    check_outputs([options.output], [options.file, options.nodes])
    subject = formats.read_any(options.file, **network_keywords(options))
    formats.export(subject, options.output, options.to, plan_only=options.plan_only)
    tell(f"Wrote {options.output}")
    return status.DONE
