"""The rectangles that rupture about an epicentre, and their distances from a site.

A site is given by its offset from the epicentre: along the strike, and across it towards the dip.
"""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Floats
from zonation.geo.sphere import EARTH_RADIUS_KM
from zonation.sources.model import Depths
from zonation.sources.planes import NodalPlane
from zonation.sources.ruptures import RuptureShape

# Above this depth the earth is taken as flat, which lengthens a distance by under 0.3%.
_FLAT_ABOVE_KM = 35.0
# Models divide by the width, so a point has this one.
_LEAST_WIDTH_KM = 0.01


@dataclass(frozen=True)
class Placement:
    """All that settles the ruptures of a magnitude but their strikes. Sources may share one."""

    shape: RuptureShape
    depths: Depths
    planes: tuple[NodalPlane, ...]
    centred_hypocentres: bool

    @property
    def is_vertical(self) -> bool:
        return all(plane.dip == 90 for plane in self.planes)


@dataclass(frozen=True)
class Rectangles:
    """Ruptures: an entry for each magnitude, plane and depth."""

    magnitude: Floats
    weight: Floats
    rake: Floats
    dip: Floats
    length_km: Floats
    width_km: Floats
    top_km: Floats
    top_across_km: Floats  # the offset of the top edge from the epicentre
    depth_km: Floats  # of the hypocentre
    hypocentre_across_km: Floats

    @classmethod
    def of(cls, placement: Placement, magnitudes: ArrayLike) -> Self:
        """Centred on the hypocentre, and then slid along the dip until they are in the layer."""
        shape, planes, magnitudes = placement.shape, placement.planes, np.atleast_1d(magnitudes)
        area = np.array([replace(shape, rake=p.rake).area_km2(magnitudes) for p in planes])[:, None]
        of_planes = np.array([(p.weight, p.rake, p.dip) for p in planes], float).T[..., None, None]
        of_depths = np.array(placement.depths, float).T[..., None]
        every = np.broadcast_arrays(magnitudes, area, *of_planes, *of_depths)
        magnitude, area, weight, rake, dip, depth, chance = (each.flatten() for each in every)
        sine, cosine, none = np.sin(np.radians(dip)), np.cos(np.radians(dip)), np.zeros(dip.size)
        first = magnitude, weight * chance, rake, dip
        if shape.scaling == "point":
            return cls(*first, none, none, depth, none, depth, none)
        length, width = shape.sides_km(area, np.inf, (shape.bottom_km - shape.top_km) / sine)
        height = width * sine
        top = np.minimum(np.maximum(depth - height / 2, shape.top_km), shape.bottom_km - height)
        across = (top - np.clip(depth, top, top + height)) * cosine / sine
        middle = top + height / 2, across + width * cosine / 2
        hypocentre = middle if placement.centred_hypocentres else (depth, none)
        return cls(*first, length, width, top, across, *hypocentre)

    @property
    def extent_km(self) -> float:
        """How far from the epicentre any of them reaches, seen from above."""
        foot_km = self.top_across_km + self.width_km * np.cos(np.radians(self.dip))
        return float(np.hypot(self.length_km / 2, np.maximum(-self.top_across_km, foot_km)).max())

    def values(self, names: Container[str]) -> dict[str, Floats]:
        """Those that are named, as `Scenario` names them."""
        every = {
            "rake": self.rake,
            "dip": self.dip,
            "top_km": self.top_km,
            "depth_km": self.depth_km,
            "width_km": np.maximum(self.width_km, _LEAST_WIDTH_KM),
        }
        return {name: each for name, each in every.items() if name in names}

    def distances(
        self, along_km: Floats, across_km: Floats, names: Container[str]
    ) -> dict[str, Floats]:
        """By site and rupture: the rupture distance, and the others that are named."""
        along, across, dip = along_km[:, None], across_km[:, None], np.radians(self.dip)
        cosine, sine = np.cos(dip), np.sin(dip)
        rx, ry0 = across - self.top_across_km, np.maximum(np.abs(along) - self.length_km / 2, 0)
        # At depth, places a given arc apart are closer together than they are at the surface.
        deep = self.top_km + self.width_km * sine / 2 > _FLAT_ABOVE_KM
        down = np.clip(rx * cosine - self.top_km * sine, 0, self.width_km)
        depth = self.top_km + down * sine
        aside = (ry0**2 + (rx - down * cosine) ** 2) * (1 - depth * (deep / EARTH_RADIUS_KM))
        found = {"rrup_km": np.sqrt(aside + depth**2), "rx_km": rx, "ry0_km": ry0}
        if "rjb_km" in names:
            found["rjb_km"] = np.sqrt(ry0**2 + (rx - np.clip(rx, 0, self.width_km * cosine)) ** 2)
        beside = across - self.hypocentre_across_km
        if "repi_km" in names:
            found["repi_km"] = np.sqrt(along**2 + beside**2)
        if "rhypo_km" in names:
            found["rhypo_km"] = np.sqrt(along**2 + beside**2 + self.depth_km**2)
        if "azimuth" in names:
            found["azimuth"] = np.degrees(np.arctan2(beside, along)) % 360
        return found
