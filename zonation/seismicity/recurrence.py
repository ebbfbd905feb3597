"""The recurrence curve of the complete part of a catalogue, aftershocks included."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from zonation.arrays import Columns, Floats, Ints
from zonation.catalogue.events import energy_j
from zonation.catalogue.magnitudes import EQUAL_MAGNITUDES, Rounding, at_least
from zonation.catalogue.recurrence import Recurrence, fit_aki_utsu, poisson_limits
from zonation.errors import ZonationError
from zonation.geo.shapes import area_km2
from zonation.geo.sphere import longitude_span, wrap_longitude
from zonation.seismicity.selection import Period, Selection, TooWideError
from zonation.sources.scaling import RuptureShape

# b-values with limits: of a sample, and running through time.

_MOST_WINDOWS = 1000
_USUAL_WINDOW, _LEAST_WINDOW = 100, 50
# A large catalogue is given longer windows, so that there are about this many apart.
_SEPARATE_WINDOWS = 40


@dataclass(frozen=True)
class BValue:
    min_magnitude: float
    events: int
    b: float
    lower: float  # at 95%
    upper: float
    uncorrected: float  # Aki's formula with no allowance for rounding, as older reports print it


@dataclass(frozen=True)
class BValueWindow:
    first_day: float
    last_day: float
    slope: BValue

    @property
    def middle_day(self) -> float:
        return (self.first_day + self.last_day) / 2


@dataclass(frozen=True)
class RunningB:
    rounding: Rounding
    overall: BValue  # of the whole complete period
    windows: list[BValueWindow]

    @classmethod
    def of(cls, selection: Selection, events: int | None, least: float | None) -> Self:
        period = selection.complete_period
        least = selection.threshold if least is None else least
        counted, rounding = selection.during(period, least), selection.rounding(period, least)
        magnitudes = selection.catalogue.magnitude[counted]
        if events is None:
            longer = int(float(f"{magnitudes.size / _SEPARATE_WINDOWS:.1g}"))
            events = max(_USUAL_WINDOW, longer) if magnitudes.size >= 200 else _LEAST_WINDOW
        windows = running_b(selection.days[counted], magnitudes, least, rounding, events)
        return cls(rounding, b_value_of(magnitudes, least, rounding), windows)

    @property
    def b_range(self) -> tuple[float, float]:
        b_values = [each.slope.b for each in self.windows]
        return min(b_values), max(b_values)


def b_value_of(magnitudes: Floats, min_mag: float, rounding: Rounding) -> BValue:
    """The limits are those of an exponential sample, where n b_true / b_likeliest is gamma(n).

    Rounded magnitudes hold less information, and count as that many fewer.
    """
    sample = magnitudes[at_least(magnitudes, min_mag)]
    law, n = fit_aki_utsu(sample, min_mag, 1.0, rounding), sample.size
    likeliest = law.b * n / (n - 1)
    effective = (likeliest / law.b_sigma) ** 2
    lower, upper = (likeliest / effective * gammaincinv(effective, [0.025, 0.975])).tolist()
    excess = float(sample.mean()) - min_mag
    uncorrected = math.log10(math.e) / excess if excess > EQUAL_MAGNITUDES else np.nan
    return BValue(min_mag, n, law.b, lower, upper, uncorrected)


def running_b(
    days: Floats, magnitudes: Floats, min_mag: float, rounding: Rounding, events: int
) -> list[BValueWindow]:
    """Overlapping windows of so many events each, from the first to the last; at most 1000.

    A window whose events are all of one size has no b, and is passed over.
    """
    counted = np.flatnonzero(at_least(magnitudes, min_mag))
    counted = counted[np.argsort(days[counted], kind="stable")]
    spare = counted.size - events
    if spare < 1:
        raise ZonationError(
            f"a window holds {events:,} earthquakes, and there are only {counted.size:,} of "
            f"magnitude {min_mag:g} or more"
        )
    windows = []
    for start in np.linspace(0, spare, min(spare + 1, _MOST_WINDOWS)).round().astype(int):
        rows = counted[start : start + events]
        if np.ptp(magnitudes[rows]) > max(rounding.step / 2, EQUAL_MAGNITUDES):
            slope = b_value_of(magnitudes[rows], min_mag, rounding)
            windows.append(BValueWindow(float(days[rows[0]]), float(days[rows[-1]]), slope))
    if not windows:
        raise ZonationError("the earthquakes are all of one size")
    return windows


# The recurrence curve.

_FEWEST_EVENTS = 10
_RAISES = (0.0, 0.5, 1.0, 1.5)


@dataclass(frozen=True)
class ObservedRates(Columns):
    """Each bin stands at its reported magnitude, and counts from its lower edge."""

    magnitude: Floats
    events_in_bin: Ints
    events_at_or_above: Ints
    rate_per_year: Floats
    rate_lower_90: Floats
    rate_upper_90: Floats
    fitted_rate_per_year: Floats  # NaN below the complete part

    @classmethod
    def of(cls, ascending: Floats, rounding: Rounding, fit: Recurrence, years: float) -> Self:
        width = rounding.bin_width
        first, last = np.floor((ascending[[0, -1]] - fit.min_mag + EQUAL_MAGNITUDES) / width)
        edges = fit.min_mag + width * np.arange(first, last + 1)
        above = ascending.size - np.searchsorted(ascending, edges - EQUAL_MAGNITUDES)
        rates, lower, upper = np.array([above, *poisson_limits(above)]) / years
        fitted = np.where(at_least(edges, fit.min_mag), fit.rate_above(edges), np.nan)
        reported = (edges + rounding.step / 2).round(6)
        return cls(reported, -np.diff(above, append=0), above, rates, lower, upper, fitted)


@dataclass(frozen=True)
class RecurrenceCurve:
    period: Period
    rounding: Rounding
    slopes: list[BValue]  # from the threshold of completeness, and from higher ones
    a_values: list[float]  # of each slope, for a year
    observed: ObservedRates

    @property
    def rate_per_year(self) -> float:
        """The annual number of earthquakes from the threshold of completeness up."""
        return self.slopes[0].events / self.period.years

    @property
    def bin_rates_per_year(self) -> Floats:
        return self.observed.events_in_bin / self.period.years

    @classmethod
    def of(cls, selection: Selection, period: Period) -> Self:
        fit, least = _complete_fit(selection, period), selection.threshold
        magnitudes = np.sort(selection.catalogue.magnitude[selection.during(period)])
        rounding, slopes, a_values = selection.rounding(period, least), [], []
        for threshold in (round(least + rise, 6) for rise in _RAISES):
            with suppress(ZonationError):
                if (slope := b_value_of(magnitudes, threshold, rounding)).events >= _FEWEST_EVENTS:
                    slopes.append(slope)
                    a_values.append(fit_aki_utsu(magnitudes, threshold, period.years, rounding).a)
        observed = ObservedRates.of(magnitudes, rounding, fit, period.years)
        return cls(period, rounding, slopes, a_values, observed)


def _complete_fit(selection: Selection, period: Period) -> Recurrence:
    least = selection.threshold
    magnitudes = selection.catalogue.magnitude[selection.during(period, least)]
    if magnitudes.size < _FEWEST_EVENTS:
        raise ZonationError(
            f"a recurrence curve needs {_FEWEST_EVENTS} earthquakes in the complete part, from"
            f" magnitude {least:g}, and there are {magnitudes.size}"
        )
    return fit_aki_utsu(magnitudes, least, period.years, selection.rounding(period, least))


# How long one rupture zone waits between large earthquakes (Ryall & Vetter 1982, page 8).

_MAGNITUDES = np.arange(5.0, 7.6, 0.5)
_GREATEST_REGION_KM2 = 5e6
_LEAST_YEARS = 1


@dataclass(frozen=True)
class ReruptureTimes:
    period: Period
    region: str  # how it is outlined
    region_km2: float
    largest_observed: float
    magnitude: Floats  # this and the rest: an entry for each magnitude
    rupture_area_km2: Floats
    regional_return_period_years: Floats
    rerupture_years: Floats
    rerupture_lower_90: Floats
    rerupture_upper_90: Floats

    @classmethod
    def of(cls, selection: Selection, period: Period) -> Self:
        fit = _complete_fit(selection, period)
        if period.years < _LEAST_YEARS:
            raise ZonationError(
                "the catalogue covers less than a year, which says nothing of long-term rates"
            )
        region_km2, outline = _region(selection, period)
        if region_km2 > _GREATEST_REGION_KM2:
            raise TooWideError("the area is too large to be one tectonic region")
        areas = RuptureShape().area_km2(_MAGNITUDES)
        fits = (areas <= region_km2) & (fit.min_mag <= _MAGNITUDES)
        if not fits.any():
            raise ZonationError(
                f"no rupture of magnitude 5 to 7.5 both fits in {region_km2:,.0f} km² and is as"
                " large as the earthquakes counted"
            )
        magnitudes, areas = _MAGNITUDES[fits], areas[fits]
        rates, (low, high) = fit.rate_above(magnitudes), fit.rate_limits(magnitudes)
        years = rerupture_years([rates, high, low], region_km2, areas)
        largest = selection.catalogue.magnitude[selection.during(period)].max()
        return cls(period, outline, region_km2, largest, magnitudes, areas, 1 / rates, *years)


def rerupture_years(rate_per_year: ArrayLike, region_km2: float, rupture_km2: ArrayLike) -> Floats:
    """The region is taken to be tiled by rupture zones, which share its rate equally."""
    return np.asarray(region_km2 / np.multiply(rupture_km2, rate_per_year))


def _region(selection: Selection, period: Period) -> tuple[float, str]:
    if selection.bounds:
        return area_km2(shapely.box(*selection.bounds)), "within the bounds"
    events = selection.catalogue.select(selection.during(period, selection.threshold))
    lon = wrap_longitude(events.longitude, sum(longitude_span(events.longitude)) / 2)
    hull = shapely.linestrings(lon, events.latitude).convex_hull
    return area_km2(hull) if hull.area else 0.0, "that the epicentres enclose"


# Energy release by latitude and time (Ryall & Vetter 1982, figures 4 and 6).

REFERENCE_MAGNITUDE = 2.0
_ROWS, _COLUMNS = 40, 60
# The triangular filter falls to nothing this many cells away.
_REACH_CELLS = 3
_LEAST_SPAN_DEGREES = 0.004


@dataclass(frozen=True)
class EnergyRelease:
    latitudes: Floats  # the edges of the rows
    days: Floats  # the edges of the columns
    energy_j: Floats  # smoothed; it adds up to that of the events
    total_j: float
    largest_share: float  # of the total, in the largest earthquake

    @property
    def log_equivalents(self) -> Floats:
        """The report's A(2.0): log10 of the number of magnitude 2 events with as much energy."""
        events = self.energy_j / energy_j(np.array(REFERENCE_MAGNITUDE))
        return np.asarray(np.log10(np.where(events > 0, events, np.nan)))


def energy_release(
    days: Floats, latitudes: Floats, magnitudes: Floats, period: Period
) -> EnergyRelease:
    if days.size < _FEWEST_EVENTS:
        raise ZonationError(f"it needs {_FEWEST_EVENTS} earthquakes or more")
    margin = max(_LEAST_SPAN_DEGREES - np.ptp(latitudes), 0) / 2
    rows = np.linspace(latitudes.min() - margin, latitudes.max() + margin, _ROWS + 1)
    columns = np.linspace(period.start_day, period.end_day, _COLUMNS + 1)
    each = energy_j(magnitudes)
    summed = np.histogram2d(latitudes, days, (rows, columns), weights=each)[0]
    smoothed = _triangle(_ROWS) @ summed @ _triangle(_COLUMNS).T
    return EnergyRelease(rows, columns, smoothed, each.sum(), each.max() / each.sum())


def _triangle(cells: int) -> Floats:
    """Column j shares out cell j, whole, even at an edge."""
    apart = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
    weights = np.maximum(_REACH_CELLS - apart, 0)
    return np.asarray(weights / weights.sum(axis=0))
