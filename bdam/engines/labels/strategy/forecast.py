"""Predicting the slack of a threshold, and how much effort the time and the memory allow."""

import math

from bdam.engines.labels.strategy.questions import PricedQuestion, Questions


class Forecast:
    """Slack falls in a straight line as the threshold rises. `last_effort` is that of the longest search so far."""

    def __init__(self, questions: Questions) -> None:
        graph, flow, tuning = questions.graph, questions.flow, questions.tuning
        self.tuning, self.team, self.per_ward, self.efforts = tuning, questions.team, flow.per_ward, questions.efforts
        self._priced_at, self._priced_slack = flow.bound, -min(tuning.flow_excess, 0.15 * graph.size)
        self.last_effort, self.pricing_effort = 0.0, 0.0
        self._speed = tuning.speed * self.team.executor.cores
        self.timed_out = False
        self.later = 0.0  # the seconds that later solves are expected to add, going on from a checkpoint
        self._patience = 1.0
        self._fitting = math.inf  # the effort of the largest search that is expected to fit in memory

    def go_on(self, cores: int, seconds: float) -> None:
        """After solves on that many cores for that long. One that is resumed past its time limit may be so again."""
        self._speed, self.later = self._speed * self.team.executor.cores / cores, 2 * seconds * self.timed_out
        self._fitting = math.inf

    def slack(self, threshold: float) -> float:
        return self._priced_slack + (self._priced_at - threshold) / self.per_ward

    def threshold(self, slack: float) -> float:
        return self._priced_at + (self._priced_slack - slack) * self.per_ward

    def affordable(self) -> float:
        """The effort that the time and the memory allow."""
        return min((self.team.limits.remaining() + self.later) * self._speed, self._fitting)

    def reach(self) -> float:
        """The most effort to stake on one search, which proves nothing until it ends."""
        done = max(self.last_effort, self.pricing_effort)
        hedged = self.last_effort * self.tuning.leap > self.tuning.unhedged * self.affordable() or self.later
        return min(
            self._patience * max(self.tuning.quick, self.tuning.leap * done),
            self.affordable() * (1 if hedged else self.tuning.unhedged),
        )

    def next_effort(self) -> float:
        """For a rung that cannot certify. The last takes most of the time that is left, and others leave it room."""
        most, reach = self.tuning.final_share * (self.affordable() - self.pricing_effort), self.reach()
        return most if most <= reach else min(reach / 2, max(most / self.tuning.leap, 3 * self.pricing_effort))

    def note_pricing(self, question: PricedQuestion) -> None:
        self._priced_at, self._priced_slack = question.threshold, max(question.slack, -self.tuning.flow_excess)
        self.pricing_effort = max(self.pricing_effort, question.pricing_effort())

    def note_pace(self, effort: float, seconds: float) -> None:
        """Searches have taken so many seconds in all for that effort."""
        if effort > self.tuning.quick / 3:
            self._speed = effort / seconds

    def note_overrun(self) -> None:
        """A search was out of reach. The next may be longer, so that one ends."""
        self._patience *= 1.3

    def note_overflow(self, effort: float) -> bool:
        """A search of about this effort ran out of memory. Says whether a smaller one is left that would gain much."""
        self._fitting = min(self._fitting, effort) / 3
        return self._fitting > max(self.last_effort, self.tuning.trifle / 100)
