"""Summaries lead with the answer in the user's names and unit, and say "Proved" only of what is."""

import math
from dataclasses import replace

import pytest

import bdam
from bdam import Edge, Instance, Node
from bdam.model.certificate import Certificate
from bdam.model.wording.names import Names
from bdam.model.wording.printing import curve_summary, score_summary
from tests import brute_force
from tests.results import result_of


def village(**changes):
    """10 minutes over the bridge, and 25 by the ford."""
    edges = (
        Edge("Farm", "a", 2, name="Lane", destroyable=False),
        Edge("a", "b", 6, name="Bridge"),
        Edge("a", "b", 21, name="Ford", destroyable=False),
        Edge("b", "Clinic", 2, name="Drive", destroyable=False),
    )
    settings = {"source": "Farm", "target": "Clinic", "edge_budget": 1, "g2": math.inf, "unit": "min"}
    return Instance(edges=edges, **settings | changes)


def flowing(summary):
    return " ".join(summary.split())


def test_each_summary_leads_with_its_answer():
    instance = village()
    rise = "lengthens the shortest route from Farm to Clinic by 15 min (150%): from 10 min to 25 min."
    proved = "Proved: no plan within the budgets makes it longer."
    result = bdam.solve(instance)
    assert flowing(result.summary()).startswith(f"Closing 1 edge {rise} {proved} Close Bridge between a and b")
    assert flowing(score_summary(instance, result.score)).startswith(f"Closing 1 edge {rise} Whether another plan")
    assert flowing(curve_summary(bdam.curve(instance, 1))).startswith(f"Edge budget 1. Closing 1 edge {rise} {proved}")
    ranked = flowing(bdam.rank(instance).summary())
    assert ranked.startswith(f"Bridge between a and b matters most. Closing it alone {rise}")
    hardened = flowing(bdam.harden(instance, 1).summary())
    assert hardened.startswith("Protecting 1 edge takes the worst case for the route from Farm to Clinic from 25 min")
    assert "to 10 min." in hardened and "Protect Bridge between a and b" in hardened


def test_a_summary_says_why_the_route_crosses_a_destroyed_edge():
    assert "still crosses Bridge between a and b, because" in flowing(bdam.solve(village(g2=1)).summary())
    assert "still crosses" not in bdam.solve(village(g2=9)).summary()


@pytest.mark.parametrize(
    ("longest", "room_in_F", "said", "proofs"),
    [
        ((25, 25), 0, "makes it longer, or has a better balance", 1),
        ((25, 25), 1, "Not proved: another plan may have a better balance", 1),
        ((25, 30), 0, "Not proved: another plan may make it longer, though not beyond 30 min.", 1),
        ((25, math.inf), 1, "Not proved: another plan may make it longer.", 0),
        ((30, 30), 1, "If supply is ignored, another plan reaches 30 min.", 0),
        ((math.inf, math.inf), 1, "If supply is ignored, another plan leaves no route.", 0),
    ],
)
def test_only_what_holds_for_this_plan_is_called_proved(longest, room_in_F, said, proofs):
    result = result_of(village(supply={"a": 1}), destroyed=[1])
    certificates = {"H": Certificate(*longest), "F": Certificate(result.F, result.F + room_in_F)}
    summary = flowing(replace(result, certificates=certificates).summary())
    assert said in summary and summary.count("Proved") == proofs


def test_the_untouched_length_is_the_referees_and_no_two_links_share_their_words():
    for seed in range(200):
        instance = brute_force.random_instance(seed)
        names, links = Names(instance), instance.grouped(range(len(instance.edges)))
        assert names.untouched == pytest.approx(bdam.evaluate(instance, bdam.Plan()).H), seed
        assert len(set(map(names.link, links))) == len(links), seed


def test_junctions_are_named_by_their_streets_and_told_apart():
    streets = [("1", "2", "Mill"), ("2", "3", "Crescent"), ("3", "4", "Mill"), ("4", "5", "Quay")]
    nodes = (*map(Node, "1234"), Node("5", name="Works"))
    edges = tuple(Edge(u, v, 1, name=name) for u, v, name in streets)
    names = Names(Instance(nodes=nodes, edges=edges, source="1", target="5", edge_budget=0))
    junctions = ["Mill (1)", "Crescent & Mill (2)", "Crescent & Mill (3)", "Mill & Quay", "Works"]
    assert list(names.junctions.values()) == junctions
    assert [names.link([edge]) for edge in (1, 3)] == [
        "Crescent between Mill (2) and Mill (3)",
        "Quay between Mill and Works",
    ]


