"""bdam verify"""

import math
from argparse import Namespace
from typing import Any

from bdam.cli import status
from bdam.cli.streams import show
from bdam.errors import located
from bdam.formats import read_json
from bdam.model.documents import document_text
from bdam.model.summary import counted, figure, printable, table
from bdam.verification.bounds import Effort
from bdam.verification.proofs.file import read_proof
from bdam.verification.proofs.means import Means
from bdam.verification.verify import Verdict, verify


def run(options: Namespace) -> int:
    document = read_json(options.result)
    effort = _with_proof(options) if options.proof else Effort(options.search_time)
    with located(f"{options.result} is not a result file"):
        verdict = verify(document, effort)
    show(document_text(_document(verdict)) if options.json else _words(options.result, verdict))
    return status.FAULT if verdict.faults else status.DONE


def _with_proof(options: Namespace) -> Effort:
    from bdam.engines.limits import GB, available_cores, available_memory  # without a proof, no engine's code is loaded

    memory = options.memory_limit * GB if options.memory_limit else 0.75 * available_memory()
    threads = min(options.threads or math.inf, available_cores())
    return Effort(options.search_time, read_proof(options.proof, memory), Means(int(threads), memory))


def _document(verdict: Verdict) -> dict[str, Any]:
    return {
        "valid": not verdict.faults,
        "faults": verdict.faults,
        "passed": verdict.passed,
        "bounds": {name: {"proved": proof.proved, "reason": proof.words} for name, proof in verdict.proofs.items()},
        "unchecked": verdict.unchecked,
    }


def _words(path: str, verdict: Verdict) -> str:
    rows = [(printable(name), f"ok: {words}") for name, words in verdict.passed.items()]
    rows += [(printable(name), f"FAULT: {words}") for name, words in verdict.faults.items()]
    if verdict.faults:
        return f"{table(rows)}\n{path} is REJECTED, with {counted(len(verdict.faults), 'fault')}."
    for name, proof in verdict.proofs.items():
        bound = verdict.claims[name].bound
        number = "" if bound == math.inf else f"{name} <= {figure(bound)} "
        rows.append((f"Bound on {name}", f"{number}{'' if proof.proved else 'NOT '}proved again: {proof.words}"))
    if verdict.unchecked:
        rows.append(("Not checked", "; ".join(verdict.unchecked)))
    trusted = [name for name, proof in verdict.proofs.items() if not proof.proved]
    if trusted:
        bounds = f"The bound on {trusted[0]} was" if len(trusted) == 1 else "The bounds on H and F were"
        return f"{table(rows)}\n{path} has no fault. {bounds} not proved again."
    return f"{table(rows)}\n{path} has no fault, and both bounds were proved again."
