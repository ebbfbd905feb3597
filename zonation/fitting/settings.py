"""What a fit of sources to a catalogue is asked to do. The defaults are the automatic model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zonation.catalogue.magnitudes import Rule
from zonation.errors import ZonationError
from zonation.gmm.base import Regime
from zonation.sources.mfd import BIN_WIDTH
from zonation.sources.model import Fault, Zone
from zonation.sources.regimes import DepthLimits

# Earthquakes deeper than this have hardly ever done damage.
DAMAGING_DEPTH_KM = 300.0
# The margins round the map that are tried, until one holds enough earthquakes.
MARGINS_KM = (500.0, 750.0, 1000.0, 1500.0)

Estimator = Literal["weichert", "aki-utsu", "fixed-slope", "corrected-counts"]
MmaxMethod = Literal["extended", "non-extended", "active", "gumbel"]
Distribution = Literal["exponential", "characteristic"]
SmoothingMethod = Literal["adaptive", "fixed", "zoneless", "none"]
# Rows of a magnitude, and the year from which it is complete.
CompletenessTable = list[tuple[float, float]]
# Maximum magnitudes, rising, each with its weight.
MaxMagnitudes = tuple[tuple[float, float], ...]


class ShortRecordError(ZonationError):
    """The catalogue is too short or too patchy to support a map."""


@dataclass(frozen=True)
class Constraints:
    """What is known of a source beforehand, and holds whatever the catalogue shows."""

    min_mag: float
    b: float | None
    max_mag: MaxMagnitudes | MmaxMethod | None
    p_active: float
    distribution: Distribution = "exponential"


@dataclass(frozen=True, eq=False)
class Catchment:
    """A zone or a fault, with the ground whose earthquakes it takes."""

    source: Zone | Fault  # without branches, if they are to be fitted
    geometry: shapely.Geometry  # its outline or its trace
    place: str  # how an error names it
    constraints: Constraints | None  # None: it has rates of its own


@dataclass(frozen=True)
class CompletenessRegion:
    """An area of one completeness, which is estimated unless a table or probabilities are given."""

    area: shapely.Geometry | None = None  # None: all that the other regions leave
    table: CompletenessTable | None = None
    detection: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None  # magnitudes, years, chances

    def until(self, year: float) -> Self:
        if self.detection is None:
            # A region that is complete only later counts nothing.
            return replace(self, table=_rows_until(self.table, year) or [(9.9, year - 1)])
        magnitudes, years, chances = map(np.asarray, self.detection)
        begun = years[:-1] < year
        edges = np.append(years[:-1][begun], min(year, years[-1]))
        return replace(self, detection=(magnitudes, edges, chances[:, begun]))


@dataclass(frozen=True)
class RegimeSettings:
    """The settings of one tectonic regime. Any that is None is estimated from its earthquakes."""

    completeness: CompletenessTable | None = None
    fit_from: float | None = None  # the least magnitude that a and b are fitted to
    max_mag: float | None = None
    depths: list[float] | None = None  # km
    bandwidths: tuple[float, float] | None = None  # km: for all main shocks, and the larger ones


@dataclass(frozen=True)
class FitSettings:
    """Every setting of a fit. docs/methods/automatic.md gives the reason for each default.

    The fit chooses what is None, and returns the settings with its choices in them.
    """

    # Moment magnitude. These relations hold wherever their scales are used; no local scale's does.
    relations: tuple[str, ...] = ("AMEC2011MN", "Johnston1996", "Scordilis2006")
    rules: tuple[Rule, ...] = ()  # tried before the relations
    columns: Mapping[str, str] = field(default_factory=dict)  # further measures, with their scales
    scale: str = ""  # of the magnitudes that state none
    correct_rates: bool = True

    # The earthquakes that count.
    margin_km: float | None = None  # beyond the map
    max_depth_km: float = DAMAGING_DEPTH_KM
    decluster: str | None = None
    end_year: float | None = None
    regions: tuple[CompletenessRegion, ...] = (CompletenessRegion(),)  # the first has no area
    min_years: float = 10.0

    # The sources that share them. The earthquakes that the faults and the zones leave go to the
    # tectonic regimes, or else to one background source, if there is one.
    faults: tuple[Catchment, ...] = ()
    zones: tuple[Catchment, ...] = ()
    source_models: Mapping[str, float] = field(default_factory=dict)  # the weight of each
    by_regime: bool = True
    background: Catchment | None = None

    # Rates.
    estimator: Estimator = "weichert"
    b: float | None = 0.9  # the prior's mean; None: no prior
    b_sigma: float = 0.1
    mmax_method: MmaxMethod = "active"  # of the catchments that have no Mmax
    points: int = 3  # branches for each of a and b
    bin_width: float = BIN_WIDTH

    # Places.
    smoothing: SmoothingMethod = "adaptive"
    bandwidth_km: float | None = None
    spacing: float | None = None  # of the sources' cells, in degrees

    # The sources of the tectonic regimes.
    depth_limits: DepthLimits = field(default_factory=DepthLimits)
    min_mag: float = 4.5
    finite_ruptures: bool = True
    wide_share: float = 0.2
    wide_bandwidth_km: float = 300.0
    floor_rate: float = 0.001  # a year from magnitude 6, in a million km²
    keep_large: bool = True
    regimes: Mapping[Regime, RegimeSettings] = field(default_factory=dict)

    def until(self, year: float) -> Self:
        """The settings for a fit to the years before this one, with the same completeness."""
        regions = tuple(each.until(year) for each in self.regions)
        regimes = {
            regime: RegimeSettings(_rows_until(each.completeness, year), depths=each.depths)
            for regime, each in self.regimes.items()
        }
        return replace(self, end_year=year, regions=regions, regimes=regimes, min_years=0)


def _rows_until(table: CompletenessTable | None, year: float) -> CompletenessTable | None:
    return [row for row in table or () if row[1] < year] or None
