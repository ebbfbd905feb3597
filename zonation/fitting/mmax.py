"""The maximum magnitude of a source: by Bayes's theorem, or from its yearly maxima."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import EQUAL_MAGNITUDES
from zonation.catalogue.recurrence import rate_between, representative_points
from zonation.errors import ZonationError
from zonation.fitting.catalogue import RateCatalogue
from zonation.fitting.settings import MaxMagnitudes

# As in AMEC Geomatrix (2011), Table 3.5: steps of 0.25 from 5, without those that weigh under 1%.
_STEP = 0.25
_LEAST_WEIGHT = 0.01
_SAMPLES_PER_STEP = 50
_LOWEST = 5.0
_HIGHEST = 10.0
# The likelihood counts the events from this magnitude up.
_COUNTED_FROM = 4.5
# The "active" prior lies this far above the largest earthquake, and no lower than the second.
_ACTIVE_MARGIN, _ACTIVE_LEAST, _ACTIVE_SIGMA = 0.5, 7.0, 0.3
# The confidence that yearly maxima have a bound at all, below which none is taken from them.
_BOUND_CONFIDENCE = 0.9


@dataclass(frozen=True)
class MmaxPrior:
    """A normal prior. With the weight `floor_weight`, its tail below `floor` is cut off."""

    mean: float
    sigma: float
    floor: float = 6.0
    floor_weight: float = 0.6


# Stable continental crust (Johnston et al. 1994), with AMEC's floor and its weight.
PRIORS = {"extended": MmaxPrior(6.4, 0.84), "non-extended": MmaxPrior(6.3, 0.5)}


@dataclass(frozen=True)
class MmaxDistribution:
    """Maximum magnitudes, rising, with weights that add up to 1."""

    magnitudes: Floats
    weights: Floats

    def reduced(self, count: int) -> Self:
        """At most `count` branches in the same range. Two or more keep the mean and the sigma."""
        return type(self)(*representative_points(self.magnitudes, self.weights, count))


def bayesian_mmax(magnitudes: Floats, b: float, prior: MmaxPrior | str) -> MmaxDistribution:
    """The prior, or the one so named, updated by all of a source's independent earthquakes.

    With N of them from m0 = 4.5 up, the likelihood of a maximum m is 0 below the largest, and
    otherwise (1 - 10^(-b (m - m0)))^-N (AMEC Geomatrix 2011, equation 3.3). No branch lies below
    the largest event or 5. The named priors do not suit plate boundaries.
    """
    prior = PRIORS[prior] if isinstance(prior, str) else prior
    largest = float(magnitudes.max(initial=0))
    if not largest < _HIGHEST:
        raise ZonationError(
            f"an earthquake of magnitude {largest:g} is too large for any maximum magnitude"
        )
    centres = np.arange(_LOWEST, _HIGHEST + _STEP, _STEP)
    within = _STEP * ((np.arange(_SAMPLES_PER_STEP) + 0.5) / _SAMPLES_PER_STEP - 0.5)
    trials = centres[:, None] + within
    possible = trials > largest
    count = (magnitudes >= _COUNTED_FROM - EQUAL_MAGNITUDES).sum()
    below = rate_between(0, b, 0, trials - _COUNTED_FROM)
    log_density = -(((trials - prior.mean) / prior.sigma) ** 2) / 2 - count * np.log(below)

    # AMEC cuts the prior by whole steps: the step centred on the floor stays.
    floored = possible & (centres[:, None] >= prior.floor)
    density = (1 - prior.floor_weight) * _normalised(log_density, possible)
    density += prior.floor_weight * _normalised(log_density, floored)
    weights = density.sum(axis=1)
    keep = weights >= _LEAST_WEIGHT
    means = (density * trials).sum(axis=1)[keep] / weights[keep]
    values = np.where(trials[keep, 0] > largest, centres[keep], np.ceil(means * 100) / 100)
    return MmaxDistribution(values, weights[keep] / weights[keep].sum())


def _normalised(log_density: Floats, allowed: Bools) -> Floats:
    density = np.exp(np.where(allowed, log_density - log_density[allowed].max(), -np.inf))
    return np.asarray(density / density.sum())


def bayesian_branches(catalogue: RateCatalogue, b: float, prior: str) -> MaxMagnitudes:
    """Up to three branches of Mmax for a source's earthquakes, from the prior of this name."""
    magnitudes = catalogue.events.magnitude[catalogue.events.is_usable]
    active = MmaxPrior(max(catalogue.largest + _ACTIVE_MARGIN, _ACTIVE_LEAST), _ACTIVE_SIGMA)
    three = bayesian_mmax(magnitudes, b, active if prior == "active" else prior).reduced(3)
    branches = zip(three.magnitudes.tolist(), three.weights.tolist(), strict=True)
    return _in_whole_bins(tuple(branches), catalogue.largest)


