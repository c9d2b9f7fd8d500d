"""Every output is whole or absent, never an input, and never in the place of what bdam did not write or holds more."""

import gc
import gzip
import json
import re
import resource
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing, contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
from matplotlib.figure import Figure

import bdam
from bdam.model.grids import benchmark

QUIET = "-q --threads 1 --engine paths"
SOLVE, CURVE = f"solve net.json {QUIET}", f"curve net.json {QUIET} --max-edge-budget 1"
RANK, HARDEN = f"rank net.json {QUIET}", f"harden net.json {QUIET} --harden-budget 1"
TRADEOFF, CHEAPEST = f"tradeoff net.json {QUIET}", f"cheapest net.json {QUIET} --at-least +1%"
ANCHOR = "solve seven.json -q --threads 1 --method anchor"
TABLES = ("json", "csv", "tsv", "xlsx", "geojson", "gpkg")
EXPORTS = ("json", "csv", "xlsx", "geojson", "gpkg", "graphml")
# Each way to write a file, with the endings that it takes.
WRITERS = {
    f"{SOLVE} -o": (*EXPORTS, "html"),
    f"{SOLVE} --plan-only -o": EXPORTS,
    f"{SOLVE} --plot": ("svg",),
    f"{SOLVE} --proof": ("proof",),
    f"{CURVE} -o": TABLES,
    f"{CURVE} --plot": ("png", "pdf"),
    f"{RANK} -o": TABLES,
    f"{HARDEN} -o": TABLES,
    f"{TRADEOFF} -o": TABLES,
    f"{TRADEOFF} --plot": ("png", "html"),
    f"{CHEAPEST} -o": TABLES,
    "export net.json -o": (*EXPORTS, "csv.gz", "gpkg.gz", "html", "lp", "mps"),
    "export trips.json -o": ("xlsx", "gpkg", "csv", "geojson", "graphml"),
    "plot result.json -o": ("html",),
    "generate 2 2 -o": ("json", "csv"),
}
WAYS = [(words, f"out.{ending}") for words, endings in WRITERS.items() for ending in endings]


@cache
def hurt():
    nodes, edges = (bdam.Node("a", 8, 50), bdam.Node("b", 8.1, 50)), (bdam.Edge("a", "b", 1),)
    return bdam.solve(bdam.Instance(nodes=nodes, edges=edges, demands=[("a", "b", 2)], edge_budget=1, crs="EPSG:4326"))


@pytest.fixture(autouse=True)
def network(run, tmp_path_factory, monkeypatch):
    released = Path(__file__).parents[1] / "released" / "19800de"
    shutil.copy(released / "instance.json", "net.json")
    shutil.copy(released / "result.json", "result.json")
    hurt().save("trips.json")
    bdam.export(benchmark(7), "seven.json")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def refuses(run, monkeypatch):
    """The command must end with this cause, before any solve and with every file as it was."""

    def refuses(words, cause):
        before = contents()
        with monkeypatch.context() as patched:
            patched.delattr("bdam.cli.solving.seconds_to_solve")
            status, out, err = run(words)
        assert (status, out) == (2, "") and cause in err and contents() == before

    return refuses


@contextmanager
def full_disk(room=64):
    """The system refuses to let any file grow past `room` bytes, whichever library writes it."""
    limits, setting = resource.getrlimit(resource.RLIMIT_FSIZE), sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # or Python would leave cut-off bytecode of what is imported meanwhile
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        sys.dont_write_bytecode = setting


def printed_answer(err):
    return json.JSONDecoder().raw_decode(err.partition("here it is:\n")[2])[0]


def add_layer(path, layer):
    lines = shapely.to_wkb(np.array([shapely.LineString([(0, 0), (1, 0)])]))
    columns = [np.array([value], object) for value in ("s", "t")]
    pyogrio.raw.write(path, lines, columns, ["u", "v"], layer=layer, geometry_type="LineString", crs="EPSG:3857")


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(("words", "name"), WAYS)
def test_an_output_spares_a_users_file_replaces_its_own_and_is_whole_on_a_full_disk(run, refuses, words, name):
    Path(name).write_text("a year's work")
    refuses(f"{words} {name}", "bdam did not write")
    Path(name).write_text("")
    assert run(words, name).status == 0
    before, file = contents(), Path(name).stat().st_ino
    with full_disk():
        status, _, err = run(words, name)
    if name.endswith(".xlsx"):
        gc.collect()  # openpyxl complains when its unfinished sheets go, which must not be during another test
    assert contents() == before
    if "--proof" in words:
        assert status == 0 and "could not be written" in err
    else:
        assert status == 2 and ("-q" not in words or printed_answer(err)["format"].startswith("bdam-"))
    assert run(words, name).status == 0 and Path(name).stat().st_ino != file


