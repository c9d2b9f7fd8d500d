"""The linear relaxation of a branch. It only suggests weights for the cuts, so it may be inexact.

It takes shares of the free items that meet every cut, and minimises z, the number of items by which they overspend a
budget. Rows 0 and 1 say z − spending ≥ −budget, and row 2 + c is cut c. A cut on the weight is a budget too, and so
has z in it. A dual simplex method with steepest-edge pricing solves it, from the inverse of the basis that the parent
branch left.
"""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.paths.core.branch import LEFT, Branch, kind_of
from bdam.engines.paths.core.cuts import NO_ROUTE, Cuts, tidy
from bdam.engines.paths.core.layout import loose_kernel, records
from bdam.engines.paths.core.stack import transfer

SOLVED, OVERSPENT, UNFINISHED = range(3)
GONE = 2**40  # in the basis: an item that has been decided, so its share must go to 0. The slack of row r is −1 − r.
CUTOFF = 1e-4  # the least z that counts as overspending
NUDGE = 1e-7  # a price on each item, which breaks ties
SLACK_BUDGET = 1e3  # stands for a budget that no item can draw on


class Simplex(NamedTuple):
    """Place p of the basis holds `basis[p]` at `value[p]`, and place 0 holds z. So `inverse[0]` are the duals."""

    now: Any
    inverse: Floats
    basis: Ints
    value: Floats
    norm: Floats  # of each row of the inverse, squared
    idle: Ints  # for how many solves each row has been slack
    keep: Flags
    weights: Floats  # what the last solve suggests to the core
    spread: Floats  # the rows and coefficients of the entering column
    spread_rows: Ints
    dense: Floats  # the same by row
    spending: Floats  # of each column, on each budget
    reduced: Floats  # cost of each column
    side: Floats  # of each column: 1 at share 0, −1 at share 1, and 0 in the basis
    rate: Floats  # of each column, in the leaving row
    place: Ints  # of each column in the basis
    head: Ints  # of each column: its last entry in the cuts, or -1
    chain: Ints  # of each entry: its row, and the entry before it in its column
    saved: Floats
    tops: Ints  # where each level starts in `saved`

    @classmethod
    def empty(cls, cuts: int, depth: int, room: int, items: int, entries: int) -> "Simplex":
        now, rows = records(1, "rows work", "unit")[0], cuts + 2
        value, norm, weights, spread = (_aligned(rows + 16) for _ in range(4))
        basis, idle = np.zeros((2, rows), np.int64)
        by_row = (
            basis,
            value,
            norm,
            idle,
            np.ones(rows, bool),
            weights,
            spread,
            np.zeros(rows, np.uint32),
            _aligned(rows + 16),
        )
        reduced, side, rate = np.empty((3, items))
        by_column = (np.empty((2, items)), reduced, side, rate, np.empty(items, np.int64))
        chains = np.empty(items, np.int32), np.empty((entries, 2), np.int32)
        inverse = _aligned(rows * (rows // 16 * 16 + 40)).reshape(rows, -1)
        return cls(now, inverse, *by_row, *by_column, *chains, np.empty(room), np.zeros(depth + 2, np.int64))


def _aligned(size: int) -> Floats:
    """Zeros that start on a cache line."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data // 8 % 8 :][:size]


@loose_kernel
def save(lp: Simplex, level: int) -> bool:
    """Keep the basis for this level. False if there is no room."""
    rows, top = lp.now.rows, lp.tops[level]
    if top + rows * (rows + 2) + 1 > len(lp.saved):
        return False
    lp.saved[top] = rows
    lp.tops[level + 1] = _transfer_basis(lp, top + 1, True)
    return True


@loose_kernel
def restore(lp: Simplex, level: int) -> None:
    lp.now.rows = int(lp.saved[lp.tops[level]])
    _transfer_basis(lp, lp.tops[level] + 1, False)


@loose_kernel
def _transfer_basis(lp: Simplex, top: int, saving: bool) -> int:
    rows = lp.now.rows
    for place in range(rows):
        top = transfer(lp.inverse[place], rows, lp.saved, top, saving)
    lp.now.work += rows * rows // 2
    return transfer(lp.idle, rows, lp.saved, transfer(lp.basis, rows, lp.saved, top, saving), saving)


@loose_kernel
def shrink(lp: Simplex, cuts: Cuts, branch: Branch, patience: int) -> None:
    """Drop the columns of decided items, and the cuts that have been slack for more than so many solves."""
    if lp.now.rows == 0:  # there is no basis, so all the cuts will be taken in afresh
        lp.inverse[0, 0], lp.inverse[0, 1], lp.inverse[1, 0], lp.inverse[1, 1] = 1.0, 0.0, 1.0, -1.0
        lp.now.rows, lp.basis[0], lp.basis[1] = 2, GONE, -2
    rows, kept, places = lp.now.rows, 0, 0
    for row in range(cuts.now.count + 2):
        lp.keep[row] = True
    for place in range(1, rows):
        row = -1 - lp.basis[place]
        if row >= 2 and lp.idle[row] > patience:
            lp.keep[row] = False
    tidy(cuts, branch, lp.keep[2:])
    for row in range(rows):
        lp.spread[row] = kept
        if lp.keep[row]:
            lp.spread_rows[kept], lp.idle[kept] = row, lp.idle[row]
            kept += 1
    for place in range(rows):
        held = lp.basis[place]
        if held < 0 and not lp.keep[-1 - held]:
            continue
        if held < 0:
            held = -1 - int(lp.spread[-1 - held])
        elif held != GONE:
            held = cuts.moved[held] if cuts.moved[held] >= 0 else GONE
        if kept < rows:
            source, target = lp.inverse[place], lp.inverse[places]
            for row in range(kept):
                target[row] = source[lp.spread_rows[row]]
        lp.basis[places] = held
        places += 1
    lp.now.rows = kept
    lp.now.work += rows * rows // 2 + 2 * cuts.start[cuts.now.count] + 5 * branch.now.columns


@loose_kernel
def prepare(lp: Simplex, cuts: Cuts, branch: Branch) -> None:
    """Take in the new cuts and columns, and work out the duals and the values afresh. The cuts must be tidy."""
    columns, rows, needs = branch.now.columns, cuts.now.count + 2, lp.spread
    needs[0] = needs[1] = -SLACK_BUDGET
    for column in range(columns):
        item = branch.free[column]
        kind = kind_of(branch, item)
        unit = 1.0 if kind else lp.now.unit
        lp.spending[0, column] = lp.spending[1, column] = NUDGE * (1 + (item * 2654435761 & 1023) / 256)
        lp.spending[kind, column] += branch.cost[item] / unit
        needs[kind], lp.place[column], lp.head[column] = -branch.purse[LEFT, kind] / unit, 0, -1
    for place in range(1, lp.now.rows):
        if 0 <= lp.basis[place] < GONE:
            lp.place[lp.basis[place]] = place
    for row in range(lp.now.rows, rows):
        _append(lp, cuts, row)
    _write_rates(lp, cuts, columns, lp.inverse[0])
    for column in range(columns):
        lp.reduced[column] = -lp.rate[column]
        lp.side[column] = 0.0 if lp.place[column] else -1.0 if lp.rate[column] > 0 else 1.0
        lp.rate[column] = lp.side[column] < 0
        needs[0] += lp.rate[column] * lp.spending[0, column]
        needs[1] += lp.rate[column] * lp.spending[1, column]
    for cut in range(rows - 2):
        need = cuts.need[cut]
        for entry in range(np.uint64(cuts.start[cut]), np.uint64(cuts.start[cut + 1])):
            own = cuts.column[entry]
            need -= cuts.coefficient[entry] * lp.rate[own]
            lp.chain[entry, 0], lp.chain[entry, 1], lp.head[own] = 2 + cut, lp.head[own], entry
        needs[2 + cut] = need
    for place in range(rows):
        value, norm, line = 0.0, 0.0, lp.inverse[place]
        for row in range(rows, rows + 16):  # so that a pivot can work in whole vectors
            line[row] = 0.0
        for row in range(rows):
            value, norm = value + line[row] * needs[row], norm + line[row] * line[row]
        lp.value[place], lp.norm[place] = value, norm
    lp.now.work += rows * rows // 2 + cuts.start[rows - 2] + 8 * columns


@loose_kernel
def _append(lp: Simplex, cuts: Cuts, row: int) -> None:
    """Add a row, with its slack in the basis."""
    line = lp.inverse[row]
    for other in range(row):
        line[other], lp.inverse[other, row] = lp.inverse[0, other] if cuts.route[row - 2] == NO_ROUTE else 0.0, 0.0
    for entry in range(cuts.start[row - 2], cuts.start[row - 1]):
        place = lp.place[cuts.column[entry]]
        if place > 0:
            source, coefficient = lp.inverse[place], cuts.coefficient[entry]
            for other in range(row):
                line[other] += coefficient * source[other]
    line[row], lp.basis[row], lp.idle[row], lp.now.rows = -1.0, -1 - row, 0, row + 1
    lp.now.work += 6 * row


@loose_kernel
def _write_rates(lp: Simplex, cuts: Cuts, columns: int, line: Floats) -> None:
    """A row of the inverse times each column."""
    rate, edges, wards, work = lp.rate, lp.spending[0], lp.spending[1], columns
    on_edges, on_wards = -line[0], -line[1]
    for column in range(columns):
        rate[column] = on_edges * edges[column] + on_wards * wards[column]
    for cut in range(lp.now.rows - 2):
        factor = line[2 + cut]
        if abs(factor) > 1e-11:
            for entry in range(np.uint64(cuts.start[cut]), np.uint64(cuts.start[cut + 1])):
                rate[cuts.column[entry]] += factor * cuts.coefficient[entry]
            work += 8 + cuts.start[cut + 1] - cuts.start[cut]
    lp.now.work += work


@loose_kernel
def solve(lp: Simplex, cuts: Cuts, columns: int, pivots: int, pinned: int, share: float) -> int:
    """Pivot until all holds or z is positive, and leave `weights`. A `pinned` place other than 0 goes to `share`."""
    rows, outcome = lp.now.rows, UNFINISHED
    for _ in range(pivots):
        if lp.value[0] > CUTOFF:
            outcome = OVERSPENT
            break
        place, goal = (pinned, share) if pinned else _leaving(lp)
        if not place:
            outcome = SOLVED
            break
        way = 1.0 if lp.value[place] < goal else -1.0
        _write_rates(lp, cuts, columns, lp.inverse[place])
        entering, left = _entering(lp, columns, place, way), lp.basis[place]
        if entering == GONE:
            for row in range(rows):
                lp.weights[row] = -way * lp.inverse[place, row] if row >= 2 else 0.0
            lp.value[0] = 1.0
            return OVERSPENT
        _pivot(lp, cuts, columns, place, goal, entering)
        if 0 <= left < GONE:
            lp.side[left] = 0.0 if pinned else way
        pinned = 0
    for row in range(rows):
        lp.weights[row] = lp.inverse[0, row] if lp.inverse[0, row] > 1e-10 else 0.0
    lp.weights[0] /= lp.now.unit
    return outcome


@loose_kernel
def _leaving(lp: Simplex) -> tuple[int, float]:
    """The place that is furthest outside its bounds and the bound that it breaks, or place 0."""
    best, goal, most = 0, 0.0, 0.0
    for place in range(1, lp.now.rows):
        value, held = lp.value[place], lp.basis[place]
        top = 1e300 if held < 0 else 0.0 if held == GONE else 1.0
        excess = max(-value, value - top)
        if excess > 1e-6 and excess * excess > most * lp.norm[place]:
            best, goal, most = place, top if value > 0 else 0.0, excess * excess / lp.norm[place]
    return best, goal


@loose_kernel
def _entering(lp: Simplex, columns: int, place: int, way: float) -> int:
    """The ratio test: the column or slack that moves the place that way at the least rise of z, or GONE."""
    best, least = GONE, 1e30
    for column in range(columns):
        rate = -way * lp.side[column] * lp.rate[column]
        loss = max(lp.side[column] * lp.reduced[column], 0.0) + 1e-10
        if loss < least * rate and rate > 1e-7:
            best, least = column, loss / rate
    for row in range(lp.now.rows):
        rate, loss = way * lp.inverse[place, row], max(lp.inverse[0, row], 0.0) + 1e-10
        if loss < least * rate and rate > 1e-7:
            best, least = -1 - row, loss / rate
    return best


@loose_kernel
def _spread(lp: Simplex, cuts: Cuts, entering: int) -> int:
    """List the rows and coefficients of a column or slack, and return their number."""
    if entering < 0:
        lp.spread_rows[0], lp.spread[0] = -1 - entering, -1.0
        return 1
    for kind in range(2):
        lp.spread_rows[kind], lp.spread[kind] = kind, -lp.spending[kind, entering]
    count, entry = 2, lp.head[entering]
    while entry >= 0:
        lp.spread_rows[count], lp.spread[count] = lp.chain[entry, 0], cuts.coefficient[entry]
        count, entry = count + 1, lp.chain[entry, 1]
    return count


@loose_kernel
def _pivot(lp: Simplex, cuts: Cuts, columns: int, place: int, goal: float, entering: int) -> None:
    rows, count, lead, touched = lp.now.rows, _spread(lp, cuts, entering), lp.weights, 0
    pivot = lp.rate[entering] if entering >= 0 else -lp.inverse[place, -1 - entering]
    step = (lp.value[place] - goal) / pivot
    own, scale, width = lp.inverse[place], 1 / pivot, (rows + 15) & -16
    for row in range(width):  # a copy, since a loop over two rows of one array is not vectorised
        own[row] *= scale
        lead[row] = own[row]
    dense, whole = lp.dense, 5 * count > width
    for row in range(width if whole else 0):
        dense[row] = 0.0
    for entry in range(count if whole else 0):
        dense[lp.spread_rows[entry]] = lp.spread[entry]
    for other in range(rows):
        line, factor = lp.inverse[other], 0.0
        if whole:
            for row in range(width):
                factor += line[row] * dense[row]
        else:
            for entry in range(count):
                factor += line[lp.spread_rows[entry]] * lp.spread[entry]
        if other != place and abs(factor) > 1e-13:
            norm = 0.0
            for row in range(width):
                line[row] -= factor * lead[row]
                norm += line[row] * line[row]
            lp.value[other], lp.norm[other], touched = lp.value[other] - step * factor, norm, touched + 1
            if other == 0:
                for column in range(columns):
                    lp.reduced[column] += factor * scale * lp.rate[column]
    lp.value[place], lp.norm[place], lp.basis[place] = step, lp.norm[place] / (pivot * pivot), entering
    if entering >= 0:
        lp.value[place] += lp.side[entering] < 0
        lp.side[entering] = 0.0
    lp.now.work += rows * (min(count, width // 5) // 2 + 10) + touched * (rows // 4 + 10) + 2 * columns


@loose_kernel
def read_shares(lp: Simplex, branch: Branch, shares: Floats) -> None:
    """Write the share of each free item, and count one more idle solve for each slack row."""
    for column in range(branch.now.columns):
        shares[branch.free[column]] = lp.side[column] < 0
    for row in range(lp.now.rows):
        lp.idle[row] = 0 if lp.weights[row] > 0 else lp.idle[row] + 1
    for place in range(1, lp.now.rows):
        if 0 <= lp.basis[place] < GONE:
            value = lp.value[place]
            shares[branch.free[lp.basis[place]]] = 1.0 if value > 1 - 1e-5 else value if value > 1e-5 else 0.0
