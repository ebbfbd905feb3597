"""Magnitude-frequency distributions (MFDs), as annual rates at the centres of bins."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Floats

BIN_WIDTH = 0.1
RIGIDITY_PA = 3e10
# Youngs & Coppersmith (1985): the characteristic earthquakes fill the top half unit, at the
# density that the exponential part has one unit further down.
_BOX_WIDTH = 0.5
_BOX_DROP = 1.0
_B_STEP = 0.025
_LN10 = math.log(10)


@dataclass(frozen=True, eq=False)
class MFD:
    """Rising magnitudes, each with the annual rate of its bin."""

    magnitude: Floats
    rate_per_year: Floats

    @classmethod
    def of(cls, magnitude: ArrayLike, rate_per_year: ArrayLike) -> Self:
        """Make an MFD from magnitudes in any order.

        Rates at one magnitude, to 0.0001, are added.
        """
        distinct, index = np.unique(np.asarray(magnitude, float).round(4), return_inverse=True)
        rates = np.asarray(rate_per_year, dtype=float)
        return cls(distinct.astype(float), np.bincount(index, rates, distinct.size).astype(float))

    @classmethod
    def mixture(cls, parts: Iterable[tuple[float, "MFD"]]) -> Self:
        """The weighted sum of distributions."""
        scaled = [part.scaled(weight) for weight, part in parts]
        return cls.of(
            np.concatenate([part.magnitude for part in scaled]),
            np.concatenate([part.rate_per_year for part in scaled]),
        )

    def at(self, magnitudes: Floats) -> Floats:
        """Return the rates at a list of rising magnitudes that includes those of this MFD."""
        index = np.searchsorted(magnitudes, self.magnitude - 1e-4)
        return np.bincount(index, self.rate_per_year, magnitudes.size).astype(float)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.magnitude, self.rate_per_year * factor)

    def rate_from(self, magnitudes: ArrayLike) -> Floats:
        """The annual rate of the bins whose centres lie at or above each magnitude."""
        return np.asarray(np.less_equal.outer(magnitudes, self.magnitude) @ self.rate_per_year)

    @property
    def total_per_year(self) -> float:
        return float(self.rate_per_year.sum())


NO_EARTHQUAKES = MFD(np.empty(0), np.empty(0))


def moment_nm(magnitude: float) -> float:
    """Seismic moment (Hanks & Kanamori 1979)."""
    return float(10 ** (1.5 * magnitude + 9.05))


def moment_rate_nm(area_km2: float, slip_mm_per_year: float) -> float:
    """The moment that a fault stores in a year."""
    return RIGIDITY_PA * area_km2 * 1e6 * slip_mm_per_year * 1e-3


def exponential(
    a: float, b: float, min_mag: float, max_mag: float, bin_width: float = BIN_WIDTH
) -> MFD:
    """The rate between m1 and m2 is 10^(a - b m1) - 10^(a - b m2)."""
    if max_mag <= min_mag:
        return NO_EARTHQUAKES
    edges = _bin_edges(min_mag, max_mag, bin_width)
    return _between(edges, 10 ** (a - b * edges))


def characteristic(
    a: float, b: float, min_mag: float, max_mag: float, bin_width: float = BIN_WIDTH
) -> MFD:
    """Youngs & Coppersmith (1985); `a` and `b` are those of the exponential part."""
    edges = _bin_edges(min_mag, max_mag, bin_width)
    corner = max_mag - _BOX_WIDTH
    in_box = _box_density(a, b, max_mag) * (max_mag - np.maximum(edges, corner))
    return _between(edges, 10 ** (a - b * np.minimum(edges, corner)) + in_box)


def exponential_moment_nm(a: float, b: float, max_mag: float) -> float:
    """The moment that an exponential distribution releases in a year, from magnitude 0 up."""
    growth = (1.5 - b) * _LN10
    integral = math.expm1(growth * max_mag) / growth if growth else max_mag
    return float(b * _LN10 * 10**a * moment_nm(0) * integral)


def characteristic_moment_nm(a: float, b: float, max_mag: float) -> float:
    """The moment that a characteristic distribution releases in a year, from magnitude 0 up."""
    corner = max_mag - _BOX_WIDTH
    box = _box_density(a, b, max_mag) * (moment_nm(max_mag) - moment_nm(corner)) / (1.5 * _LN10)
    return exponential_moment_nm(a, b, corner) + box


def share_between_b_values(b: Floats) -> tuple[Floats, Floats]:
    """The two nearest multiples of 0.025, and the share of each, along a new first axis.

    A mixture of the two differs from `b` itself by under 0.3% over 2.5 units of magnitude.
    """
    steps, above = np.divmod(np.maximum(b, _B_STEP) / _B_STEP, 1)
    return np.round(np.stack([steps, steps + 1]) * _B_STEP, 4), np.stack([1 - above, above])


def _box_density(a: float, b: float, max_mag: float) -> float:
    return float(b * _LN10 * 10 ** (a - b * (max_mag - _BOX_WIDTH - _BOX_DROP)))


def _bin_edges(min_mag: float, max_mag: float, bin_width: float) -> Floats:
    """Return bin edges from `min_mag` up. The last bin ends at `max_mag`, and may be narrower."""
    bins = max(1, math.ceil((max_mag - min_mag) / bin_width - 1e-4))
    return np.append(min_mag + bin_width * np.arange(bins), max_mag)


def _between(edges: Floats, cumulative: Floats) -> MFD:
    return MFD(np.round((edges[:-1] + edges[1:]) / 2, 4), -np.diff(cumulative))


# Many points, each with its own distribution of magnitude, as one source.

# Files give rates to as few as three digits, so one distribution can be this far from itself.
ROUNDING = 0.01


def mfd_of_points(mfds: Sequence[MFD]) -> tuple[MFD, Floats]:
    """The sum of the distributions, and the `share` of a `Gridded` source that has them.

    The shares are by point if the distributions have one shape, and otherwise by magnitude too.
    """
    magnitude = np.concatenate([each.magnitude for each in mfds]).round(4)
    point = np.repeat(np.arange(len(mfds)), [each.magnitude.size for each in mfds])
    magnitudes, column = np.unique(magnitude, return_inverse=True)
    rates = np.zeros((len(mfds), magnitudes.size))
    np.add.at(rates, (point, column), np.concatenate([each.rate_per_year for each in mfds]))
    total = MFD(magnitudes, rates.sum(axis=0))
    share = rates.sum(axis=1) / (total.total_per_year or 1)
    if np.allclose(rates, np.outer(share, total.rate_per_year), rtol=ROUNDING, atol=0):
        return total, share
    return total, rates / np.where(total.rate_per_year > 0, total.rate_per_year, 1)
