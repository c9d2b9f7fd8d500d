"""Open Matrix files: HDF5, with matrices in the group `data` and their zones in the group `lookup`."""

import io
from typing import Any

import h5py
import numpy as np

from bdam.errors import InputError, suggestion
from bdam.formats import limits
from bdam.formats.content import Content
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.trips.listing import Listing
from bdam.formats.trips.matrices import entries
from bdam.model.demands import check_pairs

NUMBERINGS = {"from-0": 0, "from-1": 1}
BLOCK = 1 << 22  # cells that are read at a time


def omx_listing(content: Content, options: Options) -> Listing:
    try:
        with h5py.File(io.BytesIO(content.data), "r") as file:
            name, matrix = _chosen(_arrays(file, "data", 2), options.demand_table, "matrix", "--demand-table")
            if matrix.dtype.kind not in "fiu":
                raise InputError(f"the matrix {name!r} does not hold numbers")
            limits.check_size(matrix.nbytes)
            lookups = _arrays(file, "lookup", 1)
            rows, columns = (_zones(lookups, axis, matrix.shape[axis], options) for axis in (0, 1))
            listing = entries(rows, columns, *_filled(matrix), options)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise InputError(f"the file is damaged, or is not OMX: {error}") from None
    for row in np.flatnonzero(~(np.isfinite(listing.trips) & (listing.trips >= 0)))[:1]:
        raise InputError(f"{listing.place(row)}: trips must be finite and not negative, but are {listing.trips[row]:g}")
    listing.columns["matrix"] = name
    return listing


def _arrays(file: Any, group: str, dimensions: int) -> dict[str, Any]:
    """HDF5 can point into other files, and those are never opened."""
    if not isinstance(file.get(group, getlink=True), h5py.HardLink) or not isinstance(held := file[group], h5py.Group):
        return {}
    own = {name: held[name] for name in held if isinstance(held.get(name, getlink=True), h5py.HardLink)}
    arrays = {name: each for name, each in own.items() if isinstance(each, h5py.Dataset) and each.ndim == dimensions}
    return {name: each for name, each in arrays.items() if not each.external and not each.is_virtual}


def _chosen(arrays: dict[str, Any], name: str | None, what: str, flag: str) -> tuple[str, Any]:
    names = ", ".join(map(repr, list(arrays)[:40]))
    if not arrays:
        raise InputError(f"the file holds no {what} in the form of OMX")
    if name is None and len(arrays) > 1:
        raise InputError(f"the file holds more than one {what}: choose among {names} with {flag}")
    if name is not None and name not in arrays:
        raise InputError(f"there is no {what} {name!r}{suggestion(name, arrays)}. There are: {names}")
    name = name or next(iter(arrays))
    return name, arrays[name]


def _zones(lookups: dict[str, Any], axis: int, size: int, options: Options) -> list[str]:
    if options.lookup in NUMBERINGS:
        limits.check_nodes(size)
        return [str(zone + NUMBERINGS[options.lookup]) for zone in range(size)]
    fitting = {
        name: each for name, each in lookups.items() if len(each) == size and each.attrs.get("DIM", axis) == axis
    }
    if not fitting:
        raise InputError(
            f"no lookup names the matrix's {size} {('rows', 'columns')[axis]}, so the first could be zone 0 or zone 1: "
            "give --lookup from-1 or --lookup from-0"
        )
    lookup = _chosen(fitting, options.lookup, "lookup of zones", "--lookup")[1]
    zones = lookup.asstr("utf-8")[()] if h5py.check_string_dtype(lookup.dtype) else lookup[()]
    return list(map(cells.node_id, zones.tolist()))


def _filled(matrix: Any) -> tuple[Any, Any, Any]:
    """The rows, columns and values of the cells that are not 0. They are counted before any is kept."""
    step = max(1, BLOCK // max(1, matrix.shape[1]))
    starts = range(0, max(1, len(matrix)), step)
    check_pairs(sum(int(np.count_nonzero(matrix[start : start + step])) for start in starts))
    parts = []
    for start in starts:
        down, across = np.nonzero(block := matrix[start : start + step])
        parts.append((start + down, across, block[down, across].astype(float)))
    down, across, trips = map(np.concatenate, zip(*parts, strict=True))
    return down, across, trips
