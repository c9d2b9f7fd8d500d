"""Checks a proof of the kind "paths": a search tree, closed by weighted cuts. docs/proofs.md has the format.

The steps are replayed on a *branch*: the plans within the budgets that hold each taken item, and otherwise only open
ones. A plan that makes all the proof's routes as long as the threshold is in the branch, or in a level above it without
that level's item. So there is none if the root is refuted. An item on none of those routes can be left out of any plan.

A stair's tree also has a limit on the wards' weight, and may close a branch by listing its taken items. Then all this
holds for the plans that keep to the limit, and hold no listed plan.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Function, kernel
from bdam.verification.claims import Fault, require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.proofs.problem import Problem, Real, WeightLimit, Whole
from bdam.verification.proofs.routes import read_routes

NOTHING, AIM, SHELF, CUT, WEIGH, TAKE, BACK, LOAD, LIST = range(9)
WEIGHT = 2  # the third budget, after those for edges and for wards
NO_ROUTE = -1  # of a LOAD's cut, whose `need` holds its unit
OPEN = 2**62  # as the depth at which an item was barred
MARGIN = 1e-9  # relative: covers three times the rounding of a route's sums
FINEST = 1e-4  # the least divisor, as a share of the deficit
PIECE = 2**20  # bytes of steps that are worth a thread


class Given(NamedTuple):
    """Route r is `length[r]` long, and the items of start[r]:start[r + 1] add their gains to that."""

    steps: Any
    cited: Whole
    length: Real
    start: Whole
    item: Any
    gain: Real
    useful: Whole  # the items on any route
    cost: Real
    weight: Real  # by item
    edges: int  # the items from here on are wards
    threshold: float


class State(NamedTuple):
    """`levels[d]` is what `now` was before the TAKE that left depth d. A cut has a coefficient for each route entry."""

    now: Any
    levels: Any
    left: Real  # by depth: the budgets for edges, wards and weight, rounded up
    barred: Whole  # by item: the depth. It means nothing while the item is taken.
    is_taken: Any
    taken: Whole
    cuts: Any
    coefficients: Real
    used: Whole  # the routes that have served, from `levels[d].used` on for the refutation below depth d
    seen: Whole  # by route and by item: the last step that marked it
    marked: Whole
    profit: Real
    plans: Any  # `now.plans` rows of it are listed, and not yet handed on. With no rows, nothing may be listed.


def check_tree(problem: Problem, proof: ProofFile, means: Means) -> float:
    """Each thread checks one stretch of the steps, along with the steps of the levels above it."""
    given = _given(problem, proof, np.zeros(problem.node_count), means)
    size, budgets = len(given.steps), _budgets(problem, given, 0.0)
    pieces = max(1, min(means.threads, size // PIECE))
    room = _room(given, pieces, means)

    def check(piece: int) -> bool:
        begin, end = size * piece // pieces, size * (piece + 1) // pieces
        scout = _state(given, budgets, room)
        _replay(given, scout, np.empty(0, np.int64), size, begin)
        above = scout.levels["at"][: scout.now["depth"]].copy()
        state = scout = _state(given, budgets, room)
        _replay(given, state, above, begin, end)
        return bool(state.now["depth"] == 0 and state.now["refuted"])

    require(means.map(check, range(pieces))[-1], "the proof's tree leaves a branch open")
    return proof.threshold


def list_tree(problem: Problem, proof: ProofFile, weights: WeightLimit, rows: int, means: Means) -> Iterator[Any]:
    """The listed plans as flags by item, so many at a time. Raises Fault unless the whole tree is then closed."""
    given = _given(problem, proof, weights.weight, means)
    room = _room(given, 1, means.less(rows * len(given.cost)))
    state = _state(given, _budgets(problem, given, weights.limit), room, rows)
    while state.now["at"] < len(given.steps):
        state.now["plans"] = 0
        _replay(given, state, np.empty(0, np.int64), 0, len(given.steps))
        yield state.plans[: state.now["plans"]]
    require(state.now["depth"] == 0 and state.now["refuted"], "the proof's tree leaves a branch open")


def _budgets(problem: Problem, given: Given, limit: float) -> tuple[float, float, float]:
    whole = problem.spend_limit < 2**52 and not (given.cost[given.useful[given.useful < given.edges]] % 1).any()
    return math.floor(problem.spend_limit) if whole else _up(problem.spend_limit), problem.ward_limit, limit


def _room(given: Given, pieces: int, means: Means) -> int:
    """For the coefficients of each piece's cuts."""
    size, longest = len(given.steps), int(np.diff(given.start).max(initial=0))
    fixed = size + 8 * len(given.cited) + 20 * len(given.item) + pieces * (150 * len(given.cost) + 8 * len(given.start))
    means.claim(fixed)
    return int(min((means.memory - means.held - fixed) / pieces / 20, 8 * size * (1 + longest)))


