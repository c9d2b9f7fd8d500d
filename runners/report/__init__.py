"""A sweep's report, made from its record alone: one offline page, with CSV, LaTeX and PDF figures beside it."""

from pathlib import Path

from runners.report.folder import write
from runners.report.text import summary
from runners.study.sections import findings
from runners.tracking.record import Record

__all__ = ["build", "terminal_summary"]


def build(record: Record) -> Path:
    """Write the record's report/ folder, and return its index.html."""
    return write(findings(record), record.folder / "report")


def terminal_summary(record: Record) -> str:
    """The main tables as plain text."""
    return summary(findings(record))
