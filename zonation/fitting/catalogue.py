"""Prepares a catalogue for fitting rates: moment magnitudes, declustering and completeness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats, Ints, Texts
from zonation.catalogue.completeness import Completeness, early_start_warning
from zonation.catalogue.completeness_search import estimate_completeness
from zonation.catalogue.declustering import decluster
from zonation.catalogue.events import NO_MAGNITUDE, Catalogue, observed_years
from zonation.catalogue.magnitudes import scale_name, to_moment_magnitude
from zonation.catalogue.recurrence import MagnitudeCounts, count_events
from zonation.errors import ZonationError, blamed, joined, plural, tallied
from zonation.fitting.request import CatalogueSettings, CompletenessRegion, MagnitudeSettings
from zonation.fitting.settings import DAMAGING_DEPTH_KM, Table
from zonation.geo.shapes import covers
from zonation.notes import Kind, Note

# Bins start half a step of rounding below the magnitude that names them.
HALF_STEP = 0.05
_LOCAL_SCALES = ("ML", "Md", "Mc", "MN", "mbLg")
# A warning comes when this share of the largest earthquakes has a local magnitude.
_LOCAL_SHARE, _LARGEST_EVENTS = 0.1, 200


@dataclass(frozen=True)
class RateCatalogue:
    """Every record, in the catalogue's order. Those that rates do not rest on are excluded."""

    events: Catalogue
    cluster: Ints
    settings: CatalogueSettings  # with the end year and the tables that were estimated
    completeness: Sequence[Completeness]  # of each region
    region: Ints  # of each record
    period: tuple[float, float]  # when recording began and ended
    dependent: Bools  # the foreshocks and aftershocks that would otherwise be usable
    notes: tuple[Note, ...]
    min_mag: float = -math.inf  # smaller earthquakes are not counted, even where they are complete

    def counts(self, weights: Floats | None = None, max_mag: float = 0.0) -> MagnitudeCounts:
        """The complete events of a source, in bins up to `max_mag` or else past the largest."""
        weights = np.ones(len(self.events)) if weights is None else weights
        largest = self.events.magnitude[self.events.is_usable & (weights > 0)].max(initial=0)
        top = max(max_mag, largest + 0.05, max(each.edges[0] for each in self.completeness) + 0.5)
        top = max(top, self.min_mag + 0.5)
        counts = count_events(
            self.events, self.completeness, top, region=self.region, weights=weights
        )
        return counts.above(self.min_mag - HALF_STEP)

    def why_not_counted(self) -> Texts:
        """Return the reason why each record is not counted, or "" if it is counted."""
        return self.events.excluding(self.counts().weight == 0, "below completeness").excluded

    def only(self, which: Bools) -> Self:
        events = self.events.excluding(~which, "in another regime")
        return replace(self, events=events, dependent=self.dependent & which)

    def with_dependent_events(self) -> Self:
        excluded = np.where(self.dependent, "", self.events.excluded)
        return replace(self, events=replace(self.events, excluded=excluded))


def records_until(records: Catalogue, year: float) -> Catalogue:
    return records.excluding(records.decimal_years() >= year, "later")


def in_moment_magnitude(
    catalogue: Catalogue, settings: MagnitudeSettings
) -> tuple[Catalogue, list[Note]]:
    rules, columns, for_rates = settings.rules, settings.columns, settings.for_rates
    stated = np.where(catalogue.magnitude_type == "", settings.scale, catalogue.magnitude_type)
    # A record without a magnitude may still have an intensity, or a magnitude in another column.
    excluded = np.where(
        (catalogue.excluded == NO_MAGNITUDE) & bool(columns), "", catalogue.excluded
    )
    catalogue = replace(catalogue, magnitude_type=stated, excluded=excluded)
    done, notes = to_moment_magnitude(catalogue, rules, columns, for_rates=for_rates), []
    if done.converted:
        corrected = ", corrected for its uncertainty (M*)" if for_rates else ""
        text = f"These rules give the moment magnitude{corrected}: {tallied(done.converted, 12)}."
        notes.append(Note(text))
    if done.without_rule:
        count = plural(sum(done.without_rule.values()), "earthquake")
        types = tallied({name or "not stated": n for name, n in done.without_rule.items()})
        text = (
            f"No conversion rule in [magnitudes] fits {count}, so each magnitude is taken as "
            f"moment magnitude (Mw). The magnitude types are: {types}."
        )
        notes.append(Note(text))
    events = done.catalogue.excluding(np.isnan(done.catalogue.magnitude), NO_MAGNITUDE)
    return events, notes + _local_magnitudes(events.usable())