def gumbel_branch(catalogue: RateCatalogue) -> tuple[MaxMagnitudes, float]:
    """The upper bound of type III, and the statistic of the ratio test against type I."""
    regions = catalogue.region[catalogue.events.is_usable]
    model = catalogue.completeness[int(np.bincount(regions).argmax())]
    first, last = round(model.table()[0][1]), round(model.years[-1]) - 1
    fit = fit_extremes(annual_maxima(catalogue.events, first, last))
    if fit.significance < _BOUND_CONFIDENCE:
        raise ZonationError(
            f"its yearly maxima of {first} to {last} show no upper bound (ratio test "
            f"{fit.statistic:.2f}, {fit.significance:.0%} confidence). "
            "Give max_mag, or another mmax_method."
        )
    bound = _in_whole_bins(((fit.type_three.upper_bound, 1.0),), catalogue.largest)
    return bound, round(fit.statistic, 3)


def _in_whole_bins(tops: MaxMagnitudes, largest: float) -> MaxMagnitudes:
    """Round maximum magnitudes to 0.1, so that the engine needs few tables."""
    rounded: dict[float, float] = defaultdict(float)
    for top, weight in tops:
        rounded[min(max(round(top, 1), math.ceil(largest * 10 - 1e-6) / 10), 10.0)] += weight
    return tuple(sorted(rounded.items()))


# Gumbel's distributions of the largest magnitude in a year (Lilwall 1982, appendix 4).
#
#     type I    P(X < x) = exp(-exp(-(x - u)/alpha))                 (9)
#     type III  P(X < x) = exp(-(1 - k (x - u)/alpha)^(1/k))         (8), bounded at u + alpha/k
#
# If X is of type III with bound w, then -ln(w - X) is of type I. So one fit serves both, and the
# bound is found by a search along one line.


_FEWEST_YEARS = 8
# The bounds tried, above the largest magnitude. The last is as good as none.
_HEADROOM = np.geomspace(1e-3, 1e3, 3001)


@dataclass(frozen=True)
class Gumbel:
    """A distribution fitted by maximum likelihood. Type I has k = 0."""

    u: float
    alpha: float
    k: float
    log_likelihood: float

    @property
    def upper_bound(self) -> float:
        return self.u + self.alpha / self.k if self.k else math.inf


@dataclass(frozen=True)
class GumbelFits:
    """Both types. Where the data show no bound, `type_three` is `type_one`."""

    type_one: Gumbel
    type_three: Gumbel

    @property
    def statistic(self) -> float:
        """-2 ln(L1/L3), which is chi-squared with one degree of freedom (equation 17)."""
        return 2 * (self.type_three.log_likelihood - self.type_one.log_likelihood)

    @property
    def significance(self) -> float:
        """The confidence, from 0 to 1, that there is an upper bound."""
        return math.erf(math.sqrt(self.statistic / 2))


def annual_maxima(catalogue: Catalogue, first_year: int, last_year: int) -> Floats:
    """The largest usable magnitude of each year, both ends included; NaN for a year with none."""
    maxima = np.full(max(last_year - first_year + 1, 0), np.nan)
    inside = catalogue.is_usable & (catalogue.year >= first_year) & (catalogue.year <= last_year)
    np.fmax.at(maxima, catalogue.year[inside] - first_year, catalogue.magnitude[inside])
    return maxima


def fit_extremes(maxima: Floats) -> GumbelFits:
    """Fit yearly maxima. A NaN is a year known only to lie below the smallest of the others.

    k is kept under 1, beyond which the likelihood has no maximum.
    """
    known = ~np.isnan(maxima)
    if known.sum() < _FEWEST_YEARS or np.unique(maxima[known]).size < 3:
        raise ZonationError(
            f"Gumbel's distributions need the maxima of {_FEWEST_YEARS} or more years, of three or"
            f" more sizes; there are {known.sum()} years with earthquakes"
        )
    values = np.where(known, maxima, np.nanmin(maxima))
    u, alpha, likelihood = (float(each[0]) for each in _fit_type_one(values[None], known))
    type_one = Gumbel(u, alpha, 0.0, likelihood)

    bounds = values.max() + _HEADROOM
    transformed = -np.log(bounds[:, None] - values)
    location, k, profile = _fit_type_one(transformed, known)
    profile = np.where(k < 1, profile + transformed[:, known].sum(axis=1), -np.inf)
    best = int(profile.argmax())
    type_three = type_one
    if profile[best] > likelihood:
        headroom = np.exp(-location[best])
        parameters = (bounds[best] - headroom, headroom * k[best], k[best], profile[best])
        type_three = Gumbel(*map(float, parameters))
    return GumbelFits(type_one, type_three)


def _fit_type_one(samples: Floats, known: Bools) -> tuple[Floats, Floats, Floats]:
    """Location, scale and log-likelihood of each row. Values not `known` are upper limits."""
    n, least = known.sum(), samples.min(axis=1)
    excess = samples - least[:, None]
    mean = excess[:, known].mean(axis=1)
    # The scale solves: scale = mean - (the mean weighted by exp(-excess/scale)).
    low, high = np.zeros_like(mean), mean
    for _ in range(40):
        scale = (low + high) / 2
        weights = np.exp(-excess / scale[:, None])
        too_large = scale > mean - (weights * excess).sum(axis=1) / weights.sum(axis=1)
        low, high = np.where(too_large, low, scale), np.where(too_large, scale, high)
    shift = -scale * np.log(weights.sum(axis=1) / n)
    return least + shift, scale, -n * (np.log(scale) + (mean - shift) / scale + 1)
