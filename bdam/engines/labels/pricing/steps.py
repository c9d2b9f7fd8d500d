"""Reflected Halpern steps of a primal-dual method on the label LP, in single precision and with no matrix.

Only speed depends on them: the core proves every bound again from whatever they return.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, inner_kernel
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.vectors import LANES, any_of, filled, larger, load, smaller, store
from bdam.engines.labels.pricing.intrinsics import (
    add_atomically,
    gather,
    read_atomically,
    scatter_add,
    total,
    wait_until,
    where,
)

single: Callable[[float], Any] = np.float32
SHARE_STEP, PART_STEP = 1 / 7, 1 / 2.3  # about 1 / the entries of each kind of column
PULL = SHARE_STEP / PART_STEP  # how hard a destroyed part pulls its share up, in the projection
NAP = 4  # an empty stretch of cells is looked at once in this many steps


class Point(NamedTuple):
    """Each cell's `share` of its node, the `part` of it that destroys each arc, the arcs' prices, and λ alone."""

    share: Floats
    part: Floats
    price: Floats
    rate: Floats


class Terms(NamedTuple):
    """The LP's constants. A cell that must destroy arcs spends `forced` of the budget, and asks as if it had.

    `stiffness` is 1 / the step of each price.
    """

    fixed: Floats
    forced: Floats
    plain_need: Ints
    destroyed_need: Ints
    stiffness: Floats


class Sums(NamedTuple):
    """What one half of a step leaves for the other: by label, by label of an arc's tail, and by node."""

    outgoing: Floats
    offered: Floats
    demanded: Floats
    spent: Floats
    level: Floats
    busy: Ints
    idle: Ints


class Scratch(NamedTuple):
    """One thread's own. `wish` and `ranked` have a row for each arc that enters a node."""

    base: Floats
    new: Floats
    wish: Floats
    ranked: Floats
    pulling: Ints
    awake: Ints
    pool_sum: Floats
    pool_mass: Floats
    pool_end: Ints


class Course(NamedTuple):
    """One restart. The prices move on the arcs into the nodes from `start` to `stop`, and the others are pinned.

    The decided nodes lie before those, and `boundary` is what they offer by label. Or else they lie beyond, and it is
    what they demand on each arc.
    """

    start: int
    stop: int
    forward: bool
    boundary: Floats
    balance: float
    rate_step: float
    budget: float
    faint: float


class Shared(NamedTuple):
    """Each half step's nodes are dealt out at the `borders`, and each member's row of `taken` counts those of its own
    that are begun. `finished` counts all that are done, and one more once the step has its place in `rates`.
    """

    borders: Ints
    taken: Ints
    finished: Ints
    rates: Floats


@inner_kernel
def take_steps(
    model: Model,
    terms: Terms,
    point: Point,
    anchor: Point,
    sums: Sums,
    scratch: Scratch,
    course: Course,
    shared: Shared,
    member: int,
) -> None:
    """One thread's part of the steps from the anchor. The last is a plain one, so that it ends feasible.

    A member takes its own nodes and then helps the others, so any number of them may come, and at any time.
    """
    members, halves, borders = len(shared.taken), len(shared.finished), shared.borders
    for half in range(halves):
        step, done, nodes = half // 2, 0, borders[-1] - borders[0]
        last, rate = half >= halves - 2, single(shared.rates[step])
        reflect, keep = single(1 if last else 2), single(1 if last else (step + 1) / (step + 2))
        all_arcs = last or step % NAP == 0
        for turn in range(members):
            owner = (member + turn) % members
            while borders[owner] + read_atomically(shared.taken, owner * halves + half) < borders[owner + 1]:
                node = borders[owner] + add_atomically(shared.taken, owner * halves + half, 1)
                if node >= borders[owner + 1]:
                    break
                done += 1
                if half % 2:
                    _move_prices(model, terms, point, anchor, sums, scratch, node, course, reflect, keep, all_arcs)
                elif node >= course.start or not course.forward:
                    awake = _descend(model, terms, point, sums, scratch, node, single(1 / course.balance), rate, step)
                    sums.level[node] = _project(scratch, awake, sums.level[node])
                    _move_shares(model, terms, point, anchor, sums, scratch, node, awake, reflect, keep, all_arcs)
        if done and add_atomically(shared.finished, half, done) + done == nodes:
            if not half % 2:
                shared.rates[step + 1] = _next_rate(sums, course, shared.rates[0], shared.rates[step], reflect, keep)
            add_atomically(shared.finished, half, 1)
        wait_until(shared.finished, half, nodes + 1)


