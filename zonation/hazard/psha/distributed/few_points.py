"""A few points of fixed strike, whose ruptures are summed as they lie, with no mesh."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Self

import numpy as np

from zonation.arrays import Floats, Floats32
from zonation.geo.sphere import Cap, TangentPlane, unit_vectors
from zonation.hazard.psha.distributed import shaking
from zonation.hazard.psha.distributed.mesh import Offsets
from zonation.hazard.psha.distributed.orientations import Orientation, orientations
from zonation.hazard.psha.distributed.ruptures import Rectangles
from zonation.hazard.psha.distributed.source import PreparedDistributed
from zonation.hazard.psha.prepared import ExceedanceRates, PreparedSource, SiteRuptures
from zonation.hazard.psha.settings import Settings
from zonation.hazard.psha.sites import Sites
from zonation.hazard.psha.tables import Tables
from zonation.motion.model import Model
from zonation.sources.magnitudes import MagnitudeRates
from zonation.sources.model import Gridded
from zonation.sources.tree import Motions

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
        shape = source.longitude.size, source.mean_rates.magnitude.size
        self._share = np.broadcast_to(source.share.reshape(shape[0], -1), shape)
        reach = shaking.reach_of(source, settings, Cap.around(vectors))
        self._epicentral_km, self.reach_km, self.cap = reach

    def distribution(self, tables: Tables, sites: Sites, others: Sequence[Self]) -> ExceedanceRates:
        places_km, magnitudes = self._places_km(sites.vectors), self._source.mean_rates.magnitude

        def rates(motions: Motions, mfds: Sequence[MagnitudeRates] | None) -> Floats32:
            mfds = mfds or [self._source.mean_rates]
            out = np.zeros((len(mfds), sites.size, tables.levels.size), np.float32)
            for (into, mfd), (ground, which, share) in product(
                zip(out, mfds, strict=True), sites.ground
            ):
                here = places_km[:, which]
                for ruptures, offsets in self._seen(here, mfd.at(magnitudes)):
                    into[which] += share * shaking.chance_by_cell(
                        tables, motions, ground, ruptures, offsets, len(here[0]), self._settings
                    )
            return out

        return rates

    def ruptures(self, tables: Tables, vector: Floats, model: Model) -> Iterator[SiteRuptures]:
        places_km = self._places_km(vector)
        for row, alone in enumerate(np.eye(self._share.shape[1])):
            for ruptures, offsets in self._seen(places_km, alone):
                yield shaking.listed(row, ruptures, offsets, self._settings, model)

    def share_within(self, vector: Floats, radii_km: Floats) -> Floats:
        inside = np.hypot(*self._places_km(vector)[:, 0]) <= radii_km[:, None]
        return np.asarray(inside @ self._source.share_by_point)

    def _places_km(self, vectors: Floats) -> Floats:
        """East and north of each point, by site and point."""
        return np.stack([plane.project_km(vectors) for plane in self._planes], axis=-1)

    def _seen(self, places_km: Floats, rates: Floats) -> Iterator[tuple[Rectangles, Offsets]]:
        """Some ruptures at a time, weighted by the rates of their magnitudes; and the sites."""
        magnitudes = self._source.mean_rates.magnitude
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


def _offsets(places_km: Floats, each: Orientation, reach_km: float) -> Offsets:
    """Of the sites within reach, each a cell, for every strike."""
    degrees, weight = np.array(each.strikes).T
    if each.mirrored and not each.placement.is_vertical:
        degrees, weight = np.append(degrees, degrees + 180), np.tile(weight / 2, 2)
    site = np.flatnonzero(np.hypot(*places_km) <= reach_km)[:, None]
    (east, north), strike = places_km[:, site], np.radians(degrees)
    along = east * np.sin(strike) + north * np.cos(strike)
    across = east * np.cos(strike) - north * np.sin(strike)
    columns = np.broadcast_arrays(site, along, across, weight, _NO_GAP_KM)
    return Offsets(*(column.flatten() for column in columns))
