"""Whose turn it is under `auto`. The network's structure says who starts, and from then on engines earn their time."""

from dataclasses import dataclass

import numpy as np

from bdam.scoring.network import Network

# Tuned on grids, layered networks and roads, at limits of 10 to 300 s on two cores. No bound depends on them.
FEW_ITEMS = 6  # a plan of so few wards and edges suits paths on any network
COARSE = 12  # the most distinct lengths, or delays, whose sums are few enough for labels to start
LABEL_WIDTH = 35  # the most open nodes with which labels start
LABEL_NODES = 20_000  # beyond this, even choosing an order is slow
MILP_ARCS_A_SECOND = 2000  # in a shorter turn, the MILP hardly gets past its first LP
LEAST_SHARE, LEADERS_SHARE = 1 / 32, 1 / 2
REWARD = 5  # added to the share of an engine that would close the whole gap in one turn


@dataclass
class Contender:
    """An engine's next turn lasts `turn` seconds, and comes when no other is `due` sooner. The first is at `entry`."""

    name: str
    turn: float
    entry: float = 0.0
    share: float = 1 / 4
    spent: float = 0.0

    def due(self) -> float:
        return self.entry + self.spent / self.share

    def note(self, seconds: float, *, closed: float, raised_value: bool, leads: bool) -> None:
        """Its bound has `closed` that part of the gap. A turn that brings nothing halves the share."""
        share = (
            LEADERS_SHARE + REWARD * closed if closed else max(self.share, 1 / 2) if raised_value else self.share / 2
        )
        self.share = max(share, LEADERS_SHARE if leads else LEAST_SHARE)
        self.spent, self.turn = self.spent + seconds, max(self.turn, (self.spent + seconds) / 2)


def contenders(network: Network) -> list[Contender]:
    """The engines that may suit this network, the most promising first."""
    milp_turn = max(2.0, len(network.edge) / MILP_ARCS_A_SECOND)
    milp = Contender("highs", milp_turn, entry=8 * milp_turn, share=1 / 8)
    if network.node_count > LABEL_NODES:
        return [Contender("paths", 1.0), milp]
    if _suits_labels(network):
        return [Contender("labels", 2.0), Contender("paths", 0.3, entry=5.0, share=1 / 8), milp]
    return [Contender("paths", 1.0), Contender("labels", 4.0, entry=2.0), milp]


def _suits_labels(network: Network) -> bool:
    """Many items, few different lengths, and a narrow frontier."""
    delayed = np.zeros(network.edge_count, bool)
    delayed[network.edge[network.edge_delay > 0]] = True
    spending = np.sort(network.cost[network.can_destroy & delayed]).cumsum()
    items = (spending <= network.spend_limit).sum() + (network.ward_limit if network.ward_delay.any() else 0)
    if items <= FEW_ITEMS or any(len(np.unique(terms)) > COARSE for terms in (network.length, network.edge_delay)):
        return False
    from bdam.engines.labels.strategy.order import frontier_width

    return frontier_width(network, network.shortest_length(network.everything())) <= LABEL_WIDTH
