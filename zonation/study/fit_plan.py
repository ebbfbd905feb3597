"""Decides whether a study's catalogue gives rates, and turns its sections into a request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import shapely

from zonation.catalogue.magnitudes import RELATIONS, Rule
from zonation.errors import ZonationError, blamed, suggestion
from zonation.fitting.request import (
    CatalogueSettings,
    CompletenessRegion,
    FitRequest,
    MagnitudeSettings,
    RecurrenceSettings,
    Smoothing,
)
from zonation.fitting.settings import MmaxMethod, Target
from zonation.geo.grid import Grid
from zonation.io.layers.branches import constraints_of
from zonation.io.layers.sources import epicentral_traits
from zonation.io.layers.vocabulary import Attributes
from zonation.log import Log
from zonation.sources.model import Zone
from zonation.study.choices import is_eastern
from zonation.study.fitting import (
    CompleteSection,
    MagnitudesSection,
    RecurrenceSection,
    RegionSection,
    SmoothingSection,
)
from zonation.study.inputs import Inputs
from zonation.study.schema import HazardSection, Study

if TYPE_CHECKING:
    from zonation.fitting.model import ModelFit

_WORLDWIDE = ["Scordilis2006"]
_EASTERN = ["AMEC2011", "Johnston1996", *_WORLDWIDE]


@dataclass(frozen=True)
class FitPlan:
    magnitudes: MagnitudesSection
    recurrence: RecurrenceSection
    smoothing: SmoothingSection | None
    mmax_method: MmaxMethod

    def request(self, hazard: HazardSection, targets: Sequence[Target], grid: Grid) -> FitRequest:
        section, smoothing = self.recurrence, self.smoothing
        area = grid.widened(hazard.greatest_distance)
        zones = tuple(each for each in targets if isinstance(each.source, Zone))
        smoothed, background = None, None
        if smoothing and smoothing.method != "none":
            smoothed = Smoothing(smoothing.method, smoothing.bandwidth, smoothing.spacing)
            background = _background(smoothing, hazard, area) if smoothing.outside else None
        return FitRequest(
            faults=tuple(each for each in targets if each not in zones),
            zones=zones,
            background=background,
            source_models=hazard.source_models or {},
            grid=grid,
            area=area,
            magnitudes=magnitude_settings(self.magnitudes),
            catalogue=catalogue_settings(section, zones),
            recurrence=recurrence_settings(section, self.mmax_method, hazard.bin_width),
            smoothing=smoothed,
        )

    def sections_after(self, fit: ModelFit) -> dict[str, Any]:
        """Return the study's sections, with everything that the fit estimated written into them."""
        smoothing = self.smoothing
        recurrence = with_estimates(self.recurrence, fit.catalogue.settings)
        recurrence = recurrence.model_copy(update={"mmax_method": self.mmax_method})
        if smoothing and fit.smoother:
            picked = {"bandwidth": fit.smoother.bandwidth_km, "spacing": fit.smoother.spacing}
            smoothing = smoothing.model_copy(update=picked)
        return {"magnitudes": self.magnitudes, "recurrence": recurrence, "smoothing": smoothing}


def magnitude_settings(section: MagnitudesSection) -> MagnitudeSettings:
    rules = [
        Rule(
            f"your rule {number} for {rule.scale}",
            rule.scale,
            tuple(rule.coefficients),
            **rule.model_dump(include={"sigma", "years", "values"}, exclude_none=True),
        )
        for number, rule in enumerate(section.rules, 1)
    ]
    rules += [rule for name in section.relations or () for rule in RELATIONS[name]]
    return MagnitudeSettings(
        tuple(rules), section.columns, section.scale or "", section.correct_rates
    )


def recurrence_settings(
    section: RecurrenceSection, mmax: MmaxMethod, bin_width: float
) -> RecurrenceSettings:
    return RecurrenceSettings(
        section.method, section.b, section.b_sigma, mmax, section.points, bin_width
    )


def catalogue_settings(section: RecurrenceSection, zones: Sequence[Target]) -> CatalogueSettings:
    regions = [_region(section, None), *(_region(r, _area(r, zones)) for r in section.regions)]
    return CatalogueSettings(section.decluster, section.max_depth, section.end, tuple(regions))


