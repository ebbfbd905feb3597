"""How large a rupture is for its magnitude."""

import csv
import math
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.errors import ZonationError, suggestion

# Relations between magnitude and rupture area, under OpenQuake's names.

_LINES = files("zonation.sources").joinpath("scaling.csv").read_text("utf-8").splitlines()
_ROWS = list(csv.DictReader(line for line in _LINES if not line.startswith("#")))
ALIASES = {"PeerMSR": "PEER", "PointMSR": "point"}

SCALINGS = (*dict.fromkeys(row["name"] for row in _ROWS), "point")


def scaling_named(name: str) -> str:
    """The member of `SCALINGS` that a source model means by this name."""
    if name not in SCALINGS and name not in ALIASES:
        hint = suggestion(name, [*SCALINGS, *ALIASES])
        raise ZonationError(f"the scaling relation '{name}' is not supported. {hint}")
    return ALIASES.get(name, name)


def area_lines(scaling: str, rake: float) -> list[tuple[float, float]]:
    """Intercepts and slopes: log10 of the area in km² is the least of intercept + slope M."""
    mechanism = "strike-slip"
    if 45 < abs(rake) < 135:
        mechanism = "reverse" if rake > 0 else "normal"
    return [
        (float(row["intercept"]), float(row["slope"]))
        for row in _ROWS
        if row["name"] == scaling and row["mechanism"] in ("", mechanism)
    ]


# How large a rupture is, for its magnitude.


@dataclass(frozen=True)
class RuptureShape:
    """A source's rule for the size of its ruptures, and the layer that holds them."""

    scaling: str = "WC1994"  # one of `SCALINGS`
    rake: float = 0.0
    top_km: float = 0.0
    bottom_km: float = 20.0
    aspect_ratio: float = 1.5
    area_sigma: float = 0.0  # of log10 area, cut at two sigmas; faults only

    def area_km2(self, magnitude: Floats) -> Floats:
        if self.scaling == "point":
            return np.zeros_like(magnitude)
        lines = area_lines(self.scaling, self.rake)
        return np.asarray(10 ** np.min([at + slope * magnitude for at, slope in lines], axis=0))

    def magnitude_of(self, area_km2: float) -> float:
        """The magnitude whose rupture has this area."""
        lines = area_lines("WC1994" if self.scaling == "point" else self.scaling, self.rake)
        return max((math.log10(area_km2) - at) / slope for at, slope in lines)

    def sides_km(
        self, area_km2: Floats, longest_km: float, widest_km: float | Floats
    ) -> tuple[Floats, Floats]:
        """Return the length and the width of ruptures.

        They keep the aspect ratio until one of them reaches its limit. After that, only the other
        grows.
        """
        width = np.maximum(np.sqrt(area_km2 / self.aspect_ratio), area_km2 / longest_km)
        width = np.minimum(width, widest_km)
        length = np.divide(area_km2, width, out=np.zeros_like(width), where=width > 0)
        return np.minimum(length, longest_km), width

    def area_factors(self) -> tuple[Floats, Floats]:
        """Multiples of the median area, and their probabilities."""
        if not self.area_sigma:
            return np.ones(1), np.ones(1)
        edges = np.linspace(-2, 2, 22)
        mass = np.diff([math.erf(edge / math.sqrt(2)) for edge in edges])
        return 10 ** (self.area_sigma * (edges[:-1] + edges[1:]) / 2), mass / mass.sum()


# The conventions of the USGS's program nshmp-haz, whose relations give a length and not an area.

