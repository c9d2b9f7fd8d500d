"""bdam solve"""

import warnings
from argparse import Namespace

from bdam import formats
from bdam.cli import status
from bdam.cli.options import network_keywords, solve_keywords
from bdam.cli.outputs import check_outputs, deliver, interrupts_ignored
from bdam.cli.progress import ProgressLine
from bdam.cli.timing import seconds_to_solve, with_limit_as_asked
from bdam.drawing.pictures import picture_format
from bdam.model.documents import document_text, result_document


def run(options: Namespace) -> int:
    check_outputs([options.output, options.plot], [options.file, options.nodes])
    if options.plot:
        picture_format(options.plot)
    instance = formats.read(options.file, **network_keywords(options))
    with ProgressLine(options.started, quiet=options.quiet) as progress:
        from bdam.methods.solve import solve  # slow to import, so bad input is refused first

        seconds = seconds_to_solve(options, instance)
        result = solve(instance, time_limit=seconds, progress=progress, **solve_keywords(options))
    with interrupts_ignored():
        result = with_limit_as_asked(result, options)
        document = document_text(result_document(result)) if options.output or options.json else ""
        deliver(document, None if options.json else result.summary(), options.output)
    if options.save_prices and result.certificates["H"].prices is None:
        warnings.warn("no prices were saved: only the engine labels has any, once they refute a length", stacklevel=1)
    if options.plot:
        from bdam.drawing.plan import save_plan

        save_plan(result, options.plot)
    return status.INTERRUPTED if result.stop == "interrupted" else status.DONE
