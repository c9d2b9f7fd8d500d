"""Predicting the slack of a threshold, and the effort of a search with that slack, from the last of each."""

import math

from bdam.engines.labels.strategy.questions import PricedQuestion, Questions


class Forecast:
    """Slack falls in a straight line as the threshold rises, and each ward of slack multiplies the effort."""

    def __init__(self, questions: Questions) -> None:
        graph, flow, tuning = questions.graph, questions.flow, questions.tuning
        self.tuning, self.team, self.per_ward = tuning, questions.team, flow.per_ward
        self._priced_at, self._priced_slack = flow.bound, -min(tuning.flow_excess, 0.15 * graph.size)
        self._last_slack, self.last_effort = 0.0, 50.0 * len(graph.node)
        self._digits = self._most_digits = (graph.most_open() + 3) / 14  # that a ward of slack adds to the effort
        self._speed = tuning.speed * self.team.executor.cores
        self.timed_out = False
        self.later = 0.0  # the seconds that later solves are expected to add, going on from a checkpoint
        self._pricing_seconds, self._patience = 0.0, tuning.patience
        self._room = math.inf  # the effort of the largest search that is expected to fit in memory
        self._overflow = math.inf  # the least slack at which one did not

    def go_on(self, cores: int, seconds: float) -> None:
        """After solves on that many cores for that long. One that is resumed past its time limit may be so again."""
        self._speed, self.later = self._speed * self.team.executor.cores / cores, 2 * seconds * self.timed_out
        self._room = self._overflow = math.inf

    def slack(self, threshold: float) -> float:
        return self._priced_slack + (self._priced_at - threshold) / self.per_ward

    def threshold(self, slack: float) -> float:
        return self._priced_at + (self._priced_slack - slack) * self.per_ward

    def effort(self, slack: float) -> float:
        return self.last_effort * 10 ** min(30, self._digits * (slack - self._last_slack))

    def slack_for(self, effort: float) -> float:
        return self._last_slack + math.log10(max(effort, 1) / self.last_effort) / self._digits

    def affordable(self) -> float:
        """The effort that the time allows."""
        return (self.team.limits.remaining() + self.later) * self._speed

    def pricing_effort(self) -> float:
        """The states that could have been searched during the last pricing."""
        return self._pricing_seconds * self._speed

    def fitting(self) -> float:
        """The effort that the memory allows."""
        return min(self._room, self.effort(self._overflow - self.tuning.retreat))

    def next_effort(self) -> float:
        """The last rung takes most of the time that is left, and the one before it leaves room for that.

        A search that is far shorter than its pricing would waste that.
        """
        tuning, last = self.tuning, self.last_effort
        most = min(tuning.final_share * (self.affordable() - self.pricing_effort()), self.fitting())
        if most <= tuning.leap * last:
            return most
        least = max(tuning.first_rung, tuning.pricing_worth * self.pricing_effort())
        return min(most, max(least, min(tuning.rung_growth * last, most / tuning.rung_growth)))

    def most_effort(self, slack: float) -> float:
        """Past this a search is dropped. Before any has ended, the forecast may be out by orders of magnitude."""
        risked = math.inf if self._last_slack else max(self.tuning.quick, self.tuning.gamble * self.affordable())
        return max(self._patience, min(self.tuning.leap * self.effort(slack), risked))

    def note_pricing(self, question: PricedQuestion, seconds: float) -> None:
        self._priced_at, self._priced_slack = question.threshold, max(question.slack, -self.tuning.flow_excess)
        self._pricing_seconds = seconds

    def note_search(self, question: PricedQuestion, seconds: float) -> None:
        effort, rise, telling = max(question.effort, 1), question.slack - self._last_slack, self.tuning.first_rung / 4
        if self.last_effort > telling and rise > 0.4 and question.refuted:
            seen = math.log10(effort / self.last_effort) / rise
            self._digits = min(max(seen, 0.4 * self._most_digits), self._most_digits)
        if question.slack > 0:
            self._last_slack, self.last_effort = question.slack, effort
        if effort > telling:
            self._speed, self._room = effort / seconds, effort * question.headroom

    def note_overrun(self, question: PricedQuestion) -> None:
        """A search was dropped, perhaps a tenth of the way through. The next gets longer, so that one ends."""
        self._patience *= 3
        short = 10 * question.effort / self.effort(question.slack)
        if (rise := question.slack - self._last_slack) > 0.4:
            self._digits = self._most_digits = self._digits + math.log10(short) / rise
        else:
            self.last_effort *= short

    def note_overflow(self, slack: float) -> bool:
        """A search ran out of memory. Says whether a smaller one is left that would gain much."""
        retreat = self.tuning.retreat
        worthwhile, self._overflow = self._last_slack + retreat < slack < self._overflow - retreat / 2, slack
        return worthwhile
