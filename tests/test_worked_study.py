import doctest
import re
import shlex
from pathlib import Path

import openpyxl

from bdam.cli.main import main

PAGE = Path(__file__).parents[1] / "docs" / "worked-study.md"


def test_the_worked_study_gives_the_figures_that_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["sample"]) == 0
    failed, tried = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert not failed and tried > 20
    for words in re.findall(r"^bdam (.*)", PAGE.read_text("utf-8"), re.MULTILINE):
        assert main(shlex.split(words)) == 0
    assert len(list(openpyxl.load_workbook("ranking.xlsx").active.rows)) == 1 + 3
    assert "1 link hardened" in Path("protect.html").read_text("utf-8")