def _given(problem: Problem, proof: ProofFile, weight: Real, means: Means) -> Given:
    require(1e-280 < proof.threshold < 1e290, "the proof's threshold is out of range")
    length, start, item, gain, place = read_routes(problem, proof, means)
    edges, cost = len(problem.cost), np.append(problem.cost, np.ones(problem.node_count))
    steps = proof.whole("steps", -(2**63), 2**63).astype("<i8", copy=False).view(np.uint8)
    cited = proof.whole("cited", 0, len(length) - 1)
    useful, weight = np.flatnonzero(place >= 0), np.append(np.zeros(edges), weight[: problem.node_count].clip(0, 1e300))
    return Given(steps, cited, length, start, item, gain, useful, cost, weight, edges, proof.threshold)


def _state(given: Given, budgets: tuple[float, float, float], room: int, rows: int = 0) -> State:
    """At the root, where every item is open."""
    items = len(given.cost)
    counts = "at depth item taken cuts entries used shelf refuted listed plans"
    levels = np.zeros(items + 1, [*((name, np.int64) for name in counts.split()), ("aim", float)])
    left = np.empty((items + 1, 3))
    left[0] = budgets
    cuts = np.empty(room // 8, [("route", np.int64), ("entries", np.int64), ("need", float)])
    by_item = np.full(items, OPEN), np.zeros(items, np.bool_), np.empty(items, np.int64)
    marks = np.zeros(len(given.length), np.int64), np.zeros(items, np.int64), np.zeros(items)
    stacks, plans = (cuts, np.empty(room), np.empty(room, np.int64)), np.zeros((rows, items), np.bool_)
    return State(levels[items], levels[:items], left, *by_item, *stacks, *marks, plans)


def _compiled(function: Function) -> Function:
    """IEEE arithmetic in the order written. It allocates nothing, so it needs no reference counts."""
    return kernel(function, _nrt=False)


@_compiled
def _up(value: float) -> float:
    """Above the true result of the one operation that was rounded to this value."""
    return value + (abs(value) * 2.0**-52 + 1e-290)


@_compiled
def _number(given: Given, now: Any, most: int) -> int:
    """The next number, which must be from 0 to `most`."""
    number = 0
    for shift in range(0, 63, 7):
        if now.at == len(given.steps):
            break
        byte, now.at = np.int64(given.steps[now.at]), now.at + 1
        number |= int(byte & 127) << shift
        if byte < 128 and number <= most:
            return number
        if byte < 128:
            break
    raise Fault("a step of the proof is cut off, or holds a number that is out of range")


@_compiled
def _real(given: Given, now: Any) -> float:
    """The next number as the bits of a double, which is then finite and not negative."""
    return float(np.int64(_number(given, now, 0x7FEFFFFFFFFFFFFF)).view(np.float64))


@_compiled
def _replay(given: Given, state: State, above: Whole, begin: int, end: int) -> None:
    """Check the steps that start before `end`, or until `plans` is full.

    A subtree that starts before `begin` is only read for its routes, unless its TAKE is `above` that place.
    """
    now, unchecked = state.now, OPEN  # the depth from which steps are only read
    while now.at < end and not 0 < len(state.plans) == now.plans:
        at, checking = now.at, now.depth < unchecked
        if at >= begin and not checking:
            raise Fault("the proof's tree cannot be divided")
        step = _number(given, now, LIST if len(state.plans) else BACK)
        if step == AIM:
            now.aim = _real(given, now)
            if not 1e-280 < now.aim * (1 + MARGIN) <= given.threshold:
                raise Fault("a cut of the proof aims above its threshold")
        elif step == SHELF:
            now.shelf = _number(given, now, len(given.cited))
        elif step == CUT:
            _cut(given, state, checking)
        elif step == WEIGH:
            _weigh(given, state, checking)
        elif step == TAKE:
            if checking and at < begin and not (now.depth < len(above) and above[now.depth] == at):
                unchecked = now.depth + 1
            _descend(given, state, at)
        elif step == BACK:
            if now.depth == 0 or (checking and not now.refuted):
                raise Fault("the proof leaves a branch that it has not refuted")
            unchecked = OPEN if now.depth == unchecked else unchecked
            _back(given, state, now.depth <= unchecked)
        elif step == LOAD:
            if now.cuts == len(state.cuts):
                raise Unfinished("checking the proof takes more memory (--memory-limit)")
            cut, now.cuts = state.cuts[now.cuts], now.cuts + 1
            cut.route, cut.need = NO_ROUTE, _real(given, now)
        elif step == LIST:
            for item in range(len(given.cost)):
                state.plans[now.plans, item] = state.is_taken[item]
            now.plans, now.listed, now.refuted = now.plans + 1, now.listed + 1, True


@_compiled
def _overspent(state: State) -> bool:
    left = state.left[state.now.depth]
    return bool(min(left[0], left[1], left[WEIGHT]) < 0)


@_compiled
def _take(given: Given, state: State, item: int) -> None:
    """A barred item may be taken too, since no cut rests on a bar."""
    now, kind = state.now, int(item >= given.edges)
    if state.is_taken[item]:
        raise Fault("the proof takes an item twice")
    state.is_taken[item], state.taken[now.taken], now.taken = True, item, now.taken + 1
    state.left[now.depth, kind] = _up(state.left[now.depth, kind] - given.cost[item])
    state.left[now.depth, WEIGHT] = _up(state.left[now.depth, WEIGHT] - given.weight[item])
    now.refuted |= _overspent(state)


@_compiled
def _descend(given: Given, state: State, at: int) -> None:
    now, item = state.now, _number(given, state.now, len(given.cost) - 1)
    if now.depth == len(state.levels):
        raise Fault("the proof takes an item twice")
    level = state.levels[now.depth]
    level.at, level.item, level.taken = at, item, now.taken
    level.cuts, level.entries, level.used, level.listed = now.cuts, now.entries, now.used, now.listed
    now.depth += 1
    for kind in range(3):
        state.left[now.depth, kind] = state.left[now.depth - 1, kind]
    now.refuted = _overspent(state)
    _take(given, state, item)


@_compiled
def _back(given: Given, state: State, checking: bool) -> None:
    """No plan of the level that holds its item makes the routes that served below it long enough.

    Nor does one that holds instead an item of that kind which is as dear and as heavy, and adds no more to any of them,
    since the swap would give such a plan. So those are barred. If the item costs nothing, any plan could add it.
    Where a plan was listed below, some do make them long enough. Then the item alone is barred.
    """
    now = state.now
    now.depth -= 1
    level = state.levels[now.depth]
    served, now.used = state.used[level.used : now.used], level.used
    for route in served:
        if state.seen[route] != now.at:
            state.seen[route], state.used[now.used], now.used = now.at, route, now.used + 1
    for item in state.taken[level.taken : now.taken]:
        state.is_taken[item] = False
    now.taken, now.cuts, now.entries = level.taken, level.cuts, level.entries
    swaps = now.listed == level.listed
    now.refuted = swaps and given.cost[level.item] == 0
    if not checking:
        return
    for route in state.used[level.used : now.used]:
        items, gains = given.item[given.start[route] : given.start[route + 1]], given.gain[given.start[route] :]
        own = _gain_of(items, gains, level.item)
        for entry in range(len(items)):
            if gains[entry] > own:
                state.marked[items[entry]] = now.at
    for item in given.useful:
        if state.barred[item] > now.depth:
            alike = (item >= given.edges) == (level.item >= given.edges) and given.cost[item] >= given.cost[level.item]
            alike &= given.weight[item] >= given.weight[level.item] and (swaps or item == level.item)
            state.barred[item] = now.depth if alike and state.marked[item] != now.at else OPEN
    now.refuted |= _overspent(state)


@_compiled
def _gain_of(items: Any, gains: Real, item: int) -> float:
    for entry in range(len(items)):
        if items[entry] == item:
            return float(gains[entry])
    return 0.0


@_compiled
def _cut(given: Given, state: State, checking: bool) -> None:
    """Derive Σ coefficient·x ≥ need by mixed-integer rounding. It holds while the taken items stay taken.

    With a = min(gain, deficit) / divisor, a plan has Σ a·x − Σ a·(1 − x) ≥ rest, the second sum over the turned items.
    """
    now, mark, last = state.now, state.now.at, len(given.cost) - 1
    route = given.cited[now.shelf + _number(given, now, len(given.cited) - now.shelf - 1)]
    items, gains = given.item[given.start[route] : given.start[route + 1]], given.gain[given.start[route] :]
    unit = _number(given, now, last + 1) - 1
    for _ in range(_number(given, now, last + 1)):
        state.marked[_number(given, now, last)] = mark
    if now.cuts == len(state.cuts) or now.entries + len(items) > len(state.coefficients):
        raise Unfinished("checking the proof takes more memory (--memory-limit)")
    cut, coefficients = state.cuts[now.cuts], state.coefficients[now.entries :]
    cut.route, cut.entries, now.cuts, now.entries = route, now.entries, now.cuts + 1, now.entries + len(items)
    if not checking:
        return
    deficit, turned = now.aim - given.length[route], 0.0
    for entry in range(len(items)):
        deficit -= gains[entry] if state.is_taken[items[entry]] else 0.0
    for entry in range(len(items)):
        if state.marked[items[entry]] == mark and not state.is_taken[items[entry]]:
            turned += min(gains[entry], deficit)
    divisor = _gain_of(items, gains, unit)
    divisor = divisor if FINEST * deficit <= divisor <= deficit else deficit
    rest = (deficit - turned - MARGIN * (deficit + turned)) / divisor
    cut.need = np.ceil(rest)
    part = -_up((cut.need - 1) - rest)
    if not (deficit > 0 and part > 0):
        raise Fault("a route of the proof is not short enough for its cut")
    for entry in range(len(items)):
        share = min(gains[entry], deficit) / divisor
        if state.is_taken[items[entry]]:
            coefficients[entry] = 0.0
        elif state.marked[items[entry]] == mark:
            coefficients[entry] = -_rounded(-share, part)
            cut.need = -_up(-cut.need - coefficients[entry])
        else:
            coefficients[entry] = _rounded(share, part)


@_compiled
def _rounded(value: float, part: float) -> float:
    """At least the mixed-integer rounding function."""
    whole = np.floor(value)
    return _up(whole + min(1.0, _up(_up(value - whole) / part)))


@_compiled
def _weigh(given: Given, state: State, checking: bool) -> None:
    """A plan of the branch has Σ weight·(cut − need) + Σ price·(budget left − spending) ≥ 0, and `spare` bounds that.

    The branch is refuted if `spare` is negative. An item is barred if taking it would make it so, and the listed ones
    are taken, as leaving them must. A sum that overflows is rounded to +∞ or to no number, and then proves nothing.
    """
    now, profit, left = state.now, state.profit, state.left[state.now.depth]
    prices, per_weight = (_real(given, now), _real(given, now)), 0.0
    spare, place = _up(_up(prices[0] * left[0]) + _up(prices[1] * left[1])), now.cuts
    for item in given.useful[: len(given.useful) if checking else 0]:
        profit[item] = 0.0
    for _ in range(_number(given, now, now.cuts)):
        place -= 1 + _number(given, now, place - 1)
        cut, weight = state.cuts[place], float(_number(given, now, OPEN))
        if cut.route == NO_ROUTE:
            per_weight += weight / cut.need if cut.need > 1e-200 else 0.0
            continue
        if now.used == len(state.used):
            raise Unfinished("checking the proof takes more memory (--memory-limit)")
        state.used[now.used], now.used = cut.route, now.used + 1
        if checking:
            items = given.item[given.start[cut.route] : given.start[cut.route + 1]]
            spare, coefficients = _up(spare + _up(-weight * cut.need)), state.coefficients[cut.entries :]
            for entry in range(len(items)):
                profit[items[entry]] = _up(profit[items[entry]] + _up(weight * coefficients[entry]))
    if checking:
        spare = _settle(given, state, prices, per_weight, _up(spare + _up(per_weight * left[WEIGHT])))
    for _ in range(_number(given, now, len(given.cost))):
        item = _number(given, now, len(given.cost) - 1)
        if checking and not _up(spare - (profit[item] if state.barred[item] == OPEN and profit[item] > 0 else 0)) < 0:
            raise Fault("the proof takes an item that its weights do not force")
        _take(given, state, item)


@_compiled
def _settle(given: Given, state: State, prices: tuple[float, float], per_weight: float, spare: float) -> float:
    """Add to `spare` the most that the items can bring, and bar those that it rules out."""
    now, profit, left = state.now, state.profit, state.left[state.now.depth]
    for item in given.useful:
        kind = int(item >= given.edges)
        if state.is_taken[item]:
            spare = _up(spare + profit[item])
        elif state.barred[item] == OPEN and (given.cost[item] > left[kind] or given.weight[item] > left[WEIGHT]):
            state.barred[item] = now.depth
        elif state.barred[item] == OPEN:
            profit[item] = _up(profit[item] + _up(-prices[kind] * given.cost[item]))
            if per_weight:
                profit[item] = _up(profit[item] + _up(-per_weight * given.weight[item]))
            if profit[item] > 0:
                spare = _up(spare + profit[item])
    for item in given.useful:
        if state.barred[item] == OPEN and not state.is_taken[item] and _up(spare + profit[item]) < 0:
            state.barred[item] = now.depth
    now.refuted |= spare < 0
    return spare
