"""Ruptures pooled into cells, for models that need more of a rupture than one distance.

Rates are shared between the two nearest bins of the leading distance, and between the two nearest
depths. Every other value is rounded. The cells do not depend on which sites are taken together.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Bools, Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.gmm.context import FIELD_OF, Distance
from zonation.hazard.faults.listing import Listing
from zonation.hazard.tables import DistanceBins, Tables, locate

# What a model needs of ruptures, rounded so that many are alike.
# Far from a rupture only the side of it that a site is on counts, and the ruptures of all faults
# fall into a few kinds.

Fields = Mapping[str, Floats32]

# Lengths are rounded in their square root, to these steps; the others as they are.
_ROOT_STEPS = {"rjb_km": 0.02, "rhypo_km": 0.02, "repi_km": 0.02}
_ROOT_STEPS |= {"rx_km": 0.1, "ry0_km": 0.2, "width_km": 0.1}
_STEPS = {"azimuth": 2.0, "strike": 2.0, "dip": 2.0, "rjb_ratio": 0.02, "below_top_km": 0.5}
_FAR_DIP_STEP = 5.0
# The less a rupture's share of its magnitude, the more others there are to average out rounding.
# Over three times this share the steps shrink by the factor, and under a third of it they grow.
_USUAL_SHARE, _FACTOR = 0.03, 2.5
# The hanging-wall terms of published models have reached their distant form by these distances.
_WALL_KM, _TRACE_KM, _WALL_WIDTHS, _END_KM = 35.0, 20.0, 3.0, 6.0
# Off the hanging wall these stand for Rx, Ry0 and the width.
_FOOTWALL, _FAR_SIDE, _BEYOND_KM, _ANY_WIDTH_KM = -1.0, np.inf, 5000.0, 10.0


def fields_for(needs: frozenset[str]) -> set[str]:
    """What `rounded` must be given."""
    return {*needs, "rx_km", "width_km", "dip"} if "ry0_km" in needs else set(needs)


def depth_of(needs: frozenset[str]) -> str | None:
    """The field that is not rounded, but shared between the two nearest depths."""
    return next((name for name in ("top_km", "depth_km") if name in needs), None)


def rounded(
    fields: Fields, share: Floats32, needs: frozenset[str], by_rrup: bool, fine: float
) -> dict[str, Floats32]:
    """All that is needed but `depth_of` it; `fine` times more finely than is usual."""
    values = {name: fields[name] for name in sorted(needs - {depth_of(needs)})}
    if "depth_km" in values:
        values["below_top_km"] = values.pop("depth_km") - fields["top_km"]
    if "rjb_km" in values and by_rrup:
        ratio = values.pop("rjb_km") / (fields["rrup_km"] + np.float32(1e-6))
        values["rjb_ratio"] = np.minimum(ratio, 1)
    if not needs & {"rx_km", "ry0_km"}:
        return _finely(values, share, fine)
    out = _off_wall(values, fields["rx_km"], fine)
    if (at := np.flatnonzero(_on_wall(fields, needs))).size:
        near = {name: each[at] for name, each in values.items()}
        for name, each in _finely(near, share[at], fine).items():
            out[name][at] = each
        if "width_km" not in needs:
            out["rx_km"][at] = _finely(near, share[at], fine / _FACTOR)["rx_km"]
    return out


def restored(values: Mapping[str, Floats], distance_km: Floats) -> dict[str, Floats]:
    """Rounded values, and the shared depth, as keywords of `Context`."""
    fields = {**values, "distance_km": distance_km}
    if "below_top_km" in fields:
        fields["depth_km"] = fields["top_km"] + fields.pop("below_top_km")
    if "rjb_ratio" in fields:
        fields["rjb_km"] = fields.pop("rjb_ratio") * distance_km
    if (rx_km := fields.get("rx_km")) is not None:
        off_wall = (rx_km == _FOOTWALL) | (rx_km == _FAR_SIDE)
        fields["rx_km"] = np.where(
            off_wall, np.sign(rx_km) * np.maximum(distance_km, _TRACE_KM), rx_km
        )
    for name in fields.keys() & {"dip", "width_km"}:
        fields[name] = np.maximum(fields[name], 0.1)
    return fields


def _on_wall(fields: Fields, needs: frozenset[str]) -> Bools:
    """Where the size of Rx counts, and not only its sign."""
    rx_km, rrup_km = fields["rx_km"], fields["rrup_km"]
    if "ry0_km" in needs:
        # As in Abrahamson et al. (2014): a wedge behind the rupture.
        across_km = fields["width_km"] * np.cos(np.radians(fields["dip"]))
        within = (rx_km < _WALL_WIDTHS * across_km) & (fields["ry0_km"] < rx_km / 2 + _END_KM)
    elif "width_km" in needs:
        # As in Campbell & Bozorgnia (2014): it fades as Rjb comes near to Rrup.
        within = (rrup_km < _WALL_KM) | (fields.get("rjb_km", 0) < 0.97 * rrup_km)
    else:
        # As in Chiou & Youngs (2014): a smooth step at the trace.
        within = (rrup_km < _WALL_KM) & (rx_km < _TRACE_KM)
    return np.asarray(within & (rx_km >= 0))


def _finely(values: Fields, share: Floats32, fine: float) -> dict[str, Floats32]:
    if not values:
        return {}
    scale = np.full_like(share, fine)
    scale[share > 3 * _USUAL_SHARE] *= _FACTOR
    scale[share < _USUAL_SHARE / 3] /= _FACTOR
    return {name: _to_step(name, each, scale) for name, each in values.items()}


def _off_wall(values: Fields, rx_km: Floats32, fine: float) -> dict[str, Floats32]:
    out = {}
    for name, each in values.items():
        if name == "rx_km":
            out[name] = np.where(rx_km < 0, np.float32(_FOOTWALL), np.float32(_FAR_SIDE))
        elif name in ("ry0_km", "width_km"):
            out[name] = np.full_like(each, _BEYOND_KM if name == "ry0_km" else _ANY_WIDTH_KM)
        else:
            coarser = _FAR_DIP_STEP / _STEPS[name] if name == "dip" else 1.0
            out[name] = _to_step(name, each, np.float32(fine / coarser))
    return out


def _to_step(name: str, values: Floats32, scale: Floats32 | np.float32) -> Floats32:
    if name in _STEPS:
        step = np.float32(_STEPS[name]) / scale
        return np.asarray(np.rint(values / step) * step)
    step = np.float32(_ROOT_STEPS[name]) / scale
    return np.asarray((np.rint(np.sqrt(np.abs(values)) / step) * step) ** 2)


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
    fields: dict[str, Floats]  # keywords of `Context`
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
