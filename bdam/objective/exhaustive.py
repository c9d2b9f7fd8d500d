"""Closing the gap on F exactly, by branch and bound over the items of the corridor."""

import math
import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from bdam.compiled import Flags
from bdam.engines.limits import Limits
from bdam.objective.arena import SLACK
from bdam.objective.branching import DONE, Branch, advance, next_item
from bdam.objective.leader import Leader

WORK = 10_000  # arcs times branches between two looks at the clock
SLICE = 0.05  # seconds for which threads work before their plans are scored
BATCH = 50  # plans after which a thread ends its slice early
DIVES = 100


@dataclass
class Part:
    """A share of the search tree, and how far down its trail the search stands."""

    branch: Branch
    depth: int = 0

    def split(self) -> "Part | None":
        """Give away the untried alternative that is nearest to the root."""
        chosen, free, trail = self.branch
        taken = np.flatnonzero(chosen[trail[: self.depth]])
        if not len(taken):
            return None
        other = Branch(chosen.copy(), free.copy(), np.empty_like(trail))
        later = trail[taken[0] + 1 : self.depth].copy()
        other.chosen[trail[taken[0]]], other.chosen[later], other.free[later] = False, False, True
        trail[: len(later)], self.depth = later, len(later)
        return Part(other)


class Exhaustive:
    """A search that can be paused. The leader may improve in between, which only prunes more."""

    def __init__(self, leader: Leader) -> None:
        self.leader, self.prices = leader, leader.prices()
        self.parts = [Part(self._root())]

    def run(self, limits: Limits) -> None:
        """Search until F is certified or the limits expire."""
        leader = self.leader
        with ThreadPoolExecutor(limits.threads) as pool:
            while self.parts and not leader.certified and not limits.expired():
                spare = self.parts[: max(0, limits.threads - len(self.parts))]
                self.parts += filter(None, [part.split() for part in spare])
                for plans in list(pool.map(self._slice, self.parts)):
                    for chosen in plans:
                        leader.weigh(chosen)
                self.parts = [part for part in self.parts if part.depth != DONE]
        if not self.parts:
            leader.prove(leader.cutoff * (1 + SLACK))

    def fits(self, seconds: float, limits: Limits) -> bool:
        """Whether the whole search takes no longer than this, by Knuth's estimate from random dives."""
        rng = random.Random(limits.seed)
        next_item(self.leader.arena, self.prices, self._root(), math.inf)  # so that loading it is not timed
        for _ in range(DIVES):
            branch, copies, item = self._root(), 1.0 / limits.threads, 0
            while item != DONE:
                started = time.thread_time()
                item = next_item(self.leader.arena, self.prices, branch, self.leader.cutoff)
                seconds -= copies * (time.thread_time() - started) / DIVES
                if seconds < 0 or limits.expired():
                    return False
                branch.chosen[item], branch.free[item], copies = rng.random() < 0.5, False, 2 * copies
        return True

    def _slice(self, part: Part) -> list[Flags]:
        """The plans that may beat the cutoff, of those that one slice of time reaches."""
        arena, until, plans = self.leader.arena, time.monotonic() + SLICE, []
        steps = 1 + WORK // len(arena.length)
        while True:
            part.depth, promising = advance(arena, self.prices, part.branch, part.depth, self.leader.cutoff, steps)
            if promising:
                plans.append(part.branch.chosen.copy())
            if part.depth == DONE or len(plans) >= BATCH or time.monotonic() >= until:
                return plans

    def _root(self) -> Branch:
        free = self.leader.arena.allowed & np.isfinite(self.prices.weight)
        return Branch(np.zeros_like(free), free, np.empty(len(free), np.int64))
