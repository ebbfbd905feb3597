"""From ruptures to annual rates of exceedance, for a group of sites.

A GMM of one distance has tables, which multiply a histogram of the rates by magnitude and distance.
For any other, the ruptures are pooled, and each site's rates are summed by median and sigma. Either
way the levels come in last, and only once for many ruptures.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Bools, Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.geo.sphere import EARTH_RADIUS_KM, Cap
from zonation.gmm.context import FIELD_OF, Distance
from zonation.gmm.imt import IMT
from zonation.hazard.pooling import GROWTH, Cells, Pool
from zonation.hazard.ruptures import Requirements, Ruptures, by_requirements
from zonation.hazard.sites import SiteGroup
from zonation.hazard.tables import DistanceBins, Shifts, Tables, exceedance, locate
from zonation.sources.logic_tree import GmmBranches
from zonation.sources.mfd import MFD

# Blocks of zeros, for use again. Few of a histogram's bins are filled, and clearing those is much
# quicker than being given fresh memory.
_SPARE: SimpleQueue[Floats32] = SimpleQueue()
_SPARE_VALUES = 2**24
# A rate is shared between the two nearest log medians, and between the two nearest sigmas. Here
# are the step between medians, and how far they run beyond the levels.
_LN_MEDIANS, _LN_MEDIANS_WITHOUT_SIGMA = (0.04, 8.0), (0.00125, 0.01)
# A table holds the sigmas in whole blocks.
_LN_SIGMA_STEP, _LEAST_SIGMA, _SIGMA_BLOCK = 0.02, 0.05, 16


class Histogram(NamedTuple):
    """The annual rates of ruptures by magnitude, distance bin and site."""

    block: Floats32
    rate_per_year: Floats32  # the start of the block
    spans: Ints  # the first and last bin in use, for each magnitude

    @classmethod
    def empty(cls, shape: tuple[int, int, int]) -> Self:
        size = math.prod(shape)
        try:
            block = _SPARE.get_nowait() if size <= _SPARE_VALUES else np.zeros(size, np.float32)
        except Empty:
            block = np.zeros(_SPARE_VALUES, np.float32)
        return cls(block, block[:size].reshape(shape), np.tile([shape[1], 0], (shape[0], 1)))

    def add(self, ruptures: Ruptures, rate: Floats32, name: str, bins: DistanceBins) -> None:
        """By the distance of this name."""
        site, row, _, columns = ruptures
        _add_entries(self.rate_per_year, self.spans, row, site, rate, columns[name], *bins)

    def packed(self) -> tuple[Floats32, dict[int, slice]]:
        """The rates by bin in use and site; and each magnitude's bins, in their order.

        This ends its use.
        """
        used = {
            i: slice(first, last + 1) for i, (first, last) in enumerate(self.spans) if first < last
        }
        rates = [self.rate_per_year[row, bins] for row, bins in used.items()]
        packed = np.vstack([self.rate_per_year[0, :0], *rates])
        if self.block.size == _SPARE_VALUES:
            for each in rates:
                each.fill(0)
            _SPARE.put(self.block)
        return packed, used


class RuptureGeometry(ABC):
    """Where the ruptures of one source lie."""

    cap: Cap  # holds its surface, seen from above
    depth_km: float  # of its deepest point
    dip = 0.0  # if it has one

    @abstractmethod
    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        """For sites at these unit vectors (3 by n), with the columns of these names."""

    def add_rates(
        self,
        histogram: Histogram,
        rows: Ints,
        rate_per_year: Floats,
        tables: Tables,
        vectors: Floats,
        distance: Distance,
    ) -> bool:
        """Fill a histogram, if there is a quicker way than through `ruptures`; and say if so.

        `rows` of the histogram, and the rates, are by magnitude of this source.
        """
        return False

    def bounds(self, max_distance_km: float) -> tuple[Cap, float]:
        """The `cap` and the `farthest_km` of a prepared source."""
        # A straight line to a deep point is a little shorter than the arc.
        arc_km = max_distance_km * (1.01 + self.depth_km / EARTH_RADIUS_KM)
        cap = Cap(self.cap.centre, self.cap.radius_km + arc_km)
        # A GMM may measure to the middle of a rupture whose end is only just in range.
        return cap, cap.radius_km + self.cap.radius_km + self.depth_km


def branch_factors(mfds: Sequence[MFD] | None, mean: MFD) -> Floats32 | None:
    """Each MFD over the mean one, by MFD and magnitude."""
    if not mfds:
        return None
    rates = np.array([mfd.at(mean.magnitude) for mfd in mfds])
    return np.asarray(rates / np.where(mean.rate_per_year, mean.rate_per_year, np.inf), np.float32)


class Accumulator:
    """The ruptures of sources that have the same GMMs, as seen from a group of sites."""

    def __init__(
        self,
        tables: Tables,
        sites: SiteGroup,
        sources: Sequence[tuple[RuptureGeometry, MFD]],
        rake: float | None,
    ) -> None:
        """Without one `rake` for all, each rupture brings its own, and no GMM uses tables."""
        self._tables, self._sites, self._rake = tables, sites, rake
        # Faults of one dip share cells, so they are taken one after another.
        self._sources = sorted(sources, key=lambda source: source[0].dip)
        self._magnitudes = np.unique(np.concatenate([mfd.magnitude for _, mfd in sources]))
        self._histograms: dict[Distance, tuple[Floats32, dict[int, slice]]] = {}

    def rates(self, gmms: GmmBranches, factors: Floats32 | None) -> Floats32:
        """By branch, site and level. Only a single source may have `branch_factors`."""
        tables, count = self._tables, self._sites.size
        out = np.zeros((1 if factors is None else len(factors), count, tables.levels.size), "f4")
        groups, refinement = by_requirements(gmms), tables.settings.refinement
        plain = [needs for needs in groups if not needs.others and self._rake is not None]
        pools = {
            needs: Pool(needs, count, GROWTH / refinement, refinement)
            for needs in groups
            if needs not in plain
        }
        shape = self._magnitudes.size, tables.bins.km.size, count
        missing = {
            needs.distance: Histogram.empty(shape)
            for needs in plain
            if needs.distance not in self._histograms
        }
        for needs, cells in self._visit(missing, pools):
            self._add_pooled(out, cells, groups[needs], factors)
        self._histograms |= {distance: each.packed() for distance, each in missing.items()}
        for needs in plain:
            self._add_tabulated(out, needs.distance, groups[needs], factors)
        return out

    def _visit(
        self, histograms: dict[Distance, Histogram], pools: dict[Requirements, Pool]
    ) -> Iterator[tuple[Requirements, Cells]]:
        """Pass over each source's ruptures once: fill the histograms, and give out the cells."""
        tables, vectors = self._tables, self._sites.vectors
        for geometry, mfd in self._sources:
            rows, rates = np.searchsorted(self._magnitudes, mfd.magnitude), mfd.rate_per_year
            unfilled = {
                FIELD_OF[distance]: each
                for distance, each in histograms.items()
                if not geometry.add_rates(each, rows, rates, tables, vectors, distance)
            }
            names = set(unfilled).union(*(needs.columns for needs in pools))
            for each in geometry.ruptures(tables, vectors, names) if names else ():
                rate = each.share * rates.astype(np.float32)[each.row]
                ruptures = each._replace(row=rows[each.row])
                if pools and self._rake is not None:
                    ruptures.columns["rake"] = np.full(rate.size, self._rake, np.float32)
                for name, histogram in unfilled.items():
                    histogram.add(ruptures, rate, name, tables.bins)
                for needs, pool in pools.items():
                    yield from ((needs, cells) for cells in pool.add(ruptures, rate))
        yield from ((needs, cells) for needs, pool in pools.items() for cells in pool.emptied())

    def _add_tabulated(
        self, out: Floats32, distance: Distance, gmms: GmmBranches, factors: Floats32 | None
    ) -> None:
        assert self._rake is not None
        rates, used = self._histograms[distance]
        for site_params, which, share in self._sites.site_params if used else ():
            parts = [
                self._tables.of_rupture(gmms, self._magnitudes[row], self._rake, site_params)[bins]
                for row, bins in used.items()
            ]
            if factors is None:
                out[0, which] += share * (rates[:, which].T @ np.vstack(parts))
                continue
            pieces = np.split(rates[:, which], np.cumsum([len(part) for part in parts[:-1]]))
            each = np.stack([piece.T @ part for piece, part in zip(pieces, parts, strict=True)])
            out[:, which] += share * np.tensordot(factors[:, list(used)], each, 1)

    def _add_pooled(
        self, out: Floats32, cells: Cells, gmms: GmmBranches, factors: Floats32 | None
    ) -> None:
        tables = self._tables
        # Branches need the rates of each magnitude apart. Otherwise all go into one sum.
        row = cells.row * (factors is not None)
        for site_params, which, share in self._sites.site_params:
            sites = np.arange(self._sites.size)[which]
            used = _used(cells.entries, cells.counts, sites, row.size)
            if not used.any():
                continue
            at = slice(None) if used.all() else used
            corners = {name: each[at] for name, each in cells.corners.items()}
            shape = corners["distance_km"].shape
            corners["magnitude"] = np.broadcast_to(self._magnitudes[cells.row[at], None], shape)
            flat = {name: each.ravel() for name, each in corners.items()}
            sums = np.zeros((row.max() + 1, sites.size, tables.levels.size), np.float32)
            seen = cells.entries, cells.counts, sites, used.cumsum() - 1, row
            for imt, shifts, *motion in tables.distributions(gmms, site_params, flat):
                # Without their common factor, the branches of most GMMs can share a table.
                total = sum(weight for _, weight in shifts)
                shares = tuple((shift, round(weight / total, 9)) for shift, weight in shifts)
                nodes, table = _on_lattice(tables, imt, shares, *motion)
                first = tables.levels.columns[imt].start
                _add_by_motion(sums, first, total, *seen, nodes.reshape(*shape, 2), table)
            if factors is not None:
                sums = np.tensordot(factors[:, : len(sums)], sums, 1)
            out[:, which] += share * sums


