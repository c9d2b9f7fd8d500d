"""Writing the proof file, and saying where it falls short of the bounds."""

import json
import math
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bdam.engines.evidence import Evidence
from bdam.engines.incumbent import Incumbent
from bdam.errors import InputError
from bdam.files import FilePath, arrays_header
from bdam.model.certificate import Certificate
from bdam.model.documents import problem_digest
from bdam.model.instance import TIE
from bdam.objective.staircase import Stair

NO_EVIDENCE = Evidence("none", 1e300, {})  # its threshold is never read
MOST_NUMBERS = 2**27 - 2**16  # that a reader takes, beside the header
OF_STAIRS = ("stairs", "integers", "floats")


class Stairs(NamedTuple):
    """The part of a proof that is about F: its arrays, and the bound that they show together with that on H."""

    arrays: dict[str, Any]
    bound: float = math.inf


def write_proof(incumbent: Incumbent, path: FilePath, stairs: list[Stair], full: Certificate) -> None:
    """`stairs` are those behind the certificate on F. Each part of an earlier proof stays if it proves more.

    Failing to write must not cost the result, and so only warns.
    """
    problem = problem_digest(incumbent.network.instance)
    of_h, of_f = incumbent.proof or NO_EVIDENCE, packed(stairs, full.bound)
    earlier_h, earlier_f, its_problem = _earlier_proof(path)
    if its_problem not in (None, problem) and not incumbent.proof and not stairs:
        warnings.warn(f"this solve has no proof, so {path} stays as it is: a proof of another problem", stacklevel=1)
        return
    if its_problem == problem:
        if incumbent.value <= earlier_h.threshold * (1 + TIE) and earlier_h.threshold < of_h.threshold:
            of_h = earlier_h
        if full.value <= earlier_f.bound < of_f.bound:
            of_f = earlier_f
    if sum(np.size(array) for part in (of_h, of_f) for array in part.arrays.values()) > MOST_NUMBERS:
        of_f = Stairs({})
    unchanged = its_problem == problem and of_h is earlier_h and (of_f is earlier_f or not of_f.arrays)
    try:
        if not unchanged:
            whole = of_h._replace(arrays={**of_h.arrays, **of_f.arrays})
            whole.save(path, problem, **({"F": of_f.bound} if of_f.bound < math.inf else {}))
    except (OSError, InputError) as error:
        warnings.warn(f"the proof could not be written to {path}: {getattr(error, 'strerror', error)}", stacklevel=1)
        return
    _warn_if_short(incumbent, of_h, of_f, full)


def packed(stairs: list[Stair], bound: float) -> Stairs:
    """All their arrays go into two, and a JSON text says which is whose."""
    described, pools = [], dict[str, list[Any]](integers=[np.zeros(0, np.int64)], floats=[np.zeros(0)])
    for stair in stairs:
        evidence = stair.evidence or NO_EVIDENCE
        limit = stair.limit if stair.limit < 1e300 else None
        own: dict[str, Any] = {"kind": evidence.kind, "threshold": stair.threshold, "limit": limit}
        own |= {pool: {} for pool in pools}
        for name, array in {**evidence.arrays, "tolls": stair.tolls}.items():
            pool = "floats" if np.asarray(array).dtype.kind == "f" else "integers"
            pools[pool].append(np.asarray(array).astype(pools[pool][0].dtype))
            own[pool][name] = len(array)
        described.append(own)
    if not stairs:
        return Stairs({})
    text = np.frombuffer(json.dumps(described).encode(), np.uint8)
    return Stairs({"stairs": text} | {pool: np.concatenate(arrays) for pool, arrays in pools.items()}, bound)


def _warn_if_short(incumbent: Incumbent, of_h: Evidence, of_f: Stairs, full: Certificate) -> None:
    network = incumbent.network
    plain = network.shortest_length(network.everything())  # `verify` sees this bound for itself
    below = incumbent.steps.rounded_down(math.nextafter(of_h.threshold, 0))
    proved = plain if of_h.kind == NO_EVIDENCE.kind else min(plain, below)
    if proved > incumbent.bound * (1 + TIE):
        shown = f"shows only that H is at most {proved:.10g}" if proved < plain else "shows nothing"
        warnings.warn(
            f"the proof {shown}: the bound {incumbent.bound:.10g} is from a solver that gives none, or from a "
            "checkpoint made without one. The engines labels, paths and demands give proofs.",
            stacklevel=1,
        )
    elif (proved := min(incumbent.bound, of_f.bound)) > full.bound * (1 + TIE):
        warnings.warn(
            f"the proof shows only that F is at most {proved:.10g}: the stairs behind the bound {full.bound:.10g} are "
            "too large for the file",
            stacklevel=1,
        )


def _earlier_proof(path: FilePath) -> tuple[Evidence, Stairs, str | None]:
    """Both parts of the proof in that file, and its problem's digest. A damaged or empty proof counts as none."""
    with suppress(Exception):  # a changed byte can make a reader raise nearly anything
        if Path(path).is_file():
            with zipfile.ZipFile(path) as archive, np.load(path) as stored:
                header, arrays = arrays_header(archive), {name: stored[name] for name in stored if name != "header"}
                of_f = Stairs(
                    {name: arrays.pop(name) for name in OF_STAIRS if name in arrays}, float(header.get("F", math.inf))
                )
                if (header["kind"] != NO_EVIDENCE.kind or of_f.arrays) and not archive.testzip():
                    return Evidence(header["kind"], float(header["threshold"]), arrays), of_f, header["instance"]
    return NO_EVIDENCE, Stairs({}), None
