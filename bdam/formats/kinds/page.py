"""A map as one web page."""

from bdam.drawing import page
from bdam.formats.records import Records


def render(records: Records) -> str:
    instance = records.whole_instance()
    return page.render(records.result or instance)
