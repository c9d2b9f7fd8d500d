"""bdam harden"""

from argparse import Namespace

from bdam.cli.answers import answer


def run(options: Namespace) -> int:
    return answer(options, options.harden_budget)
