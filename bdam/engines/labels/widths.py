"""How a whole search divides its work between the two ends of the network."""

import logging
import math

from bdam.engines.labels.prices import TICKS
from bdam.engines.labels.search import Outcome, Search

FIRST_WIDTH = 20_000  # states that a search may reach from the source before it looks back at all
OVERRUN = 6  # times the width from the target: a search from the source that grows wider gives up
GROWTH = 4  # of both widths, between two attempts
GROWTH_A_WARD = 6.0  # of the best width from the target, with each ward of slack
IDLE_SHARE = 0.1  # of the effort from the source: what a look back is worth if it cannot narrow the widest layer
BYTES_A_STATE = 300  # of the width from the target, at the peak

log = logging.getLogger(__name__)


class Widths:
    """A wider search from the target proves a larger reserve, and so narrows the search from the source.

    The time is least when the two take about the same effort, so each search says how wide the next should look back.
    The widths change no answer.
    """

    def __init__(self) -> None:
        self._slack, self._best = 0.0, 0.0

    def settle(self, search: Search) -> Outcome:
        slack, most = search.slack / TICKS, search.team.limits.free_memory() / BYTES_A_STATE
        back = min(self._best * GROWTH_A_WARD ** min(slack - self._slack, 3), most)
        back = back if OVERRUN * back > FIRST_WIDTH else 0
        while True:
            began = search.effort
            if back:
                search.look_back(math.ceil(back))
            behind = search.effort - began
            width = max(FIRST_WIDTH, OVERRUN * back) if back < most else math.inf
            outcome = search.forward(width, beam=False)
            log.debug(
                "%d states from the target reserve %.2f; %d from the source at node %d",
                *(back, search.reserve[search.widest_at] / TICKS, search.widest, search.widest_at),
            )
            if outcome.whole:
                break
            back = min(GROWTH * width / OVERRUN, most)
        ahead = (search.effort - began - behind) * (1 if search.could_reserve_more(search.widest_at) else IDLE_SHARE)
        self._slack, self._best = slack, back * math.sqrt(ahead / max(1, behind))
        return outcome
