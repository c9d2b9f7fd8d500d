"""Compiling and loading kernels before the clock starts. `python -m runners.warm` compiles those of every method."""

from contextlib import suppress
from functools import cache

import bdam
from bdam.engines.choose import ENGINES, auto_order
from bdam.engines.limits import Limits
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
        _warm_wide_search()


@cache
def _warm_wide_search() -> None:
    """Only a search with thousands of states looks back from the target, splits its layers and fits new prices."""
    from bdam.engines.labels.engine import ceiling_of, forward_parts  # other engines need not load these
    from bdam.engines.labels.prices import TICKS
    from bdam.engines.labels.question import Asker
    from bdam.engines.labels.search import Pruning, Search
    from bdam.engines.labels.team import Team

    network = Network(bdam.grid(6, 4, seed=1))
    bound = network.shortest_length(network.everything())
    asker = Asker(forward_parts(network, bound)[0], ceiling_of(network, bound), Team(Limits(threads=1)), Pruning())
    relaxation, wards = asker.pose(0.95 * asker.flow.bound).relaxation, network.ward_limit + 6
    assert relaxation
    search = Search(relaxation, wards, wards * TICKS, asker.pruning)
    search.look_back(10)
    search.forward(4000, beam=True)


def main() -> None:
    _warm_referee()
    for method in METHODS:
        for engine in ("auto", *ENGINES):
            _warm(method, engine)


if __name__ == "__main__":
    main()
