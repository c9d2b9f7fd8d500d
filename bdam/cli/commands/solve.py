"""bdam solve"""

import warnings
from argparse import Namespace

from bdam.cli import status
from bdam.cli.outputs import check_outputs, deliver
from bdam.cli.solving import read_within_limits, solved, with_limit_as_asked
from bdam.drawing.pictures import picture_format
from bdam.model.documents import result_text
from bdam.model.result import Result


def run(options: Namespace) -> int:
    check_outputs([options.output, options.plot], [options.file, options.nodes])
    if options.plot:
        picture_format(options.plot)

    def write(result: Result) -> None:
        text = result_text(with_limit_as_asked(result, options)) if options.output or options.json else ""
        deliver(text, None if options.json else result.summary(), options.output)

    result = solved(options, "solve", read_within_limits(options), write=write)
    if options.save_prices and result.certificates["H"].prices is None:
        warnings.warn("no prices were saved: only the engine labels has any, once they refute a length", stacklevel=1)
    if options.plot:
        from bdam.drawing.plan import save_plan

        save_plan(result, options.plot)
    return status.INTERRUPTED if result.stop == "interrupted" else status.DONE
