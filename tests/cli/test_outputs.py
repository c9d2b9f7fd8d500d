"""Each answer is written in the format that its file's name says."""

import csv
import json
import re
from pathlib import Path

import openpyxl
import pytest

PROBLEM = "net.csv --source s --target t --g2 inf --directed -q"
CURVE, SOLVE = f"curve {PROBLEM} --max-edge-budget 2", f"solve {PROBLEM} --edge-budget 1"
RANK, HARDEN = f"rank {PROBLEM} --edge-budget 1", f"harden {PROBLEM} --edge-budget 1 --harden-budget 1"


@pytest.fixture(autouse=True)
def network(run):
    Path("net.csv").write_text("from,to,length,name,link\ns,t,2,=1+1,A7\ns,b,2,<script>,B\nb,t,3,,C\n")


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def test_a_curve_is_a_table_where_the_name_says_so(run):
    assert run(f"{CURVE} -o curve.csv").status == 0
    assert [(row["edge_budget"], row["H"] and float(row["H"])) for row in rows("curve.csv")] == [
        ("0", 2),
        ("1", 5),
        ("2", ""),
    ]
    assert run(f"{CURVE} -o curve.out").status == 0
    assert json.loads(Path("curve.out").read_text())["format"] == "bdam-curve/1"


def test_json_under_the_name_of_another_format_is_pointed_out(run):
    assert "top.shp will hold JSON" in run(f"{RANK} -o top.shp").err
    assert "plan.tsv will hold JSON" in run(f"{SOLVE} -o plan.tsv").err
    assert not run(f"{RANK} -o top.tsv").err and Path("top.tsv").read_text("utf-8-sig").startswith("rank\t")


def test_rank_and_harden_print_documents_and_write_the_links_own_columns(run):
    edge = run(f"{RANK} --json -o top.xlsx").document["edges"][0]
    assert (edge["positions"], edge["H_alone"], edge["H_without"]) == ([0], 5, 2)
    headings, first = list(openpyxl.load_workbook("top.xlsx").active.rows)[:2]
    cells = {heading.value: cell for heading, cell in zip(headings, first, strict=True)}
    assert (cells["name"].value, cells["name"].data_type, cells["link"].value) == ("=1+1", "s", "A7")
    choice = run(f"{HARDEN} --json -o protect.csv").document
    assert (choice["hardened"], choice["H"], choice["certified"]) == ([0], 2, True)
    assert (rows("protect.csv")[0]["role"], rows("protect.csv")[0]["link"]) == ("hardened", "A7")


@pytest.mark.parametrize("words", [SOLVE, CURVE, RANK, HARDEN, f"export {PROBLEM[:-3]} --edge-budget 1"])
def test_each_command_writes_a_page(run, words):
    assert run(f"{words} -o map.html").status == 0
    page = Path("map.html").read_text("utf-8")
    assert page.startswith("<!DOCTYPE html>") and page.count("<script>") == 2 and "=1+1" in page


@pytest.mark.parametrize("words", [SOLVE, RANK, f"export {PROBLEM[:-3]} --edge-budget 1"])
def test_a_page_holds_a_column_only_when_asked(run, words):
    for asked in ("", "--columns link"):
        assert run(f"{words} -o map.html {asked}").status == 0
        assert ('"A7"' in Path("map.html").read_text("utf-8")) == bool(asked)


def test_solve_writes_the_plan_alone(run):
    assert run(f"{SOLVE} --plan-only -o plan.csv").status == 0
    assert [row["link"] for row in rows("plan.csv")] == ["A7"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"{RANK} -o top.graphml", "cannot write top.graphml"),
        (f"{SOLVE} -o model.lp", "cannot write model.lp"),
        (f"{SOLVE} -o plan.csv --columns link", "ends in .html"),
        (f"{SOLVE} -o map.html --columns lnk", "'lnk'"),
        (f"{SOLVE} --plan-only", "--plan-only needs -o"),
        (f"{SOLVE} --plot map.png --tiles https://tiles.test/{{z}}/{{x}}/{{y}}.png", "ends in .html"),
    ],
)
def test_an_output_that_cannot_be_made_is_refused_before_the_solve(run, words, cause):
    status, out, err = run(words)
    assert (status, out) == (2, "") and cause in err


def test_an_answer_that_its_format_cannot_take_is_kept_as_json(run, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    status, _, err = run(f"{SOLVE} -o map.html --tiles https://tiles.test/{{z}}/{{x}}/{{y}}.png")
    assert status == 2 and "place on Earth" in err
    assert run("verify", re.search(r"is kept in (.*)", err)[1]).status == 0
