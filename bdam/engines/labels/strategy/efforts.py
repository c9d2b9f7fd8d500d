"""How many states a sweep takes, from its cap and its reserves, and how best to share a slack between the two ends."""

import math

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.core.acyclic import Acyclic

FIRST_EFFORT = 100  # for each node, of a survey with next to no cap, until one has been measured
AIDED_FROM, AIDED = 3e6, 0.72  # later sets of prices take a sweep's effort beyond that to this power
FREED = 0.55  # of the room that a sweep gains beyond its own side: as few states get there, only so much counts
OWN_SIDE = 0.42  # of the turns
STATIONS = np.linspace(0, 1, 48)  # shares of the turns, at which a profile is kept


class End:
    """What the last survey from one end has shown. It took `effort` at `cap`, and each ward more adds `digits` to that.

    At the stations, it had these `shares` of its states, and the other end's survey gave it these `reserves`.
    """

    def __init__(self, graph: Acyclic) -> None:
        self.cap, self.effort, self.measured = 0.0, float(FIRST_EFFORT * len(graph.node)), False
        self.digits = self.usual = (graph.most_open() + 3) / 14
        self.reserves, self.shares = [0.0] * len(STATIONS), _shares(1.0 * (STATIONS < OWN_SIDE))

    def survey_at(self, cap: Floats | float) -> Floats:
        return self.effort * 10 ** np.minimum(30, self.digits * (cap - self.cap))

    def cap_for(self, effort: float) -> float:
        return self.cap + math.log10(max(effort, 1) / self.effort) / self.digits

    def sweep_at(self, slack: float, caps: Floats, reserves: Floats) -> Floats:
        """For each of the caps, or each row of reserves."""
        room = slack - reserves
        allowed = np.minimum(room, caps[:, None]) + FREED * np.maximum(room - caps[:, None], 0) * (STATIONS > OWN_SIDE)
        effort = (self.survey_at(allowed) * self.shares).sum(axis=1)
        return np.minimum(effort, AIDED_FROM * (effort / AIDED_FROM) ** AIDED)

    def note(self, cap: float, effort: float, widths: Floats) -> None:
        """Efforts grow ever more slowly."""
        if self.measured and abs(cap - self.cap) * self.digits > 0.4:
            seen = math.log10(max(effort, 100) / self.effort) / (cap - self.cap)
            self.digits = (self.digits + min(max(0.9 * seen, 0.4 * self.usual), 1.2 * self.usual)) / 2
        self.cap, self.effort, self.measured, self.shares = cap, max(effort, 100), True, _shares(widths)


class Efforts:
    """What has been learnt of the searches in one order. It changes little from one question to the next."""

    def __init__(self, graph: Acyclic) -> None:
        self.ahead, self.behind = End(graph), End(graph)
        self.pools = graph.ward_limit > 0  # until a pool of wards and cost has let through a plan that breaks a budget
        self.wild_slack = math.inf  # at which a sweep from the target took far too long beyond its own side

    def runs_wild(self, slack: float) -> bool:
        return slack > self.wild_slack - 0.5

    def alone(self, slack: float, swept: float = 0.0) -> float:
        """The effort from the source, after a sweep from the target with that cap."""
        return float(self.ahead.sweep_at(slack, np.array([slack - swept]), np.array(self.ahead.reserves))[0])

    def shares(self, slack: float, swept: float = 0.0) -> tuple[float, float]:
        """The cap of the next sweep or survey from the target, or 0 for none, and the effort of all that is left.

        A larger survey can raise the reserve only where the last one's cap held it down.
        """
        ahead, behind, reserves = self.ahead, self.behind, np.array(self.ahead.reserves)
        caps = np.linspace(min(max(swept, behind.cap * self.runs_wild(slack)) + 0.1, slack), slack, 30)
        efforts: Floats
        if self.runs_wild(slack):
            raised = reserves + 0.6 * (caps[:, None] - behind.cap).clip(0) * (reserves > behind.cap - 0.05)
            efforts = behind.survey_at(caps) + ahead.sweep_at(slack, 0 * caps + slack - swept, raised)
        else:
            efforts = behind.sweep_at(slack, caps, np.array(behind.reserves)) + ahead.sweep_at(
                slack, slack - caps, reserves
            )
        alone = self.alone(slack, swept)
        return (float(caps[efforts.argmin()]), float(efforts.min())) if efforts.min() < 0.8 * alone else (0.0, alone)

    def effort(self, slack: float) -> float:
        return self.shares(slack)[1]

    def slack_for(self, effort: float) -> float:
        low, high = 0.0, 2 * max(self.ahead.cap_for(effort), 0) + 2 * max(self.behind.cap_for(effort), 0)
        for _ in range(8):
            low, high = ((low + high) / 2, high) if self.effort((low + high) / 2) <= effort else (low, (low + high) / 2)
        return low


def _shares(widths: Floats) -> list[float]:
    return ((widths + 1e-4 * widths.sum() + 1e-9) / (widths.sum() + 1e-9 * len(widths))).tolist()
