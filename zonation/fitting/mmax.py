"""The maximum magnitude of a source: by Bayes's theorem, or from its yearly maxima."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.catalogue.extremes import annual_maxima, fit_extremes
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
