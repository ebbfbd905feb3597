"""Zones and grids in a calculation.

Their epicentres are shared out among the cells of a mesh about each site, and a table gives the
rates for each cell. The mesh has sectors only where a strike is fixed.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Self

import numpy as np

from zonation.arrays import Floats, Floats32
from zonation.geo.sphere import Cap
from zonation.hazard.psha.distributed import shaking
from zonation.hazard.psha.distributed.gridded import Points
from zonation.hazard.psha.distributed.mesh import Mesh, Offsets
from zonation.hazard.psha.distributed.orientations import Orientation, orientations
from zonation.hazard.psha.distributed.ruptures import Rectangles
from zonation.hazard.psha.distributed.zones import Outline
from zonation.hazard.psha.prepared import ExceedanceRates, PreparedSource, SiteRuptures, occupied
from zonation.hazard.psha.settings import Settings
from zonation.hazard.psha.sites import Ground, Sites
from zonation.hazard.psha.tables import Tables, key_of
from zonation.motion.model import DISTANCE_FIELDS, Model
from zonation.sources.magnitudes import MagnitudeRates
from zonation.sources.model import Gridded, Zone
from zonation.sources.tree import Motions

# To one side of a strike: as a rule, and where a sector would blur the source.
_SECTORS, _SHARP_SECTORS = 12, 24
# Motion changes gently with azimuth beyond this many times a rupture's extent, less this.
_DETAILED_EXTENTS, _GENTLE_KM = 4.0, 15.0
# With these, even a point rupture has a strike.
_DIRECTIONAL = frozenset({"rx_km", "ry0_km", "azimuth"})


class PreparedDistributed(PreparedSource):
    def __init__(self, source: Zone | Gridded, settings: Settings) -> None:
        self._source, self._settings = source, settings
        self._epicentres = Outline.of(source) if isinstance(source, Zone) else Points.of(source)
        self._orientations = {fixed: orientations(source, fixed) for fixed in (False, True)}
        self._epicentral_km, self.reach_km, self.cap = shaking.reach_of(
            source, settings, self._epicentres.cap()
        )

    def distribution(self, tables: Tables, sites: Sites, others: Sequence[Self]) -> ExceedanceRates:
        @cache
        def shares_of(each: Orientation) -> tuple[Floats32, slice | None]:
            shares = self._shares(each, sites.vectors, sites.cap).reshape(sites.size, -1)
            return shares, occupied(np.asarray(shares.any(axis=0)))

        def rates(motions: Motions, mfds: Sequence[MagnitudeRates] | None) -> Floats32:
            mfds = mfds or [self._source.mean_rates]
            out = np.zeros((len(mfds), sites.size, tables.levels.size), np.float32)
            for each in self._oriented(shaking.all_needs(motions)):
                shares, rows = shares_of(each)
                for ground, which, share in sites.ground if rows else ():
                    table = self._table(tables, each, mfds, motions, ground)
                    out[:, which] += share * (shares[which, rows] @ table[:, rows])
            return out

        return rates

    def ruptures(self, tables: Tables, vector: Floats, model: Model) -> Iterator[SiteRuptures]:
        for each in self._oriented(model.needs):
            shares = self._by_magnitude(each, vector)
            for row, magnitude in enumerate(self._source.mean_rates.magnitude.tolist()):
                ruptures = Rectangles.of(each.placement, magnitude)
                offsets, _ = self._offsets(each, ruptures, model.needs)
                offsets = offsets.weighted(shares[:, row])
                yield shaking.listed(row, ruptures, offsets, self._settings, model)

    def share_within(self, vector: Floats, radii_km: Floats) -> Floats:
        each = self._orientations[False][0]
        km, rates = self._mesh(each).rings_km(self._epicentral_km), self._source.mean_rates
        shares = self._by_magnitude(each, vector) @ rates.rate_per_year / rates.total_per_year
        return shaking.share_in_range(km, np.gradient(km), radii_km[:, None]) @ shares

    def _oriented(self, needs: frozenset[str]) -> list[Orientation]:
        return self._orientations[
            self._source.shape.scaling != "point" or bool(needs & _DIRECTIONAL)
        ]

    def _mesh(self, each: Orientation) -> Mesh:
        sides = 0 if not each.strikes else 1 if each.mirrored else 2
        return Mesh(
            self._settings, sides, _SHARP_SECTORS if self._epicentres.is_sharp else _SECTORS
        )

    def _shares(self, each: Orientation, vectors: Floats, cap: Cap) -> Floats32:
        """By site, cell and class of MFD. The outer cells may be missing, if they are empty."""
        mesh = self._mesh(each)
        km = mesh.rings_km(self._epicentral_km)
        return self._epicentres.shares(vectors, cap, km, mesh, each.strikes)

    def _by_magnitude(self, each: Orientation, vector: Floats) -> Floats:
        """At one site: the shares by cell, all of them, and magnitude."""
        mesh, shares = self._mesh(each), self._shares(each, vector, Cap.around(vector))[0]
        missing = mesh.rings_km(self._epicentral_km).size * mesh.columns - len(shares)
        return np.pad(shares @ self._epicentres.classes, ((0, missing), (0, 0)))

    def _offsets(
        self, each: Orientation, ruptures: Rectangles, needs: frozenset[str]
    ) -> tuple[Offsets, int]:
        """For one magnitude: those of the cells that it reaches, and how many cells that is."""
        mesh, extent_km = self._mesh(each), ruptures.extent_km
        limit_km = float(self._settings.limit_km(ruptures.magnitude[0]))
        km = mesh.rings_km(shaking.epicentral_reach_km(limit_km, extent_km))
        if not (extent_km or needs & _DIRECTIONAL):
            return mesh.bare_offsets(km), km.size
        detailed_km = _DETAILED_EXTENTS * extent_km - _GENTLE_KM
        if not (mesh.sides or needs & DISTANCE_FIELDS):
            detailed_km = math.inf  # a model of one distance is only looked up, which is cheap
        return mesh.offsets(km, detailed_km, each.placement.is_vertical), km.size * mesh.columns

    def _table(
        self,
        tables: Tables,
        each: Orientation,
        mfds: Sequence[MagnitudeRates],
        motions: Motions,
        ground: Ground,
    ) -> Floats32:
        """The annual rates if all earthquakes had one epicentre: by MFD, cell and class, level."""

        magnitudes = self._source.mean_rates.magnitude

        def make() -> Floats32:
            mesh, classes = self._mesh(each), self._epicentres.classes
            cells = mesh.rings_km(self._epicentral_km).size * mesh.columns
            table = np.zeros((len(mfds), cells, len(classes), tables.levels.size), np.float32)
            by_class = np.array([mfd.at(magnitudes) * classes for mfd in mfds], np.float32)
            for row in np.flatnonzero(by_class.any(axis=(0, 1))):
                one = self._of_one(tables, each, float(magnitudes[row]), motions, ground)[:cells]
                for mfd, kind in zip(*np.nonzero(by_class[..., row]), strict=True):
                    table[mfd, : len(one), kind] += by_class[mfd, kind, row] * one
            return table.reshape(len(mfds), -1, tables.levels.size)

        # Sources that differ only in place or in strike share a table.
        arrays = magnitudes, self._epicentres.classes, *(mfd.at(magnitudes) for mfd in mfds)
        rates = tuple(array.tobytes() for array in arrays)
        key = self._mesh(each), each.placement, rates, key_of(motions), ground
        return tables.cache.remember(key, make)

    def _of_one(
        self, tables: Tables, each: Orientation, magnitude: float, motions: Motions, ground: Ground
    ) -> Floats32:
        """For one earthquake, over its planes, depths and strikes: by cell and level."""

        def make() -> Floats32:
            ruptures = Rectangles.of(each.placement, magnitude)
            offsets, cells = self._offsets(each, ruptures, shaking.all_needs(motions))
            return shaking.chance_by_cell(
                tables, motions, ground, ruptures, offsets, cells, self._settings
            )

        key = self._mesh(each), each.placement, magnitude, key_of(motions), ground
        return tables.parts.remember(key, make)
