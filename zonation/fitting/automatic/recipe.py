"""The automatic model's constants. docs/methods/automatic.md gives the reason for each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from zonation.errors import ZonationError
from zonation.gmm.base import Regime
from zonation.sources.regimes import DepthLimits


@dataclass(frozen=True)
class RegimeChoices:
    """The settings of one regime. A setting that is None is estimated from its earthquakes."""

    completeness: list[tuple[float, float]] | None = None
    fit_from: float | None = None  # the least magnitude that a and b are fitted to
    max_mag: float | None = None
    depths: list[float] | None = None  # km
    bandwidths: tuple[float, float] | None = None  # km: for all main shocks, and the larger ones


@dataclass(frozen=True)
class Recipe:
    margin_km: float | None = None  # the earthquakes this far beyond the map are fitted too
    min_years: float = 10.0
    limits: DepthLimits = field(default_factory=DepthLimits)
    min_mag: float = 4.5
    wide_share: float = 0.2
    wide_bandwidth_km: float = 300.0
    floor_rate: float = 0.001  # a year from magnitude 6, in a million km²
    keep_large: bool = True
    spacing: float | None = None  # degrees
    regimes: Mapping[Regime, RegimeChoices] = field(default_factory=dict)


class ShortRecordError(ZonationError):
    """The catalogue is too short or too patchy to support a map."""


@dataclass(frozen=True)
class RegimeTraits:
    """The properties that are taken from the same tectonic regime worldwide."""

    max_mag_range: tuple[float, float]
    scaling: str
    dip: float
    rake: float
    layer_km: tuple[float, float]  # that holds the ruptures; a slab's lies about each depth


TRAITS = {
    Regime.ACTIVE: RegimeTraits((7.5, 8.5), "WC1994", 90, 0, (0, 20)),
    Regime.STABLE: RegimeTraits((7.2, 8.0), "WC1994", 90, 0, (0, 20)),
    Regime.INTERFACE: RegimeTraits((8.5, 9.3), "StrasserInterface", 12, 90, (5, 50)),
    Regime.SLAB: RegimeTraits((7.5, 8.3), "StrasserIntraslab", 60, -90, (-15, 15)),
}
# The margins that are tried, until one holds enough earthquakes.
MARGINS_KM = (500.0, 750.0, 1000.0, 1500.0)
# The prior on b.
USUAL_B, USUAL_B_SIGMA = 0.9, 0.1