def _on_lattice(
    tables: Tables,
    imt: IMT,
    shifts: Shifts,
    ln_median: Floats,
    sigma: Floats,
) -> tuple[Floats32, Floats32]:
    """Return where each median and sigma lies among the nodes of a table, and that table.

    It has the probabilities of exceedance by sigma, median and level, summed over the shifts.
    """
    ln_levels, settings = np.log(tables.levels.by_imt[imt]), tables.settings
    step, margin = _LN_MEDIANS if settings.with_sigma else _LN_MEDIANS_WITHOUT_SIGMA
    margin += max(abs(shift) for shift, _ in shifts)
    lowest = math.floor((ln_levels[0] - margin) / step)
    count = math.ceil((ln_levels[-1] + margin) / step) - lowest
    nodes, first, last = np.zeros((ln_median.size, 2), np.float32), 0, 1
    nodes[:, 0] = np.clip(ln_median / step - lowest, 0, count - 1.01)
    if settings.with_sigma:
        at = np.log(np.maximum(sigma / _LEAST_SIGMA, 1).astype(np.float32)) / _LN_SIGMA_STEP
        known = np.nan_to_num(np.fmin.reduce(at)), np.nan_to_num(np.fmax.reduce(at))
        first = _SIGMA_BLOCK * int(known[0] / _SIGMA_BLOCK)
        last = _SIGMA_BLOCK * int(known[1] / _SIGMA_BLOCK + 1.01)
        nodes[:, 1] = at - first

    def make() -> Floats32:
        sigmas = _LEAST_SIGMA * np.exp(_LN_SIGMA_STEP * np.arange(first, last + 1))
        by_node = np.repeat(sigmas, count), np.tile(step * (lowest + np.arange(count)), sigmas.size)
        parts = (
            weight * exceedance(by_node[1] + shift, by_node[0], ln_levels, settings.sigmas)
            for shift, weight in shifts
        )
        table = np.asarray(sum(parts), np.float32).reshape(sigmas.size, count, -1)
        # The first node stands for no motion at all.
        table[:, 0] = 0
        return table

    return nodes, tables.cache.remember((imt, shifts, first, last), make)


