"""The methods that a fit can use, and the sources that share the earthquakes."""

from dataclasses import dataclass
from typing import Literal

import shapely

from zonation.sources.model import Fault, Zone

# Earthquakes deeper than this have hardly ever done damage.
DAMAGING_DEPTH_KM = 300.0

Estimator = Literal["weichert", "aki-utsu", "fixed-slope", "corrected-counts"]
MmaxMethod = Literal["extended", "non-extended", "active", "gumbel"]
Distribution = Literal["exponential", "characteristic"]
SmoothingMethod = Literal["adaptive", "fixed", "zoneless", "none"]
# Rows of a magnitude, and the year from which it is complete.
Table = list[tuple[float, float]]
# Maximum magnitudes, rising, each with its weight.
MaxMagnitudes = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Constraints:
    """What is known of a source beforehand, and holds whatever the catalogue shows."""

    min_mag: float
    b: float | None
    max_mag: MaxMagnitudes | MmaxMethod | None
    p_active: float
    distribution: Distribution = "exponential"


@dataclass(frozen=True, eq=False)
class Target:
    """A source that takes a share of the earthquakes."""

    source: Zone | Fault  # without branches, if they are to be fitted
    geometry: shapely.Geometry  # its outline or its trace
    place: str  # how an error names it
    constraints: Constraints | None  # None: it has rates of its own
