"""bdam evaluate"""

from argparse import Namespace

from bdam import formats
from bdam.cli import status
from bdam.cli.options import network_keywords
from bdam.cli.streams import show
from bdam.model.documents import document_text, score_document
from bdam.model.wording.printing import score_summary


def run(options: Namespace) -> int:
    instance = formats.read(options.file, **network_keywords(options))
    plan = formats.read_plan(options.plan, instance)

    from bdam.scoring.referee import evaluate  # slow to import, so bad input is refused first

    score = evaluate(instance, plan, options.rule, options.seed)
    show(document_text(score_document(instance, score)) if options.json else score_summary(instance, score))
    return status.DONE
