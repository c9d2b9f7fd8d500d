"""Whose turn it is under `auto`. The network's structure says who starts, and from then on engines earn their time."""

import math
from dataclasses import dataclass

import numpy as np

from bdam.scoring.network import Network

# Tuned on grids, layered networks and roads, at limits of 10 to 300 s on two cores. No bound depends on them.
FEW_ITEMS = 6  # a plan of so few wards and edges suits paths on any network
COARSE = 12  # the most distinct lengths, or delays, whose sums are few enough for labels to start
LABEL_WIDTH = 35  # the most open nodes with which labels start
LABEL_NODES = 20_000  # beyond this, even choosing an order is slow
MILP_ARCS_A_SECOND = 1500  # in a shorter turn, the MILP hardly gets through its first rounds of cuts
LEAST_SHARE, MILP_SHARE, LEADERS_SHARE = 1 / 32, 1 / 8, 1 / 2
MILP_GAIN = 0.02  # of the gap: a MILP that closes less in a longer turn has stalled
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


class Milp(Contender):
    """It begins afresh in each turn, so a turn gains only if it is longer than the last, and the lead earns nothing."""

    def due(self) -> float:
        return super().due() + (self.turn / self.share if self.spent else 0.0)

    def fit(self, arcs: int) -> None:
        """Size the first turn for a model of so many arcs."""
        self.turn = max(2.0, arcs / MILP_ARCS_A_SECOND)
        self.entry = 12 + 2 * self.turn

    def note(self, seconds: float, *, closed: float, raised_value: bool, leads: bool) -> None:
        super().note(seconds, closed=closed, raised_value=raised_value, leads=False)
        self.share = self.share if closed > MILP_GAIN else min(self.share, MILP_SHARE)
        self.turn *= 2


def contenders(network: Network) -> list[Contender]:
    """The engines that may suit this network, the most promising first."""
    if network.trips:
        return [Contender("demands", math.inf)]
    milp = Milp("highs", 0.0, share=MILP_SHARE)
    milp.fit(len(network.edge))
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
