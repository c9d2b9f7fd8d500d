"""Summaries for the terminal: the answer in plain words, and then the run and the paper's symbols."""

import textwrap
from collections.abc import Sequence
from itertools import groupby

from bdam.model.curves import CurvePoint
from bdam.model.instance import Instance
from bdam.model.score import PENALTY, Score
from bdam.model.solution import Solution
from bdam.model.summary import STOP_WORDS, WIDTH, Row, certificate_words, counted, figure, instance_words, table
from bdam.model.wording import plans
from bdam.model.wording.briefing import Briefing
from bdam.tables import GLUE, aligned, printable

SHORT = 24  # letters: items up to this long share a line


def result_summary(result: Solution) -> str:
    rows = _symbols(result.instance, result.score)
    if len(result.repair) > 1:
        dropped = ", ".join(str(step.dropped) for step in result.repair[1:])
        within = "" if result.instance.supply_budget is None else " within the supply budget"
        rows.append(("Repair", f"released {dropped} so that every ward is supplied{within}"))
    rows.append(("Largest H", certificate_words(result.certificates["H"])))
    if result.instance.supply:  # without supply nodes F is H
        rows.append(("Largest F", certificate_words(result.certificates["F"])))
    method = result.method + (f" on {result.engine}" if result.engine else "")
    told = plans.of_result(result)
    return summary(told, listed(told), run_words(method, result.stop, result.seconds), rows)


def score_summary(instance: Instance, score: Score) -> str:
    rule = f"scored under the {score.rule} rule" + ("" if score.seed is None else f", with seed {score.seed}")
    told = plans.of_score(instance, score)
    return summary(told, listed(told), rule, _symbols(instance, score))


def curve_summary(results: Sequence[Solution]) -> str:
    told = plans.of_curve(results)
    proved = sum(CurvePoint(result).certified for result in results)
    body = tabled(told.columns, [row.cells for row in told.rows], told.guide)
    return summary(told, body, f"curve: {proved} of {counted(len(results), 'point')} certified", [])


def summary(told: Briefing, body: str, run: str, symbols: list[Row]) -> str:
    answer = "\n".join(map(_wrapped, told.view.answer))
    notes = "\n".join(map(_wrapped, told.view.notes))
    details = f"{instance_words(told.names.instance)}; {printable(run)}\n{table(symbols)}".rstrip()
    return "\n\n".join(filter(None, (f"{answer}\n{body}".rstrip(), notes, details)))


def run_words(method: str, stop: str, seconds: float) -> str:
    return f"{method}: {STOP_WORDS[stop]} after {seconds:.1f} s"


def _wrapped(words: str) -> str:
    return textwrap.fill(printable(words), WIDTH, break_on_hyphens=False)


def listed(told: Briefing) -> str:
    """Rows of two cells: what is done, and where."""
    runs = groupby(told.rows, lambda row: row.cells[0])
    return table(line for label, rows in runs for line in labelled(label, [row.cells[1] for row in rows]))


def labelled(label: str, items: list[str]) -> list[Row]:
    if all(len(item) <= SHORT for item in items):
        return [(label, "; ".join(item.replace(" ", GLUE) for item in items))]
    return [("" if position else label, item) for position, item in enumerate(items)]


def tabled(columns: Sequence[str], rows: Sequence[Sequence[str]], guide: Sequence[str]) -> str:
    """Three columns of figures lead. The last lists the parts of a plan, and a part is never split over lines."""
    cells = [(*row[:-1], row[-1].replace(" ", GLUE).replace("\n", "; ")) for row in rows]
    wrap = max([70, *(len(printable(part)) + 1 for row in rows for part in row[-1].split("\n"))])
    return "\n".join(["", aligned(columns, cells, right=range(3), wrap=wrap), *map(_wrapped, guide)])


def _symbols(instance: Instance, score: Score) -> list[Row]:
    """A penalty is never shown as a cost."""
    rows = [("H", "no route is left: the network is disconnected" if score.disconnected else figure(score.H))]
    if score.impact:
        rows.append(("Baseline", figure(score.impact.baseline)))
    crossings = round((score.D_U - score.supply_cost) / PENALTY) - len(score.unsupplied)
    if score.unsupplied:
        rows.append(("Supply", f"{counted(len(score.unsupplied), 'ward')} unsupplied: {', '.join(score.unsupplied)}"))
    elif instance.supply:
        rows.append(("Supply cost", figure(score.supply_cost) + (", over the budget" if score.over_budget else "")))
    if crossings > 0 and score.rule == "single-path-priced":
        rows.append(("Supply", f"uses an edge of the attacker's route {counted(crossings, 'time')}, at a penalty"))
    elif instance.supply and score.supplied and not score.disconnected:
        rows.append(("F", figure(score.F)))
    return rows
