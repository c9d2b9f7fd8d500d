"""The live states of a search, carried from one node's turn to the next on all threads."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.children import SPARE, Rows, find_children, groups, write_children
from bdam.engines.labels.core.dominance import split, undominated
from bdam.engines.labels.core.frontier import LABELS, Frontier
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.moves import MOST_SETS, Moves, Rules, backward_moves, forward_moves
from bdam.engines.labels.core.vectors import LANES
from bdam.engines.team import Team

CHUNK = 2**16  # the most states that one task extends
PIECE = 2**10  # the most states that are compared with each other
SMALL = 700  # with fewer states, threads would only wait for each other
HISTORY_BITS = 63
MOST_ROWS = 2**31 - 1  # rows are numbered in 32 bits
SCRATCH_A_STATE = 100  # bytes that a turn takes beside the rows


class Sift(Enum):
    """The rules by which a state may be dropped for another: never, for an equal one, or for one that dominates it."""

    NONE, EQUAL, DOMINATED = range(3)


class Layer:
    """`chosen` lists the live rows. With `remember`, the moves that led to each can be read back."""

    def __init__(self, frontier: Frontier, team: Team, left: list[int], *, remember: bool) -> None:
        self.frontier, self.team, self.remember = frontier, team, remember
        self._stores = [np.empty(0, np.uint8), np.empty(0, np.uint8)]
        self.rows = self._fresh_rows(1, 1)
        for array in self.rows:
            array[:] = 0
        self.rows.states[0, :LABELS] = left
        self.chosen: Ints = np.zeros(1, np.int32)
        self._turns: list[tuple[int, int]] = []  # since the last checkpoint: each node, and where its code stands
        self._checkpoints: list[tuple[Ints, Ints, list[tuple[int, int]]]] = []
        self._bits = self._widest = 0

    def __len__(self) -> int:
        return len(self.chosen)

    def fill(self, states: Ints, loss: Ints, ancestor: Ints) -> None:
        """Take these states in place of its own."""
        self.rows, self.chosen = self._fresh_rows(*loss.shape), np.arange(len(states), dtype=np.int32)
        for source, target in zip(Rows(states, loss, ancestor, np.zeros(1, np.int64)), self.rows, strict=True):
            target[: len(states)] = source

    def sample(self, count: int) -> tuple[Ints, Ints]:
        """About that many states at most, and their losses."""
        rows = self.chosen[:: 1 + len(self) // count]
        return self.rows.states.take(rows, axis=0), self.rows.loss.take(rows, axis=0)

    def advance(self, node: int, rules: Rules, limit: Ints, models: tuple[Model, Model] | None) -> None:
        """Decide the node in every way that keeps each loss within its limit.

        From the source, the `models` are those of `forward_moves`. From the target there are none.
        """
        self.team.check(SCRATCH_A_STATE * len(self))
        self._widest = max(self._widest, len(self))
        degree = int(self.frontier.model.first[node + 1] - self.frontier.model.first[node])
        shift = self._note_turn(node, degree + 1)
        tasks = 1 if len(self) < SMALL else max(2 + 2 * (len(self) > CHUNK // 4), 2 * -(-len(self) // (2 * CHUNK)))
        chunks = [self.chosen[len(self) * task // tasks : len(self) * (task + 1) // tasks] for task in range(tasks)]
        found = self.team.map(
            self._finder(node, rules, limit, models, 2 * degree + 2 if models else 2 << degree), chunks
        )
        starts = [0, *accumulate(len(pairs) + SPARE for _, pairs in found)]
        old, new = self.rows, self._fresh_rows(starts[-1], len(limit))
        self.team.map(lambda task: write_children(old, *found[task], shift, new, starts[task]), range(tasks))
        order = [np.arange(start, end - SPARE, dtype=np.int32) for start, end in pairwise(starts)]
        self.rows, self.chosen = new, np.concatenate(order)

    def sift(self, rule: Sift) -> None:
        if len(self) > 1 and rule is Sift.DOMINATED:
            self._drop_dominated()
        elif len(self) > 1 and rule is Sift.EQUAL:
            group, _ = groups(self.rows.states, self.chosen, np.arange(self.frontier.width))
            self.chosen = self.chosen[np.unique(group, return_index=True)[1]]

    def _drop_dominated(self) -> None:
        """Only states of one piece are compared, so some dominated ones stay."""
        states, parts = self.rows.states, [self.chosen]
        if len(self) <= PIECE:
            self.chosen = undominated(states, self.chosen)
            return

        def cut(part: Ints, size: int) -> list[Ints]:
            borders = split(states, part, size, self.frontier.scale).tolist()
            return [part[low:high] for low, high in pairwise(borders)]

        def sift(part: Ints) -> Ints:
            self.team.check(0)
            return np.concatenate([undominated(states, piece) for piece in cut(part, PIECE)])

        for size in (int(0.8 * len(self)), min(CHUNK, len(self) // 6)):
            if size > PIECE or len(parts) == 1:
                parts = [each for some in self.team.map(partial(cut, size=max(size, PIECE)), parts) for each in some]
        self.chosen = np.concatenate(self.team.map(sift, parts))

    def bytes_used(self) -> int:
        """About the most memory that it has held at once."""
        stored = sum(ancestor.nbytes + history.nbytes for ancestor, history, _ in self._checkpoints)
        return stored + sum(map(len, self._stores)) + SCRATCH_A_STATE * self._widest

    def reprice(self, keep: Ints, loss: Ints) -> None:
        """Keep these of the chosen states, with these losses."""
        old, rows, new = self.rows, self.chosen[keep], self._fresh_rows(len(keep), loss.shape[1])
        for source, target in zip(
            (old.states, old.ancestor, old.history), (new.states, new.ancestor, new.history), strict=True
        ):
            np.take(source, rows, axis=0, out=target[: len(rows)], mode="clip")
        new.loss[: len(rows)] = loss
        self.rows, self.chosen = new, np.arange(len(rows), dtype=np.int32)

    def codes(self, row: int) -> dict[int, int]:
        """The code of the move that this row's state made at each node."""
        codes, first = {}, self.frontier.model.first
        for ancestor, history, turns in reversed(
            [*self._checkpoints, (self.rows.ancestor, self.rows.history, self._turns)]
        ):
            for node, shift in turns:
                codes[node] = int(history[row]) >> shift & (2 << int(first[node + 1] - first[node])) - 1
            row = ancestor[row]
        return codes

    def _note_turn(self, node: int, bits: int) -> int:
        """Where the node's code goes in a history. A full history is stored, and begins again."""
        if not self.remember:
            return 0
        if self._bits + bits > HISTORY_BITS:
            self._checkpoints.append((self.rows.ancestor[self.chosen], self.rows.history[self.chosen], self._turns))
            self.rows.ancestor[self.chosen], self.rows.history[self.chosen] = np.arange(len(self)), 0
            self._turns, self._bits = [], 0
        self._turns.append((node, self._bits))
        self._bits += bits
        return self._bits - bits

    def _finder(
        self, node: int, rules: Rules, limit: Ints, models: tuple[Model, Model] | None, most: int
    ) -> Callable[[Ints], tuple[Moves, Ints]]:
        frontier, padded = self.frontier, np.full(LANES, np.iinfo(np.int32).max, np.int32)
        padded[: len(limit)] = limit
        columns = (frontier.near_forward if models else frontier.near_backward)[node]

        def find(chunk: Ints) -> tuple[Moves, Ints]:
            self.team.check(0)
            group, examples = groups(self.rows.states, chunk, columns)
            room = len(examples) * most + SPARE
            moves = Moves(
                np.zeros(len(examples) + 1, np.int64),
                np.empty((room, frontier.width), np.int16),
                np.empty((room, len(limit)), np.int32),
                np.empty(room, np.int64),
                np.empty(MOST_SETS, np.int64),
            )
            if models:
                forward_moves(*models, rules, node, examples, limit, moves)
            else:
                backward_moves(frontier.model, rules, node, examples, limit, moves)
            pairs = np.empty((len(chunk) * most + 1, 2), np.int32)
            count = find_children(self.rows, chunk, group, moves, padded, pairs)
            if len(chunk) < SMALL:
                return moves, pairs[:count]
            used = moves.first[-1] + SPARE  # copies let the roomy arrays be used again
            return moves._replace(
                change=moves.change[:used].copy(), loss=moves.loss[:used].copy(), code=moves.code[:used].copy()
            ), pairs[:count].copy()

        return find

    def _fresh_rows(self, count: int, sets: int) -> Rows:
        """Rows in the store that the present rows do not use. Reusing memory saves the system clearing it."""
        count, width = count + SPARE, self.frontier.width
        if count > MOST_ROWS:
            raise MemoryError
        ends = [count * size for size in accumulate([0, 8, 4, 4 * sets, 2 * width])]
        self._stores.reverse()
        if len(self._stores[0]) < ends[-1]:
            self._stores[0] = np.empty(0, np.uint8)
            self.team.check(1.5 * ends[-1])
            self._stores[0] = np.empty(int(1.25 * ends[-1]) + 2**16, np.uint8)
        history, ancestor, loss, states = (self._stores[0][low:high] for low, high in pairwise(ends))
        return Rows(
            states.view(np.int16).reshape(count, width),
            loss.view(np.int32).reshape(count, sets),
            ancestor.view(np.int32),
            history.view(np.int64),
        )
