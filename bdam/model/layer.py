"""The part of a result file that a GIS needs: each edge's own attributes and shape, and the coordinate system."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from bdam.errors import InputError
from bdam.model import checks
from bdam.model.instance import Edge, Feature, Instance


def layer_document(instance: Instance) -> dict[str, Any]:
    """It has only the keys that have something to hold. A column has a value for each edge, which may be null."""
    columns: dict[str, list[Any]] = defaultdict(lambda: [None] * len(instance.edges))
    for position, edge in enumerate(instance.edges):
        for column, value in edge.feature.attributes.items():
            columns[str(column)][position] = plain(value)
    shapes = [edge.feature.shape and [list(point) for point in edge.feature.shape] for edge in instance.edges]
    layer = {"crs": instance.crs, "attributes": dict(columns), "shapes": any(shapes) and shapes}
    return {key: value for key, value in layer.items() if value}


def layer_fields(layer: Any, edges: Sequence[Edge]) -> dict[str, Any]:
    """The arguments `edges` and `crs` of an instance, with what the layer holds put back."""
    columns = checks.mapping(checks.mapping(layer, "the layer").get("attributes", {}), "the layer's attributes")
    shapes = layer.get("shapes", [None] * len(edges))
    if any(
        len(checks.sequence(values, "each of the layer's lists")) != len(edges)
        for values in (shapes, *columns.values())
    ):
        raise InputError(f"the layer must have a shape, and a value in each column, for each of the {len(edges)} edges")
    features = (
        Feature(
            {column: value for column, value in zip(columns, values, strict=True) if value is not None},
            tuple(map(tuple, shape)) if shape else None,
        )
        for shape, *values in zip(shapes, *columns.values(), strict=True)
    )
    restored = tuple(edge._replace(feature=feature) for edge, feature in zip(edges, features, strict=True))
    return {"edges": restored, "crs": layer.get("crs")}


def plain(value: Any) -> Any:
    """What JSON can hold of a value that a library gave: a scalar or a list of them. Anything else becomes text.

    A result must not be lost over an odd value in a column that no solver reads.
    """
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(plain, value))
    return value if isinstance(value, int) else str(value)
