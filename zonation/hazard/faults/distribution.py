"""Faults that shake the ground alike, as seen from a group of sites."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from zonation.arrays import Floats, Floats32
from zonation.gmm.context import FIELD_OF, Distance
from zonation.hazard.faults.histogram import Histogram
from zonation.hazard.faults.listing import Geometry
from zonation.hazard.faults.pooling import Cells, Pool
from zonation.hazard.faults.simple import SimpleGeometry
from zonation.hazard.sites import SiteGroup
from zonation.hazard.tables import Tables, needs_of
from zonation.sources.logic_tree import GmmBranches
from zonation.sources.mfd import MFD

# Models are evaluated for this many cells at a time, which stay in the processor's cache.
_CELLS_AT_ONCE = 8192


@dataclass(frozen=True)
class Distribution:
    tables: Tables
    sites: SiteGroup
    faults: Sequence[tuple[Geometry, MFD]]
    magnitudes: Floats  # of them all
    rake: float
    _histograms: dict[Distance, tuple[Floats32, dict[int, slice]]] = field(default_factory=dict)

    def rates(self, gmms: GmmBranches, mfds: Sequence[MFD] | None) -> Floats32:
        """By MFD, site and level. Only a single fault is given MFDs."""
        scale = None
        if mfds:
            mean = self.faults[0][1].rate_per_year
            scale = np.array([mfd.at(self.magnitudes) for mfd in mfds], np.float32)
            scale /= np.where(mean, mean, np.inf)
        out = np.zeros((len(mfds or [None]), self.sites.size, self.tables.levels.size), np.float32)
        groups: dict[tuple[Distance, frozenset[str]], GmmBranches] = defaultdict(tuple)
        for each in gmms:
            groups[each[0].model.distance, needs_of((each,))] += (each,)
        plain = {metric: alike for (metric, needs), alike in groups.items() if not needs}
        pools = {Pool(self.tables, self.sites.size, *key): groups[key] for key in groups if key[1]}
        shape = self.magnitudes.size, self.tables.bins.km.size, self.sites.size
        missing = {
            metric: Histogram.empty(shape) for metric in plain if metric not in self._histograms
        }
        for pool, cells in self._visit(missing, list(pools)):
            self._add_pooled(out, cells, pools[pool], scale)
        self._histograms.update({metric: each.packed() for metric, each in missing.items()})
        for metric, alike in plain.items():
            self._add_tabulated(out, metric, alike, scale)
        return out

    def _visit(
        self, histograms: dict[Distance, Histogram], pools: list[Pool]
    ) -> Iterator[tuple[Pool, Cells]]:
        """Pass over each fault's ruptures once: fill the histograms, and give out the cells."""
        vectors, bins = self.sites.vectors, self.tables.bins
        for geometry, mfd in self.faults:
            rates = np.searchsorted(self.magnitudes, mfd.magnitude), mfd.rate_per_year
            listed = {FIELD_OF[metric]: each for metric, each in histograms.items()}
            if isinstance(geometry, SimpleGeometry):
                # It has a loop of its own, which is several times quicker than a listing.
                for metric, histogram in histograms.items():
                    geometry.add_rates(histogram, *rates, self.tables, vectors, metric)
                listed = {}
            names = set(listed).union(*(pool.names for pool in pools))
            for listing in geometry.listings(self.tables, vectors, names) if names else ():
                for name, histogram in listed.items():
                    histogram.add(listing, name, *rates, bins)
                yield from ((pool, cells) for pool in pools for cells in pool.add(listing, *rates))
        yield from ((pool, cells) for pool in pools for cells in pool.emptied())

    def _add_tabulated(
        self, out: Floats32, metric: Distance, gmms: GmmBranches, scale: Floats32 | None
    ) -> None:
        """For models of one distance, whose tables serve all sites."""
        rates, used = self._histograms[metric]
        for site_params, which, share in self.sites.site_params if used else ():
            parts = [
                self.tables.of_rupture(gmms, self.magnitudes[row], self.rake, site_params)[bins]
                for row, bins in used.items()
            ]
            if scale is None:
                out[0, which] += share * (rates[:, which].T @ np.vstack(parts))
                continue
            pieces = np.split(rates[:, which], np.cumsum([len(part) for part in parts[:-1]]))
            each = np.stack([piece.T @ part for piece, part in zip(pieces, parts, strict=True)])
            out[:, which] += share * np.tensordot(scale[:, list(used)], each, 1)

    def _add_pooled(
        self, out: Floats32, cells: Cells, gmms: GmmBranches, scale: Floats32 | None
    ) -> None:
        for site_params, which, share in self.sites.site_params:
            rates = cells.rate_per_year[:, which]
            used = None if isinstance(which, slice) else np.flatnonzero(rates.any(axis=1))
            for first in range(0, len(rates if used is None else used), _CELLS_AT_ONCE):
                part = slice(first, first + _CELLS_AT_ONCE)
                at = part if used is None else used[part]
                fields = {name: values[at] for name, values in cells.fields.items()}
                magnitude = self.magnitudes[cells.row[at]]
                table = self.tables.of_contexts(
                    gmms, site_params, magnitude, rake=self.rake, **fields
                )
                for k, into in enumerate(out):
                    scaled = table if scale is None else table * scale[k, cells.row[at], None]
                    into[which] += share * (rates[at].T @ scaled)
