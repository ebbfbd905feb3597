"""The maximum magnitude of a source, by Bayes's theorem (AMEC Geomatrix 2011, section 3.4.1)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.catalogue.magnitudes import EQUAL_MAGNITUDES
from zonation.catalogue.recurrence import rate_between, representative_points
from zonation.errors import ZonationError

# As in the report's Table 3.5: steps of 0.25 from 5, without those that weigh under 1%.
_STEP = 0.25
_LEAST_WEIGHT = 0.01
_SAMPLES_PER_STEP = 50
_LOWEST = 5.0
_HIGHEST = 10.0
# The likelihood counts the events from this magnitude up.
_COUNTED_FROM = 4.5


@dataclass(frozen=True)
class MmaxPrior:
    """A normal prior. With the weight `floor_weight`, its tail below `floor` is cut off."""

    mean: float
    sigma: float
    floor: float = 6.0
    floor_weight: float = 0.6


# Stable continental crust (Johnston et al. 1994), with the report's floor and its weight.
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
    otherwise (1 - 10^(-b (m - m0)))^-N (equation 3.3). No branch lies below the largest event or
    5. The named priors do not suit plate boundaries.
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

    # The report cuts the prior by whole steps: the step centred on the floor stays.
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
