"""Completeness from the catalogue alone."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.completeness import Completeness, maximum_curvature, stepp
from zonation.catalogue.events import (
    DAYS_PER_YEAR,
    Catalogue,
    date_slack_days,
    duration_text,
    observed_years,
    unlikely_silence,
)
from zonation.catalogue.magnitudes import at_least
from zonation.catalogue.recurrence import (
    FEW_EVENTS,
    USUAL_B,
    MagnitudeCounts,
    count_events,
    fit_weichert,
)
from zonation.errors import ZonationError

FEWEST_EVENTS = 10
_FAR_RAISED = 1.5
# An unsteady b raises the threshold no further than this. Networks now record such earthquakes
# nearly everywhere, and a higher threshold would throw most of the instrumental record away.
_HIGHEST_RAISED = 4.5
SHORT_YEARS = 10
# The threshold is sought among the later half of the events, but at least this many.
_RECENT_EVENTS = 200
# b is steady if raising the threshold by these moves it less than the tolerance, or than chance.
_RAISES = (0.2, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
_B_TOLERANCE = 0.1
_B_SIGMAS = 2.5
# A log-likelihood ratio, of about one chance in a thousand.
_SURPLUS_EVIDENCE = 4.5


@dataclass(frozen=True)
class CompletenessEstimate:
    """An estimate, and what its user should be told about it."""

    completeness: Completeness
    warnings: tuple[str, ...]
    of_the_record: tuple[str, ...]  # those that hold even if no one relation is fitted to it all

    @property
    def table(self) -> list[tuple[float, float]]:
        """The completeness table, rounded so that it survives being written in a study file."""
        return [(round(m, 4), round(year, 4)) for m, year in self.completeness.table()]


def estimate_completeness(
    catalogue: Catalogue, period: tuple[float, float] | None = None
) -> CompletenessEstimate:
    """The lowest threshold, with its start years, above which the b-value is steady.

    Maximum curvature gives the first threshold to try, and Stepp's method the years. The threshold
    rises while b still depends on it (after Cao & Gao 2002), as it does where a catalogue joins
    dense local networks to a sparse wide one. Decluster first. `period` is as for `stepp`.
    """
    events = catalogue.usable()
    if len(events) < FEWEST_EVENTS:
        raise ZonationError(
            f"{len(events)} independent earthquakes are too few to estimate completeness and "
            f"rates. At least {FEWEST_EVENTS} are needed. Use a longer period or a wider area."
        )
    period = period or observed_years(events)
    later = np.argsort(events.days())[-max(len(events) // 2, _RECENT_EVENTS) :]
    threshold = first_tried = maximum_curvature(events.magnitude[later])
    # The highest threshold so far that leaves a fair sample, in case b is steady at none.
    fallback: tuple[Completeness, MagnitudeCounts, float] | None = None
    warnings: list[str] = []
    b: float | None
    unsteady: Floats | None = None  # the magnitudes of the first try, if they gave no steady b
    while True:
        completeness = stepp(events, threshold, period)
        # A bound near the largest event keeps a true roll-off from passing for a change in b.
        counts = count_events(events, completeness, events.magnitude.max(initial=threshold) + 0.5)
        too_high = threshold > max(_HIGHEST_RAISED, first_tried)
        if fallback and (too_high or counts.events < FEWEST_EVENTS):
            completeness, counts, b = fallback
            threshold = float(completeness.magnitudes[0])
            warnings.append(
                "the b-value changes with the least magnitude that is fitted, so no single "
                "Gutenberg-Richter relation fits and the rates are doubtful"
            )
            break
        if counts.events >= FEW_EVENTS:
            with suppress(ZonationError):
                fallback = completeness, counts, fit_weichert(counts).b
        if counts.events < FEWEST_EVENTS and unsteady is not None:
            raise ZonationError(_no_b_value(unsteady))
        if counts.events < FEWEST_EVENTS:
            raise ZonationError(
                f"the catalogue is not complete below magnitude {threshold:g}, to judge by its"
                f" commonest magnitude. Only {counts.events:.0f} of its {len(events):,} independent"
                " earthquakes count from there up: too few for rates."
                " Use a longer period or a wider area, or give a completeness table."
            )
        b = _steady_b(counts, completeness.rounding.bin_width)
        if b is not None:
            break
        threshold = round(threshold + completeness.rounding.bin_width, 2)
        larger = events.magnitude[counts.weight > 0]
        unsteady = larger if unsteady is None else unsteady
        larger = larger[at_least(larger, threshold)]
        if larger.size:
            threshold = max(threshold, min(maximum_curvature(larger), _HIGHEST_RAISED))
    counted = events.select(counts.weight > 0)
    assert b is not None
    gap = _gap(counted, completeness)
    warnings += [*gap, *_surplus(counts, b)]
    if threshold - first_tried >= _FAR_RAISED:
        warnings.append(
            f"the magnitudes follow one Gutenberg-Richter relation only from {threshold:g}, "
            f"though many are as small as {first_tried:g}. If a local network is mixed with "
            "distant earthquakes, narrow the area"
        )
    scant = _scant(len(counted), period)
    warnings += scant
    if not USUAL_B[0] <= b <= USUAL_B[1]:
        warnings.append(
            f"the b-value is {b:.2f}, which is unusual. Look for mixed magnitude scales or "
            "missing earthquakes"
        )
    return CompletenessEstimate(completeness, tuple(warnings), (*gap, *scant))


def _no_b_value(magnitudes: Floats) -> str:
    least, most = (f"{each:.1f}" for each in (magnitudes.min(), magnitudes.max()))
    sizes = f"all have magnitude {least}" if least == most else f"range from M {least} to {most}"
    return (
        f"the {magnitudes.size:,} independent earthquakes of the complete years {sizes}, and fit "
        "no steady b-value, which an estimate of completeness needs. Check the magnitudes, or "
        f"give a completeness table from M {np.floor(magnitudes.min() * 10 + 1e-4) / 10:g}."
    )


def _steady_b(counts: MagnitudeCounts, bin_width: float) -> float | None:
    """The b-value, unless there is none or it changes with the threshold."""
    try:
        whole = fit_weichert(counts)
        for rise in _RAISES:
            larger = counts.above(counts.min_mag + max(rise, bin_width))
            if larger.events < FEWEST_EVENTS:
                break
            part = fit_weichert(larger)
            # One sample holds the other, so the variance of their difference is a difference.
            sigma = whole.b * np.sqrt(
                max((part.b_sigma / part.b) ** 2 - (whole.b_sigma / whole.b) ** 2, 0)
            )
            if abs(part.b - whole.b) > max(_B_TOLERANCE, _B_SIGMAS * sigma):
                return None
    except ZonationError:
        return None
    return whole.b


def _gap(counted: Catalogue, completeness: Completeness) -> list[str]:
    """A warning of a silence far too long for chance; an error if it is most of the period."""
    start, end = completeness.table()[0][1], completeness.years[-1]
    vague_years = 2 * float(np.median(date_slack_days(counted))) / DAYS_PER_YEAR
    gap = unlikely_silence(counted.decimal_years(), start, end, vague_years)
    if gap is None:
        return []
    share = (gap[1] - gap[0] - vague_years) / (end - start)
    silence = (
        f"the catalogue has no earthquakes of magnitude {completeness.magnitudes[0]:g} or more from"
        f" {gap[0]:.2f} to {gap[1]:.2f}, {share:.0%} of its complete period"
    )
    if share > 0.5:
        raise ZonationError(
            f"{silence}, so it gives no rate. Fill the gap, or give the years that are complete."
        )
    return [f"{silence}. If records are missing, the rates are too low"]


def _surplus(counts: MagnitudeCounts, b: float) -> list[str]:
    """Warn if large earthquakes are twice as common as the fit says, and that is beyond chance."""
    shares = counts.expected(b) / counts.expected(b).sum()
    observed, expected = (each[::-1].cumsum()[::-1] for each in (counts.counts, shares))
    expected *= counts.events
    surprise = observed * np.log(np.maximum(observed, 1) / expected) - observed + expected
    surprise[observed < 2 * expected] = 0
    at = int(surprise.argmax())
    if surprise[at] < _SURPLUS_EVIDENCE:
        return []
    return [
        f"{observed[at]:.0f} earthquakes exceed magnitude {counts.lower[at]:.2f}, but the fitted "
        f"relation expects {expected[at]:.2g}. The fit may understate the rate of large "
        "earthquakes"
    ]


def _scant(events: int, period: tuple[float, float]) -> list[str]:
    years = period[1] - period[0]
    doubts = []
    if years < SHORT_YEARS:
        doubts.append(
            f"the catalogue covers only {duration_text(years)}, so its rates may be far from the "
            "long-term rates"
        )
    if events < FEW_EVENTS:
        doubts.append(
            f"only {events} earthquakes lie in the complete years, so the rates and the b-value "
            "are poorly known"
        )
    return doubts