@inner_kernel
def _next_rate(sums: Sums, course: Course, anchor: float, rate: float, reflect: float, keep: float) -> float:
    excess = -course.budget
    for node in range(course.start, course.stop):
        excess += sums.spent[node]
    new = min(max(rate + course.rate_step * excess, 0.8 * anchor), 1.2 * anchor + 20 * course.rate_step)
    return keep * (rate + reflect * (new - rate)) + (1 - keep) * anchor


@inner_kernel
def _descend(
    model: Model,
    terms: Terms,
    point: Point,
    sums: Sums,
    scratch: Scratch,
    node: int,
    pace: float,
    rate: float,
    step: int,
) -> int:
    """Move a node's shares and parts down their gradients, into the scratch. Returns how many vectors are awake."""
    start, stretch, row = model.start[node], model.start[node + 1] - model.start[node], scratch.wish.shape[1]
    awake = 0
    for cell in range(0, 2 * stretch, LANES):
        own, at = 2 * start + cell, awake * LANES
        if step % NAP and not sums.busy[own // LANES]:
            continue
        slope = load(terms.fixed, own) + rate * load(terms.forced, own)
        slope = slope + load(sums.outgoing, start + (cell if cell < stretch else cell - stretch))
        pulling = 0
        for arc in range(model.first[node], model.first[node + 1]):
            entry = model.cell_slot[arc] + cell
            plain = gather(point.price, model.tail_slot[arc], terms.plain_need, entry)
            saving = gather(point.price, model.tail_slot[arc], terms.destroyed_need, entry) - plain
            wish = load(point.part, entry) + (pace * single(PART_STEP)) * (saving - rate * single(model.cost[arc]))
            slope = slope - plain
            store(scratch.wish, (arc - model.first[node]) * row + at, wish)
            if any_of(wish > 0):
                for rank in range(pulling):
                    held = load(scratch.ranked, rank * row + at)
                    store(scratch.ranked, rank * row + at, larger(held, wish))
                    wish = smaller(held, wish)
                store(scratch.ranked, pulling * row + at, wish)
                pulling += 1
        store(scratch.base, at, load(point.share, own) - (pace * single(SHARE_STEP)) * slope)
        scratch.awake[awake], scratch.pulling[awake] = cell, pulling
        awake += 1
    return awake


@inner_kernel
def _project(scratch: Scratch, awake: int, level: float) -> float:
    """The nearest shares that sum to 1, with each part between 0 and its share. Returns the sum's multiplier.

    A share is the best compromise with its k largest parts, over k. Their sum is convex in the level: Newton's method.
    """
    row = scratch.ranked.shape[1]
    for _ in range(40):
        mass, slopes, peak = filled(single(0)), filled(single(0)), filled(single(-1e30))
        for vector in range(awake):
            pulled = load(scratch.base, vector * LANES) - level
            share, slope = larger(pulled, 0), where(pulled > 0, 1, filled(single(0)))
            peak = larger(peak, pulled)
            for rank in range(scratch.pulling[vector]):
                pulled = pulled + single(PULL) * load(scratch.ranked, rank * row + vector * LANES)
                weight = single(1) / (single(1) + single(PULL) * single(rank + 1))
                slope, share = where(pulled * weight > share, weight, slope), larger(pulled * weight, share)
            store(scratch.new, vector * LANES, share)
            mass, slopes = mass + share, slopes + slope
        excess, steepness = total(mass) - single(1), total(slopes)
        if abs(excess) < 1e-4:
            break
        if steepness > 0:
            level += excess / steepness
        else:
            store(scratch.new, 0, peak)
            highest = scratch.new[0]
            for lane in range(LANES):
                highest = max(highest, scratch.new[lane])
            level += highest - single(1)
    return level


@inner_kernel
def _move_shares(
    model: Model,
    terms: Terms,
    point: Point,
    anchor: Point,
    sums: Sums,
    scratch: Scratch,
    node: int,
    awake: int,
    reflect: float,
    keep: float,
    all_arcs: bool,
) -> None:
    """Blend the reflected shares and parts with the anchor's, and add up what they offer, demand and spend."""
    start, stretch, row = model.start[node], model.start[node + 1] - model.start[node], scratch.wish.shape[1]
    spent, back = filled(single(0)), single(1) - keep
    for label in range(start, start + stretch, LANES):
        store(sums.offered, label, 0)
    for vector in range(awake):
        cell = scratch.awake[vector]
        own, label = 2 * start + cell, start + (cell if cell < stretch else cell - stretch)
        new, old, held = load(scratch.new, vector * LANES), load(point.share, own), load(anchor.share, own)
        sums.busy[own // LANES] = any_of((new + held > 0) | (old != 0))
        if not sums.busy[own // LANES]:
            continue
        share = old + reflect * (new - old)
        store(point.share, own, keep * share + back * held)
        store(sums.offered, label, load(sums.offered, label) + share)
        spent = spent + share * load(terms.forced, own)
        for arc in range(model.first[node], model.first[node + 1]):
            entry, was = model.cell_slot[arc] + cell, load(point.part, model.cell_slot[arc] + cell)
            wish = load(scratch.wish, (arc - model.first[node]) * row + vector * LANES)
            part = was + reflect * (smaller(larger(wish, 0), new) - was)
            store(point.part, entry, keep * part + back * load(anchor.part, entry))
            moves = all_arcs or not sums.idle[arc]
            if moves:
                scatter_add(sums.demanded, model.tail_slot[arc], terms.plain_need, entry, share - part)
            if any_of(part != 0):
                if moves:
                    scatter_add(sums.demanded, model.tail_slot[arc], terms.destroyed_need, entry, part)
                spent = spent + part * single(model.cost[arc])
    sums.spent[node] = total(spent)


@inner_kernel
def _move_prices(
    model: Model,
    terms: Terms,
    point: Point,
    anchor: Point,
    sums: Sums,
    scratch: Scratch,
    node: int,
    course: Course,
    reflect: float,
    keep: float,
    all_arcs: bool,
) -> None:
    """Raise the prices of the labels that a node offers more than its heads demand, and lower the others."""
    start, stretch, back = model.start[node], model.start[node + 1] - model.start[node], single(1) - keep
    for label in range(0, stretch, LANES):
        store(sums.outgoing, start + label, 0)
    for place in range(model.first_out[node], model.first_out[node + 1]):
        arc = model.out[place]
        head, slot = model.head[arc], model.tail_slot[arc]
        if head < course.start or (head >= course.stop and course.forward) or (sums.idle[arc] and not all_arcs):
            for label in range(start, start + stretch, LANES):
                store(sums.outgoing, label, load(sums.outgoing, label) + load(point.price, slot + label - start))
            continue
        for label in range(0, stretch, LANES):
            demanded = (
                load(course.boundary, start + label) if head >= course.stop else load(sums.demanded, slot + label)
            )
            surplus, pace = load(sums.offered, start + label) - demanded, single(course.balance)
            store(
                scratch.new,
                label,
                load(point.price, slot + label) + pace * surplus / load(terms.stiffness, slot + label),
            )
            store(sums.demanded, slot + label, 0)
        _make_falling(scratch, terms.stiffness, slot, model.size[node])
        sums.idle[arc] = all_arcs and scratch.new[0] - scratch.new[model.size[node] - 1] < course.faint
        for label in range(0, stretch, LANES):
            old = load(point.price, slot + label)
            price = keep * (old + reflect * (load(scratch.new, label) - old)) + back * load(anchor.price, slot + label)
            store(point.price, slot + label, price)
            store(sums.outgoing, start + label, load(sums.outgoing, start + label) + price)


@inner_kernel
def _make_falling(scratch: Scratch, weights: Floats, slot: int, count: int) -> None:
    """Replace `scratch.new` by the nearest non-increasing values, by pooling adjacent violators."""
    values, one, pools = scratch.new, np.uint64(1), np.uint64(0)
    scratch.pool_sum[0], scratch.pool_mass[0], scratch.pool_end[0] = 1e30, 1, 0
    mass = weights[slot]
    amount = values[0] * mass
    for label in range(one, np.uint64(count)):
        value, weight = values[label], weights[np.uint64(slot) + label]
        if value * mass < amount:
            pools += one
            scratch.pool_sum[pools], scratch.pool_mass[pools], scratch.pool_end[pools] = amount, mass, label
            amount, mass = value * weight, weight
            continue
        amount, mass = amount + value * weight, mass + weight
        while amount * scratch.pool_mass[pools] > scratch.pool_sum[pools] * mass:
            amount, mass, pools = amount + scratch.pool_sum[pools], mass + scratch.pool_mass[pools], pools - one
    pools += one
    scratch.pool_sum[pools], scratch.pool_mass[pools], scratch.pool_end[pools] = amount, mass, count
    for pool in range(one, pools + one):
        for label in range(scratch.pool_end[pool - one], scratch.pool_end[pool], LANES):
            store(values, label, scratch.pool_sum[pool] / scratch.pool_mass[pool])
