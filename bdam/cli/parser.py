"""The commands and their arguments. Each command runs from the module of its name in `commands`."""

import re
import sys
from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from bdam.cli import values
from bdam.cli.options import METHODS, RULES, add_network_options, add_solver_options
from bdam.cli.streams import show
from bdam.errors import InputError, suggestion
from bdam.exporting import EXPORT_FORMATS


class Parser(ArgumentParser):
    """Its complaints are bad input like any other. Options are never abbreviated, so new ones break no script."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee '{self.prog} --help'.")

    def refuse_unknown_options(self, words: Sequence[str]) -> None:
        """Done first, because a mistyped option would otherwise be reported as some missing or surplus argument."""
        known = [flag for action in self._actions for flag in action.option_strings]
        for word in words[: words.index("--")] if "--" in words else words:
            if word.startswith("--") and (flag := word.partition("=")[0]) not in known:
                self.error(f"unknown option {flag}{suggestion(flag, known)}")


class ShowVersion(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        show(f"bdam {version('bdam')}")
        parser.exit()


def parse(arguments: Sequence[str] | None = None) -> Namespace:
    words = _with_negative_values_joined(sys.argv[1:] if arguments is None else arguments)
    parser = Parser(
        prog="bdam",
        description="Find the few edges and nodes that lengthen a shortest route most, and prove it.",
        epilog="'bdam COMMAND --help' lists a command's options. 'bdam sample' gives a network to start with.",
    )
    parser.add_argument("--version", action=ShowVersion, nargs=0, default=SUPPRESS, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, add_arguments in COMMANDS.items():
        add_arguments(commands.add_parser(name, help=add_arguments.__doc__, description=add_arguments.__doc__))
    if words and words[0] in COMMANDS:
        commands.choices[words[0]].refuse_unknown_options(words[1:])
    elif words and not words[0].startswith("-"):
        parser.error(f"unknown command {words[0]!r}{suggestion(words[0], COMMANDS)}: choose from {', '.join(COMMANDS)}")
    return parser.parse_args(words or ["--help"])


def _with_negative_values_joined(arguments: Sequence[str]) -> list[str]:
    """argparse would take a value such as the coordinate -122.3,37.8 for an option."""
    words: list[str] = []
    for word in arguments:
        if re.match(r"-(\.?\d|inf$)", word) and words and re.fullmatch(r"--[\w-]+", words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _solve(parser: ArgumentParser) -> None:
    """Find the best plan, with its certificates."""
    parser.add_argument("file", metavar="FILE", help="a network, in any format that bdam reads")
    parser.add_argument("--method", choices=METHODS, help="what is wanted (default best)")
    words = "write the result file; or, by the name, a .csv, .xlsx, .geojson, .gpkg or .graphml export, or a map"
    parser.add_argument("-o", "--output", metavar="RESULT", help=words)
    _add_plan_only(parser)
    _add_plot(parser, "the plan")
    _add_json(parser)
    add_network_options(parser)
    add_solver_options(parser)
    parser.add_argument("--checkpoint", metavar="DIR", help="save the search there, and go on from what it holds")
    parser.add_argument("--proof", metavar="PROOF", help="write a proof of the bounds, for verify")
    add = parser.add_argument_group("single methods").add_argument
    add("--alternatives", type=values.positive_count, metavar="N", help="milp-da: the most optima of H to compare")
    add("--selection-share", type=values.amount, metavar="SHARE", help="milp-da: the share of the time for that")
    add("--evaluations", type=values.positive_count, metavar="N", help="a metaheuristic: the number of plans to score")
    add("--rule", choices=RULES, help="a metaheuristic: the supply rule that it searches under")


def _verify(parser: ArgumentParser) -> None:
    """Check a result file, with code that the solvers do not share."""
    parser.add_argument("result", metavar="RESULT", help="a result file")
    parser.add_argument(
        "--search-time",
        type=values.amount,
        default=5,
        metavar="SECONDS",
        help="time for each exhaustive search that proves a bound again (default %(default)s)",
    )
    add = parser.add_argument_group("checking a proof").add_argument
    add("--proof", metavar="PROOF", help="the file that solve --proof wrote")
    add("--memory-limit", type=values.positive, metavar="GB", help="default: three quarters of the machine's memory")
    add("--threads", type=values.positive_count, metavar="N", help="default: every core")
    _add_json(parser)


def _evaluate(parser: ArgumentParser) -> None:
    """Score a plan of your own."""
    parser.add_argument("file", metavar="FILE", help="a network")
    parser.add_argument("plan", metavar="PLAN", help="a result file, or a file that holds only its plan object")
    parser.add_argument("--rule", choices=RULES, default="corridor", help="the supply rule (default %(default)s)")
    parser.add_argument("--seed", type=values.count, default=0, metavar="N", help="breaks the single-path rules' ties")
    _add_json(parser)
    add_network_options(parser)


def _generate(parser: ArgumentParser) -> None:
    """Write a grid of one of the benchmark families."""
    parser.add_argument("rows", type=values.positive_count, nargs="?", metavar="ROWS", help="rows of cells")
    parser.add_argument("cols", type=values.positive_count, nargs="?", metavar="COLS", help="columns of cells")
    parser.add_argument("--seed", type=values.count, metavar="N", help="draws the diagonals (default 0)")
    parser.add_argument("--benchmark", type=values.positive_count, metavar="N", help="benchmark instance 1 to 36")
    parser.add_argument("--fitted", type=values.positive_count, metavar="N", help="fitted instance 1 to 36")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the instance file to write")
    add_network_options(parser, reads=False)


def _inspect(parser: ArgumentParser) -> None:
    """Say what bdam understands of a network file."""
    parser.add_argument("file", metavar="FILE", help="a network; it needs no source, target or budget yet")
    _add_json(parser)
    add_network_options(parser)


def _plot(parser: ArgumentParser) -> None:
    """Draw a result as a map: a picture, or a web page."""
    parser.add_argument("result", metavar="RESULT", help="a result file")
    parser.add_argument("-o", "--output", required=True, metavar="PICTURE", help="a .png, .svg, .pdf or .html file")
    _add_page(parser)


def _curve(parser: ArgumentParser) -> None:
    """Find the best plan for each edge budget from 0 up."""
    parser.add_argument("file", metavar="FILE", help="a network")
    parser.add_argument("--max-edge-budget", type=values.count, required=True, metavar="N", help="the last budget")
    parser.add_argument("--method", choices=METHODS, help="as in solve (default best); anchor ignores supply")
    _add_table(parser, "CURVE")
    _add_plot(parser, "the curve")
    parser.add_argument("--results", metavar="FOLDER", help="write a result file for each budget, to verify or plot")
    _add_json(parser)
    add_network_options(parser)
    add_solver_options(parser)


def _rank(parser: ArgumentParser) -> None:
    """List the links that matter, alone and within the budget, each with its plan B."""
    parser.add_argument("--top", type=values.positive_count, metavar="N", help="list only the first N")
    _add_question(parser, "the ranked links")


def _harden(parser: ArgumentParser) -> None:
    """Choose the links to protect so that the worst plan hurts least."""
    words = "the most that the protected links may cost (1 each, or see --harden-cost-column)"
    parser.add_argument("--harden-budget", type=values.amount, required=True, metavar="COST", help=words)
    _add_question(parser, "the choice and the worst plan that is left")


def _tradeoff(parser: ArgumentParser) -> None:
    """Find what each further share of a supply budget buys: every efficient pair of supply cost and H."""
    _add_question(parser, "H against the supply cost")


def _cheapest(parser: ArgumentParser) -> None:
    """Find the least spending on destroyed edges with which a supplied plan reaches a required H."""
    words = "the H to reach; or a rise such as +10%%; or inf for the cheapest cut"
    parser.add_argument("--at-least", type=values.length_or_rise, required=True, metavar="LENGTH", help=words)
    _add_question(parser, "the plan")


def _export(parser: ArgumentParser) -> None:
    """Write a network, a result or the anchor's MILP for other tools."""
    parser.add_argument("file", metavar="FILE_OR_RESULT", help="a network or a result file")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the file to write")
    parser.add_argument("--to", choices=list(EXPORT_FORMATS), help="the format to write (default: by OUT's name)")
    _add_plan_only(parser)
    _add_columns(parser)
    add_network_options(parser)


