"""Gutenberg-Richter relations, and the ways of fitting one to a catalogue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Floats, Ints
from zonation.catalogue.completeness import Completeness
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import EQUAL_MAGNITUDES, Rounding, at_least
from zonation.errors import ZonationError

LN10 = float(np.log(10))
# A normal variable lies within this many standard deviations 90% of the time.
Z90 = 1.6448536
# A fit to fewer events than this, or a b outside this range, draws a warning.
FEW_EVENTS = 50
USUAL_B = (0.6, 1.5)
_B_RANGE = (0.1, 3.5)
FEWEST_WITHOUT_PRIOR = 5
# Of the classes that a line of fixed b is fitted to.
_CLASS_WIDTH = 0.5


def representative_points(values: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` values and weights that share the first 2 `count` - 1 moments of these.

    This is Gaussian quadrature by the Stieltjes recurrence. The values stay within the range given.
    """
    weights = weights / weights.sum()
    diagonal: list[float] = []
    off_diagonal = [0.0]
    previous, current = np.zeros_like(values), np.ones_like(values)
    while True:
        diagonal.append(float(weights @ (values * current**2)))
        following = (values - diagonal[-1]) * current - off_diagonal[-1] * previous
        norm = float(np.sqrt(weights @ following**2))
        if len(diagonal) >= count or norm < 1e-9:
            return _points(np.array(diagonal), np.array(off_diagonal[1:]))
        off_diagonal.append(norm)
        previous, current = current, following / norm


def _gamma_points(shape: float, count: int) -> tuple[Floats, Floats]:
    """Return representative values and weights of a gamma distribution whose mean is 1."""
    order = np.arange(count)
    return _points((2 * order + shape) / shape, np.sqrt(order[1:] * (order[:-1] + shape)) / shape)


def _points(diagonal: Floats, off_diagonal: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(off_diagonal, -1))
    return np.asarray(values, dtype=float), np.asarray(vectors[0] ** 2)


