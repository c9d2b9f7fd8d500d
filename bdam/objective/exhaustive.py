"""Closing the gap on F exactly, by branch and bound over the items of the corridor."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from bdam import clock
from bdam.compiled import Flags
from bdam.engines.limits import Limits
from bdam.objective.arena import ROUNDING
from bdam.objective.branching import DONE, Branch, advance, next_item, take, tighten
from bdam.objective.incumbent import SuppliedIncumbent

WORK = 20_000  # arcs times branches between two looks at the clock
SLICE = 0.05  # seconds for which threads work before their plans are scored
BATCH = 50  # plans after which a thread ends its slice early
DIVES = 100
MOST_ENTRIES = 5_000_000  # in the rows of one branch


@dataclass
class Part:
    """A share of the search tree, and how far down its trail the search stands."""

    branch: Branch
    depth: int = 0

    def split(self) -> "Part | None":
        """Give away the untried alternative that is nearest to the root."""
        trail = self.branch.trail
        taken = np.flatnonzero(self.branch.chosen[trail[: self.depth]])
        if not len(taken):
            return None
        other, later = _copy(self.branch), trail[taken[0] + 1 : self.depth].copy()
        other.chosen[trail[taken[0]]], other.chosen[later], other.free[later] = False, False, True
        trail[: len(later)], self.depth = later, len(later)
        return Part(other)


class Exhaustive:
    """A search that can be paused. The incumbent may improve in between, which only prunes more."""

    def __init__(self, incumbent: SuppliedIncumbent) -> None:
        arena = incumbent.arena
        self.incumbent, self.prices = incumbent, incumbent.prices()
        free, wards = arena.allowed & np.isfinite(self.prices.weight), len(arena.nodes)
        affordable = np.cumsum(np.sort(arena.cost[wards:][free[wards:]])) <= arena.spend_limit * (1 + ROUNDING)
        rows = 1 + min(int(arena.ward_limit), int(free[:wards].sum())) + int(affordable.sum())
        self.searchable = rows * len(free) <= MOST_ENTRIES
        shape = (rows if self.searchable else 1, len(free))
        empty = np.zeros_like(free), free, np.empty(len(free), np.int64)
        self.root = Branch(*empty, np.full(shape[0], arena.ceiling), np.zeros(shape), np.zeros(shape))
        self.parts: list[Part] | None = None

    def bound(self, rounds: int, limits: Limits) -> None:
        """Prove what the root alone can, with steps that shrink as the routes add up."""
        incumbent, done = self.incumbent, 0
        while done < rounds and not incumbent.certified and not limits.expired():
            batch = 1 + min(done // 4, 50 * WORK // len(incumbent.arena.length))
            excess, _ = tighten(incumbent.arena, self.prices, self.root, incumbent.cutoff, batch, 4 / (12 + done))
            incumbent.prove((incumbent.cutoff + max(0.0, excess)) * (1 + ROUNDING))
            done += batch

    def run(self, limits: Limits) -> None:
        """Search until F is certified or the limits expire."""
        if not self.searchable:
            return
        incumbent, parts = self.incumbent, [Part(_copy(self.root))] if self.parts is None else self.parts
        threads = int(max(1, min(limits.threads, limits.free_memory() / (4 * self.root.gain.nbytes))))
        with ThreadPoolExecutor(threads) as pool:
            while parts and not incumbent.certified and not limits.expired():
                parts += filter(None, [part.split() for part in parts[: max(0, threads - len(parts))]])
                for plans in list(pool.map(self._slice, parts)):
                    for chosen in plans:
                        incumbent.weigh(chosen)
                parts = [part for part in parts if part.depth != DONE]
        self.parts = parts
        if not parts:
            incumbent.prove(incumbent.cutoff * (1 + ROUNDING))

    def fits(self, seconds: float, limits: Limits) -> bool:
        """Whether the whole search takes no longer than this, by Knuth's estimate from random dives."""
        if not self.searchable:
            return False
        arena, cutoff, rng = self.incumbent.arena, self.incumbent.cutoff, random.Random(limits.seed)
        next_item(arena, self.prices, self.root, np.inf)  # so that loading it is not timed
        for _ in range(DIVES):
            branch, copies = _copy(self.root), 1.0 / limits.threads
            while True:
                started = time.thread_time()
                item = next_item(arena, self.prices, branch, cutoff)
                seconds -= copies * (time.thread_time() - started) / DIVES
                if seconds < 0 or limits.expired():
                    return False
                if item == DONE:
                    break
                branch.free[item], copies = False, 2 * copies
                if rng.random() < 0.5:
                    take(branch, item)
        return True

    def _slice(self, part: Part) -> list[Flags]:
        """The plans that may beat the cutoff, of those that one slice of time reaches."""
        arena, until, plans = self.incumbent.arena, clock.now() + SLICE, []
        steps, batch = 1 + WORK // len(arena.length), min(BATCH, 1 + WORK // len(self.incumbent.scoring.length))
        while True:
            part.depth, promising = advance(arena, self.prices, part.branch, part.depth, self.incumbent.cutoff, steps)
            if promising:
                plans.append(part.branch.chosen.copy())
            if part.depth == DONE or len(plans) >= batch or clock.now() >= until:
                return plans


def _copy(branch: Branch) -> Branch:
    return Branch._make(array.copy() for array in branch)
