"""One thread's search, with the routes that it has learnt. It outlives pieces, proofs and budgets."""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.attempt import Attempt, Text
from bdam.engines.paths.core.branch import LEFT, TAKEN, Branch
from bdam.engines.paths.core.cuts import Cuts
from bdam.engines.paths.core.layout import records
from bdam.engines.paths.core.pieces import Descent, Items, Proof
from bdam.engines.paths.core.routes import Arcs, Pool
from bdam.engines.paths.core.tree import Stack
from bdam.engines.paths.log import Log
from bdam.engines.paths.strategy.branching import History
from bdam.engines.paths.strategy.router import Lists, Router, link, trim
from bdam.engines.paths.strategy.search import FINISHED, FOUND, FULL, LOG_FULL, PAUSED, Search, run
from bdam.engines.paths.strategy.separation import Sieve
from bdam.engines.paths.strategy.simplex import Simplex
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.scoring.network import Interdiction, Network


class Roads(NamedTuple):
    """What the workers share. It depends on neither the budgets nor which edges can be destroyed."""

    network: Network
    arcs: Arcs
    whole: Lists
    ahead: Floats

    @classmethod
    def of(cls, network: Network) -> "Roads":
        arcs = Arcs.of(network)
        link(whole := Lists.empty(network.node_count, len(arcs.tail)), arcs, np.arange(len(arcs.tail), dtype=np.uint32))
        lengths = np.where(network.passable, network.length, np.inf)
        return cls(network, arcs, whole, np.array([network.to_target(lengths), network.from_source(lengths)]))

    def serve(self, network: Network) -> bool:
        """Whether this network has the same routes, with the same lengths and gains."""
        names = "source target edge_count tail head edge length edge_delay ward_delay passable can_ward"
        pairs = ((getattr(self.network, name), getattr(network, name)) for name in names.split())
        return all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)

    def plan(self, items: Ints) -> Interdiction:
        edges = self.network.edge_count
        return Interdiction.of(items[items >= edges] - edges, items[items < edges])

    def items(self, plan: Interdiction) -> Ints:
        return np.array([*plan.destroyed, *(self.network.edge_count + ward for ward in plan.wards)], np.int64)


class Worker(Descent):
    def __init__(self, roads: Roads, tuning: Tuning) -> None:
        self.roads, self.tuning, self.outcome = roads, tuning, PAUSED
        nodes, arcs = roads.network.node_count, len(roads.arcs.tail)
        items, entries = roads.network.edge_count + nodes, tuning.room // 16 + 4 * nodes
        room = tuning.room + items + 2 * entries + (tuning.cuts + 4) ** 2
        core = Branch.empty(items), Cuts.empty(tuning.cuts, entries, items), Stack.empty(tuning.depth, room, items)
        one_pass = (2 * tuning.batch + 2) * (4 * nodes + 9) + 2 * tuning.cuts + tuning.depth + items + 16
        self.log = Log.empty(tuning.log, one_pass, items)
        super().__init__(*core, Pool.empty(tuning.routes, tuning.room + 8 * nodes + 8, items))
        self.now = records(
            1, "seed nodes rounds stalls failures item side fresh diving afar", "before moved last margin aim"
        )[0]
        numbers = records(1, "", " ".join(tuning._fields))
        numbers[0] = tuning
        self.search = Search(
            self.now,
            numbers[0],
            roads.arcs,
            self.pool,
            *core,
            Simplex.empty(tuning.cuts, tuning.depth, room, items),
            Router.empty(roads.ahead, arcs),
            roads.whole,
            Lists.empty(nodes, arcs),
            Sieve.empty(tuning.batch, tuning.routes, nodes, self.log),
            np.zeros(items),
            History.empty(tuning.cuts, items),
            np.zeros((tuning.depth, 2)),
        )
        self.search.branch.now["edges"] = roads.network.edge_count

    @property
    def work(self) -> int:
        return int(self.search.lp.now["work"] + self.search.router.now["work"] + self.search.sieve.now["work"])

    @property
    def nodes(self) -> int:
        return int(self.now["nodes"])

    @property
    def levels(self) -> int:
        """How many it could hand over."""
        return int(self.search.stack.now["depth"] - self.search.stack.now["floor"])

    def begin(self, proof: Proof) -> None:
        super().begin(proof)
        self.log.start(proof.items.costs if isinstance(proof, Attempt) and proof.written else None)
        search, now, items = self.search, self.now, proof.items
        search.shares[:] = search.branch.state == TAKEN
        now["rounds"], now["item"], now["fresh"], now["margin"], now["aim"] = 0, -1, 1, items.margin, 0.0
        search.lp.now["rows"], search.lp.now["unit"] = 0, items.typical

    def finish(self, proof: Proof) -> None:
        if isinstance(proof, Attempt) and proof.written:
            steps, cited = self.log.packed(self.pool.now["count"])
            walks = [self.pool.walk(route).tobytes() for route in cited.tolist()]
            proof.texts[proof.active[self].name] = Text(steps, proof.numbered(walks))
        super().finish(proof)

    def advance(self, proof: Proof, work: int) -> None:
        """Search for about so much work, and leave the `outcome`. It is all that threads do side by side."""
        self.search.branch.now["target"] = proof.target
        self.outcome = run(self.search, self.work + work)

    def conclude(self, proof: Proof, network: Network) -> tuple[Ints, float] | None:
        """Act on the outcome. If that is a plan, returns its items, without those that add nothing, and its H."""
        search, outcome, self.outcome = self.search, self.outcome, PAUSED
        if outcome == FINISHED:
            self.finish(proof)
        elif outcome == LOG_FULL:
            self.suspend(proof, self.tuning.lately)
        elif outcome == FULL:
            self.suspend(proof, self.tuning.lately)
            search.pool.keep_newest(self.roads.arcs, self.tuning.routes // 64)
            search.sieve.table[:] = 0
        elif outcome == FOUND:
            items = np.flatnonzero(search.shares == 1)
            if not network.allows(self.roads.plan(items)):  # then all were taken, and their sum was rounded down
                search.branch.purse[LEFT, 0] = -1.0
                return None
            return self.trimmed(items, -1.0)
        return None

    def trimmed(self, items: Ints, above: float) -> tuple[Ints, float]:
        """The plan and its H. If that is above this value, the items that add nothing to it are left out."""
        search, shares = self.search, np.zeros(len(self.search.shares))
        shares[items], doubted = 1.0, items[: 0 if len(items) > self.tuning.trimmed else None]
        length = trim(search.router, search.arcs, search.known, search.whole, shares, doubted, above)
        return items[shares[items] == 1], length if length < search.arcs.beyond else math.inf

    def rounded(self, items: Items) -> Ints:
        """The items of the last relaxed plan, the largest share first, as far as the budgets allow."""
        shares, edges = self.search.shares, self.roads.network.edge_count
        held, kept, left = np.flatnonzero(shares), [], [items.budgets[0] - items.margin, items.budgets[1]]
        for item in held[np.argsort(-shares[held], kind="stable")].tolist():
            if items.cost[item] <= left[item >= edges]:
                left[item >= edges] -= items.cost[item]
                kept.append(item)
        return np.array(kept, np.int64)
