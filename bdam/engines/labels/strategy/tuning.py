"""The numbers that steer the label engine."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Tuned on the reconstructed grids 16 to 36, on two cores, and checked on other seeds. None can change an answer.

    Efforts and widths count states. Slacks and losses count wards. A frontier is as many nodes as are open at most.
    """

    # Rules that only save time
    clusters: bool = True
    balancing: int = 2  # rounds

    # Sizes
    most_open: int = 64  # nodes at once: a wider order is not tried
    most_labels: int = 450_000  # in all: beyond this the LP is too slow to help
    labels_a_node: int = 600  # on average: beyond this, rounding loses less than the time is worth
    bytes_a_label: int = 1500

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
    tolerance: float = 0.02
    final_tolerance: float = 0.002
    weighted_tolerance: float = 0.02  # of an average weight, where wards have their own

    # Rungs
    flow_excess: float = 4.0  # by which the label LP usually beats the flow, where there are many wards
    speed: float = 5e6  # states a second on one core, until it has been measured
    pricing_cost: float = 100  # states, for each price of an LP that is solved from the start
    quick: float = 3e7  # a search that is expected to take no more is simply run
    leap: float = 60  # times the longest search or pricing so far: the most that is staked on the next
    final_share: float = 0.65  # of the time that is left, for the last rung: one that overruns proves nothing
    unhedged: float = 0.35  # of the time that is left: the most for a search, until a rung has lowered the bound
    miss: float = 0.3  # by which a rung's slack may be off its aim
    doubt: float = 6  # times: how far off a search's effort may be while its slack is a guess, and again with no survey
    step_seconds: float = 1.0  # after which a search lets the other engines have a turn

    # Beams. Each stage: the window's radius in typical arcs, and the width.
    stages: tuple[tuple[float, int], ...] = (
        (0.45, 200), (0.7, 1000), (0.55, 4000), (0.9, 8000), (0.65, 30_000), (1.2, 30_000),
    )  # fmt: skip
    patience: int = 2  # beams in a row that bring no better plan, and end a stage
    beam_share: float = 0.2  # of a search's effort, that the beams may have taken in all before it
    first_guess: float = 0.13  # of the ward limit: the wards that the flow's bound is usually worth too many
    drift: float = 2.0  # times the rate, for the square of a state's drift over the budget that should be left
    leeway: float = 1.5  # average edges of drift that cost nothing
    widening: float = 1.25  # of a window that held no plan
    beam_cost: float = 1.7  # of a state, in those of a whole search
    beam_rounds: int = 40  # of one stage, at most

    # The two ends of a whole search
    middle: float = 0.5  # of the nodes: where the two sides meet
    pool_within: float = 0.01  # of a ward: where a unit of cost is worth so nearly one, they are pooled
    trifle: float = 1e5  # a search that is expected to take no more is one sweep from the source
    survey_share: float = 0.06  # of the whole effort, for each end's last survey
    growth: float = 12  # of the effort, from one survey to the next of its end
    overrun: float = 25  # times what was expected: a survey that takes more is dropped
    probe_share: float = 0.06  # of a search from the source alone: a first sweep from the target is wild past that
    most_backward_degree: int = 7  # arcs into one node

    # Stretches and pieces
    sift_every: int = 3  # turns
    stretch: int = 9  # turns, after which pieces are merged and cut again
    piece: tuple[int, int] = (600, 16_000)  # the least and the most states that a piece is cut to
    freed_growth: float = 6  # of a layer within a stretch, for each ward of reserve that ends
    pieces_a_core: int = 3
    most_pieces: int = 600  # each takes a slice of every other, so more would be slow to gather
    worth_sending: int = 100_000  # a smaller layer takes less time than its way to other machines

    # Clusters
    sample: int = 5000  # states that new prices are aimed at
    reach: int = 6  # frontiers ahead: a longer reach of new prices is worth no reserve
    sight_worth: float = 0.15  # of reserve, that is given up to reach one frontier further
    huge: int = 2_000_000  # in a wider layer, new prices pay three times in a frontier
    refit_growth: float = 4  # of the layer, after which new prices pay again at once
    foresight: float = 16  # times the live states: the most that new prices count on, where the layer is to grow
    states_a_label: float = 3.5  # that pay for one restart: about as much time then goes to prices as to states
    restarts_a_cluster: int = 3
    cluster_restarts: tuple[int, int] = (2, 16)
    cluster_balance: float = 4
    cluster_steps: int = 110
    budget_spread: float = 0.3  # an edge's worth of budget sets states as far apart as this share of an arc's length