@pytest.mark.parametrize("words", [words for words in WRITERS if not words.startswith("generate")])
@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_no_output_replaces_the_commands_input(refuses, words, link):
    name = words.split()[1]
    if link:
        link(Path("link.json"), name)
    refuses(f"{words} {'link.json' if link else name}", "it is an input")


def test_no_output_replaces_a_node_table_that_bdam_wrote(run, refuses):
    assert run("export net.json -o nodes.geojson").status == 0
    refuses(f"{SOLVE} --nodes nodes.geojson -o nodes.geojson", "it is an input")


def test_a_curves_results_spare_its_input_and_each_other(run, refuses):
    assert run(f"{CURVE} --results points").status == run(f"{CURVE} --results points").status == 0
    refuses("curve points/budget-1.json --max-edge-budget 1 --results points", "it is an input")
    refuses(f"{CURVE} --results points -o points/budget-0.json", "two outputs")
    Path("points/budget-0.json").write_text("{}")
    refuses(f"{CURVE} --results points", "bdam did not write")


@pytest.mark.parametrize("part", ["roads.dbf", "roads.shx", "roads.prj", "roads.qix", "roads.DBF", "link.json"])
def test_no_output_is_a_part_of_a_shapefile(refuses, part):
    add_layer("roads.shp", "roads")
    Path("link.json").symlink_to("roads.dbf")
    refuses(f"solve roads.shp --source s --target t --edge-budget 1 -o {part}", "part of the shapefile")


@pytest.mark.parametrize("layer", ["parcels", "edges", "rank"])
def test_a_users_geopackage_stays(refuses, layer):
    add_layer("mine.gpkg", layer)
    refuses("export net.json -o mine.gpkg", "bdam did not write")


def test_an_export_to_which_the_user_has_added_stays(run, refuses):
    for name in ("layer.gpkg", "open.gpkg", "cell.xlsx"):
        assert run("export net.json -o", name).status == 0
    add_layer("layer.gpkg", "parcels")
    book = openpyxl.load_workbook("cell.xlsx")
    book.active["Z1"] = "my note"
    book.save("cell.xlsx")
    with closing(sqlite3.connect("open.gpkg")) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)")
        for name in ("layer.gpkg", "open.gpkg", "cell.xlsx"):
            refuses(f"export net.json -o {name}", "bdam did not write")


def test_files_that_look_like_bdams_stay(refuses):
    Path("typed.json").write_text(json.dumps(json.loads(Path("net.json").read_text()), indent=1))
    Path("excel.csv").write_text("\ufeffu,v,length\r\ns,t,1\r\n")
    Path("packed.csv.gz").write_bytes(gzip.compress(b"u,v,length\ns,t,1\n"))
    Path("lines.geojson").write_text('{"type": "FeatureCollection", "name": "roads", "features": [\n]}')
    Path("site.html").write_text('<!DOCTYPE html>\n<html lang="en">\n<head>\n')
    for ending in ("png", "svg", "pdf"):
        Figure(figsize=(9, 2)).savefig(f"figure.{ending}")
    for name in ("typed.json", "excel.csv", "packed.csv.gz", "lines.geojson", "site.html", *Path().glob("figure.*")):
        refuses(f"{SOLVE} -o {name}", "bdam did not write")


def test_an_answer_gives_way_only_to_an_answer_and_a_proof_to_a_proof(run, refuses):
    assert run(f"{SOLVE} --proof good.proof").status == 0
    for words in ("export net.json -o", "generate 2 2 -o", f"{SOLVE} --plan-only -o", f"{SOLVE} --proof"):
        refuses(f"{words} result.json", "holds the answer of a solve")
    refuses(f"{SOLVE} -o good.proof", "holds a proof")
    assert run(f"{RANK} -o result.json").status == 0


