"""A layer too wide for one thread or for memory. Before each stretch it is merged and cut into pieces again.

Any cut is sound, since it only forgoes dominance between pieces. This one keeps together the states that differ only in
columns that the stretch will change, since those are the ones that come to dominate each other.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.engines.labels.core.frontier import LABELS, Frontier
from bdam.engines.labels.core.stretch import Carried, Stretch, carry, unpacked
from bdam.engines.shelf import OnDisk, Shelf
from bdam.engines.team import Team
from bdam.errors import SolverError

SAMPLE = 2**15  # about as many states stand for a layer
CHANGING = 1 / 8  # the weight in a cut of a column that the stretch changes


class Tree(NamedTuple):
    """A state above `middle` in `column` goes to `child` + 1, and any other to `child`. Below 0, that is ~piece."""

    column: Ints
    middle: Ints
    child: Ints


class Pieces:
    """The rows of `stretch.py`. Every `step`-th also stays in memory, as a sample."""

    def __init__(self, frontier: Frontier, team: Team, expected: int) -> None:
        self.frontier, self.team, self._step = frontier, team, 1 + expected // SAMPLE
        self._shelf = Shelf(team.limits)
        self._parts: list[tuple[Ints | OnDisk, Ints]] = []

    def add(self, rows: Ints) -> None:
        self._parts.append(self._shelved(rows.copy()))

    def __len__(self) -> int:
        return sum(len(rows) for rows, _ in self._parts)

    def __iter__(self) -> Iterator[Ints]:
        return (rows[:] for rows, _ in self._parts if len(rows))

    def bytes_used(self) -> int:
        """About the most that a stretch holds: this layer, and the next twice over while it is cut."""
        return 3 * sum(4 * len(rows) * sample.shape[1] for rows, sample in self._parts)

    def sample(self, count: int) -> tuple[Ints, Ints]:
        """About that many states at most, and their losses."""
        rows = np.concatenate([sample for _, sample in self._parts])
        return unpacked(rows[:: 1 + len(rows) // count], self.frontier.width)

    def carried(self, stretch: Stretch, size: int) -> tuple["Pieces", Ints, int]:
        """The layer after the stretch, the least loss at each turn, and the effort. A piece is about `size`.

        Each piece that is lent to a thread or a machine must come back once, with its own receipt.
        """
        after = Pieces(self.frontier, self.team, len(self))
        borders = self._sort(_tree(self.sample(SAMPLE)[0], _weights(stretch), size / len(self)))

        def load(piece: int) -> tuple[int, Ints]:
            self.team.check(0)
            ends = zip(self._parts, borders[:, piece : piece + 2].tolist(), strict=True)
            return piece, np.concatenate([rows[low:high] for (rows, _), (low, high) in ends])

        def keep(outcome: Carried) -> tuple[tuple[int, int, int], tuple[Ints | OnDisk, Ints], Ints, int]:
            return outcome.receipt, after._shelved(outcome.rows), outcome.least, outcome.effort

        sizes = np.diff(borders.sum(axis=0))
        assert sizes.sum() == len(self)
        largest_first = tuple(piece for piece in np.argsort(-sizes, kind="stable").tolist() if sizes[piece])
        outcomes = self.team.executor.map(carry, stretch, largest_first, load, keep)
        if [each[0] for each in outcomes] != [(stretch.nodes[0], piece, sizes[piece]) for piece in largest_first]:
            raise SolverError("a piece of the label search was lent out, and did not come back")
        _, parts, least, efforts = zip(*outcomes, strict=True)
        after._parts = list(parts)
        return after, np.min(least, axis=0), sum(efforts)

    def _shelved(self, rows: Ints) -> tuple[Ints | OnDisk, Ints]:
        return self._shelf.put(rows), rows[:: self._step].copy()

    def _sort(self, tree: Tree) -> Ints:
        """Sort each part by piece, and return where each piece begins in each."""
        self._shelf = Shelf(self.team.limits)

        def sort(part: int) -> Ints:
            self.team.check(0)
            rows, sample = self._parts[part]
            rows, borders = sorted_by_piece(whole := rows[:], whole.view(np.int16), tree)
            self._parts[part] = self._shelf.put(rows), sample
            return borders

        return np.array(self.team.map(sort, range(len(self._parts))))


def _weights(stretch: Stretch) -> Floats:
    frontier, nodes = stretch.frontier, stretch.nodes
    weights = frontier.scale.astype(float)
    if stretch.forward:
        changing = frontier.column[np.isin(frontier.last_head, nodes)]
    else:
        changing = np.concatenate([frontier.near_backward[node] for node in nodes])
    weights[np.union1d(changing, np.arange(LABELS))] *= CHANGING
    return weights


def _tree(sample: Ints, weights: Floats, share: float) -> Tree:
    """Halve the sample at the mean of its widest column, until no piece has more than that share of it."""
    members, pieces = [sample], 0
    forks: list[tuple[int, int, int]] = []
    while len(forks) < len(members):
        own = members[len(forks)]
        spread = abs(own - own.mean(axis=0)).sum(axis=0) * weights if len(own) > share * len(sample) else np.zeros(1)
        if spread.any():
            middle = int(own[:, column := int(spread.argmax())].mean())
            forks.append((column, middle, len(members)))
            members += [own[own[:, column] <= middle], own[own[:, column] > middle]]
        else:
            forks.append((0, 0, ~pieces))
            pieces += 1
    return Tree(*(np.array(each, np.int64) for each in zip(*forks, strict=True)))


@kernel
def sorted_by_piece(rows: Ints, halves: Ints, tree: Tree) -> tuple[Ints, Ints]:
    """The rows in the order of their pieces, and where each piece begins. `halves` is the same in 16-bit numbers."""
    piece, borders = np.empty(len(rows), np.int32), np.zeros((len(tree.child) + 1) // 2 + 1, np.int64)
    for row in range(len(rows)):
        fork = 0
        while tree.child[fork] >= 0:
            fork = tree.child[fork] + (halves[row, 2 + tree.column[fork]] > tree.middle[fork])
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
