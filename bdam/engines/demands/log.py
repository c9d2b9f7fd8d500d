"""Writing down a search as it goes, as a proof of the kind `demands`. No bound rests on this."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from bdam.compiled import Ints
from bdam.engines.demands.core.pool import Offer
from bdam.engines.demands.core.search import DemandBranch, DemandSearch, Division
from bdam.engines.demands.strategy.study import Study
from bdam.engines.evidence import Evidence

MOST_NUMBERS = 120_000_000  # a little less than a proof file may hold
OF_ROUTES = ("route_pair", "route_slot", "route_size", "route_arcs")
OF_STEPS = ("branch", "known", "pick", "dropped", "dropped_count", "forced", "forced_count", "layers", "blocks")
OF_ROWS = ("caps", "chains", "packings", "weights")


class Log:
    """Once it is `full` it takes no more, and proves the bound that the search had at that point."""

    def __init__(self, search: DemandSearch) -> None:
        self.search, self.problem, network = search, search.problem, search.problem.network
        self.bound, self.full, self._numbers = search.bound, False, len(self.problem.pairs.cap)
        self._arrays: defaultdict[str, list[np.ndarray]] = defaultdict(list)
        self._branches: dict[DemandBranch, int] = dict.fromkeys(search.highest(1), 0)
        self._known = [0]  # the routes that were listed, after each growth of the pool
        self._item = self.problem.place + network.edge_count * (
            np.arange(len(self.problem.place)) >= self.problem.edges
        )
        backward = np.arange(len(network.road)) >= len(network.road) // (1 if network.instance.directed else 2)
        self._arc = np.append(2 * network.road + backward, -1)[self.problem.trips.arc]

    def note_routes(self, taken: list[tuple[Offer, Ints]]) -> None:
        """Each batch's offer, with the slot that each of its routes got."""
        low, known = 0, self._known[-1]
        for offer, slots in taken:
            sizes, placed = np.diff(offer.starts), slots >= 0
            arcs, route = self._arc[offer.arcs], np.repeat(np.arange(len(sizes)), sizes)
            listed = placed[route] & (arcs >= 0)
            self._add(
                route_pair=(low + np.repeat(np.arange(len(offer.keep)), np.diff(offer.routes)))[placed][::-1],
                route_slot=slots[placed][::-1],
                route_size=np.bincount(route[listed], minlength=len(sizes))[placed][::-1],
                route_arcs=arcs[listed][::-1],
            )
            low, known = low + len(offer.keep), known + int(placed.sum())
        self._known.append(known)

    def note_step(self, study: Study, division: Division) -> None:
        relaxation, step = study.relaxation, len(self._arrays["branch"])
        table, blocks = relaxation.table, len(relaxation.mixture.rows)
        weights, left = np.zeros((max(1, len(study.sweeps)), blocks)), np.ones(blocks)
        sets = np.zeros((2, len(weights), len(table.packed)), np.int64)
        for layer, (shares, *chosen) in reversed(list(enumerate(study.sweeps))):
            weights[layer], left = left * shares, left * (1 - shares)
            sets[:, layer, table.pair[: table.blocks[-1]]] = chosen * np.repeat(
                weights[layer] > 0, np.diff(table.blocks)
            )
        weights[0] += left
        self._add(
            branch=[self._branches.pop(relaxation.branch, 0)],
            known=[self._known[relaxation.growths]],
            pick=[-1 if division.pick is None else self._item[division.pick]],
            dropped=self._item[division.dropped],
            dropped_count=[len(division.dropped)],
            forced=self._item[division.forced],
            forced_count=[len(division.forced)],
            layers=[len(weights)],
            blocks=[blocks],
            caps=table.packed,
            chains=sets[0],
            packings=sets[1],
            weights=weights,
        )
        if not self.full:
            self.bound = self.search.bound
            self._branches.update({part: 2 * step + 1 + side for side, part in enumerate(division.parts) if part})

    def evidence(self) -> Evidence | None:
        if self.bound == math.inf:
            return None
        needless, none = self.problem.needless, [np.zeros(0, np.uint8)]
        arrays = {name: np.concatenate(self._arrays[name] or none) for name in (*OF_ROUTES, *OF_STEPS, *OF_ROWS)}
        arrays |= {"needless": np.array([*needless], int), "stand_in": np.array([*needless.values()], int)}
        arrays |= {"pairs": self.problem.trips.row, "weights": arrays["weights"].astype(float)}
        return Evidence("demands", math.nextafter(self.bound, math.inf), arrays)

    def _add(self, **lists: ArrayLike) -> None:
        """Keep all of them, or none if there is no room."""
        arrays = {name: np.ravel(each) for name, each in lists.items()}
        self._numbers += sum(array.size for array in arrays.values())
        self.full = self.full or self._numbers > MOST_NUMBERS
        for name, array in {} if self.full else arrays.items():
            small = array.dtype.kind == "i" and array.max(initial=0) < 2**31
            self._arrays[name].append(array.astype(np.int32) if small else array.copy())
