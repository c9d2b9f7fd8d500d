"""Merge better plans and bounds into the known optima: python -m runners.known PATH [PATH ...]"""

import argparse
import json
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from bdam.errors import InputError
from bdam.files import write_atomically
from bdam.formats import read_json
from bdam.model import grids
from bdam.model.certificate import meets
from bdam.model.digests import digests
from bdam.model.documents import Document, instance_document
from bdam.model.instance import TIE
from bdam.model.result import Result, parse_result
from bdam.scoring.network import Network
from bdam.scoring.referee import score_plan
from bdam.tables import aligned
from runners.known import DATA, OBJECTIVES, content_id, read
from runners.tracking.console import exit_status
from runners.tracking.record import FAILURE_FORMAT

NUMBERS = range(1, 37)


def merge(paths: Sequence[Path], data: Path) -> list[Sequence[str]]:
    """Returns a row for each value or bound that moved. Nothing is written if a plan beats a bound."""
    families = [make(number) for make in (grids.benchmark, grids.fitted) for number in NUMBERS]
    networks = {content_id(instance_document(instance)): Network(instance) for instance in families}
    before = read(data) if data.exists() else {}
    entries = json.loads(json.dumps(before))
    for path, document in _documents(paths):
        result = parse_result(document)
        if digests(document) != document.get("digests"):
            raise InputError(f"{path} has been edited since it was written: see bdam verify")
        if network := networks.get(key := content_id(document["instance"])):
            _improve(entries.setdefault(key, {"id": key, "name": network.instance.name}), network, result, path)
    write_atomically(data, "".join(f"{json.dumps(entries[key])}\n" for key in networks if key in entries))
    return [
        (entry["name"], name, f"{new['value']:.6f}", f"{new['bound']:.6f}", "yes" if new["certified"] else "no")
        for key, entry in entries.items()
        for name in OBJECTIVES
        if (new := entry[name]) != before.get(key, {}).get(name)
    ]


def _documents(paths: Sequence[Path]) -> Iterator[tuple[Path, Document]]:
    for path in paths:
        folder = path / "runs" if (path / "runs").is_dir() else path
        for file in sorted(folder.glob("[!.]*.json")) if path.is_dir() else [path]:
            if (document := read_json(file)).get("format") != FAILURE_FORMAT:
                yield file, document


def _improve(entry: Document, network: Network, result: Result, path: Path) -> None:
    """Every plan of the result is scored again, with the best assignment. Only its bounds are taken on trust."""
    plans = [result.plan, *(one.plan for one in result.certificates.values() if one.plan)]
    seed, by = result.settings.get("seed", 0), " on ".join(filter(None, [result.method, result.engine]))
    for name in OBJECTIVES:
        best = entry.setdefault(name, {"value": -math.inf, "bound": math.inf, "certified": False})
        for plan in plans:
            score = score_plan(network, network.plan(network.interdiction(plan)), name.replace("H", "corridor"), seed)
            value = score.H if name == "H" else score.F if score.supplied else -math.inf
            if value > best["value"] * (1 + TIE):
                best |= {"value": value, "by": by, **({"seed": seed} if name == "single-path" else {})}
                best["plan"] = {"wards": dict(score.plan.wards), "destroyed": list(score.plan.destroyed)}
        own = result.certificates["F"].bound if name == "corridor" else math.inf
        best["bound"] = min(best["bound"], own, result.certificates["H"].bound)
        if best["value"] > best["bound"] * (1 + TIE):
            raise InputError(
                f"with {path}, a plan of {best['value']!r} beats a bound of {best['bound']!r} on {entry['name']} "
                f"({name}). One of them is wrong, so nothing was merged"
            )
        best["certified"] = meets(best["value"], best["bound"])


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m runners.known", description=__doc__.partition(":")[0])
    parser.add_argument("paths", metavar="PATH", nargs="+", type=Path, help="a result, a folder of them, or a sweep's")
    parser.add_argument("--data", metavar="FILE", type=Path, default=DATA, help="another file than the shipped one")
    given = parser.parse_args(arguments)

    def merged() -> int:
        rows = merge(given.paths, given.data)
        print(
            aligned(("Instance", "Of", "Value", "Bound", "Certified"), rows, (2, 3)) if rows else "Nothing is better."
        )
        return 0

    return exit_status(merged)


if __name__ == "__main__":
    sys.exit(main())
