"""The options that several commands share, and the keywords that they become."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

from bdam.cli import values
from bdam.errors import InputError
from bdam.formats.options import KEYWORDS, OF_TRIPS, flag_of

METHODS = ("best", "anchor", "milp-da", "issod", "genetic", "annealing", "random")
ENGINES = ("auto", "cbc", "demands", "highs", "labels", "paths")
RULES = ("corridor", "single-path", "single-path-priced")
TIME_LIMIT = 60.0

SOLVE_KEYWORDS = (
    "method", "engine", "memory_limit", "threads", "seed", "alternatives", "selection_share", "evaluations", "rule",
    "checkpoint", "proof",
)  # fmt: skip


def add_network_options(parser: ArgumentParser, *, reads: bool = True) -> None:
    add = parser.add_argument_group("the problem (these override the file)").add_argument
    add("--source", action="append", metavar="NODE", help="where the attacker starts; repeat it for any of several")
    add("--target", action="append", metavar="NODE", help="where the attacker wants to go; repeatable too")
    add("--demand", metavar="FILE", help="a table of trips, in place of --source; H is then the length added to them")
    add(
        "--give-up",
        type=values.amount_or_infinity,
        metavar="LENGTH",
        help="a trip that would grow by more than this is not made, and counts for this much",
    )
    add("--edge-budget", type=values.amount, metavar="COST", help="the most that destroyed edges may cost (1 each)")
    add("--node-budget", type=values.count, metavar="N", help="the most wards")
    add("--supply", type=values.supply_node, action="append", metavar="NODE:CAPACITY", help="a supply node; repeatable")
    add("--supply-budget", type=values.amount, metavar="COST", help="the most that all supply routes may add up to")
    add("--supply-reach", type=values.amount, metavar="LENGTH", help="the longest that one supply route may be")
    add("--protect", action="append", metavar="NODE", help="one more node that cannot be a ward; repeatable")
    add("--protect-edges", action="append", metavar="COLUMN=VALUE", help="edges that cannot be destroyed; repeatable")
    add("--protect-near", type=values.amount, metavar="LENGTH", help="protect all this near to a source or a target")
    add(
        "--protect-connectors",
        action=BooleanOptionalAction,
        help="edges that touch a zone cannot be destroyed (the default, except in a file that bdam wrote)",
    )
    add("--cross-zones", action="store_const", const=True, help="a route may pass through a zone or a centroid")
    add("--closed", action="append", metavar="COLUMN=VALUE", help="edges that are not there, or 'none'; repeatable")
    add("--group", metavar="streets|COLUMN", help="destroy as one each arc and its opposite, or edges of equal value")
    add(
        "--g1",
        type=values.amount_or_infinity,
        help="a ward lengthens each arc into it by this share; inf bars the way (default 0.5)",
    )
    add("--ward-delay", type=values.amount, metavar="LENGTH", help="a ward adds this to each arc into it instead")
    add("--g2", type=values.amount_or_infinity, help="g1 for a destroyed edge; inf removes it (default 0.5)")
    add("--w", type=values.amount, help="the weight of the supply cost in F (default 0.001)")
    add("--length", metavar="ATTRIBUTE|hops|haversine|geometry", help="where the edges' lengths come from")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--directed", action="store_const", const=True, help="each edge is one-way")
    add("--undirected", action="store_const", const=False, dest="directed", help="each edge or arc is two-way")
    if not reads:
        parser.add_argument("--format", help="the format to write (default: by the file's name)")
        return
    add = parser.add_argument_group("reading the file").add_argument
    add("--format", help="the file's format (default: by its name and content)")
    add_for_trips = parser.add_argument_group("reading the table of trips").add_argument
    for keyword, offer in KEYWORDS.items():
        if offer:
            (add_for_trips if keyword in OF_TRIPS else add)(flag_of(keyword), **offer)


def add_solver_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the solver").add_argument
    add("--engine", choices=ENGINES, help="how H is maximised (default auto)")
    add(
        "--time-limit",
        type=values.positive,
        default=TIME_LIMIT,
        metavar="SECONDS",
        help="wall time for the whole command (default %(default)g)",
    )
    add("--memory-limit", type=values.positive, metavar="GB", help="default: three quarters of the machine's memory")
    add("--threads", type=values.positive_count, metavar="N", help="default: every core")
    add("--seed", type=values.count, metavar="N", help="default 0")
    add("-q", "--quiet", action="store_true", help="show no progress")


def network_keywords(options: Namespace) -> dict[str, Any]:
    """What the user gave, as `bdam.read` takes it."""
    given = _given(options, tuple(KEYWORDS))
    given |= {end: given[end][0] for end in ("source", "target") if len(given.get(end, ())) == 1}
    if "supply" in given:
        supply: dict[str, int] = {}
        for node, capacity in given["supply"]:
            if supply.setdefault(node, capacity) != capacity:
                raise InputError(f"--supply gives {node!r} two capacities, {supply[node]} and {capacity}")
        given["supply"] = supply
    return given


def solve_keywords(options: Namespace) -> dict[str, Any]:
    """What the user gave, as `bdam.solve` takes it. The time limit is left out, since some of it is spent by then."""
    return _given(options, SOLVE_KEYWORDS)


def _given(options: Namespace, keywords: tuple[str, ...]) -> dict[str, Any]:
    return {keyword: value for keyword in keywords if (value := getattr(options, keyword, None)) is not None}