def _sample(parser: ArgumentParser) -> None:
    """Write the road network of an invented town, to try bdam on."""
    parser.add_argument("folder", nargs="?", default=".", metavar="FOLDER", help="default: the current one")


def _warm(parser: ArgumentParser) -> None:
    """Compile every kernel now, so that no solve has to."""


def _add_question(parser: ArgumentParser, drawn: str) -> None:
    parser.add_argument("file", metavar="FILE", help="a network")
    _add_table(parser, "OUT")
    _add_plot(parser, drawn)
    _add_json(parser)
    add_network_options(parser)
    add_solver_options(parser)


def _add_table(parser: ArgumentParser, metavar: str) -> None:
    words = "write the JSON document; or, by the name, a .csv, .tsv, .xlsx, .geojson or .gpkg table, or an .html map"
    parser.add_argument("-o", "--output", metavar=metavar, help=words)


def _add_plot(parser: ArgumentParser, drawn: str) -> None:
    parser.add_argument("--plot", metavar="PICTURE", help=f"draw {drawn}, to a .png, .svg, .pdf or .html file")
    _add_page(parser)


def _add_page(parser: ArgumentParser) -> None:
    words = "a background for an .html map, loaded from this address with {z}, {x} and {y} (default: none)"
    parser.add_argument("--tiles", metavar="URL", help=words)
    _add_columns(parser)


def _add_columns(parser: ArgumentParser) -> None:
    words = "the file's columns that an .html map shows (default: names, ends and lengths alone)"
    parser.add_argument("--columns", metavar="A,B|all", help=words)


def _add_plan_only(parser: ArgumentParser) -> None:
    parser.add_argument("--plan-only", action="store_true", help="export just the plan's edges and wards")


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document, and nothing else")


COMMANDS: dict[str, Callable[[ArgumentParser], None]] = {
    "inspect": _inspect,
    "solve": _solve,
    "verify": _verify,
    "plot": _plot,
    "curve": _curve,
    "rank": _rank,
    "harden": _harden,
    "tradeoff": _tradeoff,
    "cheapest": _cheapest,
    "evaluate": _evaluate,
    "export": _export,
    "generate": _generate,
    "sample": _sample,
    "warm": _warm,
}