# The log10 of the length in km is intercept + slope M. The last is the least aspect ratio.
_NSHM_LENGTHS = {
    # Wells & Coppersmith (1994), the length at the surface
    "NSHM_FAULT_WC94_LENGTH": (-3.22, 0.69, 1.0),
    "NSHM_POINT_WC94_LENGTH": (-3.22, 0.69, 1.5),
    # Geomatrix (1995); the ruptures have the whole width
    "NSHM_SUB_GEOMAT_LENGTH": (-4.94 / 1.39, 1 / 1.39, 1e-9),
}
# Somerville et al. (2001): the log10 of the area in km² is M less this.
_SOMERVILLE = 4.366
# The aspect ratio and the greatest width in km with which its mean distances are tabulated.
_SOMERVILLE_ASPECT, _SOMERVILLE_WIDTH_KM = 1.618, 20.0
# A floating rupture has one more top, 2 km deeper, for each of these that it does not exceed.
_STEP_MAGNITUDES, _STEP_KM, _BURIED_KM = np.array([7.0, 6.75, 6.5]), 2.0, 1.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True, kw_only=True)
class NshmShape(RuptureShape):
    """Ruptures as nshmp-haz makes them. The `depths` of a grid are those of their tops.

    `scaling` serves only a scenario, whose rupture is not one of the model's.
    """

    relation: str
    steps_down: bool = False  # on a fault; otherwise a floating rupture has the whole width
    is_averaged: bool = False  # of a grid: its distances are the means over every strike
    bin_km: float = 0.0  # an epicentre is taken at the middle of a bin of distance this wide

    def sides_of(self, magnitude: Floats, widest_km: float | Floats) -> tuple[Floats, Floats]:
        """Return the length and the width in km."""
        if self.relation not in _NSHM_LENGTHS:
            area_km2 = 10 ** (magnitude - _SOMERVILLE)
            width_km = np.minimum(np.sqrt(area_km2), widest_km)
            return area_km2 / width_km, width_km
        intercept, slope, aspect_ratio = _NSHM_LENGTHS[self.relation]
        length_km = 10 ** (intercept + slope * magnitude)
        return length_km, np.minimum(length_km / aspect_ratio, widest_km)

    def tops_km(self, magnitude: Floats) -> tuple[Ints, Floats]:
        """For each depth at which a rupture floats: its magnitude's index, and that depth."""
        steps = np.less_equal.outer(magnitude, _STEP_MAGNITUDES).sum(axis=1)
        steps *= self.steps_down and self.top_km <= _BURIED_KM
        below_km = _STEP_KM * np.arange(_STEP_MAGNITUDES.size + 1)
        fits = (below_km <= _STEP_KM * steps[:, None]) & (self.top_km + below_km < self.bottom_km)
        which, step = np.nonzero(fits)
        return which, self.top_km + below_km[step]

    def mean_rjb_km(self, magnitude: Floats, epicentral_km: Floats) -> Floats:
        """The mean distance to a line through the epicentre, as nshmp-haz's tables have it.

        They begin at M 6, in steps of 0.1, and are read at the whole km below the distance.
        """
        if self.bin_km:
            epicentral_km = self.bin_km * (epicentral_km // self.bin_km + 0.5)
        tabulated = 6.05 + 0.1 * np.clip(np.floor((magnitude - 6.05) / 0.1 + 0.5), 0, 25)
        if self.relation in _NSHM_LENGTHS:
            half_km = self.sides_of(tabulated, np.inf)[0] / 2
        else:
            area_km2 = 10 ** (tabulated - _SOMERVILLE)
            long_km = np.sqrt(_SOMERVILLE_ASPECT * area_km2)
            half_km = np.maximum(long_km, area_km2 / _SOMERVILLE_WIDTH_KM) / 2
        km = np.floor(epicentral_km)
        # Within this angle of the strike, the end of the line is its nearest point.
        end = np.arccos(half_km / np.maximum(km, half_km))
        mean_km = km * np.cos(end)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            squared = km**2 + half_km**2 - 2 * km * half_km * np.cos(end * (node + 1) / 2)
            mean_km += end / 2 * weight * np.sqrt(squared)
        return np.where(magnitude < 6, epicentral_km, mean_km * 2 / np.pi)
