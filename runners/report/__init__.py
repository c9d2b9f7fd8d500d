"""A sweep's report, made from its record alone: one offline page, with CSV, LaTeX and PDF figures beside it."""

from pathlib import Path

from runners.report.folder import write
from runners.report.text import summary
from runners.study.sections import findings
from runners.tracking.record import Record


def build(record: Record) -> tuple[Path, str]:
    """Write the record's report/ folder. Returns its index.html, and the main tables as plain text."""
    found = findings(record)
    return write(found, record.folder / "report"), summary(found)
