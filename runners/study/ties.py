"""What a tie-break does to the supply cost: the paper's Table 8 and Fig. 1, and the tied routes of its Table 1."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from bdam import dag, examples
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.score import Score
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.referee import evaluate, score_plan
from runners.study.runs import stamp, states
from runners.study.tables import Table
from runners.tracking.record import Record

DRAWS, EXAMPLE_DRAWS = 20, 60
EXAMPLE_STAMP = "Family: example, from bdam.examples. Nothing was solved, so there is no run and no time limit."
SHUFFLE_NOTE = "The corridor takes no seed, so each of its draws shuffles the order of the nodes and edges instead."


def ties(record: Record, runs: pd.DataFrame) -> list[Table]:
    return [*([_spreads(record, runs)] if len(runs) else []), _draws(), _orientation(), _mixing()]


def _scores(instance: Instance, plan: Plan, rule: str, draws: int) -> Iterator[Score]:
    network = Network(instance)
    for seed in range(draws):
        yield (
            evaluate(*_shuffled(instance, plan, seed)) if rule == "corridor" else score_plan(network, plan, rule, seed)
        )


def _shuffled(instance: Instance, plan: Plan, seed: int) -> tuple[Instance, Plan]:
    rng = random.Random(seed)
    nodes, order = rng.sample(instance.nodes, len(instance.nodes)), list(range(len(instance.edges)))
    rng.shuffle(order)
    shuffled = replace(instance, nodes=tuple(nodes), edges=tuple(instance.edges[edge] for edge in order))
    return shuffled, Plan(plan.wards, [order.index(edge) for edge in plan.destroyed])


def _spreads(record: Record, runs: pd.DataFrame) -> Table:
    rows = []
    for run in runs.assign(state=states(runs)).to_dict("records"):
        if run["ok"]:
            result = record.result(run["run_id"])
            for rule in ("single-path", "corridor"):
                supplied = [one for one in _scores(result.instance, result.plan, rule, DRAWS) if one.supplied]
                values = pd.DataFrame([(one.F, one.D_U) for one in supplied], columns=["F", "D_U"], dtype=float)
                run |= {f"{key} {rule}": round(values[key].max() - values[key].min(), 12) for key in values}
                run[f"supplied {rule}"] = len(supplied)
        rows.append(run)
    return Table.of(
        rows,
        "label arm state",
        *(
            column
            for rule in ("single-path", "corridor")
            for column in (
                (f"F {rule}", f"F spread, {rule}", "fine"),
                (f"D_U {rule}", f"D_U spread, {rule}", "length"),
                (f"supplied {rule}", f"Supplied, {rule}", "count"),
            )
        ),
        name="spreads",
        title=f"The spread of one plan's score over {DRAWS} tie-breaks (after the paper's Table 8)",
        note=f"A spread is the largest value less the least, over the draws that supply every ward. {SHUFFLE_NOTE}",
        stamp=stamp(runs),
        headline=True,
    )


def _draws() -> Table:
    rows = []
    for name in ("fig1", "manhattan"):
        for rule in ("single-path", "corridor"):
            scores = _scores(examples.load(name), examples.plan(name), rule, EXAMPLE_DRAWS)
            outcomes = Counter((len(one.unsupplied), one.supply_cost, one.H) for one in scores)
            rows += [
                {"name": name, "rule": rule, "H": length, "cost": "unsupplied" if lost else cost, "draws": draws}
                for (lost, cost, length), draws in sorted(outcomes.items())
            ]
    return Table.of(
        rows,
        ("name", "Example", "text"),
        ("rule", "Rule", "text"),
        ("H", "H", "plain"),
        ("cost", "Supply cost", "plain"),
        ("draws", "Draws", "count"),
        name="draws",
        title=f"Fig. 1 and the Manhattan grid over {EXAMPLE_DRAWS} tie-breaks (after the paper's Section 3.3)",
        note=f"The seeds are 0 to {EXAMPLE_DRAWS - 1}. {SHUFFLE_NOTE}",
        stamp=EXAMPLE_STAMP,
        headline=True,
    )


def _orientation() -> Table:
    instance = examples.load("fig2")
    network = Network(instance)
    lengths = network.attacker_lengths(Interdiction())
    before, after = network.from_source(lengths), network.to_target(lengths)
    arcs = {arc.edge: f"{arc.tail} → {arc.head}" for arc in dag.orientation(instance)}
    rows = [
        {"edge": f"{edge.u}–{edge.v}", "u": before[instance.index[edge.u]], "v": after[instance.index[edge.v]]}
        | {"arc": arcs.get(position, "off the DAG")}
        for position, edge in enumerate(instance.edges)
    ]
    return Table.of(
        rows,
        ("edge", "Edge u–v", "text"),
        ("u", "From s to u", "plain"),
        ("v", "From v to t", "plain"),
        ("arc", "Orientation", "text"),
        name="orientation",
        title="The shortest-path DAG of Fig. 2 (after the paper's Table 1)",
        stamp=EXAMPLE_STAMP,
    )


def _mixing() -> Table:
    cases: list[tuple[str, list[str]]] = [("fig2", []), ("fig2", ["a"]), ("layered", [])]
    rows = []
    for name, wards in [*cases, ("layered", ["a"]), ("layered", ["m"])]:
        instance, plan = examples.load(name), Plan(dict.fromkeys(wards))
        rows.append(
            {"name": name, "ward": ", ".join(wards) or "none", "H": evaluate(instance, plan).H}
            | {
                "paths": dag.count_paths(instance, plan),
                "common": ", ".join(dag.common_nodes(instance, plan)) or "none",
            }
        )
    return Table.of(
        rows,
        ("name", "Example", "text"),
        ("ward", "Ward", "text"),
        ("H", "H", "plain"),
        ("paths", "Shortest paths", "count"),
        ("common", "Nodes common to all", "text"),
        name="mixing",
        title="Path mixing (after the paper's Proposition 1)",
        stamp=EXAMPLE_STAMP,
    )
