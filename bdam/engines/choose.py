"""Engines by name, and the order in which `auto` tries them."""

import importlib
from collections.abc import Iterator, Mapping

import numpy as np

from bdam.engines.incumbent import Contradiction, Incumbent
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
FEW_ITEMS = 6  # a plan of so few wards and edges suits paths on any network
SOME_ITEMS = 40  # and one of this many does, unless the lengths are coarse
COARSE = 12  # the most distinct lengths, or delays, whose sums are few enough for labels to shine
MILP_ITEMS = 12  # up to here paths beat the MILP by so much that it is given no time
LABEL_WIDTH = 35  # the most open nodes that labels can handle
LABEL_NODES = 20_000  # beyond this, even choosing an order is slow
MILP_ARCS = 50_000  # beyond this, the MILP hardly gets past its first LP


def make_engine(name: str) -> Engine:
    module, attribute = ENGINES[name]
    return getattr(importlib.import_module(module), attribute)()


def auto_order(network: Network) -> list[str]:
    """The engines that suit this network, best first. The MILP takes any network, so it comes last."""
    return list(dict.fromkeys(name for name, _ in _turns(network)))


def maximise(
    name: str, incumbent: Incumbent, limits: Limits, kept: Mapping[str, Engine] | None = None
) -> tuple[Engine, str | None]:
    """Run the named engine. Under `auto`, one that declines or gives up hands its plan and bound to the next.

    `kept` holds engines to use in place of new ones. Returns the last engine that ran, and the `stop` word of the limit
    that cut it short, if any did.
    """
    engines, last, out_of_memory = dict(kept or {}), None, False
    faulty: set[str] = set()
    for each, share in _turns(incumbent.network) if name == "auto" else [(name, 1.0)]:
        if each in faulty:
            continue
        engine = engines[each] = engines.get(each) or make_engine(each)
        incumbent.prover = each
        try:
            if not incumbent.certified:
                engine.maximise(incumbent, limits.share(share) if share < 1 else limits)
        except MemoryError:
            out_of_memory = True
            del engines[each]
        except Declined:
            if name != "auto":
                raise
            continue
        except Contradiction:
            faulty.add(each)
        finally:
            incumbent.prover = None
        last = engine
        if incumbent.certified:
            return engine, None
        if limits.expired():
            break
    return last or engine, limits.reason() or ("memory-limit" if out_of_memory else None)


def _turns(network: Network) -> Iterator[tuple[str, float]]:
    """Each engine, with its share of the time then left. The frontier is measured only once it matters."""
    items = _most_items(network)
    if network.node_count <= LABEL_NODES:
        coarse = all(len(np.unique(terms)) <= COARSE for terms in (network.length, network.edge_delay))
        if items <= (FEW_ITEMS if coarse else SOME_ITEMS):
            yield "paths", 0.5
        if _narrow(network):
            yield "labels", 1.0 if coarse else 0.4
    if items <= MILP_ITEMS or len(network.edge) > MILP_ARCS:
        yield "paths", 1.0
    else:
        yield "paths", 0.5
    yield "highs", 1.0


def _most_items(network: Network) -> int:
    """The most wards and edges that a plan can hold, of those that lengthen anything."""
    delayed = np.zeros(network.edge_count, bool)
    delayed[network.edge[network.edge_delay > 0]] = True
    spending = np.sort(network.cost[network.can_destroy & delayed]).cumsum()
    return int((spending <= network.spend_limit).sum()) + (network.ward_limit if network.ward_delay.any() else 0)


def _narrow(network: Network) -> bool:
    from bdam.engines.labels.strategy.order import frontier_width

    return frontier_width(network, network.shortest_length(network.everything())) <= LABEL_WIDTH
