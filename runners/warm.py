"""Compiling and loading kernels before the clock starts. `python -m runners.warm` compiles those of every method."""

from contextlib import suppress
from functools import cache

import bdam
from bdam.engines.choose import ENGINES, auto_order, make_engine
from bdam.engines.protocol import Declined
from bdam.methods.solve import METHODS
from bdam.model.instance import Instance
from bdam.scoring.network import Network

COMPILE_TIME = 1200.0  # seconds


def warm_for(instance: Instance, method: str, engine: str) -> None:
    """A user's method needs the referee's kernels alone."""
    if method not in METHODS:
        _warm_referee()
    elif method == "issod":
        _warm(method, "auto")
    else:
        _warm(method, auto_order(Network(instance))[0] if engine == "auto" else engine)


@cache
def _warm_referee() -> None:
    bdam.solve(bdam.grid(3, 3), lambda instance, seed, time_limit: bdam.Plan({"0_2": None, "2_1": None}, [0]))


@cache
def _warm(method: str, engine: str) -> None:
    """Tiny instances take nearly the same code as large ones. The first needs a repair, and so a search for F."""
    for instance in (bdam.grid(3, 3, seed=1), bdam.grid(2, 3, seed=1), bdam.grid(2, 3, seed=1, supply={})):
        with suppress(Declined):
            bdam.solve(instance, method, engine=engine, time_limit=COMPILE_TIME, evaluations=300, alternatives=2)
    if engine == "labels":
        make_engine("labels").warm()


def main() -> None:
    _warm_referee()
    for method in METHODS:
        for engine in ("auto", *ENGINES):
            _warm(method, engine)


if __name__ == "__main__":
    main()
