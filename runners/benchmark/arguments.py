"""The benchmark's command line, and the instances that it names."""

import shlex
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from bdam import formats
from bdam.cli import values
from bdam.cli.options import ENGINES, TIME_LIMIT, add_network_options, network_keywords
from bdam.cli.parser import Parser
from bdam.errors import InputError, located
from bdam.model import checks
from bdam.model.instance import Instance
from runners import peers
from runners.planning.arms import SOLO_METHODS
from runners.planning.config import numbers
from runners.planning.families import FAMILIES, SEEDED, members

OPTIONS = {name: f"--{name}" for name in FAMILIES} | {"grids": "--grid"}


def parse(words: Sequence[str]) -> Namespace:
    parser = Parser(
        prog="python -m runners.benchmark",
        description="Solve the same instances with several engines, one solve at a time, and compare them.",
    )
    add = parser.add_argument_group("the instances (lists are written with commas)").add_argument
    add("files", nargs="*", metavar="FILE", help="networks, in any format that bdam reads")
    add("--list", type=Path, metavar="FILE", help="a text file: on each line, a network's file and its options")
    for name, family in FAMILIES.items():
        add(OPTIONS[name], dest=name, type=_each(_number_or_text), metavar=family.written, help=family.about)
    seeded = ", ".join(OPTIONS[name] for name in SEEDED)
    add("--seeds", type=_each(_number_or_text), metavar="NUMBERS", help=f"such as 1-3, for {seeded}")
    add = parser.add_argument_group("the solves").add_argument
    add("--method", choices=SOLO_METHODS, default="anchor", help="default %(default)s")
    add(
        "--engines",
        type=_each(_engine),
        metavar="NAMES",
        help="default: auto, cbc and highs, with scip and cp-sat where they are installed",
    )
    add("--time-limit", type=values.positive, default=TIME_LIMIT, metavar="SECONDS", help="default %(default)g")
    add("--baseline-limit", type=values.positive, metavar="SECONDS", help="for other solvers (default: the same)")
    add("--threads", type=_each(values.positive_count), metavar="COUNTS", help="default: 1, and all for ours")
    add("--memory-limit", type=values.positive, metavar="GB", help="default: three quarters of the machine's memory")
    add("-o", "--output", type=Path, default="sweeps/benchmark", metavar="DIR", help="default %(default)s")
    add("--fresh", action="store_true", help="solve again what the folder already holds")
    add_network_options(parser)
    parser.refuse_unknown_options(words)
    options = parser.parse_intermixed_args(words)
    if options.seeds and not any(getattr(options, name) for name in SEEDED):
        parser.error(f"--seeds needs one of {seeded}")
    return options


def instances(options: Namespace) -> list[Instance]:
    """Every instance, read and checked before the first solve."""
    keywords, seeds = network_keywords(options), numbers(options.seeds, "--seeds") if options.seeds else ()
    made = [one for name in FAMILIES if (chosen := getattr(options, name)) for one in members(name, chosen, seeds)]
    found = [formats.with_options(instance, **keywords) if keywords else instance for instance in made]
    found += [formats.read(file, **keywords) for file in options.files]
    found += _listed(options.list, keywords) if options.list else []
    if not found:
        raise InputError("name some instances: files, --list, or a family such as --benchmark or --fitted")
    return found


def engines(options: Namespace, chosen: Sequence[Instance]) -> list[str]:
    """CP-SAT takes whole numbers alone, and rounding the trips' weights would give it another problem."""
    unfit = ["cp-sat"] if any(instance.demands for instance in chosen) else []
    if set(unfit) & set(options.engines or ()):
        raise InputError("the engine cp-sat is for one route, and cannot take demands")
    return options.engines or [name for name in ("auto", "cbc", "highs", *peers.installed()) if name not in unfit]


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
                line.nodes, line.demand = (file and path.parent / file for file in (line.nodes, line.demand))
                instance = formats.read(path.parent / line.file, **common | network_keywords(line))
            yield instance


def _each(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def converted(text: str) -> list[Any]:
        try:
            return list(dict.fromkeys(convert(word.strip()) for word in text.split(",")))
        except InputError as error:
            raise ArgumentTypeError(str(error)) from None

    return converted


def _number_or_text(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def _engine(text: str) -> str:
    if text in peers.ENGINES and text not in peers.installed():
        raise InputError(f"{text} is not installed: pip install {peers.PACKAGES[text]}")
    return checks.choice(text, "engine", (*ENGINES, *peers.ENGINES))
