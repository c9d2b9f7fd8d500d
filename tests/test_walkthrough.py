import doctest
import re
import shlex
from pathlib import Path

import pytest

from bdam.cli.main import main

PAGE = Path(__file__).parents[1] / "docs" / "walkthrough.md"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("page", "fewest"), [(PAGE, 8), (PAGE.with_name("demands.md"), 5)], ids=["route", "trips"])
def test_each_command_prints_the_lines_that_are_shown(capsys, page, fewest):
    steps = re.findall(r"^\$ bdam (.*)\n((?:[^$`].*\n)*)", page.read_text("utf-8").replace("\\\n", ""), re.MULTILINE)
    assert len(steps) >= fewest
    for words, shown in steps:
        more = ["--search-time", "300"] if words.startswith("verify") else []
        assert main([*shlex.split(words), *more]) == 0
        printed = " ".join("".join(capsys.readouterr()).split())
        assert [line for line in shown.splitlines() if " ".join(line.split()) not in printed] == [], printed


def test_the_python_gives_the_figures_that_are_shown():
    assert main(["sample"]) == 0
    failed, tried = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert not failed and tried > 10
