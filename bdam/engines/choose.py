"""Engines by name, and the order in which `auto` tries them."""

import importlib
from collections.abc import Mapping

from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined, Engine
from bdam.scoring.network import Network

# Each is imported on first use, so that a solve loads one solver only.
ENGINES = {
    "cbc": ("bdam.engines.milp.cbc", "CbcEngine"),
    "highs": ("bdam.engines.milp.highs", "HighsEngine"),
    "labels": ("bdam.engines.labels.engine", "LabelEngine"),
    "paths": ("bdam.engines.paths.engine", "PathEngine"),
}


def make_engine(name: str) -> Engine:
    module, attribute = ENGINES[name]
    return getattr(importlib.import_module(module), attribute)()


def auto_order(network: Network) -> list[str]:
    """The engines that suit this network, best first. The MILP takes any network, so it comes last."""
    return ["highs"]


def maximise(
    name: str, incumbent: Incumbent, limits: Limits, kept: Mapping[str, Engine] | None = None
) -> tuple[Engine, str | None]:
    """Run the named engine. Under `auto`, one that declines or gives up hands its plan and bound to the next.

    Returns the last engine that ran, and the `stop` word of the limit that cut it short, if any did.
    """
    names = auto_order(incumbent.network) if name == "auto" else [name]
    for engine in ((kept or {}).get(each) or make_engine(each) for each in names):
        try:
            if not incumbent.certified:
                engine.maximise(incumbent, limits)
            reason = limits.reason()
        except MemoryError:
            reason = "memory-limit"
        except Declined:
            if engine.name == names[-1]:
                raise
            continue
        if incumbent.certified:
            return engine, None
        if limits.expired():
            break
    return engine, reason