def _local_magnitudes(events: Catalogue) -> list[Note]:
    """A warning if many of the earthquakes that matter keep a local magnitude."""
    types = events.magnitude_type[np.argsort(-events.magnitude)[:_LARGEST_EVENTS]]
    local = [name for name in map(scale_name, types) if name in _LOCAL_SCALES]
    if len(local) <= _LOCAL_SHARE * types.size:
        return []
    text = (
        f"{len(local)} of the {types.size} largest earthquakes have local magnitudes "
        f"({', '.join(sorted(set(local)))}), which are taken as Mw. An error of 0.2 in them "
        "changes PGA by 15 to 45%. Give the region's conversion under [magnitudes] rules."
    )
    return [Note(text, Kind.WARNING)]


def rate_catalogue(
    catalogue: Catalogue, near: Bools, settings: CatalogueSettings, *, by_regime: bool = False
) -> RateCatalogue:
    """Decluster the catalogue and settle its completeness.

    `near` marks the records in the area of interest. With `by_regime`, each tectonic regime will
    get its own b-value, so there are no warnings about the b-value of the whole.
    """
    notes, deep = [], catalogue.depth_km > settings.max_depth_km
    if count := np.count_nonzero(deep & near & catalogue.is_usable):
        text = (
            f"The rates leave out {plural(int(count), 'earthquake')} deeper than "
            f"{settings.max_depth_km:g} km, so the probabilistic maps lack that shaking. "
            "[recurrence] max_depth sets the limit."
        )
        notes.append(
            Note(text, Kind.WARNING if settings.max_depth_km < DAMAGING_DEPTH_KM else Kind.CHOICE)
        )
    done = decluster(catalogue.excluding(deep, "too deep"), settings.decluster)
    if settings.decluster != "none":
        kept = f"keeps {done.catalogue.is_usable.sum():,} earthquakes"
        text = (
            f"Declustering ({settings.decluster}) {kept} and removes {done.removed.sum():,} as "
            "foreshocks or aftershocks."
        )
        notes.append(Note(text))
    events = done.catalogue.excluding(~near, "outside the area")
    if not events.is_usable.any():
        raise ZonationError(
            "no earthquake of the catalogue lies in the area for which rates are fitted"
        )
    start, end = observed_years(events)
    period = round(start, 4), settings.end_year or round(end, 4)
    region = region_at(settings.regions, events.longitude, events.latitude)
    models, regions = [], []
    for number, given in enumerate(settings.regions):
        name = f"[recurrence] region {number}" if number else "[recurrence]"
        with blamed(name):
            settled, said = _settled(
                given, events.select(events.is_usable & (region == number)), period, name, by_regime
            )
            if settled.detection:
                models.append(Completeness.from_detection(*settled.detection, events))
            else:
                models.append(Completeness.from_table(settled.table or [], events, period[1]))
        regions.append(settled)
        notes += said
    settings = replace(settings, end_year=period[1], regions=tuple(regions))
    dependent = done.removed & near
    return RateCatalogue(
        events, done.cluster, settings, models, region, period, dependent, tuple(notes)
    )


def region_at(regions: Sequence[CompletenessRegion], lon: Floats, lat: Floats) -> Ints:
    """The number of the first region whose area holds each place; or 0."""
    found = np.zeros(lon.shape, np.int64)
    for number, region in reversed(list(enumerate(regions[1:], 1))):
        found[covers(region.area, lon, lat)] = number
    return found


def _settled(
    given: CompletenessRegion,
    events: Catalogue,
    period: tuple[float, float],
    name: str,
    by_regime: bool,
) -> tuple[CompletenessRegion, list[Note]]:
    """The region with a table, estimated from its own events if it has none."""
    start, end = period
    if given.detection or given.table is not None:
        first = min((year for _, year in given.table or ()), default=math.inf)
        warning = early_start_warning(first, start, end)
        return given, [Note(f"{name}: {warning}", Kind.WARNING)] if warning else []
    if given.area is None and not len(events):
        # The other regions hold every earthquake, so the rest has none to count.
        return replace(given, table=[(9.0, start)]), []
    estimate = estimate_completeness(events, period)
    table = [(round(m, 4), round(year, 4)) for m, year in estimate.completeness.table()]
    warnings = estimate.of_the_record if by_regime else estimate.warnings
    doubts = [Note(f"{name}: {warning}.", Kind.WARNING) for warning in warnings]
    text = (
        f"{name} completeness is not set, so it is estimated. The catalogue is taken as complete "
        f"for {completeness_text(table)}."
    )
    return replace(given, table=table), [Note(text), *doubts]


def completeness_text(table: Table) -> str:
    """Put a completeness table in words, as in "M 3.9 or more since 1937"."""
    return joined(f"M {magnitude:.3g} or more since {year:.0f}" for magnitude, year in table)
