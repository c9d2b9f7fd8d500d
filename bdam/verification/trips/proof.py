"""Replaying a proof of the kind `demands`: a branch and bound, with the rows that bound each of its branches."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bdam.verification.claims import require
from bdam.verification.proofs.file import BYTES_A_NUMBER, ProofFile
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.trips.items import Closed, Items
from bdam.verification.trips.roads import Array
from bdam.verification.trips.rows import SLOTS, Routes, Step, step_row, walked

MOST_LAYERS = MOST_BLOCKS = 2**10
SMALLEST = 1e-280  # a product of trips and a length below this is too near underflow
THREAD_PAIRS = 2000  # fewer are not worth another thread


def proved_bound(items: Items, proof: ProofFile, means: Means) -> float:
    """No plan has an H above this. Raises Fault if the proof is malformed, and Unfinished for lack of means."""
    require(proof.kind == "demands", f"the proof is of the kind {proof.kind!r:.60}, which is not for demands")
    terms = np.concatenate([items.cap, items.delay.ravel(), 1e-16 * items.roads.untouched])
    if terms.min(initial=1.0, where=terms > 0) * min(1.0, items.roads.trips.min()) < SMALLEST:
        raise Unfinished("trips times lengths are too small to check")
    means = means.less(BYTES_A_NUMBER * sum(array.size for array in proof.arrays.values()))
    return _Replay(items, proof, means).bound()


class _Replay:
    """Invariant: each plan without needless items is in a branch that is `open`, or has an H of at most `settled`."""

    def __init__(self, items: Items, proof: ProofFile, means: Means) -> None:
        self.items, self.proof, self.means, self.pairs = items, proof, means, len(items.cap)
        self.open: dict[int, tuple[Closed, Array, float]] = {}
        self.settled, self.branches = 0.0, proof.whole("branch")
        self.route_pair = proof.whole("route_pair", 0, self.pairs - 1)
        self.route_slot = proof.whole("route_slot", 0, SLOTS - 1, count=len(self.route_pair))
        self.routes = self._routes()

    def bound(self) -> float:
        proof, count, last = self.proof, len(self.branches), len(self.items.cost) - 1
        picks, dropped, forced = (
            proof.whole("pick", -1, last, count=count),
            self._lists("dropped"),
            self._lists("forced"),
        )
        self._add(0, (), self.items.possible & ~_needless(self.items, proof), math.inf)
        for step, sets in enumerate(self._sets()):
            if self.branches[step] in self.open:
                self._divide(step, sets, dropped[step], forced[step], int(picks[step]))
        return max([self.settled, *(bound for *_, bound in self.open.values())])

    def _divide(self, step: int, sets: tuple[Array, ...], dropped: Array, forced: Array, pick: int) -> None:
        closed, packed, bound = self.open.pop(self.branches[step])
        room = self.items.room(closed, np.unpackbits(packed, count=len(self.items.cost)) > 0)
        assert room
        told, shares = Step(self.items.flags(closed), room.live, room.most, *sets), 1 + self.pairs // THREAD_PAIRS
        parts = pairwise(np.linspace(0, self.pairs, min(self.means.threads, shares) + 1).astype(int).tolist())
        row = np.sum(self.means.map(lambda part: step_row(self.routes, told, *part), parts), axis=0)
        total, with_it, without = self.items.bounds(room, row[-1], row[:-1])
        bound, live = min(bound, total), room.live
        self.settled = max(self.settled, min(bound, float(np.append(with_it[dropped], without[forced]).max(initial=0))))
        live[dropped] = False
        if not live[forced].all():
            return
        closed += tuple(set(forced.tolist()))
        if pick >= 0 and live[pick] and pick not in closed:
            live[pick] = False
            self._add(2 * step + 1, (*closed, pick), live, min(bound, with_it[pick]))
            bound = min(bound, without[pick])
        self._add(2 * step + 2, closed, live, bound)

    def _add(self, number: int, closed: Closed, live: Array, bound: float) -> None:
        """A branch of one plan is scored, unless its bound is low enough as it is."""
        if (room := self.items.room(closed, live)) and room.live.any():
            self.means.claim(len(self.open) * (len(live) // 8 + 500))
            self.open[number] = closed, np.packbits(room.live), float(bound)
        elif room:
            self.settled = max(self.settled, bound if bound < self.proof.threshold else self.items.value(closed))

    def _lists(self, name: str) -> list[Array]:
        counts = self.proof.whole(f"{name}_count", 0, len(self.items.cost), count=len(self.branches))
        return np.split(self.proof.whole(name, 0, len(self.items.cost) - 1, count=counts.sum()), counts.cumsum())

    def _sets(self) -> Iterator[tuple[Array, ...]]:
        """Put each step's known routes in their slots, and give its caps, chains, packings and weights."""
        proof, steps, pairs, laid = self.proof, len(self.branches), self.pairs, 0
        known = proof.whole("known", 0, len(self.route_pair), count=steps)
        layers, blocks = (
            proof.whole("layers", 1, MOST_LAYERS, count=steps),
            proof.whole("blocks", 1, MOST_BLOCKS, count=steps),
        )
        caps, first = proof.whole("caps", 0, count=steps * pairs).reshape(-1, pairs), np.append(0, layers.cumsum())
        sets = [proof.whole(name, 0, count=first[-1] * pairs).reshape(-1, pairs) for name in ("chains", "packings")]
        weights = np.split(proof.real("weights", count=int(layers @ blocks)), (layers * blocks).cumsum())
        for step in range(steps):
            for route in range(laid, laid := max(laid, known[step])):
                self.routes.held[self.route_pair[route], self.route_slot[route]] = route
            weight = weights[step].reshape(layers[step], -1)
            sound = ((weight >= 0) & (weight <= 1)).all() and (weight.sum(axis=0) >= 0.5).all()
            require(sound, "the proof's weights must be shares of a whole")
            yield caps[step], *(each[first[step] : first[step + 1]] for each in sets), weight / weight.sum(axis=0)

    def _routes(self) -> Routes:
        """Raises Fault unless each is a route of its pair."""
        proof, items, roads = self.proof, self.items, self.items.roads
        order = proof.whole("pairs", 0, self.pairs - 1, count=self.pairs)
        require(len(np.unique(order)) == self.pairs, "the proof must list each pair once")
        place = np.full(2 * items.edges, -1)
        backward = [arc.tail != roads.instance.edges[arc.edge].u for arc in roads.arcs]
        place[2 * roads.edge + np.array(backward, int)] = np.arange(len(roads.arcs))
        starts = np.append(0, proof.whole("route_size", 1, 2**20, count=len(self.route_pair)).cumsum())
        arcs, pair = place[proof.whole("route_arcs", 0, len(place) - 1, count=starts[-1])], order[self.route_pair]
        require((arcs >= 0).all(), "a route of the proof takes an arc that the network does not have")
        nearest, ends = roads.end[pair] < 0, np.empty((len(pair), 2), int)
        length = walked(starts, arcs, ends, nearest, (roads.tail, roads.head, roads.untouched, roads.zone))
        leaves = np.where(nearest, roads.is_target[ends[:, 0]], ends[:, 0] == roads.start[pair])
        arrives = ends[:, 1] == np.where(nearest, roads.start[pair], roads.end[pair])
        require(
            (leaves & arrives & (length < math.inf)).all(), "a route of the proof is not one that its pair can take"
        )
        self.means.claim(4 * self.pairs * (slots := int(self.route_slot.max(initial=0)) + 1) + arcs.nbytes)
        held, of_pairs = np.full((self.pairs, slots), -1, np.int32), (roads.trips, items.cap, items.slack)
        return Routes(
            starts,
            arcs,
            roads.growth(length, pair),
            held,
            items.owner,
            items.delay,
            *(each[order] for each in of_pairs),
        )


