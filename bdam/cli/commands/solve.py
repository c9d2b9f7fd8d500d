"""bdam solve"""

import warnings
from argparse import Namespace
from functools import partial

from bdam import formats
from bdam.cli import status
from bdam.cli.answers import Writer, check_files, draw
from bdam.cli.outputs import check_outputs, deliver
from bdam.cli.solving import read_within_limits, solved, with_limit_as_asked
from bdam.drawing.pictures import is_picture
from bdam.errors import InputError
from bdam.model.documents import result_text
from bdam.model.result import Result


def run(options: Namespace) -> int:
    check_files(options)
    check_outputs([options.output, options.plot, options.proof], [options.file, options.nodes])
    if options.plan_only and not formats.export_format(options.output or ""):
        raise InputError("--plan-only needs -o with the name of an export, such as plan.gpkg")

    def write(result: Result) -> None:
        text = result_text(with_limit_as_asked(result, options)) if options.output or options.json else ""
        deliver(text, None if options.json else result.summary(), options.output, _writer(options, result))

    result = solved(options, "solve", read_within_limits(options), write=write)
    if options.save_prices and result.certificates["H"].prices is None:
        warnings.warn("no prices were saved: only the engine labels has any, once they refute a length", stacklevel=1)
    if options.plot:
        draw(options, result, options.plot)
    return status.INTERRUPTED if result.stop == "interrupted" else status.DONE


def _writer(options: Namespace, result: Result) -> Writer | None:
    """What writes `-o` as a map or an export. None stands for the result file."""
    if is_picture(options.output or "") and not options.plan_only:
        return partial(draw, options, result)
    if options.plan_only or formats.export_format(options.output or "") not in (None, "json"):
        return partial(formats.export, result, plan_only=options.plan_only)
    return None
