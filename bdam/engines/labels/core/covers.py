"""The only ways in which the label engine says up to what weight it has handed over the plans of a threshold."""

import math

import numpy as np

from bdam.compiled import Ints, kernel
from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.listing import batches, diagram
from bdam.engines.labels.core.load import Load
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.prices import Guess, checked_prices
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.protocol import Wanted
from bdam.errors import SolverError


def by_prices(question: Question, wanted: Wanted, guess: Guess, load: Load) -> tuple[Load, float]:
    """The load with the most room that the prices refute by themselves, and the weight that this covers."""
    _require_wanted(question, load, wanted)
    assert question.model
    wards = question.model.ward_limit
    spare = checked_prices(question.model, guess, load.charges(question.nodes)).bound - load.fee * wards - 1
    if not load.rate:
        return load, math.inf if spare >= 0 else -math.inf
    load = load._replace(room=min(spare // load.rate - wards, 2**40))  # a checker may round each ward a step lower
    return load, load.limit if load.room >= 0 else -math.inf


def by_search(search: FrontierSearch, wanted: Wanted, room: int, most: float) -> tuple[Load, float]:
    """The same after a whole search, whose plans within that room it hands over. Raises TooMany past `most` of them."""
    if not search.load or search.layers is None:
        raise SolverError("plans can be listed only after a whole search with a load")
    question, load = search.question, search.load._replace(room=min(room, search.load.room))
    _require_wanted(question, load, wanted)
    if search.layers and load.room >= 0:
        debit, unused = load.debits(question.nodes), search.load.room - load.room
        listed = diagram(search.frontier, debit, search.layers, unused, most, search.team)
        for codes in batches(listed, len(debit)):
            wanted.take(_items(question.graph, search.frontier.model, len(load.weight), codes), load.limit)
    return load, load.limit if load.room >= 0 else -math.inf


def _require_wanted(question: Question, load: Load, wanted: Wanted) -> None:
    same = question.complete and question.threshold <= wanted.threshold and (load.weight <= wanted.weight).all()
    if not (same and load.step > 0 and 0 <= load.fee <= 2**16 and 0 <= load.rate <= 2**13):
        raise SolverError("the label engine was about to cover another range than the one that is wanted")


@kernel
def _items(graph: Acyclic, model: Model, node_count: int, codes: Ints) -> Ints:
    """Each row of codes as the items of `Wanted.take`."""
    counts = np.zeros(len(codes), np.int64)
    items = np.full((len(codes), 0), -1, np.int32)
    for writing in (False, True):
        for row in range(len(codes)):
            count = 0
            for node in range(codes.shape[1]):
                code, arc = codes[row, node], model.first[node] - 1
                while code:
                    if code & 1 and writing:
                        is_ward = arc < model.first[node]
                        items[row, count] = (
                            graph.node[model.node[node]] if is_ward else node_count + graph.edge[model.arc[arc]]
                        )
                    count, code, arc = count + (code & 1), code >> 1, arc + 1
            counts[row] = count
        if not writing:
            items = np.full((len(codes), counts.max()), -1, np.int32)
    return items
