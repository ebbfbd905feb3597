"""What a calculation asks for: its limits, its fineness, and the levels of its curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Floats, Floats32, Ints
from zonation.gmm.imt import IMT, MMI, PGA
from zonation.gmm.intensity import curve_weights

# What a calculation asks for, and how finely it is worked out.

# Rising magnitudes, each with its greatest distance in km.
ByMagnitude = tuple[tuple[float, float], ...]
_FOR_MOMENTS = 0.35


@dataclass(frozen=True)
class Settings:
    truncation: float | None = None  # sigmas; None: no limit; 0: the median alone
    max_distance_km: float = 300.0  # rupture distance
    min_distance_km: float = 0.0  # models take a shorter distance as this one
    # Greatest distances that replace `max_distance_km`; "" serves the regions not named.
    by_region: Mapping[str, float | ByMagnitude] = field(default_factory=dict, hash=False)
    by_magnitude: ByMagnitude = ()
    # For means over the ruptures, which need fewer of them than rates do. Zones and grids then give
    # three rates side by side: as they are, times the magnitude, and times the rupture distance.
    for_moments: bool = False
    cuts_lower_tail: bool = True  # otherwise `truncation` cuts the upper one alone

    @property
    def with_sigma(self) -> bool:
        return self.truncation != 0

    @property
    def sigmas(self) -> tuple[float, float]:
        """How far below its median and above it the normal distribution is cut; or infinity."""
        above = np.inf if self.truncation is None else float(self.truncation)
        return above if self.cuts_lower_tail else np.inf, above

    @property
    def refinement(self) -> float:
        """Without scatter, exceedance is a step in distance, which takes finer spacing to find."""
        return (1.0 if self.with_sigma else 8.0) * (_FOR_MOMENTS if self.for_moments else 1)

    @property
    def near_km(self) -> float:
        """Ruptures are spaced in proportion to their distance plus this, as shaking levels off."""
        return 8.0 if self.with_sigma else 3.0

    def of_region(self, region: str) -> Self:
        """For the sources of one tectonic region; `max_distance_km` is that of any magnitude."""
        usual = self.by_region.get("", self.by_magnitude or self.max_distance_km)
        limit = self.by_region.get(region, usual)
        if isinstance(limit, int | float):
            return replace(self, max_distance_km=float(limit), by_region={}, by_magnitude=())
        greatest_km = float(max(km for _, km in limit))
        return replace(self, max_distance_km=greatest_km, by_region={}, by_magnitude=limit)

    def limit_km(self, magnitude: ArrayLike) -> Floats:
        """The greatest distance for each magnitude. It is 0 outside `by_magnitude`: none counts."""
        if not self.by_magnitude:
            return np.full(np.shape(magnitude), float(self.max_distance_km))
        magnitudes, km = np.array(self.by_magnitude, float).T
        return np.asarray(np.interp(np.asarray(magnitude, float), magnitudes, km, 0.0, 0.0))


# The levels of hazard curves, and reading a curve at a return period.

# A centimetre a second, or a centimetre, is to its measure about what a hundredth of g is.
_TYPICAL = {"g": 1.0, "cm/s": 100.0, "cm": 100.0}


def _decades(first: float, last: float, per_decade: int) -> Floats:
    return np.asarray(10 ** (np.arange(first * per_decade, last * per_decade + 1) / per_decade))


# The intensities of a curve, and the levels of the curve of PGA that it is converted from.
_INTENSITIES, _FOR_INTENSITY_G = np.arange(1, 12.1, 0.25), _decades(-4, 1, 16)


@dataclass(frozen=True)
class Levels:
    """Rising levels for each measure. Tables and curves hold them side by side, as columns."""

    by_imt: Mapping[IMT, Floats]

    @classmethod
    def for_maps(
        cls,
        imts: Sequence[IMT],
        accelerations_g: Sequence[float],
        with_sigma: bool,
        intensities: Sequence[float] = (),
    ) -> Self:
        """From 1e-7 to 1000 g, close where maps are read. Curves without scatter have steps."""
        dense = _decades(-3, 0.75, 16 if with_sigma else 96)
        levels_g = np.unique(np.concatenate([_decades(-7, 3, 2), _decades(-5, 1, 8), dense]))
        by_imt = {x: _INTENSITIES if x == MMI else levels_g * _TYPICAL[x.units] for x in imts}
        for imt, asked in (PGA, accelerations_g), (MMI, intensities):
            if asked:
                by_imt[imt] = np.union1d(by_imt.get(imt, kept_levels(imt)), asked)
        return cls(by_imt)

    @cached_property
    def of_gmms(self) -> "Levels":
        """The levels at which the GMMs are needed: those of PGA, in place of any of MMI."""
        if MMI not in self.by_imt:
            return self
        by_imt = {imt: each for imt, each in self.by_imt.items() if imt != MMI}
        return Levels(by_imt | {PGA: np.union1d(by_imt.get(PGA, ()), _FOR_INTENSITY_G)})

    def converted(self, rates: Floats32) -> Floats32:
        """From rates at the levels `of_gmms`, along the last axis, to rates at these levels."""
        if MMI not in self.by_imt:
            return rates
        parts = [
            rates[..., self.of_gmms.columns_of(PGA, _FOR_INTENSITY_G)] @ self._to_intensity
            if imt == MMI
            else rates[..., self.of_gmms.columns_of(imt, own)]
            for imt, own in self.by_imt.items()
        ]
        return np.concatenate(parts, axis=-1)

    @cached_property
    def _to_intensity(self) -> Floats32:
        return curve_weights(_FOR_INTENSITY_G, self.by_imt[MMI]).astype(np.float32)

    @cached_property
    def columns(self) -> dict[IMT, slice]:
        ends = np.cumsum([levels.size for levels in self.by_imt.values()]).tolist()
        return dict(zip(self.by_imt, map(slice, [0, *ends], ends), strict=False))

    @property
    def size(self) -> int:
        return sum(levels.size for levels in self.by_imt.values())

    def columns_of(self, imt: IMT, levels: Sequence[float] | Floats) -> Ints:
        """The columns that hold these very levels."""
        return np.searchsorted(self.by_imt[imt], levels) + int(self.columns[imt].start)


def kept_levels(imt: IMT) -> Floats:
    """The levels of `Levels.for_maps` that a product keeps for every cell."""
    return _INTENSITIES if imt == MMI else _decades(-4, 1, 8) * _TYPICAL[imt.units]


def motion_at(levels: Floats, rates: Floats | Floats32, return_period: float) -> Floats:
    """The level exceeded once in `return_period` years, on curves along the last axis.

    Interpolated in log-log, or linearly in rate where the curve ends at zero. It is 0 where not
    even the lowest level is exceeded that often, and NaN where the highest is.
    """
    target = 1 / return_period
    above = np.count_nonzero(rates >= target, axis=-1)
    lower = np.clip(above - 1, 0, levels.size - 2)
    high, low = (
        np.take_along_axis(rates, lower[..., None] + step, axis=-1)[..., 0].astype(float)
        for step in (0, 1)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(low > 0, np.log(high / target) / np.log(high / low), 1 - target / high)
    share = np.clip(np.nan_to_num(share), 0, 1)
    motion = levels[lower] * (levels[lower + 1] / levels[lower]) ** share
    return np.where(above == 0, 0.0, np.where(above == levels.size, np.nan, motion))


def return_period_of(rate: Floats) -> Floats:
    """1 / rate, and NaN for a level that is never reached."""
    return np.asarray(1 / np.where(rate > 0, rate, np.nan))
