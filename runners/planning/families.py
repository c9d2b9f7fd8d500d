"""The families of generated instances. A key of the table is a key of a sweep's group, and a benchmark's option."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from bdam import examples
from bdam.errors import InputError
from bdam.model import grids
from bdam.model.instance import Instance
from bdam.model.layered import layered
from bdam.model.roads import roads
from runners.planning.config import listed, numbers


class Family(NamedTuple):
    """A member is a number, a name, or two numbers, as `written` says. A `seeded` family can be drawn again."""

    make: Callable[..., Instance]
    written: str
    seeded: bool
    about: str


FAMILIES = {
    "benchmark": Family(grids.benchmark, "NUMBERS", False, "benchmark grids, such as 16-21,24"),
    "fitted": Family(grids.fitted, "NUMBERS", True, "benchmark grids fitted to the paper's optima, such as 1-18"),
    "jittered": Family(grids.jittered, "NUMBERS", True, "benchmark grids with real-valued lengths, such as 1-18"),
    "layered": Family(layered, "SIZE-BUDGET", True, "layered grids, such as 10-20,15-40"),
    "frontier": Family(grids.frontier, "ROWSxCOLS", False, "frontier grids, such as 6x9,8x12"),
    "grids": Family(grids.grid, "ROWSxCOLS", True, "grids of any size, such as 5x10"),
    "roads": Family(roads, "NUMBERS", True, "road-like networks by their nodes, such as 3000,10000"),
    "examples": Family(examples.load, "NAMES", False, "the paper's examples, such as fig1"),
}
SEEDED = [name for name, family in FAMILIES.items() if family.seeded]
PAIRS = {"SIZE-BUDGET": r"(\d+)-(\d+)", "ROWSxCOLS": r"(\d+)[x×](\d+)"}


def members(name: str, chosen: Any, seeds: Sequence[int] = ()) -> Iterator[Instance]:
    """The chosen members, each under every seed. Without seeds, each has its own."""
    family = FAMILIES[name]
    for member in numbers(chosen, name) if family.written == "NUMBERS" else listed(chosen):
        arguments = _pair(member, family) if family.written in PAIRS else [member]
        if seeds and family.seeded:
            yield from (family.make(*arguments, seed=seed) for seed in seeds)
        else:
            yield family.make(*arguments)


def _pair(member: Any, family: Family) -> list[int]:
    if not (match := re.fullmatch(PAIRS[family.written], str(member))):
        raise InputError(f"{member!r} is not {family.written}, which is how to name {family.about}")
    return [int(number) for number in match.groups()]
