"""Prepares a catalogue for fitting rates: moment magnitudes, declustering and completeness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.completeness import Completeness, early_start_warning
from zonation.catalogue.completeness_search import FEWEST_EVENTS, estimate_completeness
from zonation.catalogue.declustering import Declustering, decluster, is_declustered
from zonation.catalogue.events import NO_MAGNITUDE, Catalogue, duration_text, observed_years
from zonation.catalogue.magnitudes import RELATIONS, scale_name, to_moment_magnitude
from zonation.catalogue.recurrence import MagnitudeCounts, count_events
from zonation.errors import ZonationError, blamed, joined, plural, tallied
from zonation.fitting.settings import (
    DAMAGING_DEPTH_KM,
    CompletenessRegion,
    CompletenessTable,
    FitSettings,
    ShortRecordError,
)
from zonation.geo.shapes import covers
from zonation.notes import Kind, Note

# Bins start half a step of rounding below the magnitude that names them.
HALF_STEP = 0.05
_LOCAL_SCALES = ("ML", "Md", "Mc", "MN", "mbLg")
# A warning comes when this share of the largest earthquakes has a local magnitude.
_LOCAL_SHARE, _LARGEST_EVENTS = 0.1, 200
# A warning comes when a catalogue that is not to be declustered has this share in bursts.
_BURST_SHARE = 0.2
_TOO_DEEP = "too deep"


@dataclass(frozen=True)
class RateCatalogue:
    """Every record, in the catalogue's order. Those that rates do not rest on are excluded."""

    events: Catalogue
    share: Floats  # of each record in the rates, from 0 to 1
    cluster: Ints
    dependent: Bools  # the foreshocks and aftershocks that would otherwise be usable
    settings: FitSettings  # with the declustering, the end year and the completeness tables
    completeness: Sequence[Completeness]  # of each region
    region: Ints  # of each record
    period: tuple[float, float]  # when recording began and ended
    min_mag: float = -math.inf  # smaller earthquakes are not counted, even where they are complete

    def counts(self, max_mag: float = 0.0) -> MagnitudeCounts:
        """The complete events, in bins up to `max_mag` or else past the largest."""
        least = max(self.min_mag, *(each.edges[0] for each in self.completeness))
        top = max(max_mag, self.largest + 0.05, least + 0.5)
        counts = count_events(
            self.events, self.completeness, top, region=self.region, weights=self.share
        )
        return counts.above(self.min_mag - HALF_STEP)

    @cached_property
    def largest(self) -> float:
        """The magnitude of the largest usable earthquake, or 0."""
        return float(self.events.magnitude[self.events.is_usable].max(initial=0))

    def part(self, share: Floats) -> Self:
        """The catalogue of a source that takes this share of each record."""
        events, share = self.events.excluding(share == 0, "in another source"), self.share * share
        return replace(self, events=events, share=share, dependent=self.dependent & (share > 0))

    def with_dependent_events(self) -> Self:
        excluded = np.where(self.dependent, "", self.events.excluded)
        return replace(self, events=replace(self.events, excluded=excluded))

    def with_completeness(self, table: CompletenessTable) -> Self:
        model = Completeness.from_table(table, self.events, self.period[1])
        return replace(self, completeness=[model], region=np.zeros_like(self.region))


def in_moment_magnitude(
    catalogue: Catalogue, settings: FitSettings
) -> tuple[Catalogue, list[Note]]:
    rules = [*settings.rules, *(rule for name in settings.relations for rule in RELATIONS[name])]
    columns, for_rates = settings.columns, settings.correct_rates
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
            f"No conversion rule in <conversion> fits {count}, so each magnitude is taken as "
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
        "changes PGA by 15 to 45%. Give the region's conversion under <conversion> rules."
    )
    return [Note(text, Kind.WARNING)]


def rate_catalogue(
    events: Catalogue, near: Bools, settings: FitSettings
) -> tuple[RateCatalogue, list[Note]]:
    """Decluster the catalogue and settle its completeness. `near` marks the records to fit."""
    nearby = events.select(near & events.is_usable)
    if settings.min_years and len(nearby) >= FEWEST_EVENTS:
        years = float(np.ptp(observed_years(nearby)))
        cause = f"the catalogue covers only {duration_text(years)}"
        require_years(years, settings, cause, "Download a longer period")
    events = events.excluding(events.depth_km > settings.max_depth_km, _TOO_DEEP)
    deep = too_deep_text(events, near, settings)
    kind = Kind.WARNING if settings.max_depth_km < DAMAGING_DEPTH_KM else Kind.CHOICE
    notes = [Note(deep, kind)] if deep else []
    method, done, said = _declustered(events, nearby, settings)
    events = done.catalogue.excluding(~near, "outside the area")
    region = region_at(settings.regions, events.longitude, events.latitude)
    try:
        period, regions, models, doubts = _completeness(events, region, settings)
    except ZonationError as error:
        cause = f"{str(error).removesuffix('.')}. {deep}" if deep else str(error)
        if settings.by_regime and is_estimated(settings) and len(nearby) >= FEWEST_EVENTS:
            raise ShortRecordError(cause.removesuffix(".")) from None
        raise ZonationError(cause) from None
    settings = replace(settings, decluster=method, end_year=period[1], regions=regions)
    share, dependent = np.ones(len(events)), done.removed & near
    made = RateCatalogue(events, share, done.cluster, dependent, settings, models, region, period)
    return made, notes + said + doubts


