"""The benchmark's command line, and the instances that it names."""

import re
import shlex
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from bdam import formats
from bdam.cli import values
from bdam.cli.options import ENGINES, TIME_LIMIT, add_network_options, network_keywords
from bdam.cli.parser import Parser
from bdam.errors import InputError
from bdam.model import checks, grids
from bdam.model.instance import Instance
from bdam.model.layered import layered
from bdam.model.roads import roads
from runners import peers
from runners.planning.config import located, numbers
from runners.planning.instances import grid_size

METHODS = ("anchor", "milp-da", "best")


def parse(words: Sequence[str]) -> Namespace:
    parser = Parser(
        prog="python -m runners.benchmark",
        description="Solve the same instances with several engines, one solve at a time, and compare them.",
    )
    add = parser.add_argument_group("the instances (lists are written with commas)").add_argument
    add("files", nargs="*", metavar="FILE", help="networks, in any format that bdam reads")
    add("--list", type=Path, metavar="FILE", help="a text file: on each line, a network's file and its options")
    add("--benchmark", type=_option(_numbers), default=[], metavar="NUMBERS", help="benchmark grids, such as 16-21,24")
    add(
        "--fitted", type=_option(_numbers), default=[], metavar="NUMBERS", help="the same, fitted to the paper's optima"
    )
    add("--jittered", type=_option(_numbers), default=[], metavar="NUMBERS", help="the same, with real-valued lengths")
    add("--layered", type=_each(_layers), default=[], metavar="SIZE-BUDGET", help="layered grids, such as 10-20,15-40")
    add("--frontier", type=_each(grid_size), default=[], metavar="SIZES", help="frontier grids, such as 6x9,8x12")
    add("--grid", type=_each(grid_size), default=[], metavar="SIZES", help="other grids, such as 30x60")
    add("--roads", type=_each(values.positive_count), default=[], metavar="NODES", help="road-like networks")
    add(
        "--seeds", type=_option(_numbers), metavar="NUMBERS", help="such as 1-3, for all but --benchmark and --frontier"
    )
    add = parser.add_argument_group("the solves").add_argument
    add("--method", choices=METHODS, default="anchor", help="default %(default)s")
    add(
        "--engines",
        type=_each(_engine),
        default=",".join(["auto", "cbc", "highs", *peers.installed()]),
        metavar="NAMES",
        help="default: auto, cbc and highs, with scip and cp-sat where they are installed",
    )
    add("--time-limit", type=values.positive, default=TIME_LIMIT, metavar="SECONDS", help="default %(default)g")
    add("--baseline-limit", type=values.positive, metavar="SECONDS", help="for other solvers (default: the same)")
    add("--threads", type=_each(values.positive_count), metavar="COUNTS", help="such as 1,2 (default: every core)")
    add("--memory-limit", type=values.positive, metavar="GB", help="default: three quarters of the machine's memory")
    add("-o", "--output", type=Path, default="sweeps/benchmark", metavar="DIR", help="default %(default)s")
    add("--fresh", action="store_true", help="solve again what the folder already holds")
    add_network_options(parser)
    parser.refuse_unknown_options(words)
    options = parser.parse_intermixed_args(words)
    if options.seeds and not (options.grid or options.roads or options.fitted or options.jittered or options.layered):
        parser.error("--seeds needs --grid, --roads, --fitted, --jittered or --layered")
    return options


def instances(options: Namespace) -> list[Instance]:
    """Every instance, read and checked before the first solve."""
    keywords, seeds = network_keywords(options), options.seeds or [0]
    redrawn = options.seeds or [None]  # these families have seeds of their own
    made = [
        *map(grids.benchmark, options.benchmark),
        *(grids.fitted(number, seed) for number in options.fitted for seed in redrawn),
        *(grids.jittered(number, seed) for number in options.jittered for seed in redrawn),
        *(layered(size, budget, seed) for size, budget in options.layered for seed in redrawn),
        *(grids.frontier(*size) for size in options.frontier),
        *(grids.grid(rows, cols, seed) for rows, cols in options.grid for seed in seeds),
        *(roads(nodes, seed) for nodes in options.roads for seed in seeds),
    ]
    found = [formats.with_options(instance, **keywords) if keywords else instance for instance in made]
    found += [formats.read(file, **keywords) for file in options.files]
    found += _listed(options.list, keywords) if options.list else []
    if not found:
        raise InputError("name some instances: files, --list, or a family such as --benchmark or --fitted")
    return found


def _listed(path: Path, common: dict[str, Any]) -> Iterator[Instance]:
    """Files are found from the list's folder. A line's options override the command's."""
    parser = Parser(prog="python -m runners.benchmark", add_help=False)
    parser.add_argument("file")
    add_network_options(parser)
    try:
        lines = [shlex.split(line, comments=True) for line in path.read_text("utf-8-sig").splitlines()]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the list {path}: {getattr(error, 'strerror', error)}") from None
    for number, words in enumerate(lines, start=1):
        if words:
            with located(f"{path}, line {number}"):
                line = parser.parse_args(words)
                line.nodes = line.nodes and path.parent / line.nodes
                instance = formats.read(path.parent / line.file, **common | network_keywords(line))
            yield instance


def _each(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    return _option(lambda words: list(dict.fromkeys(map(convert, words))))


def _option(convert: Callable[[list[str]], list[Any]]) -> Callable[[str], list[Any]]:
    def converted(text: str) -> list[Any]:
        try:
            return convert([word.strip() for word in text.split(",")])
        except InputError as error:
            raise ArgumentTypeError(str(error)) from None

    return converted


def _numbers(words: list[str]) -> list[int]:
    return numbers([int(word) if word.isdecimal() else word for word in words], "the list")


def _layers(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)-(\d+)", text)):
        raise InputError(f"a layered grid is written as its size and its edge budget, like 10-20, not {text!r}")
    return int(match[1]), int(match[2])


def _engine(text: str) -> str:
    if text in peers.ENGINES and text not in peers.installed():
        raise InputError(f"{text} is not installed: pip install {peers.PACKAGES[text]}")
    return checks.choice(text, "engine", (*ENGINES, *peers.ENGINES))
