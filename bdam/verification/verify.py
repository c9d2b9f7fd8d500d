"""Every check of a result document, and the verdict."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from bdam.errors import InputError
from bdam.model.digests import digests
from bdam.model.documents import RESULT_FORMAT, check_format, parse_instance
from bdam.model.instance import Instance
from bdam.verification.bounds import Effort, Proof, prove_f, prove_h
from bdam.verification.certificates import Claim, check_certificate, check_together
from bdam.verification.claims import Document, Fault, require, stated
from bdam.verification.plans import checked_plan
from bdam.verification.roads import Roads
from bdam.verification.scores import Rescored, check_score


@dataclass
class Verdict:
    """`passed` and `faults` map each check to its words. A check that needs one which failed is in neither."""

    passed: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    claims: dict[str, Claim] = field(default_factory=dict)
    proofs: dict[str, Proof] = field(default_factory=dict)
    unchecked: list[str] = field(default_factory=list)

    @contextmanager
    def check(self, name: str, words: str = "") -> Iterator[None]:
        """A fault ends the block, and is noted."""
        try:
            yield
        except (Fault, InputError) as fault:
            self.faults[name] = str(fault)
        else:
            self.passed.update({name: words} if words else {})


def verify(result: Document, effort: Effort) -> Verdict:
    """Raises InputError if the document is no result at all. Anything wrong within one is a fault."""
    check_format(result, RESULT_FORMAT)
    verdict = Verdict()
    if effort.file:
        with verdict.check("Proof"):
            require(effort.file.instance == digests(result)["instance"], "it is the proof of another instance")
    with verdict.check("Instance"):
        instance = parse_instance(stated(result, "instance", dict))
        if instance.demands:
            _check_trips(verdict, instance, result, effort)
        else:
            _check_route(verdict, Roads(instance), result, effort)
    _check_digests(verdict, result)
    return verdict


def _check_trips(verdict: Verdict, instance: Instance, result: Document, effort: Effort) -> None:
    """Nothing is supplied, so F is H."""
    from bdam.verification.trips.bounds import prove_added  # these load SciPy
    from bdam.verification.trips.impact import check_impact
    from bdam.verification.trips.roads import TripRoads

    roads, returned, claims, proofs = TripRoads(instance), None, verdict.claims, verdict.proofs
    with verdict.check("Plan", "within every budget"):
        plan = checked_plan(roads, result)
        with verdict.check("Score", "H, the baseline, each origin's figures and the loads belong to the plan"):
            require(result.get("route") is None and not result.get("scores"), "demands have no one route")
            score = check_score(roads, plan, {key: result[key] for key in result.keys() - {"route"}}, "corridor")
            if not check_impact(roads, plan, result):
                verdict.unchecked.append("the load of each edge, since routes may be tied: only their sum")
            returned = score
    if returned:
        _check_certificates(verdict, roads, result, returned)
    if not verdict.faults:
        with verdict.check("Bound on H"):
            proofs["H"] = prove_added(roads, claims["H"], effort)
            with verdict.check("Bound on F"):
                words = "it follows from the bound on H" if proofs["H"].proved else "nor is the bound on H"
                lower = claims["F"].bound < claims["H"].bound
                proofs["F"] = prove_added(roads, claims["F"], effort) if lower else Proof(proofs["H"].proved, words)


def _check_route(verdict: Verdict, roads: Roads, result: Document, effort: Effort) -> None:
    if returned := _check_plans(verdict, roads, result):
        _check_certificates(verdict, roads, result, returned)
    if not verdict.faults:
        _prove_bounds(verdict, roads, effort)


def _check_plans(verdict: Verdict, roads: Roads, result: Document) -> Rescored | None:
    returned = None
    with verdict.check("Plan", "within every budget and capacity"):
        plan = checked_plan(roads, result)
    if "Plan" in verdict.faults:
        return None
    with verdict.check("Score", "H, D_U, F, the corridor and the routes belong to the plan"):
        returned = check_score(roads, plan, result, "corridor")
        for rule in stated(result, "scores", dict) if "scores" in result else ():
            with verdict.check(f"Score, {rule}", "right for the stored route, which is a shortest one"):
                claims = stated(result["scores"], rule, dict)
                other = checked_plan(roads, claims)
                same = other.wards.keys() == plan.wards.keys() and set(other.destroyed) == set(plan.destroyed)
                require(same, "it is the score of another plan")
                check_score(roads, other, claims, rule)
                verdict.unchecked.append(f"that the seed picks this route under the {rule} rule")
    if result.get("repair"):
        verdict.unchecked.append("the figures of the repair trace")
    return returned


def _check_certificates(verdict: Verdict, roads: Roads, result: Document, returned: Rescored) -> None:
    for name in ("H", "F"):
        with verdict.check(f"{name} certificate", "a stored plan attains its value; its gap and flag fit its bound"):
            verdict.claims[name] = check_certificate(roads, result, name, returned)
    if len(verdict.claims) == 2:
        with verdict.check("Certificates"):
            check_together(result, verdict.claims, returned)


def _prove_bounds(verdict: Verdict, roads: Roads, effort: Effort) -> None:
    claims, proofs = verdict.claims, verdict.proofs
    with verdict.check("Bound on H"):
        proofs["H"] = prove_h(roads, claims["H"], effort)
        with verdict.check("Bound on F"):
            proofs["F"] = prove_f(roads, claims["F"], claims["H"].bound, proofs["H"], effort)


def _check_digests(verdict: Verdict, result: Document) -> None:
    if "digests" not in result:
        verdict.unchecked.append("whether the file was edited, since it holds no digests")
        return
    with verdict.check("Digests", "the instance, plan and certificates are as they were written"):
        written = stated(result, "digests", dict)
        altered = [part for part, digest in digests(result).items() if written.get(part) != digest]
        require(not altered, f"altered since the result was written: the {', the '.join(altered)}")
