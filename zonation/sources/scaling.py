"""How large a rupture is for its magnitude."""

import csv
import math
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from zonation.arrays import Floats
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
