"""bdam curve"""

import math
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bdam.cli import status
from bdam.cli.answers import check_files, draw, table_writer, write_answer
from bdam.cli.solving import read_within_limits, solved, with_limit_as_asked
from bdam.cli.streams import tell
from bdam.drawing.pictures import picture_format
from bdam.methods.curve import MOST_POINTS
from bdam.model.documents import document_text, or_null, plan_document
from bdam.model.result import Result
from bdam.model.summary import plan_words
from bdam.model.wording.printing import curve_summary

CURVE_FORMAT = "bdam-curve/1"


def run(options: Namespace) -> int:
    budgets = range(min(options.max_edge_budget, MOST_POINTS) + 1) if options.results else ()
    paths = [Path(options.results, f"budget-{budget}.json") for budget in budgets]
    check_files(options, paths if paths and paths[0].parent.is_dir() else ())
    if options.edge_budget is not None:
        tell("bdam: warning: --edge-budget has no effect on a curve, which runs from 0 to --max-edge-budget")
    instance = read_within_limits(options, edge_budget=options.max_edge_budget)
    if options.results:
        Path(options.results).mkdir(parents=True, exist_ok=True)

    def write(results: list[Result]) -> None:
        write_answer(
            options,
            lambda: document_text({"format": CURVE_FORMAT, "name": instance.name, "points": _points(results)}),
            partial(curve_summary, results),
            partial(_draw, options, results),
            table_writer(options, partial(_rows, results), instance),
            [partial(with_limit_as_asked(one, options).save, path) for one, path in zip(results, paths, strict=False)],
        )

    results = solved(options, "curve", instance, options.max_edge_budget, write=write, files=len(paths) or 1)
    return status.INTERRUPTED if any(result.stop == "interrupted" for result in results) else status.DONE


def _draw(options: Namespace, results: list[Result], path: str) -> None:
    """A picture shows the curve, and a page each point's plan on the map."""
    if picture_format(path) == "html":
        draw(options, results, path)
    else:
        from bdam.drawing.curve import save_curve

        save_curve(results, path)


def _rows(results: Sequence[Result]) -> list[dict[str, Any]]:
    rows = []
    for result in results:
        certificate = result.certificates["H"]
        plan = certificate.plan or result.plan
        rows.append(
            {
                "edge_budget": result.instance.edge_budget,
                "H": or_null(certificate.value),
                "disconnected": certificate.value == math.inf,
                "bound": or_null(certificate.bound),
                "certified": certificate.certified,
                "plan": plan_words(result.instance, plan),
                "wards": list(plan.wards),
                "positions": list(plan.destroyed),
            }
        )
    return rows


def _points(results: Sequence[Result]) -> list[dict[str, Any]]:
    """Each point is the H certificate of its budget, with the plan that attains it."""
    points = []
    for result in results:
        certificate = result.certificates["H"]
        value, bound = or_null(certificate.value), or_null(certificate.bound)
        points.append(
            {
                "edge_budget": result.instance.edge_budget,
                "H": value,
                "disconnected": value is None,
                "plan": plan_document(result.instance, certificate.plan or result.plan),
                "certificates": {
                    "H": {"value": value, "bound": bound, "gap": certificate.gap, "certified": certificate.certified}
                },
                "engine": result.engine,
                "stop": result.stop,
                "seconds": result.seconds,
            }
        )
    return points
