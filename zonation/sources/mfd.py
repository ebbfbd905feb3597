"""Magnitude-frequency distributions (MFDs), as annual rates at the centres of bins."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Floats
from zonation.errors import ZonationError

BIN_WIDTH = 0.1
RIGIDITY_PA = 3e10
# log10 of the moment of magnitude 0, in N m, where OpenQuake turns a slip rate into an a-value.
SLIP_MOMENT_CONSTANT = 9.1
# Files give rates to as few as three digits, so one distribution can be this far from itself.
ROUNDING = 0.01
# The values that a `GutenbergRichter` may have. Any other is a slip of the pen.
A_RANGE, B_RANGE, MAGNITUDE_RANGE = (-30.0, 15.0), (1e-6, 4.0), (0.0, 10.2)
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


# The two rules that divide a range of magnitude into bins.


class Bins(NamedTuple):
    low: Floats
    centre: Floats
    high: Floats
    are_whole: bool  # a bin lies wholly on that side of a magnitude on which its centre lies

    def split_at(self, magnitude: float) -> Floats:
        """Return the edge, in each bin, between its parts below and above the magnitude."""
        if self.are_whole:
            return np.where(self.centre >= magnitude, self.low, self.high)
        return np.asarray(np.clip(magnitude, self.low, self.high))


def exact_bins(min_mag: float, max_mag: float, bin_width: float) -> Bins:
    """Return bins from `min_mag` up. The last ends at `max_mag`, and may be narrower."""
    count = max(1, math.ceil((max_mag - min_mag) / bin_width - 1e-4))
    edges = np.append(min_mag + bin_width * np.arange(count), max_mag)
    return Bins(edges[:-1], np.round((edges[:-1] + edges[1:]) / 2, 4), edges[1:], False)


def whole_bins(min_mag: float, max_mag: float, bin_width: float) -> Bins:
    """Return OpenQuake's bins: each end moves to the nearest multiple of the bin width.

    The centres come from the same arithmetic as OpenQuake's, and are not rounded. A centre that
    lies on a limit, such as the least magnitude that counts, then falls on the same side of it.
    """
    if max_mag <= min_mag:
        raise ZonationError(f"maxMag {max_mag:g} is not above minMag {min_mag:g}")
    first, last = (math.floor(each / bin_width + 0.5) for each in (min_mag, max_mag))
    lowest = first * bin_width + (bin_width / 2 if last > first else 0)
    centre = np.cumsum([lowest, *[bin_width] * (last - first - 1)])
    return Bins(centre - bin_width / 2, centre, centre + bin_width / 2, True)


# The distributions, and the moment that they release.


def exponential(
    a: float, b: float, min_mag: float, max_mag: float, bin_width: float = BIN_WIDTH
) -> MFD:
    """The rate between m1 and m2 is 10^(a - b m1) - 10^(a - b m2)."""
    if max_mag <= min_mag:
        return NO_EARTHQUAKES
    return _exponential(a, b, exact_bins(min_mag, max_mag, bin_width))


def characteristic(
    a: float, b: float, min_mag: float, max_mag: float, bin_width: float = BIN_WIDTH
) -> MFD:
    """Youngs & Coppersmith (1985); `a` and `b` are those of the exponential part."""
    return _characteristic(a, b, max_mag - _BOX_WIDTH, exact_bins(min_mag, max_mag, bin_width))


def youngs_coppersmith(
    b: float, min_mag: float, middle_mag: float, bin_width: float, amount: float, is_moment: bool
) -> MFD:
    """Return the characteristic distribution in whole bins, from the middle of its box.

    `amount` is the box's annual rate or, with `is_moment`, the N m a year that all magnitudes
    release (Youngs & Coppersmith 1985, eq. 17).
    """
    corner, max_mag = middle_mag - _BOX_WIDTH / 2, middle_mag + _BOX_WIDTH / 2
    if corner <= min_mag:
        raise ZonationError("its characteristicMag must be over 0.25 above its minMag")
    if is_moment and b >= 1.5:
        raise ZonationError("a totalMomentRate needs a b-value below 1.5")
    if is_moment:
        at_zero = characteristic_moment_nm(b, max_mag, -math.inf)
    else:
        at_zero = _BOX_WIDTH * _box_density(0, b, corner)
    bins = whole_bins(min_mag, max_mag, bin_width)
    return _characteristic(0, b, corner, bins).scaled(amount / at_zero)


def _exponential(a: float, b: float, bins: Bins) -> MFD:
    return MFD(bins.centre, 10 ** (a - b * bins.low) - 10 ** (a - b * bins.high))


def _characteristic(a: float, b: float, corner: float, bins: Bins) -> MFD:
    split = bins.split_at(corner)
    below = _exponential(a, b, bins._replace(high=split)).rate_per_year
    return MFD(bins.centre, below + _box_density(a, b, corner) * (bins.high - split))


def _box_density(a: float, b: float, corner: float) -> float:
    """Return the annual rate per unit of magnitude in the box that begins at `corner`."""
    return float(b * _LN10 * 10 ** (a - b * (corner - _BOX_DROP)))


def moment_nm(magnitude: float) -> float:
    """Seismic moment (Hanks & Kanamori 1979)."""
    return float(10 ** (1.5 * magnitude + 9.05))


def moment_rate_nm(
    area_km2: float, slip_mm_per_year: float, rigidity_pa: float = RIGIDITY_PA
) -> float:
    """The moment that a fault stores in a year."""
    return rigidity_pa * area_km2 * 1e6 * slip_mm_per_year * 1e-3


def exponential_moment_nm(b: float, max_mag: float, min_mag: float = 0.0) -> float:
    """The moment that an exponential distribution with an a-value of 0 releases in a year."""
    growth, span = (1.5 - b) * _LN10, max_mag - min_mag
    integral = -math.expm1(-growth * span) / growth if growth else span
    return float(b * _LN10 * 10 ** (-b * max_mag) * moment_nm(max_mag) * integral)


def characteristic_moment_nm(b: float, max_mag: float, min_mag: float = 0.0) -> float:
    """The moment that a characteristic distribution with an a-value of 0 releases in a year."""
    corner = max_mag - _BOX_WIDTH
    box = _box_density(0, b, corner) * (moment_nm(max_mag) - moment_nm(corner)) / (1.5 * _LN10)
    return exponential_moment_nm(b, corner, min_mag) + box


# The exponential distribution as parameters, which a logic tree can change.


@dataclass(frozen=True)
class Slip:
    mm_per_year: float
    rigidity_gpa: float
    moment_constant: float


@dataclass(frozen=True)
class GutenbergRichter:
    """The truncated exponential distribution, in whole bins."""

    a: float
    b: float
    min_mag: float
    max_mag: float
    bin_width: float

    def rates(self) -> MFD:
        return _at_zero(self.b, self.min_mag, self.max_mag, self.bin_width).scaled(10**self.a)

    def tapered(self, corner_mag: float) -> MFD:
        """Apply Kagan's (2002) taper as the USGS does: relative to a corner at magnitude 9.05."""
        rates, half = self.rates(), self.bin_width / 2
        edges_nm = moment_nm(0) * 10 ** (1.5 * np.add.outer([-half, half], rates.magnitude))

        def in_bins(corner: float) -> Floats:
            taper = np.exp((moment_nm(4) - edges_nm) / moment_nm(corner))
            lower, upper = (moment_nm(4) / edges_nm) ** (self.b / 1.5) * taper
            return np.asarray(lower - upper)

        return MFD(rates.magnitude, rates.rate_per_year * in_bins(corner_mag) / in_bins(9.05))

    def changed(self, **changes: float) -> Self:
        """Return it with other parameters, which are refused if they make no distribution."""
        new = replace(self, **changes)
        for name, value, (low, high) in (
            ("aValue", new.a, A_RANGE),
            ("bValue", new.b, B_RANGE),
            ("maxMag", new.max_mag, MAGNITUDE_RANGE),
        ):
            if not low <= value <= high:
                raise ZonationError(f"{name}: {value:g} is outside {low:g} to {high:g}")
        new.rates()
        return new

    def balanced(self, **changes: float) -> Self:
        """Return it changed, with the a-value that releases the same moment as before."""
        new = self.changed(**changes)
        before, after = (exponential_moment_nm(x.b, x.max_mag, x.min_mag) for x in (self, new))
        return replace(new, a=self.a + math.log10(before / after))

    def slipping(self, slip: Slip, area_km2: float) -> Self:
        """Return it with the a-value that releases a slip (Youngs & Coppersmith 1985, eq. 9)."""
        if not (self.b < 1.5 and slip.mm_per_year * slip.rigidity_gpa > 0):
            raise ZonationError("a slip rate needs a rigidity, and a b-value below 1.5")
        stored_nm = moment_rate_nm(area_km2, slip.mm_per_year, slip.rigidity_gpa * 1e9)
        largest_nm = 10 ** (1.5 * self.max_mag + slip.moment_constant)
        rate = stored_nm / largest_nm * (1.5 / self.b - 1) * (10 ** (self.b * self.max_mag) - 1)
        return replace(self, a=math.log10(rate))


Mfd = GutenbergRichter | MFD


def rates_of(mfd: Mfd) -> MFD:
    return mfd.rates() if isinstance(mfd, GutenbergRichter) else mfd


@lru_cache(maxsize=4096)
def _at_zero(b: float, min_mag: float, max_mag: float, bin_width: float) -> MFD:
    """Return the rates for an a-value of 0, which the many points of a grid have in common."""
    return _exponential(0, b, whole_bins(min_mag, max_mag, bin_width))


# The distributions of many points, as one source.


def share_between_b_values(b: Floats) -> tuple[Floats, Floats]:
    """The two nearest multiples of 0.025, and the share of each, along a new first axis.

    A mixture of the two differs from `b` itself by under 0.3% over 2.5 units of magnitude.
    """
    steps, above = np.divmod(np.maximum(b, _B_STEP) / _B_STEP, 1)
    return np.round(np.stack([steps, steps + 1]) * _B_STEP, 4), np.stack([1 - above, above])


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
