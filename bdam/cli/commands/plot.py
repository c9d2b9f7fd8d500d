"""bdam plot"""

from argparse import Namespace

from bdam import formats
from bdam.cli import status
from bdam.cli.outputs import check_outputs
from bdam.cli.streams import tell
from bdam.drawing.pictures import picture_format


def run(options: Namespace) -> int:
    check_outputs(options)
    picture_format(options.output)
    result = formats.read_result(options.result)

    from bdam.drawing.plan import plot  # slow to import, so bad input is refused first

    plot(result, options.output, tiles=options.tiles, columns=options.columns)
    tell(f"Wrote {options.output}")
    return status.DONE
