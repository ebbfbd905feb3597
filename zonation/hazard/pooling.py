"""Ruptures pooled into cells, so that a GMM is evaluated far less often than once for each.

A cell holds the ruptures of one magnitude and kind between two distances and two depths. The GMM is
evaluated at its corners, and interpolated for each rupture. The other parameters are rounded: far
from a rupture only the side of it that a site is on counts, so the ruptures of all faults fall into
a few kinds. A rupture whose hanging wall holds the site is not pooled, and is a cell of its own.

The cells do not depend on which sites are taken together.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Bools, Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.gmm.context import Distance
from zonation.hazard.ruptures import Requirements, Ruptures
from zonation.hazard.tables import distance_at, position

# Each distance of a corner lies this share beyond the one before it.
GROWTH = 0.08
# GMMs bend at several of these depths, and some step at 10 and 25 km.
_DEPTHS_KM = np.array(
    [
        *(0, 1, 2, 3.5, 5, 7, 8.5, 9.999, 10, 12.5, 15, 17.5, 20, 22.5, 24.999),
        *np.arange(25, 130, 5),
        *np.geomspace(130, 1001, 16),
    ]
)
_STEPS = {"row": 1.0, "rake": 0.01, "side": 1.0, "dip": 1.0, "rjb_ratio": 0.01, "below_top_km": 0.5}
_OFF_WALL_STEPS = _STEPS | {"dip": 5.0, "rjb_ratio": 0.02}
# The hanging-wall terms of published GMMs have reached their distant form by these distances.
_WALL_KM, _TRACE_KM, _WALL_WIDTHS, _END_KM = 35.0, 20.0, 3.0, 6.0
# Off the hanging wall these stand for Ry0 and the width.
_OFF_WALL_KM = {"ry0_km": 5000.0, "width_km": 10.0}
# A store holds so many cells at first. Each time that it fills, the next is larger.
_FIRST_CELLS, _MOST_CELLS = 2**14, 2**16
# The entries of the largest store of pooled ruptures, and of single ones. Their memory is used
# again, since fresh memory takes longer to get than to fill.
_POOLED_ENTRIES, _SINGLE_ENTRIES = 2**22, 2**19
_SPARE: dict[int, SimpleQueue[NDArray[Any]]] = defaultdict(SimpleQueue)
_MIX = np.uint64(0x9E3779B97F4A7C15)

# A rupture as one site sees it: its cell, its rate, and how far across the cell it lies, 0 to 1.
ENTRY = np.dtype([("cell", np.int32), *((name, np.float32) for name in ("rate", "far", "deep"))])


class Cells(NamedTuple):
    row: Ints  # of each cell's magnitude
    # Keywords of `Context`, by cell and corner. The corners are the nearer distance and the
    # farther; and then, if the GMMs need a depth, the same two at the greater depth.
    corners: dict[str, Floats]
    entries: NDArray[Any]  # by site and place
    counts: Ints  # of each site's entries

    def by_corner(self) -> Floats:
        """The rates shared among the corners, by site, cell and corner."""
        out = np.zeros((self.counts.size, *self.corners["distance_km"].shape))
        for into, entries, count in zip(out, self.entries, self.counts, strict=True):
            cell, rate, far, deep = (entries[name][:count] for name in ENTRY.names or ())
            for k in range(into.shape[1]):
                share = (far if k % 2 else 1 - far) * (deep if k // 2 else 1 - deep)
                into[:, k] = np.bincount(cell, rate * share, len(into))
        return out


class _Store(NamedTuple):
    # A hash table of the cells. A cell is known by a 64-bit code of its values, and 0 is no cell.
    codes: NDArray[np.uint64]
    cell_at: NDArray[np.int32]
    values: Floats32  # by value and cell; the last two number its distance and its depth
    entries: NDArray[Any]
    counts: Ints


class Pool:
    """The cells of one group of sites, for GMMs that have the same requirements."""

    def __init__(self, needs: Requirements, sites: int, growth: float, refinement: float) -> None:
        self._needs, self._growth, self._refinement = needs, growth, refinement
        others, nodes = needs.others, np.arange(_DEPTHS_KM.size)
        self._depths_km = np.interp(np.arange(0, nodes[-1], 1 / refinement), nodes, _DEPTHS_KM)
        self._depth = next((name for name in ("top_km", "depth_km") if name in others), None)
        self._has_wall = bool(others & {"rx_km", "ry0_km"})
        roundable = {"dip", "top_km", "depth_km"}
        roundable |= {"rx_km", *_OFF_WALL_KM} if self._has_wall else set()
        roundable |= {"rjb_km"} if needs.distance is Distance.RUPTURE else set()
        self._can_pool = others <= roundable
        self._pooled = _Filling(sites, _POOLED_ENTRIES)
        self._single = _Filling(sites, _SINGLE_ENTRIES)

    def add(self, ruptures: Ruptures, rate_per_year: Floats32) -> Iterator[Cells]:
        """Take in ruptures and their rates, and give out the cells whenever there is no room.

        They last until more is added.
        """
        site, row, _, columns = ruptures
        single = np.full(site.size, not self._can_pool)
        if self._can_pool and self._has_wall:
            single = _on_wall(columns, self._needs.others)
        if (at := np.flatnonzero(single)).size:
            named = {"row": row[at], "distance_km": columns[self._needs.leading][at]}
            named |= {name: columns[name][at] for name in sorted({"rake", *self._needs.others})}
            for _ in self._single.add(site[at], rate_per_year[at], named):
                yield self._single_cells()
        if at.size < site.size:
            named = {"row": row, **self._kinds(columns)}
            steps = _OFF_WALL_STEPS if self._has_wall else _STEPS
            finer = {"dip", "rjb_ratio", "below_top_km"}
            lattice = _Lattice(
                np.array([steps[x] / (self._refinement if x in finer else 1) for x in named]),
                np.asarray(columns[self._needs.leading], np.float32),
                np.asarray(columns[self._depth] if self._depth else np.empty(0), np.float32),
                single,
                self._growth,
                self._depths_km,
            )
            for _ in self._pooled.add(site, rate_per_year, named, lattice):
                yield self._pooled_cells()

    def emptied(self) -> Iterator[Cells]:
        """The cells that it still holds. This ends its use."""
        if self._single.cells:
            yield self._single_cells()
        if self._pooled.cells:
            yield self._pooled_cells()
        for each in (self._single, self._pooled):
            _SPARE[each.block.size].put(each.block)

    def _kinds(self, columns: Mapping[str, Floats32]) -> dict[str, Floats32]:
        """The values that are rounded."""
        others, kinds = self._needs.others, {"rake": columns["rake"]}
        if self._has_wall:
            kinds["side"] = (columns["rx_km"] >= 0).astype(np.float32)
        if "dip" in others:
            kinds["dip"] = columns["dip"]
        if "rjb_km" in others:
            kinds["rjb_ratio"] = columns["rjb_km"] / (columns["rrup_km"] + np.float32(1e-6))
        if {"top_km", "depth_km"} <= others:
            kinds["below_top_km"] = columns["depth_km"] - columns["top_km"]
        return kinds

    def _single_cells(self) -> Cells:
        values, _, _, *entries = self._single.emptied()
        return Cells(values.pop("row")[:, 0].astype(np.int64), _physical(values), *entries)

    def _pooled_cells(self) -> Cells:
        values, nearer, upper, *entries = self._pooled.emptied()
        corner = np.arange(4 if self._depth else 2)
        distance_km = values["distance_km"] = distance_at(nearer + corner % 2, self._growth)
        if self._depth:
            values[self._depth] = self._depths_km[upper + corner // 2]
        if "below_top_km" in values:
            values["depth_km"] = values["top_km"] + values.pop("below_top_km")
        if "rjb_ratio" in values:
            values["rjb_km"] = np.minimum(values.pop("rjb_ratio"), 1) * distance_km
        if self._has_wall:
            values["rx_km"] = (2 * values.pop("side") - 1) * np.maximum(distance_km, _TRACE_KM)
            values |= {x: np.array(km) for x, km in _OFF_WALL_KM.items() if x in self._needs.others}
        row = values.pop("row")[:, 0].astype(np.int64)
        corners = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        return Cells(row, _physical(corners), *entries)


def _physical(values: dict[str, Floats]) -> dict[str, Floats]:
    """GMMs divide by the dip and the width."""
    return values | {x: np.maximum(values[x], 0.01) for x in values.keys() & {"dip", "width_km"}}


def _on_wall(columns: Mapping[str, Floats32], needs: frozenset[str]) -> Bools:
    """Where the size of Rx counts, and not only its sign."""
    rx_km, rrup_km = columns["rx_km"], columns["rrup_km"]
    if "ry0_km" in needs:
        # As in Abrahamson et al. (2014): a wedge behind the rupture.
        within = (rx_km >= 0) & (columns["ry0_km"] < rx_km / 2 + _END_KM)
        across_km = columns["width_km"][within] * np.cos(np.radians(columns["dip"][within]))
        within[within] = rx_km[within] < _WALL_WIDTHS * across_km
    elif "width_km" in needs:
        # As in Campbell & Bozorgnia (2014): it fades as Rjb comes near to Rrup.
        within = (rrup_km < _WALL_KM) | (columns.get("rjb_km", 0) < 0.97 * rrup_km)
    else:
        # As in Chiou & Youngs (2014): a smooth step at the trace.
        within = (rrup_km < _WALL_KM) & (rx_km < _TRACE_KM)
    return np.asarray(within & (rx_km >= 0))


class _Lattice(NamedTuple):
    """How ruptures fall into cells."""

    steps: Floats  # to which each of the values is rounded
    distance_km: Floats32  # by rupture
    depth_km: Floats32  # by rupture; or empty
    skipped: Bools  # by rupture
    growth: float
    depths_km: Floats


class _Filling:
    """A store of cells, while it is being filled."""

    def __init__(self, sites: int, entries: int) -> None:
        self.cells, self._sites, self._room = 0, sites, _FIRST_CELLS
        self._names: list[str] = []
        self._store: _Store | None = None
        try:
            self.block = _SPARE[entries].get_nowait()
        except Empty:
            self.block = np.empty(entries, ENTRY)

    def add(
        self,
        site: Ints,
        rate: Floats32,
        named: Mapping[str, NDArray[Any]],
        lattice: _Lattice | None = None,
    ) -> Iterator[None]:
        """Yield whenever it must be emptied. Without a lattice, each rupture is a cell."""
        values, self._names, done = np.array(list(named.values()), np.float32), list(named), 0
        while True:
            if self._store is None:
                # A power of two would put every site's next entry in one set of the cache.
                each = self.block.size * self._room // _MOST_CELLS // self._sites - 12
                self._store = _Store(
                    np.zeros(2 * self._room * bool(lattice), np.uint64),
                    np.empty(2 * self._room * bool(lattice), np.int32),
                    np.zeros((len(values) + 2, self._room), np.float32),
                    self.block[: self._sites * each].reshape(-1, each),
                    np.zeros(self._sites, np.int64),
                )
            arguments = self._store, self.cells, site, rate, values, done
            done, self.cells = _pool(*arguments, lattice) if lattice else _append(*arguments)
            if done == site.size:
                return
            yield

    def emptied(self) -> tuple[dict[str, Floats], Ints, Ints, NDArray[Any], Ints]:
        """As columns: the cells' values, and the numbers of their first distance and depth.

        Then the entries, and their counts.
        """
        assert self._store
        store, (*values, nearer, upper) = self._store, self._store.values[:, : self.cells, None]
        self._store, self.cells, self._room = None, 0, min(2 * self._room, _MOST_CELLS)
        named = {name: x.astype(float) for name, x in zip(self._names, values, strict=True)}
        return named, nearer.astype(np.int64), upper.astype(np.int64), store.entries, store.counts


@kernel
def _append(
    store: _Store, cells: int, site: Ints, rate: Floats32, values: Floats32, first: int
) -> tuple[int, int]:
    """Add ruptures from `first` on, while there is room. Returns the next, and the cells held."""
    for i in range(first, site.size):
        if cells == store.values.shape[1] or store.counts[site[i]] == store.entries.shape[1]:
            return i, cells
        for k in range(values.shape[0]):
            store.values[k, cells] = values[k, i]
        _enter(store.entries, store.counts, site[i], cells, rate[i], 0.0, 0.0)
        cells += 1
    return site.size, cells


@kernel
def _pool(
    store: _Store,
    cells: int,
    site: Ints,
    rate: Floats32,
    values: Floats32,
    first: int,
    lattice: _Lattice,
) -> tuple[int, int]:
    """As `_append`, but ruptures share a cell where they can."""
    codes, cell_at, kept, entries, counts = store
    steps, distance_km, depth_km, skipped, growth, depths_km = lattice
    # These two loops vectorise, which the last cannot.
    at, kind = np.empty(site.size, np.float32), np.zeros(site.size, np.uint64)
    for i in range(site.size):
        at[i] = position(distance_km[i], growth)
    for k in range(values.shape[0]):
        per_step, column = np.float32(1 / steps[k]), values[k]
        for i in range(site.size):
            kind[i] = (kind[i] + np.uint64(np.int32(np.rint(column[i] * per_step)))) * _MIX
    upper, deep, last_km = 0, 0.0, -math.inf
    for i in range(first, site.size):
        if skipped[i]:
            continue
        if cells == kept.shape[1] or counts[site[i]] == entries.shape[1]:
            return i, cells
        if depth_km.size and depth_km[i] != last_km:
            last_km = depth_km[i]
            upper, deep = _between(depths_km, last_km, upper)
        nearer = int(at[i])
        code = _mixed(_mixed(kind[i], nearer), upper) | np.uint64(1)
        slot = _slot(codes, code)
        if not codes[slot]:
            codes[slot], cell_at[slot] = code, cells
            for k in range(values.shape[0]):
                kept[k, cells] = np.rint(values[k, i] * np.float32(1 / steps[k])) * steps[k]
            kept[-2, cells], kept[-1, cells] = nearer, upper
            cells += 1
        _enter(entries, counts, site[i], cell_at[slot], rate[i], at[i] - nearer, deep)
    return site.size, cells


@inlined
def _enter(
    entries: NDArray[Any], counts: Ints, site: int, cell: int, rate: float, far: float, deep: float
) -> None:
    entry = entries[site, counts[site]]
    entry.cell, entry.rate, entry.far, entry.deep = cell, rate, far, deep
    counts[site] += 1


@inlined
def _between(nodes: Floats, value: float, below: int) -> tuple[int, float]:
    """The node below a value, sought from `below`; and how far the value lies towards the next."""
    while below > 0 and value < nodes[below]:
        below -= 1
    while below < nodes.size - 2 and value >= nodes[below + 1]:
        below += 1
    return below, min(max((value - nodes[below]) / (nodes[below + 1] - nodes[below]), 0.0), 1.0)


@inlined
def _mixed(code: np.uint64, value: int) -> np.uint64:
    product = (code ^ (code >> np.uint64(29)) ^ np.uint64(value)) * _MIX
    return product ^ (product >> np.uint64(32))


@inlined
def _slot(codes: NDArray[np.uint64], code: np.uint64) -> np.uint64:
    """Where the code is, or else the empty slot where it belongs."""
    last = np.uint64(codes.size - 1)
    slot = (code >> np.uint64(8)) & last
    while codes[slot] and codes[slot] != code:
        slot = (slot + np.uint64(1)) & last
    return slot
