"""The benchmark's measurements as Markdown."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import geometric_mean
from typing import Any

from bdam.model.certificate import Certificate, meets
from bdam.model.documents import Document
from bdam.model.instance import TIE, Instance
from bdam.model.result import parse_result
from bdam.tables import markdown
from runners import peers

BASELINES = ("cbc", "highs", *peers.ENGINES)


@dataclass(frozen=True)
class Timing:
    """One solve. `engine` is as requested, and `ran` is the one that finished the work."""

    instance: str
    engine: str
    threads: int
    limit: float
    error: str = ""
    ran: str = ""
    method: str = ""
    stop: str = "failed"
    seconds: float = math.nan
    certificates: Mapping[str, Certificate] = field(default_factory=dict)
    stamps: Mapping[str, Any] = field(default_factory=dict)
    reused: bool = False

    @classmethod
    def of(cls, instance: str, document: Document, reused: bool = False) -> "Timing":
        stamps = document["run"]
        request = stamps["request"]
        asked = cls(instance, request["engine"], request["threads"], request["time_limit"], stamps["error"] or "")
        if asked.error:
            return asked
        result = parse_result(document)
        found = {key: getattr(result, key) for key in ("method", "stop", "seconds", "certificates")}
        return replace(asked, ran=str(result.engine), stamps=stamps, reused=reused, **found)

    @property
    def charged(self) -> float:
        """The time to a certificate. A solve that ends without one counts as its time limit."""
        return min(self.seconds, self.limit) if self.stop == "optimal" else self.limit

    def words(self) -> str:
        outcome = self.error or f"{self.stop} after {_seconds(self.seconds)} s{' (stored)' if self.reused else ''}"
        return f"{self.instance}, {self.engine}, threads {self.threads}: {outcome}"


def labels(instances: Sequence[Instance]) -> list[str]:
    """A distinct name for each instance, safe in a table's cell."""
    names = [re.sub(r"[^\w .,+×=-]", "_", instance.name) for instance in instances]
    shared = {name for name, times in Counter(names).items() if times > 1}
    return [
        f"{name} ({place}: budget {instance.edge_budget:g})" if name in shared else name
        for place, (name, instance) in enumerate(zip(names, instances, strict=True), start=1)
    ]


def report(rows: Sequence[Timing], source: str) -> str:
    """`source` is the digest of the code that is running now."""
    faults = [f"**Failed:** {row.words()}" for row in rows if row.error] + contradictions(rows)
    parts = [_solves(rows), _totals(rows), _ratios(rows), *_standings(rows), *_gains(rows), *faults]
    parts.append(_conditions(rows, source))
    return "\n\n".join(filter(None, parts)) + "\n"


def contradictions(rows: Sequence[Timing]) -> list[str]:
    return [
        f"**Contradiction** on {one.instance}: {one.engine} has a plan with {name} = {own.value!r}, "
        f"above the bound {other.certificates[name].bound!r} from {other.engine}."
        for one in rows
        for other in rows
        if one.instance == other.instance and not other.error
        for name, own in one.certificates.items()
        if own.value > (bound := other.certificates[name].bound) + TIE * abs(bound)
    ]


def _solves(rows: Sequence[Timing]) -> str:
    names = ["H"] if all(row.method in ("anchor", "") for row in rows) else ["H", "F"]
    heading = [each for name in names for each in (name, f"{name} bound", f"{name} gap")]
    lines = [
        [
            row.instance,
            f"{row.engine} ({row.ran})" if row.ran and row.ran != row.engine else row.engine,
            str(row.threads),
            row.stop,
            "" if row.error else _seconds(row.seconds),
            *(cell for name in names for cell in _certificate(row.certificates.get(name))),
            "" if row.error else f"{row.stamps['peak_bytes'] / 2**20:.0f}",
        ]
        for row in rows
    ]
    return markdown(["Instance", "Engine", "Threads", "Stop", "Seconds", *heading, "Peak MB"], lines, range(4, 12))


def _totals(rows: Sequence[Timing]) -> str:
    lines = [
        [
            *(engine, str(threads), f"{arm[0].limit:g}"),
            f"{sum(row.stop == 'optimal' for row in arm)} of {len(arm)}",
            _seconds(sum(row.charged for row in arm)),
            _seconds(geometric_mean(row.charged for row in arm)),
        ]
        for (engine, threads), arm in _arms(rows).items()
    ]
    return markdown(["Engine", "Threads", "Limit", "Certified", "Total seconds", "Geometric mean"], lines, range(1, 6))


