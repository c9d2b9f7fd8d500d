"""Branch and cut on one piece. It only steers: each step that discards a plan is the core's."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats
from bdam.engines.paths import log as steps
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.branch import FREE, LEFT, TAKEN, Branch, kind_of
from bdam.engines.paths.core.cuts import NO_ROUTE, Cuts, add_weight_cut, tidy
from bdam.engines.paths.core.layout import exact_kernel, loose_kernel
from bdam.engines.paths.core.routes import RoutePool, room_in
from bdam.engines.paths.core.stack import Stack, backtrack, descend, open_level
from bdam.engines.paths.log import note, note_load, note_real, weigh_and_note
from bdam.engines.paths.strategy.blending import MOST_WORDS, NEAR, REACH, begin, sweep
from bdam.engines.paths.strategy.branching import BAR, TAKE, Pseudocosts, choose, draw, measure
from bdam.engines.paths.strategy.router import Links, Router, choose_lead, grow
from bdam.engines.paths.strategy.separation import Separator, pour, sift_blends, sift_pool, sift_via
from bdam.engines.paths.strategy.simplex import SOLVED, Simplex, prepare, read_shares, restore, save, shrink, solve

PAUSED, FINISHED, FOUND, FULL, LOG_FULL = range(5)
PIECE, ROOT = 1, 2  # `now.fresh` at the first node of a piece, and of a whole tree
NEARLY = 1 - 1e-11  # a route this close to the target is not short, so rounding cannot stall the search


class Workspace(NamedTuple):
    now: Any
    tuning: Any
    arcs: Arcs
    pool: RoutePool
    branch: Branch
    cuts: Cuts
    stack: Stack
    lp: Simplex
    router: Router
    whole: Links
    known: Links  # the arcs of all routes met so far
    separator: Separator
    shares: Floats
    pseudocosts: Pseudocosts
    gains: Floats  # the most that each item adds to an arc
    splits: Floats  # of each level: z and the item's share


@exact_kernel
def run(search: Workspace, until: int) -> int:
    """Search until the work reaches `until`, the piece is finished, `shares` is a plan, or there is no more room.

    Each pass solves the relaxation and lets the core weigh its duals. Then it adds cuts, backtracks or branches. In a
    search that lists, it stops at a plan only when all its items are taken.
    """
    now, tuning, pool, shares = search.now, search.tuning, search.pool, search.shares
    branch, cuts, stack, lp, log = search.branch, search.cuts, search.stack, search.lp, search.separator.log
    if now.aim != branch.now.target:
        now.aim = branch.now.target
        note(log, steps.AIM)
        note_real(log, now.aim)
    while lp.now.work + search.router.now.work + search.separator.now.work < until:
        if log.now.count > log.now.most:
            return LOG_FULL
        if (
            pool.now.count + 3 * tuning.batch > len(pool.length)
            or room_in(pool) < 2 * len(search.router.walk) + 2 * MOST_WORDS
        ):
            return FULL
        for item in branch.free[: branch.now.columns]:
            shares[item] = branch.state[item] == TAKEN
        shrink(
            lp,
            cuts,
            branch,
            int(tuning.patience) if cuts.now.count + tuning.batch < len(cuts.need) else 0,
        )
        prepare(lp, cuts, branch)
        solved = solve(lp, cuts, branch.now.columns, 50 + 5 * lp.now.rows, 0, 0.0) == SOLVED
        read_shares(lp, branch, shares)
        lp.now.work += 2 * cuts.start[cuts.now.count] + 10 * branch.now.columns + 1000
        refuted = weigh_and_note(log, cuts, branch, pool, lp.weights)
        now.failures = 0 if refuted or solved else now.failures + 1
        if now.failures == 1:  # rounding errors have built up in the basis
            lp.now.rows = 0
            continue
        if not refuted:
            parts, fits, held, weight = _survey(branch, shares, now.margin)
            too_heavy = branch.now.weight + weight - branch.now.limit > now.unit * (lp.value[0] + 0.01)
            due = weight > 0 and too_heavy and not now.weighed
            now.weighed = due and add_weight_cut(cuts, branch, now.unit, log.now.count)
            if now.weighed:
                note_load(log, now.unit)
                continue
            if _paying(now, tuning, lp.value[0]) or (not parts and now.rounds < tuning.cuts):
                added = _separate(search, parts)
                if added < 0 and fits and not (branch.now.listing and held):
                    return FOUND
                if added > 0 and (solved or not branch.now.columns):
                    continue
        if now.item >= 0 and now.moved > 0:
            measure(search.pseudocosts, now.item, now.side, (min(lp.value[0], 1.0) - now.before) / now.moved)
        now.nodes, now.rounds, now.fresh, now.item, depth = now.nodes + 1, 0, 0, -1, stack.now.depth
        search.separator.now.seeds = 0
        if refuted:
            depth = open_level(stack, branch)
            for _ in range(stack.now.depth - max(depth, stack.now.floor)):
                note(log, steps.BACK)
            if depth < 0:
                return FINISHED
            for change in range(stack.levels[depth].changes, branch.now.changes):
                shares[branch.trail[change, 0]] = 0.0
            backtrack(stack, branch, cuts, pool)
            restore(lp, depth)
            lp.now.work += 200 * cuts.now.count
            now.item, now.side = stack.levels[depth].item, BAR
            now.before, now.moved = search.splits[depth, 0], search.splits[depth, 1]
            continue
        chosen = choose(now, tuning, branch, cuts, lp, shares, search.pseudocosts, depth)
        if chosen < 0:
            lp.now.rows, lp.keep[:] = 0, False
            tidy(cuts, branch, lp.keep)
        elif save(lp, depth) and descend(stack, branch, cuts, pool, chosen):
            note(log, steps.TAKE)
            note(log, chosen)
            search.splits[depth, 0], search.splits[depth, 1] = now.last, shares[chosen]
            now.item, now.side, now.before, now.moved = chosen, TAKE, now.last, 1 - shares[chosen]
        else:
            return FULL
    return PAUSED


@loose_kernel
def _paying(now: Any, tuning: Any, z: float) -> bool:
    """Whether the rounds of cuts at this node have raised z enough to earn another."""
    rise, now.last, now.rounds = z - now.last, z, now.rounds + 1
    least = tuning.root_rise if now.fresh else -z * tuning.rise
    now.stalls = now.stalls + 1 if now.rounds > 1 and rise < least else 0
    if now.fresh:
        return now.stalls < (tuning.root_stalls if now.fresh == ROOT else tuning.piece_stalls)
    return now.stalls <= (-z > 1) and now.rounds <= 1 - tuning.rounds * z


@loose_kernel
def _separate(search: Workspace, parts: int) -> int:
    """Add cuts from the pool, then new blends, the known arcs and the whole network, until there are enough.

    Returns their number, or -1 if the shares are whole and leave no route short.
    """
    now, tuning, separator, router, arcs = search.now, search.tuning, search.separator, search.router, search.arcs
    pool, cuts, branch, shares, lp = search.pool, search.cuts, search.branch, search.shares, search.lp
    separator.now.target, target, added = branch.now.target, branch.now.target, 0
    sift_pool(separator, pool, branch, shares, int(tuning.recent * (1 if now.fresh else min(1, 1 - lp.value[0]))))
    few = tuning.root_few if now.fresh == ROOT else 0 if now.diving else tuning.few_cuts
    if parts and separator.now.count < few and lp.now.work > tuning.unblended:
        _blend(search)
        added = pour(separator, router, arcs, search.known, pool, cuts, branch, shares)
        if added >= few:
            return added
    for whole in range(2):
        enough, before = separator.now.count == tuning.batch and not now.fresh, router.now.work + separator.now.work
        if whole:
            added += pour(separator, router, arcs, search.known, pool, cuts, branch, shares)
            if added or (parts and not now.fresh):
                enough |= now.routing > tuning.routing * (before + lp.now.work)
        if enough:
            break
        lists = search.whole if whole else search.known
        cap = _some_deficit(now, pool, cuts, shares, target) if parts else target
        short = grow(router, arcs, lists, router.now.lead, shares, cap, target * NEARLY) < np.inf
        if short:
            grow(router, arcs, lists, 1 - router.now.lead, shares, cap, target * NEARLY)
            sift_via(separator, router, arcs, branch, shares, router.detours[: router.now.detours])
        if whole:
            now.routing += router.now.work + separator.now.work - before
            choose_lead(router, router.now.work + separator.now.work - before)
            if not short and not parts:
                return -1
    return added + pour(separator, router, arcs, search.known, pool, cuts, branch, shares)


@loose_kernel
def _blend(search: Workspace) -> None:
    """Consider blended routes: on the whole network if its share of the work allows, or else on the known arcs."""
    now, tuning, separator, router, arcs = search.now, search.tuning, search.separator, search.router, search.arcs
    blender, shares, target = separator.blender, search.shares, search.branch.now.target
    before = router.now.work + separator.now.work
    whole = now.blending + 20 * len(arcs.tail) < tuning.blending * (before + search.lp.now.work)
    lists = search.whole if whole else search.known
    begin(blender, search.branch, shares)
    blender.now.unit = _typical_gain(search)
    limit = target + REACH * blender.now.unit
    if grow(router, arcs, lists, router.now.lead, shares, np.inf, limit) < np.inf:
        for way in (1 - router.now.lead, router.now.lead):
            sweep(blender, router, arcs, lists, way, shares, limit)
        sift_blends(separator, arcs, lists, shares, target, target + NEAR * blender.now.unit)
    separator.now.work, blender.now.work = separator.now.work + blender.now.work, 0
    now.blending += (router.now.work + separator.now.work - before) * whole


@loose_kernel
def _typical_gain(search: Workspace) -> float:
    total = weight = 0.0
    for item in search.separator.blender.item[: search.separator.blender.now.slots]:
        total, weight = total + search.shares[item] * search.gains[item], weight + search.shares[item]
    return min(total / weight, search.branch.now.target - search.router.ahead[0, search.arcs.source])


@loose_kernel
def _survey(branch: Branch, shares: Floats, margin: float) -> tuple[int, bool, int, float]:
    """Set the shares of items just decided, and sum up the others.

    Returns how many are parts, whether they fit if made whole, how many have any share, and what those shares weigh.
    """
    parts, held, edges, wards, weight = 0, 0, 0.0, 0.0, 0.0
    for item in branch.free[: branch.now.columns]:
        if branch.state[item] != FREE:
            shares[item] = branch.state[item] == TAKEN
        elif shares[item] > 0:
            parts, held, weight = parts + (shares[item] < 1), held + 1, weight + shares[item] * branch.weight[item]
            edges, wards = (edges, wards + 1) if kind_of(branch, item) else (edges + branch.cost[item], wards)
    return parts, edges <= max(branch.purse[LEFT, 0] - margin, 0.0) and wards <= branch.purse[LEFT, 1], held, weight


@loose_kernel
def _some_deficit(now: Any, pool: RoutePool, cuts: Cuts, shares: Floats, target: float) -> float:
    """That of a cut's route, drawn at random. A cap on gains that is so large lets A* see routes as their cuts do."""
    for _ in range(4 if cuts.now.count else 0):
        route = cuts.route[int(draw(now) * cuts.now.count)]
        if route == NO_ROUTE:
            continue
        deficit, parted = target - pool.length[route], False
        for entry in range(pool.start[route], pool.start[route + 1]):
            deficit -= pool.gain[entry] * (shares[pool.item[entry]] == 1)
            parted |= 0 < shares[pool.item[entry]] < 1
        if deficit > 0 and parted:
            return deficit
    return target
