"""Which module may import which. An import inside a function counts like any other."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
# What a core's "no" may rest on, besides the core itself.
SHARED = [f"bdam.engines.{name}" for name in ("incumbent", "limits", "protocol", "team", "units")]
SHARED += [f"bdam.engines.{name}" for name in ("checkpoint", "evidence", "executor", "shelf")]
GROUND = ("bdam.model", "bdam.scoring", *SHARED)
PLUMBING = ("bdam.errors", "bdam.files", "bdam.outputs", "bdam.ownership", "bdam.tables", "bdam.clock")
SOLVERS = ("numba", "pulp", "highspy")
SWEEPS = ("runners", "conf", "ray", "mlflow", "hydra")


def import_graph(root):
    """An arc from each of our modules to each module or library that it names."""
    paths = [path for package in ("bdam", "runners") for path in (root / package).rglob("*.py")]
    files = {".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    graph = nx.DiGraph()
    for module, path in files.items():
        graph.add_node(module)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph.add_edges_from((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = ".".join(path.relative_to(root).parent.parts)
                base = resolve_name("." * node.level + (node.module or ""), package)
                names = (f"{base}.{alias.name}" for alias in node.names)
                graph.add_edges_from((module, name if name in files else base) for name in names)
    return graph


def within(module, packages):
    return any(module == package or module.startswith(f"{package}.") for package in packages)


def reached(graph, package):
    """All that the package's modules import, directly or not."""
    modules = [module for module in graph if within(module, [package])]
    assert modules, package
    return set().union(*(nx.descendants(graph, module) for module in modules))


def circles(graph):
    return [nx.find_cycle(graph.subgraph(part)) for part in nx.strongly_connected_components(graph) if len(part) > 1]


@pytest.fixture(scope="module")
def graph():
    return import_graph(ROOT)


def test_there_is_no_circle(graph):
    assert circles(graph) == []


@pytest.mark.parametrize("core", ["bdam.engines.demands.core", "bdam.engines.labels.core", "bdam.engines.paths.core"])
def test_a_core_imports_neither_strategy_nor_pricing(graph, core):
    allowed = (core, "bdam.compiled", *GROUND, *PLUMBING)
    assert {
        module for module in reached(graph, core) if within(module, ["bdam"]) and not within(module, allowed)
    } == set()


def test_the_checker_imports_no_solver_and_no_referee(graph):
    allowed = ("bdam.verification", "bdam.model", "bdam.compiled", "numba", *PLUMBING)
    found = reached(graph, "bdam.verification")
    assert {module for module in found if within(module, ("bdam", *SOLVERS)) and not within(module, allowed)} == set()


def test_formats_import_nothing_that_draws_or_runs_a_method(graph):
    above = ("bdam.drawing", "bdam.exporting", "bdam.methods", "bdam.cli")
    assert {module for module in reached(graph, "bdam.formats") if within(module, above)} == set()


def test_bdam_knows_nothing_of_sweeps(graph):
    assert {module for module in reached(graph, "bdam") if within(module, SWEEPS)} == set()


def test_an_import_is_seen_inside_a_function_and_through_another_module(tmp_path):
    (tmp_path / "bdam").mkdir()
    for name, text in {
        "a": "def f():\n    from . import b",
        "b": "from bdam.c import g",
        "c": "import bdam.a, ray",
    }.items():
        (tmp_path / "bdam" / f"{name}.py").write_text(text)
    graph = import_graph(tmp_path)
    assert len(circles(graph)) == 1 and "ray" in reached(graph, "bdam.a")
