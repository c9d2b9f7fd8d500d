"""Evidence from the label engine, and the checker's verdict on it, with no file in between."""

import dataclasses
import random

import numpy as np

from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy.proof import question_evidence
from bdam.engines.labels.strategy.questions import PricedQuestion
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.limits import Limits
from bdam.model import grids
from bdam.scoring.network import Network
from bdam.verification.claims import Fault
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.kinds import KINDS
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Problem
from bdam.verification.roads import Roads
from tests import brute_force

# Small networks never grow wide enough for surveys and clusters, unless the efforts are small too.
EAGER = Tuning(trifle=1, overrun=1000, survey_share=0.02, states_a_label=1e-3, reach=2, stretch=2, sift_every=2)


def varied(seed):
    """A random network or a small grid with tight budgets: plain, with every feature, or with extreme magnitudes."""
    instance, rng = brute_force.random_instance(seed), random.Random(seed)
    if seed % 4:
        grid = grids.grid(*rng.choice([(1, 4), (2, 2), (2, 3)]), seed, g1=rng.choice([0.5, 1]), g2=rng.choice([0.5, 2]))
        edges = tuple(edge._replace(cost=rng.choice([1, 1, 1.5])) for edge in grid.edges)
        wards, budget = rng.choice([(0, 3), (1, 2), (2, 1), (3, 0)])
        instance = dataclasses.replace(grid, edges=edges, supply={}, node_budget=wards, edge_budget=budget)
    return (instance, brute_force.featured(instance, seed), brute_force.rescaled(instance, seed))[seed % 3]


def questioner(instance, **tuning):
    return next(LabelEngine(dataclasses.replace(EAGER, **tuning)).questions(Network(instance), Limits()))


def asked(asker, threshold, unit=None, priced=True):
    """Without pricing, the flow's weak prices leave most of the work to the search."""
    question = PricedQuestion(asker.graph, threshold, 100_000, unit)
    question.begin(asker, None)
    if priced:
        question.price(0.05)
    if not question.refuted:
        question.settle(keeps_trail=True)
    if question.ends and not question.refuted:  # so that the checker meets the later prices of the sweep that failed
        search = question.ends.search
        (search.trail.ahead if search.forward else search.trail.behind).shifts = search._sweep.shifts
    return question


def evidence_of(instance, question):
    """Also for a question that was not refuted, where it is false."""
    return question_evidence(Network(instance), question)


def altered(evidence, **arrays):
    return evidence._replace(arrays={**evidence.arrays, **arrays})


def check(instance, evidence, means=None):
    arrays = {name: np.asarray(array) for name, array in evidence.arrays.items()}
    proof = ProofFile(evidence.kind, evidence.threshold, "", arrays)
    return KINDS[proof.kind](Problem(Roads(instance)), proof, means or Means())


def accepts(instance, evidence, means=None):
    try:
        assert evidence.threshold <= check(instance, evidence, means) <= evidence.threshold * (1 + 1e-10)
    except Fault:
        return False
    return True
