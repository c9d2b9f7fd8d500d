"""Which tables each part of a sweep gets. Four parts are known by name, and any other gets those that suit its arms."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from runners.record import Record
from runners.study import anchors, repair
from runners.study.comparison import comparison
from runners.study.overview import every_run, notices, overview
from runners.study.published import published
from runners.study.runs import load, with_single_path
from runners.study.tables import Findings, Section, Table
from runners.study.ties import ties


def findings(record: Record) -> Findings:
    """The overview, then each part. No two tables have the same name, and each is safe as a file's."""
    runs, manifest = load(record), record.manifest()
    found = [Section("overview", overview(runs))] if len(runs) else []
    for part in dict.fromkeys([*manifest["planned"], *runs["part"]]):
        found.append(_section(record, part, runs[runs["part"] == part]))
    taken: set[str] = set()
    named = [replace(section, tables=list(_named(section, taken))) for section in found if section.tables]
    return Findings(
        f"bdam study: {manifest['name']}", notices(record, runs) if named else ["There are no runs."], named
    )


def file_name(words: str, taken: set[str]) -> str:
    """A name that no earlier call has given, even where a file system ignores case."""
    stem = name = re.sub(r"[^a-z0-9]+", "-", words.lower()).strip("-")[-100:]
    while name in taken:
        name = f"{stem}-{len(taken)}" if name == stem else f"{name}0"
    taken.add(name)
    return name


def _section(record: Record, part: str, runs: pd.DataFrame) -> Section:
    listed = [every_run(runs)] if len(runs) else []
    if part == "ties":
        return Section(part, [*ties(record, runs), *listed])
    if runs.empty:
        return Section(part, published() if part == "published" else [])
    if part == "repair" and runs["method"].eq("milp-da").all():
        return Section(part, [*repair.repair(record, runs), *listed])
    if part == "frontier" and runs["exact"].all():
        return Section(part, [*anchors.frontier(runs), *listed], runs)
    runs = with_single_path(record, runs)
    compared = runs[runs["method"] != "anchor"]  # an anchor does not try to supply its wards, so its F means little
    tables = [*anchors.certificates(runs), *anchors.gaps(runs)]
    if len(compared) and (compared["arm"].nunique() > 1 or len(compared) == len(runs)):
        tables += comparison(compared)
    return Section(part, [*tables, *repair.selection(record, runs), every_run(runs)], runs)


def _named(section: Section, taken: set[str]) -> Iterator[Table]:
    for table in section.tables:
        if table.rows:
            yield replace(table, name=file_name(f"{section.name}-{table.name}", taken))