def is_estimated(settings: FitSettings) -> bool:
    """Whether the settings leave the completeness of the whole catalogue to one estimate."""
    first, *others = settings.regions
    return not (first.table or first.detection or others)


def require_years(years: float, settings: FitSettings, cause: str, remedy: str) -> None:
    # The period's ends are estimates, so a download of just the years asked for must pass.
    if years < 0.95 * settings.min_years:
        raise ShortRecordError(
            f"{cause}, and long-term rates need at least {settings.min_years:g} years. {remedy}, "
            "or lower <min years>"
        )


def too_deep_text(events: Catalogue, among: Bools, settings: FitSettings) -> str:
    """Say how many of these records the limit on depth leaves out. Return "" for none."""
    count = int(np.count_nonzero(events.excluded[among] == _TOO_DEEP))
    return bool(count) * (
        f"The rates leave out {plural(count, 'earthquake')} deeper than "
        f"{settings.max_depth_km:g} km, so the probabilistic maps lack that shaking. "
        "<max depth> sets the limit."
    )


def _declustered(
    events: Catalogue, nearby: Catalogue, settings: FitSettings
) -> tuple[str, Declustering, list[Note]]:
    """Return the method of declustering, its result, and what to say of it."""
    if settings.decluster is None and is_declustered(nearby):
        text = (
            "The catalogue has no more clusters than chance gives, so it is taken as declustered "
            'already (<decluster> = "none"). If aftershocks were removed, the rates '
            "lack them, and the hazard is somewhat lower than the full catalogue would give."
        )
        return "none", decluster(events, "none"), [Note(text, Kind.WARNING)]
    method = settings.decluster or "gardner-knopoff"
    done = decluster(events, method)
    if method != "none":
        text = (
            f"Declustering ({method}) keeps {done.catalogue.is_usable.sum():,} earthquakes and "
            f"removes {done.removed.sum():,} as foreshocks or aftershocks."
        )
        return method, done, [Note(text)]
    # The regimes count aftershocks anyway, so there "none" only lets them pass for main shocks.
    in_bursts = decluster(nearby, "local-rate").removed.sum() if settings.by_regime else 0
    if in_bursts <= _BURST_SHARE * len(nearby):
        return method, done, []
    text = (
        f'<decluster> is "none", but {in_bursts / len(nearby):.0%} of the earthquakes '
        "are foreshocks or aftershocks. They mislead the estimate of completeness and draw the "
        "rate to their sequences, so the maps may be too high. Remove `decluster`, and any "
        "completeness and regime settings that a build wrote with it."
    )
    return method, done, [Note(text, Kind.SERIOUS if 2 * in_bursts > len(nearby) else Kind.WARNING)]


def _completeness(
    events: Catalogue, region: Ints, settings: FitSettings
) -> tuple[tuple[float, float], tuple[CompletenessRegion, ...], list[Completeness], list[Note]]:
    """Return the period of recording, the regions with their tables, their models, and notes."""
    if not events.is_usable.any():
        raise ZonationError("the area for which rates are fitted has no earthquake to count")
    # The period is rounded, to be written out and read again, but never past an earthquake.
    (start, end), years = observed_years(events), events.decimal_years()[events.is_usable]
    start = min(round(start, 4), math.floor(years.min() * 1e4) / 1e4)
    period = start, settings.end_year or max(round(end, 4), math.ceil(years.max() * 1e4) / 1e4)
    regions, models, notes = [], [], []
    for number, given in enumerate(settings.regions):
        name = f"<recurrence> region {number}" if number else "<recurrence>"
        with blamed(name):
            own = events.select(events.is_usable & (region == number))
            settled, said = _with_table(given, own, period, name, settings.by_regime)
            if settled.detection:
                models.append(Completeness.from_detection(*settled.detection, events))
            else:
                models.append(Completeness.from_table(settled.table or [], events, period[1]))
        regions.append(settled)
        notes += said
    return period, tuple(regions), models, notes


def region_at(regions: Sequence[CompletenessRegion], lon: Floats, lat: Floats) -> Ints:
    """The number of the first region whose area holds each place; or 0."""
    found = np.zeros(lon.shape, np.int64)
    for number, region in reversed(list(enumerate(regions[1:], 1))):
        found[covers(region.area, lon, lat)] = number
    return found


def _with_table(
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
    table = estimate.table
    # Each regime gets its own b-value, so doubts about the b-value of the whole do not apply.
    warnings = estimate.of_the_record if by_regime else estimate.warnings
    doubts = [Note(f"{name}: {warning}.", Kind.WARNING) for warning in warnings]
    text = (
        f"{name} completeness is not set, so it is estimated. The catalogue is taken as complete "
        f"for {completeness_text(table)}."
    )
    return replace(given, table=table), [Note(text), *doubts]


def completeness_text(table: CompletenessTable) -> str:
    """Put a completeness table in words, as in "M 3.9 or more since 1937"."""
    return joined(f"M {magnitude:.3g} or more since {year:.0f}" for magnitude, year in table)
