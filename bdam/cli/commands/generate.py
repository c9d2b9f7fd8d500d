"""bdam generate"""

from argparse import Namespace
from pathlib import Path

from bdam import formats
from bdam.cli import status
from bdam.cli.options import network_keywords
from bdam.cli.outputs import check_outputs
from bdam.cli.streams import tell
from bdam.errors import InputError
from bdam.exporting import EXPORT_FORMATS, export
from bdam.model import grids
from bdam.model.instance import Instance
from bdam.model.summary import instance_words

FAMILIES = {"benchmark": grids.benchmark, "fitted": grids.fitted}


def run(options: Namespace) -> int:
    check_outputs(options)
    instance, keywords = _grid(options), network_keywords(options)
    written_as = keywords.pop("format", None)
    if keywords:
        instance = formats.with_options(instance, **keywords)
    named = Path(options.output).suffix.lower().removeprefix(".") in EXPORT_FORMATS
    export(instance, options.output, written_as or (None if named else "json"))
    tell(f"Wrote {options.output}: {instance_words(instance)}")
    return status.DONE


def _grid(options: Namespace) -> Instance:
    numbered = {family: number for family in FAMILIES if (number := getattr(options, family, None)) is not None}
    if not numbered:
        if options.cols is None:
            raise InputError("generate needs ROWS and COLS, or --benchmark N, or --fitted N")
        return grids.grid(options.rows, options.cols, options.seed or 0)
    if len(numbered) > 1:
        raise InputError("give --benchmark or --fitted, not both")
    family, number = numbered.popitem()
    if options.rows is not None or options.seed is not None:
        raise InputError(f"--{family} fixes the size and the seed, so leave out ROWS, COLS and --seed")
    return FAMILIES[family](number)
