"""Which tables each part of a sweep gets. A new table is one more maker in this registry."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from runners.study import advantage, anchors, bias, quality, ranking, repair
from runners.study.comparison import comparison
from runners.study.measures import measured
from runners.study.overview import every_run, notices, overview
from runners.study.published import published
from runners.study.runs import load
from runners.study.tables import Findings, Section, Table
from runners.study.ties import ties
from runners.study.verdict import verdict
from runners.tracking.record import Record


class Kind(NamedTuple):
    """A maker gives the tables that a part's runs allow, which may be none. A `drawn` part gets figures too."""

    makers: tuple[Callable[[Record, pd.DataFrame], Iterable[Table]], ...]
    suits: Callable[[pd.DataFrame], bool] = lambda runs: not runs.empty
    drawn: bool = False


GENERAL = Kind(
    (
        *(anchors.certificates, comparison, ranking.ranking, quality.side_by_side, quality.quality, quality.targets),
        *(anchors.gaps, advantage.advantage, advantage.rules, repair.selection, bias.bias, quality.objectives),
    ),
    drawn=True,
)
KINDS = {  # by the part's name
    "frontier": Kind((anchors.frontier,), lambda runs: set(runs["exact"]) == {True}, drawn=True),
    "published": Kind((published,), lambda runs: runs.empty),
    "repair": Kind((repair.repair,), lambda runs: set(runs["method"]) == {"milp-da"}),
    "ties": Kind((ties,), lambda runs: True),
}


def findings(record: Record) -> Findings:
    """The verdict, the overview, then each part. No two tables have the same name, and each is safe as a file's."""
    runs, manifest = load(record), record.manifest()
    names = dict.fromkeys([*manifest["planned"], *runs["part"]])
    parts = [_section(record, part, runs[runs["part"] == part]) for part in names]
    found = [verdict(record, parts), Section("overview", overview(runs) if len(runs) else []), *parts]
    taken: set[str] = set()
    named = [
        replace(section, tables=list(_named(section, taken))) for section in found if section.tables or section.lines
    ]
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
    name = part.partition(" [")[0]  # without the values that --multirun adds
    kind = KINDS[name] if name in KINDS and KINDS[name].suits(runs) else GENERAL
    if not kind.suits(runs):
        return Section(part, [])
    runs = measured(record, runs) if kind is GENERAL else runs
    tables = [table for make in (*kind.makers, every_run) for table in make(record, runs)]
    return Section(part, tables, runs if kind.drawn else runs[:0])


def _named(section: Section, taken: set[str]) -> Iterator[Table]:
    for table in section.tables:
        if table.rows:
            yield replace(table, name=file_name(f"{section.name}-{table.name}", taken))
