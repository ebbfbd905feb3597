"""Faults in a calculation."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from zonation.arrays import Floats
from zonation.hazard.accumulator import Accumulator, RuptureGeometry, branch_factors
from zonation.hazard.faults.large import LEAST_AREA_KM2, LargeGeometry
from zonation.hazard.faults.mesh import MeshGeometry
from zonation.hazard.faults.simple import SimpleGeometry
from zonation.hazard.ruptures import ExceedanceRates, PreparedSource, Ruptures
from zonation.hazard.settings import Settings
from zonation.hazard.sites import SiteGroup
from zonation.hazard.tables import Tables
from zonation.sources.model import Fault
from zonation.sources.rupture_sets import RuptureList
from zonation.sources.scaling import NshmShape
from zonation.sources.surfaces import FaultSurface, MeshSurface


class PreparedFault(PreparedSource):
    poolable = True

    def __init__(self, fault: Fault, settings: Settings, rake: float) -> None:
        self._mfd, self._rake = fault.mean_mfd, rake
        self._geometry = _geometry(fault, settings, rake)
        self.cap, self.farthest_km = self._geometry.bounds(settings.max_distance_km)

    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        for each in self._geometry.ruptures(tables, vectors, names - {"rake"}):
            each.columns["rake"] = np.full(each.site.size, self._rake, np.float32)
            yield each

    def exceedance(
        self, tables: Tables, sites: SiteGroup, others: Sequence[Self]
    ) -> ExceedanceRates:
        faults = [(each._geometry, each._mfd) for each in (self, *others)]
        accumulator = Accumulator(tables, sites, faults, self._rake)
        return lambda gmms, mfds: accumulator.rates(gmms, branch_factors(mfds, self._mfd))


def _geometry(fault: Fault, settings: Settings, rake: float) -> RuptureGeometry:
    surface = fault.surface
    if isinstance(surface, FaultSurface):
        is_large = fault.floating and fault.area_km2 > LEAST_AREA_KM2
        is_large &= not isinstance(fault.shape, NshmShape)
        return (LargeGeometry if is_large else SimpleGeometry)(fault, surface, settings)
    if isinstance(surface, MeshSurface) and (fault.floating or surface.kite_rows is None):
        return MeshGeometry(fault, surface, settings)
    from zonation.hazard.rupture_sets import ListGeometry

    listed = RuptureList.of_whole(surface, fault.mean_mfd, rake)
    return ListGeometry(listed, fault.mean_mfd, settings, {rake: rake})
