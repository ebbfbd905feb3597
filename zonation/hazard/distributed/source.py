"""Zones and grids in a calculation.

Their epicentres are shared out among the cells of a mesh about each site, and a table gives the
rates for each cell. The mesh has sectors only where a strike is fixed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Self

import numpy as np

from zonation.arrays import Floats, Floats32
from zonation.geo.sphere import Cap, TangentPlane, unit_vectors
from zonation.gmm.context import DISTANCE_FIELDS
from zonation.hazard.distributed.gridded import Points
from zonation.hazard.distributed.mesh import Mesh, Offsets
from zonation.hazard.distributed.ruptures import (
    Orientation,
    Rectangles,
    all_needs,
    bounds_of,
    listed,
    max_epicentral_km,
    orientations,
    poes_by_cell,
    share_in_range,
)
from zonation.hazard.distributed.zones import Outline
from zonation.hazard.ruptures import ExceedanceRates, PreparedSource, Ruptures
from zonation.hazard.settings import Settings
from zonation.hazard.sites import SiteGroup, SiteParameters
from zonation.hazard.tables import Tables, key_of
from zonation.sources.logic_tree import GmmBranches
from zonation.sources.mfd import MFD
from zonation.sources.model import Gridded, Zone
from zonation.sources.scaling import NshmShape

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
        self._epicentral_km, self.farthest_km, self.cap = bounds_of(
            source, settings, self._epicentres.cap()
        )

    def exceedance(
        self, tables: Tables, sites: SiteGroup, others: Sequence[Self]
    ) -> ExceedanceRates:
        @cache
        def shares_of(each: Orientation) -> tuple[Floats32, slice | None]:
            shares = self._shares(each, sites.vectors, sites.cap).reshape(sites.size, -1)
            used = np.flatnonzero(shares.any(axis=0))
            return shares, slice(used[0], used[-1] + 1) if used.size else None

        def rates(gmms: GmmBranches, mfds: Sequence[MFD] | None) -> Floats32:
            mfds = mfds or [self._source.mean_mfd]
            out = np.zeros((len(mfds), sites.size, tables.width), np.float32)
            for each in self._oriented(all_needs(gmms)):
                shares, rows = shares_of(each)
                for site_params, which, share in sites.site_params if rows else ():
                    table = self._table(tables, each, mfds, gmms, site_params)
                    out[:, which] += share * (shares[which, rows] @ table[:, rows])
            return out

        return rates

    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        distances = names & {"rrup_km", *DISTANCE_FIELDS}
        needs = frozenset(names if len(distances) > 1 else names - distances)
        for site, each in product(range(vectors.shape[1]), self._oriented(needs)):
            shares = self._by_magnitude(each, vectors[:, [site]])
            for row, magnitude in enumerate(self._source.mean_mfd.magnitude.tolist()):
                rectangles = Rectangles.of(each.placement, magnitude)
                offsets = self._offsets(each, rectangles, needs)[0].weighted(shares[:, row])
                yield listed(site, row, rectangles, offsets, self._settings, names)

    def share_within(self, vector: Floats, radii_km: Floats) -> Floats:
        each = self._orientations[False][0]
        km, rates = self._mesh(each).rings_km(self._epicentral_km), self._source.mean_mfd
        shares = self._by_magnitude(each, vector) @ rates.rate_per_year / rates.total_per_year
        return share_in_range(km, np.gradient(km), radii_km[:, None]) @ shares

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
        km = mesh.rings_km(max_epicentral_km(limit_km, extent_km))
        if isinstance(shape := each.placement.shape, NshmShape) and shape.is_averaged:
            return mesh.wall_offsets(km), km.size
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
        mfds: Sequence[MFD],
        gmms: GmmBranches,
        site_params: SiteParameters,
    ) -> Floats32:
        """The annual rates if all earthquakes had one epicentre: by MFD, cell and class, level."""

        magnitudes = self._source.mean_mfd.magnitude

        def make() -> Floats32:
            mesh, classes = self._mesh(each), self._epicentres.classes
            cells = mesh.rings_km(self._epicentral_km).size * mesh.columns
            table = np.zeros((len(mfds), cells, len(classes), tables.width), np.float32)
            by_class = np.array([mfd.at(magnitudes) * classes for mfd in mfds], np.float32)
            for row in np.flatnonzero(by_class.any(axis=(0, 1))):
                one = self._poes(tables, each, float(magnitudes[row]), gmms, site_params)[:cells]
                for mfd, kind in zip(*np.nonzero(by_class[..., row]), strict=True):
                    table[mfd, : len(one), kind] += by_class[mfd, kind, row] * one
            return table.reshape(len(mfds), -1, tables.width)

        # Sources that differ only in place or in strike share a table.
        arrays = magnitudes, self._epicentres.classes, *(mfd.at(magnitudes) for mfd in mfds)
        rates = tuple(array.tobytes() for array in arrays)
        key = self._mesh(each), each.placement, rates, key_of(gmms), site_params
        return tables.cache.remember(key, make)

    def _poes(
        self,
        tables: Tables,
        each: Orientation,
        magnitude: float,
        gmms: GmmBranches,
        site_params: SiteParameters,
    ) -> Floats32:
        """The probabilities that one earthquake exceeds each level, by cell of the mesh and level.

        They are the means over its planes, depths and strikes.
        """

        def make() -> Floats32:
            ruptures = Rectangles.of(each.placement, magnitude)
            offsets, cells = self._offsets(each, ruptures, all_needs(gmms))
            return poes_by_cell(tables, gmms, site_params, ruptures, offsets, cells, self._settings)

        key = self._mesh(each), each.placement, magnitude, key_of(gmms), site_params
        return tables.parts.remember(key, make)


# A few points of fixed strike, whose ruptures are summed as they lie, with no mesh.

_MOST_POINTS = 4
_PAIRS_AT_ONCE = 100_000
# The greatest distance takes effect at once.
_NO_GAP_KM = 1e-9


def prepared_points(source: Gridded, settings: Settings) -> PreparedSource:
    few = source.longitude.size <= _MOST_POINTS and not any(source.cell_degrees)
    fixed = all(plane.strike is not None for plane in source.nodal_planes)
    return (FewPoints if few and fixed else PreparedDistributed)(source, settings)


class FewPoints(PreparedSource):
    def __init__(self, source: Gridded, settings: Settings) -> None:
        self._source, self._settings = source, settings
        self._orientations = orientations(source, with_strikes=True)
        vectors = unit_vectors(source.longitude, source.latitude)
        self._planes = [TangentPlane.at(vector) for vector in vectors.T]
        shape = source.longitude.size, source.mean_mfd.magnitude.size
        self._share = np.broadcast_to(source.share.reshape(shape[0], -1), shape)
        bounds = bounds_of(source, settings, Cap.around(vectors))
        self._epicentral_km, self.farthest_km, self.cap = bounds

    def exceedance(
        self, tables: Tables, sites: SiteGroup, others: Sequence[Self]
    ) -> ExceedanceRates:
        places_km, magnitudes = self._places_km(sites.vectors), self._source.mean_mfd.magnitude

        def rates(gmms: GmmBranches, mfds: Sequence[MFD] | None) -> Floats32:
            mfds = mfds or [self._source.mean_mfd]
            out = np.zeros((len(mfds), sites.size, tables.width), np.float32)
            for (into, mfd), (site_params, which, share) in product(
                zip(out, mfds, strict=True), sites.site_params
            ):
                here = places_km[:, which]
                for ruptures, offsets in self._seen(here, mfd.at(magnitudes)):
                    into[which] += share * poes_by_cell(
                        tables, gmms, site_params, ruptures, offsets, len(here[0]), self._settings
                    )
            return out

        return rates

    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        places_km, each_alone = self._places_km(vectors), np.eye(self._share.shape[1])
        for site, (row, alone) in product(range(vectors.shape[1]), enumerate(each_alone)):
            for rectangles, offsets in self._seen(places_km[:, [site]], alone):
                yield listed(site, row, rectangles, offsets, self._settings, names)

    def share_within(self, vector: Floats, radii_km: Floats) -> Floats:
        inside = np.hypot(*self._places_km(vector)[:, 0]) <= radii_km[:, None]
        return np.asarray(inside @ self._source.share_by_point)

    def _places_km(self, vectors: Floats) -> Floats:
        """East and north of each point, by site and point."""
        return np.stack([plane.project_km(vectors) for plane in self._planes], axis=-1)

    def _seen(self, places_km: Floats, rates: Floats) -> Iterator[tuple[Rectangles, Offsets]]:
        """Some ruptures at a time, weighted by the rates of their magnitudes; and the sites."""
        magnitudes = self._source.mean_mfd.magnitude
        for each, (point, share) in product(self._orientations, enumerate(self._share)):
            offsets, scale = (
                _offsets(places_km[..., point], each, self._epicentral_km),
                rates * share,
            )
            pairs = offsets.cell.size * len(each.placement.planes) * len(each.placement.depths)
            rows, most = np.flatnonzero(scale), _PAIRS_AT_ONCE // (pairs or 1) + 1
            for start in range(0, rows.size if pairs else 0, most):
                ruptures = Rectangles.of(each.placement, magnitudes[rows[start : start + most]])
                factor = scale[np.searchsorted(magnitudes, ruptures.magnitude)]
                yield replace(ruptures, weight=ruptures.weight * factor), offsets


def _offsets(places_km: Floats, each: Orientation, max_km: float) -> Offsets:
    """Of the sites within reach, each a cell, for every strike."""
    degrees, weight = np.array(each.strikes).T
    if each.mirrored and not each.placement.is_vertical:
        degrees, weight = np.append(degrees, degrees + 180), np.tile(weight / 2, 2)
    site = np.flatnonzero(np.hypot(*places_km) <= max_km)[:, None]
    (east, north), strike = places_km[:, site], np.radians(degrees)
    along = east * np.sin(strike) + north * np.cos(strike)
    across = east * np.cos(strike) - north * np.sin(strike)
    columns = np.broadcast_arrays(site, along, across, weight, _NO_GAP_KM)
    return Offsets(*(column.flatten() for column in columns))
