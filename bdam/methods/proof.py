"""Writing the proof file, and saying where it falls short of the bound."""

import math
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

from bdam.engines.evidence import Evidence
from bdam.engines.incumbent import Incumbent
from bdam.errors import InputError
from bdam.files import FilePath, arrays_header
from bdam.model.documents import problem_digest
from bdam.model.instance import TIE

NO_EVIDENCE = Evidence("none", 1e300, {})  # its threshold is never read


def write_proof(incumbent: Incumbent, path: FilePath) -> None:
    """An earlier proof stays if it proves more. Failing to write must not cost the result, and so only warns."""
    network, problem = incumbent.network, problem_digest(incumbent.network.instance)
    threshold = incumbent.proof.threshold if incumbent.proof else math.inf
    earlier, its_problem = _earlier_proof(path)
    if its_problem == problem and incumbent.value <= earlier * (1 + TIE) and earlier < threshold:
        threshold = earlier
    elif its_problem not in (None, problem) and not incumbent.proof:
        warnings.warn(f"this solve has no proof, so {path} stays as it is: a proof of another problem", stacklevel=1)
        return
    else:
        try:
            (incumbent.proof or NO_EVIDENCE).save(path, problem)
        except (OSError, InputError) as error:
            warnings.warn(
                f"the proof could not be written to {path}: {getattr(error, 'strerror', error)}", stacklevel=1
            )
            return
    plain = network.shortest_length(network.everything())  # `verify` sees this bound for itself
    proved = min(plain, incumbent.steps.rounded_down(threshold)) if threshold < math.inf else plain
    if proved > incumbent.bound * (1 + TIE):
        shown = f"shows only that H is at most {proved:.10g}" if proved < plain else "shows nothing"
        warnings.warn(
            f"the proof {shown}: the bound {incumbent.bound:.10g} is from a solver that gives none, or from a "
            "checkpoint made without one. The engines labels and paths give proofs.",
            stacklevel=1,
        )


def _earlier_proof(path: FilePath) -> tuple[float, str | None]:
    """The threshold and the problem's digest of the proof in that file. A damaged or empty proof counts as none."""
    with suppress(Exception):  # a changed byte can make a reader raise nearly anything
        if Path(path).is_file():
            with zipfile.ZipFile(path) as archive:
                if (header := arrays_header(archive))["kind"] != NO_EVIDENCE.kind and not archive.testzip():
                    return float(header["threshold"]), header["instance"]
    return math.inf, None
