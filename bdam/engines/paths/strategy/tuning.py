"""The numbers that steer the path engine. None can make a bound false."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Tuned on public roads with 20 to 50 items, and on layered, jittered and planar networks, on one thread.

    Work is counted in units of about two nanoseconds. z is the relaxation's overspending, in items.
    """

    # Room
    cuts: int = 500
    depth: int = 256
    routes: int = 2**17
    room: int = 2**22  # entries of the pool, and of each stack
    log: int = 2**23  # words that a piece notes for a proof before it is cut up
    # Cuts
    batch: int = 15  # the most that one source adds in a round. So many spare the dearer sources.
    recent: int = 200  # routes of the pool that are tried in a round
    patience: int = 2  # solves for which a slack cut is kept
    routing: float = 0.05  # share of the work for searching the whole network
    rounds: float = 10.0  # at a node, for each unit of −z, after the first
    rise: float = 0.02  # a round must close this share of −z to earn another
    root_rise: float = 0.004  # at a piece's first node, a round that raises z by less is a stall
    root_stalls: int = 12  # so many in a row end its rounds
    piece_stalls: int = 8  # or so many, if the piece is not the whole tree
    few_cuts: int = 5  # new routes are blended where the pool gives fewer cuts
    root_few: int = 10  # or fewer than these, at the root
    blending: float = 0.1  # share of the work for blending on the whole network, and not just on the known arcs
    unblended: int = 1_000_000  # a thread's first work on the relaxation, in which it blends nothing
    # Branching
    trials: float = 20.0  # candidates that are tried, for each unit of −z above `trial_gap`
    trial_gap: float = 0.1
    most_trials: int = 16
    reliable: int = 6  # measurements on each side, after which an item needs no trial
    trial_pivots: int = 15
    # Pieces and threads
    lately: int = 200  # nodes whose routes pick the suspects of a debt
    head_start: int = 20_000_000  # work on one thread alone, which settles easy cases
    turn: int = 10_000_000  # work of each thread between two meetings
    long: int = 1_000_000_000  # a rung shows its progress after so much work
    # Tasks on a cluster
    away: int = 100_000_000  # a rung goes there after so much work
    shortest_task: float = 0.1  # seconds
    longest_task: float = 3.0
    ripe: int = 4_000_000_000  # a rung's work for each core, from which tasks are longest
    plenty: int = 12  # and its pieces for each core
    # The ladder of targets
    growth: float = 4.0  # the aim for a rung's work over the last one's
    leap: float = 1.6  # steps within which the next rung is the one that certifies
    overrun: float = 2.5  # a rung is put aside at so many times its expected work
    # Improving the plan
    improving: float = 0.08  # its share of the work in the long run
    first_improving: int = 40_000_000  # work that it gets at half share, besides twice what its last success took
    released: float = 6.0  # items of the plan, at first
    neighbourhood: int = 60  # nodes
    banded: float = 0.5  # the share of neighbourhoods that release one band of the network
    sidestep: float = 0.3  # the share of neighbourhoods that look for a different plan, and not a better one
    sag: float = 0.2  # how far below the best such a plan may be, as a share of the gap
    guided: float = 0.4  # the share of neighbourhoods that start from a relaxed plan of the proof
    leads: int = 30  # such plans that are kept
    trimmed: int = 200  # the largest plan that is checked for idle items
    # Listing for F
    step: float = 0.25  # typical wards that the width of a range may add to its weight limit
    few: int = 100  # plans: ranges widen after a list no longer than this
    easy: int = 50_000_000  # if it took less work than this
    retreat: float = 0.02  # the share by which a limit first falls, when time is up
    glance: int = 10_000_000  # work for trying a higher limit than is wanted, besides what the wanted one took
