"""Showing that no supplied plan which holds a given one has an F above the bound.

A *branch* has a mark for each item. It stands for the plans that hold each TAKEN item and no BARRED one. A better plan
than the branch's own must lengthen one of some arcs, so the branch has a child for each item that does.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from bdam import clock
from bdam.compiled import kernel, plain_kernel
from bdam.verification.plans import affordable
from bdam.verification.proofs.problem import Problem, Real, Whole
from bdam.verification.proofs.supplied.ground import (
    Flags,
    Ground,
    bottlenecks,
    corridors,
    from_node,
    from_nodes,
    ground_of,
    lengths,
    supply_lengths,
)
from bdam.verification.roads import Roads
from bdam.verification.search import Branch, Undecided

Marks = NDArray[np.int8]
OPEN, TAKEN, BARRED = 0, 1, 2
WORK = 2**17  # branches times arcs, between two looks at the clock
DETOUR = 1e-8  # relative: how far above the ceiling the way round a bottleneck lies
LIGHTER = 1 - 1e-11  # the search's factor on each weight. Using it first keeps its ties, on which a tree's swaps rest.


class Weights(NamedTuple):
    """A supplied plan's D_U is at least the summed `weight` of its wards, which is by node, less the `rebate`.

    `lowered` is the factor that keeps a distance from the `tolls` below the true one. No such plan weighs over `most`.
    """

    tolls: Real
    weight: Real
    rebate: float
    lowered: float
    most: float


class Scope(NamedTuple):
    """The plans that weigh `limit` at most, and have an H above `threshold`."""

    weights: Weights
    limit: float
    threshold: float = -math.inf


class Aim(NamedTuple):
    """The plans that count keep to these limits, and have an H above `threshold` and an F above `bound`."""

    wards: int
    spend: float
    weight: float
    supply: float
    w: float
    threshold: float
    bound: float


class Beaten(Exception):
    """A supplied `plan` has an F above the bound."""

    def __init__(self, plan: Branch) -> None:
        self.plan = plan


class Closure:
    """No plan has an H above `ceiling`. It is `doubtful` once rounding has hidden whether some plan beats the bound."""

    def __init__(self, roads: Roads, bound: float, ceiling: float = math.inf) -> None:
        self.roads, self.bound, self.problem, self.doubtful = roads, bound, Problem(roads), False
        self.ground = ground_of(roads, self.problem, ceiling)
        closed = np.isin(self.ground.supply.edge, bottlenecks(self.problem, ceiling * (1 + DETOUR)))
        self._open_lengths = np.where(closed, math.inf, self.ground.supply.length)
        self.capacity = np.array([min(each, self.problem.ward_limit) for each in roads.instance.supply.values()], int)
        self.batch = 1 + WORK // (len(self.ground.supply.head) + len(self.ground.attack.head) + 1)

    def weights(self, tolls: Real) -> Weights:
        """A ward weighs its least distance plus toll, and no supply node collects more tolls than it has capacity."""
        ground, instance, lowered = self.ground, self.roads.instance, LIGHTER - 2 * self.roads.noise
        plain, weight = (
            from_nodes(ground.supply, self._open_lengths, ground.hubs, each)[0] * LIGHTER * lowered
            for each in (0 * tolls, tolls)
        )
        weight[plain > min(instance.reach_limit, instance.supply_limit)] = math.inf
        weight = weight if instance.supply else np.zeros(len(weight))
        own = np.sort(weight[ground.node[ground.edges :]])
        most = math.fsum(own[own < math.inf][::-1][: self.problem.ward_limit]) * (1 + ground.noise)
        return Weights(tolls, weight, math.fsum(tolls * self.capacity), lowered, most)

    def plan_above(self, seconds: float) -> Branch | None:
        """From the empty plan. None proves that no plan beats the bound. Raises Undecided if that cannot be told."""
        weights = self.weights(np.zeros(len(self.capacity)))
        try:
            if not self.close(self.nothing(), Scope(weights, weights.most), clock.now() + seconds):
                raise Undecided(f"an exhaustive search did not finish in {seconds:g} s (--search-time)")
        except Beaten as beaten:
            return beaten.plan
        self.require_no_doubt()
        return None

    def nothing(self) -> Flags:
        """The empty plan, as `close` takes it."""
        return np.zeros((1, len(self.problem.cost) + self.problem.node_count), np.bool_)

    def longest(self) -> float:
        """H with every item at once, which no plan exceeds."""
        arcs, everything = self.ground.attack, np.ones(len(self.ground.name) + 1, np.bool_)
        return float(from_node(arcs, lengths(arcs, everything), self.ground.source)[0][self.ground.target])

    def require_no_doubt(self) -> None:
        if self.doubtful:
            raise Undecided("for some plan, rounding hides whether F is above it")

    def close(self, plans: Flags, scope: Scope, deadline: float = math.inf) -> bool:
        """Deal with each plan in the scope that holds one of these. False if the time ran out. Raises Beaten.

        A row says which of the problem's items a plan holds. The ward at node v is item E + v.
        """
        instance, problem, slack = self.roads.instance, self.problem, 1 + self.roads.noise + 1e-12
        limits = problem.spend_limit * slack, scope.limit * slack, instance.supply_limit * slack
        aim = Aim(problem.ward_limit, *limits, float(instance.w), float(scope.threshold), float(self.bound))
        marks = np.full((len(plans), len(self.ground.name) + 1), BARRED, np.int8)
        marks[:, :-1] = plans[:, self.ground.name]
        waiting = [marks]
        while waiting and clock.now() < deadline:
            branches, rest = np.split(waiting.pop(), [self.batch])
            suspect, children = _split(self.ground, scope.weights, aim, branches)
            for branch in branches[suspect]:
                self._judge(branch == TAKEN)
            waiting += [each for each in (rest, children) if len(each)]
        return not waiting

    def _judge(self, plan: Flags) -> None:
        """Score it twice: with each rounding in its favour, and with each against it."""
        ground, roads, instance = self.ground, self.roads, self.roads.instance
        length = lengths(ground.attack, plan)
        before = from_node(ground.attack, length, ground.source)[0]
        for sign, corridor in zip((1, -1), corridors(ground, plan, length, before), strict=True):
            cost, blur = self._supply_cost(plan, corridor), 1 + sign * roads.noise
            supplied = cost < math.inf and cost <= instance.supply_limit * blur
            if not (supplied and float(before[ground.target]) * blur - instance.w * cost > self.bound):
                self.doubtful |= sign < 0
                return
        names = ground.name[plan[:-1]].tolist()
        wards = tuple(instance.nodes[name - ground.edge_count].id for name in names if name >= ground.edge_count)
        destroyed = tuple(edge for name in names if name < ground.edge_count for edge in roads.group(name))
        if affordable(instance, roads.cost(destroyed)):
            raise Beaten(Branch(wards, destroyed))

    def _supply_cost(self, plan: Flags, corridor: Flags) -> float:
        """That of the best assignment, or infinity if none supplies every ward."""
        ground = self.ground
        wards = ground.node[ground.edges :][plan[ground.edges : -1]]
        if not len(wards) or not len(ground.hubs):
            return 0.0
        length = supply_lengths(ground, plan, corridor)
        reach = np.array([from_node(ground.supply, length, hub)[0][wards] for hub in ground.hubs])
        reach[reach > self.roads.instance.reach_limit] = math.inf
        seats = np.repeat(reach, np.minimum(self.capacity, len(wards)), axis=0)
        try:
            return math.fsum(seats[linear_sum_assignment(seats)])
        except ValueError:  # how SciPy says that every assignment holds an infinite entry
            return math.inf


@kernel
def _split(ground: Ground, weights: Weights, aim: Aim, branches: Marks) -> tuple[Flags, Marks]:
    """Which branches' own plans may beat the bound, and all the children. A child bars the items of those before it.

    While H is too short to pay for the wards' weight, a better plan lengthens any one shortest route. Past that, a plan
    that lengthens no arc of the corridor has the same H and at least that corridor, so its supply is no cheaper.
    """
    suspect, children = np.zeros(len(branches), np.bool_), []
    for row in range(len(branches)):
        branch = branches[row].copy()
        plan = branch == TAKEN
        wards, spend, weight = _left(ground, weights.weight, aim, plan)
        if min(wards, spend, weight) < 0:
            continue
        length = lengths(ground.attack, plan)
        before, last = from_node(ground.attack, length, ground.source)
        shortest, needed = before[ground.target], _needed(ground, aim, plan, weights.weight, weights.rebate)
        if shortest * (1 + ground.noise) > needed:
            surely, arcs = corridors(ground, plan, length, before)
            suspect[row], needed = _may_beat(ground, weights, aim, plan, surely, shortest), -np.inf
        else:
            arcs = _route(ground, last)
        gain = _gains(ground, arcs)
        for item in range(len(gain) - 1):
            if item < ground.edges:
                fits = ground.cost[item] <= spend
            else:
                fits = wards >= 1 and weights.weight[ground.node[item]] <= weight
            gain[item] = gain[item] if fits and branch[item] == OPEN else 0.0
        items = np.flatnonzero(gain[:-1])
        items = items[np.argsort(-gain[items])]
        for tried in range(len(items)):
            if (shortest + _most_gain(ground, items[tried:], gain, wards, spend)) * (1 + 2 * ground.noise) <= needed:
                break
            branch[items[tried]] = TAKEN
            children.append(branch.copy())
            branch[items[tried]] = BARRED
    stacked = np.empty((len(children), branches.shape[1]), np.int8)
    for row in range(len(children)):
        for item in range(branches.shape[1]):
            stacked[row, item] = children[row][item]
    return suspect, stacked


@plain_kernel
def _left(ground: Ground, weight: Real, aim: Aim, plan: Flags) -> tuple[float, float, float]:
    """Of the wards, the edge budget and the weight."""
    wards, spent, weighs = 0.0, 0.0, 0.0
    for item in range(len(ground.name)):
        if plan[item] and item < ground.edges:
            spent += ground.cost[item]
        elif plan[item]:
            wards, weighs = wards + 1, weighs + weight[ground.node[item]]
    return aim.wards - wards, aim.spend - spent, aim.weight - weighs


@plain_kernel
def _needed(ground: Ground, aim: Aim, plan: Flags, weight: Real, rebate: float) -> float:
    """The H that a plan with these wards must pass, if they have these weights. It is infinite if none is supplied."""
    weighs = 0.0
    for item in range(ground.edges, len(ground.name)):
        weighs += weight[ground.node[item]] if plan[item] else 0.0
    cost = max(weighs - rebate, 0.0)
    return max(aim.bound + aim.w * cost, aim.threshold) if cost <= aim.supply and cost < np.inf else np.inf


@kernel
def _may_beat(ground: Ground, weights: Weights, aim: Aim, plan: Flags, corridor: Flags, shortest: float) -> bool:
    """The tolls bound the cost on the arcs that the plan leaves to supply too. That spares most plans an assignment."""
    if not len(ground.hubs):
        return True
    weight = from_nodes(ground.supply, supply_lengths(ground, plan, corridor), ground.hubs, weights.tolls)[0]
    return bool(shortest * (1 + ground.noise) > _needed(ground, aim, plan, weights.lowered * weight, weights.rebate))


@kernel
def _route(ground: Ground, last: Whole) -> Flags:
    arcs, arc = np.zeros(len(ground.attack.head), np.bool_), last[ground.target]
    while arc >= 0:
        arcs[arc], arc = True, last[ground.attack.tail[arc]]
    return arcs


@kernel
def _gains(ground: Ground, arcs: Flags) -> Real:
    """What each item adds to these arcs."""
    attack, gain = ground.attack, np.zeros(len(ground.name) + 1)
    for arc in range(len(arcs)):
        if arcs[arc]:
            gain[attack.item[arc]] += attack.by_item[arc]
            gain[attack.ward[arc]] += attack.by_ward[arc]
    return gain


@plain_kernel
def _most_gain(ground: Ground, items: Whole, gain: Real, wards: float, spend: float) -> float:
    """The largest gains, of as many wards and as many edges as could fit. The items are sorted by falling gain."""
    total, cheapest = 0.0, np.inf
    for item in items:
        if item < ground.edges:
            cheapest = min(cheapest, ground.cost[item])
    for item in items:
        if item < ground.edges and cheapest <= spend:
            total, spend = total + gain[item], spend - cheapest
        elif item >= ground.edges and wards >= 1:
            total, wards = total + gain[item], wards - 1
    return total
