"""A pandas DataFrame or a GeoDataFrame, with a row for each edge or node."""

from typing import Any

from bdam.formats.draft import Draft
from bdam.formats.geometry import named_crs
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.edge_tables import table_draft
from bdam.formats.tables.lines import add_layer, point_table
from bdam.formats.tables.shapes import features_of, shapes_of
from bdam.formats.tables.table import Table


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def parse(frame: Any, options: Options) -> Draft:
    if not (geometry := getattr(frame, "active_geometry_name", None)):
        return table_draft(table_of_frame(frame, options), options)
    draft = Draft(crs=named_crs(frame.crs and frame.crs.to_string()))
    add_layer(draft, *shapes_of(_features(frame, geometry, options), draft), options)
    return draft


def node_table(frame: Any, options: Options) -> Table:
    if not (geometry := getattr(frame, "active_geometry_name", None)):
        return table_of_frame(frame, options)
    points = shapes_of(_features(frame, geometry, options), Draft(), bare="points")[1]
    return point_table(points, named_crs(frame.crs and frame.crs.to_string()), options)


def _features(frame: Any, geometry: str, options: Options) -> list[dict[str, Any]]:
    table = table_of_frame(frame.drop(columns=geometry), options)
    return features_of(dict(zip(table.headings, table.columns, strict=True)), frame.geometry)


def table_of_frame(frame: Any, options: Options) -> Table:
    """The named levels of the index are columns too, since OSMnx keeps u, v and key there."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(level=levels) if levels else frame
    columns = [each.astype(object).where(each.notna(), None).tolist() for _, each in frame.items()]
    mark, sure = cells.stated_mark(options.decimal)
    return Table(list(map(str, frame.columns)), columns, len(frame), lambda row: f"row {row}", mark, sure)
