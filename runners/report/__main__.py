"""python -m runners.report DIR"""

import argparse
import sys
from collections.abc import Sequence

from bdam.errors import InputError
from bdam.model import checks
from runners.report.folder import write
from runners.report.text import as_markdown, summary
from runners.study.sections import findings
from runners.tracking.record import Record


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m runners.report",
        description="Build DIR/report from a sweep's record, and print its main tables.",
    )
    parser.add_argument("folder", metavar="DIR", help="the sweep's output_dir")
    parser.add_argument(
        "--markdown", metavar="TABLE", help="only print this table, such as comparison-tests, as Markdown"
    )
    given = parser.parse_args(arguments)
    try:
        record = Record.existing(given.folder)
        found = findings(record)
        if given.markdown is not None:
            tables = {table.name: table for table in found.tables}
            print(as_markdown(tables[checks.choice(given.markdown, "table", tables)]))
            return 0
        page = write(found, record.folder / "report")
        print(f"{summary(found)}\n\nReport: {page}", flush=True)
        _log(record)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _log(record: Record) -> None:
    from runners.tracking.mirror import log_report

    log_report(record)


if __name__ == "__main__":
    sys.exit(main())
