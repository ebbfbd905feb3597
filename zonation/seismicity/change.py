"""Whether the rate of earthquakes differs between two periods.

If both counts are Poisson with one rate, then given their sum, the second is binomial with the
second period's share of the time (Przyborowski & Wilenski 1940). That is exact at any count.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betainc, betaincinv, chdtrc, stdtr

from zonation.arrays import Bools, Floats
from zonation.catalogue.declustering import decluster_by_local_rate
from zonation.catalogue.magnitudes import at_least
from zonation.errors import ZonationError
from zonation.geo.sphere import Cap, unit_vectors
from zonation.seismicity.selection import Period, Selection, complete_throughout, magnitude_types

SIGNIFICANCE = 0.05
# Clustering is sought among the counts of this many equal parts of each period.
_PARTS = 8


@dataclass(frozen=True)
class RateChange:
    counts: tuple[int, int]
    ratio: float  # the second rate over the first; NaN without events
    lower: float  # at 95%
    upper: float
    p: float  # two-sided: twice the smaller tail
    dispersion: float  # of the counts within the periods, over a Poisson process's
    is_clustered: bool  # the dispersion is beyond chance
    p_clustered: float  # allowing for the dispersion; never below p

    @property
    def is_significant(self) -> bool:
        return self.p_clustered < SIGNIFICANCE

    @property
    def is_significant_if_poisson(self) -> bool:
        return self.p < SIGNIFICANCE


def rate_change(days: Floats, before: Period, after: Period) -> RateChange:
    """Test for a change in rate between two periods, from the times of the events that count."""
    parts = [
        np.histogram(days[each.holds(days)], _PARTS, (each.start_day, each.end_day))[0]
        for each in (before, after)
    ]
    first, second = (int(each.sum()) for each in parts)
    share, exposure = after.days / (before.days + after.days), before.days / after.days
    as_many = betainc(second, first + 1, share) if second else 1.0
    as_few = betainc(first, second + 1, 1 - share) if first else 1.0
    p = float(min(2 * min(as_many, as_few), 1))
    # Clopper and Pearson's limits on the binomial share, as a ratio of rates.
    low = betaincinv(second, first + 1, SIGNIFICANCE / 2) if second else 0.0
    high = betaincinv(second + 1, first, 1 - SIGNIFICANCE / 2) if first else 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = np.divide([second, low, high], [first, 1 - low, 1 - high])
    ratio, lower, upper = (odds * exposure).tolist()

    active = [each for each in parts if each.any()]
    freedom = (_PARTS - 1) * len(active)
    scatter = sum(float(each.size * each.var() / each.mean()) for each in active)
    dispersion = scatter / freedom if freedom else 1.0
    is_clustered = bool(freedom and chdtrc(freedom, scatter) < SIGNIFICANCE)
    p_clustered = p
    if dispersion > 1:
        # The quasi-Poisson score test: the binomial variance, times the dispersion.
        total = first + second
        t = abs(second - total * share) / np.sqrt(dispersion * total * share * (1 - share))
        p_clustered = max(p, float(2 * stdtr(freedom, -t)))
    return RateChange(
        (first, second), ratio, lower, upper, p, dispersion, is_clustered, p_clustered
    )


# Which earthquakes two periods are compared by, and the tests of them.

# This many fix a ratio to about 1%. More only slow the declustering.
MOST_EVENTS = 100_000
# With fewer, no split of the events between equal periods is significant.
_FEWEST_EVENTS = 6
# No earthquake's window of aftershocks reaches further.
_REACH_KM = 150
_RAISES = (0.5, 1.0)
_FEWEST_FOR_COMPLETENESS = 50
# A magnitude type whose share moves by this much marks a change of practice.
_TYPE_SHIFT = 0.3


@dataclass(frozen=True)
class ComparedPeriod:
    period: Period
    earthquakes: int  # of any magnitude
    magnitude_types: dict[str, float]  # the share of each among the earthquakes counted
    complete_from_magnitude: float | None
    rate_per_year: float
    declustered_rate_per_year: float


@dataclass(frozen=True)
class RateTest:
    events: str  # "Declustered" or "All"
    min_magnitude: float
    change: RateChange


@dataclass(frozen=True)
class PeriodComparison:
    before: ComparedPeriod
    after: ComparedPeriod
    are_halves: bool  # of the complete period, for want of given periods
    both_complete: float
    least: float  # the magnitude counted from: higher still, where the events are very many
    samples: Mapping[str, Bools] = field(repr=False)  # "Declustered" and "All": catalogue masks
    tests: list[RateTest]  # the first two are of those samples from `least`; the first decides

    @property
    def expected_at_end(self) -> float:
        """The declustered count of both periods, had the earlier rate gone on."""
        earlier = self.tests[0].change.counts[0]
        return earlier * (1 + self.after.period.days / self.before.period.days)

    @property
    def shows_completeness(self) -> bool:
        """Whether both periods have enough earthquakes to judge their completeness by."""
        return min(self.before.earthquakes, self.after.earthquakes) >= _FEWEST_FOR_COMPLETENESS

    @property
    def type_shift(self) -> tuple[str, float, float] | None:
        """A magnitude type whose use changed, with its share in each period."""
        before, after = self.before.magnitude_types, self.after.magnitude_types
        shares = ((name, before.get(name, 0), after.get(name, 0)) for name in before | after)
        shifted = (each for each in shares if abs(each[1] - each[2]) > _TYPE_SHIFT)
        return next(shifted, None) if before and after else None


def periods_around(day: float, selection: Selection) -> list[Period]:
    """Return the periods before and after a day, which lies within the period.

    The first period leaves out the incomplete years, unless the change itself seems to have been
    mistaken for the start of completeness.
    """
    whole, start = selection.period, selection.complete_period.start_day
    is_long_enough = day - start >= min(whole.end_day - day, day - whole.start_day) / 2
    return [Period(start if is_long_enough else whole.start_day, day), Period(day, whole.end_day)]


def compare(selection: Selection, given: Sequence[Period]) -> PeriodComparison:
    periods = given or selection.complete_period.split(2)
    days, magnitudes, area = selection.days, selection.catalogue.magnitude, selection.in_area
    complete = [complete_throughout(days[area], magnitudes[area], each) for each in periods]
    least = both_complete = max(
        each for each in (selection.threshold, *complete) if each is not None
    )
    every = area & (periods[0].holds(days) | periods[1].holds(days))
    while (every := every & at_least(magnitudes, least)).sum() > MOST_EVENTS:
        least = round(least + 0.1, 6)
    if every.sum() < _FEWEST_EVENTS:
        raise ZonationError(
            f"the test needs {_FEWEST_EVENTS} earthquakes from magnitude {least:g}, where both"
            f" periods are complete, and there are {every.sum()}"
        )

    vectors = unit_vectors(selection.catalogue.longitude, selection.catalogue.latitude)
    near = at_least(magnitudes, least) & (Cap.around(vectors[:, every]).gap_km(vectors) < _REACH_KM)
    independent = every.copy()
    independent[near] &= decluster_by_local_rate(selection.catalogue.select(near)).kept
    samples = {"Declustered": independent, "All": every}
    tests = [
        RateTest(name, threshold, rate_change(days[counted], *periods))
        for threshold in (least, *(round(least + rise, 6) for rise in _RAISES))
        for name, sample in samples.items()
        if (counted := sample & at_least(magnitudes, threshold)).any() or threshold == least
    ]
    before, after = (
        ComparedPeriod(
            period,
            int(selection.during(period).sum()),
            magnitude_types(selection.catalogue.select(selection.during(period, least))),
            threshold,
            period.holds(days[every]).sum() / period.years,
            period.holds(days[independent]).sum() / period.years,
        )
        for period, threshold in zip(periods, complete, strict=True)
    )
    return PeriodComparison(before, after, not given, both_complete, least, samples, tests)
