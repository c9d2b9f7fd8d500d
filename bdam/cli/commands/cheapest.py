"""bdam cheapest"""

from argparse import Namespace

from bdam.cli.answers import answer
from bdam.cli.streams import tell


def run(options: Namespace) -> int:
    if options.edge_budget is not None:
        tell("bdam: warning: --edge-budget has no effect on cheapest, which finds the least budget that will do")
    return answer(options, options.at_least, edge_budget=0)
