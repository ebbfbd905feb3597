"""Ruptures pooled into cells, for models that need more of a rupture than one distance.

Rates are shared between the two nearest bins of the leading distance, and between the two nearest
depths. Every other value is rounded. The cells do not depend on which sites are taken together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.hazard.psha.bins import DistanceBins, locate
from zonation.hazard.psha.faults.listing import Listing
from zonation.hazard.psha.faults.rounding import depth_of, fields_for, restored, rounded
from zonation.hazard.psha.tables import Tables
from zonation.motion.model import Distance
from zonation.motion.scenario import FIELD_OF

# Models bend at several of these depths, and some step at 10 and 25 km.
_DEPTHS_KM = np.array(
    [
        *(0, 1, 2, 3.5, 5, 7, 8.5, 9.999, 10, 12.5, 15, 17.5, 20, 22.5, 24.999),
        *np.arange(25, 130, 5),
        *np.geomspace(130, 1001, 16),
    ]
)
_MOST_CELLS = 2**15
# A rupture with less than this share goes whole to one cell, drawn by the chance of each.
_SMALL_SHARE = 0.02
# Multiples of these fill the unit square evenly.
_STRIDES = 0.7548776662466927, 0.5698402909980532
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Cells(NamedTuple):
    row: Ints  # of the magnitude
    fields: dict[str, Floats]  # keywords of `Scenario`
    rate_per_year: Floats32  # by cell and site


class _Entries(NamedTuple):
    site: Ints
    rupture: Ints
    share: Floats32
    rate_per_year: Floats32
    values: Floats32  # rounded, by value and entry
    distance_km: Floats32
    depth_km: Floats32


class _Store(NamedTuple):
    """A hash table of cells. A cell is known by a 64-bit code of its values, and 0 is no cell."""

    codes: NDArray[np.uint64]
    cell_at: NDArray[np.int32]
    values: Floats32  # by value and cell; the last two are the distance and the depth
    rate_per_year: Floats32


class Pool:
    """The cells of one group of sites, for models that have the same needs."""

    def __init__(self, tables: Tables, sites: int, metric: Distance, needs: frozenset[str]) -> None:
        self._leading, self._needs, self._sites = FIELD_OF[metric], needs, sites
        self.names = {self._leading, *fields_for(needs)}  # of the fields that it must be given
        self._bins = DistanceBins.at(tables.bins.km[::2].copy())
        self._fine, steps = tables.settings.refinement, np.arange(_DEPTHS_KM.size)
        self._depths_km = np.interp(np.arange(0, steps[-1], 1 / self._fine), steps, _DEPTHS_KM)
        self._columns: list[str] = []
        self._store: _Store | None = None
        self._count = 0

    def add(self, listing: Listing, rows: Ints, rate_per_year: Floats) -> Iterator[Cells]:
        """Take in one fault's ruptures, and give out the cells whenever there is no more room.

        `rows` and `rate_per_year` are by magnitude of that fault.
        """
        site, rupture, row, share, fields = listing
        kinds = rounded(fields, share, self._needs, self._leading == "rrup_km", self._fine)
        values = np.array([rows.astype(np.float32)[row], *kinds.values()], np.float32)
        depth = depth_of(self._needs)
        depth_km = fields[depth] if depth else np.zeros_like(share)
        rate = share * rate_per_year.astype(np.float32)[row]
        entries = _Entries(site, rupture, share, rate, values, fields[self._leading], depth_km)
        self._columns, done = ["row", *kinds], 0
        while done < site.size:
            if self._store is None:
                self._store = _Store(
                    np.zeros(4 * _MOST_CELLS, np.uint64),
                    np.empty(4 * _MOST_CELLS, np.int32),
                    np.empty((len(values) + 2, _MOST_CELLS), np.float32),
                    np.empty((_MOST_CELLS, self._sites), np.float32),
                )
            done, self._count = _pool(
                self._store, self._count, entries, done, self._bins, self._depths_km
            )
            if done < site.size:
                yield from self.emptied()

    def emptied(self) -> Iterator[Cells]:
        """The cells that it holds, if any. They last until more is added."""
        if self._store and self._count:
            row, *values, distance_km, depth_km = self._store.values[:, : self._count].astype(float)
            named = dict(zip(self._columns[1:], values, strict=True))
            if depth := depth_of(self._needs):
                named[depth] = depth_km
            rates = self._store.rate_per_year[: self._count]
            yield Cells(row.astype(np.int64), restored(named, distance_km), rates)
            self._store.codes[:], self._count = 0, 0


@kernel
def _pool(
    store: _Store, count: int, entries: _Entries, first: int, bins: DistanceBins, depths_km: Floats
) -> tuple[int, int]:
    """Add entries from `first` on, while there is room. Returns the next, and the cells held."""
    return _fill(store, count, entries, entries.values.view(np.uint32), first, bins, depths_km)


@inlined
def _fill(
    store: _Store,
    count: int,
    entries: _Entries,
    bits: NDArray[np.uint32],
    first: int,
    bins: DistanceBins,
    depths_km: Floats,
) -> tuple[int, int]:
    upper, km = 0, bins.km
    for i in range(first, entries.site.size):
        if count + 4 > store.rate_per_year.shape[0]:
            return i, count
        kind, depth_km = _MIX, entries.depth_km[i]
        for row in range(bits.shape[0]):
            kind = _mixed(kind, bits[row, i])
        while upper > 0 and depth_km < depths_km[upper]:
            upper -= 1
        while upper < depths_km.size - 2 and depth_km >= depths_km[upper + 1]:
            upper += 1
        deeper = (depth_km - depths_km[upper]) / (depths_km[upper + 1] - depths_km[upper])
        deeper = min(max(deeper, 0.0), 1.0)
        nearer, further = locate(km, bins.lookup, min(entries.distance_km[i], km[-1]))
        at, level = nearer, upper
        if entries.share[i] < _SMALL_SHARE:
            at, further = at + (further > _drawn(entries.rupture[i], _STRIDES[0])), 0.0
            level, deeper = level + (deeper > _drawn(entries.rupture[i], _STRIDES[1])), 0.0
        for down in range(1 + (deeper > 0)):
            for out in range(1 + (further > 0)):
                code = _mixed(kind, (at + out) * depths_km.size + level + down) | np.uint64(1)
                slot = _slot(store.codes, code)
                if not store.codes[slot]:
                    store.codes[slot], store.cell_at[slot] = code, count
                    _open(store, count, entries.values, i, km[at + out], depths_km[level + down])
                    count += 1
                part = (further if out else 1 - further) * (deeper if down else 1 - deeper)
                cell, site = store.cell_at[slot], entries.site[i]
                store.rate_per_year[cell, site] += part * entries.rate_per_year[i]
    return entries.site.size, count


@inlined
def _open(
    store: _Store, cell: int, values: Floats32, entry: int, distance_km: float, depth_km: float
) -> None:
    for row in range(values.shape[0]):
        store.values[row, cell] = values[row, entry]
    store.values[-2, cell], store.values[-1, cell] = distance_km, depth_km
    for site in range(store.rate_per_year.shape[1]):
        store.rate_per_year[cell, site] = 0


@inlined
def _drawn(number: int, stride: float) -> float:
    value = 0.5 + number * stride
    return value - int(value)


@inlined
def _mixed(code: np.uint64, value: int) -> np.uint64:
    product = (code ^ np.uint64(value)) * _MIX
    return product ^ (product >> np.uint64(32))


@inlined
def _slot(codes: NDArray[np.uint64], code: np.uint64) -> np.uint64:
    """Where the code is, or else the empty slot where it belongs."""
    last = np.uint64(codes.size - 1)
    slot = (code >> np.uint64(8)) & last
    while codes[slot] and codes[slot] != code:
        slot = (slot + np.uint64(1)) & last
    return slot
