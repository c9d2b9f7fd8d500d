import pytest

from tests.study.records import recorded

SWARMS = ("anchors.arms.issod", "comparison.arms.issod", "comparison.arms.issod-corridor")


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    """Every part of the study, on its three smallest grids, with time enough for a slow machine."""
    small = [
        f"parts.{group}.benchmark=1-3" for group in ("anchors.instances.three-rows", "comparison.instances.certified")
    ]
    quick = [
        *(f"+parts.{arm}.options.evaluations=3000" for arm in SWARMS),
        "time_limit=300",
        "parts.ties.instances.certified.benchmark=2",
    ]
    return recorded(tmp_path_factory.mktemp("smoke"), "+experiment=smoke", *small, *quick)
