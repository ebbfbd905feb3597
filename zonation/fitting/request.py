"""All that a fit of sources to a catalogue is asked to do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zonation.catalogue.magnitudes import Rule
from zonation.fitting.settings import Estimator, MmaxMethod, SmoothingMethod, Table, Target
from zonation.geo.grid import Grid


@dataclass(frozen=True)
class MagnitudeSettings:
    rules: tuple[Rule, ...]
    columns: Mapping[str, str]  # headings of further measures of size, with their scales
    scale: str  # of the magnitudes that state none
    for_rates: bool


@dataclass(frozen=True)
class CompletenessRegion:
    """An area of one completeness, which is estimated unless a table or probabilities are given."""

    area: shapely.Geometry | None  # None: all that the other regions leave
    table: Table | None = None
    detection: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None  # magnitudes, years, chances

    def until(self, year: float) -> Self:
        if self.detection is None:
            # A region that is complete only later counts nothing.
            return replace(self, table=rows_until(self.table, year) or [(9.9, year - 1)])
        magnitudes, years, chances = map(np.asarray, self.detection)
        begun = years[:-1] < year
        edges = np.append(years[:-1][begun], min(year, years[-1]))
        return replace(self, detection=(magnitudes, edges, chances[:, begun]))


def rows_until(table: Table | None, year: float) -> Table | None:
    """The rows of a completeness table that start before the year."""
    return [row for row in table or () if row[1] < year] or None


@dataclass(frozen=True)
class CatalogueSettings:
    decluster: str
    max_depth_km: float
    end_year: float | None
    regions: tuple[CompletenessRegion, ...]  # the first has no area

    def until(self, year: float) -> Self:
        return replace(
            self, end_year=year, regions=tuple(each.until(year) for each in self.regions)
        )


@dataclass(frozen=True)
class RecurrenceSettings:
    estimator: Estimator
    b: float | None  # the prior's mean
    b_sigma: float
    mmax_method: MmaxMethod
    points: int  # branches for each of a and b
    bin_width: float


@dataclass(frozen=True)
class Smoothing:
    method: SmoothingMethod
    bandwidth_km: float | None
    spacing: float | None


@dataclass(frozen=True)
class FitRequest:
    faults: tuple[Target, ...]
    zones: tuple[Target, ...]
    background: Target | None  # takes the earthquakes of the area that lie in no zone
    source_models: Mapping[str, float]
    grid: Grid  # of the map
    area: Grid  # where earthquakes can shake the map
    magnitudes: MagnitudeSettings
    catalogue: CatalogueSettings
    recurrence: RecurrenceSettings
    smoothing: Smoothing | None
