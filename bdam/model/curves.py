"""The answer of `curve`, which is a result for each edge budget, as a document and a table."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from bdam.model.certificate import Certificate
from bdam.model.documents import Document, certificate_document, or_null, plan_document
from bdam.model.plan import Plan
from bdam.model.solution import Solution
from bdam.model.summary import plan_words

CURVE_FORMAT = "bdam-curve/1"


class CurvePoint(NamedTuple):
    """What a curve shows of a result: with supply the method's own plan, and else the one of largest H."""

    result: Solution

    @property
    def with_supply(self) -> bool:
        instance = self.result.instance
        return bool(instance.supply and instance.ward_limit) and self.result.method != "anchor"

    @property
    def plan(self) -> Plan:
        return self.result.plan if self.with_supply else self.result.certificates["H"].plan or self.result.plan

    @property
    def H(self) -> float:
        return self.result.H if self.with_supply else self.result.certificates["H"].value

    @property
    def certificate(self) -> Certificate:
        """That of F or of H, for this plan's own figure. An unsupplied plan has no F that counts."""
        if not self.with_supply:
            return Certificate(self.H, self.result.certificates["H"].bound)
        value = self.result.F if self.result.supplied else 0.0
        return Certificate(value, max(value, self.result.certificates["F"].bound))

    @property
    def certified(self) -> bool:
        return self.certificate.certified and (self.result.supplied or not self.with_supply)


def curve_document(results: Sequence[Solution]) -> Document:
    head = {"format": CURVE_FORMAT, "name": results[0].instance.name, "method": results[0].method}
    return head | {"points": [_point_document(CurvePoint(result)) for result in results]}


def curve_rows(results: Sequence[Solution]) -> list[dict[str, Any]]:
    return [
        {
            **_figures(point),
            "F_bound" if point.with_supply else "bound": or_null(point.certificate.bound),
            "certified": point.certified,
            "plan": plan_words(point.result.instance, point.plan),
            "wards": list(point.plan.wards),
            "positions": list(point.plan.destroyed),
        }
        for point in map(CurvePoint, results)
    ]


def _figures(point: CurvePoint) -> dict[str, Any]:
    result = point.result
    figures = {"edge_budget": result.instance.edge_budget, "H": or_null(point.H), "disconnected": point.H == math.inf}
    of_supply = {"D_U": result.D_U, "F": or_null(result.F), "supplied": result.supplied}
    return figures | (of_supply if point.with_supply else {})


def _point_document(point: CurvePoint) -> Document:
    result = point.result
    certificates = result.certificates if point.with_supply else {"H": point.certificate}
    return {
        **_figures(point),
        "plan": plan_document(result.instance, point.plan),
        "certificates": {name: certificate_document(result.instance, each) for name, each in certificates.items()},
        "engine": result.engine,
        "stop": result.stop,
        "seconds": result.seconds,
    }
