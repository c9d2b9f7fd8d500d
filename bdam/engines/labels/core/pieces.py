"""A layer, as the parts in which it came back. Before each stretch these are merged and cut into pieces again.

Any cut is sound, since it only forgoes dominance between pieces. This one keeps together the states that differ only in
columns that the stretch will change, since those are the ones that come to dominate each other.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.engines.labels.core.dominance import put_first, widest_column
from bdam.engines.labels.core.frontier import LABELS, Frontier
from bdam.engines.labels.core.stretch import Carried, Stretch, carry
from bdam.engines.shelf import OnDisk, Shelf
from bdam.engines.team import Team
from bdam.errors import SolverError

SAMPLE_A_PIECE = 24  # states that choose the cuts
SAMPLE_ON_DISK = 2**8  # states of each part that stay in memory
CHANGING = 1 / 8  # the weight in a cut of a column that the stretch changes


class Tree(NamedTuple):
    """A state above `middle` in `column` goes to `child` + 1, and any other to `child`. Below 0, that is ~piece."""

    column: Ints
    middle: Ints
    child: Ints


class Part(NamedTuple):
    """`at_hand` is the rows, or a sample of those that are on disk."""

    rows: Ints | OnDisk
    at_hand: Ints


class Layer:
    """The live states, in the form of `rows.py`. No method changes which they are."""

    def __init__(self, frontier: Frontier, team: Team, parts: Iterable[Ints] = ()) -> None:
        self.frontier, self.team, self._shelf = frontier, team, Shelf(team.limits)
        self._parts = list(map(self._shelved, parts))

    def __len__(self) -> int:
        return sum(len(part.rows) for part in self._parts)

    def __iter__(self) -> Iterator[Ints]:
        return (part.rows[:] for part in self._parts if len(part.rows))

    def bytes_used(self) -> int:
        """About the most that a stretch holds: this layer, and the next twice over while it is cut."""
        return 3 * sum(4 * len(rows) * at_hand.shape[1] for rows, at_hand in self._parts)

    def sample(self, count: int) -> Ints:
        """A copy of about that many rows at most."""
        step = 1 + len(self) // count
        return np.concatenate([some[:: max(1, step * len(some) // max(1, len(rows)))] for rows, some in self._parts])

    def visit(self, look: Callable[[Ints], None]) -> None:
        self.team.map(lambda part: look(self._loaded(part)), self._parts)

    def changed(self, change: Callable[[Ints], Ints]) -> "Layer":
        """The layer of what this makes of each part."""
        after = Layer(self.frontier, self.team)
        after._parts = self.team.map(lambda part: after._shelved(change(self._loaded(part))), self._parts)
        return after

    def carried(self, stretch: Stretch, size: int, *, far: bool) -> tuple["Layer", list[Carried]]:
        """The layer after the stretch, and what else came back. A piece is about `size`. `far` means on a cluster.

        Each piece that is lent to a thread or a machine must come back once, with its own receipt.
        """
        after, count = Layer(self.frontier, self.team), len(self)
        if count > size:
            sample = self.sample(SAMPLE_A_PIECE * (4 + count // size)).view(np.int16)
            borders = self._sort(Tree(*_tree(sample, _weights(self.frontier, stretch), -(-count // size))))
        else:
            borders = np.array([[0, len(part.rows)] for part in self._parts])

        def load(piece: int) -> tuple[int, Ints]:
            self.team.check(0)
            ends = zip(self._parts, borders[:, piece : piece + 2].tolist(), strict=True)
            return piece, np.concatenate([part.rows[low:high] for part, (low, high) in ends if low < high])

        def keep(outcome: Carried) -> tuple[Part, Carried]:
            return after._shelved(outcome.rows), outcome._replace(rows=outcome.rows[:0].copy())

        sizes = np.diff(borders.sum(axis=0)).tolist()
        assert sum(sizes) == count
        largest_first = sorted((piece for piece, size in enumerate(sizes) if size), key=lambda piece: -sizes[piece])
        if far:
            outcomes = self.team.executor.map(carry, stretch, tuple(largest_first), load, keep)
        else:
            outcomes = self.team.map(lambda piece: keep(carry(stretch, load(piece))), tuple(largest_first))
        if [each.receipt for _, each in outcomes] != [(stretch.nodes[0], each, sizes[each]) for each in largest_first]:
            raise SolverError("a piece of the label search was lent out, and did not come back")
        after._parts = [part for part, _ in outcomes]
        return after, [each for _, each in outcomes]

    def _shelved(self, rows: Ints) -> Part:
        kept = self._shelf.put(rows)
        return Part(kept, rows if kept is rows else rows[:: 1 + len(rows) // SAMPLE_ON_DISK].copy())

    def _loaded(self, part: Part) -> Ints:
        self.team.check(0)
        return part.rows[:]

    def _sort(self, tree: Tree) -> Ints:
        """Sort each part by piece, and return where each piece begins in each."""
        self._shelf = Shelf(self.team.limits)

        def sort(part: int) -> Ints:
            rows, borders = sorted_by_piece(self._loaded(self._parts[part]), tree)
            self._parts[part] = self._shelved(rows)
            return borders

        return np.array(self.team.map(sort, range(len(self._parts))))


def _weights(frontier: Frontier, stretch: Stretch) -> Floats:
    weights, model = frontier.scale.copy(), frontier.model
    tails = model.tail[model.first[stretch.nodes.min()] : model.first[stretch.nodes.max() + 1]]
    if stretch.forward:
        tails = tails[frontier.last_head[tails] <= stretch.nodes[-1]]
    weights[[*range(LABELS), *frontier.column[tails], *frontier.column[stretch.nodes]]] *= CHANGING
    return weights


@kernel
def _tree(sample: Ints, weights: Floats, pieces: int) -> tuple[Ints, Ints, Ints]:
    """The fields of a `Tree`. It cuts the largest part of the sample at the mean of its widest column, and so on."""
    column, middle, child = (
        np.zeros(2 * pieces, np.int64),
        np.zeros(2 * pieces, np.int64),
        np.zeros(2 * pieces, np.int64),
    )
    order, low, size = np.arange(len(sample)), np.zeros(2 * pieces, np.int64), np.zeros(2 * pieces, np.int64)
    size[0], forks = len(sample), 1
    while forks + 2 < 2 * pieces and size.max() > 1:
        fork = size.argmax()
        own, size[fork] = order[low[fork] : low[fork] + size[fork]], 0
        column[fork], middle[fork] = widest_column(sample, own, weights)
        above = put_first(sample, own, column[fork], middle[fork])
        if 0 < above < len(own):
            child[fork], forks = forks, forks + 2
            low[forks - 2], size[forks - 2] = low[fork] + above, len(own) - above
            low[forks - 1], size[forks - 1] = low[fork], above
    leaves = 0
    for each in range(forks):
        if not child[each]:
            child[each], leaves = ~leaves, leaves + 1
    return column[:forks], middle[:forks], child[:forks]


@kernel
def sorted_by_piece(rows: Ints, tree: Tree) -> tuple[Ints, Ints]:
    """The rows in the order of their pieces, and where each piece begins."""
    piece, borders = np.empty(len(rows), np.int32), np.zeros((len(tree.child) + 1) // 2 + 1, np.int64)
    states = rows.view(np.int16)
    for row in range(len(rows)):
        fork = np.uint64(0)
        while tree.child[fork] >= 0:
            fork = np.uint64(tree.child[fork] + (states[row, np.uint64(tree.column[fork])] > tree.middle[fork]))
        piece[row] = ~tree.child[fork]
        borders[piece[row] + 1] += 1
    for each in range(1, len(borders)):
        borders[each] += borders[each - 1]
    ordered, place = np.empty_like(rows), borders.copy()
    for row in range(len(rows)):
        at = np.uint64(place[piece[row]])
        for column in range(rows.shape[1]):
            ordered[at, column] = rows[row, column]
        place[piece[row]] += 1
    return ordered, borders
