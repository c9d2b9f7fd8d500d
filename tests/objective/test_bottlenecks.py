"""The roads that are closed in the prices."""

import math

import pytest

from bdam.model.instance import Edge, Instance
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Network


@pytest.mark.parametrize(
    ("bound", "closed", "weight"), [(11.9, [0, 1, 2, 3], math.inf), (12, [0, 3], 2), (math.inf, [], 2)]
)
def test_a_bridge_is_closed_unless_a_plan_may_send_the_attacker_round_it(bound, closed, weight):
    """The route s–a–b–c–t is 4 long, and 12 by the detour from a to c. Supply reaches b only by the bridge a–b."""
    edges = [*(Edge(u, v, 1) for u, v in ("sa", "ab", "bc", "ct", "ha")), Edge("a", "c", 10)]
    instance = Instance(edges=edges, source="s", target="t", directed=True, edge_budget=1, supply={"h": 1})
    incumbent = SuppliedIncumbent(Network(instance), bound)
    assert incumbent.closed.tolist() == closed
    assert incumbent.prices().weight[instance.index["b"]] == pytest.approx(weight)
