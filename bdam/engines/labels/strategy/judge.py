"""Handing plans to the referee, and mending the order when it is spoilt."""

from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.strategy.mending import Mender
from bdam.engines.labels.strategy.questions import Questioner
from bdam.scoring.network import Interdiction


class Judge:
    """A plan is *spoilt* if it beats the incumbent on the forward arcs, and not on the whole network.

    `floor` is the highest threshold at which a whole search ended with spoilt plans alone, and so settled nothing.
    """

    def __init__(self, questioner: Questioner, incumbent: Incumbent) -> None:
        self.questioner, self.incumbent, self.floor = questioner, incumbent, 0.0
        self._mender = Mender(incumbent.network, questioner.tuning)

    def least(self) -> float:
        """The least threshold at which a plan would be news."""
        return min(self.incumbent.least_better(), self.questioner.ceiling)

    def top(self) -> float:
        return min(self.incumbent.bound, self.questioner.ceiling)

    def worth_asking(self, threshold: float) -> float:
        """The nearest threshold between the least and the bound that lies just under a value that H can take."""
        return max(self.incumbent.steps.up_to(min(threshold, self.top())), self.least())

    def follow_flow(self) -> None:
        """Mend the first order before any plan has been sought in it."""
        if self._can_mend() and (graph := self._mender.follow_flow(self.questioner, self.incumbent.bound)):
            self.questioner.use(graph)

    def _can_mend(self, decisive: bool = False) -> bool:
        """Mending gives up the second places of nodes, so it waits until they have failed."""
        return self._mender.mends < self.questioner.tuning.mends and (decisive or self.questioner.graph.arc.min() >= 0)

    def take(self, plans: list[Interdiction], *, decisive: bool) -> bool:
        """Say whether that raised the least threshold or mended the order.

        A whole search's plans are `decisive`, since it would only find them again. A beam's may not matter in the end.
        """
        incumbent, questioner, mender, before = self.incumbent, self.questioner, self._mender, self.least()
        graph, tuning, allowed = questioner.graph, questioner.tuning, list(filter(incumbent.network.allows, plans))
        for plan in allowed:
            incumbent.offer(plan)
        for plan in plans[:2] if questioner.typical_arc else []:
            mender.note(plan, tuning.use_spread * questioner.typical_arc)
        spoilt = [plan for plan in allowed if graph.length_under(plan) >= self.least() and not incumbent.certified]
        if spoilt and self._can_mend(decisive):
            mended = mender.mend(graph, spoilt, self.least(), incumbent.bound, tuning.mending_attempts[decisive])
            if max(map(mended.length_under, spoilt)) < (
                self.least() if decisive else max(map(graph.length_under, spoilt))
            ):
                questioner.use(mended)
                return True
        return self.least() > before
