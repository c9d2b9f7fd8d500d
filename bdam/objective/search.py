"""The search for F: cover the plans range by range of H, each up to the weight at which it could still win."""

import logging
import math
import random
from contextlib import suppress

from bdam import clock
from bdam.compiled import Ints
from bdam.engines.checkpoint import Checkpoint
from bdam.engines.limits import Limits
from bdam.engines.protocol import Cover, Lister, SearchesNear, TooMany
from bdam.engines.team import Expired, Team
from bdam.engines.units import Steps
from bdam.objective.annealing import polish
from bdam.objective.closure import close
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.objective.saving import Saved
from bdam.objective.staircase import Stair, Staircase
from bdam.objective.windows import walk
from bdam.scoring.network import Interdiction

log = logging.getLogger(__name__)

FIRST_SECONDS, GROWTH = 1.0, 5  # for one range in the first sweep, and the factor from each sweep to the next
SPACING = 0.1  # of the gap: what the width of the ranges may add to it in the first sweep
PADDING = 1e-8  # relative: far more than a checker's rounding, and far less than a certificate's tolerance
SLOW = 2  # times the seconds for a search: ranges that take longer are held up by their pricing
ANNEALING = 0.04  # of the time for one range, on roads
CLOSE = 0.005  # a relative gap that is left to the sweeps
PROBES = 5  # thresholds between the first plan's F and the bound on H
WIDTH, WIDEST = 1000, 27_000  # of the beams that walk from the best plan


class Range:
    """The protocol's `Wanted`: the plans with H from `threshold` to `high` that may have an F above `aim`.

    Invariant: every plan that was taken is closed up to the weight `_closed`.
    """

    def __init__(self, search: "Search", threshold: float, high: float, aim: float, seconds: float, team: Team) -> None:
        self._search, self._incumbent, self._team = search, search.incumbent, team
        self._low, self.high, self._aim = threshold, high, aim
        self.prices, self.keeps_evidence = search.incumbent.prices(), search.keeps_evidence
        self._heaviest = self.prices.heaviest(search.incumbent.network.ward_limit)
        self.weight, self._closed, self._patience = self.prices.weight, math.inf, 3 * seconds

    @property
    def threshold(self) -> float:
        """A plan whose H is below the cutoff cannot beat it."""
        return cutoff if self._low < (cutoff := self._incumbent.cutoff) < math.inf else self._low

    @property
    def limit(self) -> float:
        instance, worth = self._incumbent.network.instance, self.high - max(self._aim, self._incumbent.cutoff)
        cost = min(worth / instance.w * (1 + PADDING) if instance.w else math.inf, instance.supply_limit)
        return min((max(cost, 0.0) + self.prices.rebate) * (1 + 1e-12), self._heaviest)

    def offer(self, plans: list[Interdiction]) -> None:
        self._search.offer(list(filter(self._incumbent.network.allows, plans)), self._team.limits)

    def take(self, plans: Ints, limit: float) -> None:
        limit, began = min(limit, self.limit), clock.now()
        try:
            close(self._incumbent, self.prices, limit, plans, self._team, began + self._patience)
        finally:
            self._patience -= clock.now() - began
        self._closed = min(self._closed, limit)

    def stair(self, cover: Cover) -> Stair:
        """Past the heaviest plan or the supply budget, a limit leaves out no supplied plan."""
        limit = min(cover.limit, self._closed)
        cost = limit - self.prices.rebate
        whole = limit >= self._heaviest or cost >= self._incumbent.network.instance.supply_limit
        evidence = cover.evidence() if self.keeps_evidence and cost >= 0 else None
        return Stair(
            float(self.threshold), math.inf if whole else float(cost), self.prices.tolls, float(limit), evidence
        )


