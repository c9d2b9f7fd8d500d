"""Engines by name, and `auto`, under which they share one incumbent."""

import importlib
import math
from collections.abc import Mapping
from functools import cache

from bdam.engines.contest import Contest
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined, Engine
from bdam.engines.schedule import Contender, contenders
from bdam.model.instance import Instance
from bdam.scoring.network import Network

# Each is imported on first use, so that a solve loads one solver only.
ENGINES = {
    "cbc": ("bdam.engines.milp.cbc", "CbcEngine"),
    "highs": ("bdam.engines.milp.highs", "HighsEngine"),
    "labels": ("bdam.engines.labels.engine", "LabelEngine"),
    "paths": ("bdam.engines.paths.engine", "PathEngine"),
}
DEMANDS = {"demands": ("bdam.engines.demands.engine", "DemandEngine")}  # it takes demands, and nothing else
ONE_ROUTE = ("labels", "paths")  # these take no demands


def check_engine(name: str, instance: Instance) -> None:
    """Raise Declined if the engine is for the other kind of problem."""
    if instance.demands and name in ONE_ROUTE:
        raise Declined(f"the engine {name} is for one route, and cannot take demands: use auto, highs or cbc")
    if name in DEMANDS and not instance.demands:
        raise Declined(f"the engine {name} needs demands: for one route use auto")


def make_engine(name: str) -> Engine:
    module, attribute = (ENGINES | DEMANDS)[name]
    return getattr(importlib.import_module(module), attribute)()


def auto_order(network: Network) -> list[str]:
    """The engines that `auto` may use on this network, in the order of their first turns."""
    return [each.name for each in contenders(network)]


def maximise(
    name: str, incumbent: Incumbent, limits: Limits, kept: Mapping[str, Engine] | None = None
) -> tuple[Engine, str | None]:
    """Run the named engine. Under `auto`, one that declines, gives up or is contradicted leaves the time to the others.

    `kept` holds engines to use in place of new ones. Returns the engine that last lowered the bound, and the `stop`
    word of the limit that cut the work short, if any did.
    """
    check_engine(name, incumbent.network.instance)
    left = contenders(incumbent.network) if name == "auto" else [Contender(name, math.inf)]
    engine = cache(lambda each: (kept or {}).get(each) or make_engine(each))
    contest = Contest(left, engine, incumbent, limits, may_decline=name == "auto")
    contest.run()
    return engine(contest.credited), None if incumbent.certified else limits.reason() or contest.reason
