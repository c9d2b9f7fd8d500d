"""bdam curve"""

import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bdam import formats
from bdam.cli import status
from bdam.cli.options import network_keywords, solve_keywords
from bdam.cli.outputs import check_outputs, deliver, interrupts_ignored
from bdam.cli.progress import ProgressLine
from bdam.cli.streams import tell
from bdam.cli.timing import seconds_to_solve, with_limit_as_asked
from bdam.drawing.pictures import picture_format
from bdam.model.documents import document_text, plan_document
from bdam.model.result import Result
from bdam.model.summary import curve_summary

CURVE_FORMAT = "bdam-curve/1"


def run(options: Namespace) -> int:
    check_outputs([options.output, options.plot], [options.file, options.nodes])
    if options.plot:
        picture_format(options.plot)
    if options.edge_budget is not None:
        tell("bdam: warning: --edge-budget has no effect on a curve, which runs from 0 to --max-edge-budget")
    keywords = network_keywords(options) | {"edge_budget": options.max_edge_budget}
    instance = formats.read(options.file, **keywords)
    if options.results:
        Path(options.results).mkdir(parents=True, exist_ok=True)
    with ProgressLine(options.started, quiet=options.quiet) as progress:
        from bdam.methods.curve import curve  # slow to import, so bad input is refused first

        seconds = seconds_to_solve(options, instance, options.max_edge_budget + 1 if options.results else 1)
        results = curve(
            instance, options.max_edge_budget, time_limit=seconds, progress=progress, **solve_keywords(options)
        )
    with interrupts_ignored():
        document = {"format": CURVE_FORMAT, "name": instance.name, "points": _points(results)}
        try:
            deliver(document_text(document), None if options.json else curve_summary(results), options.output)
        finally:
            for budget, result in enumerate(results if options.results else ()):
                with_limit_as_asked(result, options).save(Path(options.results, f"budget-{budget}.json"))
    if options.plot:
        from bdam.drawing.curve import save_curve

        save_curve(results, options.plot)
    return status.INTERRUPTED if any(result.stop == "interrupted" for result in results) else status.DONE


def _points(results: Sequence[Result]) -> list[dict[str, Any]]:
    """Each point is the H certificate of its budget, with the plan that attains it."""
    points = []
    for result in results:
        certificate = result.certificates["H"]
        value, bound = (None if number == math.inf else number for number in (certificate.value, certificate.bound))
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
