import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which keep their owners' terms and so are not in this repository."""
    if "BDAM_TEST_DATA" not in os.environ:
        pytest.skip("BDAM_TEST_DATA is not set")
    return Path(os.environ["BDAM_TEST_DATA"])