def rate_between(a: ArrayLike, b: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """Events a year between two magnitudes: 10^(a - b low) - 10^(a - b high), or 0."""
    upper, lower = (np.subtract(a, np.multiply(b, m)) for m in (low, high))
    return np.asarray(np.maximum(10.0**upper - 10.0**lower, 0))


@dataclass(frozen=True)
class Recurrence:
    """N(>= m) = 10^(a - b m) - 10^(a - b max_mag) a year, m being the unrounded magnitude."""

    a: float
    b: float
    a_sigma: float
    b_sigma: float
    correlation: float  # of a and b; near 1, since a is the rate at magnitude 0
    min_mag: float  # of the data
    max_mag: float  # may be infinite
    events: float  # that were fitted; not whole where events are shared with another source

    @classmethod
    def about_pivot(
        cls,
        a: float,
        b: float,
        b_sigma: float,
        *,
        pivot_mag: float,
        rate_error: float,
        magnitudes: tuple[float, float],
        events: float,
    ) -> Self:
        """Make a relation from the relative error of the rate at `pivot_mag`.

        At that magnitude the rate is independent of b.
        """
        a_sigma = float(np.hypot(rate_error / LN10, pivot_mag * b_sigma))
        correlation = pivot_mag * b_sigma / a_sigma if a_sigma else 0.0
        return cls(a, b, a_sigma, b_sigma, correlation, *magnitudes, events)

    def rate_above(self, magnitude: ArrayLike) -> Floats:
        """Events a year of this magnitude or more."""
        return rate_between(self.a, self.b, magnitude, self.max_mag)

    def rate_limits(self, magnitude: ArrayLike) -> tuple[Floats, Floats]:
        """The 90% interval of `rate_above`, taken as lognormal."""
        magnitude = np.asarray(magnitude, dtype=float)
        room = np.clip(self.max_mag - magnitude, 1e-9, 20)
        lever = (magnitude - room / np.expm1(LN10 * self.b * room)) * self.b_sigma
        variance = self.a_sigma**2 + lever**2 - 2 * self.correlation * self.a_sigma * lever
        factor = 10 ** (Z90 * np.sqrt(np.maximum(variance, 0)))
        return self.rate_above(magnitude) / factor, self.rate_above(magnitude) * factor

    def a_per_km2(self, area_km2: float) -> float:
        """The a-value of one km² of a zone of this area."""
        return self.a - float(np.log10(area_km2))


@dataclass(frozen=True)
class MagnitudeCounts:
    """The bins of each completeness region in turn, up to `max_mag` and with the empty ones."""

    lower: Floats  # the bins' edges, in unrounded magnitude
    upper: Floats
    years: Floats  # equivalent years of complete observation
    region: Ints
    max_mag: float
    event_bin: Ints  # for each record of the catalogue
    weight: Floats  # for each record: how much it counts; 0 if it does not

    @property
    def counts(self) -> Floats:
        counted = self.weight > 0
        sums = np.bincount(self.event_bin[counted], self.weight[counted], self.lower.size)
        return np.asarray(sums, dtype=float)

    @property
    def events(self) -> float:
        return float(self.weight.sum())

    @property
    def min_mag(self) -> float:
        return float(self.lower.min())

    @property
    def in_region(self) -> Floats:
        """1 where a bin (row) belongs to a region (column), else 0."""
        return np.asarray(self.region[:, None] == np.unique(self.region), dtype=float)

    def above(self, magnitude: float) -> Self:
        """Return the counts without the bins that start below this magnitude."""
        keep = at_least(self.lower, magnitude)
        return replace(
            self,
            **{name: getattr(self, name)[keep] for name in ("lower", "upper", "years", "region")},
            event_bin=np.maximum(keep.cumsum() - 1, 0)[self.event_bin],
            weight=self.weight * keep[self.event_bin],
        )

    def expected(self, b: ArrayLike) -> Floats:
        """The count of each bin if its region had a = 0; a row per b, if there are several."""
        return self.years * rate_between(0, np.asarray(b)[..., None], self.lower, self.upper)

    def event_rates(self, b: float, magnitude: float) -> Floats:
        """Each record's part of the annual rate from `magnitude` up: the weights for smoothing.

        They add up to the fitted rate. Events of a region with a shorter record weigh more.
        """
        expected = self.in_region @ (self.expected(b) @ self.in_region)
        return self.weight / expected[self.event_bin] * rate_between(0, b, magnitude, self.max_mag)

    def observed_rates(self) -> tuple[Floats, Floats, Floats]:
        """For a recurrence plot: magnitudes, annual rates at or above them, and events behind each.

        The magnitudes start where every region with events is complete.
        """
        counts = self.counts
        active = np.unique(self.region[counts > 0])
        lowest = max((self.lower[self.region == each].min() for each in active), default=np.inf)
        magnitudes = np.unique(self.lower[(counts > 0) & (self.lower >= lowest)])
        above = (self.lower + self.upper) / 2 > magnitudes[:, None]
        return magnitudes, above @ (counts / self.years), above @ counts


def count_events(
    catalogue: Catalogue,
    completeness: Completeness | Sequence[Completeness],
    max_mag: float,
    *,
    region: Ints | None = None,
    weights: ArrayLike = 1.0,
) -> MagnitudeCounts:
    """Count the usable, complete events of one source.

    With several completeness regions, `region` gives each record's, or -1 for none. `weights` is
    each record's share in the source: a mask of those in a zone, or the parts left by a feature.
    """
    models = [completeness] if isinstance(completeness, Completeness) else list(completeness)
    if region is None and len(models) > 1:
        raise TypeError("several completeness regions need `region`")
    region = np.zeros(len(catalogue), dtype=np.int64) if region is None else region
    event_bin = np.zeros(len(catalogue), dtype=np.int64)
    weight = np.zeros(len(catalogue))
    bins: list[tuple[float, float, float, int]] = []
    for number, model in enumerate(models):
        share = np.where(model.counted(catalogue) & (region == number), weights, 0.0)
        counted = share > 0
        magnitudes = catalogue.magnitude[counted]
        own = _bins(model, max_mag)
        largest = magnitudes.max(initial=-np.inf)
        if largest - model.rounding.step / 2 > max_mag + EQUAL_MAGNITUDES:
            raise ZonationError(
                f"an earthquake of magnitude {largest:.2f} exceeds the maximum magnitude,"
                f" {max_mag:g}. Raise the maximum."
            )
        if own:
            found = np.searchsorted([low for low, _, _ in own], magnitudes + EQUAL_MAGNITUDES) - 1
            event_bin[counted], weight[counted] = len(bins) + found, share[counted]
            bins += [(*each, number) for each in own]
    if not bins:
        raise ZonationError(
            f"the maximum magnitude, {max_mag:g}, is not above the magnitude from which the"
            f" catalogue is complete, {min(model.table()[0][0] for model in models):g}"
        )
    lower, upper, years, regions = np.array(bins).T
    return MagnitudeCounts(
        lower, upper, years, regions.astype(np.int64), max_mag, event_bin, weight
    )


def _bins(model: Completeness, max_mag: float) -> list[tuple[float, float, float]]:
    """Lower edge, upper edge and years of the bins that were observed. None spans two bands."""
    regular = np.arange(model.edges[0], max_mag, model.rounding.bin_width)
    lower = np.unique(np.concatenate([regular, model.edges]).round(6))
    lower = lower[lower < max_mag - EQUAL_MAGNITUDES]
    rows = zip(lower, [*lower[1:], max_mag], model.equivalent_years(lower), strict=False)
    return [(low, high, years) for low, high, years in rows if years > 0]


@dataclass(frozen=True)
class CorrectedRate:
    """Rates are per year and km², and the limits are at 90%."""

    rate: float
    lower: float
    upper: float


def poisson_limits(count: ArrayLike) -> tuple[Floats, Floats]:
    """The exact 90% limits on the mean of a Poisson count (Garwood 1936)."""
    # This takes longer to load than a small map takes to make.
    from scipy.special import gammaincinv

    count = np.asarray(count, dtype=float)
    return np.where(count > 0, gammaincinv(count, 0.05), 0.0), gammaincinv(count + 1, 0.95)


def corrected_rate(detection: Floats, years: float, area_km2: float = 1.0) -> CorrectedRate:
    """The rate of the events that had these probabilities of detection (Lilwall 1982, 3.4).

    Each counts as 1/probability. The limits are those of the raw count, scaled up with it.
    """
    if not ((detection > 0) & (detection <= 1)).all():
        raise ZonationError("a recorded event's probability of detection must be above 0, up to 1")
    observed, corrected = detection.size, float((1 / detection).sum())
    per_event = (corrected / observed if observed else 1.0) / (years * area_km2)
    lower, upper = (float(limit) * per_event for limit in poisson_limits(observed))
    return CorrectedRate(observed * per_event, lower, upper)


def fit_aki_utsu(
    magnitudes: Floats, min_mag: float, years: float, rounding: Rounding | None = None
) -> Recurrence:
    """The unbounded relation of the n magnitudes reported at `min_mag` or more in `years` years.

    This is the method of Aki (1965) and Utsu (1965). With x their mean excess over the lowest value
    that can be reported, and w the rounding step,

        b ln 10 = (n - 1)/n  ln(1 + w/x) / w

    This is Aki's 1/x at w = 0, and Utsu's 1/(x + w/2) for small w, which is 10% low at w = 0.5. The
    first factor removes the bias of a small sample. The rounding is detected unless given:
    `Rounding()` gives the uncorrected b that older reports print.
    """
    rounding = rounding or Rounding.detect(magnitudes[at_least(magnitudes, min_mag)])
    edge, step = float(rounding.lower_edge(min_mag)), rounding.step
    sample = magnitudes[at_least(magnitudes, edge)]
    n = sample.size
    excess = float(sample.mean()) - edge - step / 2 if n > 2 else 0.0
    if excess <= EQUAL_MAGNITUDES:
        raise ZonationError(
            f"b needs three or more earthquakes from magnitude {min_mag:g} up, not all of that"
            f" size; there are {n}"
        )
    b = (n - 1) / n * float(np.log1p(step / excess) / step if step else 1 / excess) / LN10
    sigma = 1 / (LN10 * float(np.sqrt(n * excess * (excess + step))))
    return Recurrence.about_pivot(
        float(np.log10(n / years)) + b * edge,
        b,
        sigma,
        pivot_mag=edge,
        rate_error=n**-0.5,
        magnitudes=(edge, np.inf),
        events=n,
    )


@dataclass(frozen=True)
class BPrior:
    """A normal prior on b, such as the regional fit (AMEC Geomatrix 2011, section 3.4.2)."""

    b: float
    sigma: float

    def __post_init__(self) -> None:
        if not (_B_RANGE[0] < self.b < _B_RANGE[1] and self.sigma > 0):
            raise ZonationError(
                f"a prior on b needs a value between {_B_RANGE[0]} and {_B_RANGE[1]}, and a sigma"
                " above 0"
            )


def fit_weichert(counts: MagnitudeCounts, prior: BPrior | None = None) -> Recurrence:
    """The likeliest a and b for bins observed over unequal periods (Weichert 1980).

    With n_j events in T_j years in a bin that holds the part p_j of 10^a, and n events in all,

        ln L(b) = sum(n_j ln p_j) - n ln sum(T_j p_j)        10^a = n / sum(T_j p_j)

    Completeness regions share b and have a rate each; the source's rate is their sum. Half the log
    of the Fisher information is added (Firth 1993), which takes out the bias of b/n in small
    samples. Errors are worded to follow the name of the source.
    """
    complete = f"in the complete periods, which start at magnitude {counts.min_mag:.2f}"
    if not counts.events:
        raise ZonationError(f"no earthquakes lie {complete}. Give a and b, or enlarge the source.")
    if prior is None and counts.events < FEWEST_WITHOUT_PRIOR:
        raise ZonationError(
            f"too few earthquakes ({counts.events:.3g}) lie {complete}, to fit b."
            " Give a prior on b, or a and b."
        )
    low, high = _B_RANGE
    for _ in range(4):
        trials = np.linspace(low, high, 61)
        best = int(log_likelihood(counts, trials, prior).argmax())
        low, high = trials[max(best - 1, 0)], trials[min(best + 1, trials.size - 1)]
    b = float(trials[best])
    if not _B_RANGE[0] < b < _B_RANGE[1]:
        raise ZonationError(
            f"the {counts.events:.0f} earthquakes {complete}, fit no b between {_B_RANGE[0]} and"
            f" {_B_RANGE[1]}. Check the magnitudes and the completeness, or give a prior on b."
        )
    precision = _information(counts, np.array([b]))[0] + (prior.sigma**-2 if prior else 0)
    a, rate_error = _a_given_b(counts, b)
    return Recurrence.about_pivot(
        a,
        b,
        float(precision**-0.5),
        pivot_mag=(_a_given_b(counts, b + 1e-6)[0] - a) / 1e-6,
        rate_error=rate_error,
        magnitudes=(counts.min_mag, counts.max_mag),
        events=counts.events,
    )


def _a_given_b(counts: MagnitudeCounts, b: float) -> tuple[float, float]:
    """The likeliest a for this b, and the relative standard error of the rate."""
    events, expected = counts.counts @ counts.in_region, counts.expected(b) @ counts.in_region
    rate = (events / expected).sum()
    return float(np.log10(rate)), float(np.sqrt((events / expected**2).sum()) / rate)


def log_likelihood(counts: MagnitudeCounts, b: Floats, prior: BPrior | None) -> Floats:
    """Return the log-likelihood of each b, with the prior and Firth's term, less a constant."""
    total = np.log(_shares(counts, b)) @ counts.counts
    total += np.log(_information(counts, b)) / 2
    return np.asarray(total - (((b - prior.b) / prior.sigma) ** 2 / 2 if prior else 0))


def _shares(counts: MagnitudeCounts, b: Floats) -> Floats:
    """The part of its region's events that each bin should hold; a row per b."""
    expected = counts.expected(b)
    return np.asarray(expected / (expected @ counts.in_region @ counts.in_region.T))


def _information(counts: MagnitudeCounts, b: Floats) -> Floats:
    """The Fisher information on b: the events times the variance of d ln p_j / db."""
    width, shares = counts.upper - counts.lower, _shares(counts, b)
    score = LN10 * (width / np.expm1(LN10 * b[:, None] * width) - (counts.lower - counts.min_mag))
    mean, square = ((shares * score**power) @ counts.in_region for power in (1, 2))
    return np.asarray(np.maximum(square - mean**2, 1e-12) @ (counts.counts @ counts.in_region))


def fit_fixed_b(
    magnitudes: Floats, rates_per_year: Floats, years: Floats, b: float = 1.0
) -> Recurrence:
    """The unbounded relation through the rates of classes half a unit wide, around `magnitudes`.

    A class holds N_x = 2 sinh(beta width/2) N(>= M_x) (Basham 1975, equation 2). The line is
    fitted to the logarithms with equal weights, as on his plot, so empty classes are left out.
    `years` is how long each class was observed, and sets the uncertainty.
    """
    seen = rates_per_year > 0
    if not seen.any():
        raise ZonationError("no class of magnitude has any earthquakes to fit a rate to")
    low, rates, events = (
        magnitudes[seen] - _CLASS_WIDTH / 2,
        rates_per_year[seen],
        rates_per_year * years,
    )
    return Recurrence.about_pivot(
        float(np.log10(rates / rate_between(0, b, low, low + _CLASS_WIDTH)).mean()),
        b,
        0.0,
        pivot_mag=0.0,
        rate_error=float(np.sqrt((1 / events[seen]).sum()) / seen.sum()),
        magnitudes=(float(low.min()), np.inf),
        events=float(events.sum()),
    )


def class_rates(counts: MagnitudeCounts) -> tuple[Floats, Floats, Floats]:
    """Counts regrouped as the magnitudes, rates and years that `fit_fixed_b` takes.

    The classes start where every region with events is complete.
    """
    magnitudes = counts.observed_rates()[0]
    if not magnitudes.size:
        return magnitudes, magnitudes, magnitudes
    bins = counts.above(magnitudes[0])
    group = (((bins.lower + bins.upper) / 2 - magnitudes[0]) / _CLASS_WIDTH).astype(np.int64)
    events, rates = np.bincount(group, bins.counts), np.bincount(group, bins.counts / bins.years)
    seen = np.flatnonzero(events)
    centres = magnitudes[0] + _CLASS_WIDTH * (seen + 0.5)
    return centres, rates[seen].astype(float), events[seen] / rates[seen]


def joint_distribution(
    counts: MagnitudeCounts, prior: BPrior | None = None, points: int = 3
) -> list[tuple[float, float, float]]:
    """Rows of a, b and weight: `points` values of b, each with `points` rates.

    The normalised likelihood is the distribution (AMEC Geomatrix 2011, section 3.4.2). Given b, the
    rate is a gamma variable. The pairs keep the mean, spread and skew of both, and their
    correlation.
    """
    fit = fit_weichert(counts, prior)
    low, high = np.clip([fit.b - 7 * fit.b_sigma, fit.b + 9 * fit.b_sigma], *_B_RANGE)
    trials = np.linspace(low, high, 401)
    likelihood = log_likelihood(counts, trials, prior)
    b_values = representative_points(trials, np.exp(likelihood - likelihood.max()), points)
    pairs = []
    for b, b_weight in zip(*b_values, strict=True):
        a, rate_error = _a_given_b(counts, b)
        for factor, weight in zip(*_gamma_points(rate_error**-2, points), strict=True):
            pairs.append((a + np.log10(factor), b, b_weight * weight))
    return pairs
