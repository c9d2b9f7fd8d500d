"""Whose turn it is under `auto`. The network's structure says who starts, and from then on engines earn their time."""

import math
from dataclasses import dataclass

import numpy as np

from bdam import clock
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
STEADY, LOOKING_BACK = 0.6, 8  # progress is steady while the gap is below this part of that at an eighth of the time
PATIENCE = 4  # an engine that has brought nothing then waits so many times as long


@dataclass
class Contender:
    """An engine's next turn lasts `turn` seconds, and comes when no other is `due` sooner. The first is at `entry`."""

    name: str
    turn: float
    entry: float = 0.0
    share: float = 1 / 4
    spent: float = 0.0
    fruitless: bool = False

    def due(self, steady: bool = False) -> float:
        return (self.entry + self.spent / self.share) * (PATIENCE if steady and self.fruitless else 1)

    def lead(self) -> None:
        """It has lowered the bound between its turns."""
        self.share, self.fruitless = max(self.share, LEADERS_SHARE), False

    def note(self, seconds: float, *, closed: float, raised_value: bool, leads: bool) -> None:
        """Its bound has `closed` that part of the gap. A turn that brings nothing halves the share."""
        share = (
            LEADERS_SHARE + REWARD * closed if closed else max(self.share, 1 / 2) if raised_value else self.share / 2
        )
        self.share = max(share, LEADERS_SHARE if leads else LEAST_SHARE)
        self.fruitless = not (closed or raised_value or leads)
        self.spent, self.turn = self.spent + seconds, max(self.turn, (self.spent + seconds) / 2)


class Milp(Contender):
    """It begins afresh in each turn, so a turn gains only if it is longer than the last, and the lead earns nothing."""

    def due(self, steady: bool = False) -> float:
        return super().due(steady) + (self.turn / self.share if self.spent else 0.0)

    def fit(self, arcs: int) -> None:
        """Size the first turn for a model of so many arcs."""
        self.turn = max(2.0, arcs / MILP_ARCS_A_SECOND)
        self.entry = 12 + 2 * self.turn

    def note(self, seconds: float, *, closed: float, raised_value: bool, leads: bool) -> None:
        super().note(seconds, closed=closed, raised_value=raised_value, leads=False)
        self.share = self.share if closed > MILP_GAIN else min(self.share, MILP_SHARE)
        self.turn *= 2


class Course:
    """How the gap has fallen."""

    def __init__(self) -> None:
        self._began, self._gaps = clock.now(), [(0.0, math.inf)]

    def note(self, gap: float) -> None:
        if gap < self._gaps[-1][1]:
            self._gaps.append((clock.now() - self._began, gap))

    def is_steady(self) -> bool:
        then = (clock.now() - self._began) / LOOKING_BACK
        return self._gaps[-1][1] < STEADY * min(gap for seconds, gap in self._gaps.copy() if seconds <= then)


def contenders(network: Network) -> list[Contender]:
    """The engines that may suit this network, the most promising first."""
    if network.trips:
        return [Contender("demands", math.inf)]
    milp = Milp("highs", 0.0, share=MILP_SHARE, fruitless=True)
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
