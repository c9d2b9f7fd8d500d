"""A whole search: how its slack is shared between the sweeps from the source and from the target."""

import logging
import math
from collections.abc import Callable

import numpy as np

from bdam.engines.labels.core.prices import TICKS
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.pricing.relaxation import Relaxation
from bdam.engines.labels.strategy.efforts import STATIONS, Efforts
from bdam.engines.labels.strategy.guides import Guide
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.scoring.network import Interdiction

log = logging.getLogger(__name__)


class Overrun(Exception):
    """A search would take more effort than it was allowed."""


class TwoEnds:
    """Surveys of growing caps tell what the sweeps will take. Then one sweep from each end covers the slack.

    Beyond its own side, a sweep has far more room. Where the middle of the network offers many ways to use that, the
    one from the target runs wild, and surveys take its place. The one under way `began` at that effort, and is dropped
    at `most`. `surveyed` has the effort of the last survey from the target, and from the source.
    """

    def __init__(
        self, search: FrontierSearch, relaxation: Relaxation, efforts: Efforts, tuning: Tuning, *, two_ended: bool
    ) -> None:
        self.search, self.relaxation, self.efforts, self.tuning = search, relaxation, efforts, tuning
        self.began, self.most, self.surveyed = 0, math.inf, [0, 0]
        self._widths = {0.0: 0}  # by the share of its turns that is done
        self._guide: Guide | None = None
        self._two_ended = two_ended

    def settle(self, most_effort: float, watch: Callable[[], None] = lambda: None) -> list[Interdiction]:
        """Plans, or none if it is refuted. With a load, those of the sweep that covered. `watch` follows each stretch.

        It raises Overrun once it knows that what is left would take more than `most_effort`, or has taken so much that
        this is plain. After that, or at a limit, it can be called again.
        """
        search, plans = self.search, list[Interdiction]()
        while len(search) or not search.covered:
            if not len(search):
                self._begin(most_effort)
            self._guide = self._guide or Guide(search, self.relaxation, self.tuning)
            while len(search) and search.effort - self.began + self._under_way() <= self.most:
                self._guide.step()
                self._widths[search.done / len(search.model.node)] = len(search)
                if len(search):
                    watch()
                    if self._under_way() > most_effort and self._under_way() > self._shares()[1]:
                        raise Overrun
            plans = search.plans if search.forward else plans
            if self._ended_with_news():
                return search.plans
        return plans

    def left(self) -> float:
        """About the effort that is still to come."""
        search, effort = self.search, self._shares()[1]
        return max(effort - (search.effort - self.began), self._under_way()) if len(search) else effort

    def _under_way(self) -> int:
        """About the least that the present sweep will still take."""
        return len(self.search) * self.search.frontier.width

    def _shares(self) -> tuple[float, float]:
        slack, swept = self.search.allowance / TICKS, self.search.trail.behind.cap / TICKS
        return self.efforts.shares(slack, swept) if self._two_ended else (0.0, self.efforts.alone(slack))

    def _begin(self, most_effort: float) -> None:
        search, tuning, efforts, (behind, effort) = self.search, self.tuning, self.efforts, self._shares()
        slack, trail = search.allowance / TICKS, search.trail
        self.began, self.most, self._widths = search.effort, math.inf, {0.0: 0}
        if effort > tuning.trifle and self._begin_survey(min(effort, most_effort) * tuning.survey_share):
            return
        if effort > most_effort and search.effort:
            raise Overrun
        wild = efforts.runs_wild(slack)
        if effort <= tuning.trifle or behind * TICKS <= max(trail.behind.cap, trail.behind.survey * wild):
            search.begin(search.allowance + 1 - search.behind, forward=True)
        elif wild:
            self.most, tenfold = max(effort, 10 * tuning.trifle), efforts.behind.cap + 1 / efforts.behind.digits
            search.begin(min(behind, tenfold) * TICKS, forward=False, surveys=True)
        else:
            probes = not trail.behind.cap and effort > tuning.quick and behind > search.behind / TICKS + 0.8
            self.most = max(efforts.alone(slack) * (tuning.probe_share if probes else 1), 10 * tuning.trifle)
            search.begin(search.behind + 0.2 * TICKS if probes else behind * TICKS, forward=False)

    def _begin_survey(self, worth: float) -> bool:
        """From the end whose last was smaller, if one of up to this effort would be much larger."""
        search, tuning, efforts, slack = self.search, self.tuning, self.efforts, self.search.allowance / TICKS
        for forward in sorted([True, False][: 1 + self._two_ended], key=lambda forward: self.surveyed[forward]):
            end, side = (efforts.ahead, search.trail.ahead) if forward else (efforts.behind, search.trail.behind)
            last = self.surveyed[forward]
            aim = min(worth, tuning.growth * max(end.effort * end.measured, last, tuning.trifle / tuning.growth))
            aim = min(aim, tuning.quick / (5 if forward and efforts.runs_wild(slack) else 1))
            if (not last or aim > 3 * last) and side.survey <= search.allowance and not search.trail.behind.cap:
                cap = max(min(end.cap_for(aim), math.inf if last else slack / 2), side.survey / TICKS + 0.05)
                self.most = tuning.overrun * max(aim, tuning.trifle)
                search.begin(cap * TICKS, forward=forward, surveys=True)
                return True
        return False

    def _ended_with_news(self) -> bool:
        """Learn from it. Plans from the target may reach the threshold only as rounded, and are then no news."""
        search, question, efforts, dropped = self.search, self.search.question, self.efforts, bool(len(self.search))
        cap, effort, self._guide = search.cap / TICKS, search.effort - self.began + 3 * self._under_way(), None
        kind, start = "survey" if search.surveys else "sweep", "source" if search.forward else "target"
        outcome = "dropped" if dropped else f"{len(search.plans)} plans"
        log.debug("%s from the %s to %.2f: %d states, %s", kind, start, cap, effort, outcome)
        end, other = (efforts.ahead, efforts.behind)[:: 1 if search.forward else -1]
        if search.surveys:
            self.surveyed[search.forward] = max(effort, 1)
            end.note(cap, effort, np.interp(STATIONS, list(self._widths), list(self._widths.values())))
            reserves = search.surveyed_reserves(forward=not search.forward) / TICKS
            other.reserves = np.interp(STATIONS, np.linspace(0, 1, len(reserves)), reserves).tolist()
        elif not search.forward and (dropped or search.plans):
            efforts.wild_slack = min(efforts.wild_slack, search.allowance / TICKS)
        if dropped:
            search.drop()
        rounded = question.unit and not search.forward
        news = [plan for plan in search.plans if not rounded or question.graph.length_under(plan) >= question.threshold]
        return bool(news) and not search.load
