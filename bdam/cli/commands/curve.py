"""bdam curve"""

from argparse import Namespace
from functools import partial
from pathlib import Path

from bdam.cli import status
from bdam.cli.answers import check_files, draw_chart, table_writer, write_answer
from bdam.cli.solving import read_within_limits, solved, with_limit_as_asked
from bdam.cli.streams import tell
from bdam.methods.curve import MOST_POINTS
from bdam.model.curves import curve_document, curve_rows
from bdam.model.documents import document_text
from bdam.model.result import Result
from bdam.model.wording.printing import curve_summary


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
            lambda: document_text(curve_document(results)),
            partial(curve_summary, results),
            partial(draw_chart, options, results),
            table_writer(options, partial(curve_rows, results), instance),
            [partial(with_limit_as_asked(one, options).save, path) for one, path in zip(results, paths, strict=False)],
        )

    results = solved(options, "curve", instance, options.max_edge_budget, write=write, files=len(paths) or 1)
    return status.INTERRUPTED if any(result.stop == "interrupted" for result in results) else status.DONE
