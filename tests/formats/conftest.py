import warnings

import pytest

from bdam.errors import InputError
from bdam.formats import InputWarning, read


@pytest.fixture(autouse=True)
def quiet():
    """Tests of a warning ask for it with `pytest.warns`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield


@pytest.fixture
def saved(tmp_path):
    def save(content, name="net.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def load(saved):
    """Read the content as a file, from s to t with a budget of 1 unless told otherwise."""
    return lambda content, name="net.csv", **options: read(
        saved(content, name), **{"source": "s", "target": "t", "edge_budget": 1} | options
    )


@pytest.fixture
def refusal(load):
    def message(*arguments, **options):
        with pytest.raises(InputError) as error:
            load(*arguments, **options)
        return str(error.value)

    return message
