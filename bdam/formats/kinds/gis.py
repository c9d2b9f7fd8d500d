"""GeoPackage and shapefiles, through pyogrio."""

import io
import json
import re
import struct
import tempfile
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely

from bdam.errors import InputError, suggestion
from bdam.formats.content import Content, unpacking
from bdam.formats.draft import SETTINGS_KEY, Draft, InputWarning
from bdam.formats.geometry import coordinate_system, named_crs
from bdam.formats.options import Options
from bdam.formats.records import Records, Sheet, column_type
from bdam.formats.tables.lines import add_layer, point_table
from bdam.formats.tables.shapes import features_of, geometry_of, shapes_of
from bdam.formats.tables.table import Table

NUMPY_TYPES = {bool: bool, int: np.int64, float: np.float64, str: object}
NODE_LAYER = re.compile(r"(nodes?|junctions?|vertex|vertices)(?![a-z])", re.IGNORECASE)
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


class LayerCopy(NamedTuple):
    """`name` is the layer's name in the copy at `path`. With no `encoding`, GDAL takes the one that the file states."""

    path: Path
    name: str
    kind: str
    encoding: str | None = None


Layers = dict[str, LayerCopy]


def parse(content: Content, options: Options) -> Draft:
    with _layers(content, options) as layers:
        layer = layers[name := _line_layer(layers, options)]
        draft = Draft.of_export((pyogrio.read_info(layer.path, layer.name)["layer_metadata"] or {}).get(SETTINGS_KEY))
        features, crs = _features(layer)
        draft.crs, draft.columns["layer"] = draft.crs if draft.exported else crs, name
        lines, points = shapes_of(features, draft)
        of_points = [other for other, each in layers.items() if "Point" in each.kind]
        if options.nodes is None and len(named := list(filter(NODE_LAYER.search, of_points))) == 1:
            features, other_crs = _features(layers[named[0]])
            if other_crs != crs:
                raise InputError(f"the layers {name!r} and {named[0]!r} are in different coordinate systems")
            points += shapes_of(features, draft, bare="points")[1]
        elif options.nodes is None and of_points:
            draft.notes.append(f"the layer {of_points[0]!r} is not read: a node table's layer is named 'nodes'")
    add_layer(draft, lines, points, options)
    return draft


def node_table(content: Content, options: Options) -> Table:
    with _layers(content, options) as layers:
        if len(found := [layer for layer in layers.values() if "Point" in layer.kind]) != 1:
            raise InputError(f"expected one layer of points, but the layers are {', '.join(map(repr, layers))}")
        features, crs = _features(found[0])
    return point_table(shapes_of(features, Draft(), bare="points")[1], crs, options)


@contextmanager
def _layers(content: Content, options: Options) -> Iterator[Layers]:
    """GDAL sees only checked copies under plain names.

    It picks a driver by a file's first bytes, and some drivers open the other files or addresses that a file names.
    pyogrio also takes ! and ; in a path for parts of an address.
    """
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # about measures along lines, and unusual headers
        try:
            if content.data.startswith(b"SQLite format 3\0"):
                yield _package_layers(content, Path(folder, "copy.gpkg"))
            else:
                found = enumerate(_shapefiles(content).items())
                yield {name: _shapefile_layer(parts, Path(folder, f"copy{k}"), options) for k, (name, parts) in found}
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(folder, "")
            raise InputError(f"the file is damaged, or is not a GeoPackage or a shapefile: {cause}") from None
        except UnicodeError:
            raise InputError("the layer's text is not in the encoding that it states: give --encoding") from None


def _package_layers(content: Content, copy: Path) -> Layers:
    """Only the GeoPackage driver takes an SQLite file of this name. A GIS keeps its latest edits in the -wal file."""
    copy.write_bytes(content.data)
    if (edits := Path(f"{content.path.resolve()}-wal")).is_file():
        Path(f"{copy}-wal").write_bytes(Content(edits).data)
    return {name: LayerCopy(copy, name, kind or "") for name, kind in pyogrio.list_layers(copy)}


def _shapefiles(content: Content) -> dict[str, dict[str, bytes]]:
    """The parts of each shapefile by their endings, from the archive or from beside the file."""
    if not content.members:
        path = content.path.resolve()
        named = [path.with_suffix(each) for ending in SHAPEFILE_PARTS[1:] for each in (ending.upper(), ending)]
        beside = {each.suffix.lower(): each for each in named if each.is_file()}
        return {path.stem: {".shp": content.data} | {ending: Content(each).data for ending, each in beside.items()}}
    files: dict[PurePath, dict[str, bytes]] = defaultdict(dict)
    with unpacking(), zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        for name in content.members:
            if (member := PurePath(name)).suffix.lower() in SHAPEFILE_PARTS and not member.name.startswith("."):
                files[member.with_suffix("")][member.suffix.lower()] = archive.read(name)
    found = {path: parts for path, parts in files.items() if ".shp" in parts}
    names = Counter(path.name for path in found)
    return {path.name if names[path.name] == 1 else str(path): parts for path, parts in found.items()}


