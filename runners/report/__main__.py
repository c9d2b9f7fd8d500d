"""python -m runners.report DIR"""

import argparse
import sys
from collections.abc import Sequence
from functools import partial

from bdam.model import checks
from runners.report import build
from runners.report.text import as_markdown
from runners.study.sections import findings
from runners.tracking.console import exit_status
from runners.tracking.mirror import log_report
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
    return exit_status(partial(_report, given.folder, given.markdown))


def _report(folder: str, table: str | None) -> int:
    record = Record.existing(folder)
    if table is None:
        page, summary = build(record)
        print(f"{summary}\n\nReport: {page}", flush=True)
        log_report(record)
    else:
        tables = {each.name: each for each in findings(record).tables}
        print(as_markdown(tables[checks.choice(table, "table", tables)]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