def commuters(**changes):
    """Without the bridge, Farm's trips grow by 15, Mill's would grow by 30, and Isle's have no route."""
    edges = (
        Edge("Farm", "Clinic", 10, name="Bridge"),
        Edge("Farm", "Clinic", 25, name="Ford", destroyable=False),
        Edge("Mill", "Clinic", 5, name="Weir"),
        Edge("Mill", "Clinic", 35, name="Track", destroyable=False),
        Edge("Isle", "Clinic", 1, name="Ferry"),
        Edge("Reef", "Rock", 1, destroyable=False),
    )
    trips = [("Farm", "Clinic", 100), ("Mill", "Clinic", 10), ("Isle", "Clinic", 5), ("Reef", "Clinic", 3)]
    settings = {"demands": [*trips, ("Farm", "Farm", 2)], "give_up": 20, "edge_budget": 3, "g2": math.inf}
    return Instance(edges=edges, unit="min", **settings | changes)


def test_a_summary_of_trips_says_how_much_is_added_and_who_is_hurt():
    result = bdam.solve(commuters())
    lead = "Closing 3 edges adds 1,800 min to all trips together: 171% on top of their usual 1,055 min."
    harm = (
        "Of the 120 trips, this plan leaves 5 cut off and 10 given up. Each of those counts as 20 min longer, which "
        "makes 17% of what it adds. Trips from Farm are hurt most, and bear 83% of it all. Congestion is not modelled."
    )
    told = flowing(result.summary())
    assert told.startswith(f"{lead} Proved: no plan within the budgets adds more. {harm} Close Bridge between")
    assert "Farm: 1,500 min added to 102 trips Mill: 200 min added to 10 trips, with 10 given up Isle: 100 min" in told
    assert "Gains load Ford between Farm and Clinic: 100 trips, up from 0" in told and "Track" not in told
    assert "no route for 3 trips" in told and "the table has 2." in told
    assert flowing(score_summary(result.instance, result.score)).startswith(f"{lead} Whether another plan")
    curve = flowing(curve_summary(bdam.curve(result.instance, 3)))
    assert curve.startswith(f"Edge budget 3. {lead}") and harm in curve and "shortest route" not in curve


def test_a_ranking_and_a_hardening_of_trips_speak_of_added_length():
    ranked, hardened = (flowing(each.summary()) for each in (bdam.rank(commuters()), bdam.harden(commuters(), 1)))
    assert ranked.startswith("Bridge between Farm and Clinic matters most. Closing it alone adds 1,500 min to all")
    assert "With this edge protected, the worst adds 300 min." in ranked
    assert hardened.startswith(
        "Protecting 1 edge takes the most that a plan can add to all trips from 1,800 min to 300"
    )
    assert "Trips from Farm are hurt most" in ranked and "Trips from Mill are hurt most" in hardened
    assert all("Congestion is not modelled." in told and "shortest route" not in told for told in (ranked, hardened))


def test_a_summary_says_when_a_plan_only_cuts_trips_off():
    assert "only cuts trips off" in bdam.solve(commuters(give_up=1, demands=[("Isle", "Clinic", 5)])).summary()
    assert "only cuts trips off" not in bdam.solve(commuters()).summary()


def test_a_summary_of_trips_says_what_is_not_proved_and_when_nothing_is_added():
    result = bdam.solve(commuters())
    unproved = replace(result, certificates=dict.fromkeys("HF", Certificate(1800, 2000)))
    assert "Not proved: another plan may add more, though not beyond 2,000 min." in flowing(unproved.summary())
    idle = bdam.solve(commuters(edge_budget=0)).summary()
    assert idle.startswith("With nothing closed or slowed, all trips together come to 1,055 min.")
    assert "hurt" not in idle and "Congestion is not modelled." in idle