class Search:
    """Each sweep takes several times as long as the last, and lowers the bound as far as that time allows."""

    def __init__(
        self,
        incumbent: SuppliedIncumbent,
        lister: Lister,
        seed: int = 0,
        keeps_evidence: bool = False,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.incumbent, self.keeps_evidence, self._lister = incumbent, keeps_evidence, lister
        self.staircase = Staircase(incumbent.arena.w, Steps.of(incumbent.network).least, incumbent.arena.ceiling)
        self._rng, self._seconds, self._width, self._hard = random.Random(seed), FIRST_SECONDS, WIDTH, 0
        self._spacing, self._aim, self._floor = 2 * SPACING, 0.0, 0.0
        self._cut_short_at: tuple[float, float] | None = None  # a sweep's aim and floor
        self._quickest = math.inf  # the least seconds that a range has taken
        self._saved = checkpoint and Saved(checkpoint, incumbent, keeps_evidence)
        if self._saved:
            self._add(self._saved.restore())

    @property
    def finished(self) -> bool:
        """Nothing is left to cover. F is then certified, unless it lies within the rounding noise of H."""
        return self.incumbent.certified or self.staircase.first_open(self.incumbent.cutoff) is None

    def scout(self, limits: Limits) -> None:
        """Find the H at which F peaks, by coming down from the top. The engine's best plans there raise the cutoff."""
        incumbent, staircase, team = self.incumbent, self.staircase, Team(limits)
        self._aim, before = incumbent.cutoff, -math.inf
        top, span = staircase.ceiling, staircase.ceiling - incumbent.value
        with suppress(Expired):
            for below in range(PROBES if top < math.inf and not staircase.stairs else 0):
                width = max(self._width_now() / 2, PADDING * top)
                if width == math.inf and not isinstance(self._lister, SearchesNear):  # w is 0
                    width = span / PROBES
                if self.finished or (low := top - below * span / PROBES - width) <= incumbent.cutoff:
                    return
                self._aim = incumbent.cutoff
                self._cover(low, low + width, min(FIRST_SECONDS / (1 + 4 * bool(below)), limits.remaining()), team)
                if (promise := staircase.promise(low)) < before:
                    return
                before = promise

    def sweep(self, limits: Limits) -> None:
        """A range that cannot be covered in time raises the aim for the others, so the one at the peak comes first.

        Only a whole sweep lowers the bound to its aim. So one that was cut short goes on at that aim.
        """
        incumbent, staircase, team = self.incumbent, self.staircase, Team(limits)
        seconds, first = min(self._seconds, limits.remaining() / (1.5 + self._hard)), self._seconds == FIRST_SECONDS
        with suppress(Expired):
            if self._cut_short_at is None:
                self._seconds, self._hard, self._spacing = GROWTH * self._seconds, 0, self._spacing / 2
                self._aim = self._floor = incumbent.cutoff
                peak = max((each.threshold for each in staircase.stairs), key=staircase.promise, default=None)
                if not self.finished and peak is not None and (promise := staircase.promise(peak)) > incumbent.cutoff:
                    if first and self._quickest > SLOW * seconds:  # the scout has just done all that the time allows
                        self._aim, self._floor = promise + self._spacing * (promise - incumbent.value), promise
                    else:
                        self._cover(peak, self._end(peak, self._width_now()), seconds, team)
            else:
                self._aim, self._floor = self._cut_short_at
            self._cut_short_at = self._aim, self._floor
            self._climb(seconds, team)
            self._cut_short_at = None

    def halve(self, limits: Limits) -> None:
        """On roads, aim at half of the gap for as long as that succeeds.

        There U can lie far above any supplied plan, and the few plans that reach a high threshold are good ones.
        """
        incumbent, team, hard = self.incumbent, Team(limits), self._hard
        with suppress(Expired):
            while not isinstance(self._lister, SearchesNear) and not self.finished:
                if not CLOSE * incumbent.cutoff < (gap := incumbent.bound - incumbent.cutoff) < math.inf:
                    break
                self._aim = self._floor = incumbent.cutoff + gap / 2
                self._climb(self._seconds / 2, team)
                if incumbent.bound - incumbent.cutoff > 0.6 * gap:
                    break
        self._hard = hard

    def improve(self, limits: Limits) -> None:
        """Look for plans near the best one, for about as long as the next sweep may take for one range."""
        limits = limits.share(0.4).within(self._seconds * max(1, self._hard) / 2)
        if isinstance(self._lister, SearchesNear):
            with suppress(Expired):
                walk(self.incumbent, self._lister, self._width, self._rng, limits)
                self._width = min(self._width * (1 if limits.expired() else 3), WIDEST)
        else:
            self.polish(self.incumbent.best, limits, patience=4)
        self._add([])

    def offer(self, plans: list[Interdiction], limits: Limits) -> None:
        """A plan that leads often has a better one nearby."""
        before = self.incumbent.value
        for plan in plans:
            self.incumbent.offer(plan)
        if self.incumbent.value > before:
            self.polish(self.incumbent.best, limits)

    def polish(self, start: Interdiction, limits: Limits, patience: int = 1) -> None:
        """A lister with no beams is one for large networks. There a move is dear, and the lists find the good plans."""
        if not isinstance(self._lister, SearchesNear):
            limits = limits.within(ANNEALING * self._seconds)
        polish(self.incumbent, start, self._rng, limits, patience)

    def _climb(self, seconds: float, team: Team) -> None:
        """Cover each range in which F may be above the aim, from the lowest up."""
        incumbent, staircase, limits, began, covered = self.incumbent, self.staircase, team.limits, clock.now(), 0
        while not self.finished and (low := staircase.first_open(max(self._aim, incumbent.cutoff))) is not None:
            # Where the time would not do for so many ranges, they widen.
            pace = (clock.now() - began) / max(limits.remaining(), 1e-9) / covered if covered > 3 else 0.0
            hurried = min(pace, 0.5) * staircase.open_length(self._aim) if pace else 0.0
            self._cover(low, self._end(low, max(self._width_now(), hurried)), seconds, team)
            covered += 1

    def _add(self, stairs: list[Stair]) -> None:
        for stair in stairs:
            self.staircase.add(stair)
        self.incumbent.prove(max(self.incumbent.cutoff, self.staircase.bound()) * (1 + PADDING))
        if self._saved:
            self._saved.save(self.staircase.stairs)

    def _cover(self, low: float, high: float, seconds: float, team: Team) -> None:
        """The aim rises to what is left open in this range, and the floor to what its width is not to blame for."""
        wanted, w, began = Range(self, low, high, self._aim, seconds, team), self.staircase.w, clock.now()
        with suppress(TooMany):
            self._add([wanted.stair(self._lister.cover(wanted, seconds, team.limits))])
        self._quickest = min(self._quickest, clock.now() - began)
        promise = self.staircase.promise(low := wanted.threshold)
        left = high - w * max(0.0, self.staircase.cost_at(low)) if promise > -math.inf else -math.inf
        self._aim, self._floor = max(self._aim, math.nextafter(left, math.inf)), max(self._floor, promise)
        self._hard += left > self.incumbent.cutoff
        log.debug("H from %.4f to %.4f: F is at most %.6f", low, high, left)

    def _end(self, low: float, width: float) -> float:
        """A range runs on to the next stair or the ceiling, if little would be left before that."""
        stairs, width = self.staircase.stairs, max(width, PADDING * low)
        end = min([self.staircase.ceiling, *(each.threshold for each in stairs if each.threshold > low)])
        return end if end <= low + 1.5 * width else low + width

    def _width_now(self) -> float:
        w = self.staircase.w
        step = w * self._lister.step(self.incumbent.prices().weight) if w else math.inf
        return max(step, self._spacing * (self._floor - self.incumbent.value))
