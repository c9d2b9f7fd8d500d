"""What a comparison needs of each run beyond its row: its plan under the other rule, its gap, and its course."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bdam.compiled import Floats
from bdam.model.certificate import TOLERANCE
from bdam.model.documents import Document, parse_instance, parse_plan
from bdam.scoring.network import Network
from bdam.scoring.referee import score_plan
from runners import known
from runners.study.runs import attained, charged, contestants, shortfall
from runners.tracking.record import Record

HIT = 100 * TOLERANCE  # percent: a run this close to the best known value has hit it


class Course(NamedTuple):
    """A run's improvements. `gaps` are in percent of the best F known under its own rule.

    `evaluations` are missing where the method does not count them.
    """

    evaluations: Floats
    seconds: Floats
    gaps: Floats

    def reached(self, target: float) -> tuple[float, float]:
        """The evaluations and seconds at which it first came this close, which are infinite if it never did."""
        close = np.flatnonzero(self.gaps <= target + HIT)
        return (self.evaluations[close[0]], self.seconds[close[0]]) if len(close) else (np.inf, np.inf)

    def gaps_after(self, evaluations: Floats) -> Floats:
        """They are infinite before its first supplied plan."""
        return np.append(np.inf, self.gaps)[np.searchsorted(self.evaluations, evaluations, side="right")]


def measured(record: Record, runs: pd.DataFrame) -> pd.DataFrame:
    """One rule, the `judge`, gives each run its `value`: the rule that all arms optimised, or else the corridor.

    `optimum` is the best F known under that rule. Where it is `proved` it is F*, and elsewhere F* is at most `ceiling`.
    """
    rules = set(contestants(runs)["rule"])
    judge = rules.pop() if len(rules) == 1 else "corridor"
    referee, best = "corridor" if judge == "corridor" else "own", known.objective(judge)
    runs = runs.assign(judge=judge, value=charged(runs, referee), attained=attained(runs, referee))
    runs = runs.assign(optimum=runs[f"best[{best}]"], proved=runs[f"certified[{best}]"], ceiling=runs[f"bound[{best}]"])
    gap, longest = shortfall(runs["value"], runs["optimum"]), shortfall(runs["H"], runs["best[H]"])
    hit = runs["attained"].notna() & (gap <= HIT)
    runs = runs.assign(gap=gap, hit=100.0 * hit, H_hit=100.0 * (longest <= HIT), supplied=runs[f"F[{referee}]"].notna())
    runs[["hit", "H_hit"]] = runs[["hit", "H_hit"]].where(runs["tried"])

    free = (runs["D_U"] == 0) & (runs["rule"] != "single-path")  # a rule that blocks less cannot charge more
    single_path = runs["F[single-path]"].mask(free, runs["F"])
    courses = dict.fromkeys(runs.index, Course(*np.empty((3, 0))))  # a failed run never comes close
    networks: dict[str, Network] = {}  # only the latest, since they can be large
    for index, run in runs[runs["ok"]].sort_values("instance_id").to_dict("index").items():
        document = record.document(run["run_id"])
        courses[index] = _course(document, run)
        if run["rule"] != "single-path" and not free[index]:
            if run["instance_id"] not in networks:
                networks = {run["instance_id"]: Network(parse_instance(document["instance"]))}
            network = networks[run["instance_id"]]
            score = score_plan(network, parse_plan(network.instance, document["plan"]), "single-path", int(run["seed"]))
            single_path.at[index] = score.F if score.supplied else np.nan
    return runs.assign(**{"F[single-path]": single_path}, course=pd.Series(courses, dtype=object))


def _course(document: Document, run: dict[str, Any]) -> Course:
    """A method that does not use the fitness gives its progress, if any, and then its result."""
    steps = document["details"].get("improvements")
    if steps is None:
        steps = [(np.nan, one["seconds"], one["value"]) for one in document["progress"] if one["objective"] == "F"]
        steps.append((np.nan, run["seconds"], run["F_own"]))
    counts, seconds, values = np.array([[np.inf if x is None else x for x in step] for step in steps]).reshape(-1, 3).T
    best = run[f"best[{known.objective(run['rule'])}]"]
    with np.errstate(all="ignore"):
        gaps = np.where(values >= best, 0.0, 100 * (1 - values / best) if best > 0 else np.inf)
    return Course(counts, seconds, gaps)
