"""bdam solve"""

from argparse import Namespace
from functools import cache, partial

from bdam.cli import status
from bdam.cli.answers import check_files, draw, write_answer
from bdam.cli.solving import read_within_limits, solved, with_limit_as_asked
from bdam.errors import InputError
from bdam.exporting import export, export_format
from bdam.model.documents import result_text
from bdam.model.result import Result


def run(options: Namespace) -> int:
    check_files(options)
    named = export_format(options.output or "")
    if options.plan_only and named in (None, "html"):
        raise InputError("--plan-only needs -o with the name of an export, such as plan.gpkg")

    def write(result: Result) -> None:
        exported = options.plan_only or named not in (None, "json")
        write_answer(
            options,
            cache(lambda: result_text(with_limit_as_asked(result, options))),
            result.summary,
            partial(draw, options, result),
            partial(export, result, plan_only=options.plan_only) if exported else None,
        )

    result = solved(options, "solve", read_within_limits(options), write=write)
    return status.INTERRUPTED if result.stop == "interrupted" else status.DONE