def _needless(items: Items, proof: ProofFile) -> Array:
    """Each listed item must have a stand-in that is not listed before it, costs no more, and cuts all its routes."""
    roads, listed = items.roads, proof.whole("needless", 0, items.edges - 1).tolist()
    into, out_of, arcs_of = defaultdict(list), defaultdict(list), defaultdict(list)
    for arc, owner in zip(roads.arcs if listed else (), items.owner[:, 0].tolist(), strict=False):
        into[arc.head].append((arc.tail, owner))
        out_of[arc.tail].append((arc.head, owner))
        arcs_of[owner].append(arc)
    ids, nearest = [node.id for node in roads.instance.nodes], roads.end < 0
    starts = [{ids[node] for node in set(roads.start[kind])} for kind in (~nearest, nearest)]
    stops = [{ids[node] for node in set(roads.end[~nearest])}, set(roads.targets)]
    kept = items.possible.copy()
    for item, other in zip(
        listed, proof.whole("stand_in", 0, items.edges - 1, count=len(listed)).tolist(), strict=True
    ):
        kept[item] = False
        cuts = all(
            (tail not in first and all(owner == other for node, owner in into[tail] if node != head))
            or (head not in last and all(owner == other for node, owner in out_of[head] if node != tail))
            for tail, head, _ in arcs_of[item]
            for first, last in zip(starts, stops, strict=True)
        )
        sound = roads.instance.g2 == math.inf and kept[other] and items.cost[other] <= items.cost[item] and cuts
        require(sound, f"the proof leaves out edge {item}, for which edge {other} is no stand-in")
    return ~kept