def with_estimates(section: RecurrenceSection, used: CatalogueSettings) -> RecurrenceSection:
    regions = [
        given.model_copy(update={"completeness": region.table})
        for given, region in zip(section.regions, used.regions[1:], strict=True)
    ]
    update = {"completeness": used.regions[0].table, "regions": regions, "end": used.end_year}
    return section.model_copy(update=update | {"decluster": used.decluster})


def smooths_by_default(study: Study, inputs: Inputs) -> bool:
    """Whether to smooth the catalogue. Zones, grids and whole models stand for it already."""
    return not (inputs.features("zones") or inputs.features("gridded") or inputs.models)


def plan_fit(
    study: Study, inputs: Inputs, targets: Sequence[Target], grid: Grid, log: Log
) -> FitPlan | None:
    """Plan the fit of rates to the catalogue, or return None if the layers give every rate."""
    zones, smoothing = inputs.features("zones"), study.smoothing
    if smoothing is None and smooths_by_default(study, inputs):
        smoothing = SmoothingSection()
        if inputs.features("faults"):
            log.note(
                "The smoothed catalogue is added to the faults, so large earthquakes may count "
                'twice. Under [smoothing], lower max_mag in `defaults`, or write method = "none" '
                "to leave the catalogue out."
            )
    if zones and smoothing and smoothing.outside and smoothing.method == "none":
        log.warn(
            '[smoothing] outside = true is not used, because the method is "none". The earthquakes '
            "outside the zones add no hazard. Choose another method to include them."
        )
    if not ((smoothing and smoothing.method != "none") or any(t.constraints for t in targets)):
        for name in ("magnitudes", "recurrence"):
            if getattr(study, name):
                log.warn(f"[{name}] is not used: every source has its own rates.")
        return None
    if smoothing and smoothing.method == "zoneless" and targets:
        raise ZonationError(
            "[smoothing]: the zoneless method cannot be used with zones, or with faults whose "
            "rates are to be fitted"
        )
    if smoothing and smoothing.outside is None:
        smoothing = smoothing.model_copy(update={"outside": not zones})
    eastern, magnitudes = is_eastern(grid), study.magnitudes or MagnitudesSection()
    if magnitudes.relations is None:
        magnitudes = magnitudes.model_copy(
            update={"relations": _EASTERN if eastern else _WORLDWIDE}
        )
    recurrence = study.recurrence or RecurrenceSection()
    if recurrence.b and recurrence.method == "aki-utsu":
        log.warn('[recurrence] b is not used, because the method "aki-utsu" takes no prior.')
    mmax_method = recurrence.mmax_method or ("extended" if eastern else "active")
    if recurrence.mmax_method is None:
        log.note(
            "[recurrence] mmax_method is not set, so maximum magnitudes are estimated by the "
            f'method "{mmax_method}".'
        )
    return FitPlan(magnitudes, recurrence, smoothing, mmax_method)


def _background(section: SmoothingSection, hazard: HazardSection, area: Grid) -> Target:
    attributes, outline = Attributes({}, section.defaults), shapely.box(*area.bounds)
    with blamed("[smoothing]"):
        traits = epicentral_traits(attributes, hazard.rules)
        zone = Zone(name="Smoothed seismicity", outline=outline, branches=(), **traits)
        return Target(zone, outline, "[smoothing]", constraints_of(attributes))


def _region(section: CompleteSection, area: shapely.Geometry | None) -> CompletenessRegion:
    table = section.detection
    detection = (table.magnitudes, table.years, table.probabilities) if table else None
    return CompletenessRegion(area, section.completeness, detection)


def _area(region: RegionSection, zones: Sequence[Target]) -> shapely.Geometry:
    if region.bounds:
        west, south, east, north = region.bounds
        return shapely.box(west, south, east if east > west else east + 360, north)
    names = [zone.source.name for zone in zones]
    for name in set(region.zones).difference(names):
        raise ZonationError(
            f"[recurrence] regions: no zone is named '{name}'. {suggestion(name, names)}"
        )
    return shapely.union_all([zone.geometry for zone in zones if zone.source.name in region.zones])
