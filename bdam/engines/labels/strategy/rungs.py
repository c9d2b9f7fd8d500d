"""The thresholds that are worth asking about, between the best plan and the bound."""

from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions


class Rungs:
    """`floor` is the highest threshold at which a whole search found plans, but none that the referee found better.

    Some of those plans may have `overspent` the edge budget. The `waiting` rung has been priced and is not yet settled.
    """

    def __init__(self, questions: Questions, incumbent: Incumbent) -> None:
        self.questions, self.incumbent = questions, incumbent
        self.floor, self.overspent = 0.0, False
        self.waiting: PricedQuestion | None = None
        self._lowest_then = 0.0

    def least(self) -> float:
        """The least threshold at which a plan would be news. To refute it is to certify."""
        return min(self.incumbent.least_better(), self.questions.ceiling)

    def top(self) -> float:
        return min(self.incumbent.bound, self.questions.ceiling)

    def worth_asking(self, threshold: float) -> float:
        """The nearest threshold between the least and the bound that lies just under a value that H can take."""
        return max(self.incumbent.steps.up_to(min(threshold, self.top())), self.least())

    def lowest(self) -> float:
        """The lowest rung: the one that certifies, or else halfway from the floor to the bound."""
        return self.worth_asking((self.floor + self.top()) / 2 if self._floored() else 0)

    def any_left(self, per_ward: float) -> bool:
        """Where no rung can certify, they end once the bound is near the floor."""
        near = self._floored() and self.top() - self.floor < max(0.1 * per_ward, 1e-4 * self.top())
        return not self.incumbent.certified and not near and self.floor < self.questions.ceiling

    def put(self, rung: PricedQuestion) -> None:
        self.waiting, self._lowest_then = rung, self.lowest()

    def next(self) -> PricedQuestion | None:
        """The rung that waits, unless it is overtaken by a bound or, before its search has begun, by a plan."""
        if rung := self.waiting:
            fresh = rung.graph is self.questions.graph and self.lowest() == self._lowest_then
            useful = not rung.refuted and self.lowest() <= rung.threshold <= max(self.top(), self.lowest())
            self.waiting = rung if useful and (fresh or rung.effort) else None
        return self.waiting

    def _floored(self) -> bool:
        return self.floor >= self.incumbent.least_better()
