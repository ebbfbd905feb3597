"""One source's MFD and maximum magnitude, fitted to its share of the catalogue."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.extremes import annual_maxima, fit_extremes
from zonation.catalogue.recurrence import BPrior, MagnitudeCounts, Recurrence, rate_between
from zonation.errors import ZonationError, joined, plural
from zonation.fitting.catalogue import RateCatalogue
from zonation.fitting.estimators import RecurrenceEstimator
from zonation.fitting.mmax import MmaxPrior, bayesian_mmax
from zonation.fitting.request import RecurrenceSettings
from zonation.fitting.settings import Constraints, MaxMagnitudes, Target
from zonation.notes import Kind, Note
from zonation.sources.mfd import MFD, NO_EARTHQUAKES, characteristic, exponential
from zonation.sources.model import Branch

# The "active" prior lies this far above the largest earthquake, and no lower than the second.
_ACTIVE_MARGIN, _ACTIVE_LEAST, _ACTIVE_SIGMA = 0.5, 7.0, 0.3
FIXED_B_SIGMA = 0.001
# The confidence that yearly maxima have a bound at all, below which none is taken from them.
_BOUND_CONFIDENCE = 0.9


@dataclass(frozen=True)
class SourceFit:
    target: Target
    constraints: Constraints
    estimator: RecurrenceEstimator
    weights: Floats  # each record's share in the source
    counts: MagnitudeCounts
    recurrence: Recurrence
    largest_observed: float
    max_magnitudes: MaxMagnitudes
    mmax_method: str | None  # None if they were given
    gumbel_statistic: float | None  # of the ratio test, if the yearly maxima gave Mmax
    branches: Sequence[Branch]
    added: MFD = NO_EARTHQUAKES  # for large earthquakes that the relation falls short of

    @property
    def catalogue(self) -> RateCatalogue:
        return self.estimator.catalogue

    def modelled_rate(self, magnitudes: Floats) -> Floats:
        """The mean annual rate at or above each magnitude, with all that was added."""
        a, b = self.recurrence.a, self.recurrence.b
        fitted = sum(w * rate_between(a, b, magnitudes, top) for top, w in self.max_magnitudes)
        if self.constraints.distribution == "characteristic":
            mean = MFD.mixture((each.weight, each.rates) for each in self.branches)
            fitted = np.maximum(fitted, mean.rate_from(magnitudes))
        return np.asarray(fitted + self.added.rate_from(magnitudes))

    def modelled_counts(self) -> Floats:
        """Return the number of earthquakes that the model expects in each bin of `counts`.

        Completeness regions share the rate in the same proportion as they share the earthquakes.
        """
        counts = self.counts
        expected = counts.expected(self.recurrence.b)
        by_region = (counts.counts @ counts.in_region) / (expected @ counts.in_region)
        rate = self.modelled_rate(counts.lower) - self.modelled_rate(counts.upper)
        return np.asarray(rate * counts.years * (counts.in_region @ by_region) / by_region.sum())

    @property
    def name(self) -> str:
        return self.target.source.name

    @property
    def rate_per_year(self) -> tuple[float, float, float]:
        """The annual rate from the least magnitude up, and the two ends of its 90% interval."""
        least = self.constraints.min_mag
        rate = float(self.recurrence.rate_above(least))
        return rate, *self.estimator.rate_limits(self.counts, least)

    def doubts(self) -> list[Note]:
        lowest, largest = self.max_magnitudes[0][0], self.largest_observed
        text = (
            f"{self.name}: max_mag {lowest:g} is below the source's largest earthquake, of M "
            f"{largest:.1f}."
        )
        return [Note(text, Kind.WARNING)] if lowest < largest - 0.05 else []

    def summary(self) -> Note:
        fit, chance = self.recurrence, self.constraints.p_active
        tops = joined((f"{top:g}" for top, _ in self.max_magnitudes), "or")
        events = plural(round(fit.events), "earthquake")
        active = f" The source is active with probability {chance:.2g}." if chance < 1 else ""
        rate, low, high = (
            np.format_float_positional(each, 3, fractional=False, trim="-")
            for each in self.rate_per_year
        )
        return Note(
            f"{self.name}: the Gutenberg-Richter fit to {events} has a = {fit.a:.2f}, b = "
            f"{fit.b:.2f} ± {fit.b_sigma:.2f}. That gives {rate} earthquakes a year of M "
            f"{self.constraints.min_mag:g} or more (90% interval: {low} to {high}). The maximum "
            f"magnitude is {tops}.{active}"
        )


def fit_source(
    catalogue: RateCatalogue,
    target: Target,
    known: Constraints,
    weights: Floats,
    settings: RecurrenceSettings,
) -> SourceFit:
    weights = weights * catalogue.events.is_usable
    prior = BPrior(settings.b, settings.b_sigma) if settings.b else None
    prior = BPrior(known.b, FIXED_B_SIGMA) if known.b else prior
    estimator = RecurrenceEstimator(catalogue, settings.estimator, prior, known.b is not None)
    counts = catalogue.counts(weights)
    if not counts.events:
        lowest = min(each.table()[0][0] for each in catalogue.completeness)
        raise ZonationError(
            "no rate can be fitted. The source has "
            f"{plural(int(np.count_nonzero(weights)), 'independent earthquake')}, and none lies "
            f"in the magnitudes and years that are complete (M {lowest:.3g} or more, at best). "
            "Give the source a and b, make it larger, or change [recurrence] completeness."
        )
    magnitudes, statistic = catalogue.events.magnitude[weights > 0], None
    largest, tops = float(magnitudes.max()), known.max_mag or settings.mmax_method
    method = tops if isinstance(tops, str) else None
    if tops == "gumbel":
        bound, statistic = _gumbel_bound(catalogue, weights)
        tops = _in_whole_bins(((bound, 1.0),), largest)
    elif isinstance(tops, str):
        rough_b = estimator.fit(catalogue.counts(weights, counts.max_mag + 1)).b
        tops = _in_whole_bins(_bayesian(magnitudes, rough_b, tops), largest)
    if tops[-1][0] <= known.min_mag:
        raise ZonationError(f"max_mag {tops[-1][0]:g} is not above min_mag {known.min_mag:g}")
    branches = []
    distribution = characteristic if known.distribution == "characteristic" else exponential
    for j, (top, share) in enumerate(tops):
        pairs = estimator.alternatives(catalogue.counts(weights, top), settings.points)
        for i, (a, b, weight) in enumerate(pairs):
            mfd = distribution(a, b, known.min_mag, top, settings.bin_width)
            branches.append(Branch(share * weight, mfd, {"rate": i, "max_mag": j}))
    counts = catalogue.counts(weights, sum(top * share for top, share in tops))
    fit = estimator.fit(counts)
    return SourceFit(
        target, known, estimator, weights, counts, fit, largest, tops, method, statistic, branches
    )


def _bayesian(magnitudes: Floats, b: float, prior: str) -> MaxMagnitudes:
    active = MmaxPrior(max(magnitudes.max() + _ACTIVE_MARGIN, _ACTIVE_LEAST), _ACTIVE_SIGMA)
    three = bayesian_mmax(magnitudes, b, active if prior == "active" else prior).reduced(3)
    return tuple(zip(three.magnitudes.tolist(), three.weights.tolist(), strict=True))


def _gumbel_bound(catalogue: RateCatalogue, weights: Floats) -> tuple[float, float]:
    """The upper bound of type III, and the statistic of the ratio test against type I."""
    model = catalogue.completeness[int(np.bincount(catalogue.region[weights > 0]).argmax())]
    first, last = round(model.table()[0][1]), round(model.years[-1]) - 1
    fit = fit_extremes(annual_maxima(catalogue.events.select(weights > 0), first, last))
    if fit.significance < _BOUND_CONFIDENCE:
        raise ZonationError(
            f"its yearly maxima of {first} to {last} show no upper bound (ratio test "
            f"{fit.statistic:.2f}, {fit.significance:.0%} confidence). "
            "Give max_mag, or another mmax_method."
        )
    return fit.type_three.upper_bound, round(fit.statistic, 3)


def _in_whole_bins(tops: MaxMagnitudes, largest: float) -> MaxMagnitudes:
    """Round maximum magnitudes to 0.1, so that the engine needs few tables."""
    rounded: dict[float, float] = defaultdict(float)
    for top, weight in tops:
        rounded[min(max(round(top, 1), math.ceil(largest * 10 - 1e-6) / 10), 10.0)] += weight
    return tuple(sorted(rounded.items()))