@kernel
def _add_entries(
    out: Floats32,
    spans: Ints,
    row: Ints,
    site: Ints,
    rate: Floats32,
    distance_km: Floats32,
    km: Floats,
    lookup: Ints,
) -> None:
    for i in range(site.size):
        at, above = locate(km, lookup, min(distance_km[i], km[-1]))
        out[row[i], at, site[i]] += rate[i] * (1 - above)
        out[row[i], at + 1, site[i]] += rate[i] * above
        spans[row[i], 0] = min(spans[row[i], 0], at)
        spans[row[i], 1] = max(spans[row[i], 1], at + 1)


@kernel
def _used(entries: NDArray[Any], counts: Ints, sites: Ints, cells: int) -> Bools:
    """Which cells hold a rupture of any of these sites."""
    used = np.full(cells, sites.size == counts.size)
    for site in sites[: 0 if sites.size == counts.size else sites.size]:
        for i in range(counts[site]):
            used[entries[site, i].cell] = True
    return used


@kernel
def _add_by_motion(
    out: Floats32,
    first: int,
    weight: float,
    entries: NDArray[Any],
    counts: Ints,
    sites: Ints,
    index: Ints,
    row: Ints,
    nodes: Floats32,
    table: Floats32,
) -> None:
    """Add weight times the rates of exceedance to out[row of cell, place in `sites`, first:].

    `nodes` is by `index` of the cell, corner, and median or sigma.
    """
    rates = np.zeros(table.shape[:2], np.float32)
    # The first and the last median in use at each sigma.
    low, high = np.full(len(table), table.shape[1]), np.full(len(table), -1)
    for place, site in enumerate(sites):
        own, start = entries[site], 0
        while start < counts[site]:
            at, end = row[own[start].cell], start + 1 if len(out) > 1 else counts[site]
            while end < counts[site] and row[own[end].cell] == at:
                end += 1
            into = out[at, place, first : first + table.shape[2]]
            if not _share_out(rates, low, high, own[start:end], index, nodes):
                into[:] = np.nan
            _drain(into, np.float32(weight), rates, low, high, table)
            start = end


