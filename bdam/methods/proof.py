"""Writing the proof file, and saying where it falls short of the bound."""

import os
import warnings

from bdam.engines.evidence import Evidence
from bdam.engines.incumbent import Incumbent
from bdam.model.documents import problem_digest
from bdam.model.instance import TIE

NO_EVIDENCE = Evidence("none", 1e300, {})  # its threshold is never read


def write_proof(incumbent: Incumbent, path: str | os.PathLike[str]) -> None:
    """There is always a file, so that none of an earlier solve stays. Failing to write it must not cost the result."""
    network, proof = incumbent.network, incumbent.proof
    try:
        (proof or NO_EVIDENCE).save(path, problem_digest(network.instance))
    except OSError as error:
        warnings.warn(f"the proof could not be written to {path}: {error.strerror}", stacklevel=1)
        return
    plain = network.shortest_length(network.everything())  # `verify` sees this bound for itself
    proved = min(plain, incumbent.steps.rounded_down(proof.threshold)) if proof else plain
    if proved > incumbent.bound * (1 + TIE):
        shown = f"shows only that H is at most {proved:.10g}" if proved < plain else "shows nothing"
        warnings.warn(
            f"the proof {shown}: the bound {incumbent.bound:.10g} is from a solver that gives none. "
            "The engines labels and paths do.",
            stacklevel=1,
        )
