"""Earthquakes seen from sites: all that a ground-motion model may be told."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from zonation.arrays import Bools, Floats

Values = float | Floats

DISTANCE_FIELDS = frozenset({"rjb_km", "rhypo_km", "repi_km", "rx_km", "ry0_km", "azimuth"})
RUPTURE_FIELDS = frozenset({"rake", "depth_km", "top_km", "dip", "width_km", "strike"})
SITE_FIELDS = frozenset({"vs30", "z1_m", "z2p5_km", "vs30_measured", "backarc"})
FIELDS = DISTANCE_FIELDS | RUPTURE_FIELDS | SITE_FIELDS


class Distance(Enum):
    """The distance that a model is written in. With several, it is the first of these."""

    RUPTURE = "rupture"
    JOYNER_BOORE = "joyner_boore"
    HYPOCENTRAL = "hypocentral"
    EPICENTRAL = "epicentral"

    @property
    def uses_depth(self) -> bool:
        return self in (Distance.HYPOCENTRAL, Distance.RUPTURE)


# The names that OpenQuake gives them, which users know.
DISTANCE_KEYWORDS = {
    Distance.RUPTURE: "rrup",
    Distance.JOYNER_BOORE: "rjb",
    Distance.HYPOCENTRAL: "rhypo",
    Distance.EPICENTRAL: "repi",
}
# The field of `Context` that each leading distance goes by where it is not the leading one.
FIELD_OF = {distance: f"{keyword}_km" for distance, keyword in DISTANCE_KEYWORDS.items()}
KEYWORDS = {name: name.removesuffix("_km") for name in FIELDS} | {
    "depth_km": "hypo_depth",
    "top_km": "ztor",
    "z1_m": "z1pt0",
    "z2p5_km": "z2pt5",
    "vs30_measured": "vs30measured",
}


@dataclass(frozen=True)
class Context:
    """All the values broadcast against each other. NaN is a value that is not known."""

    magnitude: Floats
    distance_km: Floats  # the model's own distance; may be 0
    vs30: Values = 760.0  # m/s
    rake: Values | None = None  # degrees
    _: KW_ONLY
    rjb_km: Values = math.nan
    rhypo_km: Values = math.nan
    repi_km: Values = math.nan
    rx_km: Values = math.nan  # across the strike from the top edge; positive on the hanging wall
    ry0_km: Values = math.nan  # along the strike, beyond the nearer end
    azimuth: Values = math.nan  # of the site, in degrees clockwise from the strike
    depth_km: Values = math.nan  # of the hypocentre
    top_km: Values = math.nan
    dip: Values = math.nan
    width_km: Values = math.nan  # down the dip
    strike: Values = math.nan
    z1_m: Values = math.nan  # the depth at which shear waves reach 1 km/s
    z2p5_km: Values = math.nan  # and 2.5 km/s
    vs30_measured: bool | Bools = True
    backarc: bool | Bools = False
    # Further site values, by OpenQuake's names.
    others: Mapping[str, Values | str] = field(default_factory=dict)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        values = (*vars(self).values(), *self.others.values())
        return np.broadcast_shapes(*{each.shape for each in values if isinstance(each, np.ndarray)})


# The style of faulting that a rake stands for.


def signed_rake(rake: Values | None) -> Floats:
    """The same direction of slip, in degrees from -180 to 180. NaN where it is not known."""
    degrees = np.asarray(math.nan if rake is None else rake, dtype=float)
    return np.asarray(degrees - 360 * np.rint(degrees / 360))


def dip_slip(rake: Values | None, beyond: float = 30) -> tuple[Bools, Bools]:
    """Which are normal and which reverse: those more than `beyond` degrees from horizontal."""
    degrees = signed_rake(rake)
    return abs(degrees + 90) < 90 - beyond, abs(degrees - 90) < 90 - beyond


def by_mechanism(
    rake: Values | None, *, unknown: float, strike_slip: float, normal: float, reverse: float
) -> Floats:
    """Pick the value for each rake. Strike-slip is within 30 degrees of the horizontal."""
    degrees = signed_rake(rake)
    dipping = np.where(degrees > 0, reverse, normal)
    known = np.where(abs(abs(degrees) - 90) < 60, dipping, strike_slip)
    return np.where(np.isnan(degrees), unknown, known)
