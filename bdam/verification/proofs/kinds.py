"""The kinds of proof, and the bound that one of them proves."""

from collections.abc import Callable

from bdam.verification.claims import require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.flow import check_flow
from bdam.verification.proofs.labels.forward import check_labels
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.multiples import highest_below
from bdam.verification.proofs.problem import Problem
from bdam.verification.proofs.tree import check_tree
from bdam.verification.roads import Roads

# Each returns a length that it has proved no plan to reach: the proof's threshold, or at most a relative 1e-10 more.
# It raises Fault if the proof does not show that, and Unfinished if its means do not suffice.
KINDS: dict[str, Callable[[Problem, ProofFile, Means], float]] = {
    "flow": check_flow,
    "labels": check_labels,
    "paths": check_tree,
}


def proved_bound(roads: Roads, proof: ProofFile, means: Means) -> float:
    """No plan has an H above this."""
    require(proof.kind in KINDS, f"the proof is of the unknown kind {proof.kind!r:.60}")
    problem, means = Problem(roads), means.less(proof.bytes)
    return highest_below(problem, KINDS[proof.kind](problem, proof, means))
