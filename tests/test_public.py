import re
from pathlib import Path

import pytest

import bdam

PAGE = (Path(__file__).parents[1] / "docs" / "python.md").read_text()


@pytest.mark.parametrize("name", bdam.__all__)
def test_each_public_name_loads_and_is_in_the_manual(name):
    assert getattr(bdam, name).__name__ == name
    assert re.search(rf"`(bdam\.)?{name}\b", PAGE)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(bdam, "slove")


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {"__name__": "manual"})
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "map.svg"}
