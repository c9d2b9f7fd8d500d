"""The numbers that steer the label engine."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Tuned on the reconstructed grids 16 to 36, on two cores, and checked on other seeds. None can change an answer.

    Efforts and widths count states. Slacks and losses count wards. A frontier is as many nodes as are open at most.
    """

    # Rules that only save time
    dominance: bool = True
    reserves: bool = True
    clusters: bool = True
    balancing: bool = True

    # Sizes
    most_open: int = 64  # nodes at once: a wider order is not tried
    most_labels: int = 450_000  # in all: beyond this the LP is too slow to help
    labels_a_node: int = 600  # on average: beyond this, rounding loses less than the time is worth
    bytes_a_label: int = 1500
    bytes_a_state: int = 300  # of the width from the target, at the peak

    # Mending an order
    mends: int = 200  # in one solve, at most
    mending_attempts: tuple[int, int] = (2, 10)  # for the plans of a beam, and of a whole search
    effort_a_node: float = 1.35  # the factor by which one more open node lengthens a turn
    use_weight: float = 0.25  # of an arc on a shortest route of every plan, beside the logarithm of the effort
    use_spread: float = 0.25  # typical arcs of detour, by which that weight falls to 1/e
    need_weight: float = 0.1  # of an arc that has spoilt a plan. It doubles each further time.
    spoilt_flow: float = 1.0  # wards that the dropped arcs take from the relaxation's plan, before they get a say
    flow_weight: float = 0.6  # of an arc that carries the whole flow. It goes with the square root.
    heats: tuple[float, float] = (0.6, 0.05)  # over the number of nodes
    passes: int = 30

    # The LP's balances, by how far it has to go, and the gain at which it stops
    cold: tuple[float, ...] = (30, 10, 4, 2)
    warm: tuple[float, ...] = (10, 4, 2)
    final: tuple[float, ...] = (2, 1)
    coarser: tuple[int, ...] = (16, 4)  # times the unit: the first LP for rounded lengths starts from these
    tolerance: float = 0.012
    final_tolerance: float = 0.0036  # before a search longer than the first rung
    weighted_tolerance: float = 0.02  # of an average weight, where wards have their own
    early_from: int = 300  # nodes: from here on, the first rung takes long enough to want a bound before it

    # Rungs
    flow_excess: float = 4.0  # by which the label LP usually beats the flow, where there are many wards
    speed: float = 2.5e6  # states a second on one core, until it has been measured
    quick: float = 3e7  # a search that is expected to take no more is simply run
    patience: float = 6e6  # a search is dropped once it has taken this, and a leap more than was foreseen
    gamble: float = 0.06  # of the time that is left: the most for a search whose effort no earlier one foretells
    first_rung: float = 4e6
    pricing_worth: float = 0.5  # of the time of the last pricing: the least that a search is aimed at
    rung_growth: float = 12
    leap: float = 30  # times the effort of the rung before: the last may be predicted from that far
    final_share: float = 0.65  # of the time that is left, for the last rung: one that overruns proves nothing
    miss: float = 0.15  # by which a rung's slack may be off its aim
    doubt: float = 8  # times: how far off a long search's effort may be, when its slack is only a guess
    retreat: float = 0.4  # of slack, from a search that ran out of memory to the next

    # Beams. Each stage: the window's radius in typical arcs, the width, and the rounds that may bring no better plan.
    stages: tuple[tuple[float, int, int], ...] = (
        (0.45, 200, 2), (0.7, 1000, 3), (0.55, 4000, 4), (0.9, 8000, 3), (0.65, 30_000, 4), (1.2, 30_000, 3),
    )  # fmt: skip
    beam_share: float = 0.2  # of a search's effort, that the beams may have taken in all before it
    long_way: float = 3e8  # if certifying would take more, a stage that gains is followed by the next at once
    first_guess: float = 0.13  # of the ward limit: the wards that the flow's bound is usually worth too many
    drift: float = 2.0  # times the rate, for the square of a state's drift over the budget that should be left
    leeway: float = 1.5  # average edges of drift that cost nothing
    widening: float = 1.25  # of a window that held no plan
    beam_cost: tuple[float, float] = (1.5, 4.0)  # of a state, up to the last stage and past it, in a whole search's
    beam_rounds: int = 40  # of one stage, at most

    # The two ends of a whole search
    first_width: int = 20_000  # that it may reach from the source before it looks back at all
    overrun: float = 6  # times the width from the target: a search from the source that grows wider gives up
    growth: float = 4  # of both widths, between two attempts
    growth_a_ward: float = 6.0  # of the best width from the target, with each ward of slack
    idle_share: float = 0.1  # of the effort from the source: what a look back is worth if it cannot narrow that
    most_backward_degree: int = 7  # a backward move tries every set of a node's entering arcs
    pivot: float = 0.45  # of the arcs: the losses are pushed away from here, to where each search begins
    pilot_from: int = 200_000  # a wider look back is tried first at a fraction of its width
    pilot_ratio: int = 16
    pilot_gain: float = 0.9  # by which the whole width raises the pilot's cap, at most
    sift_always: int = 50_000  # in a wider layer, dominance pays only once in `sift_every` turns
    sift_every: int = 3

    # Pieces
    widest_whole: int = 200_000  # a wider layer of a whole search goes on in pieces
    stretch: float = 1 / 3  # frontiers from the source, after which pieces are merged and cut again
    piece: tuple[int, int] = (20_000, 200_000)  # the least and the most states that a piece is cut to
    pieces_a_core: int = 6
    most_pieces: int = 600  # each takes a slice of every other, so more would be slow to gather

    # Clusters
    sample: int = 20_000  # states that new prices are aimed at
    reach: tuple[int, int] = (4, 8)  # frontiers ahead: where new prices stop, if a reserve lies beyond
    least_reserve: float = 0.6  # that is worth stopping them for
    forfeit: float = 0.025  # of that reserve, which they may give up to reach further
    huge: int = 4_000_000  # in a wider layer, new prices pay three times in a frontier, and otherwise once
    states_a_label: float = 1.5  # that pay for one restart: about as much time then goes to prices as to states
    restarts_a_cluster: int = 3
    cluster_restarts: tuple[int, int] = (2, 16)
    worth_sending: float = 5e5  # restarts times entries: a smaller fit takes less time than its way to another machine
    cluster_balance: float = 4
    cluster_steps: int = 80
    budget_spread: float = 0.3  # an edge's worth of budget sets states as far apart as this share of an arc's length
