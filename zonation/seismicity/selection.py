"""The earthquakes of a baseline, and the part of them that is complete."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.completeness import maximum_curvature, stepp
from zonation.catalogue.completeness_search import estimate_completeness
from zonation.catalogue.declustering import decluster_by_windows
from zonation.catalogue.events import (
    DAYS_PER_YEAR,
    Catalogue,
    day_number,
    observed_years,
    unlikely_silence,
)
from zonation.catalogue.magnitudes import Rounding, at_least
from zonation.catalogue.recurrence import fit_aki_utsu
from zonation.errors import ZonationError
from zonation.geo.shapes import covers
from zonation.geo.sphere import Bounds

# Stretches of time, in days since 1970 as `Catalogue.days` counts them.

_MINUTES_PER_DAY = 1440
# A period shorter than this is written to the minute.
_BRIEF_DAYS = 60


class TooWideError(ZonationError):
    """The earthquakes cover too large an area for a result that is about one region."""


def day_of(decimal_year: float) -> float:
    year = math.floor(decimal_year)
    start, end = day_number([year, year + 1])
    return float(start + (decimal_year - year) * (end - start))


def time_text(day: float) -> str:
    """ISO 8601, to the minute."""
    return f"{np.datetime64(round(day * _MINUTES_PER_DAY), 'm')}Z"


@dataclass(frozen=True)
class Period:
    start_day: float
    end_day: float  # not included

    @classmethod
    def of_years(cls, start: float, end: float) -> Self:
        return cls(day_of(start), day_of(end))

    @property
    def days(self) -> float:
        return self.end_day - self.start_day

    @property
    def years(self) -> float:
        return self.days / DAYS_PER_YEAR

    def holds(self, days: Floats) -> Bools:
        return (days >= self.start_day) & (days < self.end_day)

    def split(self, parts: int) -> list[Self]:
        edges = np.linspace(self.start_day, self.end_day, parts + 1).tolist()
        return [type(self)(*edges[at : at + 2]) for at in range(parts)]

    def __str__(self) -> str:
        """Write the period with both ends included: 1970-01-01 to 1981-06-30."""
        if self.days < _BRIEF_DAYS and (self.start_day % 1 or self.end_day % 1):
            ends = (time_text(day)[:-1].replace("T", " ") for day in (self.start_day, self.end_day))
            return " to ".join(ends)
        first, last = math.floor(self.start_day), math.ceil(self.end_day) - 1
        return f"{np.datetime64(first, 'D')} to {np.datetime64(last, 'D')}"


# The magnitude from which a period is complete, judged from magnitudes alone.
# Stepp's method would take a true rise in rate, as injection may cause, for better recording.

_PARTS = 3
_PART_SIGMAS = 2.0
_FEWEST_EVENTS = 5
_FEWEST_FOR_B = 30
# Missing small events lower b. They show if b is this much higher further up, and beyond chance.
_RAISES = (0.5, 1.0, 2.0)
_B_RATIO = 1.15
_B_SIGMAS = 3.0


def complete_throughout(days: Floats, magnitudes: Floats, period: Period) -> float | None:
    """The period's threshold, or that of a third of it which lacks small events.

    None if the events are too few.
    """
    whole = magnitudes[period.holds(days)]
    if whole.size < _FEWEST_EVENTS:
        return None
    highest = lowest = _threshold(whole)
    for third in period.split(_PARTS):
        part = magnitudes[third.holds(days)]
        if part.size >= _FEWEST_EVENTS and (own := _threshold(part)) > highest:
            events = at_least(part, lowest).sum()
            share = at_least(whole, own).sum() / max(at_least(whole, lowest).sum(), 1)
            surplus = at_least(part, own).sum() - events * share
            if surplus > _PART_SIGMAS * np.sqrt(events * share * (1 - share)):
                highest = own
    return highest


def _threshold(magnitudes: Floats) -> float:
    """Maximum curvature, raised while the b-value still climbs."""
    threshold, rounding = maximum_curvature(magnitudes), Rounding.detect(magnitudes)
    while _b_climbs(magnitudes[at_least(magnitudes, threshold)], threshold, rounding):
        threshold = round(threshold + rounding.bin_width, 2)
    return threshold


def _b_climbs(magnitudes: Floats, threshold: float, rounding: Rounding) -> bool:
    for rise in _RAISES:
        larger = magnitudes[at_least(magnitudes, threshold + rise)]
        if larger.size < _FEWEST_FOR_B or np.ptp(larger) < rounding.bin_width:
            break
        whole = fit_aki_utsu(magnitudes, threshold, 1.0, rounding).b
        part = fit_aki_utsu(larger, threshold + rise, 1.0, rounding).b
        # One sample holds the other, so the variance of ln(part / whole) is a difference.
        chance = _B_SIGMAS * np.sqrt(1 / larger.size - 1 / magnitudes.size)
        if np.log(part / whole) > max(np.log(_B_RATIO), chance):
            return True
    return False


# The earthquakes of a report.

# Over a longer time than this, recording is expected to have improved.
_ONE_NETWORK_YEARS = 10
# A period that the catalogue leaves empty for this share of it may not have been recorded.
_UNRECORDED_SHARE = 0.05


@dataclass(frozen=True)
class Selection:
    catalogue: Catalogue = field(repr=False)  # all of it: those outside have aftershocks inside
    in_area: Bools = field(repr=False)
    bounds: Bounds | None  # of the area, if it is not everywhere
    period: Period  # that the report describes
    complete_period: Period  # within it
    min_magnitude: float | None  # from which that is complete; None if the events are too few

    @cached_property
    def days(self) -> Floats:
        return self.catalogue.days()

    @cached_property
    def events(self) -> Catalogue:
        """The earthquakes of the area and the period."""
        return self.catalogue.select(self.during(self.period))

    @property
    def threshold(self) -> float:
        if self.min_magnitude is None:
            raise ZonationError(
                "there are too few earthquakes to show from which magnitude the catalogue is "
                "complete"
            )
        return self.min_magnitude

    @property
    def silence(self) -> Period | None:
        """A part of the complete period that is too long without earthquakes to be chance."""
        complete = self.complete_period
        gap = unlikely_silence(self.days[self.in_area], complete.start_day, complete.end_day)
        return Period(*gap) if gap else None

    def during(self, period: Period, min_magnitude: float = -float("inf")) -> Bools:
        """Mark the catalogue's earthquakes that are in the area and period, and large enough."""
        large = at_least(self.catalogue.magnitude, min_magnitude)
        return self.in_area & period.holds(self.days) & large

    def counts_until(self, days: Floats, sample: Bools) -> Ints:
        """Return how many of the marked earthquakes had happened by each of these times."""
        return np.searchsorted(np.sort(self.days[sample]), days, side="right")

    def rounding(self, period: Period, min_magnitude: float) -> Rounding:
        return Rounding.detect(self.catalogue.magnitude[self.during(period, min_magnitude)])