@pytest.mark.parametrize("weaker", ["--engine highs", "--engine paths --time-limit 0.001", "--engine highs --g2 0.25"])
def test_a_proof_that_proves_more_stays(run, weaker):
    assert run(f"{ANCHOR} --engine paths --proof good.proof -o good.json").status == 0
    good = Path("good.proof").read_bytes()
    assert run(f"{ANCHOR} {weaker} --proof good.proof").status == 0 and Path("good.proof").read_bytes() == good


def test_a_proof_of_nothing_or_of_another_problem_gives_way(run):
    for words in ("--engine highs", "--engine paths --g2 0.25", "--engine paths"):
        assert run(f"{ANCHOR} {words} --proof the.proof -o out.json").status == 0
    assert run("verify out.json --proof the.proof --search-time 0 --json").document["bounds"]["H"]["proved"]


def test_no_output_is_a_part_of_a_checkpoint(run, refuses):
    refuses(f"{SOLVE} --checkpoint new -o new", "two outputs")
    assert run(f"{SOLVE} --checkpoint saved").status == 0
    Path("link.json").symlink_to("saved/best.checkpoint")
    for words in ("-o saved/best.checkpoint", "--proof saved/proof.checkpoint", "-o link.json"):
        refuses(f"{SOLVE} --checkpoint saved {words}", "belongs to a checkpoint")
    assert run(f"{SOLVE} --checkpoint saved -o saved/result.json").status == 0


@pytest.mark.parametrize("engine", ["paths", "labels"])
def test_a_full_disk_under_a_checkpoint_does_not_cost_the_result(run, engine):
    expected = run(f"{ANCHOR} --engine {engine} --json").document["H"]
    with full_disk():
        outcome = run(f"{ANCHOR} --engine {engine} --checkpoint saved --proof out.proof --json")
    assert (outcome.document["H"], outcome.document["stop"]) == (expected, "optimal")
    assert outcome.err.count("could not be saved") == 1 and not list(Path("saved").glob("*checkpoint"))


def test_asking_for_a_proof_does_not_cost_a_checkpoint_its_bound(run):
    words = f"{ANCHOR} --engine paths --checkpoint saved --json"
    certificate = run(words).document["certificates"]["H"]
    assert certificate["certified"]
    for more in ("--proof out.proof", ""):
        assert run(f"{words} {more} --time-limit 0.001").document["certificates"]["H"] == certificate
    assert run(f"{words} --proof out.proof -o out.json").status == 0
    assert run("verify out.json --proof out.proof --search-time 0 --json").document["bounds"]["H"]["proved"]


def test_one_output_that_fails_costs_none_of_the_others(run):
    Path("map.html").symlink_to("/dev/full")
    status, out, err = run(f"{CURVE} -o map.html --results points --plot curve.svg")
    assert status == 2 and out and Path("curve.svg").exists() and len(list(Path("points").iterdir())) == 2
    assert len(json.loads(Path(re.search(r"is kept in (.*)", err)[1]).read_text())["points"]) == 2


def test_the_samples_and_a_curves_results_are_whole_or_absent_on_a_full_disk(run):
    before = contents()
    with full_disk():
        sample, curve = run("sample town"), run(f"{CURVE} --results points")
    assert sample.status == curve.status == 2 and contents() == before and len(printed_answer(curve.err)["points"]) == 2


def test_python_keeps_the_same_rule():
    instance = bdam.read("net.json")
    result = bdam.solve(instance, engine="paths", threads=1)
    for name, write in {
        "mine.json": result.save,
        "mine.csv": lambda path: bdam.export(result, path),
        "mine.html": lambda path: bdam.plot(result, path),
        "mine.svg": lambda path: bdam.plot(result, path),
        "mine.proof": lambda path: bdam.solve(instance, proof=path),
    }.items():
        Path(name).write_text("a year's work")
        with pytest.raises(bdam.InputError, match="bdam did not write"):
            write(name)
        assert Path(name).read_text() == "a year's work"
    for write in (result.save, partial(bdam.export, instance.with_edges([0], length=9))):
        with pytest.raises(bdam.InputError, match="it is an input"):
            write("net.json")
