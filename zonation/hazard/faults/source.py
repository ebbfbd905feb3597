"""Faults in a calculation: the rates of their ruptures by site, magnitude and distance."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from zonation.arrays import Floats
from zonation.geo.sphere import EARTH_RADIUS_KM, Cap
from zonation.gmm.base import GMM
from zonation.gmm.context import FIELD_OF
from zonation.hazard.faults.distribution import Distribution
from zonation.hazard.faults.large import LEAST_AREA_KM2, LargeGeometry
from zonation.hazard.faults.listing import Geometry
from zonation.hazard.faults.mesh import MeshGeometry
from zonation.hazard.faults.simple import SimpleGeometry
from zonation.hazard.prepared import ExceedanceRates, PreparedSource, SiteRuptures
from zonation.hazard.settings import Settings
from zonation.hazard.sites import SiteGroup
from zonation.hazard.tables import Tables, needs_of
from zonation.sources.logic_tree import GmmBranch
from zonation.sources.model import Fault
from zonation.sources.surfaces import MeshSurface


class PreparedFault(PreparedSource):
    poolable = True

    def __init__(self, fault: Fault, settings: Settings, rake: float) -> None:
        self.mfd, self._rake = fault.mean_mfd, rake
        self.geometry = _geometry(fault, settings)
        cap = self.geometry.cap
        # A straight line to a deep point is a little shorter than the arc.
        arc_km = settings.max_distance_km * (1.01 + self.geometry.depth_km / EARTH_RADIUS_KM)
        self.cap = Cap(cap.centre, cap.radius_km + arc_km)
        # A model may measure to the middle of a rupture whose end is only just in range.
        self.reach_km = self.cap.radius_km + cap.radius_km + self.geometry.depth_km

    def distribution(
        self, tables: Tables, sites: SiteGroup, others: Sequence[Self]
    ) -> ExceedanceRates:
        faults = [(each.geometry, each.mfd) for each in (self, *others)]
        # Faults of one dip share cells, so they are taken one after another.
        faults.sort(key=lambda fault: fault[0].dip)
        magnitudes = np.unique(np.concatenate([mfd.magnitude for _, mfd in faults]))
        return Distribution(tables, sites, faults, magnitudes, self._rake).rates

    def ruptures(self, tables: Tables, vector: Floats, model: GMM) -> Iterator[SiteRuptures]:
        needs, leading = needs_of(((GmmBranch(model), 1.0),)), FIELD_OF[model.distance]
        for _, _, row, share, listed in self.geometry.listings(tables, vector, {leading, *needs}):
            for each in np.unique(row).tolist():
                at = row == each
                values = {name: column[at].astype(float) for name, column in listed.items()}
                fields = {name: values[name] for name in needs}
                fields |= {"distance_km": values[leading], "rake": np.array(self._rake)}
                yield SiteRuptures(each, share[at].astype(float), values["rrup_km"], fields)


def _geometry(fault: Fault, settings: Settings) -> Geometry:
    if isinstance(fault.surface, MeshSurface):
        return MeshGeometry(fault, fault.surface, settings)
    is_large = fault.floating and fault.area_km2 > LEAST_AREA_KM2
    return (LargeGeometry if is_large else SimpleGeometry)(fault, fault.surface, settings)
