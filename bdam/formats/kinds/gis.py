"""GeoPackage and shapefiles, through pyogrio."""

import io
import json
import math
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from bdam.errors import InputError, suggestion
from bdam.formats.content import Content, unpacking
from bdam.formats.draft import SETTINGS_KEY, Draft, InputWarning
from bdam.formats.geometry import coordinate_system, named_crs
from bdam.formats.kinds.frames import features_of
from bdam.formats.options import Options
from bdam.formats.records import Records, Sheet, column_type
from bdam.formats.tables.lines import add_layer, geometry_of, point_table, shapes_of
from bdam.formats.tables.table import Table

Layers = dict[str, tuple[Path, str]]  # each layer's file and type of geometry, by its name
NUMPY_TYPES = {bool: bool, int: np.int64, float: np.float64, str: object}


def parse(content: Content, options: Options) -> Draft:
    with _layers(content) as layers:
        name = _line_layer(layers, options)
        stored = (pyogrio.read_info(layers[name][0], layer=name)["layer_metadata"] or {}).get(SETTINGS_KEY)
        draft = Draft.of_export(stored)
        features, crs = _features(layers, name, options)
        draft.crs, draft.columns["layer"] = draft.crs if draft.exported else crs, name
        lines, points = shapes_of(features, draft)
        of_points = [other for other, (_, kind) in layers.items() if "Point" in kind]
        named = [other for other in of_points if any(word in other.lower() for word in ("node", "junction", "vert"))]
        if options.nodes is None and len(named) == 1:
            features, other_crs = _features(layers, named[0], options)
            if other_crs != crs:
                raise InputError(f"the layers {name!r} and {named[0]!r} are in different coordinate systems")
            points += shapes_of(features, draft, bare="points")[1]
        elif options.nodes is None and of_points:
            draft.notes.append(f"the layer {of_points[0]!r} is not read: a node table's layer is named 'nodes'")
    add_layer(draft, lines, points, options)
    return draft


def node_table(content: Content, options: Options) -> Table:
    with _layers(content) as layers:
        if len(found := [name for name, (_, kind) in layers.items() if "Point" in kind]) != 1:
            raise InputError(f"expected one layer of points, but the layers are {', '.join(map(repr, layers))}")
        features, crs = _features(layers, found[0], options)
    return point_table(shapes_of(features, Draft(), bare="points")[1], crs, options)


@contextmanager
def _layers(content: Content) -> Iterator[Layers]:
    """GDAL is given the file where it lies, since it needs the files beside it. What was packed is unpacked first."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about a file's name, and about measures along lines
        paths = [content.path.resolve()]
        if content.members:
            with unpacking():
                zipfile.ZipFile(io.BytesIO(content.data)).extractall(folder)
            paths = sorted(path for path in Path(folder).rglob("[!.]*") if path.suffix.lower() == ".shp")
        elif content.name.name != content.path.name or not content.path.is_file():
            (path := Path(folder, "unpacked.gpkg")).write_bytes(content.data)
            paths = [path]
        try:
            yield {name: (path, kind or "") for path in paths for name, kind in pyogrio.list_layers(path)}
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.ShapelyError) as error:
            raise InputError(f"the file is damaged, or a file that belongs beside it is missing: {error}") from None
        except UnicodeError:
            raise InputError("the layer's text is not in the encoding that it states: give --encoding") from None


def _line_layer(layers: Layers, options: Options) -> str:
    listing = ", ".join(map(repr, layers))
    if options.layer is not None:
        if options.layer not in layers:
            raise InputError(f"there is no layer {options.layer!r}{suggestion(options.layer, layers)}: see {listing}")
        return options.layer
    found = [name for name, (_, kind) in layers.items() if "Line" in kind or "Curve" in kind or kind == "Unknown"]
    if len(found) != 1:
        raise InputError(f"{len(found)} of the layers hold lines: choose with --layer from {listing}")
    return found[0]


def _features(layers: Layers, name: str, options: Options) -> tuple[list[dict[str, Any]], str | None]:
    path = layers[name][0]
    encoding = options.encoding if path.suffix.lower() == ".shp" else None
    meta, fids, geometry, arrays = pyogrio.raw.read(
        path, layer=name, encoding=encoding, return_fids=True, datetime_as_string=True
    )
    columns = {}
    for field, declared, array in zip(meta["fields"], meta["dtypes"], arrays, strict=True):
        columns[field] = array.tolist()
        if array.dtype.kind == "f" and declared.startswith(("int", "bool")):  # a null turned the column into floats
            kind = bool if declared == "bool" else int
            columns[field] = [None if math.isnan(x) else kind(x) if abs(x) < 2**53 else x for x in columns[field]]
    if id_name := pyogrio.read_info(path, layer=name)["fid_column"]:
        columns.setdefault(id_name, fids.tolist())
    shapes = [None] * len(fids) if geometry is None else shapely.from_wkb(geometry)
    return features_of(columns, shapes), named_crs(meta["crs"])


def render(records: Records) -> bytes:
    """A layer of edges and one of nodes or wards. A result's figures and the settings are the first one's metadata."""
    edges, nodes = records.sheets(records.ground)
    stored = {SETTINGS_KEY: records.settings, "bdam_result": records.figures}
    metadata = {key: json.dumps(value) for key, value in stored.items() if value}
    return _package([edges, nodes] if nodes.rows else [edges], metadata)


def render_table(sheet: Sheet) -> bytes:
    return _package([sheet], {})


def _package(sheets: list[Sheet], metadata: dict[str, str]) -> bytes:
    if sheets[0].crs is None and any(sheets[0].parts):
        warnings.warn("the coordinate system is not stated, so a GIS cannot place this: give --crs", InputWarning, 7)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(folder, "layers.gpkg")
        for sheet in sheets:
            _add_layer(path, sheet, metadata if sheet is sheets[0] else {})
        return path.read_bytes()


def _add_layer(path: Path, sheet: Sheet, metadata: dict[str, str]) -> None:
    keys, arrays, masks = sheet.keys(), [], []
    for key in keys:
        kind = column_type(values := [row.get(key) for row in sheet.rows])
        arrays.append(np.array([kind() if value is None else kind(value) for value in values], NUMPY_TYPES[kind]))
        masks.append(np.array([value is None for value in values]))
    shapes = [
        geometry and shapely.geometry.shape(geometry) for geometry in (geometry_of(sheet.kind, p) for p in sheet.parts)
    ]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(np.array(shapes, object)),
        arrays,
        keys,
        field_mask=masks,
        layer=sheet.name,
        driver="GPKG",
        geometry_type=sheet.kind,
        crs=sheet.crs and coordinate_system(sheet.crs).to_wkt(),
        layer_metadata=metadata or None,
        layer_options={"FID": "bdam_fid" if "fid" in map(str.casefold, keys) else "fid"},  # one's own may repeat
    )
