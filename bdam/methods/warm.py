"""Compiling kernels, or loading them from the cache, ahead of a solve. Tiny instances take the code of large ones."""

import json
import math
import random
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from bdam.engines.choose import DEMANDS, ENGINES, make_engine
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.methods.cold import OBJECTIVE, ColdStart
from bdam.methods.options import OF_EXACT
from bdam.methods.solve import solve
from bdam.model.demands import Demands
from bdam.model.documents import result_text
from bdam.model.grids import grid
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.objective.annealing import polish
from bdam.objective.closure import close
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Network
from bdam.scoring.referee import RULES, evaluate
from bdam.verification.bounds import Effort
from bdam.verification.proofs.file import ProofFile, read_proof
from bdam.verification.proofs.kinds import proved_bound
from bdam.verification.proofs.means import Means
from bdam.verification.roads import Roads
from bdam.verification.verify import verify

SECONDS = 600.0  # for each tiny solve, which ends long before


def warm(method: str | None = None, engine: str | None = None) -> None:
    """For one method on one engine, or with neither for everything. A second call costs nothing."""
    ColdStart.allowance = 0
    _referee()
    if method not in OF_EXACT:
        _metaheuristics()
    if method in (None, *OF_EXACT):
        for name in ENGINES if engine in (None, "auto") else [str(engine)]:
            _engine(name)
    if method in (None, "best"):
        _search_for_f("paths")
        if engine in (None, "auto", "labels"):
            _search_for_f("labels")


def warm_for(instance: Instance, method: str, engine: str) -> None:
    """For one solve. With demands, it needs none of the kernels for one route."""
    if not instance.demands:
        return warm(method, engine)
    ColdStart.allowance = 0
    _trips()
    return _engine("demands" if engine == "auto" else engine)


def stage(name: str) -> None:
    ColdStart.allowance = 0
    STAGES[name]()


@cache
def _trips() -> None:
    trips = Demands(["0_0", "1_0"], ["2_2", "0_2"], [1.0, 2.0])
    solve(Instance(edges=grid(3, 3, seed=1).edges, demands=trips, edge_budget=2), time_limit=SECONDS)


@cache
def _referee() -> None:
    for rule in RULES:
        evaluate(grid(3, 3), Plan({"0_2": None, "2_1": None}, [0]), rule)


@cache
def _metaheuristics() -> None:
    solve(grid(3, 3, seed=1), "issod", evaluations=300, time_limit=SECONDS)


@cache
def _engine(name: str) -> None:
    make_engine(name).warm()


def _objective() -> None:
    """The kernels of the search for F that belong to no engine."""
    network = Network(grid(3, 3, seed=1))
    incumbent = SuppliedIncumbent(network, network.shortest_length(network.everything()))
    polish(incumbent, incumbent.best, random.Random(0), Limits(), patience=1)
    close(incumbent, incumbent.prices(), math.inf, np.full((1, 1), -1, np.int32), Team(Limits()), math.inf)


@cache
def _search_for_f(engine: str) -> None:
    """The anchor of the first needs a repair, and so a search."""
    for instance in (grid(3, 3, seed=1), grid(2, 3, seed=1)):
        solve(instance, "best", engine=engine, alternatives=2, time_limit=SECONDS)


def _checker() -> None:
    """A proof that has lost its prices needs a wide search, and any proof may ask for one from the target too."""
    proved_bound(*_proof(grid(3, 3, seed=1), "paths"), Means())
    roads, proof = _proof(grid(4, 4, seed=1), "labels")
    bare = proof.arrays | {"drop": 0 * proof.arrays["drop"], "cap": np.ones_like(proof.arrays["node"])}
    for exact in (False, True):
        proved_bound(roads, replace(proof, arrays=bare | {"exact": np.array([exact])}), Means())
    with tempfile.TemporaryDirectory() as folder:
        result = solve(grid(3, 3, seed=1), engine="labels", proof=Path(folder, "proof"), time_limit=SECONDS)
        verify(json.loads(result_text(result)), Effort(SECONDS, read_proof(Path(folder, "proof"))))


def _proof(instance: Instance, engine: str) -> tuple[Roads, ProofFile]:
    with tempfile.TemporaryDirectory() as folder:
        solve(instance, "anchor", engine=engine, proof=Path(folder, "proof"), time_limit=SECONDS)
        return Roads(instance), read_proof(Path(folder, "proof"))


# The longest come first, so that cores finish together. The last three use the kernels of those before them.
STAGES: dict[str, Callable[[], None]] = {
    **{f"the engine {name}": partial(_engine, name) for name in ("labels", "paths", *DEMANDS)},
    OBJECTIVE: _objective,
    "the metaheuristics": _metaheuristics,
    "the referee": _referee,
    "the checker of proofs": _checker,
    "the search for F": warm,
    "the scoring of trips": _trips,
}