@inlined
def _share_out(
    rates: Floats32, low: Ints, high: Ints, entries: NDArray[Any], index: Ints, nodes: Floats32
) -> bool:
    """Add the entries to the rates by sigma and median. Returns whether all had a motion."""
    are_known = True
    for i in range(entries.size):
        entry = entries[i]
        cell = np.uint32(index[np.uint32(entry.cell)])
        median = _interpolated(nodes, cell, 0, entry.far, entry.deep)
        sigma = _interpolated(nodes, cell, 1, entry.far, entry.deep)
        if not median + sigma > -1:
            are_known = False
            continue
        j, k, one = np.uint32(np.int32(sigma)), np.uint32(np.int32(median)), np.uint32(1)
        wider, higher = entry.rate * (sigma - np.float32(j)), median - np.float32(k)
        narrower = entry.rate - wider
        rates[j, k] += narrower - narrower * higher
        rates[j, k + one] += narrower * higher
        rates[j + one, k] += wider - wider * higher
        rates[j + one, k + one] += wider * higher
        low[j], high[j] = min(low[j], np.int64(k)), max(high[j], np.int64(k))
    return are_known


@inlined
def _interpolated(
    nodes: Floats32, cell: np.uint32, which: int, far: np.float32, deep: np.float32
) -> np.float32:
    value: np.float32 = nodes[cell, 0, which]
    if nodes.shape[1] > 1:
        value += far * (nodes[cell, 1, which] - value)
    if nodes.shape[1] > 2:
        lower = nodes[cell, 2, which] + far * (nodes[cell, 3, which] - nodes[cell, 2, which])
        value += deep * (lower - value)
    return value


@inlined
def _drain(
    out: Floats32, weight: np.float32, rates: Floats32, low: Ints, high: Ints, table: Floats32
) -> None:
    """Add each rate times its row of the table, and clear it."""
    for j in range(len(rates) - 1):
        for sigma in range(j, j + 2 if high[j] >= 0 else j):
            for k in range(low[j], high[j] + 2):
                if rates[sigma, k]:
                    rate, poes = weight * rates[sigma, k], table[sigma, k]
                    rates[sigma, k] = 0
                    for level in range(out.size):
                        out[level] += rate * poes[level]
        low[j], high[j] = rates.shape[1], -1
