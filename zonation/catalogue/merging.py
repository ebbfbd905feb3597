"""Several catalogues as one, with each earthquake counted once."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.catalogue.events import SECONDS_PER_DAY, Catalogue, date_slack_days
from zonation.catalogue.neighbours import EventIndex, find_neighbours, index_events
from zonation.compiled import kernel
from zonation.geo.sphere import distance_km

SOURCE_COLUMN = "source_catalogue"


@dataclass(frozen=True)
class Tolerance:
    """How far two agencies' records of one earthquake may differ."""

    seconds: float = 60.0
    distance_km: float = 100.0
    magnitude: float = 1.0


@dataclass(frozen=True)
class Merged:
    """Every record of every catalogue, in the order given."""

    catalogue: Catalogue  # duplicates are excluded; `extra[SOURCE_COLUMN]` names each one's source
    duplicate_of: Ints  # the index of the record preferred to each; -1 if none
    duplicates: Mapping[str, int]  # how many each source lost


def merge(catalogues: Mapping[str, Catalogue], tolerance: Tolerance | None = None) -> Merged:
    """Join named catalogues, of which the first has the highest priority.

    A usable record is a duplicate if it matches one of an earlier catalogue. The closest pairs are
    matched first, and a record matches at most one of each other catalogue, so that a doublet
    stays two events. A partial date matches any time that it holds.
    """
    names = list(catalogues)
    joined = _concatenate(list(catalogues.values()))
    source = np.repeat(np.arange(len(names)), [len(each) for each in catalogues.values()])
    duplicate_of = np.full(len(joined), -1)
    excluded = joined.excluded.copy()
    taken: set[tuple[int, int]] = set()
    for preferred, other in _matches(joined, source, tolerance or Tolerance()).tolist():
        slot = (preferred, int(source[other]))
        if duplicate_of[preferred] < 0 and duplicate_of[other] < 0 and slot not in taken:
            taken.add(slot)
            duplicate_of[other] = preferred
            excluded[other] = f"duplicate of an event in {names[source[preferred]]}"
    lost = np.bincount(source[duplicate_of >= 0], minlength=len(names))
    extra = {**joined.extra, SOURCE_COLUMN: np.array(names, dtype=object)[source]}
    return Merged(
        replace(joined, excluded=excluded, extra=extra),
        duplicate_of,
        dict(zip(names, lost.tolist(), strict=True)),
    )


def _concatenate(parts: list[Catalogue]) -> Catalogue:
    columns: dict[str, Any] = {
        column.name: np.concatenate([getattr(part, column.name) for part in parts])
        for column in fields(Catalogue)
        if column.name != "extra"
    }
    extra = {
        name: np.concatenate([p.extra.get(name, np.full(len(p), "", dtype=object)) for p in parts])
        for name in dict.fromkeys(name for part in parts for name in part.extra)
    }
    return Catalogue(**columns, extra=extra)


def _matches(joined: Catalogue, source: Ints, tolerance: Tolerance) -> Ints:
    """Rows of (preferred, other) within the tolerance: by the other's source, closest first."""
    usable = np.flatnonzero(joined.is_usable)
    lon, lat, days = joined.longitude, joined.latitude, joined.days()
    slack = np.maximum(date_slack_days(joined), np.where(np.isnan(joined.second_of_day), 0.5, 0))
    index = index_events(lon[usable], lat[usable], days[usable])
    rows = usable[index.order]
    # The extra millisecond keeps records exactly at the tolerance from depending on rounding.
    within_days = (tolerance.seconds + 1e-3) / SECONDS_PER_DAY
    near = _near_pairs(index, source[rows], slack[rows], within_days, tolerance.distance_km)
    pairs = np.sort(rows[near.reshape(-1, 2)], axis=1)
    i, j = pairs.T
    size = np.abs(joined.magnitude[i] - joined.magnitude[j]) / tolerance.magnitude
    place = distance_km(lon[i], lat[i], lon[j], lat[j]) / tolerance.distance_km
    time = (days[i] - days[j]) / (within_days + np.maximum(slack[i], slack[j]))
    order = np.lexsort((size**2 + place**2 + time**2, source[j]))
    return np.asarray(pairs[order][size[order] <= 1 + 1e-9])


@kernel
def _near_pairs(
    index: EventIndex, source: Ints, slack_days: Floats, within_days: float, within_km: float
) -> Ints:
    found = np.empty(source.size, np.int64)
    pairs = []
    for i in range(source.size):
        count = find_neighbours(index, i, within_km, within_days + slack_days[i], found)
        for j in found[:count]:
            # Each pair is taken once, from the side whose date is the vaguer.
            vaguer_by = slack_days[i] - slack_days[j]
            if source[i] == source[j] or vaguer_by < 0 or (vaguer_by == 0 and j < i):
                continue
            if abs(index.key[i] - index.key[j]) <= within_days + vaguer_by:
                pairs.append(i)
                pairs.append(j)
    return np.array(pairs, np.int64)
