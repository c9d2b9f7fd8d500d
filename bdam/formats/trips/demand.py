"""The option `demand`: a trip table takes the place of the file's source, target or demands."""

import os
from pathlib import Path

from bdam.errors import InputError
from bdam.formats.content import Content, naming_file
from bdam.formats.draft import Draft
from bdam.formats.kinds.frames import is_frame
from bdam.formats.options import OF_TRIPS, Options, flag_of
from bdam.formats.trips.sources import file_listing, frame_listing
from bdam.formats.trips.zones import Zones
from bdam.model.demands import Demands, checked_demands


def add_demands(draft: Draft, options: Options) -> None:
    settings = draft.settings
    if options.demand is None:
        for key in (key for key in OF_TRIPS if getattr(options, key) is not None):
            raise InputError(f"{flag_of(key)} says how to read a trip table: name one with --demand")
        if options.source is not None and settings.pop("demands", None) is not None:
            settings.pop("give_up", None)
        return
    if options.source is not None:
        raise InputError("--demand takes the place of --source: give one or the other")
    settings["demands"] = demands = _read(draft, options)
    settings.pop("source", None)
    if not demands.to_nearest:
        settings.pop("target", None)


def _read(draft: Draft, options: Options) -> Demands:
    given, zones = options.demand, Zones(draft, options)
    if is_frame(given):
        demands = zones.demands(listing := frame_listing(given, options, zones.knows))
    elif isinstance(given, str | os.PathLike):
        with naming_file(given), (content := Content(given, options.encoding)).blamed():
            demands = zones.demands(listing := file_listing(content, options, zones.knows))
        draft.settings["read_from"] = (*draft.settings.get("read_from", ()), str(Path(given).absolute()))
    else:
        stated = checked_demands(given, "demand")
        assert stated is not None
        return stated
    draft.notes += listing.notes
    draft.trip_columns = listing.columns
    return demands
