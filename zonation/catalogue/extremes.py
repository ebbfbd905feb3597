"""Gumbel's distributions of the largest magnitude in a year (Lilwall 1982, appendix 4).

    type I    P(X < x) = exp(-exp(-(x - u)/alpha))                 (9)
    type III  P(X < x) = exp(-(1 - k (x - u)/alpha)^(1/k))         (8), bounded at u + alpha/k

If X is of type III with bound w, then -ln(w - X) is of type I. So one fit serves both, and the
bound is found by a search along one line.
"""

import math
from dataclasses import dataclass

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError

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
