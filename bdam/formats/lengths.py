"""Lengths that are worked out and not read: from coordinates, and as minutes of travel from speeds."""

import re
import statistics
from typing import Any

from bdam.errors import InputError
from bdam.formats.draft import Draft
from bdam.formats.geometry import DEGREES, ground, in_degrees, measured
from bdam.formats.options import MEASURES, Options
from bdam.formats.restrictions import values_under
from bdam.formats.tables import cells
from bdam.formats.tables.headers import opposite
from bdam.formats.tables.table import key_of

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
METRES_AN_HOUR = {"km/h": 1000.0, "mph": 1609.344, "m/s": 3600.0}
LENGTH_WORDS = {"m": "m|met(er|re)s?", "km": "km|kilomet(er|re)s?", "mi": "mi|miles?", "ft": "ft|feet"}
SPEED_WORDS = {"km/h": "km[/_p]?h|kph", "mph": "mph|mi/h", "m/s": "m[/p]s"}
SPEED = re.compile(r"(\d+(?:[.,]\d+)?)\s*(\D*)")


def measure(draft: Draft, options: Options) -> None:
    if options.length == "hops":
        draft.edges = [edge._replace(length=1.0) for edge in draft.edges]
    elif options.length in MEASURES and draft.columns.get("length") != options.length:
        if options.length == "geometry":
            places, courses, _ = ground(draft)
            crs = draft.crs or (DEGREES if key_of(draft.columns.get("x", "")).startswith(("lon", "lng")) else None)
        else:
            places = {node.id: (node.x, node.y) for node in draft.nodes if node.x is not None and node.y is not None}
            crs = None if all(map(in_degrees, places.values())) else draft.crs
        if unplaced := [end for end in draft.ends() if end not in places]:
            raise InputError(
                f"--length {options.length} needs coordinates, but {len(unplaced)} nodes have none, such as "
                f"{unplaced[0]!r}: add them with --nodes, or give --length hops"
            )
        lines: Any = courses if options.length == "geometry" else [(places[e.u], places[e.v]) for e in draft.edges]
        lengths = measured(lines, options.length, crs)
        draft.edges = [edge._replace(length=length) for edge, length in zip(draft.edges, lengths, strict=True)]
    if options.length in MEASURES:
        draft.columns["length"] = options.length
        draft.settings.pop("unit", None)
    if options.length_unit is not None:
        if (own := _measured_in(draft)) not in (None, options.length_unit):
            raise InputError(f"these lengths are in {own}, so leave out --length-unit {options.length_unit}")
        draft.settings["unit"] = options.length_unit
    if "length" not in draft.columns and not any("length" in problem for problem in draft.problems):
        others = f", or one of {', '.join(map(repr, draft.unused_columns[:20]))}" if draft.unused_columns else ""
        draft.problems.append(
            f"the edges have no length: give --length geometry (m), or --length with haversine (km), hops{others}"
        )


def time_travel(draft: Draft, options: Options) -> None:
    """Each length becomes the minutes that it takes at the edge's speed."""
    if not options.timed:
        if options.speed_unit is not None:
            raise InputError("--speed-unit needs --speed-column or --default-speed")
        return
    if "length" not in draft.columns:
        return
    heading = draft.columns["length"]
    unit = _measured_in(draft) or draft.settings.get("unit") or _unit_in(heading, LENGTH_WORDS)
    if unit not in METRES:
        cause = f"are in {unit}" if unit else f"under {heading!r} have no unit"
        raise InputError(
            f"a travel time needs a distance, but the lengths {cause}: give --length-unit m, km, mi or ft, or "
            "--length geometry"
        )
    speeds = _speeds(draft, options)
    draft.edges = [
        edge._replace(length=60 * METRES[unit] * edge.length / speed)
        for edge, speed in zip(draft.edges, speeds, strict=True)
    ]
    draft.settings["unit"] = "min"


def _speeds(draft: Draft, options: Options) -> list[float]:
    """In metres an hour. Where each direction has a column, an arc against its row takes the other one."""
    values: list[Any] = [None] * len(draft.edges)
    if options.speed_column is not None:
        values = values_under(draft, options.speed_column, "speed_column")
        other = opposite(draft.columns["speed"], draft.unused_columns) if draft.against else None
        back = values_under(draft, other, "speed_column") if other else values
        values = [back[position] if position in draft.against else value for position, value in enumerate(values)]
    heading = draft.columns.get("speed", "")
    unit = options.speed_unit or _unit_in(heading, SPEED_WORDS)
    known = {text: _speed(value, unit, heading) for text, value in {str(value): value for value in values}.items()}
    speeds = [known[str(value)] for value in values]
    if not all(speeds):
        edge, default = draft.edges[speeds.index(0)], _speed(options.default_speed, unit, "--default-speed")
        lacking = f"{speeds.count(0)} edges have no speed, such as {edge.u!r} to {edge.v!r}"
        if not default:
            raise InputError(f"{lacking}: give --default-speed above 0, or leave them out with --closed")
        if heading:
            draft.notes.append(f"{lacking}, and take {options.default_speed:g} {unit}")
        speeds = [speed or default for speed in speeds]
    return speeds


def _speed(value: Any, unit: str | None, heading: str) -> float:
    """0 stands for none, as does a word such as "signals". A merged street's several speeds give their mean."""
    found = []
    for item in cells.items(value):
        if cells.is_blank(item) or (text := str(item).strip().casefold())[0].isalpha():
            continue
        match = SPEED.fullmatch(text)
        if not match or (match[2] and not _unit_in(match[2], SPEED_WORDS)):
            raise InputError(f"{heading!r} holds {value!r:.60}, which is not a speed such as 50 or 30 mph")
        if number := float(match[1].replace(",", ".")):
            if not (own := _unit_in(match[2], SPEED_WORDS) or unit):
                raise InputError(f"{heading!r} does not state its unit: give --speed-unit km/h, mph or m/s")
            found.append(number * METRES_AN_HOUR[own])
    return statistics.fmean(found) if found else 0.0


def _measured_in(draft: Draft) -> str | None:
    return {"geometry": "m", "haversine": "km", "hops": "hops"}.get(draft.columns.get("length", ""))


def _unit_in(text: str, spellings: dict[str, str]) -> str | None:
    """The unit that a heading ends in, as in "Length (km)" or "speed_kph"."""
    ending = r"(?<![a-z/])({})\W*$"
    return next((unit for unit, words in spellings.items() if re.search(ending.format(words), text.casefold())), None)
