import base64
import json
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import bdam
from bdam import examples
from bdam.model.documents import instance_document
from runners import report
from runners.report.__main__ import main
from runners.report.latex import MACROS, PREAMBLE, escaped
from runners.report.text import summary
from runners.study.sections import findings
from tests import brute_force
from tests.study.records import csv_rows, recorded, rows_of

QUICK = "{method:issod,seeds:2,options:{evaluations:200}}"
NAMES = ["<b>&_%", "=1+1", "[x] $\\frac{ ~^#}", "Zürich 中"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def own(folder, instances, arms, *more, **faults):
    """A user's own sweep, over instance files."""
    (folder / "in").mkdir(exist_ok=True)
    for number, instance in enumerate(instances):
        (folder / "in" / f"{number:03}.json").write_text(json.dumps(instance_document(instance)))
    part = f"+parts.own={{instances:{{mine:{{files:'{folder}/in'}}}},arms:{{{arms}}}}}"
    return recorded(folder / "out", "name=own", part, *more, **faults)


@pytest.fixture
def undrawn(monkeypatch):
    """Figures take most of a report's time."""
    monkeypatch.setattr("runners.report.folder.pictures", lambda runs: [])


def grids(count):
    return [bdam.grid(3, 3, seed=seed) for seed in range(count)]


def test_the_page_stands_alone_and_its_files_are_beside_it(smoke):
    path = report.build(smoke)[0]
    page = Page(path)
    assert not {"script", "iframe", "object"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert all(base64.b64decode(source.removeprefix("data:image/png;base64,"))[1:4] == b"PNG" for source in sources)
    links = {attributes["href"] for _, attributes in page.tags if "href" in attributes} - {"data:,"}
    files = {link for link in links if not link.startswith("#")}
    assert files == {file.name for file in path.parent.glob("[!.]*")} - {"index.html"}
    assert {f"comparison-{name}.pdf" for name in ("certified", "gap", "spread", "supply", "ranks", "profile")} <= files
    assert len(sources) == sum(name.endswith(".pdf") for name in files)
    stamp = {row["Table"]: row["Stamp"] for row in csv_rows(path.parent / "stamps.csv")}["comparison-tests"]
    assert page.texts.index("verdict") < page.texts.index("overview")
    first = smoke.manifest()["planned"]["comparison"][0]["run_id"]
    assert all(words in stamp for words in ("reconstructed", "time limit 300 s", "solo", "shared", first))


def test_names_stay_text(tmp_path):
    instances = [replace(grid, name=name, family=NAMES[2]) for grid, name in zip(grids(4), NAMES, strict=True)]
    folder = report.build(own(tmp_path, instances, f"exact:{{method:anchor,engine:cbc}},_swarm:{QUICK}"))[0].parent
    page = Page(folder / "index.html")
    assert set(NAMES) <= set(page.texts) and "b" not in {tag for tag, _ in page.tags}
    assert [row["Instance"] for row in csv_rows(folder / "own-gaps.csv")] == [NAMES[0], "'=1+1", *NAMES[2:]]
    source = (folder / "own-gaps.tex").read_text()
    assert r"{\ensuremath{<}}b{\ensuremath{>}}{\&}{\_}{\%} &" in source and "\n=1+1 &" in source
    assert r"{[}x{]} {\$}{\textbackslash}frac{\{} {\textasciitilde}{\textasciicircum}{\#}{\}} &" in source
    assert all(file.read_bytes().isascii() for file in folder.glob("*.tex"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_takes_every_letter_that_it_is_given(tmp_path):
    letters = [escaped(f"{chr(code)}a") for code in {*range(0x500), *MACROS}]
    (tmp_path / "all.tex").write_text(PREAMBLE + "\n\n".join(letters) + r"\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "all.tex"], cwd=tmp_path, check=True, input=b"")


def test_latex_keeps_accents_and_dashes():
    assert escaped("Zürich 中Ж a---b") == r"Z{\"u}rich {[}U+4E2D{]}{[}U+0416{]} a-{}-{}-b"
    assert "U+" not in escaped("p ≤ 0.05 ≥ − × Δ")


def test_failed_and_missing_runs_are_shown_and_counted(tmp_path, undrawn):
    record = own(
        tmp_path,
        grids(4),
        f"exact:{{method:milp-da,engine:cbc,options:{{alternatives:1}}}},swarm:{QUICK}",
        failing=lambda run: (run["arm"], run["instance"]) == ("exact", "grid-3x3-seed0"),
        missing=lambda run: (run["arm"], run["instance"], run["seed"]) == ("swarm", "grid-3x3-seed1", 1),
    )
    found = findings(record)
    assert [(row["Status"], row["Cause"]) for row in rows_of(found, "overview-unfinished")] == [
        ("failed", "<i>it broke</i> 100%"),
        ("missing", None),
    ]
    for row in rows_of(found, "own-tests"):
        assert (sum(map(int, row["W/T/L"].split("/"))), row["Left out"], row["Lost"]) == (4, 0, 2)
    assert [row["H certified"] for row in rows_of(found, "own-certificates")] == ["failed", "yes", "yes", "yes"]
    assert [row["Gap (%)"] is None for row in rows_of(found, "own-gaps")] == [True, False, False, False]
    assert "Failed: 1. Missing: 1." in summary(findings(record))
    assert "<i>it broke</i> 100%" in Page(report.build(record)[0]).texts


@pytest.mark.parametrize("fault", ["failing", "missing"])
def test_a_study_without_one_finished_run_has_a_report(tmp_path, fault):
    record = recorded(tmp_path, "+experiment=smoke", **{fault: lambda run: True})
    page = report.build(record)[0]
    assert {row["W/T/L"] for row in csv_rows(page.parent / "comparison-tests.csv")} == {
        "no pairs" if fault == "missing" else "0/4/0"
    }
    assert "not complete" in page.read_text()


def test_families_and_time_limits_are_never_pooled(tmp_path):
    instances = [replace(grid, name="same", family=family) for grid, family in zip(grids(4), "aabb", strict=True)]
    record = own(tmp_path, instances, f"one:{QUICK},two:{{method:issod,options:{{evaluations:100}}}}")
    found = findings(record)
    assert {row["Tier"] for row in rows_of(found, "own-tests")} == {"mine (a)", "mine (b)"}
    assert len({row["Instance"] for row in rows_of(found, "own-objectives")}) == 4

    own(tmp_path, instances, f"one:{QUICK}", "time_limit=99")
    assert "no part asks for now, such as those under an earlier time limit: 12." in findings(record).notices[0]
    (record.folder / "sweep.json").unlink()
    assert {row["Arm"] for row in rows_of(findings(record), "own-objectives")} == {"one (60 s)", "one (99 s)", "two"}


def test_any_network_has_a_report_and_no_penalty_is_shown(tmp_path):
    instances = [*map(brute_force.random_instance, range(15)), examples.load("manhattan")]
    priced = "{method:issod,options:{evaluations:100,rule:single-path-priced}}"
    arms = f"anchor:{{method:anchor,engine:cbc}},best:{{method:best}},swarm:{QUICK},priced:{priced}"
    record = own(tmp_path, instances, arms)
    results = [record.result(run_id) for run_id in record.ids()]
    assert any(result.disconnected for result in results) and any(result.unsupplied for result in results)
    page = report.build(record)[0]
    text = " ".join(Page(page).texts)
    assert "∞" in text and not re.search(r"\b(nan|None|inf|FAULT)\b", text)
    for row in csv_rows(page.parent / "own-runs.csv"):
        assert (row["F, corridor"] == "") == bool(record.result(row["Run id"]).unsupplied)


@pytest.mark.parametrize("objective", ["H", "F"])
def test_a_beaten_bound_is_a_fault(tmp_path, objective):
    record = own(tmp_path, grids(1), f"swarm:{QUICK}")
    document = record.document(record.ids()[0])
    document["certificates"][objective] |= {"value": 4.0, "bound": 4.0}
    record.add(document)
    rows = rows_of(findings(record), "overview-contradictions")
    assert {(row["Objective"], row["Bound's run id"]) for row in rows} == {(objective, document["run"]["run_id"])}
    assert "FAULT" in summary(findings(record))


def test_a_new_build_removes_its_stale_files_and_no_others(tmp_path, undrawn):
    record = own(tmp_path, grids(1), f"swarm:{QUICK}", missing=lambda run: run["seed"] == 1)
    folder = report.build(record)[0].parent
    (folder / "report.pdf").write_text("the user's")
    assert (folder / "overview-unfinished.csv").exists()
    report.build(own(tmp_path, grids(1), f"swarm:{QUICK}"))
    assert not (folder / "overview-unfinished.csv").exists() and (folder / "report.pdf").exists()
    (folder / "overview-unfinished.csv").write_text("the user's")
    record.path(record.ids()[0]).unlink()
    with pytest.raises(bdam.InputError, match="bdam did not write"):
        report.build(record)


def test_the_command_prints_markdown_and_names_what_is_wrong(tmp_path, capsys):
    folder = str(recorded(tmp_path / "out", "+experiment=published").folder)
    assert main([folder, "--markdown", "published-tests"]) == 0
    assert "| MILP-DA > published best of 30 | 13/0/5 | +0.1757 | 0.003466 |" in " ".join(
        capsys.readouterr().out.split()
    )
    assert main([folder]) == 0 and "index.html" in capsys.readouterr().out
    assert main([folder, "--markdown", "tests"]) == 2 and "published-tests" in capsys.readouterr().err
    assert main([str(tmp_path)]) == 2 and "not a sweep's folder" in capsys.readouterr().err
