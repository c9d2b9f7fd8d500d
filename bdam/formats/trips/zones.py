"""From a listing of trips to the demands of a network: which node each zone is, and each pair once."""

import math
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bdam.errors import InputError
from bdam.formats.draft import Draft
from bdam.formats.naming import NodeFinder
from bdam.formats.options import Options
from bdam.formats.tables.spelling import respelled
from bdam.formats.trips.listing import Listing
from bdam.model.demands import Demands, check_pairs
from bdam.model.summary import counted


class Zones:
    """A zone is named by its node's id or label, or by the node table's column of zones, such as GMNS's `zone_id`."""

    def __init__(self, draft: Draft, options: Options) -> None:
        self.draft, self.options = draft, options
        self.finder = NodeFinder(draft, labelled=options.label_column != "none")
        self.members: dict[str, list[str]] = defaultdict(list)
        for node, zone in draft.zone_of.items():
            self.members[zone].append(node)
        if options.zone_column not in (None, "none") and not self.members:
            raise InputError(f"--zone-column names {options.zone_column!r}, but no node has a zone: see --nodes")

    def knows(self, zone: str) -> bool:
        return zone in self.members or zone in self.finder.ids or bool(zone and self.finder.called(zone))

    def demands(self, listing: Listing) -> Demands:
        """Rows with no trips may name zones that the network lacks."""
        ends = [np.array(each, object) for each in (listing.origins, listing.destinations) if each is not None]
        made = listing.trips > 0
        names = list(dict.fromkeys(zone for column in ends for zone in column[made]))
        nodes = self._nodes(names, " ".join(listing.columns.get(role, "") for role in ("origin", "destination")))
        ids = list(dict.fromkeys(nodes.values()))
        position = {node: k for k, node in enumerate(ids)}
        code = defaultdict(lambda: -1, {zone: position[node] for zone, node in nodes.items()})
        codes = np.array([np.fromiter(map(code.__getitem__, column), np.int64, len(column)) for column in ends])
        known = (codes >= 0).all(axis=0)
        if unknown := [zone for zone in names if zone not in nodes]:
            self._settle_unknown(unknown, listing, np.flatnonzero(made & ~known))
        rows, trips = self._once_each(listing, np.flatnonzero(known), codes[0] * len(ids) + codes[-1])
        rows, trips = rows[trips > 0], trips[trips > 0]
        check_pairs(len(rows))
        origins, *destinations = (np.array(ids, object)[column[rows]].tolist() for column in codes)
        return Demands(origins, destinations[0] if destinations else None, trips.tolist())

    def _nodes(self, names: list[str], headings: str) -> dict[str, str]:
        """The node of each zone that has one. A table names all its zones in one way."""
        spelled = zip(names, respelled(names, replace(self.draft, exported=False), self.options), strict=True)
        as_nodes = {zone: name for zone, name in spelled if name in self.finder.ids or self.finder.called(name)}
        if self._go_by_column(names, as_nodes, headings):
            return {zone: self._centre(zone) for zone in names if zone in self.members}
        return {zone: self.finder.find(name, "zone") for zone, name in as_nodes.items()}

    def _go_by_column(self, names: list[str], as_nodes: dict[str, str], headings: str) -> bool:
        """Whether the names are those of the nodes' column of zones, and not of the nodes themselves."""
        listed = [zone for zone in names if zone in self.members]
        if self.options.zone_column is not None:
            return bool(self.members)
        if not listed or re.search("node", headings, re.I):
            return False
        column, zoned = self.draft.columns["zone"], bool(re.search("zone|taz", headings, re.I))
        differing = [zone for zone in listed if as_nodes.get(zone) not in self.members[zone]]
        if not differing:
            return zoned and listed == names
        if len(listed) < len(names) == len(as_nodes) and 2 * len(differing) < len(listed):
            lacking = next(zone for zone in names if zone not in self.members)
            self.draft.notes.append(
                f"zones are read as nodes' ids, since the nodes' {column!r} lacks some, such as {lacking!r}: see "
                "--zone-column"
            )
            return False
        if zoned or len(as_nodes) < len(listed):
            return True
        raise InputError(
            f"{differing[0]!r} could be a node, or a zone in the nodes' column {column!r}: give --zone-column {column} "
            "for zones, or --zone-column none for nodes"
        )

    def _centre(self, zone: str) -> str:
        """The zone's only node, else its only centroid, else the one of its nodes that has its id."""
        members = self.members[zone]
        centroids = [node for node in members if node in self.draft.centroids]
        for found in (members, centroids, [node for node in members if node == zone]):
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"the zone {zone!r} has {len(members)} nodes, such as {members[0]!r} and {members[1]!r}: mark one with the "
            "node_type 'centroid', or give --zone-column none if the table names nodes"
        )

    def _settle_unknown(self, unknown: list[str], listing: Listing, rows: np.ndarray) -> None:
        trips, zone = math.fsum(listing.trips[rows]), unknown[0]
        share = f"{trips:.10g} of the {math.fsum(listing.trips):.10g} trips"
        more = f" and {counted(len(unknown) - 1, 'other zone')}" if len(unknown) > 1 else ""
        if self.options.unknown_zones == "skip":
            listing.notes.append(f"{share} are left out, since the network lacks the zone {zone!r}{more}")
            return
        first = next(k for k in rows if zone in (listing.origins[k], (listing.destinations or listing.origins)[k]))
        loose = replace(self.options, look_alikes="same")
        alike = respelled([zone], replace(self.draft, exported=False), loose)[0]
        hint = f"'s column {self.draft.columns['zone']!r}" if zone in self.finder.ids else self.finder.hint(zone)
        if alike != zone:
            cure = f"--look-alikes same if it is {alike!r}"
        elif zone in self.finder.ids:
            cure = "--zone-column none if the table names nodes"
        else:
            cure = "--zone-column if a column of the nodes lists the zones"
        raise InputError(
            f"{listing.place(first)}: the zone {zone!r} is not in the network{hint}. Mend it{more}, "
            f"or give {cure}, or --unknown-zones skip to leave out {share}"
        )

    def _once_each(self, listing: Listing, rows: np.ndarray, pair: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first row of each pair, and the pair's trips."""
        _, first, which = np.unique(pair[rows], return_index=True, return_inverse=True)
        if len(first) < len(rows) and self.options.repeated_pairs is None:
            again = np.flatnonzero(first[which] != np.arange(len(rows)))[0]
            row, earlier = rows[again], rows[first[which[again]]]
            to = f" to {listing.destinations[row]!r}" if listing.destinations else ""
            raise InputError(
                f"{listing.place(row)}: the trips from {listing.origins[row]!r}{to} are given again, after "
                f"{listing.place(earlier)}: keep one, or give --repeated-pairs add to add them up"
            )
        return rows[first], np.bincount(which, listing.trips[rows], len(first))
