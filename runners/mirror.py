"""Bring MLflow up to date with a sweep's record: python -m runners.mirror DIR [--tracking-uri URI]"""

import sys
from collections.abc import Sequence

from runners.tracking.console import MaskingParser, exit_status
from runners.tracking.mirror import settings, synchronise
from runners.tracking.record import Record
from runners.tracking.store import DATABASE


def main(arguments: Sequence[str] | None = None) -> int:
    parser = MaskingParser(prog="python -m runners.mirror", description=__doc__.partition(":")[0])
    parser.add_argument("folder", metavar="DIR", help="a sweep's folder")
    parser.add_argument("--tracking-uri", metavar="URI", help=f"another store than DIR/{DATABASE}")
    given = parser.parse_args(arguments)

    def catch_up() -> int:
        record = Record.existing(given.folder)
        synchronise(record, given.tracking_uri, settings(record)["pictures"])
        print(f"MLflow has all {len(record.ids())} runs.")
        return 0

    return exit_status(catch_up)


if __name__ == "__main__":
    sys.exit(main())