def select(
    catalogue: Catalogue,
    bounds: Bounds | None,
    given_period: Period | None,
    given_magnitude: float | None,
) -> Selection:
    """The area, the period and its completeness: as given, or from the data."""
    in_area, days = np.ones(len(catalogue), bool), catalogue.days()
    if bounds:
        in_area = covers(shapely.box(*bounds), catalogue.longitude, catalogue.latitude)
    period = given_period or _recorded(catalogue)
    chosen = in_area & period.holds(days)
    if not chosen.any():
        raise ZonationError(
            f"no earthquakes lie within its bounds and period. The catalogue runs from"
            f" {_recorded(catalogue)}, and {in_area.sum():,} of its earthquakes are in bounds."
        )
    threshold, complete = given_magnitude, period
    if not given_period and period.years > _ONE_NETWORK_YEARS:
        # If there is no estimate by year, the whole period is given one threshold.
        with suppress(ZonationError):
            threshold, first_year = _complete_from(catalogue, in_area, threshold)
            complete = Period(day_of(first_year), period.end_day)
    if threshold is None:
        threshold = complete_throughout(days[chosen], catalogue.magnitude[chosen], period)
    return Selection(catalogue, in_area, bounds, period, complete, threshold)


def unrecorded(periods: Iterable[Period], catalogue: Catalogue) -> Iterator[str]:
    """A warning for each period that the catalogue does not cover."""
    recorded = _recorded(catalogue)
    for period in periods:
        within = min(period.end_day, recorded.end_day) - max(period.start_day, recorded.start_day)
        if within <= 0:
            raise ZonationError(f"{period} lies outside the catalogue, which runs from {recorded}")
        if within < (1 - _UNRECORDED_SHARE) * period.days:
            yield (
                f"The period {period} reaches beyond the catalogue, {recorded}. Unless nothing"
                " happened then, its rates are too low and a change in rate may be false."
            )


def _recorded(catalogue: Catalogue) -> Period:
    with suppress(ZonationError):
        return Period.of_years(*observed_years(catalogue))
    day = float(np.floor(catalogue.days()[0]))
    return Period(day, day + 1)


def _complete_from(catalogue: Catalogue, area: Bools, least: float | None) -> tuple[float, float]:
    """The magnitude and the year, by Stepp's method on the main shocks."""
    main_shocks = decluster_by_windows(catalogue).catalogue.select(area)
    years = observed_years(catalogue)
    if least is None:
        return estimate_completeness(main_shocks, years).completeness.table()[0]
    return stepp(main_shocks, least, years).table()[0]


def magnitude_types(events: Catalogue) -> dict[str, float]:
    """The share of each stated type, the commonest first. Kinds of Mw count as one."""
    counts: Counter[str] = Counter()
    for name, count in Counter(events.magnitude_type.tolist()).items():
        if name:
            counts["mw" if name.lower().startswith("mw") else name.lower()] += count
    return {name: count / len(events) for name, count in counts.most_common()}
