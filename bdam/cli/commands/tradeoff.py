"""bdam tradeoff"""

from argparse import Namespace

from bdam.cli.answers import answer, draw_chart


def run(options: Namespace) -> int:
    return answer(options, drawer=draw_chart)
