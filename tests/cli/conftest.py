import json
from typing import NamedTuple

import pytest

from bdam.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def document(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in this process, in an empty folder that holds benchmark 1 as grid.json."""

    def run(words, *more):
        status = main([*words.split(), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    assert run("generate --benchmark 1 -o grid.json").status == 0
    return run
