import logging

import pytest


@pytest.fixture(autouse=True)
def root_logger(monkeypatch):
    """Hydra's --info prints through it, and leaves it changed."""
    root = logging.getLogger()
    level = root.level
    monkeypatch.setattr(root, "handlers", root.handlers[:])
    yield
    root.setLevel(level)