def _shapefile_layer(parts: dict[str, bytes], copy: Path, options: Options) -> LayerCopy:
    """GDAL ends a layer without a word where its table or its shapes run out, so their sizes are checked here."""
    if not parts[".shp"].startswith(b"\0\0\x27\x0a"):
        raise InputError("the file is not a GeoPackage or a shapefile, whatever its name")
    for ending in (".shx", ".dbf"):
        if len(parts.get(ending, b"")) < 32:
            raise InputError(f"the shapefile's {ending} file is missing or empty: it belongs beside the .shp file")
    shapes, (rows, header, width) = (len(parts[".shx"]) - 100) // 8, struct.unpack_from("<IHH", parts[".dbf"], 4)
    if (held := min(rows, (len(parts[".dbf"]) - header) // max(width, 1))) != shapes:
        raise InputError(f"the .dbf file has {held} rows for {shapes} shapes, so one of the files is cut off or stale")
    if len(parts[".shp"]) < 2 * int.from_bytes(parts[".shp"][24:28]):
        raise InputError("the .shp file is cut off")
    for ending, data in parts.items():
        copy.with_suffix(ending).write_bytes(data)
    # Many programs write UTF-8 under a default code page, and text in a real code page is next to never valid UTF-8.
    text = parts[".dbf"][header:]
    is_utf8 = text.decode(errors="ignore").encode() == text
    if not (options.encoding or is_utf8 or parts.get(".cpg") or parts[".dbf"][29]):
        raise InputError("the .dbf file is not UTF-8, and no .cpg file names its encoding: give --encoding")
    ((name, kind),) = pyogrio.list_layers(path := copy.with_suffix(".shp"))
    return LayerCopy(path, name, kind or "", options.encoding or ("UTF-8" if is_utf8 and not text.isascii() else None))


def _line_layer(layers: Layers, options: Options) -> str:
    listing = ", ".join(map(repr, layers))
    if options.layer is not None:
        if options.layer not in layers:
            raise InputError(f"there is no layer {options.layer!r}{suggestion(options.layer, layers)}: see {listing}")
        return options.layer
    found = [name for name, layer in layers.items() if re.search("Line|Curve|Collection|Unknown", layer.kind)]
    if len(found) != 1:
        raise InputError(f"{len(found)} of the layers hold lines: choose with --layer from {listing}")
    return found[0]


def _features(layer: LayerCopy) -> tuple[list[dict[str, Any]], str | None]:
    wide_ids = {"ADJUST_TYPE": "YES"} if layer.path.suffix == ".shp" else {}  # or a wide column of integers is real
    read = partial(pyogrio.raw.read, layer.path, layer=layer.name, encoding=layer.encoding, **wide_ids)
    meta, fids, geometry, arrays = read(return_fids=True, datetime_as_string=True)
    columns = {}
    for field, declared, array in zip(meta["fields"], meta["dtypes"], arrays, strict=True):
        if array.dtype.kind == "f" and declared.startswith(("int", "bool")):  # a null made floats, which lose digits
            filled, array = ~np.isnan(array), np.full(len(array), None)
            array[filled] = read(columns=[field], fids=fids[filled], read_geometry=False)[3][0] if filled.any() else []
        columns[field] = array.tolist()
    if id_name := pyogrio.read_info(layer.path, layer.name)["fid_column"]:
        columns.setdefault(id_name, fids.tolist())
    shapes = [None] * len(fids) if geometry is None else shapely.from_wkb(geometry)
    return features_of(columns, shapes), named_crs(meta["crs"])


def render(records: Records) -> bytes:
    """Layers of edges, of nodes or wards, and of any origins. The figures and settings are the first's metadata."""
    edges, nodes = records.sheets(records.ground)
    stored = {SETTINGS_KEY: records.settings, "bdam_result": records.figures}
    metadata = {key: json.dumps(value) for key, value in stored.items() if value}
    return _package([edges, *(sheet for sheet in (nodes, records.origins(records.ground)) if sheet.rows)], metadata)


def render_table(sheet: Sheet) -> bytes:
    return _package([sheet], {})


def _package(sheets: list[Sheet], metadata: dict[str, str]) -> bytes:
    if sheets[0].crs is None and any(sheets[0].parts):
        warnings.warn("the coordinate system is not stated, so a GIS cannot place this: give --crs", InputWarning, 7)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(folder, "layers.gpkg")
        try:
            for sheet in sheets:
                _add_layer(path, sheet, metadata if sheet is sheets[0] else {})
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(f"GDAL could not make the GeoPackage in {folder}: {str(error)[-80:]}") from None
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
