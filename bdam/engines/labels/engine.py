"""The label engine: one climb for each order that is worth trying, until one is not spoilt."""

from collections.abc import Generator
from contextlib import suppress
from importlib.metadata import version

import numpy as np

from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.acyclic import Acyclic, forward_part
from bdam.engines.labels.climb import Climb
from bdam.engines.labels.order import MOST_NODES, Shape
from bdam.engines.labels.question import Asker
from bdam.engines.labels.search import Pruning
from bdam.engines.labels.team import Expired, Team
from bdam.engines.limits import Limits
from bdam.engines.plateau import plateau
from bdam.engines.protocol import Declined
from bdam.scoring.network import Interdiction, Network

MOST_OPEN = 64  # nodes at once
MOST_DEGREE = 30  # arcs that enter one node from earlier ones


class LabelEngine:
    """`pruning` and `skip`, the number of best orders to pass over, let a proof be repeated another way."""

    name = "labels"

    def __init__(self, pruning: Pruning | None = None, skip: int = 0) -> None:
        self.pruning, self.skip = pruning or Pruning(), skip

    def build(self) -> str:
        return f"bdam {version('bdam')} labels, on Numba {version('numba')}"

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        network, team = incumbent.network, Team(limits)
        with suppress(Expired):
            graphs = forward_parts(network, incumbent.bound)[self.skip :]
            for graph in graphs:
                team.check(0)
                climb = Climb(Asker(graph, ceiling_of(network, incumbent.bound), team, self.pruning), incumbent)
                if (spoilt := climb.run()) is None:
                    return
                climb.tighten(spoilt)
                if climb.asker.unit:  # then the rounding is to blame, and another order would not help
                    return

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        return plateau(incumbent, limits)


def forward_parts(network: Network, bound: float) -> list[Acyclic]:
    """The network under each order that fits, best first. `bound` is at least the largest H.

    A node on no route as short as that is left out, which only drops more arcs.
    """
    shape = Shape(network, bound)
    if len(shape.nodes) > MOST_NODES:
        raise Declined(
            f"the label engine takes up to {MOST_NODES:,} nodes near the shortest route, and this network has "
            f"{len(shape.nodes):,}: use the engine paths or highs"
        )
    widths = [(order, shape.open_counts(order).max()) for order in shape.orders()]
    graphs = [forward_part(network, order) for order, width in widths if width <= MOST_OPEN]
    if not (graphs := [graph for graph in graphs if np.diff(graph.first).max() <= MOST_DEGREE]):
        raise Declined(
            f"the label engine needs an order with at most {MOST_OPEN} nodes open at once and {MOST_DEGREE} arcs into "
            f"each, and the narrowest found has {min(width for _, width in widths)} open: use the engine paths or highs"
        )
    return graphs


def ceiling_of(network: Network, bound: float) -> float:
    """A finite length that only a plan that leaves no route reaches. `bound` is at least the largest H."""
    slowest = network.length + network.ward_delay + np.nan_to_num(network.edge_delay, posinf=0.0)
    entering = np.zeros(network.node_count)
    np.maximum.at(entering, network.head, slowest)
    return 1.001 * min(bound, float(entering.sum())) or 1.0