def _ratios(rows: Sequence[Timing]) -> str:
    """Each of our engines against the baselines on the same threads, and against itself on the fewest threads."""
    arms, fewest, columns = _arms(rows), min(row.threads for row in rows), {}
    for (engine, threads), ours in arms.items():
        if engine in BASELINES:
            continue
        rivals = {name: [[row] for row in arms[name, threads]] for name in BASELINES if (name, threads) in arms}
        if len(rivals) > 1:
            fastest = "better baseline" if len(rivals) == 2 else "best baseline"
            rivals[fastest] = [[row for (row,) in each] for each in zip(*rivals.values(), strict=True)]
        for name, theirs in rivals.items():
            columns[f"{name} / {engine}, threads {threads}"] = list(map(_ratio, theirs, ours))
        if threads > fewest:
            slower = [[row] for row in arms[engine, fewest]]
            columns[f"{engine}, threads {fewest} / {threads}"] = list(map(_ratio, slower, ours))
    if not columns:
        return ""
    names = [*dict.fromkeys(row.instance for row in rows), "Geometric mean"]
    cells = [
        [*map(_times, ratios), "" if None in ratios else _times(geometric_mean(filter(None, ratios)))]
        for ratios in columns.values()
    ]
    return markdown(["Ratio of times", *columns], zip(names, *cells, strict=True))


def _standings(rows: Sequence[Timing]) -> Iterator[str]:
    """For each of our engines: its lead where anyone certifies, and where a baseline ended ahead of it."""
    arms = _arms(rows)
    for (engine, threads), ours in arms.items():
        rivals = [arms[name, threads] for name in BASELINES if (name, threads) in arms]
        if engine in BASELINES or not rivals:
            continue
        meetings = list(zip(ours, zip(*rivals, strict=True), strict=True))
        ratios = [
            ratio
            for own, theirs in meetings
            if any(row.stop == "optimal" for row in (own, *theirs)) and (ratio := _ratio(theirs, own))
        ]
        lost = [
            f"{own.instance} ({', '.join(ahead)})"
            for own, theirs in meetings
            if (ahead := [row.engine for row in theirs if _is_ahead(row, own)])
        ]
        words = f"{engine}, threads {threads}: a baseline has the better plan or bound on {len(lost)} of {len(ours)}"
        words += f": {', '.join(lost)}." if lost else "."
        if ratios:
            words += f" Over the {len(ratios)} that any of them certifies, the fastest baseline takes "
            words += f"{_times(geometric_mean(ratios))} as long, as a geometric mean."
        yield words


def _gains(rows: Sequence[Timing]) -> Iterator[str]:
    """What each of our engines gains from more threads. Two time-outs say nothing about that."""
    arms, fewest = _arms(rows), min(row.threads for row in rows)
    for (engine, threads), more in arms.items():
        if engine in BASELINES or threads == fewest:
            continue
        pairs = [pair for pair in zip(arms[engine, fewest], more, strict=True) if "optimal" in {r.stop for r in pair}]
        if ratios := [ratio for slow, quick in pairs if (ratio := _ratio([slow], quick))]:
            yield (
                f"{engine}, threads {threads} over {fewest}: over the {len(ratios)} that either certifies, the gain is "
                f"{_times(geometric_mean(ratios))}, as a geometric mean."
            )


def _is_ahead(one: Timing, other: Timing) -> bool:
    """By more than a certificate's tolerance, on what the method maximises."""
    if one.error or other.error:
        return not one.error
    first, second = (row.certificates["F" if row.method == "best" else "H"] for row in (one, other))
    return not second.certified and not (meets(second.value, first.value) and meets(first.bound, second.bound))


def _ratio(theirs: Sequence[Timing], ours: Timing) -> float | None:
    """A failure is no time-out, so it gives no ratio."""
    return None if any(row.error for row in (*theirs, ours)) else min(row.charged for row in theirs) / ours.charged


def _conditions(rows: Sequence[Timing], source: str) -> str:
    done = [row for row in rows if not row.error]
    machines = dict.fromkeys(f"{row.stamps['cpu']}, {row.stamps['cores']} cores" for row in done)
    words = f"Method {done[0].method}, on {' and '.join(machines)}. " if done else ""
    words += "In totals and ratios, a solve without a certificate counts as its time limit."
    if reused := [row for row in done if row.reused]:
        stale = sum(row.stamps["source"] != source for row in reused)
        words += f" {len(reused)} of the {len(rows)} solves were stored earlier"
        words += f", {stale} of them by other code: --fresh solves them again." if stale else "."
    return words


def _arms(rows: Sequence[Timing]) -> dict[tuple[str, int], list[Timing]]:
    arms: dict[tuple[str, int], list[Timing]] = {}
    for row in rows:
        arms.setdefault((row.engine, row.threads), []).append(row)
    return arms


def _certificate(certificate: Certificate | None) -> list[str]:
    if certificate is None:
        return ["", "", ""]
    gap = "0" if certificate.certified else "" if certificate.gap is None else f"{100 * certificate.gap:.3g}%"
    return [f"{certificate.value:.6f}", f"{certificate.bound:.6f}", gap]


def _seconds(seconds: float) -> str:
    return f"{seconds:.3f}" if seconds < 1 else f"{seconds:.2f}" if seconds < 10 else f"{seconds:.1f}"


def _times(ratio: float | None) -> str:
    return "" if ratio is None else f"{ratio:.2f}×" if ratio < 10 else f"{ratio:.1f}×"
