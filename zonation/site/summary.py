"""All that is found at one site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from zonation.site.design_basis import DesignBasis
from zonation.site.felt import SiteHistory
from zonation.site.hazard import SiteHazard
from zonation.site.response import SiteResponse
from zonation.site.results import CodeValues
from zonation.site.time_histories import TimeHistories

if TYPE_CHECKING:
    from zonation.fitting.model import ModelFit

# Of the sections, by their fields in the results.
TITLES = {
    "history": "History",
    "hazard": "Probabilistic hazard",
    "design_basis": "Design basis",
    "site_response": "Site response",
    "time_histories": "Time histories",
}


@dataclass(frozen=True)
class SiteVerdict:
    """How far to trust the results: the study's verdict, and what holds for this place alone."""

    standing: str
    line: str
    history_line: str
    failed_tests: Sequence[str]
    cautions: Sequence[str]
    beyond_reach: bool  # of every source
    warnings: Sequence[str] = field(repr=False)  # those of the log that say the same


@dataclass(frozen=True)
class SiteResults:
    title: str
    longitude: float
    latitude: float
    values: Mapping[str, float]  # by raster: what a cell centred on the site would hold
    history: SiteHistory | None
    hazard: SiteHazard | None
    design_basis: DesignBasis | None
    site_response: SiteResponse | None
    time_histories: TimeHistories | None
    left_out: Mapping[str, str]  # the reason for each section that is None
    warnings: Sequence[str]
    notes: Sequence[str]
    verdict: SiteVerdict
    fits: Sequence[RateFit]
    building_code: CodeValues | None = None  # if the study has [design]


# The earthquakes to which the rates of a study's sources were fitted.


@dataclass(frozen=True)
class RateFit:
    source: str
    b: float
    earthquakes: float  # one that several sources share counts in part
    min_magnitude: float  # Mw
    first_year: int  # of those earthquakes
    last_year: int
    area: str
    declustered: bool


def rate_fits(fitted: ModelFit | None) -> list[RateFit]:
    if not fitted:
        return []
    settings, found = fitted.settings, []
    for fit in fitted.fits:
        area, is_regime = "Within the zone", any(fit is each.fit for each in fitted.regimes)
        if is_regime or fit.catchment is settings.background:
            area = f"Within {settings.margin_km or 0:g} km of the map"
            area += ", in this tectonic regime" * is_regime
        elif fit.catchment in settings.faults:
            area = "Near the fault"
        years = fit.catalogue.events.year[fit.counts.weight > 0]
        found.append(
            RateFit(
                fit.name,
                fit.recurrence.b,
                fit.recurrence.events,
                round(fit.counts.min_mag + 0.01, 1),
                int(years.min()),
                int(years.max()),
                area,
                not is_regime and settings.decluster != "none",
            )
        )
    return found
